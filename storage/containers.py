"""What libraries open: gzip, Parquet, xlsx, JSON and GraphML. None may grow without bound."""

import csv
import gzip
import io
import json
import re
import warnings
import zipfile
import zlib
from lzma import LZMAError
from typing import Any
from urllib.parse import unquote

import numpy as np
import polars as pl
import pyarrow as pa

from graphlode.storage.errors import InputError, fault, quoted
from graphlode.storage.limits import MAX_COLUMNS, MAX_UNPACKED_BYTES, room_for

LINE = "__line"  # the column that says where each row came from
_BYTES_A_CELL = 8
_ZIP_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    LZMAError,
    EOFError,
    OSError,
    UnicodeError,
    RuntimeError,
)


def gunzip(data: bytes, name: str) -> bytes:
    packed, unpacked = io.BytesIO(data), io.BytesIO()
    try:
        with gzip.GzipFile(fileobj=packed) as file:
            while unpacked.write(file.read(1 << 24)):
                if unpacked.tell() > (room := room_for(packed.tell())):
                    raise fault(
                        name, None, f"it unpacks to over {room >> 20:,} MiB; unpack it first"
                    )
    except (OSError, EOFError, zlib.error) as error:
        raise fault(name, None, f"the gzip data is damaged: {error}") from None
    return unpacked.getvalue()


def read_parquet(files: dict[str, Any], name: str) -> pl.DataFrame:
    """By their paths within a folder, in which KEY=VALUE stands for a column."""
    import pyarrow.parquet as pq

    try:
        opened = [pq.ParquetFile(pa.BufferReader(pa.py_buffer(data))) for data in files.values()]
        cells = sum(file.metadata.num_rows * file.metadata.num_columns for file in opened)
        if cells * _BYTES_A_CELL > min(
            MAX_UNPACKED_BYTES, 10 * room_for(sum(map(len, files.values())))
        ):
            raise fault(name, None, f"it claims {cells:,} cells, too many for a file of its size")
        parts = [_with_partitions(file.read(), at) for file, at in zip(opened, files, strict=True)]
        table = pa.concat_tables(parts, promote_options="permissive")
        table.validate(full=True)
        return pl.DataFrame(table)
    except InputError:
        raise
    except (ValueError, OSError, pa.ArrowException, pl.exceptions.PolarsError) as error:
        raise fault(name, None, f"this Parquet cannot be read: {error}") from None


def _with_partitions(table: pa.Table, path: str) -> pa.Table:
    for key, value in re.findall(r"([^/=]+)=([^/]*)/", path):
        if key not in table.column_names:
            cell = None if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value)
            table = table.append_column(key, pa.repeat(pa.scalar(cell, pa.string()), len(table)))
    return table


def sheet_as_csv(data: bytes, name: str, sheet: str | None, notes: list[str]) -> bytes:
    """As text, a sheet gets what any table does: a title is skipped, and a header found."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        _check_workbook(data, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        listed = ", ".join(map(quoted, book.sheet_names))
        if sheet and sheet not in book.sheet_names:
            raise fault(name, None, f"there is no sheet {quoted(sheet)}; the sheets are {listed}")
        sheets = map(book.get_sheet_by_name, [sheet] if sheet else book.sheet_names)
        chosen = next((each for each in sheets if each.end), None)
        rows = chosen.to_python(skip_empty_area=False) if chosen else []
    except (CalamineError, *_ZIP_ERRORS) as error:
        raise fault(name, None, f"this workbook cannot be read: {error}") from None
    if chosen and not sheet and len(book.sheet_names) > 1:
        notes.append(f"{name}: read the sheet {quoted(chosen.name)} of {listed}; see --sheet.")
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell_text, row) for row in rows)
    return text.getvalue().encode()


def _check_workbook(data: bytes, name: str) -> None:
    """The library holds a sheet as a full grid, out to its farthest cell."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise fault(name, None, "this is a zip archive, and not an xlsx workbook; unpack it")
        room = room_for(len(data))
        if sum(member.file_size for member in archive.infolist()) > room:
            raise fault(name, None, f"it unpacks to over {room >> 20:,} MiB; save it as CSV")
        for member in archive.infolist():
            if member.flag_bits & 1 or member.header_offset < 0:
                raise zipfile.BadZipFile("it is encrypted or damaged")
            places = re.findall(rb' r="([A-Z]+)(\d{1,12})"[^>/]*>', archive.read(member))
            letters = max({column for column, _ in places}, key=lambda c: (len(c), c), default=b"")
            width = sum((c - 64) * 26**i for i, c in enumerate(reversed(letters)))
            height = max((int(row) for _, row in places), default=0)
            if width * height > max(5_000_000, 20 * len(places)):
                corner = f"{letters.decode()}{height}"
                raise fault(name, None, f"stray cells stretch a sheet out to {corner}; clear them")


