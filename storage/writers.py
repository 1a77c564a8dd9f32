"""Writing for other programs: a query's answer exactly, and any file whole or not at all."""

import contextlib
import csv
import glob
import io
import json
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

from graphlode.storage.errors import StoreError


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft to write, which takes the path's place only if all goes well."""
    if path.exists() and not path.is_file() and not path.is_dir():  # a pipe or a device
        yield path
        return
    stem = f".{path.name}.draft-"
    draft = path.with_name(f"{stem}{os.getpid()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        _remove_orphans(path.parent, stem)
        yield draft
        draft.replace(path)
    except StoreError:
        raise
    except OSError as error:
        raise OSError(f"{path} cannot be written: {error.strerror or error}") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def _remove_orphans(folder: Path, stem: str) -> None:
    """The drafts of processes that were killed. A certificate's can fill a disk."""
    import psutil

    with contextlib.suppress(OSError):
        for draft in folder.glob(f"{glob.escape(stem)}*"):
            owner = draft.name.removeprefix(stem)
            if owner.isdecimal() and not psutil.pid_exists(int(owner)):
                draft.unlink()


def write_table(table: pa.Table, form: str, out: BinaryIO) -> None:
    if form == "parquet":
        pq.write_table(table, out)
        return
    text = io.TextIOWrapper(out, encoding="utf-8", newline="")
    rows = (
        row
        for batch in table.to_batches(10_000)
        for row in zip(*map(python_values, batch.columns), strict=True)
    )
    if form == "csv":
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(table.column_names)
        writer.writerows(map(_csv_cell, row) for row in rows)
    else:
        text.write("[")
        for number, row in enumerate(rows):
            text.write(
                ",\n" * (number > 0) + _json(dict(zip(table.column_names, row, strict=True)))
            )
        text.write("]\n")
    text.detach().flush()


def python_values(column: Any) -> list[Any]:
    try:
        return column.to_pylist()
    except (OverflowError, ValueError):  # a date before the year 1, or an infinite one
        import duckdb

        with duckdb.connect() as db:
            db.register("given", pa.table({"cell": column}))
            return [text for (text,) in db.execute("SELECT cell::VARCHAR FROM given").fetchall()]


def _csv_cell(value: Any) -> Any:
    return _json(value) if isinstance(value, bool | list | dict) else value


def _json(value: Any) -> str:
    return json.dumps(_finite(value), ensure_ascii=False, default=_plain)


def _finite(value: Any) -> Any:
    """JSON has no NaN or infinity."""
    if isinstance(value, dict):
        return {key: _finite(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [_finite(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _plain(value: Any) -> Any:
    """DuckDB sums integers into decimals; dates and the like go as text."""
    if hasattr(value, "as_integer_ratio"):
        return int(value) if value == int(value) else float(value)
    return str(value)
