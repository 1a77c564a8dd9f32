"""The `import` command."""

import json
import time
from typing import Any

import click

from graphlode.commands.conventions import INPUT, JSON, flags
from graphlode.jobs.machinery.job_options import Budgeted, Storing
from graphlode.jobs.machinery.options import declare
from graphlode.jobs.machinery.reading_options import GraphReading, Steps


@declare
class ImportOptions(Storing, Budgeted, Steps, GraphReading):
    pass


@click.command("import", params=[INPUT, *flags(ImportOptions.declared), JSON])
def import_(source: str, as_json: bool, **given: Any) -> None:
    """Say how a file is read, and which jobs fit it."""
    from graphlode.jobs.machinery.importing import (
        describe_input,
        next_command,
        other_commands,
        other_jobs,
        read_input,
    )
    from graphlode.jobs.machinery.terminal import Terminal, print_table, printable
    from graphlode.storage.preview import first_rows
    from graphlode.storage.step_count import count_steps
    from graphlode.storage.steps import suggest_step
    from graphlode.storage.store import Store

    options = ImportOptions(**given)
    with Terminal() as terminal:
        terminal.phase("Reading")
        began = time.perf_counter()
        name, snapshot_name, snapshot = read_input(
            Store(options.store), source, vars(options), None
        )
        seconds = time.perf_counter() - began
    step = None if options.step else suggest_step(snapshot)
    if snapshot.kind in ("changes", "timed-edges") and not step:
        cutting = options.step, bool(options.keep_edges)
        snapshot.facts["steps"] = count_steps(snapshot, *cutting, options.budget())
    if as_json:
        about = {"snapshot": snapshot_name, "notes": snapshot.notes, "seconds": seconds}
        about["doubts"] = snapshot.doubts
        about |= {"suggested_step": step} if step else {}
        click.echo(json.dumps(about | snapshot.facts))
        return
    click.echo(printable("\n".join([describe_input(name, snapshot), *snapshot.notes, ""])))
    print_table(first_rows(snapshot).to_arrow())
    if snapshot.doubts:
        click.echo("\nCheck these rows and the notes above before you run a job.")
    else:
        click.echo()
        others = other_commands(source, snapshot, vars(options))
        click.echo("It also suits:\n" * bool(others), nl=False)
        for job, command in zip(other_jobs(snapshot), others, strict=True):
            click.echo(printable(f"  {job.summary}\n      {command}"))
        click.echo(printable(f"Try: {next_command(source, snapshot, vars(options))}"))
