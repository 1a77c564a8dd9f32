"""Guesses at an input, the clues for and against each, and their weighing."""

import shlex
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from graphlode.storage.errors import Doubt, fault

ENOUGH = 2  # for a guess to be read at all
CLEAR_LEAD = 2  # over every other guess
SURE_LEAD = 3  # with less, the run names the other reading


class Clue(NamedTuple):
    weight: float  # against the guess, if it is negative
    words: str = ""  # for a clue from the contents, which the user may want to check

    def when(self, holds: object, words: str = "") -> "Clue":
        return Clue(self.weight, words) if holds else Clue(0)


MARK = Clue(30)  # what only one format has, such as its first line


class Guess(NamedTuple):
    form: str
    timed: bool  # whether it gives changes over time
    clues: Sequence[Clue] = (MARK,)
    columns: Mapping[str, str] = {}  # by role, beyond those that the user named
    shape: str = ""  # the reading, in a few words
    is_inferred: bool = False  # from the contents, since names do not settle it

    @property
    def score(self) -> float:
        return total(self.clues)

    def offered(self, named: Mapping[str, str]) -> str:
        """With the flags that ask for it."""
        flags = ["--input-format", self.form]
        if columns := {**self.columns, **named}:
            flags += ["--columns", ",".join(f"{role}={name}" for role, name in columns.items())]
        return f"{self.shape or self.form} ({shlex.join(flags)})"


def total(clues: Iterable[Clue]) -> float:
    return sum(clue.weight for clue in clues)


def weigh(
    guesses: Sequence[Guess], named: Mapping[str, str], file: str, line: int | None
) -> tuple[Guess, list[str]] | None:
    """The clear winner, and notes on it; None if no guess is good enough. A close call raises."""
    best = max(guesses, key=lambda guess: guess.score, default=None)
    if best is None:
        return None
    standing = [guess for guess in guesses if guess.score > 0]
    close = [guess for guess in standing if best.score - guess.score < CLEAR_LEAD]
    if len(close) > 1:
        readings = " or ".join(guess.offered(named) for guess in close[:6])
        raise fault(file, line, f"this could be {readings}. Add the flags that fit")
    if best.score < ENOUGH:
        return None
    reasons = [clue.words for clue in best.clues if clue.weight > 0 and clue.words]
    notes = [f"Told from the contents: {'; '.join(reasons)}."] * bool(best.is_inferred and reasons)
    for other in standing:
        if other is not best and other.score >= ENOUGH and best.score - other.score < SURE_LEAD:
            notes.append(Doubt(f"It could also be {other.offered(named)}."))
    return best, notes
