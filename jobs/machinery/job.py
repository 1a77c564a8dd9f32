"""What a job declares, and what its search must do."""

from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, ParamSpec, Protocol, TypeVar, cast

from graphlode.jobs.machinery.job_options import JobOptions, Running
from graphlode.jobs.machinery.options import Option

if TYPE_CHECKING:
    import numpy as np
    import pyarrow as pa

    from graphlode.cluster.engine import Progress
    from graphlode.cluster.goals import Goal
    from graphlode.jobs.machinery.run import Run
    from graphlode.kernels.cache import Part
    from graphlode.mining.slices import Outcome, Slice
    from graphlode.storage.snapshot import Snapshot

Keywords = ParamSpec("Keywords")
Values = TypeVar("Values", bound=JobOptions)


class Export(NamedTuple):
    """A format that only one job has."""

    name: str
    ending: str
    write: str  # (store, manifest, path). It refuses a run that it does not suit, of any job.


@dataclass(frozen=True, kw_only=True)
class Job(Generic[Keywords, Values]):
    """A part that needs a library is named as `module:name`, and is loaded when it is wanted."""

    name: str
    summary: str
    takes: Callable[Keywords, Values]  # the class of its options

    timed: bool  # whether its input is changes over time
    rows_can_be_times: bool = False  # whether a graph with no times will do, in its own order
    input_format: str | None = None  # if it reads only one
    suggested_for: tuple[str, ...] = ()  # the kinds of snapshot for which `import` suggests it
    suggested_flags: "Callable[[Snapshot], list[str]]" = lambda snapshot: []
    also_suits: "Callable[[Snapshot], bool]" = lambda snapshot: False  # as a second suggestion

    search: str  # (snapshot, options, `ResultFiles`) -> `Search`
    algorithms: tuple[str, ...] = ()  # the folders of `mining` whose kernels it may call
    built_with: str | None = None  # the parts of a `warm_up.py` that building the search calls
    # (snapshot, options, `LoadKernels`) -> reasons. It fills in options, which the run then keeps.
    choose: str | None = None
    is_sequential: bool = False  # a run uses one worker, so several runs go side by side
    # For how many seconds a search with these options is better off without starting Ray.
    patience: Callable[[Values], float] = lambda options: 0.0
    # (store, manifest, options) -> lines to show. It follows each attempt that ends in good order.
    afterwards: str | None = None

    main_table: str
    preview: str  # a query that shows the best of a run
    highlights: tuple[str, str] | None = None  # a table and its preview, which lead if a run has it
    view: str | None = None  # (`Asker`, manifest, top) -> what its template shows
    graph: str | None = None  # (store, manifest) -> the NetworkX graph to export as GraphML
    pattern: str | None = None  # (`Run`, id) -> the `PatternGraph` for `Run.pattern`
    exports: tuple[Export, ...] = ()

    if TYPE_CHECKING:  # `register` gives this signature to the job's function

        def __call__(self, source: Any, *_: Keywords.args, **options: Keywords.kwargs) -> Run: ...

    @property
    def options_class(self) -> type[Values]:
        return cast(type[Values], self.takes)

    @property
    def options(self) -> tuple[Option, ...]:
        return self.options_class.declared

    @property
    def limits(self) -> list[Option]:
        """Those of its own options that a resumed run may change."""
        return [each for each in self.options if each.may_change and each not in Running.declared]

    def leading(self, tables: Container[str]) -> tuple[str, str]:
        """For a run with these tables: the one to look at first, and its preview."""
        if self.highlights and self.highlights[0] in tables:
            return self.highlights
        return self.main_table, self.preview


LoadKernels = Callable[["Sequence[Part]"], None]


class Searched(NamedTuple):
    """What a search has come to, over all attempts at it."""

    whole: "Goal"
    results: int
    records: "list[dict[str, np.ndarray]]"
    history: list[tuple[float, int, int]]  # the second, cost and bound at each change
    rows: dict[str, int]  # that its slices wrote, by table
    stop_reason: str | None
    progress: Callable[[str], None] = lambda message: None  # for a conclusion that takes long
    # For the same. Once it has said True, the run ends as stopped, and `resume` concludes anew.
    must_stop: Callable[[], bool] = bool


@dataclass
class Conclusion:
    headline: str
    figures: dict[str, Any]  # for `--json`
    tables: "dict[str, pa.Table]" = field(default_factory=dict)  # that no slice has written
    notes: list[str] = field(default_factory=list)
    complete: bool = False  # even though a limit ended it


class Search(Protocol):
    """The driver and each actor build one. Building it reads; searching starts in `run`.

    It may also have `home(item) -> int | None`, which names the data that an item needs. A slice
    then has the items of one home, and goes to the worker or the node that last had that home.
    """

    notes: list[str]  # on how the input was taken
    max_results: int | None
    ties: int

    def kernels(self) -> "Sequence[Part]":
        """The parts of its algorithms' `warm_up.py` that it needs, the slowest to compile first."""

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
