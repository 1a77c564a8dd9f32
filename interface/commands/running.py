"""The commands that search: one for each job, `resume` and `submit`."""

import contextlib
import json
import os
import shlex
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from graphlode.commands import remote
from graphlode.commands.conventions import INPUT, INTERRUPTED, JSON, RUN, flags
from graphlode.commands.guide import JobCommand
from graphlode.jobs import JOBS
from graphlode.jobs.machinery.job import Job
from graphlode.jobs.machinery.job_options import STORE, Running
from graphlode.jobs.machinery.options import Option
from graphlode.storage.errors import InputError, counted

if TYPE_CHECKING:
    from graphlode.jobs.machinery.terminal import Terminal
    from graphlode.storage.store import Manifest, Store

_REPORT = click.Option(["--report"], is_flag=True, help="Also draw the run as an HTML page.")
_ON_A_CLUSTER = [
    click.Option(
        ["--address"],
        metavar="URL",
        help="Run it on the cluster with this Ray Jobs address. [default: run it from here]",
    ),
    click.Option(["--detach"], is_flag=True, help="Return once the cluster has the job."),
]


def job_command(job: Job) -> click.Command:
    def run(source: str, as_json: bool, report: bool, **given: Any) -> int:
        options = job.options_class(**given)
        if options.workers == 1:
            os.environ.setdefault("POLARS_MAX_THREADS", "1")
        from graphlode.jobs.machinery.runner import run_jobs
        from graphlode.jobs.machinery.terminal import Terminal

        with Terminal(options.quiet) as terminal, _searching(as_json):
            ((store, manifest),) = run_jobs(job, source, [options], terminal)
        code = _show(store, manifest, terminal, as_json, options.store, report)
        if report:
            from graphlode.jobs.machinery.report import write_report

            click.echo(f"Open {write_report(store, manifest).absolute().as_uri()}", err=True)
        return code

    parameters = [INPUT, *flags(job.options), _REPORT, JSON]
    return JobCommand(job.name, callback=run, params=parameters, help=job.summary)


def _changeable() -> list[Option]:
    helps = {"time_limit": "Search this much longer. [default: what is left, or no limit]"}
    limits = {option.name: option for job in JOBS.values() for option in job.limits}
    options = [*limits.values(), *Running.declared]
    return [
        option._replace(
            default=False if option.name == "quiet" else None,
            help=helps.get(option.name, option.help.split(" [")[0] + " [default: as before]")
            if option.kind is not bool
            else option.help,
        )
        for option in options
        if option.may_change
    ]


@click.command(params=[RUN, *flags([STORE, *_changeable()]), *_ON_A_CLUSTER, JSON])
def resume(
    run: str, store: str | None, address: str | None, detach: bool, as_json: bool, **given: Any
) -> int:
    """Go on with a run that stopped, failed or died. RUN is an id, or latest."""
    from graphlode.jobs.machinery.terminal import Terminal

    _check_detach(address, detach)
    if address:
        from graphlode.jobs.machinery.shipping import cluster_store, submit_command

        words = ["resume", "--store", cluster_store(store or os.environ.get("GRAPHLODE_STORE"))]
        for option in _changeable():
            if option.name not in ("ray", "quiet") and given[option.name] is not None:
                words += [option.flag, str(option.check(given[option.name]))]
        with Terminal(given["quiet"]) as terminal:
            server, name = submit_command(address, [*words, run], f"resume {run}", terminal)
        return remote.attend(server, name, detach, as_json, bool(given["quiet"]))
    from graphlode.jobs.machinery.runner import resume_run
    from graphlode.storage.store import Store

    opened = Store(store)
    with Terminal(given["quiet"]) as terminal, _searching(as_json):
        manifest, was_open = resume_run(opened, run, given, terminal)
    if was_open:
        return _show(opened, manifest, terminal, as_json, store)
    terminal.say(f"Run {manifest.run_id} is complete already: {manifest.headline}.")
    if as_json:
        click.echo(json.dumps(manifest.summary()))
    return 0


_OVERRIDES = [option for option in Running.declared if option.name != "seed"]


