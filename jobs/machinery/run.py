"""What the Python functions return. `import graphlode` loads this, so libraries wait for a call."""

import os
import pkgutil
from pathlib import Path
from typing import TYPE_CHECKING, Any

from graphlode.jobs import JOBS
from graphlode.storage.errors import InputError

if TYPE_CHECKING:
    import networkx as nx
    import polars as pl

    from graphlode.storage.store import Manifest, Store


class Run:
    """A stored run. Its tables are Polars frames, and they and its headline figures are attributes:
    `run.rules`, `run.cluster_members`, `run.cost`. Where the two share a name the table wins.
    """

    def __init__(self, store: "Store", manifest: "Manifest") -> None:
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

    def table(self, name: str) -> "pl.DataFrame":
        import polars as pl

        if name not in self.tables:
            raise InputError(f"this run has no table {name!r}, only {', '.join(self.tables)}")
        return pl.DataFrame(self._store.read_table(self._manifest, name))

    def sql(self, query: str) -> "pl.DataFrame":
        """Answer a DuckDB query over this run's tables alone."""
        import polars as pl

        from graphlode.storage import catalog

        return pl.DataFrame(catalog.query(self._store, query, self._manifest))

    def resume(self, **options: Any) -> "Run":
        """Go on with a run that stopped, failed or died, and return it as it ends.

        It takes new `time_limit`, `max_rules`, `ray` and `workers`, and `quiet`.
        """
        from graphlode.jobs.machinery.runner import resume_run
        from graphlode.jobs.machinery.terminal import Terminal

        with Terminal(quiet=bool(options.get("quiet"))) as terminal:
            manifest, _ = resume_run(self._store, self.run_id, options, terminal)
            terminal.conclude(manifest)
        return unless_interrupted(self._store, manifest)

    def pattern(self, name: str | int) -> "nx.MultiDiGraph":
        """A rule, an anomaly or a discriminative pattern as a graph, by its id.

        The graph and its elements have the columns of their tables as attributes. An undirected
        edge appears once, with `directed=False`. In a notebook it draws itself.
        """
        job = JOBS.get(self._manifest.job)
        if not job or not job.pattern:
            raise InputError(f"a run of {self._manifest.job} has no patterns")
        return pkgutil.resolve_name(job.pattern)(self, name)

    def report(
        self, path: "str | os.PathLike[str] | None" = None, *, top: int | None = None
    ) -> Path:
        """Write the run as one HTML page, with its `top` rules or anomalies. Return its path."""
        from graphlode.jobs.machinery.report import write_report

        return write_report(self._store, self._manifest, path, top)

    def export(
        self, path: "str | os.PathLike[str] | None" = None, *, format: str | None = None
    ) -> Path:
        """Write the results as csv, parquet, xlsx, graphml or pace; by default, as `path` ends."""
        from graphlode.jobs.machinery.export import export_run

        return export_run(self._store, self._manifest, path, format)

    def _repr_html_(self) -> str:
        from graphlode.jobs.machinery.report import as_frame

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


def unless_interrupted(store: "Store", manifest: "Manifest") -> Run:
    if manifest.stop_reason == "interrupt":
        raise KeyboardInterrupt
    return Run(store, manifest)
