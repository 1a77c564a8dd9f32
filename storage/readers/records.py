"""A table of records, such as people, as the pairs of them that are spelt somewhat alike.

Each field is a TF-IDF vector of its runs of three characters, and counts by its entropy, so a town
says less than a date of birth however long its name. Two records are as alike as their cosine.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from graphlode.storage.errors import fault, quoted
from graphlode.storage.readers.pairs import pairs_snapshot
from graphlode.storage.readers.table import LINE, Rows, Table
from graphlode.storage.readers.vertices import row_ids
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.telling.evidence import Clue, Guess
from graphlode.storage.telling.names import are_paired, plain, words
from graphlode.storage.telling.sample import Sample

THRESHOLD = 0.5  # the best in `benchmarks.spelt_records`
MOST_RECORDS = 100_000  # since all pairs are compared
LEAST_ALIKE, MOST_MATES = 0.2, 100  # of the pairs that are kept
_CELLS_AT_ONCE = 4_000_000
_IDS = ("id", "uniqueid", "recordid", "recid", "rowid", "uid", "key")
_PERSONAL = {
    *("name", "firstname", "lastname", "surname", "forename", "email", "mail", "phone", "mobile"),
    *("dob", "birth", "birthdate", "birthday", "address", "street", "city", "town", "zip"),
    *("zipcode", "postcode", "postal", "ssn", "company", "telephone", "suburb"),
}


def guess(sample: Sample) -> Iterator[Guess]:
    """A number that is no part of an address or the like makes it a table of features."""
    columns = sample.columns
    if sample.how.timed or sample.has("src", "dst") or sample.has_any("text", "label"):
        return
    if sample.how.timed is None and sample.has("time"):  # which may be edges between people
        return
    personal = [each for each in columns if _PERSONAL & {*words(each.name)}]
    others = [each for each in columns if each not in personal and "id" not in words(each.name)]
    twins = sum(are_paired(a.name, b.name) for a in personal for b in personal)
    has_ends = 4 * twins >= len(personal)  # which address_1 and address_2 among others are not
    if len(personal) > 2 and not has_ends and not any(each.is_numeric for each in others):
        yield Guess("records", False, [Clue(16)], shape="records to compare")


def read_records(table: Table) -> Snapshot:
    table.give_roles({"id": name} if (name := _id_column(table)) else {})
    has_ids = bool(name) or table.is_named("id")  # a column `name` is a field like any other
    vertices = row_ids(table, has_ids).with_columns(label=pl.lit(""))
    if not 1 < table.height <= MOST_RECORDS:
        cause = f"records are compared in tables of 2 to {MOST_RECORDS:,} rows"
        advice = "For more, score pairs with Splink or dedupe, and give those"
        raise fault(table.file, None, f"{cause}, and this has {table.height:,}. {advice}")
    free = (table.frame[name] for name in table.columns if name not in table.used.values())
    fields = [
        _plainly(each) for each in free if not (each.dtype.is_nested() or each.dtype.is_object())
    ]
    fields = [each for each in fields if each.drop_nulls().n_unique() > 1]
    if not fields:
        raise fault(table.file, table.header_line, "the records have no field that differs")
    pairs = _alike(_vectors(fields))
    rows = Rows(table.file, pairs.with_columns(table.frame[LINE].gather(pairs["src"])), table.unit)
    snapshot = pairs_snapshot(rows, vertices.with_columns(table.attributes()), None, True)
    snapshot.facts |= {"records": snapshot.facts.pop("vertices"), "threshold": THRESHOLD}
    compared = ", ".join(quoted(each.name) for each in fields)
    snapshot.notes.append(f"Records are compared by the spelling of {compared}.")
    if not has_ids:
        snapshot.notes.append("No column is called id, so the records count from 0.")
    return snapshot


def _id_column(table: Table) -> str | None:
    """Or else a first column such as `customer_id`, if it repeats nothing."""
    called = [name for name in table.columns if plain(name) in _IDS]
    first = table.columns[0]
    is_a_key = words(first)[-1:] == ["id"] and table.frame[first].is_unique().all()
    return next(iter(called), first if is_a_key else None)


def _plainly(field: pl.Series) -> pl.Series:
    """Without case, accents and punctuation, and null where nothing is left."""
    text = field.cast(pl.String).str.normalize("NFKD").str.replace_all(r"\p{M}", "")
    text = text.str.to_lowercase().str.replace(r"^(\d+)\.0$", "$1")
    text = text.str.replace_all(r"(\d)[\W_]+(\d)", "$1$2").str.replace_all(r"[\W_]+", " ")
    return text.str.strip_chars().replace(["", "na", "n a", "nan", "null", "none"], None)


def _vectors(fields: list[pl.Series]) -> Any:
    from scipy import sparse
    from sklearn.feature_extraction.text import TfidfVectorizer
    from sklearn.preprocessing import normalize

    runs = TfidfVectorizer(analyzer="char_wb", ngram_range=(3, 3), lowercase=False)
    parts = [
        runs.fit_transform(field.fill_null(""))
        * np.sqrt(field.drop_nulls().unique_counts().entropy() or 0)
        for field in fields
    ]
    return normalize(sparse.hstack(parts, "csr")).astype(np.float32)


def _alike(vectors: Any) -> pl.DataFrame:
    """For each record, the most alike of those before it."""
    found, n = [], vectors.shape[0]
    height = max(1, _CELLS_AT_ONCE // n)
    for top in range(0, n, height):
        block = (vectors[: top + height] @ vectors[top : top + height].T).tocoo()
        kept = (block.data >= LEAST_ALIKE) & (block.row < block.col + top)
        ends = {"src": block.row[kept], "dst": block.col[kept] + top}
        pairs = pl.DataFrame(ends | {"weight": block.data[kept].astype(float).round(3)})
        pairs = pairs.sort("dst", "weight", "src", descending=[False, True, False])
        found.append(pairs.filter(pl.int_range(pl.len()).over("dst") < MOST_MATES))
    return pl.concat(found).cast({"src": pl.Int32, "dst": pl.Int32})
