"""Things to be compared with each other: documents, and rows of numeric features."""

import math
import re
from collections.abc import Iterator
from itertools import combinations

import polars as pl

from graphlode.storage.errors import Doubt, fault, quoted
from graphlode.storage.readers.table import LINE, Table
from graphlode.storage.readers.vertices import row_ids
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.source import Source
from graphlode.storage.telling import names as vocabulary
from graphlode.storage.telling.columns import Column, kinship, look_like_categories, look_like_ends
from graphlode.storage.telling.evidence import Clue, Guess
from graphlode.storage.telling.roles import are_named_as_ends
from graphlode.storage.telling.sample import Sample
from graphlode.storage.text import to_utf8

_TABLE_NAME = r"\.(csv|tsv|parquet|xlsx|jsonl|ndjson|graphml|gml|edges|edgelist)$"
_ENDS = "src", "dst"  # though columns of fractions that are called a and b, or u and v, are none
_TOTALS = ("total", "totals", "grand total", "sum")

_HAS_TEXT, _HAS_NUMBERS = Clue(20), Clue(3)
_ROWS_HAVE_IDS, _ROWS_HAVE_NAMES, _NAMED_AS_MEASURES = Clue(6), Clue(4), Clue(3)
_NO_ENDS, _ONE_SCALE = Clue(4), Clue(6)
_WORDS_LIKE_ENDS, _NAMED_AS_ENDS, _SCORED_PAIRS = Clue(-5), Clue(-5), Clue(-5)
_LAID_OUT_AS_EDGES, _FILE_CALLED_EDGES = Clue(-8), Clue(-5)


def recognise(sample: Sample) -> Iterator[Guess]:
    source = sample.source
    if source.container == "folder" and not holds_tables(source, sample.how.timed):
        yield Guess("documents", False)


def holds_tables(folder: Source, timed: bool | None) -> bool:
    files = folder.members()
    are_named_so = all(re.search(_TABLE_NAME, file.plain_name) for file in files)
    return bool(files and (timed or folder.is_parquet_folder or (timed is None and are_named_so)))


def guess(sample: Sample) -> Iterator[Guess]:
    if sample.how.timed:
        return
    has_ends = [
        not end.has_fractions or len(end.name) > 1 for end in map(sample.column, _ENDS) if end
    ]
    if sample.has("text") and sum(has_ends) < 2:
        yield Guess("documents", False, [_HAS_TEXT])
    elif measures(sample) and sample.part is sample.source and not any(has_ends):
        yield Guess("features", False, feature_clues(sample), shape="rows of features")


def measures(sample: Sample) -> list[Column]:
    others = [sample.column(role) for role in ("id", "class")]
    return [column for column in sample.columns if column.numbers and column not in others]


def feature_clues(sample: Sample) -> list[Clue]:
    """Chiefly against: two columns that look like the ends of pairs."""
    numeric, ids = measures(sample), sample.column("id")
    has_ids = bool(ids and ids.is_unique)
    able = [each for each in sample.columns if each.can_be_ids and not (each is ids and has_ids)]
    couples = list(combinations(able[:8], 2))
    like_ends = [two for two in couples if look_like_ends(*two) and not look_like_categories(*two)]
    named = [] if sample.is_bare else [two for two in couples if are_named_as_ends(sample, *two)]
    is_measured = (
        not sample.is_bare and sum(vocabulary.is_like_a_measure(each.name) for each in numeric) > 1
    )
    index = [each for each in numeric if each.numbers_the_rows and len(sample.columns) > 3]
    is_scored = _are_scored_pairs(
        [each for each in able if each not in index],
        [each for each in numeric if each not in index],
    )
    return [
        _HAS_NUMBERS,
        _ROWS_HAVE_IDS.when(has_ids and not is_scored),
        _ROWS_HAVE_NAMES.when(not is_scored and not named and _has_row_names(sample)),
        _NAMED_AS_MEASURES.when(is_measured and not is_scored),
        _NO_ENDS.when(not like_ends),
        _ONE_SCALE.when(_are_on_one_scale(able, 4 if sample.is_bare else 3)),
        _WORDS_LIKE_ENDS.when(not is_measured and any(not one.is_numeric for one, _ in like_ends)),
        _NAMED_AS_ENDS.when(named),
        _SCORED_PAIRS.when(is_scored),
        _LAID_OUT_AS_EDGES.when(_is_laid_out_as_edges(sample)),
        _FILE_CALLED_EDGES.when({"edges", "edgelist"} & sample.source.hints),
    ]


