"""The Python API: a function for each job, and the `Run` that they return.

A *table* is one of Polars, pandas, Arrow or DuckDB.
"""

import inspect
import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import polars as pl

from graphlode.jobs import JOBS
from graphlode.jobs.machinery.runner import resume_run, run_jobs
from graphlode.storage import catalog
from graphlode.storage.errors import InputError
from graphlode.storage.store import Manifest, Store
from graphlode.terminal import Terminal

if TYPE_CHECKING:
    import networkx as nx

Function = TypeVar("Function", bound=Callable[..., "Run"])


class Run:
    """A stored run. Its tables are Polars frames, and they and its headline figures are attributes:
    `run.rules`, `run.cluster_members`, `run.cost`. Where the two share a name the table wins.
    """

    def __init__(self, store: Store, manifest: Manifest) -> None:
        self._store, self._manifest = store, manifest
        self.run_id: str = manifest.run_id
        self.status: str = manifest.status

    @property
    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        return self._manifest.summary()

    @property
    def tables(self) -> list[str]:
        return list(self._manifest.files)

    def table(self, name: str) -> pl.DataFrame:
        if name not in self.tables:
            raise InputError(f"this run has no table {name!r}, only {', '.join(self.tables)}")
        return pl.DataFrame(self._store.read_table(self._manifest, name))

    def sql(self, query: str) -> pl.DataFrame:
        """Answer a DuckDB query over this run's tables alone."""
        return pl.DataFrame(catalog.query(self._store, query, self._manifest))

    def resume(self, **options: Any) -> "Run":
        """Go on with a run that stopped, failed or died, and return it as it ends.

        It takes new `time_limit`, `max_rules`, `ray` and `workers`, and `quiet`.
        """
        with Terminal(quiet=bool(options.get("quiet"))) as terminal:
            manifest, _ = resume_run(self._store, self.run_id, options, terminal)
            terminal.conclude(manifest)
        return _unless_interrupted(self._store, manifest)

    def pattern(self, name: str | int) -> "nx.MultiDiGraph":
        """A rule, an anomaly or a discriminative pattern as a graph, by its id.

        The graph and its elements have the columns of their tables as attributes. An undirected
        edge appears once, with `directed=False`. In a notebook it draws itself.
        """
        from graphlode.report.pattern_graph import PatternGraph

        noun, plural = ("anomaly", "anomalies") if str(name)[:1] == "a" else ("rule", "rules")
        if not isinstance(name, str):
            noun, plural = "pattern", "patterns"
        key = f"{noun}_id"
        whole, vertices, edges = (
            self.table(table).filter(pl.col(key) == name).drop("run_id", key).to_dicts()
            for table in (plural, f"{noun}_vertices", f"{noun}_edges")
        )
        if not whole:
            raise InputError(f"this run has no {noun} {name!r}")
        graph = PatternGraph(**{key: name}, **whole[0])
        graph.add_nodes_from((row.pop("vertex"), row) for row in vertices)
        graph.add_edges_from((row.pop("src"), row.pop("dst"), row) for row in edges)
        return graph

    def report(
        self, path: "str | os.PathLike[str] | None" = None, *, top: int | None = None
    ) -> Path:
        """Write the run as one HTML page, with its `top` rules or anomalies. Return its path."""
        from graphlode.report import write_report

        return write_report(self._store, self._manifest, path, top)

    def export(
        self, path: "str | os.PathLike[str] | None" = None, *, format: str | None = None
    ) -> Path:
        """Write the results as csv, parquet, xlsx, graphml or pace; by default, as `path` ends."""
        from graphlode.export import export_run

        return export_run(self._store, self._manifest, path, format)

    def _repr_html_(self) -> str:
        from graphlode.report import as_frame

        return as_frame(self._store, self._manifest)

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("_"):
            if name in self.tables:
                return self.table(name)
            if name in self.summary:
                return self.summary[name]
        raise AttributeError(f"this run has no table or figure {name!r}")

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self.tables, *self.summary})

    def __repr__(self) -> str:
        return f"<Run {self.run_id} {self.status}: {self._manifest.headline}>"


