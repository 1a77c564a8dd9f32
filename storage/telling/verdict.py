"""Gathers the formats' guesses at an input, and takes the best or says what is missing."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from graphlode.storage.errors import InputError, fault
from graphlode.storage.reading import Reading
from graphlode.storage.source import Source
from graphlode.storage.telling.evidence import ENOUGH, Guess, weigh
from graphlode.storage.telling.sample import Sample

Judge = Callable[[Sample], Iterable[Guess]]
_WITH_ROLES = ("edges", "timed-edges", "snapshots")  # whose columns can be told from their contents


class Judges(NamedTuple):
    by_marks: Sequence[Judge]  # of what only one format has. They need no table.
    by_columns: Sequence[Judge]


def tell(source: Source, how: Reading, judges: Judges) -> tuple[Guess, list[str]]:
    sample = Sample(source, how)
    if how.input_format:
        return _as_told(sample, how.input_format, judges)
    if found := weigh(_guesses(sample, judges.by_marks), sample.named, source.name, 1):
        return found
    _refuse_an_unsure_header(sample)
    guesses = _guesses(sample, judges.by_columns)
    if how.rows_can_be_times and not any(guess.score >= ENOUGH for guess in guesses):
        untimed = _guesses(Sample(source, how._replace(timed=False)), judges.by_columns)
        guesses = [guess for guess in untimed if guess.form == "edges"]
    if found := weigh(guesses, sample.named, sample.part.name, sample.table.header_line):
        return found
    raise _lacking(sample)


def _guesses(sample: Sample, judges: Sequence[Judge]) -> list[Guess]:
    return [guess for judge in judges for guess in judge(sample)]


def _as_told(sample: Sample, form: str, judges: Judges) -> tuple[Guess, list[str]]:
    """The contents may still have to say which column is which, or whether there are times."""
    source, plain = sample.source, Guess(form, form in ("snap", "sociopatterns"))
    if form in ("konect", "networkx", "gexf", "gml"):
        marked = (guess for guess in _guesses(sample, judges.by_marks) if guess.form == form)
        return next(marked, plain), []
    if form not in _WITH_ROLES or sample.part.container in ("graph", "graphml", "gml"):
        return plain, []
    sample = Sample(source, sample.how._replace(timed=form != "edges"))
    _refuse_an_unsure_header(sample)
    if source.is_positional(sample.table.has_header) and len(sample.columns) <= 3:
        return plain, []
    guesses = [guess for guess in _guesses(sample, judges.by_columns) if guess.form == form]
    return weigh(guesses, sample.named, source.name, sample.table.header_line) or (plain, [])


def _refuse_an_unsure_header(sample: Sample) -> None:
    layout = sample.table.layout
    is_a_pair = layout and len(layout.names) == 2 and sample.source.container != "folder"
    if is_a_pair and layout and not layout.is_sure:
        cause = "is this line a pair, or a header? Say --no-header or --header"
        raise fault(sample.source.name, layout.header_line, cause)


def _lacking(sample: Sample) -> InputError:
    table, wanted = sample.table, ["src", "dst", "time"][: 2 + bool(sample.how.timed)]
    missing = [role for role in wanted if not sample.has(role)]
    if len(missing) == 1 and not sample.is_bare:
        return table.lacks_role(missing[0])
    if sample.is_bare and len(sample.columns) == 2 and sample.how.timed:
        return fault(table.file, table.header_line, "the job needs times, and this list has none")
    names = [f"column {n}" for n in (1, 2, len(table.columns))] if sample.is_bare else ["NAME"] * 3
    example = ",".join(f"{role}={name}" for role, name in zip(wanted, names, strict=False))
    example = f"'{example}'" if sample.is_bare else example
    return table.lacks(
        f"no format fits. For edges, name the columns, as in --columns {example}; "
        "for anything else, give --input-format"
    )