@click.command(
    params=[click.Argument(["path"], metavar="JOB.toml"), *_ON_A_CLUSTER, *flags(_OVERRIDES), JSON]
)
def submit(path: str, address: str | None, detach: bool, as_json: bool, **overrides: Any) -> int:
    """Run a job file, on a cluster or here.

    The file has job = "rules", input = "calls.csv", and the job's options, such as
    min_support = 0.1. A list of values, as in min_support = [0.1, 0.2], makes a run for each.
    """
    from graphlode.jobs.machinery.job_file import read_job_file
    from graphlode.jobs.machinery.terminal import Terminal

    _check_detach(address, detach)
    job_file = read_job_file(path, overrides)
    quiet, store_name = bool(job_file.options.pop("quiet", False)), job_file.options.get("store")
    if address:
        from graphlode.jobs.machinery.shipping import submit_job

        with Terminal(quiet) as terminal:
            store_name = store_name or os.environ.get("GRAPHLODE_STORE")
            server, name = submit_job(address, job_file, store_name, terminal)
        return remote.attend(server, name, detach, as_json, quiet)
    from graphlode.jobs.machinery.attempt import RunFailed
    from graphlode.jobs.machinery.runner import run_jobs

    settings, runs = job_file.settings(), []
    varied = [key for key in settings[0] if len({str(each[key]) for each in settings}) > 1]
    try:
        with Terminal(quiet) as terminal, _searching(False):
            for _, manifest in run_jobs(job_file.job, job_file.input, job_file.runs(), terminal):
                runs.append(manifest)
                terminal.conclude(manifest)
                values = "".join(f", {key} = {manifest.options[key]}" for key in varied)
                terminal.say(
                    f"Stored as run {manifest.run_id} ({len(runs)} of {len(settings)}{values})."
                )
    except RunFailed as error:
        runs.append(error.manifest)
        raise
    finally:
        if as_json and runs:
            summaries = [run.summary() | {"options": run.options} for run in runs]
            click.echo(json.dumps({"status": _worst(runs, len(settings)), "runs": summaries}))
    if not as_json:
        remote.print_runs([run.summary() | {"options": run.options} for run in runs])
    is_interrupted = any(run.stop_reason == "interrupt" for run in runs)
    if is_interrupted and (left := len(settings) - len(runs)):
        terminal.say(f"{counted(left, 'run')} did not begin. See `graphlode runs`, and `resume`.")
    return INTERRUPTED if is_interrupted else 0


def _worst(runs: "list[Manifest]", planned: int) -> str:
    statuses = {run.status for run in runs} | ({"stopped"} if len(runs) < planned else set())
    return min(statuses, key=["failed", "stopped", "complete"].index)


def _check_detach(address: str | None, detach: bool) -> None:
    if detach and not address:
        raise InputError("--detach needs --address")


@contextlib.contextmanager
def _searching(as_json: bool) -> Iterator[None]:
    """Ray prints its notices to standard output, which is for the result, also of a failure."""
    from graphlode.jobs.machinery.attempt import RunFailed

    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    except RunFailed as error:
        if as_json:
            click.echo(json.dumps(error.manifest.summary()))
        raise


def _says_anything(column: Any) -> bool:
    return any(cell not in (None, "") for cell in column.to_pylist())


def _show(
    store: "Store",
    manifest: "Manifest",
    terminal: "Terminal",
    as_json: bool,
    named: str | None,
    is_drawn: bool = False,
) -> int:
    from graphlode.jobs.machinery.terminal import print_table
    from graphlode.storage.catalog import query

    terminal.conclude(manifest)
    job, where = JOBS[manifest.job], f" --store {shlex.quote(named)}" if named else ""
    table, preview = job.leading(manifest.files)
    if as_json:
        click.echo(json.dumps(manifest.summary()))
    elif (best := query(store, preview, manifest)).num_rows:
        print_table(best.select([name for name in best.column_names if _says_anything(best[name])]))
        more = f'graphlode sql{where} --run latest "FROM {table}"'
        terminal.say(f"Stored as run {manifest.run_id}.", "dim")
        pictures = "" if is_drawn else f"For pictures: graphlode report{where} latest\n"
        terminal.say(f"{pictures}For more: {more}", "dim")
    else:
        terminal.say(f"Stored as run {manifest.run_id}.", "dim")
    if manifest.status == "stopped":
        limits = (f" {option.flag} N" for option in job.limits if option.name != "memory")
        limit = "".join(limits) * (manifest.stop_reason == "result-limit")
        there = " --address URL" * ("RAY_JOB_CONFIG_JSON_ENV_VAR" in os.environ)
        terminal.say(f"To go on: graphlode resume{where}{there} {manifest.run_id}{limit}", "dim")
    return INTERRUPTED if manifest.stop_reason == "interrupt" else 0
