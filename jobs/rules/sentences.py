"""A finding as a sentence that an analyst can repeat.

    Where a paid b 2 days ago and b shipped to c yesterday, a thanked c in 312 of 1,040 cases (30%).
    Without “a paid b”: 0.4%.

It works from rows like those of `rule_vertices` and `rule_edges`, so the report can letter its
pictures in the same way.
"""

import re
from itertools import compress
from string import ascii_lowercase
from typing import Any, NamedTuple

from graphlode.storage.steps import duration

Row = dict[str, Any]
_UNITS = {
    "s": "second",
    "m": "minute",
    "h": "hour",
    "d": "day",
    "w": "week",
    "mo": "month",
    "y": "year",
}
_LAST = {"day": "yesterday", "week": "last week", "month": "last month", "year": "last year"}
# Labels like "paid" and "ships to" read as verbs. "email", "Outlier" and "7" do not.
_IRREGULAR = "paid|sent|met|made|sold|bought|gave|lent|took|wrote|saw|told|rang|left|lost|won|got"
_VERB = re.compile(rf"(?:[a-z]{{2,}}(?:ed|s)|{_IRREGULAR})(?: [a-z]+){{0,2}}")


class Clock(NamedTuple):
    step: str | None
    window: int
    time_abstraction: str
    skips: bool = False  # whether ages leave out steps that had no edge

    @property
    def unit(self) -> tuple[int, str]:
        length = duration(self.step or "")
        if not length or (self.skips and length[0] != 1):
            return 1, "step"
        return length[0], "active " * self.skips + _UNITS[length[1]]

    def span(self, steps: int) -> str:
        length, unit = self.unit
        return f"{steps * length:,} {unit}{'s' * (steps * length != 1)}"

    def ago(self, age: int) -> str:
        if self.time_abstraction == "all" and self.window > 2:
            return f"in the last {self.span(self.window - 1)}"
        length, unit = self.unit
        return _LAST[unit] if age * length == 1 and unit in _LAST else f"{self.span(age)} ago"


def in_order(edges: list[Row]) -> list[Row]:
    """As a story: the oldest kept edge first, and the change last."""
    return sorted(
        edges,
        key=lambda e: (e["change"] != "keep", -(e["age"] or 0), e["src"], e["dst"], e["label"]),
    )


def letters(vertices: list[Row], edges: list[Row]) -> list[str]:
    """By vertex: a, b, c … in the order in which the sentence meets them."""
    met = [edge[end] for edge in in_order(edges) for end in ("src", "dst")]
    order = list(dict.fromkeys([*met, *range(len(vertices))]))
    return [ascii_lowercase[order.index(vertex)] for vertex in range(len(vertices))]


def percent(share: float) -> str:
    """Two figures, but never 100% for less than all."""
    if 0.995 <= share < 1:
        return "over 99%"
    return (
        f"{100 * share:.0f}%"
        if share >= 0.0995
        else f"{float(f'{100 * share:.2g}'):.12f}".rstrip("0").rstrip(".") + "%"
    )


def deed(src: str, label: str, dst: str, is_directed: bool) -> str:
    if _VERB.fullmatch(label):
        return f"{src} {label} {dst}"
    if label:
        return f"{src} -{label}{'→' if is_directed else '-'} {dst}"
    return f"{src} linked {'to' if is_directed else 'with'} {dst}"


class Sentence:
    def __init__(self, vertices: list[Row], edges: list[Row], clock: Clock) -> None:
        self._vertices, self._edges, self._clock = vertices, in_order(edges), clock
        self._letters, self._met = letters(vertices, edges), set[int]()

    def of(self, figures: Row, without: Row, also: tuple[bool, bool]) -> str:
        """The base rate does `without` one edge. It may `also` hold at other ages, or labels."""
        kept = [edge for edge in self._edges if edge["change"] == "keep"]
        clauses = [f"{self._deed(edge)} {self._clock.ago(edge['age'])}" for edge in kept]
        where = " and ".join(filter(None, [", ".join(clauses[:-1]), clauses[-1]]))
        outcome, about = self._outcome(kept), "" if figures["exact"] else "about "
        record = f"{figures['hits']:,} of {about}{figures['cases']:,} cases"
        lacking = "that" if len(kept) == 1 else f"“{self._deed(without)}”"
        others = " and ".join(compress(("after other delays", "for other labels"), also))
        return (
            f"Where {where}, {outcome} in {record} ({percent(figures['hit_rate'])}). "
            f"Without {lacking}: {percent(figures['base_rate'])}."
        ) + f" It also holds {others}." * bool(others)

    def _outcome(self, kept: list[Row]) -> str:
        edge = self._edges[-1]
        if edge["change"] == "add":
            is_again = any(_place(edge) == _place(other) for other in kept)
            return self._deed(edge, "any given ") + " again" * is_again
        changed = edge
        if edge["change"] == "keep":
            changed = next(row for row in self._vertices if row["change"] != "keep")
            subject = self._name(self._vertices.index(changed))
        else:
            ends = self._name(edge["src"]), self._name(edge["dst"])
            label = f"“{edge['label']}” " if edge["label"] else ""
            place = "from {} to {}" if edge["directed"] else "between {} and {}"
            has_age = edge["age"] is not None and self._clock.time_abstraction != "all"
            age = f", {self._clock.span(edge['age'])} old," if has_age else ""
            subject = f"the {label}link {place.format(*ends)}{age}"
        if changed["change"] == "delete":
            return f"{subject} was deleted"
        if changed["new_label"] == changed["label"]:
            return f"{subject} was renewed"
        return (
            f"{subject} became “{changed['new_label']}”"
            if changed["new_label"]
            else f"{subject} lost its label"
        )

    def _deed(self, edge: Row, stranger: str = "") -> str:
        src, dst, label = (
            self._name(edge["src"], stranger),
            self._name(edge["dst"], stranger),
            edge["label"],
        )
        return deed(src, label, dst, edge["directed"])

    def _name(self, vertex: int, stranger: str = "") -> str:
        """With its label where it first appears."""
        row, letter = self._vertices[vertex], self._letters[vertex]
        if vertex in self._met:
            return letter
        self._met.add(vertex)
        name = f"{row['label']} {letter}".strip()
        if row["change"] == "add":
            return f"a new vertex {letter}" if name == letter else f"a new {name}"
        if self._clock.time_abstraction == "none":
            name += f" (last changed {self._clock.ago(row['age'])})"
        return stranger + name


def _place(edge: Row) -> tuple[Any, ...]:
    return edge["src"], edge["dst"], edge["directed"], edge["label"]
