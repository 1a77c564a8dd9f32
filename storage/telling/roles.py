"""Which columns of a table could be the two ends of an edge and its time, and why."""

from collections.abc import Iterator
from itertools import combinations, product
from typing import NamedTuple

from graphlode.storage.errors import quoted
from graphlode.storage.telling import names
from graphlode.storage.telling.columns import Column, kinship
from graphlode.storage.telling.evidence import Clue, total
from graphlode.storage.telling.names import USUAL_NAMES
from graphlode.storage.telling.sample import Sample

PLAINLY_A_TIME = 3
_PLAUSIBLE_ENDS = 1.5
_WIDEST_SEARCH = 12  # columns, among which ends with unknown names are looked for


class Ends(NamedTuple):
    src: Column
    dst: Column
    clues: list[Clue]
    is_inferred: bool = True
    label: Column | None = None

    @property
    def columns(self) -> dict[str, str]:
        given = {"src": self.src, "dst": self.dst, "label": self.label}
        return {role: column.name for role, column in given.items() if column}


def possible_ends(sample: Sample) -> list[Ends]:
    if sample.is_bare and not sample.has("src", "dst"):
        return [ends for ends in _by_place(sample) if _respects(sample, ends)]
    src, dst = (
        [column for column in sample.columns if column.name in sample.table.all_called(role)]
        for role in ("src", "dst")
    )
    if src and dst:
        return list(_by_usual_names(sample, src, dst))
    return [ends for ends in _by_contents(sample, src, dst) if total(ends.clues) >= _PLAUSIBLE_ENDS]


def id_clues(src: Column, dst: Column) -> list[Clue]:
    """From the cells alone."""
    kin, both = kinship(src, dst), f"{quoted(src.name)} and {quoted(dst.name)}"
    return [
        Clue(kin, f"{both} draw on one set of ids" if kin > 1 else ""),
        Clue(-6 * (not (src.can_be_ids and dst.can_be_ids)) * bool(src.cells)),
        Clue(-3 * (src.has_negatives or dst.has_negatives)),
    ]


def time_clues(column: Column) -> list[Clue]:
    """From the cells alone."""
    name = quoted(column.name)
    if column.has_dates:
        return [Clue(4, f"{name} holds dates")]
    clues = [Clue(-3 * (column.is_constant and not column.has_unix_times))]
    if column.has_unix_times:
        are_round = all(number % 1e6 == 0 and number % 86_400 for number in column.numbers)
        clues.append(
            Clue(0 if are_round and len(column.distinct) > 1 else 3, f"{name} holds Unix times")
        )
    if column.is_rising:
        clues.append(Clue(1 + (len(column.cells) >= 10), f"{name} never falls"))
    return [*clues, Clue(-2 * column.has_negatives)]


def possible_times(sample: Sample, ends: Ends) -> list[tuple[Column, list[Clue]]]:
    if named := sample.column("time"):
        return [(named, [Clue(6)])] * (named not in (ends.src, ends.dst))
    free = [
        column
        for column in _free(sample)
        if column not in (ends.src, ends.dst, ends.label) and (column.numbers or column.has_dates)
    ]
    if sample.is_bare:
        most = max((len(column.distinct) for column in free), default=0)
        return [
            (
                column,
                [*time_clues(column), Clue(column.place == 3), Clue(len(column.distinct) == most)],
            )
            for column in free
        ]
    found = [(column, _named_time_clues(column, len(free) == 1)) for column in free]
    return [(column, clues) for column, clues in found if total(clues) >= 2]


def _named_time_clues(column: Column, is_alone: bool) -> list[Clue]:
    if names.is_like_a_time(column.name):
        return [*time_clues(column), Clue(2, f"{quoted(column.name)} is named like a time")]
    is_row_number = column.is_unique and column.place == 0 and not column.has_unix_times
    is_otherwise = names.is_like_an_id(column.name) or names.is_like_a_weight(column.name)
    if not column.has_dates and (
        is_row_number or is_otherwise or not (is_alone or column.has_unix_times)
    ):
        return []
    return time_clues(column)


def _free(sample: Sample) -> list[Column]:
    """The columns to which no name gives a role of their own."""
    roles = {*USUAL_NAMES, *sample.named} - {"id", "vertex", "group", "step"} | set(sample.named)
    taken = {name for role in roles for name in sample.table.all_called(role)}
    return [column for column in sample.columns if column.name not in taken]


