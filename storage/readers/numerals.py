"""Numbers as people write them: with decimal commas, or with marks between the thousands."""

import re
from typing import NamedTuple

import polars as pl

_SAMPLED = 1000
_SPACERS = r"['’ \u00a0\u202f]"


class Remark(NamedTuple):
    row: int  # the first with a mark that could be for decimals or for thousands
    is_sure: bool


def read(values: pl.Series, separator: str) -> tuple[pl.Series, Remark | None]:
    """Floats, with null for whatever is not a number. `separator` is the table's."""
    if values.dtype == pl.Float32:  # its 0.9 means 0.9, not 0.89999998
        return _floats(values.cast(pl.String)), None
    if values.dtype.is_numeric() or values.dtype == pl.Boolean:
        return _floats(values), None
    if values.dtype not in (pl.String, pl.Categorical, pl.Enum):
        return pl.repeat(None, len(values), eager=True, dtype=pl.Float64), None
    values = values.cast(pl.String)
    if separator == "," and (plain := _floats(values)).count() == values.count():
        return plain, _about_points(values)
    values, remark = values.str.replace("−", "-", literal=True), None
    if values.str.contains(rf"^-?\d{{1,3}}({_SPACERS}\d{{3}})+([.,]\d+)?$").any():
        values = values.str.replace_all(rf"(\d){_SPACERS}(\d{{3}})", "$1$2")
        values = values.str.replace_all(rf"(\d){_SPACERS}(\d{{3}})", "$1$2")
    for mark, other in ((",", "."), (".", ",")):
        marked = values.str.contains(mark, literal=True).fill_null(False)
        if not marked.any() or not _can_be_thousands(values.filter(marked), mark, other):
            continue
        row = int(marked.arg_true()[0])
        if _are_thousands(values, marked, mark, other, separator):
            is_sure = mark == "," or separator == ";" or values.str.contains(r"\..*[.,]").any()
            values = values.str.replace_all(mark, "", literal=True).str.replace(",", ".")
            return _floats(values), Remark(row, is_sure)
        if (mark, separator) in ((".", ";"), (",", "\t"), (",", " "), (",", "|")):
            remark = Remark(row, False)
    return _floats(values if separator == "," else values.str.replace(",", ".")), remark


def _about_points(values: pl.Series) -> Remark | None:
    """Where commas separate, a point is decimal, but 1.200 beside 950 deserves a word."""
    head = values.head(_SAMPLED)
    if any(cell and "." in cell and cell[-4:-3] != "." for cell in head[:20].to_list()):
        return None  # as the rest would find, but a wide table asks for each of its columns
    marked = head.str.contains(".", literal=True).fill_null(False)
    if not marked.any() or not _can_be_thousands(head.filter(marked), ".", ","):
        return None
    is_likely = _are_thousands(head, marked, ".", ",", "\t")
    return Remark(int(marked.arg_true()[0]), False) if is_likely else None


def _can_be_thousands(marked: pl.Series, mark: str, other: str) -> bool:
    grouped = rf"^-?[1-9]\d?\d?({re.escape(mark)}\d{{3}})+({re.escape(other)}\d+)?$"
    return all(some.str.contains(grouped).all() for some in (marked.head(20), marked))


def _are_thousands(
    values: pl.Series, marked: pl.Series, mark: str, other: str, separator: str
) -> bool:
    """1,200 beside 950 is not 1.2: a program would have written 1,2, or else 950,000."""
    with_mark, without = (
        values.filter(marked),
        _floats(values.filter(~marked).str.replace(",", ".")),
    )
    if with_mark.str.contains(rf"{re.escape(mark)}.*[.,]").any():
        return True
    if not without.count() or not without.abs().is_between(0, 999.999).all():
        return False
    is_mostly_decimal = mark == "." and separator != ";"
    has_idle_zero = with_mark.str.ends_with("0").any()
    in_hundreds = (without.abs() >= 100).any()
    if is_mostly_decimal:
        return separator != "," and has_idle_zero and in_hundreds
    return in_hundreds or has_idle_zero


def _floats(values: pl.Series) -> pl.Series:
    return values.cast(pl.Float64, strict=False)
