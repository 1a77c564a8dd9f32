"""A snapshot as cases: cut into visits if need be, less the actions that are to be left out."""

import difflib
from typing import NamedTuple

import numpy as np
import polars as pl

from graphlode.jobs.sequences import moments
from graphlode.jobs.sequences.options import SequenceOptions
from graphlode.jobs.sequences.visits import cut_into_visits
from graphlode.mining.sequences.log import Log, merged, starts_of
from graphlode.storage.errors import InputError, quoted
from graphlode.storage.readers.gathered_actions import MOST_OUTCOMES, NEW_TOPIC
from graphlode.storage.readers.table import ATTRIBUTE
from graphlode.storage.snapshot import Snapshot

_AT_ONCE = 1 << 20


class Cases(NamedTuple):
    log: Log
    rows: np.ndarray  # by case, its sequence in the log
    names: list[str]  # by action; the first is the border's
    about: pl.DataFrame  # by case: case_id, length, person, start and outcome
    noun: str  # case or visit
    outcome_is_personal: bool

    def people(self) -> np.ndarray | None:
        """Numbered from 0. Cases with none count as one person's."""
        if not self.about["person"].count():
            return None
        return self.about["person"].fill_null("").rank("dense").to_numpy() - 1

    def spelt(self, actions: "np.ndarray | tuple[int, ...]") -> list[str]:
        return [self.names[action] for action in actions]


def read_cases(
    snapshot: Snapshot, options: SequenceOptions, notes: list[str]
) -> tuple[Cases, Cases]:
    """As they are, and as they are to be clustered."""
    if snapshot.kind == "changes":
        snapshot = _as_edits(snapshot)
    names, owners = snapshot.tables["actions"]["name"].to_list(), snapshot.tables["owners"]
    actions = np.concatenate([part["action"] for part in snapshot.batches("events", ["action"])])
    about, noun = cut_into_visits(snapshot, options.pause, notes)
    firsts = np.cumsum(sizes := about["size"].to_numpy().copy()) - sizes
    _undo_new_topics(actions, firsts[sizes > 0], names)
    left_out = _numbers(_listed(options.ignore, names), names, "--ignore")
    outcome, column = pl.lit(None, pl.String), _outcome_column(owners, options.outcome, names)
    if column:
        outcome = pl.lit(owners[column].gather(about["owner"]))
    elif options.outcome:
        others = [name.removeprefix(ATTRIBUTE) for name in owners.columns if ATTRIBUTE in name]
        own = _numbers([options.outcome], names, "--outcome", others)
        has_it = _count_by_case(actions, firsts, own) > 0
        outcome, left_out = pl.lit(pl.Series(np.where(has_it, "yes", "no"))), left_out + own
        notes.append(f"{quoted(options.outcome)} is the outcome, so it is left out as an action.")
    has_chains = options.method == "markov" and options.k != 1
    is_tied = moments.ties(snapshot, firsts[sizes > 0]) if has_chains else None
    if left_out:
        sizes -= _count_by_case(actions, firsts, left_out)
        is_kept = ~np.isin(actions, left_out, kind="table")
        actions, is_tied = (
            actions[is_kept],
            None if is_tied is None else moments.among(is_tied, is_kept),
        )
    if not len(actions):
        raise InputError(f"{snapshot.input}: no action is left")
    about = about.select("case_id", "person", "start", outcome=outcome, length=sizes)
    steps = None if is_tied is None else moments.joined(actions, sizes, names, is_tied)
    rest = about, noun, bool(column) and _is_personal(about)
    cases = Cases(*_as_log(actions, sizes, names), *rest)
    if not steps:
        return cases, cases
    notes.append("Actions at the same time come in any order, so clusters take them as one: A + B.")
    return cases, Cases(*_as_log(*steps), *rest)


