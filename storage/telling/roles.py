"""Which columns of a table could be the two ends of an edge and its time, and why."""

from collections.abc import Iterator
from itertools import combinations, permutations, product
from typing import NamedTuple

from graphlode.storage.errors import quoted
from graphlode.storage.telling import names
from graphlode.storage.telling.columns import Column, kinship, look_like_categories
from graphlode.storage.telling.evidence import CLEAR_LEAD, SURE_LEAD, Clue, total
from graphlode.storage.telling.names import USUAL_NAMES
from graphlode.storage.telling.sample import Sample

PLAINLY_A_TIME = 3
_PLAUSIBLE_ENDS = 1.5
_ENOUGH_ROWS = 10  # for an order or a pattern not to be chance
_WIDEST_SEARCH = 12  # columns, among which ends with unknown names are looked for

_NAMED_BY_THE_USER = Clue(30)
_USUAL_WORDS, _USUAL_LETTERS, _FIRST_AMONG_USUAL = Clue(9), Clue(4), Clue(3)
_NAMED_AS_A_PAIR, _ONE_USUAL_NAME, _NAMED_LIKE_AN_ID = Clue(4), Clue(4), Clue(0.5)
_TWO_KINDS = Clue(2)  # users and items need share no id
_NO_OTHER_IDS, _NO_OTHER_COLUMNS = Clue(2), Clue(1)
_NAMED_OTHERWISE, _NO_IDS, _NEGATIVE_IDS = Clue(-2.5), Clue(-6), Clue(-3)
_ONLY_A_DOUBT = Clue(-(CLEAR_LEAD + SURE_LEAD) / 2)
_CATEGORIES, _ONE_ROW = Clue(-6), Clue(-10)
_FIRST_TWO, _FEW_RELATIONS, _TOO_LITTLE, _ONE_OBJECT = Clue(2), Clue(1), Clue(-1), Clue(-3)

_CALLED_TIME, _NAMED_LIKE_A_TIME, _DATES, _UNIX_TIMES = Clue(6), Clue(2), Clue(4), Clue(3)
_MOST_VARIED, _FOURTH, _FOURTH_AND_WANTED = Clue(1), Clue(1), Clue(4)
_CONSTANT, _NEGATIVE_TIMES, _THIRD_OF_FOUR = Clue(-3), Clue(-2), Clue(-3)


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
        usual = list(_by_usual_names(sample, src, dst))
        return usual + (_rivals(sample, usual[0]) if len(usual) == 1 else [])
    return [ends for ends in _by_contents(sample, src, dst) if total(ends.clues) >= _PLAUSIBLE_ENDS]


def are_named_as_ends(sample: Sample, one: Column, other: Column) -> bool:
    """Numbers under test1 and test2 are measures, unless something measures the two as a pair."""
    if names.are_of_two_kinds(one.name, other.name):
        return True
    if one.is_numeric and other.is_numeric and names.are_only_numbered(one.name, other.name):
        rest = [column for column in sample.columns if column not in (one, other)]
        if not any(map(_can_score_a_pair, rest)):
            return False
    return names.are_paired(one.name, other.name)


def _can_score_a_pair(column: Column) -> bool:
    is_named_so = names.can_measure_a_pair(column.name) or names.is_like_a_time(column.name)
    return is_named_so or column.has_shares


def id_clues(src: Column, dst: Column) -> list[Clue]:
    """From the cells alone."""
    words = f"{_both(src, dst)} draw on one set of ids" if _are_kin(src, dst) else ""
    return [
        Clue(kinship(src, dst), words),
        _NO_IDS.when(src.cells and not (src.can_be_ids and dst.can_be_ids)),
        _NEGATIVE_IDS.when(src.has_negatives or dst.has_negatives),
    ]


def _are_kin(one: Column, other: Column) -> bool:
    return kinship(one, other) > 1 and not names.are_of_two_kinds(one.name, other.name)


def _both(one: Column, other: Column) -> str:
    return f"{quoted(one.name)} and {quoted(other.name)}"


