"""The commands that read a store."""

import click

from graphlode.commands.conventions import FORMAT, RUN, flags, write
from graphlode.jobs.machinery.export import export_formats, export_run
from graphlode.jobs.machinery.job_options import STORE
from graphlode.jobs.machinery.options import Option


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


TOP = Option("top", int, "How many entries each list shows.", 300, "N", least=1)


@click.command(params=[RUN, *flags([STORE, TOP])])
@click.option("--output", "-o", metavar="FILE", help="[default: graphlode-RUN.html]")
@click.option("--open", "show", is_flag=True, help="Open it in a browser.")
def report(run: str, store: str | None, top: int, output: str | None, show: bool) -> None:
    """Draw a run as one HTML page, and print its path. RUN is an id, or latest."""
    from graphlode.jobs.machinery.report import write_report
    from graphlode.storage.store import Store

    opened = Store(store)
    path = write_report(opened, opened.find(run), output, TOP.check(top))
    click.echo(path)
    click.echo(f"Open {path.absolute().as_uri()}", err=True)
    if show:
        import webbrowser

        webbrowser.open(path.absolute().as_uri())


@click.command(params=[RUN, *flags([STORE])])
@click.option("--output", "-o", metavar="PATH", help="[default: graphlode-RUN, with an ending]")
@click.option(
    "--format",
    "form",
    type=click.Choice(export_formats()),
    help="csv and parquet make a folder, with a file a table. [default: as --output ends, or csv]",
)
def export(run: str, store: str | None, output: str | None, form: str | None) -> None:
    """Write a run's results for other programs, and print their path."""
    from graphlode.jobs.machinery.terminal import Terminal
    from graphlode.storage.store import Store

    opened = Store(store)
    with Terminal() as terminal:
        terminal.phase("Exporting")
        manifest = opened.find(run)
        if manifest.status != "complete":
            terminal.say(f"The run is {manifest.status}, so its results are not whole.", "yellow")
        path = export_run(opened, manifest, output, form)
    click.echo(path)
