"""Following, checking and stopping what was submitted to a cluster."""

import json
import shlex
from typing import TYPE_CHECKING, Any

import click

from graphlode.commands.conventions import BAD_INPUT, FAILED, INTERRUPTED, JSON
from graphlode.storage.errors import InputError

if TYPE_CHECKING:
    from graphlode.cluster.submission import JobServer, Submission

_ADDRESS = click.Option(["--address"], metavar="URL", required=True, help="The Ray Jobs address.")
_STATUS = {"pending": "running", "succeeded": "ended"}  # whether complete, only its log says


@click.command(params=[click.Argument(["submission"], required=False), _ADDRESS, JSON])
@click.option("--follow", is_flag=True, help="Show its progress until it ends.")
def status(submission: str | None, address: str, follow: bool, as_json: bool) -> int:
    """Check a submitted job, by its id or as latest; or list them all."""
    from graphlode.jobs.machinery.shipping import connect

    server = connect(address)
    if submission is None and not follow:
        _list(server, as_json)
        return 0
    found = _find(server, submission or "latest")
    if follow:
        return attend(server, found.submission_id, False, as_json, False)
    _conclude(found, server.log(found.submission_id), as_json, repeat=3)
    return 0


@click.command(params=[click.Argument(["submission"]), _ADDRESS, JSON])
def stop(submission: str, address: str, as_json: bool) -> None:
    """Stop a submitted job. Its run keeps what it found, and can be resumed."""
    from graphlode.jobs.machinery.shipping import connect
    from graphlode.jobs.machinery.terminal import Terminal

    server = connect(address)
    log: list[str] = []
    name = _find(server, submission).submission_id
    with Terminal() as terminal:
        terminal.phase("Stopping")
        server.stop(name)
        ended = server.follow(name, log.append)
    _conclude(ended, log, as_json, repeat=3)


def attend(server: "JobServer", name: str, detach: bool, as_json: bool, quiet: bool) -> int:
    """Follow a submission to its end, or say how to."""
    from graphlode.jobs.machinery.terminal import Terminal

    where, log = f"{name} --address {shlex.quote(server.address)}", []
    advice = f"To follow it: graphlode status {where} --follow\nTo stop it: graphlode stop {where}"
    with Terminal(quiet) as terminal:

        def show(line: str) -> None:
            log.append(line)
            if line.startswith("Searching on"):
                terminal.progress(line)
            elif _is_for_people(line):
                terminal.say(line)

        if detach:
            terminal.say(f"Submitted as {name}.\n{advice}")
            click.echo(
                json.dumps({"submission_id": name, "status": "running"}) if as_json else name
            )
            return 0
        terminal.say(f"Following {name}. Ctrl-C leaves it running.")
        terminal.phase("Waiting for the cluster")
        try:
            ended = server.follow(name, show)
        except (KeyboardInterrupt, ConnectionError):
            terminal.say(f"The job goes on.\n{advice}")
            raise
    _conclude(ended, log, as_json, repeat=int(quiet and ended.state == "failed"))
    if ended.state == "stopped":
        return INTERRUPTED
    return (
        0 if ended.state == "succeeded" else BAD_INPUT if ended.exit_code == BAD_INPUT else FAILED
    )


def print_runs(runs: list[dict[str, Any]]) -> None:
    """A row for each run, with the options that differ between them and its figures."""
    import pyarrow as pa

    from graphlode.jobs.machinery.terminal import print_table

    options = [run.get("options", {}) for run in runs]
    varied = [key for key in options[0] if len({str(each[key]) for each in options}) > 1]
    hidden = ("job", "stop_reason", "seconds", "options", "nodes", "actors")
    rows = [
        {"--" * (key in run) + key: chosen[key] for key in varied}
        | {k: v for k, v in run.items() if k not in hidden}
        for run, chosen in zip(runs, options, strict=True)
    ]
    keys = dict.fromkeys(key for row in rows for key in row)
    print_table(pa.table({key: [row.get(key) for row in rows] for key in keys}))


def _conclude(submission: "Submission", log: list[str], as_json: bool, repeat: int) -> None:
    """`repeat` is how many of the log's last lines have not been shown yet, and should be."""
    from graphlode.jobs.machinery.terminal import printable

    results = [json.loads(line) for line in log if line.startswith(('{"status"', '{"run_id"'))]
    result = {"submission_id": submission.submission_id, "status": _status(submission)}
    said = list(filter(_is_for_people, log))
    if submission.state == "failed" and not any(line.startswith("Error:") for line in said):
        said, repeat = [submission.message], 1
    for line in said[-repeat:] if repeat else ():
        click.echo(printable(line), err=True)
    if results and submission.state == "succeeded":
        result["status"] = results[-1]["status"]  # a run that a limit stopped exits with 0
    if as_json:
        click.echo(json.dumps((results[-1] if results else {}) | result))
    elif results:
        print_runs(results[-1].get("runs", results[-1:]))
    else:
        click.echo(f"{submission.submission_id}: {result['status']}")


def _is_for_people(line: str) -> bool:
    """Not the result, nor Ray's own preamble."""
    return not line.startswith(("{", "Running entrypoint")) and "job_manager.py" not in line


def _status(submission: "Submission") -> str:
    return _STATUS.get(submission.state, submission.state)


def _list(server: "JobServer", as_json: bool) -> None:
    import pyarrow as pa

    from graphlode.jobs.machinery.terminal import print_table

    rows = [
        {"submission_id": each.submission_id, "status": _status(each), "job": each.about}
        | {"submitted_at": f"{each.submitted_at:%Y-%m-%d %H:%M:%S}"}
        for each in server.submissions()
    ]
    if as_json:
        click.echo(json.dumps({"submissions": rows}))
    elif rows:
        print_table(pa.Table.from_pylist(rows))
    else:
        click.echo(f"Nothing has been submitted to {server.address}.", err=True)


def _find(server: "JobServer", name: str) -> "Submission":
    for each in reversed(server.submissions()):
        if name in ("latest", each.submission_id):
            return each
    raise InputError(f"{server.address} has no job {name!r}; `graphlode status` lists what it has")