def _with_options_of(job: str) -> Callable[[Function], Function]:
    """Show a job's options in the function's signature and docstring."""

    def describe(function: Function) -> Function:
        options, empty = JOBS[job].options, inspect.Parameter.empty
        keywords = [
            inspect.Parameter(
                o.name, inspect.Parameter.KEYWORD_ONLY, default=empty if o.required else o.default
            )
            for o in options
        ]
        signature = inspect.signature(function)
        parameters = [signature.parameters["source"], *keywords]
        function.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        listed = "\n".join(f"{option.name}: {option.help}" for option in options)
        function.__doc__ = f"{inspect.getdoc(function)}\n\n{listed}"
        return function

    return describe


@_with_options_of("rules")
def mine_rules(source: Any, **options: Any) -> Run:
    """Find the rules by which a graph changes. With no threshold, only those that beat chance.

    `source` is a path; a table of timed edges or of changes; a NetworkX
    graph whose edges have a `time`; or a list of NetworkX graphs, one a step, from step 0.
    Ctrl-C stores what was found and then raises; `open_run()` gets it back.
    """
    return _run("rules", source, options)


@_with_options_of("discriminate")
def discriminate(source: Any, **options: Any) -> Run:
    """Find small patterns that come before one class of events and not the other.

    `source` is a timed edge list: a path, a table, or a NetworkX graph
    whose edges have a `time`. `events` is a path or a table.
    """
    return _run("discriminate", source, options)


@_with_options_of("cluster-edit")
def cluster_edit(source: Any, **options: Any) -> Run:
    """Find the cheapest edges to add and delete so that only separate cliques remain.

    `source` is a path; a table of pairs, documents or features; or a
    NetworkX graph, whose `weight` attributes count if it has any.
    Ctrl-C stores the best clustering so far and then raises; `open_run()` gets it back.
    """
    return _run("cluster-edit", source, options)


@_with_options_of("communities")
def communities(source: Any, **options: Any) -> Run:
    """Find who belongs together at each step, and when that changes.

    `source` is a path or a table: of `vertex`, `group` and `time`, or of timed edges.
    """
    return _run("communities", source, options)


@_with_options_of("repartition")
def repartition(source: Any, **options: Any) -> Run:
    """Replay requests between processes, and move those that talk much onto one server.

    `source` is a timed edge list, with a row for each request.
    """
    return _run("repartition", source, options)


@_with_options_of("dominate")
def dominate(source: Any, **options: Any) -> Run:
    """Replay a changing graph, and keep a few vertices such that every other is next to one.

    `source` is a change log, a list of NetworkX graphs, or timed edges with a `window`.
    """
    return _run("dominate", source, options)


@_with_options_of("facilities")
def facilities(source: Any, **options: Any) -> Run:
    """Replay points that come and go, and keep good centres among them with few changes.

    `source` is a path or a table with columns of numbers, and perhaps `id`, `change` and `time`.
    """
    return _run("facilities", source, options)


@_with_options_of("orient")
def orient(source: Any, **options: Any) -> Run:
    """Direct each trail so that every vertex reaches every other, or find why that is impossible.

    `source` is a path or a table of `src`, `dst`, `trail` and perhaps `directed`.
    """
    return _run("orient", source, options)


def open_run(run: str = "latest", *, store: "str | os.PathLike[str] | None" = None) -> Run:
    """A run from a store, by its id; or the last one started."""
    opened = Store(store)
    return Run(opened, opened.find(run))


def sql(query: str, *, store: "str | os.PathLike[str] | None" = None) -> pl.DataFrame:
    """Answer a DuckDB query over all the runs in a store."""
    return pl.DataFrame(catalog.query(Store(store), query))


def _run(job: str, source: Any, options: dict[str, Any]) -> Run:
    with Terminal(quiet=bool(options.get("quiet"))) as terminal:
        ((store, manifest),) = run_jobs(JOBS[job], source, [options], terminal)
        terminal.conclude(manifest)
    return _unless_interrupted(store, manifest)


def _unless_interrupted(store: Store, manifest: Manifest) -> Run:
    if manifest.stop_reason == "interrupt":
        raise KeyboardInterrupt
    return Run(store, manifest)
