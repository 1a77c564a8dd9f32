"""An option is declared once, and gives a flag, a key in job files and a Python keyword."""

import difflib
import math
import numbers
import os
from collections.abc import Iterable
from datetime import timedelta
from typing import Any, NamedTuple

from graphlode.storage.errors import InputError


class Option(NamedTuple):
    name: str
    kind: type  # `object` is a path or a table
    help: str
    default: Any = None
    metavar: str | None = None
    choices: tuple[str, ...] = ()
    least: float = -math.inf
    most: float = math.inf
    meaning: str = ""  # what a number out of range should have been
    required: bool = False
    may_change: bool = False  # when a run is resumed

    @property
    def is_list(self) -> bool:
        """Whether its one value is names, with commas between them."""
        return self.metavar == "NAME,…"

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    def check(self, value: Any) -> Any:
        if value is None:
            if self.required:
                raise InputError(f"{self.flag} is required. {self.help}")
            return self.default
        if self.kind is str and isinstance(value, dict) and {*map(type, value.values())} <= {str}:
            value = ",".join(f"{key}={name}" for key, name in value.items())
        elif self.is_list and isinstance(value, list | tuple):
            value = ",".join(map(str, value))
        elif self.kind is str and isinstance(value, timedelta):
            value = _as_length(value)
        elif self.kind is str and isinstance(value, os.PathLike | numbers.Real):
            value = str(value)
        if self.choices and value not in self.choices:
            raise InputError(f"{self.flag} is {value!r}, not one of {', '.join(self.choices)}")
        if self.kind in (int, float):
            return self._check_number(value)
        if not isinstance(value, self.kind):
            raise InputError(f"{self.flag} takes a {self.kind.__name__}, not {value!r}")
        return value

    def _check_number(self, value: Any) -> float:
        whole = self.kind is int
        if isinstance(value, bool) or not isinstance(
            value, numbers.Integral if whole else numbers.Real
        ):
            raise InputError(f"{self.flag} takes a {'whole ' * whole}number, not {value!r}")
        number = self.kind(value)
        if not abs(number) < 2**62:
            raise InputError(f"{self.flag} is {number}, but it must be a number of ordinary size")
        if not self.least <= number <= self.most:
            meaning = self.meaning or (
                f"it must be at least {self.least:,.15g}"
                if number < self.least
                else f"it can be at most {self.most:,.15g}"
            )
            raise InputError(f"{self.flag} is {number:,.15g}, but {meaning}")
        return number


def _as_length(span: timedelta) -> str:
    seconds = span.total_seconds()
    units = {"d": 86400, "h": 3600, "m": 60}
    whole = (f"{seconds // each:.0f}{unit}" for unit, each in units.items() if not seconds % each)
    return next(whole, f"{seconds:g}s")


def resolve(options: Iterable[Option], given: dict[str, Any]) -> dict[str, Any]:
    """Every option's value, checked, with defaults filled in."""
    known = {option.name: option for option in options}
    for name in given.keys() - known.keys():
        guess = "".join(f"; did you mean {n!r}?" for n in difflib.get_close_matches(name, known, 1))
        raise TypeError(f"there is no option {name!r}{guess}")
    return {name: option.check(given.get(name)) for name, option in known.items()}


FORMATS = (
    *(
        "timed-edges",
        "snap",
        "sociopatterns",
        "konect",
        "snapshots",
        "memberships",
        "change-log",
        "dgrminer",
    ),
    *("edges", "pace", "cost-matrix", "cp-lib", "documents", "features", "coins"),
    *("points", "trails"),
)

READING = (
    Option("input_format", str, "The format, if it is told wrongly.", None, "NAME", FORMATS),
    Option(
        "columns",
        str,
        "Which column is which: src=caller,time=day,vertices.id=email.",
        None,
        "ROLE=NAME,…",
    ),
    Option("vertices", object, "A table of the vertices, with id and label.", None, "FILE"),
    Option("undirected", bool, "Ignore the direction of edges.", False),
    Option(
        "date_order",
        str,
        "How to read a date like 01/02/2024.",
        choices=("day-first", "month-first"),
    ),
    Option(
        "encoding",
        str,
        "Of text, such as cp1251. [default: Unicode, or else Western]",
        None,
        "NAME",
    ),
    Option(
        "sheet", str, "Of a workbook: Calls,vertices=People. [default: the first]", None, "NAME"
    ),
)

STEPS = (
    Option(
        "step",
        str,
        "Cut timed edges into steps: 15m, 1h, 1d, 1w, 1mo, a number, or each for every time.",
        None,
        "LENGTH",
    ),
    Option("keep_edges", bool, "Timed edges stay, instead of lasting for their step."),
)

SAMPLE_EVERY = Option(
    "sample_every",
    int,
    "Updates between two rows of the table of costs. [default: for 1,000 rows]",
    None,
    "N",
    least=1,
)

STORE = Option(
    "store",
    str,
    "A folder, or s3://… or gs://…. [default: $GRAPHLODE_STORE or ./graphlode-store]",
    None,
    "STORE",
)

RUNNING = (
    STORE,
    Option(
        "ray",
        str,
        "Where to search. [default: $RAY_ADDRESS, or here and on local Ray once it proves long]",
        metavar="off|local|ADDRESS",
        may_change=True,
    ),
    Option(
        "workers",
        int,
        "How many cores to search on. [default: all]",
        None,
        "N",
        least=1,
        may_change=True,
    ),
    Option(
        "time_limit",
        float,
        "Stop searching then, and keep what was found.",
        None,
        "SECONDS",
        least=0,
        may_change=True,
    ),
    Option("seed", int, "For the random choices of heuristics.", 0, "N", least=0),
    Option("quiet", bool, "Print no progress and no notes.", False, may_change=True),
)