def time_clues(column: Column) -> list[Clue]:
    """From the cells alone."""
    name = quoted(column.name)
    if column.has_dates:
        return [_DATES.when(True, f"{name} holds dates")]
    are_round_sums = len(column.distinct) > 1 and all(
        number % 1e6 == 0 and number % 86_400 for number in column.numbers
    )
    rising = Clue(1 if len(column.cells) < _ENOUGH_ROWS else 2)
    return [
        _CONSTANT.when(column.is_constant and not column.has_unix_times),
        _UNIX_TIMES.when(column.has_unix_times and not are_round_sums, f"{name} holds Unix times"),
        rising.when(column.is_rising, f"{name} never falls"),
        _NEGATIVE_TIMES.when(column.has_negatives),
    ]


def is_plainly_a_time(column: Column) -> bool:
    return total(time_clues(column)) >= PLAINLY_A_TIME


def possible_times(sample: Sample, ends: Ends) -> list[tuple[Column, list[Clue]]]:
    if named := sample.column("time"):
        return [(named, [_CALLED_TIME])] * (named not in (ends.src, ends.dst))
    free = [
        column
        for column in _free(sample)
        if column not in (ends.src, ends.dst, ends.label) and (column.numbers or column.has_dates)
    ]
    if sample.is_bare:
        return [(column, _bare_time_clues(sample, column, free)) for column in free]
    found = [(column, _named_time_clues(column, len(free) == 1)) for column in free]
    return [(column, clues) for column, clues in found if total(clues) >= 2]


def _bare_time_clues(sample: Sample, column: Column, free: list[Column]) -> list[Clue]:
    """By custom the fourth is the time, and the third a weight."""
    others = [other for other in free if other is not column]
    is_unrivalled = len(sample.columns) == 4 and not any(map(is_plainly_a_time, others))
    is_likely = sample.how.timed or column.is_rising or is_plainly_a_time(column)
    rises_alone = column.is_rising and len(column.cells) >= _ENOUGH_ROWS
    rises_alone &= not any(other.is_rising for other in others)
    is_a_weight = len(sample.columns) == 4 and column.place == 2 and bool(others)
    is_a_weight &= not (is_plainly_a_time(column) or rises_alone)
    fourth = _FOURTH_AND_WANTED if is_unrivalled and is_likely else _FOURTH
    return [
        *time_clues(column),
        fourth.when(column.place == 3),
        _THIRD_OF_FOUR.when(is_a_weight),
        _MOST_VARIED.when(all(len(other.distinct) <= len(column.distinct) for other in others)),
    ]


def _named_time_clues(column: Column, is_alone: bool) -> list[Clue]:
    if names.is_like_a_time(column.name):
        named = _NAMED_LIKE_A_TIME.when(True, f"{quoted(column.name)} is named like a time")
        return [*time_clues(column), named]
    is_row_number = column.is_unique and column.place == 0 and not column.has_unix_times
    is_otherwise = names.is_like_an_id(column.name) or names.is_like_a_weight(column.name)
    can_be = (is_alone or column.has_unix_times) and not (is_row_number or is_otherwise)
    return time_clues(column) if column.has_dates or can_be else []


def _free(sample: Sample) -> list[Column]:
    """The columns to which no name gives a role of their own."""
    roles = {*USUAL_NAMES, *sample.named} - {"id", "vertex", "group", "step"} | set(sample.named)
    taken = {name for role in roles for name in sample.table.all_called(role)}
    taken |= {"source_dataset_l", "source_dataset_r"}  # Splink's, which qualify the ends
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
        named = _NAMED_BY_THE_USER if is_told else _USUAL_WORDS if are_words else _USUAL_LETTERS
        clues = [named, _FIRST_AMONG_USUAL.when(pair == first)]
        is_settled = len(ranks) == 1 and (are_words or is_told)
        yield Ends(*pair, clues + ([] if is_settled else id_clues(*pair)), is_inferred=False)


def _rivals(sample: Sample, usual: Ends) -> list[Ends]:
    """If `source` and `target` share no id, while `source` and `destination` do, ask.

    If they share some, as channels would, `from_user` and `to_user` beside them are only a doubt.
    """
    if {"src", "dst"} & sample.named.keys():
        return []
    are_kin = bool(usual.src.distinct & usual.dst.distinct)
    clues = [Clue(total(usual.clues)), _ONLY_A_DOUBT.when(are_kin)]
    fewest = min(len(usual.src.distinct), len(usual.dst.distinct))
    columns = [usual.src, usual.dst, *_free(sample)[:_WIDEST_SEARCH]]
    return [
        Ends(one, other, clues, is_inferred=False)
        for one, other in permutations(columns, 2)
        if min(len(one.distinct), len(other.distinct)) > fewest
        and (not are_kin or (names.is_like_an_id(one.name) and _outnumber((one, other), usual)))
        and one.can_be_ids
        and not names.is_like_a_time(one.name)
        and are_named_as_ends(sample, one, other)
        and kinship(one, other) > 1
    ]


