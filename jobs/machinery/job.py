"""What a job declares, and what its search must do."""

from collections.abc import Callable, Container
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from graphlode.jobs.machinery.options import READING, RUNNING, Option, resolve

if TYPE_CHECKING:
    import numpy as np
    import pyarrow as pa

    from graphlode.cluster.engine import Progress
    from graphlode.cluster.goals import Goal
    from graphlode.mining.slices import Outcome, Slice


class Job(NamedTuple):
    name: str
    summary: str
    own_options: tuple[Option, ...]
    timed: bool  # whether its input is changes over time
    search: str  # `module:class`, built from a snapshot, the options and a `ResultFiles`
    main_table: str
    preview: str  # a query that shows the best of a run
    check: Callable[[dict[str, Any]], None] = lambda options: None  # that they go together
    input_format: str | None = None  # if it reads only one
    reading: tuple[Option, ...] = READING  # the options that say how its input is read
    is_sequential: bool = False  # a run uses one worker, so several runs go side by side
    # `module:function`, from a snapshot, the options and a `WarmUp` to the `Choices` for a new run
    choose: str | None = None
    # For how many seconds a search with these options is better off without starting Ray.
    patience: Callable[[dict[str, Any]], float] = lambda options: 0.0
    highlights: tuple[str, str] | None = None  # a table and its preview, which lead if a run has it

    @property
    def options(self) -> tuple[Option, ...]:
        return (*self.own_options, *self.reading, *RUNNING)

    def leading(self, tables: Container[str]) -> tuple[str, str]:
        """For a run with these tables: the one to look at first, and its preview."""
        if self.highlights and self.highlights[0] in tables:
            return self.highlights
        return self.main_table, self.preview

    def resolve(self, given: dict[str, Any]) -> dict[str, Any]:
        options = resolve(self.options, given)
        self.check(options)
        return options


class Choices(NamedTuple):
    """Options that were left to the job. The run keeps them, so it resumes with the same."""

    options: dict[str, Any]
    reasons: list[str]


# It is given a `Search.warm_up`, and calls that with the right words and clock.
WarmUp = Callable[[Callable[[Callable[[], None]], None]], None]


class Searched(NamedTuple):
    """What a search has come to, over all attempts at it."""

    whole: "Goal"
    results: int
    records: "list[dict[str, np.ndarray]]"
    history: list[tuple[float, int, int]]  # the second, cost and bound at each change
    rows: dict[str, int]  # that its slices wrote, by table
    stop_reason: str | None


@dataclass
class Conclusion:
    headline: str
    figures: dict[str, Any]  # for `--json`
    tables: "dict[str, pa.Table]" = field(default_factory=dict)  # that no slice has written
    notes: list[str] = field(default_factory=list)
    complete: bool = False  # even though a limit ended it


class Search(Protocol):
    """The driver and each actor build one. Building it reads; searching starts in `run`."""

    notes: list[str]  # on how the input was taken
    max_results: int | None
    ties: int

    def warm_up(self, on_compile: Callable[[], None]) -> None: ...

    def run(self, work: "Slice", alarm: "np.ndarray") -> "Outcome": ...

    def describe(self, progress: "Progress") -> str: ...

    def conclude(self, searched: Searched) -> Conclusion: ...


class Display(Protocol):
    def say(self, message: str) -> None:
        """A line that stays."""

    def phase(self, name: str) -> None:
        """What is going on now."""

    def progress(self, message: str) -> None:
        """How far it has got. This comes many times a second."""
