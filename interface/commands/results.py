"""The commands that read a store."""

import click

from graphlode.commands.conventions import FORMAT, flags, write
from graphlode.jobs.options import STORE


@click.command(params=[*flags([STORE]), FORMAT])
@click.argument("query")
@click.option("--run", metavar="RUN", help="See only this run: an id, or latest. [default: all]")
def sql(query: str, run: str | None, store: str | None, form: str) -> None:
    """Ask DuckDB about the stored results."""
    from graphlode.storage import catalog
    from graphlode.storage.store import Store

    opened = Store(store)
    write(catalog.query(opened, query, opened.find(run) if run else None), form)


@click.command(params=[*flags([STORE]), FORMAT])
def runs(store: str | None, form: str) -> None:
    """List the stored runs, the latest last."""
    from graphlode.storage import catalog
    from graphlode.storage.store import Store

    listing = "SELECT run_id, job, status, input, round(seconds, 1) AS seconds, result FROM runs"
    write(catalog.query(Store(store), listing + " ORDER BY started_at"), form)
