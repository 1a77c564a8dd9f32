"""Each record's fields: all as one text, or the one that `--one-per` names."""

import polars as pl

from graphlode.storage.errors import InputError, quoted
from graphlode.storage.readers.table import ATTRIBUTE
from graphlode.storage.snapshot import Snapshot


def record_texts(records: pl.DataFrame) -> pl.Series:
    """For a person to compare. Null where only the id is known."""
    fields = [
        each.cast(pl.String).str.strip_suffix(".0" * each.dtype.is_float()).replace("", None)
        for each in records
        if each.name == "label" or each.name.startswith(ATTRIBUTE)
    ]
    joined = pl.concat_str(pl.lit(None, pl.String), *fields, separator=" | ", ignore_nulls=True)
    return records.with_columns(text=joined.replace("", None))["text"]


def record_values(snapshot: Snapshot, name: str, classes: object) -> pl.Series:
    """One text for each vertex, or null. `classes` is the column that `--classes` names."""
    vertices = snapshot.tables["vertices"]
    columns = {
        each.name.removeprefix(ATTRIBUTE): each
        for each in vertices.drop("id")
        if each.name != "label" or (each != "").any()
    }
    if "class" in columns and classes is not None:
        columns[str(classes)] = columns.pop("class")
    if "src set" in snapshot.facts.get("columns", {}):  # then each id begins with its set
        columns.setdefault("source_dataset", _sets(vertices["id"]))
    if name not in columns:
        known = f"they have {', '.join(map(quoted, columns))}" if columns else "give --vertices"
        raise InputError(f"--one-per: the records have no column {quoted(name)}; {known}")
    return columns[name].cast(pl.String).replace("", None)


def _sets(ids: pl.Series) -> pl.Series:
    """Up to the first colon, or to a later one for names such as `db:a` and `db:b`."""
    parts, depth = ids.str.split(":"), 1
    while parts.list.head(depth).n_unique() == 1 and (parts.list.len() > depth + 1).all():
        depth += 1
    return parts.list.head(depth).list.join(":")