def _as_edits(snapshot: Snapshot) -> Snapshot:
    """Each graph is a case. Its first state is given, so it is no edit."""
    steps, changes = snapshot.tables["steps"], snapshot.tables["changes"]
    element = pl.when("is_edge").then(pl.lit("edge")).otherwise(pl.lit("vertex"))
    edits = steps["graph", "step"][changes["step_row"]].hstack(
        changes.select(name=pl.format("{} {}", "change", element))
    )
    edits = edits.filter(pl.col("step") > 0)
    owners = steps.select(id=pl.col("graph").unique(maintain_order=True)).join(
        edits.group_by(id="graph").len("size"), "id", "left", maintain_order="left"
    )
    tables = {
        "owners": owners.with_columns(pl.col("size").fill_null(0).cast(pl.Int64)),
        "actions": edits.select(pl.col("name").unique().sort()),
        "events": edits.select(action=(pl.col("name").rank("dense") - 1).cast(pl.UInt16)),
    }
    return Snapshot("actions", tables, {"cases": len(owners)}, input=snapshot.input)


def _undo_new_topics(actions: np.ndarray, firsts: np.ndarray, names: list[str]) -> None:
    """A visit's first action follows no topic."""
    half = len(names) // 2
    if names[half:] == [name + NEW_TOPIC for name in names[:half]] and half:
        actions[firsts] %= half


def _listed(given: str | None, names: list[str]) -> list[str]:
    """An action may have commas of its own, so the longest that fits is taken."""
    parts, listed = given.split(",") if given else [], []
    while parts:
        fitting = (n for n in range(len(parts), 0, -1) if ",".join(parts[:n]).strip() in names)
        listed.append(",".join(parts[: (size := next(fitting, 1))]).strip())
        del parts[:size]
    return listed


def _numbers(
    wanted: list[str], names: list[str], flag: str, columns: list[str] | None = None
) -> list[int]:
    for name in wanted:
        if name not in names:
            known = [*(columns or ()), *names]
            close = difflib.get_close_matches(name, known)
            listed = ", ".join(map(quoted, close or known[:12]))
            nor = f", and no column with one value a case and at most {MOST_OUTCOMES} in all"
            raise InputError(
                f"{flag} has {quoted(name)}, which is no action{nor * (columns is not None)}; "
                + (f"did you mean {listed}?" if close else f"there are {listed}")
            )
    return [at for at, name in enumerate(names) if {name, name.removesuffix(NEW_TOPIC)} & {*wanted}]


def _outcome_column(owners: pl.DataFrame, outcome: str | None, names: list[str]) -> str | None:
    """Unasked, it is a column that is called so."""
    if outcome in names:
        return None
    wanted = (ATTRIBUTE + (outcome or "outcome")).casefold()
    return next((name for name in owners.columns if name.casefold() == wanted), None)


def _is_personal(about: pl.DataFrame) -> bool:
    """Whether the outcome belongs to people, so that their cases are no separate evidence."""
    known = about.drop_nulls("outcome")["person", "outcome"]
    people = known["person"].n_unique()
    return not known["person"].has_nulls() and known.n_unique() == people < len(known)


def _count_by_case(actions: np.ndarray, firsts: np.ndarray, wanted: list[int]) -> np.ndarray:
    places = np.flatnonzero(np.isin(actions, wanted, kind="table"))
    return np.diff(np.searchsorted(places, firsts), append=len(places))


def _as_log(
    actions: np.ndarray, sizes: np.ndarray, names: list[str]
) -> tuple[Log, np.ndarray, list[str]]:
    """Actions are numbered by their counts, and then by name. It overwrites `actions`."""
    pieces = [actions[at : at + _AT_ONCE] for at in range(0, len(actions), _AT_ONCE)]
    counts = np.sum([np.bincount(piece, minlength=len(names)) for piece in pieces], 0)
    order = sorted(np.flatnonzero(counts).tolist(), key=lambda at: (-counts[at], names[at]))
    numbers, starts = np.zeros(len(names), np.uint16), starts_of(sizes)
    numbers[order] = np.arange(1, len(order) + 1)
    for piece in pieces:
        piece[:] = numbers[piece]
    text, is_action = np.zeros(starts[-1] + 1, np.uint16), np.ones(starts[-1] + 1, np.bool_)
    is_action[starts] = False
    text[is_action] = actions
    return *merged(text, starts), ["", *(names[at] for at in order)]
