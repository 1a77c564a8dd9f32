"""The first rows of a snapshot, in the user's own ids, for a person to check."""

import polars as pl

from graphlode.storage.readers.table import ATTRIBUTE
from graphlode.storage.snapshot import Snapshot

_ROWS, _COLUMNS, _CHARACTERS = 5, 8, 40
_MAIN_TABLES = (
    "edges",
    "pairs",
    "changes",
    "memberships",
    "rows",
    "documents",
    "features",
    "events",
    "texts",
)


def first_rows(snapshot: Snapshot) -> pl.DataFrame:
    tables = snapshot.tables
    main = next((name for name in _MAIN_TABLES if name in tables), "vertices")
    rows = next(snapshot.batches(main)).head(_ROWS)
    if snapshot.kind == "actions":
        owners = (
            tables["owners"]
            .head(_ROWS)
            .select(pl.col("id").repeat_by(pl.col("size").clip(0, _ROWS)))
        )
        rows = rows.with_columns(action=tables["actions"]["name"].gather(rows["action"]))
        ids = owners["id"].explode(empty_as_null=False).head(len(rows))
        rows.insert_column(0, ids.alias("case" if "cases" in snapshot.facts else "person"))
    elif snapshot.kind == "amounts":
        times = [tables["steps"]["time"].gather(rows["step"])] if "step" in rows else []
        rows = rows.select("id", *times)
        rows = rows.hstack(_apart(tables["features"].head(_ROWS), rows.columns))
    elif main == "changes":
        later = tables[main].filter(pl.col("step_row") > 0).head(_ROWS)
        steps = tables["steps"].select(
            pl.coalesce("time", pl.col("step").cast(pl.String)).alias("step")
        )
        element = pl.when("is_edge").then(pl.lit("edge")).otherwise(pl.lit("vertex"))
        rows = steps[later["step_row"]].hstack(
            later.select("change", element.alias("element"), "id", "src", "dst", "label")
        )
    elif main == "rows":
        adding = rows.filter(~pl.col("leaves")).drop("leaves")
        rows = adding.hstack(_apart(tables["features"].head(adding.height), adding.columns))
    elif main in ("documents", "features"):
        rows = tables["vertices"].select("id").head(_ROWS).hstack(_apart(rows, ["id"]))
    elif main in ("edges", "pairs", "memberships"):
        ends = [end for end in ("src", "dst", "vertex") if end in rows]
        rows = rows.with_columns(
            tables["vertices"]["id"].gather(rows[end]).alias(end) for end in ends
        )
        hidden = ["id", "number", "turned", "line"] + ["weight"] * ("edges" in snapshot.facts)
        rows = rows.drop(hidden, strict=False)
    rows = _with_plain_names(rows)
    filled = [column for column in rows if not (column.cast(pl.String).fill_null("") == "").all()]
    return pl.DataFrame([_short(column) for column in filled[:_COLUMNS]])


def _with_plain_names(rows: pl.DataFrame) -> pl.DataFrame:
    plain = {name: name.removeprefix(ATTRIBUTE) for name in rows.columns}
    return rows.rename({name: short for name, short in plain.items() if short not in plain})


def _apart(columns: pl.DataFrame, taken: list[str]) -> pl.DataFrame:
    return columns.rename({name: f"{name} " for name in taken if name in columns})


def _short(column: pl.Series) -> pl.Series:
    if column.dtype != pl.String:
        return column
    cut = column.str.replace_all(r"\s+", " ").str.slice(0, _CHARACTERS)
    return (cut + "…").zip_with(column.str.len_chars() > _CHARACTERS, cut).alias(column.name)
