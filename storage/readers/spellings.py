"""One vertex under several spellings. Ids stay as written unless two of them are plainly one."""

from collections.abc import Iterator

import polars as pl

_INVISIBLE = r"[\u00ad\u200b\u200e\u200f\u2060\ufeff]"
_ODD_SPACE = r"[\u00a0\u2000-\u200a\u202f\u205f\u3000]"
_ADDRESS = r"""[^<>\s'":;,\[\]]+(?:'\w[^<>\s@]*)?@[^<>\s'";,\[\]]+"""
_DRESSED_ADDRESSES = (
    r"<([^<>\s]+@[^<>\s]+)>[;,]?$",
    rf"\[mailto:({_ADDRESS})\]$",
    rf"""^['"]?(?:mailto:)?({_ADDRESS})['"]?(?: \(.*\))?[;,]?$""",
)


def respelt(ids: pl.Series) -> tuple[pl.Series, list[tuple[int, int]]]:
    """Each of these distinct ids in its plain form; and for each cause, two that it makes one."""
    examples = []
    while plain := next(_joining(ids), None):
        ids, pair = plain
        examples.append(pair)
    return ids, examples


def first_twins(ids: pl.Series, keys: pl.Series) -> tuple[int, int] | None:
    """The rows of the first two different ids that have one key."""
    if keys.n_unique() == len(keys):
        return None
    rows = (
        pl.DataFrame({"id": ids, "key": keys})
        .with_row_index()
        .unique("id", keep="first", maintain_order=True)
    )
    if rows["key"].n_unique() == rows.height:
        return None
    later = rows.filter(~pl.col("key").is_first_distinct()).row(0, named=True)
    return rows.filter(key=later["key"])["index"][0], later["index"]


def _joining(ids: pl.Series) -> Iterator[tuple[pl.Series, tuple[int, int]]]:
    if not ids.str.contains(r"[<A-Z[:^ascii:]'\":;,(]|\.0|e\+").any():
        return
    for plain in _plain_forms(ids):
        if pair := first_twins(ids, plain):
            yield plain, pair


def _plain_forms(ids: pl.Series) -> Iterator[pl.Series]:
    if ids.str.contains(f"{_INVISIBLE}|{_ODD_SPACE}").any():
        yield ids.str.replace_all(_INVISIBLE, "").str.replace_all(_ODD_SPACE, " ").str.strip_chars()
    if ids.str.contains(r"""@.*[>A-Z'";,)\]]|[A-Z:].*@""").any():
        bare = ids
        for dressed in _DRESSED_ADDRESSES:
            bare = bare.str.extract(dressed).fill_null(bare)
        yield bare.str.to_lowercase().zip_with(bare.str.contains(r"^\S+@\S+\.\S+$"), bare)
    # As pandas writes a column of whole numbers that has gaps, and R writes 100000.
    as_floats = ids.str.contains(r"^-?\d+\.0$|^\d(\.\d)?e\+(0\d|1[0-4])$")
    if as_floats.any() and (as_floats | ids.str.contains(r"^-?\d+$")).all():
        whole = ids.cast(pl.Float64).cast(pl.Int64, strict=False).cast(pl.String)
        yield whole.zip_with(ids.str.contains(r"e\+(0[1-9]|1)"), ids.str.strip_suffix(".0"))
