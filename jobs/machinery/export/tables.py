"""A run's tables as CSV, Parquet or a workbook. No text becomes a formula in a spreadsheet."""

import json
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from graphlode.jobs import JOBS
from graphlode.storage.catalog import query
from graphlode.storage.errors import InputError
from graphlode.storage.store import Manifest, Store
from graphlode.storage.writers import replacing

SHEET_ROWS, CELL_CHARACTERS = 1_048_575, 32_767


def write_files(store: Store, run: Manifest, path: Path, form: str) -> None:
    """A folder with a file a table; or, where the path ends as such a file, the main table."""
    is_one_file = path.suffix.lower() == f".{form}"
    if is_one_file and JOBS[run.job].leading(run.files)[0] not in run.files:
        raise InputError(f"run {run.run_id} has no results yet")
    for name, table in _tables(store, run):
        with replacing(path if is_one_file else path / f"{name}.{form}") as draft:
            if form == "parquet":
                table.write_parquet(draft)
            else:
                # Without the mark, Excel takes the file for the local code page.
                _defused(_flat(table)).write_csv(draft, include_bom=True)
        if is_one_file:
            return


def write_xlsx(store: Store, run: Manifest, path: Path) -> None:
    import xlsxwriter

    options = {"constant_memory": True, "nan_inf_to_errors": True, "use_zip64": True}
    with path.open("wb") as file, xlsxwriter.Workbook(file, options) as book:
        bold = book.add_format({"bold": True})
        for name, table in _tables(store, run):
            table = _flat(table).with_columns(pl.col(pl.Datetime).dt.to_string("%F %T"))
            _refuse_long_cells(name, table)
            for part, start in enumerate(range(0, max(1, table.height), SHEET_ROWS), 1):
                sheet, rows = (
                    book.add_worksheet(f"{name} {part}" if start else name),
                    table.slice(start, SHEET_ROWS),
                )
                writers = []
                for column, (heading, kind) in enumerate(table.schema.items()):
                    sheet.write_string(0, column, heading, bold)
                    sheet.set_column(
                        column,
                        column,
                        70
                        if heading == "text"
                        else max(12, len(heading) + 4, 23 * (kind == pl.String)),
                    )
                    is_text = kind == pl.String
                    writers.append(sheet.write_string if is_text else sheet.write)
                for row, cells in enumerate(rows.iter_rows(), 1):
                    for column, cell in enumerate(cells):
                        if cell is not None:
                            writers[column](row, column, cell)
                sheet.freeze_panes(1, 0)
                sheet.autofilter(0, 0, rows.height, table.width - 1)


def _tables(store: Store, run: Manifest) -> Iterator[tuple[str, pl.DataFrame]]:
    """The main one first, and `runs` last."""
    for name in sorted(run.files, key=lambda name: name != JOBS[run.job].leading(run.files)[0]):
        yield name, pl.DataFrame(store.read_table(run, name))
    yield "runs", pl.DataFrame(query(store, "FROM runs", run))


def _flat(table: pl.DataFrame) -> pl.DataFrame:
    """With each list as JSON."""
    encode = json.JSONEncoder(ensure_ascii=False).encode
    lists = table.select(pl.selectors.list())
    return table.with_columns(pl.Series(c.name, map(encode, c.to_list()), pl.String) for c in lists)


def _defused(table: pl.DataFrame) -> pl.DataFrame:
    """A spreadsheet runs a cell that starts as a formula does, unless an apostrophe comes first."""
    text = pl.col(pl.String)
    is_risky = text.str.contains(r"^(\s*[-=+@＝＋－＠]|[\t\r])") & ~text.str.contains(
        r"^-\d+(\.\d+)?$"
    )
    return table.with_columns(pl.when(~is_risky).then(text).otherwise("'" + text))


def _refuse_long_cells(name: str, table: pl.DataFrame) -> None:
    for column in table.select(pl.col(pl.String).str.len_chars() > CELL_CHARACTERS):
        if column.any():
            raise InputError(f"{name}.{column.name} has text too long for a cell; export as csv")
