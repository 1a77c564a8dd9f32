"""The `compile` command."""

import pkgutil
import time

import click

from graphlode.jobs import JOBS


@click.command("compile")
@click.argument("jobs", metavar="[JOB]...", nargs=-1, type=click.Choice(list(JOBS)))
def compile_(jobs: tuple[str, ...]) -> None:
    """Compile every job, or those named, so that no first run has to.

    The code suits this machine's processor. It is kept in $GRAPHLODE_CACHE, or ~/.cache/graphlode.
    """
    from graphlode.cluster.allowance import usable_cpus
    from graphlode.jobs.machinery.terminal import Terminal
    from graphlode.kernels import cache, parts
    from graphlode.storage.scanning.warm_up import exercise as reading

    began = time.perf_counter()
    if not cache.outlives_this_process(reading):
        raise OSError("the cache cannot be written; set GRAPHLODE_CACHE to a folder that can")
    algorithms = dict.fromkeys(name for job in jobs or JOBS for name in JOBS[job].algorithms)
    lists = [pkgutil.resolve_name(f"graphlode.mining.{name}.warm_up:PARTS") for name in algorithms]
    wanted = [*(part for each in lists for part in each), reading]
    compiled: list[bool] = []
    with Terminal() as terminal:
        terminal.phase("Compiling")
        parts.load(wanted, lambda: compiled.append(True), usable_cpus())
    how = f"Compiled in {time.perf_counter() - began:.0f} s" if compiled else "Compiled already"
    click.echo(f"{how}: {', '.join(dict.fromkeys(jobs or JOBS))}.")
