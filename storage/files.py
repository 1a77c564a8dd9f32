"""Reading and writing the store's own files, with errors that name the file."""

import json
import zlib
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from graphlode.storage.errors import Damaged, StoreError
from graphlode.storage.location import Location

FORMAT_VERSION = 1


class Written(NamedTuple):
    """What a file held when it was written. Parquet can be damaged and still seem to read well."""

    rows: int
    size: int
    checksum: int  # CRC-32


def read(file: Location, written: Written | None = None) -> bytes:
    try:
        data = file.read()
    except FileNotFoundError:
        raise StoreError(f"{file} is missing") from None
    except OSError as error:
        raise StoreError(f"{file} cannot be read: {error.strerror or error}") from None
    if written and (len(data), zlib.crc32(data)) != (written.size, written.checksum):
        raise StoreError(f"{file} is damaged: it is not what the run wrote")
    return data


def write(file: Location, data: Any, durably: bool = False) -> None:
    try:
        file.write(data, durably)
    except OSError as error:
        raise StoreError(f"{file} cannot be written: {error.strerror or error}") from None


def as_json(content: dict[str, Any]) -> bytes:
    return json.dumps({"format": FORMAT_VERSION} | content).encode()


def from_json(data: bytes, file: Location) -> dict[str, Any]:
    try:
        content = json.loads(data)
        version = int(content.pop("format"))
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise Damaged(f"{file} is damaged: {error}") from None
    if version > FORMAT_VERSION:
        raise StoreError(f"{file} has store format {version}, which needs a newer graphlode")
    return content


def read_json(file: Location) -> dict[str, Any]:
    return from_json(read(file), file)


def read_parquet(file: Location, written: Written | None = None) -> pa.Table:
    data = pa.BufferReader(read(file, written))
    try:
        return pq.ParquetFile(data, page_checksum_verification=not written).read()
    except (OSError, pa.ArrowException) as error:
        raise StoreError(f"{file} is damaged: {error}") from None


def as_parquet(table: pa.Table, **options: Any) -> pa.Buffer:
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, write_statistics=False, **options)
    return sink.getvalue()


def write_parquet(file: Location, table: pa.Table, **options: Any) -> Written:
    return write_table(file, as_parquet(table, **options), table.num_rows)


def write_table(file: Location, data: pa.Buffer, rows: int) -> Written:
    write(file, data)
    return Written(rows, len(data), zlib.crc32(data))
