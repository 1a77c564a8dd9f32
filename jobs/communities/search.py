"""Joins the searches for communities to a snapshot, and checks and stores what they find."""

import functools
import importlib.util
from collections.abc import Sequence
from typing import Any

import numpy as np

from graphlode.cluster.engine import Progress
from graphlode.jobs.communities.options import CommunityOptions
from graphlode.jobs.communities.tables import community_tables, renumbered
from graphlode.jobs.communities.task import read_task
from graphlode.jobs.machinery.job import Conclusion, Searched
from graphlode.jobs.machinery.result_files import ResultFiles
from graphlode.kernels.cache import Part
from graphlode.mining.communities import branch_and_bound, recount, semidefinite, warm_up
from graphlode.mining.communities.contacts import Costs
from graphlode.mining.communities.methods import Method, Settings, method_for
from graphlode.mining.communities.solver import OPENING_COSTS
from graphlode.mining.editing import warm_up as editing
from graphlode.mining.editing.settings import MAX_EXACT_VERTICES
from graphlode.mining.slices import Outcome, Slice
from graphlode.storage.errors import InputError, counted
from graphlode.storage.snapshot import Snapshot

MOST_UIC_EDGES = 30_000_000


class CommunitySearch:
    max_results = None
    ties = 1

    def __init__(self, snapshot: Snapshot, options: CommunityOptions, files: ResultFiles) -> None:
        self.notes: list[str] = []
        self._task = read_task(snapshot, options, self.notes)
        method = "exact" if options.exact else options.algorithm
        self._settings = Settings(method, options.seed, options.time_limit)
        self._refuse_what_cannot_be_done()

    def kernels(self) -> Sequence[Part]:
        own = warm_up.network if self._task.model == "network" else warm_up.groups
        if self._task.model == "groups":
            return [own]
        return (
            [*editing.PARTS, own] if self._settings.method == "exact" else [own, editing.heuristic]
        )

    def run(self, work: Slice, alarm: np.ndarray) -> Outcome:
        return self._method.run(work, alarm)

    def describe(self, progress: Progress) -> str:
        if progress.cost >= OPENING_COSTS[0]:
            return "looking for first communities"
        return (
            f"cost {self._real(progress.cost):,.8g}, lower bound {self._real(progress.bound):,.8g}"
        )

    def conclude(self, searched: Searched) -> Conclusion:
        task, whole = self._task, searched.whole
        found = self._method.colouring(
            whole.solutions[0] if whole.solutions else None, searched.records
        )
        group, path = renumbered(task, found.group, found.path)
        if task.seen:
            paid = recount.of_gatherings(task.seen, group, path)
        else:
            assert task.network and found.costs
            paid = recount.of_network(task.network, found.costs, path)
        cost = recount.total(paid)
        if not whole.bound <= cost <= whole.cost:
            raise AssertionError(f"a recount gives {cost}, not {whole.bound} to {whole.cost}")
        tables = community_tables(task, group, path, paid)
        count = int(np.count_nonzero(tables["communities"]["peak_size"].to_numpy() > 1))
        figures: dict[str, Any] = {
            "model": task.model,
            "cost": self._real(cost),
            "lower_bound": self._real(whole.bound),
        }
        figures |= {"optimal": cost == whole.bound, "communities": count}
        proof = (
            "proved optimal" if figures["optimal"] else f"lower bound {figures['lower_bound']:,.8g}"
        )
        headline = (
            f"{counted(count, 'community', 'communities')} at cost {figures['cost']:,.8g}, {proof}"
        )
        result = Conclusion(headline, figures, tables)
        if found.costs:
            named = {
                f"{name}_cost": self._real(getattr(found.costs, name)) for name in Costs._fields
            }
            result.figures |= named
            flags = " ".join(f"--{name.replace('_', '-')} {cost:g}" for name, cost in named.items())
            result.notes += [f"Costs estimated from the data: {flags}"] * (not task.costs)
        return result

    @functools.cached_property
    def _method(self) -> Method:
        return method_for(self._task.seen, self._task.network, self._task.costs, self._settings)

    def _real(self, cost: int) -> float:
        real = int(cost) * self._task.unit
        return int(real) if real.denominator == 1 else float(real)

    def _refuse_what_cannot_be_done(self) -> None:
        task, method, seen = self._task, self._settings.method, self._task.seen
        vertices = len(task.ids) * len(task.times) + (len(seen.step) if seen else 0)
        flag = "--exact" if method == "exact" else f"--algorithm {method}"
        limits = {"exact": None if seen else MAX_EXACT_VERTICES, "sdp": semidefinite.MOST_VERTICES}
        if (most := limits.get(method)) and vertices > most:
            size = f"vertices × steps{' + sightings' * bool(seen)} is {vertices:,}"
            raise InputError(f"{size}, and {flag} takes {most:,} at most; leave it out")
        if method == "sdp" and not importlib.util.find_spec("scs"):
            raise InputError("--algorithm sdp needs the sdp extra: pip install '.[sdp]'")
        if not seen:
            return
        if method == "matching" and len(seen.members) < seen.n * len(task.times):
            raise InputError(f"{flag} needs everyone in a group at every step; try path-cover")
        if method == "uic" and seen.n * (len(seen.step) + len(task.times)) > MOST_UIC_EDGES:
            raise InputError(f"the sighting graph is too large for {flag}; leave it out")
        if method == "exact" and not all(branch_and_bound.fits(p) for *_, p in seen.parts()):
            raise InputError(
                f"{len(seen.step):,} groups are far too many for --exact; leave it out"
            )