def _by_usual_names(sample: Sample, src: list[Column], dst: list[Column]) -> Iterator[Ends]:
    """Beside `from` and `to`, a column `source` is more likely something else."""

    def rank(role: str, column: Column) -> int:
        name = column.name.strip().casefold()
        return USUAL_NAMES[role].index(name) if role not in sample.named else 0

    ranks = {(a, b): (rank("src", a), rank("dst", b)) for a, b in product(src, dst) if a is not b}
    first = min(ranks, key=lambda pair: (len(set(ranks[pair])), ranks[pair]), default=None)
    for pair in ranks:
        are_words = any(len(column.name.strip()) > 1 for column in pair)
        is_told = {"src", "dst"} <= sample.named.keys()
        clues = [Clue(30 if is_told else 9 if are_words else 4), Clue(3 * (pair == first))]
        is_settled = len(ranks) == 1 and (are_words or is_told)
        yield Ends(*pair, clues + ([] if is_settled else id_clues(*pair)), is_inferred=False)


def _by_contents(sample: Sample, src: list[Column], dst: list[Column]) -> Iterator[Ends]:
    """One end at most has a usual name."""
    free = _free(sample)[:_WIDEST_SEARCH]
    pairs = product(src or free, dst or free) if src or dst else combinations(free, 2)
    able = [
        column
        for column in src + dst + free
        if column.can_be_ids and not (column.is_numeric and _is_named_otherwise(column))
    ]
    for first, second in pairs:
        is_reversed = not (src or dst) and names.are_paired(second.name, first.name)
        one, other = (second, first) if is_reversed else (first, second)
        both = f"{quoted(one.name)} and {quoted(other.name)}"
        is_paired = names.are_paired(one.name, other.name)
        is_paired |= names.are_of_two_kinds(one.name, other.name)
        are_kin = kinship(one, other) > 1
        clues = [
            *id_clues(one, other),
            Clue(4 * is_paired, f"{both} are named as a pair" * (not are_kin)),
            Clue(4 * bool(src or dst)),
            Clue(
                2 * ({*able} == {one, other}),
                f"only {both} can be ids" * (not (are_kin or is_paired)),
            ),
            *(Clue(0.5 * names.is_like_an_id(each.name)) for each in (one, other)),
            *(Clue(-2.5 * _is_named_otherwise(each)) for each in (one, other)),
            Clue(-10 * (len(one.cells) < 2 and not is_paired)),  # one row shows nothing
        ]
        yield Ends(one, other, clues, label=_label(sample, free, one, other))


def _is_named_otherwise(column: Column) -> bool:
    tests = names.is_like_a_measure, names.is_like_a_time, names.is_like_a_weight
    return not names.is_like_an_id(column.name) and any(test(column.name) for test in tests)


def _label(sample: Sample, free: list[Column], src: Column, dst: Column) -> Column | None:
    found = [
        column
        for column in free
        if column not in (src, dst) and column.can_be_ids
        if (len(column.name) > 1 and names.is_like_a_label(column.name))
        or (src.place + 1 == column.place == dst.place - 1 and not column.is_numeric)
    ]
    return found[0] if len(found) == 1 and not sample.has("label") else None


def _by_place(sample: Sample) -> Iterator[Ends]:
    """With no header, the ends come first; or second, after a time; or around their relation."""
    if len(sample.columns) < 2:
        return
    first, second, *rest = sample.columns
    if len(rest) < 2:
        yield Ends(first, second, id_clues(first, second))
        return
    third, words = (
        rest[0],
        [c for c in rest[:2] if not c.numbers and not c.has_dates and c.can_be_ids],
    )
    label = words[0] if len(words) == 1 and len(rest) == 2 else None
    yield Ends(first, second, [Clue(2 - (label is third)), *id_clues(first, second)], label=label)
    has_few = len(second.distinct) < min(len(first.distinct), len(third.distinct))
    around = [*id_clues(first, third), Clue(has_few), Clue(-3 * third.is_constant)]
    yield Ends(first, third, [*around, Clue(-6 * (not second.can_be_ids))], label=second)
    if total(time_clues(first)) >= PLAINLY_A_TIME and kinship(second, third) > 0:
        yield Ends(second, third, id_clues(second, third))


def _respects(sample: Sample, ends: Ends) -> bool:
    """Whether it agrees with the roles that the user named."""
    return all(
        (ends.columns.get(role) == column.name) == (column.name in ends.columns.values())
        and ends.columns.get(role, column.name) == column.name
        for role in sample.named
        if (column := sample.column(role))
    )