def _are_scored_pairs(able: list[Column], numeric: list[Column]) -> bool:
    """Two columns that can be ids, and one number that could be of the two."""
    for score in numeric if len(numeric) in (1, 3) else []:
        ends = [column for column in able if column is not score]
        if len(ends) == 2 and {*numeric} <= {score, *ends} and _is_a_score_of(score, *ends):
            return True
    return False


def _is_a_score_of(score: Column, one: Column, other: Column) -> bool:
    are_kin = kinship(one, other) > 0
    is_a_category = one.is_unique and 2 * len(other.distinct) < len(one.distinct) and not are_kin
    if is_a_category or look_like_categories(one, other):
        return False
    if vocabulary.is_like_a_score(score.name):
        return True
    if all(each.is_numeric and vocabulary.is_like_a_measure(each.name) for each in (one, other)):
        return False
    return score.has_shares or (are_kin and vocabulary.can_measure_a_pair(score.name))


def _has_row_names(sample: Sample) -> bool:
    first, *rest = sample.columns
    is_a_name = first.is_unique and first.can_be_ids and not first.numbers
    return is_a_name and len(rest) > 1 and all(column.is_numeric for column in rest)


def _are_on_one_scale(able: list[Column], most: int) -> bool:
    """Three or more columns that share their values are answers or grades, and not ends."""
    whole = [column for column in able if column.is_numeric][:most]
    return len(whole) > 2 and all(kinship(*two) > 1 for two in combinations(whole, 2))


def _is_laid_out_as_edges(sample: Sample) -> bool:
    columns = sample.columns
    has_times = any(column.has_unix_times or column.has_dates for column in columns)
    starts_with_ids = len(columns) > 1 and columns[0].can_be_ids and columns[1].can_be_ids
    return sample.is_bare and starts_with_ids and (len(columns) <= 3 or has_times)


def read_document_folder(source: Source, listed: pl.DataFrame | None) -> Snapshot:
    """A file's id is its path. Where all lie in subfolders, those are taken as true classes."""
    files = source.files
    texts, notes = {}, []
    for name, data in files.items():
        if b"\0" not in data[:4096] or data[:2].startswith((b"\xff\xfe", b"\xfe\xff")):
            texts[name] = to_utf8(data[:], f"{source.name}/{name}", source.encoding)[0].decode()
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
    if (table.text("text", "") == "").all():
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
    columns = (table.as_numbers(table.frame.get_column(name)) for name in names)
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


def _about_a_matrix(table: Table, names: list[str]) -> list[str]:
    """One whose names agree throughout is read as a matrix, unless the user says otherwise."""
    rows = set(map(str, table.frame[table.columns[0]].head(len(names) + 1)))
    if table.height < 3 or not len(rows) < 2 * len(rows & {*names}) or rows == {*names}:
        return []
    cause = "Most rows are named like columns, as in a matrix of pairs"
    return [Doubt(f"{cause}. To be read as one, it needs the same names in both, and no others.")]


def read_features(table: Table) -> Snapshot:
    """Each column is scaled so that the ranges add up to 1, which gives Gower's similarity."""
    names = feature_names(table)
    if not names:
        raise fault(table.file, table.header_line, "the table has no column of numbers")
    notes = _about_a_matrix(table, names) + drop_totals(table, names)
    columns = [numeric_column(table, name, 1e300) for name in names]
    spans = [float(column.max() - column.min()) for column in columns]  # type: ignore[operator, arg-type]
    varying = sum(span > 0 for span in spans)
    scales = [1 / (span * varying) if span else 0.0 for span in spans]
    vertices = row_ids(table)
    if unused := [name for name in table.columns if name not in [*names, *table.used.values()]]:
        advice = " To find duplicates by their spelling, add --input-format records."
        left_out = f"Columns left out as not numeric: {', '.join(map(quoted, unused))}."
        notes.append(left_out + advice * (len(unused) > max(1, len(names))))
    facts = {"rows": vertices.height, "features": names, "scales": scales}
    return Snapshot(
        "features", {"vertices": vertices, "features": pl.DataFrame(columns)}, facts, notes
    )