def _outnumber(rivals: tuple[Column, Column], usual: Ends) -> bool:
    ours, theirs = (len(one.distinct | other.distinct) for one, other in (usual[:2], rivals))
    return theirs > ours and not {usual.src, usual.dst} & {*rivals}


def _by_contents(sample: Sample, src: list[Column], dst: list[Column]) -> Iterator[Ends]:
    """One end at most has a usual name, and two other columns may still be named as a pair."""
    free = _free(sample)[:_WIDEST_SEARCH]
    pairs = [
        (second, first) if names.are_paired(second.name, first.name) else (first, second)
        for first, second in combinations(free, 2)
    ]
    if src or dst:
        is_open = not {"src", "dst"} & sample.named.keys()
        pairs = [pair for pair in pairs if is_open and are_named_as_ends(sample, *pair)]
        pairs += product(src or free, dst or free)
    able = {
        column
        for column in src + dst + free
        if column.can_be_ids and not (column.is_numeric and _is_named_otherwise(column))
    }
    for one, other in pairs:
        has_a_usual_name = _ONE_USUAL_NAME.when(one in src or other in dst)
        clues = [*_content_clues(sample, one, other, able), has_a_usual_name]
        yield Ends(one, other, clues, label=_label(sample, free, one, other))


def _content_clues(sample: Sample, one: Column, other: Column, able: set[Column]) -> list[Clue]:
    both, is_paired = _both(one, other), are_named_as_ends(sample, one, other)
    are_kin = _are_kin(one, other)  # which is then the reason to give
    is_all_numbers = len(sample.columns) == 2 and one.is_numeric and other.is_numeric
    alone = _NO_OTHER_COLUMNS if is_all_numbers else _NO_OTHER_IDS
    has_times = sample.has("time") or any(map(is_plainly_a_time, sample.columns))
    return [
        *id_clues(one, other),
        _NAMED_AS_A_PAIR.when(is_paired, "" if are_kin else f"{both} are named as a pair"),
        _TWO_KINDS.when(names.are_of_two_kinds(one.name, other.name) and kinship(one, other) < 1),
        alone.when(able == {one, other}, "" if are_kin or is_paired else f"only {both} can be ids"),
        *(_NAMED_LIKE_AN_ID.when(names.is_like_an_id(each.name)) for each in (one, other)),
        *(_NAMED_OTHERWISE.when(_is_named_otherwise(each)) for each in (one, other)),
        _CATEGORIES.when(not (is_paired or has_times) and look_like_categories(one, other)),
        _ONE_ROW.when(len(one.cells) < 2 and not is_paired),
    ]


def _is_named_otherwise(column: Column) -> bool:
    tests = [names.is_like_a_time, names.is_like_a_weight]
    tests += [names.is_like_a_measure] * bool(column.numbers)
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
    third = rest[0]
    words = [each for each in rest[:2] if each.can_be_ids and not each.numbers]
    label = words[0] if len(words) == 1 and len(rest) == 2 else None
    first_two = Clue(_FIRST_TWO.weight - (label is third))  # which could be a quadruple's object
    yield Ends(first, second, [first_two, *id_clues(first, second)], label=label)
    has_few = len(second.distinct) < min(len(first.distinct), len(third.distinct))
    is_too_little = second.is_numeric and len(second.cells) < _ENOUGH_ROWS
    around = [
        *id_clues(first, third),
        _FEW_RELATIONS.when(has_few and not is_too_little),
        _TOO_LITTLE.when(is_too_little),
        _ONE_OBJECT.when(third.is_constant),
        _NO_IDS.when(not second.can_be_ids),
    ]
    yield Ends(first, third, around, label=second)
    if is_plainly_a_time(first) and kinship(second, third) > 0:
        yield Ends(second, third, id_clues(second, third))


def _respects(sample: Sample, ends: Ends) -> bool:
    """Whether it agrees with the roles that the user named."""
    return all(
        (ends.columns.get(role) == column.name) == (column.name in ends.columns.values())
        and ends.columns.get(role, column.name) == column.name
        for role in sample.named
        if (column := sample.column(role))
    )
