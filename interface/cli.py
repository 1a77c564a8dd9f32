"""The command line. It turns errors into messages and exit codes."""

import atexit
import gc
import io
import os
import signal
import sys
import warnings
from typing import Any

import click

from graphlode.cluster.lean import do_without_pandas
from graphlode.commands import compiling, importing, remote, results, running, verifying
from graphlode.commands.conventions import BAD_INPUT, FAILED, INTERRUPTED, flags
from graphlode.commands.guide import ByQuestion
from graphlode.jobs import JOBS
from graphlode.jobs.machinery.job_options import STORE
from graphlode.jobs.machinery.version import VERSION
from graphlode.storage.errors import InputError, RunLeftOut


def main() -> None:
    _travel_light()
    _warn_plainly()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for a terminal that has no arrows
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        sys.exit(cli.main(prog_name="graphlode", standalone_mode=False))
    except click.ClickException as error:
        error.show()
        sys.exit(error.exit_code)
    except (click.Abort, KeyboardInterrupt):
        sys.exit(INTERRUPTED)
    except (InputError, OSError, MemoryError) as error:
        from graphlode.jobs.machinery.terminal import printable

        click.echo(f"Error: {printable(str(error)) or 'out of memory'}", err=True)
        sys.exit(BAD_INPUT if isinstance(error, InputError) else FAILED)


def _warn_plainly() -> None:
    """Ours are for the user, who needs no line of source with them."""
    usual = warnings.showwarning

    def show(message: Warning | str, *details: Any, **more: Any) -> None:
        if not isinstance(message, RunLeftOut):
            return usual(message, *details, **more)
        from graphlode.jobs.machinery.terminal import printable

        click.echo(printable(str(message)), err=True)

    warnings.showwarning = show


def _travel_light() -> None:
    """Settings for the whole process, which the Python API must leave to its caller."""
    # The search is the only thing here that gains from more cores, and it gets them from Ray.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")  # its own holds on to 60 MB
    do_without_pandas()
    # Libraries make a million objects as they load. Looking through them, then or at exit, is slow.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


@click.group(
    cls=ByQuestion,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(VERSION, prog_name="graphlode")
def cli() -> None:
    """Mine graphs that change over time, and cluster graphs exactly.

    Try `graphlode demo`. With a file of your own, start with `graphlode import FILE`.
    """


@cli.command(params=flags([STORE]))
def demo(store: str | None) -> None:
    """See rules and clustering at work, ending in SQL."""
    from graphlode.demo import run_demo

    run_demo(store)


for _command in (
    *map(running.job_command, JOBS.values()),
    *(importing.import_, results.report, results.sql, results.export, results.runs),
    verifying.verify,
    *(running.resume, running.submit, remote.status, remote.stop, compiling.compile_),
):
    cli.add_command(_command)
