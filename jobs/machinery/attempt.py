"""One go at a run: from its start or its checkpoint, until it ends, stops or fails."""

import contextlib
import functools
import pkgutil
import time
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from graphlode.cluster.allowance import usable_cpus
from graphlode.cluster.checkpoint import Checkpoint
from graphlode.cluster.engine import Engine, Progress
from graphlode.cluster.lean import release_memory
from graphlode.cluster.pool import Pool
from graphlode.cluster.scheduler import Scheduler
from graphlode.jobs.machinery.job import Display, Job, Search, Searched
from graphlode.jobs.machinery.on_nodes import check_cluster, search_recipe
from graphlode.jobs.machinery.recorder import Recorder
from graphlode.jobs.machinery.result_files import ResultFiles
from graphlode.storage.errors import counted
from graphlode.storage.lease import Lease
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.store import NOT_BEGUN, Manifest, Store, now

if TYPE_CHECKING:
    from graphlode.kernels.cache import Part


class RunFailed(OSError):
    """A run ended for a cause outside graphlode. It keeps its results, and can be resumed."""

    def __init__(self, cause: str, manifest: Manifest) -> None:
        advice = f"What was found is kept. Once that is mended: graphlode resume {manifest.run_id}"
        super().__init__(f"{cause.rstrip('.')}. {advice}")
        self.manifest = manifest


