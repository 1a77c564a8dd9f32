"""Sorting and joining more rows than the memory holds, which DuckDB does."""

import contextlib
import os
import secrets
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from errno import ENOSPC
from pathlib import Path

import duckdb
import polars as pl
from filelock import FileLock

from graphlode.storage import database
from graphlode.storage.errors import InputError, StoreError
from graphlode.storage.indexes import need_room
from graphlode.storage.quoting import literal, parquet

_BATCH_ROWS, _LEAST_BYTES, _BYTES_A_THREAD = 1 << 17, 128 << 20, 256 << 20


@contextlib.contextmanager
def scratch_folder(within: Path, size: int) -> Iterator[Path]:
    """Each is locked while it is in use, so that those of killed runs can be told and removed."""
    within.mkdir(parents=True, exist_ok=True)
    for mark in within.glob(".sorting-*/in-use"):
        with contextlib.suppress(OSError), FileLock(mark, timeout=0):
            shutil.rmtree(mark.parent)
    need_room(within, size)
    with (
        tempfile.TemporaryDirectory(dir=within, prefix=".sorting-") as folder,
        FileLock(Path(folder) / "in-use", thread_local=False),
    ):
        try:
            yield Path(folder)
        except (OSError, duckdb.Error, pl.exceptions.PolarsError) as error:
            # Each library has its own class for it, and none says where.
            if isinstance(error, StoreError) or (cause := os.strerror(ENOSPC)) not in str(error):
                raise
            raise StoreError(f"temporary files in {within} cannot be written: {cause}") from None


def as_files(batches: Iterable[pl.DataFrame], folder: Path) -> str:
    """What a query selects them from."""
    paths = []
    for batch in batches:
        paths.append(folder / f"{secrets.token_hex(8)}.parquet")
        batch.write_parquet(paths[-1], compression="lz4", row_group_size=_BATCH_ROWS)
    return parquet(paths)


@contextlib.contextmanager
def on_disk(folder: Path, memory: int) -> Iterator[duckdb.DuckDBPyConnection]:
    """What does not fit in half of `memory` spills into the folder."""
    limit = max(memory // 2, _LEAST_BYTES)
    threads = min(pl.thread_pool_size(), max(1, limit // _BYTES_A_THREAD))
    with database.connect() as db:
        db.execute(f"SET temp_directory = {literal(folder / 'spilt')}")
        db.execute(f"SET memory_limit = '{limit}B'; SET threads = {threads}")
        try:
            yield db
        except duckdb.OutOfMemoryException as error:
            if "max_temp_directory_size" in str(error):  # which follows the disk's free space
                raise OSError(ENOSPC, os.strerror(ENOSPC)) from None
            raise InputError("sorting the input needs more memory: raise --memory") from None


def batches_of(db: duckdb.DuckDBPyConnection, query: str) -> Iterator[pl.DataFrame]:
    return map(pl.DataFrame, db.sql(query).to_arrow_reader(_BATCH_ROWS))