def _cell_text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return str(value).lower() if isinstance(value, bool) else str(value)


def read_json(utf8: bytes, name: str) -> pl.DataFrame:
    """An object a line, or one list of them. Values stay as written, so no long id is rounded."""
    decode = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str).raw_decode
    text, rows, lines, line, at = utf8.decode(), [], [], 1, 0
    between = re.compile(r"[\s,\[\]]*" if text.lstrip()[:1] == "[" else r"\s*").match
    while (start := between(text, at).end()) < len(text):  # type: ignore[union-attr]
        line += text.count("\n", at, start)
        try:
            row, at = decode(text, start)
        except (json.JSONDecodeError, RecursionError) as error:
            cause = getattr(error, "msg", "it is nested too deeply")
            raise fault(name, line, f"this is not JSON: {cause}") from None
        if not isinstance(row, dict):
            raise fault(name, line, "each row must be a JSON object")
        rows.append(row)
        lines.append(line)
        line += text.count("\n", start, at)
    keys = list(dict.fromkeys(key for row in rows for key in row if key != LINE))
    if len(keys) > MAX_COLUMNS or len(keys) * len(rows) * _BYTES_A_CELL > room_for(len(utf8)):
        raise fault(name, None, f"its rows have {len(keys):,} different keys, which is no table")
    try:
        columns = [
            pl.Series(key, [_json_text(row.get(key)) for row in rows], pl.String) for key in keys
        ]
    except (UnicodeError, RecursionError, TypeError):
        raise fault(name, None, "a value is not valid Unicode, or is nested too deeply") from None
    return pl.DataFrame([pl.Series(LINE, lines, pl.UInt32), *columns])


def _json_text(value: Any) -> str | None:
    if isinstance(value, str):
        return value.strip() or None
    return None if value is None else json.dumps(value, ensure_ascii=False)


def read_graphml(data: bytes, name: str) -> Any:
    from xml.etree.ElementTree import ParseError

    import networkx as nx

    if b"<!ENTITY" in data:
        raise fault(name, None, "GraphML may not declare entities, which can expand without end")
    try:
        with warnings.catch_warnings(action="ignore"):
            return nx.read_graphml(io.BytesIO(data))
    except ParseError as error:
        raise fault(
            name, error.position[0], f"this is not XML: {error.msg.split(':')[0]}"
        ) from None
    except (nx.NetworkXError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise fault(name, None, f"this GraphML cannot be read: {error}") from None


def as_frame(given: Any) -> pl.DataFrame:
    """A Polars, pandas, Arrow or DuckDB table, or a NumPy matrix."""
    if isinstance(given, pl.DataFrame | pl.LazyFrame):
        return given.lazy().collect()
    if isinstance(given, np.ndarray) and given.ndim in (1, 2) and given.dtype.kind in "iufU":
        return pl.DataFrame(given.reshape(len(given), given[:1].size), orient="row")
    if not hasattr(given, "__arrow_c_stream__"):
        wanted = "a path, a Polars, pandas, Arrow or DuckDB table, or one or more NetworkX graphs"
        raise InputError(f"the input must be {wanted}, not {type(given).__name__}")
    try:
        if type(given).__module__.startswith("pandas") and hasattr(given, "columns"):
            return _from_pandas(given)
        return pl.DataFrame(pa.table(given))
    except (ValueError, TypeError, pa.ArrowException, pl.exceptions.PolarsError) as error:
        raise InputError(f"the table cannot be read: {error}") from None


def _from_pandas(frame: Any) -> pl.DataFrame:
    def column(values: Any) -> pa.Array:
        try:
            return pa.array(values, from_pandas=True)
        except (pa.ArrowException, OverflowError):  # such as ids of which some are numbers
            return pa.array(values.map(str, na_action="ignore"), from_pandas=True)

    frame = frame.reset_index(drop=None in frame.index.names)
    columns = [column(values) for _, values in frame.items()]
    return pl.DataFrame(pa.table(columns, list(map(str, frame.columns))))
