"""Takes a job from its input, or a run from its checkpoint, to a result in the database."""

import contextlib
import functools
import os
import pkgutil
import threading
import time
from collections.abc import Generator, Iterator, Sequence
from typing import Any

from graphlode.cluster.pool import Pool
from graphlode.jobs import JOBS
from graphlode.jobs.machinery.attempt import Attempt
from graphlode.jobs.machinery.importing import describe_input
from graphlode.jobs.machinery.job import Display, Job
from graphlode.jobs.machinery.job_options import JobOptions
from graphlode.jobs.machinery.on_nodes import check_cluster
from graphlode.jobs.machinery.recorder import read_checkpoint
from graphlode.jobs.machinery.side_by_side import Runner, side_by_side
from graphlode.jobs.machinery.sweep import Sweep
from graphlode.storage import database
from graphlode.storage.errors import InputError, StoreError
from graphlode.storage.importing import checked_snapshot
from graphlode.storage.lease import Lease
from graphlode.storage.location import refuse_secrets
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.store import NOT_BEGUN, Manifest, Store

_PREPARING = threading.Lock()  # so that runs side by side parse their input once


def run_jobs(
    job: Job, source: Any, settings: list[JobOptions], display: Display
) -> Iterator[tuple[Store, Manifest]]:
    """A run for each setting of the options, all on the same workers. An interrupt ends them."""
    sweep, is_wide = Sweep(job, source, settings), job.is_sequential and len(settings) > 1
    with _pool(settings[0], display, job.is_sequential and not is_wide) as pool:
        if is_wide and pool.must_be_checked:
            display.phase("Checking the cluster")
            check_cluster(pool, sweep.store)
        run, numbers = functools.partial(_run, sweep), range(len(settings))
        runs = (side_by_side if is_wide else _in_turn)(run, numbers, pool, display)
        with contextlib.closing(runs):
            for manifest in filter(None, runs):
                _merge(sweep.store, display)
                _afterwards(job, sweep.store, manifest, display)
                yield sweep.store, manifest


def _in_turn(
    run: Runner, numbers: Sequence[int], pool: Pool, display: Display
) -> Generator[Manifest | None, None, None]:
    for number in numbers:
        yield (manifest := run(number, pool, display))
        if manifest and manifest.stop_reason == "interrupt":
            return


def resume_run(
    store: Store, run: str, given: dict[str, Any], display: Display
) -> tuple[Manifest, bool]:
    """The run as it ends, and whether there was anything left to do."""
    manifest = store.find(run)
    if was_open := manifest.status != "complete":
        with _leased(store, manifest.run_id) as lease:
            manifest = store.manifest(manifest.run_id)  # now that nobody else can change it
            if was_open := manifest.status != "complete":
                manifest = _resume(store, manifest, given, lease, display)
    _merge(store, display)
    if manifest.job in JOBS:  # also for a complete run, whose driver may have died just then
        _afterwards(JOBS[manifest.job], store, manifest, display)
    return manifest, was_open


def _run(sweep: Sweep, number: int, pool: Pool, display: Display) -> Manifest | None:
    """None if another process has taken the run up."""
    with _PREPARING:
        began = time.perf_counter()
        display.phase("Reading")
        try:
            manifest, snapshot = sweep.read(number)
            attempt = Attempt(sweep.job, sweep.store, manifest, display, began)
            attempt.prepare(snapshot, _introduction(snapshot), pool)
        except InputError:
            sweep.forget(number)
            raise
        sweep.record()
    if not sweep.has_begun(number):
        with _leased(sweep.store, manifest.run_id) as lease:
            if not sweep.has_begun(number):  # now that nobody else can begin it
                return attempt.search(pool, lease, None, sweep.settings[number].time_limit)
    display.say(f"Run {manifest.run_id} was resumed elsewhere, and is left out here.")
    return None


def _introduction(snapshot: Snapshot) -> list[str]:
    return [describe_input(snapshot.input, snapshot), *snapshot.notes]


def _resume(
    store: Store, manifest: Manifest, given: dict[str, Any], lease: Lease, display: Display
) -> Manifest:
    began = time.perf_counter()
    if manifest.job not in JOBS:
        raise StoreError(
            f"run {manifest.run_id} is of {manifest.job!r}; it needs a newer graphlode"
        )
    job = JOBS[manifest.job]
    changes = {name: value for name, value in given.items() if value is not None}
    changeable = {option.name: option for option in job.options if option.may_change}
    if unknown := changes.keys() - changeable.keys():
        flags = ", ".join(option.flag for option in changeable.values() if option.name != "quiet")
        flag = "--" + min(unknown).replace("_", "-")
        raise InputError(f"a run of {job.name} resumes with new {flags}, and not with {flag}")
    changes = {name: changeable[name].check(value) for name, value in changes.items()}
    options = job.options_class.restored(manifest.options)
    time_limit = changes.pop("time_limit", _time_left(manifest, options.time_limit))
    searched = manifest.seconds.get("search", 0.0)
    options.time_limit = None if time_limit is None else round(searched + time_limit, 3)
    if options.ray == "auto":  # the cluster that it was on, wherever that was
        options.ray = None
    vars(options).update(changes)
    manifest.options = options.as_stored()

    display.phase("Reading")
    start = read_checkpoint(store, manifest)
    snapshot = checked_snapshot(store, manifest.snapshot)
    snapshot.input = manifest.input
    manifest.attempt += 1
    attempt = Attempt(job, store, manifest, display, began)
    where = f"after {searched:.1f} s of search" if start else "from its start"
    display.say(f"Resuming run {manifest.run_id} {where}.")
    introduction = _introduction(snapshot) if manifest.stop_reason == NOT_BEGUN else []
    with _pool(options, display, job.is_sequential) as pool:
        attempt.prepare(snapshot, introduction, pool)
        return attempt.search(pool, lease, start, time_limit)


def _time_left(manifest: Manifest, limit: float | None) -> float | None:
    """A limit that was not reached still holds. Resuming past one that was is to go on."""
    if limit is None or manifest.stop_reason == "time-limit":
        return None
    return max(0.0, limit - manifest.seconds.get("search", 0.0))


def _pool(options: JobOptions, display: Display, is_narrow: bool) -> Pool:
    ray = options.ray or os.environ.get("RAY_ADDRESS") or None
    refuse_secrets(ray if ray and "://" in ray else f"ray://{ray}", "the cluster")
    return Pool(ray, 1 if is_narrow else options.workers, display.say)


@contextlib.contextmanager
def _leased(store: Store, run_id: str) -> Iterator[Lease]:
    lease = Lease(store.runs / run_id)
    try:
        yield lease
    finally:
        lease.release()


def _afterwards(job: Job, store: Store, manifest: Manifest, display: Display) -> None:
    if job.afterwards:
        display.phase("Finishing")
        options = job.options_class.restored(manifest.options)
        for line in pkgutil.resolve_name(job.afterwards)(store, manifest, options):
            display.say(line)


def _merge(store: Store, display: Display) -> None:
    # A bucket's database lies with whoever asks, and is filled when they do.
    if not store.is_remote:
        display.phase("Merging into the database")
        for obstacle in database.merge(store):
            display.say(f"The run is stored, but the database is not up to date: {obstacle}.")
