"""Things to be compared with each other: documents, and rows of numeric features."""

import math

import polars as pl

from graphlode.storage.errors import fault, quoted
from graphlode.storage.readers.table import LINE, Table
from graphlode.storage.readers.vertices import row_ids
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.source import Source
from graphlode.storage.text import to_utf8

_TOTALS = ("total", "totals", "grand total", "sum")


def read_document_folder(source: Source, listed: pl.DataFrame | None) -> Snapshot:
    """A file's id is its path. Where all lie in subfolders, those are taken as true classes."""
    files = source.files
    texts, notes = {}, []
    for name, data in files.items():
        if b"\0" not in data[:4096] or data.startswith((b"\xff\xfe", b"\xfe\xff")):
            texts[name] = to_utf8(data, f"{source.name}/{name}", source.encoding)[0].decode()
    if not texts:
        raise fault(source.name, None, "the folder has no text files")
    if skipped := [name for name in files if name not in texts]:
        notes.append(f"Files skipped as not text: {len(skipped):,} (first {quoted(skipped[0])}).")
    vertices = pl.DataFrame({"id": list(texts)})
    if listed is not None:
        vertices = vertices.join(listed, on="id", how="left", maintain_order="left")
    elif all("/" in name for name in texts):
        vertices = vertices.with_columns(pl.col("id").str.split("/").list.first().alias("class"))
    return _documents(vertices, pl.Series("text", list(texts.values())), notes)


def read_document_table(table: Table) -> Snapshot:
    table.column("text")
    if table.frame.is_empty():
        raise fault(table.file, table.header_line, "the table has no documents")
    return _documents(row_ids(table), table.text("text", ""), [])


def _documents(vertices: pl.DataFrame, texts: pl.Series, notes: list[str]) -> Snapshot:
    tables = {"vertices": vertices, "documents": texts.to_frame()}
    return Snapshot("documents", tables, {"documents": len(texts)}, notes)


def feature_names(table: Table) -> list[str]:
    """The columns that hold mostly numbers, and are neither the id nor the class."""
    others = table.find("id"), table.find("class")
    return [
        name
        for name in table.columns
        if name not in others
        and 2 * table.as_numbers(table.frame.get_column(name)).count()
        > table.frame.get_column(name).count()
    ]


def drop_totals(table: Table, names: list[str]) -> list[str]:
    last = table.frame.tail(1)
    is_named = any(str(cell).casefold().rstrip(":") in _TOTALS for cell in last.row(0))
    columns = [table.as_numbers(table.frame.get_column(name)) for name in names]
    sums = (c[-1] is None or math.isclose(c[-1], c[:-1].sum(), rel_tol=1e-3) for c in columns)
    if table.height < 3 or not is_named or not all(sums):
        return []
    table.frame = table.frame[:-1]
    return [f"The row of totals, {table.unit} {last[LINE].item()}, was left out."]


def numeric_column(table: Table, name: str, largest: float) -> pl.Series:
    what = "the column " + quoted(name).replace("{", "{{").replace("}", "}}")
    values = table.numbers(table.frame.get_column(name), what)
    table.refuse_cells(values, values.abs() > largest, f"{what} is {{cell}}, which is too large")
    return values


def read_features(table: Table) -> Snapshot:
    """Each column is scaled so that the ranges add up to 1, which gives Gower's similarity."""
    names = feature_names(table)
    if not names:
        raise fault(table.file, table.header_line, "the table has no column of numbers")
    notes = drop_totals(table, names)
    columns = [numeric_column(table, name, 1e300) for name in names]
    spans = [float(column.max() - column.min()) for column in columns]  # type: ignore[operator, arg-type]
    varying = sum(span > 0 for span in spans)
    scales = [1 / (span * varying) if span else 0.0 for span in spans]
    vertices = row_ids(table)
    if unused := [name for name in table.columns if name not in [*names, *table.used.values()]]:
        notes.append(f"Columns left out as not numeric: {', '.join(map(quoted, unused))}.")
    facts = {"rows": vertices.height, "features": names, "scales": scales}
    return Snapshot(
        "features", {"vertices": vertices, "features": pl.DataFrame(columns)}, facts, notes
    )
