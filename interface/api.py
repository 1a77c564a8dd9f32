"""The Python functions that read a store. Those that run a job are in its folder."""

import os
from typing import TYPE_CHECKING

from graphlode.jobs.machinery.run import Run

if TYPE_CHECKING:
    import polars as pl


def open_run(run: str = "latest", *, store: "str | os.PathLike[str] | None" = None) -> Run:
    """A run from a store, by its id; or the last one started."""
    from graphlode.storage.store import Store

    opened = Store(store)
    return Run(opened, opened.find(run))


def sql(query: str, *, store: "str | os.PathLike[str] | None" = None) -> "pl.DataFrame":
    """Answer a DuckDB query over all the runs in a store."""
    import polars as pl

    from graphlode.storage import catalog
    from graphlode.storage.store import Store

    return pl.DataFrame(catalog.query(Store(store), query))
