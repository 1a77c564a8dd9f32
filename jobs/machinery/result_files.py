"""Writes a run's tables, from the driver or from any actor."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from graphlode.storage.files import Written, as_parquet, write_table
from graphlode.storage.store import Store

# Less than this goes to the driver, which gathers it. So files are few, however short slices get.
SMALLEST_FILE_BYTES = 128_000
UPLOADS_AT_ONCE = 4  # each is mostly waiting


class ResultFile(NamedTuple):
    table: str
    name: str
    written: Written


class Rows(NamedTuple):
    table: str
    number: int
    arrow: bytes


class ResultFiles:
    """A file counts only once the manifest lists it. No two attempts at a run share a name."""

    def __init__(self, store: Store, run_id: str, attempt: int) -> None:
        self.store, self.folder, self._attempt = store, store.runs / run_id, attempt
        self._uploads = ThreadPoolExecutor(UPLOADS_AT_ONCE, "graphlode-upload")

    def deliver(self, tables: dict[str, pa.Table], number: int) -> list[Future[ResultFile] | Rows]:
        """For the output of that slice. The tables' memory is free when it returns."""
        return [
            Rows(name, table.num_rows, _as_bytes(table))
            if table.nbytes < SMALLEST_FILE_BYTES
            else self._uploads.submit(self._writing(name, table, f"{number:06}"))
            for name, table in tables.items()
        ]

    def gather(self, pieces: list[Rows], part: str) -> list[ResultFile]:
        by_table: dict[str, list[pa.Table]] = {}
        for piece in pieces:
            by_table.setdefault(piece.table, []).append(pa.ipc.open_stream(piece.arrow).read_all())
        return [
            self.write(name, pa.concat_tables(tables).combine_chunks(), part)
            for name, tables in by_table.items()
        ]

    def write(self, name: str, table: pa.Table, part: str) -> ResultFile:
        return self._writing(name, table, part)()

    def _writing(self, name: str, table: pa.Table, part: str) -> Callable[[], ResultFile]:
        run_id = coded(np.zeros(table.num_rows, np.int32), pa.array([self.folder.name]))
        table, file = (
            table.add_column(0, "run_id", run_id),
            f"{name}-{self._attempt}-{part}.parquet",
        )
        packed = [
            f"{field.name}.list.element" if pa.types.is_list(field.type) else field.name
            for field in table.schema
            if pa.types.is_dictionary(field.type) or pa.types.is_list(field.type)
        ]
        # Without Arrow's own schema, a dictionary column reads back as the plain text that it is.
        data, rows = as_parquet(table, use_dictionary=packed, store_schema=False), table.num_rows
        return lambda: ResultFile(name, file, write_table(self.folder / file, data, rows))


def coded(numbers: np.ndarray, texts: pa.Array, missing: np.ndarray | None = None) -> pa.Array:
    """The column `texts[numbers]`, without copying any text."""
    indices = pa.array(numbers.astype(np.int32, copy=False), mask=missing)
    return pa.DictionaryArray.from_arrays(indices, texts, safe=False)


def _as_bytes(table: pa.Table) -> bytes:
    table = pa.table(list(map(_spelt_out, table.combine_chunks().columns)), table.column_names)
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as stream:
        stream.write_table(table)
    return sink.getvalue().to_pybytes()


def _spelt_out(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_dictionary(column.type):
        return column.cast(column.type.value_type)
    if pa.types.is_list(column.type) and pa.types.is_dictionary(column.type.value_type):
        return column.cast(pa.list_(column.type.value_type.value_type))
    return column
