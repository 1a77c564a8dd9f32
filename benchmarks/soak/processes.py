"""What runs in the processes that are killed. Drivers are forked from one that has all loaded."""

import contextlib
import ctypes
import gc
import importlib
import json
import multiprocessing
import os
import pkgutil
import sys
from collections.abc import Callable
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any

from benchmarks.soak.fuses import Fuse, Moments
from graphlode.cluster.workers import Recipe
from graphlode.jobs import JOBS
from graphlode.kernels import cache, parts

# So that a small run does all that a large one does: many slices, checkpoints and files.
HASTY = {
    "cluster.pace": {"SHORTEST_SLICE": 0.005, "LONGEST_SLICE": 0.005},
    "cluster.engine": {"TICK": 0.01},
    "jobs.machinery.recorder": {"CHECKPOINT_SECONDS": 0.02, "CHECKPOINT_SHARE": 0.5},
    "jobs.machinery.result_files": {"SMALLEST_FILE_BYTES": 4000},
    "mining.communities.network_search": {"AT_A_TIME": 4000},
}
# And indexes in files. Undisturbed runs have these too, since they follow from an input's size.
AS_IF_LARGE = {
    "jobs.rules.logs": {"SMALL_ROWS": 0},
    "jobs.rules.index": {"IN_MEMORY_BYTES": 0},
    "jobs.rules.shelving": {"MOST_ROWS_IN_MEMORY": 0},
    "mining.rules.pieces": {"PIECE_ROWS": 500},
    "mining.findings.census": {"MANY_LINKS": 0},
    "storage.indexes": {"SPARE_BYTES": 0},
    "storage.spill": {"_SPARE_BYTES": 0},
    "storage.mapped_tables": {"WORTH_SHARING_ROWS": 0},
}
_NOT_TO_FORK = ".authors.network", "__main__", ".ray_", ".relays", ".crew", ".actor"


def warm_up() -> None:
    import graphlode.cli

    graphlode.cli._travel_light()
    for module in pkgutil.walk_packages(graphlode.__path__, "graphlode."):
        if not any(part in module.name for part in _NOT_TO_FORK):
            importlib.import_module(module.name)
    for name in {name for job in JOBS.values() for name in job.algorithms}:
        parts.load(pkgutil.resolve_name(f"graphlode.mining.{name}.warm_up:PARTS"), lambda: None)
    cache.warm_up = lambda *_, **__: None
    gc.freeze()


def fork(work: Callable[[], object], folder: Path, cluster: Any = None) -> BaseProcess:
    """It works in that folder, and on the cluster's head. What it prints goes to `log`."""

    def run() -> None:
        os.chdir(folder)
        for number in (1, 2):
            os.dup2(os.open("log", os.O_WRONLY | os.O_CREAT | os.O_APPEND), number)
        os.environ["GRAPHLODE_CACHE"] = str(folder / "cache")  # for a bucket's files
        if cluster:
            os.environ.update(cluster.environment)
            if ctypes.CDLL(None).setns(os.open(cluster.space("head"), os.O_RDONLY), 0):
                raise OSError("the head's network cannot be entered")
        work()

    (process := multiprocessing.get_context("fork").Process(target=run, daemon=True)).start()
    return process


def shrink(is_split: bool, is_hasty: bool = True) -> None:
    for module, values in (AS_IF_LARGE | HASTY if is_hasty else AS_IF_LARGE).items():
        for name, value in values.items():
            owner = importlib.import_module(f"graphlode.{module}")
            assert hasattr(owner, name)
            setattr(owner, name, value)
    if is_split and is_hasty:
        from graphlode.jobs.rules import index

        cut = index.cut
        index.cut = lambda unit, sizes, most: cut(unit, sizes, sizes.sum() // 4)


def command(*words: str) -> int:
    from graphlode import cli

    sys.argv[1:] = words
    try:
        cli.main()
    except SystemExit as end:
        return int(end.code or 0)
    return 0


def drive(words: list[str], running: list[str], store: str, fuse: Fuse | None) -> None:
    """As a user would: resume the run if there is one, and else give the command again."""
    from graphlode.storage.errors import InputError
    from graphlode.storage.store import Store

    with contextlib.suppress(InputError):
        words = ["resume"] if Store(store).manifests() else words
    moments = Moments(Path("notes"), *filter(None, [fuse]))
    with moments.span("any"):
        status = command(*words, *running, "--store", store, "--json")
    Path("moments.json").write_text(json.dumps([moments.counts, moments.seconds]))
    sys.exit(status)


def with_doomed_actors(is_split: bool) -> None:
    """For a driver. Each of its actors takes one of the fuses in the folder `fuses`."""
    from graphlode.cluster import suspects
    from graphlode.jobs.machinery import attempt

    def recipe(*arguments: Any, usual: Callable[..., Recipe] = attempt.search_recipe) -> Recipe:
        about = {"usual": tuple(usual(*arguments)), "folder": str(Path.cwd()), "is_split": is_split}
        return Recipe(f"{__name__}:open_search", about)

    attempt.search_recipe = recipe
    suspects._TRIALS = tuple(t._replace(slices=min(t.slices, 5)) for t in suspects._TRIALS)


def open_search(usual: tuple, folder: str, is_split: bool) -> Any:
    shrink(is_split)
    for file in sorted(Path(folder, "fuses").glob("*.json")):
        with contextlib.suppress(FileNotFoundError):  # another was quicker
            fuses = json.loads(file.rename(file.with_suffix(".taken")).read_text())
            Moments(Path(folder, "notes"), *(Fuse(*each) for each in fuses))
            break
    return Recipe(*usual).build()


def lose_an_item() -> None:
    """The planted fault: a checkpoint leaves out the item that is to be searched next."""
    from graphlode.cluster.scheduler import Scheduler

    def faulty(scheduler: Scheduler, usual: Callable[..., Any] = Scheduler.checkpoint) -> Any:
        state = usual(scheduler)
        return state._replace(items=state.items[:-1] or state.items)

    Scheduler.checkpoint = faulty