class Attempt:
    def __init__(
        self, job: Job, store: Store, manifest: Manifest, display: Display, began: float
    ) -> None:
        self._job, self._store, self._manifest, self._display = job, store, manifest, display
        self._began = began
        # As actors and later attempts have them.
        self._options = job.options_class.restored(manifest.options)
        self._earlier = (
            dict.fromkeys(("read", "compile", "search", "total"), 0.0) | manifest.seconds
        )
        self._spent = dict.fromkeys(self._earlier, 0.0)
        self._has_compiled = False
        self._search: Search

    def prepare(self, snapshot: Snapshot, introduction: list[str], pool: Pool) -> None:
        """All that can refuse the run. Nothing of it is in the store yet."""
        manifest, display = self._manifest, self._display
        if self._job.choose and manifest.stop_reason == NOT_BEGUN:  # or it has chosen
            self._options.store = self._store.root.address
            choose = pkgutil.resolve_name(self._job.choose)
            introduction = [*introduction, *choose(snapshot, self._options, self._load)]
            manifest.options = self._options.as_stored()
        if self._job.built_with:
            self._load(pkgutil.resolve_name(self._job.built_with))
        files = ResultFiles(self._store, manifest.run_id, manifest.attempt)
        self._search = pkgutil.resolve_name(self._job.search)(snapshot, self._options, files)
        snapshot.release()
        release_memory()
        self._spent["read"] = time.perf_counter() - self._began - self._spent["compile"]
        for line in [*introduction, *self._search.notes]:
            display.say(line)
        manifest.reading = manifest.reading or [*introduction, *self._search.notes]
        if pool.must_be_checked:
            display.phase("Checking the cluster")
            check_cluster(pool, self._store)
        self._load(self._search.kernels())

    def search(
        self, pool: Pool, lease: Lease, start: Checkpoint | None, time_limit: float | None
    ) -> Manifest:
        manifest, search = self._manifest, self._search
        if manifest.stop_reason == NOT_BEGUN:
            manifest.started_at, manifest.headline = now(), ""
        manifest.status, manifest.stop_reason, manifest.notes = "running", None, []
        manifest.seconds = self._seconds()
        scheduler = Scheduler(search.max_results, search.ties, start, getattr(search, "home", None))

        def on_progress(progress: Progress) -> None:
            self._spent["search"], found = progress.seconds, search.describe(progress)
            cores = counted(progress.workers, "core")
            self._display.progress(f"Searching on {cores}, {progress.seconds:.0f} s: {found}")
            if recorder.is_due:
                recorder.checkpoint(scheduler, headline=found, seconds=self._seconds())

        engine = Engine(scheduler, pool, time_limit, on_progress, self._earlier["search"])
        with Recorder(self._store, manifest, lease) as recorder:
            try:
                self._display.phase("Starting Ray" if pool.starts_on_ray else "Searching")
                patience = self._job.patience(self._options)
                recipe = functools.partial(search_recipe, self._job, self._store, manifest)
                pool.begin(recipe, search, patience)
                engine.run()
                self._spent["search"] = engine.seconds
                self._conclude(engine, recorder)
            except BaseException as error:
                ended = self._record_failure(error, scheduler, recorder)
                if isinstance(error, OSError):
                    raise RunFailed(str(error), ended) from error
                raise
            finally:
                del self._search  # the merge can use its memory
        if recorder.manifest.status == "failed":
            raise RunFailed(recorder.manifest.headline, recorder.manifest)
        return recorder.manifest

    def _conclude(self, engine: Engine, recorder: Recorder) -> None:
        scheduler = engine.scheduler
        with self._timing("search"):
            found = scheduler.goals.whole, scheduler.results, scheduler.records, scheduler.history
            ways = self._display.progress, engine.is_out_of_time
            searched = Searched(*found, recorder.rows(scheduler), engine.stop_reason, *ways)
            result = self._search.conclude(searched)
            if engine.stop_reason != searched.stop_reason:
                result.notes.insert(0, "The time limit cut the last fit short, so it is rough.")
            reason = None if result.complete else engine.stop_reason
            status, headline = "stopped" if reason else "complete", result.headline
            if reason == "deadly-item":
                status, items = "failed", counted(len(scheduler.culprits), "work item")
                headline = (
                    f"{items} killed a worker at every try, for lack of memory perhaps, and stayed "
                    f"undone; the rest gave {headline}"
                )
            actors = max(engine.pool.most_actors, self._manifest.figures.get("actors", 0))
            figures = result.figures | {"nodes": scheduler.nodes, "actors": actors}
        ending = {"status": status, "stop_reason": reason, "headline": headline}
        ending_with: dict[str, Any] = ending | {"figures": figures, "notes": result.notes}
        with self._timing("search"):
            recorder.finish(scheduler, result.tables, **ending_with, seconds=self._seconds())
        recorder.amend(seconds=self._seconds())  # now with the time that the tables took

    def _record_failure(
        self, error: BaseException, scheduler: Scheduler, recorder: Recorder
    ) -> Manifest:
        """As far as the store allows. If it allows nothing, the run is found to have died."""
        cause = str(error).strip().rpartition("\n")[2] or type(error).__name__
        ending: dict[str, Any] = {"status": "failed", "stop_reason": "error", "headline": cause}
        if isinstance(error, KeyboardInterrupt):
            ending = {"status": "stopped", "stop_reason": "interrupt"}
        if recorder.manifest.status != "running":  # all but the timing was written
            return recorder.manifest
        with contextlib.suppress(OSError):
            # These can strike while the scheduler is between two states.
            if isinstance(error, Exception) and not isinstance(error, MemoryError):
                recorder.finish(scheduler, None, **ending, seconds=self._seconds())
        with contextlib.suppress(OSError):
            recorder.amend(**ending)
        return Manifest(**vars(recorder.manifest) | ending)

    def _seconds(self) -> dict[str, float]:
        self._spent["total"] = time.perf_counter() - self._began
        return {phase: self._earlier[phase] + spent for phase, spent in self._spent.items()}

    def _load(self, kernels: "Sequence[Part]") -> None:
        with self._timing("compile"):
            from graphlode.kernels import parts

            self._display.phase("Loading kernels")
            parts.load(kernels, self._announce_compile, self._options.workers or usable_cpus())

    def _announce_compile(self) -> None:
        if not self._has_compiled:
            self._display.say("Compiling this job for your machine, once. That takes some seconds.")
        self._has_compiled = True
        self._display.phase("Compiling")

    @contextlib.contextmanager
    def _timing(self, phase: str) -> Iterator[None]:
        began = time.perf_counter()
        yield
        self._spent[phase] += time.perf_counter() - began
