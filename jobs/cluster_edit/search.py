"""Joins the cluster-editing solver to a snapshot, and checks and stores what it finds."""

import functools
import math
import time
from collections.abc import Sequence

import numpy as np
import polars as pl
import pyarrow as pa

from graphlode.cluster.engine import Progress
from graphlode.jobs.cluster_edit import certificate
from graphlode.jobs.cluster_edit.doubts import doubtful_pairs
from graphlode.jobs.cluster_edit.edits import TOLERANCE, Edits, adjusted_rand_index, list_edits
from graphlode.jobs.cluster_edit.one_per import OnePer
from graphlode.jobs.cluster_edit.options import MAX_EXACT_VERTICES, EditOptions
from graphlode.jobs.cluster_edit.problem import Problem, as_problem
from graphlode.jobs.cluster_edit.record_values import record_texts
from graphlode.jobs.cluster_edit.weights import read_weights
from graphlode.jobs.machinery.job import Conclusion, Searched
from graphlode.jobs.machinery.result_files import ResultFiles, coded
from graphlode.kernels.cache import Part
from graphlode.mining.editing import warm_up
from graphlode.mining.editing.annealing import descend
from graphlode.mining.editing.core_solver import CoreSolver
from graphlode.mining.editing.graph import first_members
from graphlode.mining.editing.settings import Settings
from graphlode.mining.slices import UNBOUNDED, Outcome, Slice
from graphlode.storage.errors import InputError, counted
from graphlode.storage.snapshot import Snapshot

ANNEALING_SECONDS = 10.0
RECORDS_SECONDS = 10.0  # without a time limit: estimated weights are not worth an endless proof
MOST_PAIRS_DOUBTED = 2_000_000  # in an input that is not probabilities


class EditSearch:
    max_results = None

    def __init__(self, snapshot: Snapshot, options: EditOptions, files: ResultFiles) -> None:
        self.notes: list[str] = []
        self._algorithm, self._files = options.algorithm, files
        # One more than is listed, so as to know whether the list is whole.
        self.ties = options.max_solutions + 1 if options.all_optimal else 1
        self._vertices = snapshot.tables["vertices"]
        self._weights = read_weights(snapshot, options, self.notes)
        self._one_per = OnePer(snapshot, options, self._weights)
        is_few = snapshot.kind == "pairs" and len(self._weights.src) <= MOST_PAIRS_DOUBTED
        self._lists_doubts = options.probabilities or is_few or "records" in snapshot.facts
        self._are_records = options.probabilities or "records" in snapshot.facts
        self._are_scored = self._are_records or options.threshold is not None
        seconds = ANNEALING_SECONDS if options.time_limit is None else None
        self._seconds_left = math.inf  # of this worker's
        if self._are_records and self._algorithm == "auto" and self.ties == 1 and seconds:
            self._seconds_left = RECORDS_SECONDS
        self._settings = Settings(
            self._algorithm,
            options.kernelization,
            self.ties,
            seconds,
            options.seed,
            options.certificate is not None,
        )
        if (
            self._algorithm != "heuristic"
            and (self._algorithm != "auto" or self.ties > 1)
            and self._too_large()
        ):
            raise InputError(
                f"a component has over {MAX_EXACT_VERTICES:,} vertices, too many for an exact "
                "search; use --algorithm auto or heuristic, without --all-optimal"
            )

    def kernels(self) -> Sequence[Part]:
        return warm_up.PARTS

    def run(self, work: Slice, alarm: np.ndarray) -> Outcome:
        if self._seconds_left <= 0 and work.items[0].code:
            return Outcome(abandoned=work.items)
        began = time.perf_counter()
        outcome = self._solver.run(work, alarm)
        if claims := outcome.output:
            table = certificate.claims_table(claims, self._first_vertices)
            outcome.output = self._files.deliver({certificate.CLAIMS: table}, work.number)
        self._seconds_left -= (time.perf_counter() - began) * bool(work.items[0].code)
        return outcome

    def describe(self, progress: Progress) -> str:
        if progress.cost == UNBOUNDED:
            return "looking for a first clustering"
        cost, bound = map(self._problem.in_users_terms, (progress.cost, progress.bound))
        return f"cost {cost:,.8g}, lower bound {bound:,.8g}"

    def conclude(self, searched: Searched) -> Conclusion:
        whole, problem = searched.whole, self._problem
        self._solver.forget()
        everyone = np.arange(problem.graph.n)
        found = list(map(self._solver.clustering, whole.solutions[: max(1, self.ties - 1)]))
        if whole.bound < whole.cost:
            found = [descend(problem.graph, found[0] if found else everyone)]
        found = list(map(self._keeping_one_per, found))
        is_exact = problem.exact and self._weights.similarity is None
        answers = [self._recount(each, is_exact) for each in found]
        least = min(cost for cost, _, _ in answers)
        # Clusterings that tie only because weights were rounded are not optimal.
        answers = [answer for answer in answers if answer[0] <= least * (1 + 1e-12)]
        answers.sort(key=lambda answer: bytes(answer[1]))
        costs, clusterings, edits = map(list, zip(*answers, strict=True))
        bound = min(problem.in_users_terms(whole.bound), *costs)
        optimal = costs[0] - bound <= (0 if is_exact else TOLERANCE * costs[0])

        result = self._summarise(clusterings[0], costs[0], bound, optimal)
        result.tables = self._tables(clusterings, edits, costs, bound, optimal)
        result.tables["cluster_progress"] = self._progress(searched.history, costs[0], bound)
        if self._settings.certifies:
            ids = self._vertices["id"].cast(pl.String).to_list()
            head = certificate.head_table(problem, ids, found[0], whole.bound)
            result.tables[certificate.HEAD] = head
        if self._lists_doubts:
            result.tables["doubtful_pairs"] = self._doubts(clusterings[0])
            if self._are_scored and len(result.tables["doubtful_pairs"]):
                result.notes.append(
                    "To check by hand, the table `doubtful_pairs` and the report have the closest "
                    "calls first. `cluster_members` has each one's cluster."
                )
        result.complete = self._algorithm == "heuristic" and searched.stop_reason == "time-limit"
        if not optimal and not self._one_per.is_listed:
            result.notes.append(
                "In the largest components, only records that lie close together were searched "
                "under --one-per. Clusters that held others with one value were then split."
            )
        elif not optimal and whole.bound == whole.cost and not self._too_large():
            result.notes.append(
                "The weights span too many digits for a proof. Write inf or -inf for a pair that "
                "must be together or apart, in place of a huge number."
            )
        if self.ties > 1:
            more = len(whole.solutions) == self.ties
            result.figures |= {
                "solutions": len(costs),
                "all_listed": optimal and not more and not searched.stop_reason,
            }
            result.headline += f"; {counted(len(costs), 'clustering')} listed"
            if more and optimal:
                result.notes.append("There are more optimal clusterings than --max-solutions.")
        return result

    @functools.cached_property
    def _problem(self) -> Problem:
        return as_problem(self._weights, self._one_per.apart)

    @functools.cached_property
    def _solver(self) -> CoreSolver:
        return CoreSolver(self._problem.graph, self._settings)

    @functools.cached_property
    def _first_vertices(self) -> np.ndarray:
        return np.unique(self._problem.vertex_of, return_index=True)[1]

    def _keeping_one_per(self, found: np.ndarray) -> np.ndarray:
        vertex_of = self._problem.vertex_of
        kept = np.empty_like(found)
        kept[vertex_of] = self._one_per.enforce(found[vertex_of])
        return first_members(kept)

    def _doubts(self, cluster: np.ndarray) -> pa.Table:
        found = doubtful_pairs(self._weights, self._one_per.value, cluster)
        ids = self._vertices["id"].cast(pl.String)
        fields = {f"{end}_record": record_texts(self._vertices[found[end]]) for end in "uv"}
        ends = {end: ids.gather(found[end]) for end in "uv"}
        return found.with_columns(**ends, **fields).to_arrow()

    def _recount(self, found: np.ndarray, is_exact: bool) -> tuple[float, np.ndarray, Edits]:
        """A clustering's cost, its clusters and its edits, all in terms of the input."""
        cluster = _by_size(found[self._problem.vertex_of])
        edits = list_edits(self._weights, cluster)
        cost = math.fsum(np.abs(edits.weight))
        claimed = self._problem.in_users_terms(self._problem.graph.cost(found))
        # Subtracting the threshold leaves this much noise in each weight.
        noise = 1e-9 * claimed + 1e-14 * abs(self._weights.threshold) * len(edits.u)
        if cost == math.inf or claimed - cost > noise or (is_exact and cost - claimed > noise):
            raise AssertionError(f"the solver's cost is {claimed}, but a recount gives {cost}")
        return claimed if is_exact else cost, cluster, edits

    def _too_large(self) -> bool:
        if self._weights.n <= MAX_EXACT_VERTICES:  # so that checking the options needs no kernel
            return False
        return self._solver.component_sizes().max(initial=0) > MAX_EXACT_VERTICES

    def _summarise(
        self, cluster: np.ndarray, cost: float, bound: float, optimal: bool
    ) -> Conclusion:
        clusters = int(cluster.max(initial=-1)) + 1
        gap = (
            "proved optimal"
            if optimal
            else f"lower bound {bound:,.8g} (gap {1 - bound / cost:.2%})"
        )
        figures = {"cost": _plain(cost), "lower_bound": _plain(bound), "optimal": optimal}
        result = Conclusion(f"{counted(clusters, 'cluster')} at cost {cost:,.8g}, {gap}", figures)
        result.figures["n_clusters"] = clusters
        if "class" in self._vertices:
            known = self._vertices["class"].is_not_null().to_numpy()
            classes = self._vertices["class"].drop_nulls().rank("dense").to_numpy()
            score = result.figures["adjusted_rand_index"] = adjusted_rand_index(
                cluster[known], classes
            )
            result.notes.append(f"Adjusted Rand index against the true classes: {score:.3f}.")
        if not optimal and self._algorithm == "auto" and self._too_large():
            result.notes.append(
                f"Components of over {MAX_EXACT_VERTICES:,} vertices are too large for a proof, so "
                "the heuristic clustered them. A longer --time-limit may lower the cost."
            )
        return result

    def _progress(
        self, history: list[tuple[float, int, int]], cost: float, bound: float
    ) -> pa.Table:
        """The last row is the result, which a stopped search polishes once more."""
        rows = [(at, *map(self._problem.in_users_terms, both)) for at, *both in history]
        rows[-1:] = [(rows[-1][0] if rows else 0.0, cost, bound)]
        return pa.table(list(np.array(rows, np.float64).T), ["seconds", "cost", "lower_bound"])

    def _tables(
        self,
        clusterings: list[np.ndarray],
        edits: list[Edits],
        costs: list[float],
        bound: float,
        optimal: bool,
    ) -> dict[str, pa.Table]:
        ids, n = self._vertices["id"].to_arrow().cast(pa.string()), self._weights.n
        solution = np.arange(len(clusterings), dtype=np.int32)
        u, v, weight = map(np.concatenate, zip(*edits, strict=True))
        summary = {
            "solution": solution,
            "cost": np.array(costs),
            "lower_bound": np.full(len(solution), bound),
            "optimal": np.full(len(solution), optimal),
            "n_clusters": np.array([each.max(initial=-1) + 1 for each in clusterings], np.int32),
        }
        members = {
            "solution": np.repeat(solution, n),
            "vertex": ids.take(np.tile(np.arange(n), len(solution))),
            "cluster": np.concatenate(clusterings),
        }
        changes = {
            "solution": np.repeat(solution, [len(each.u) for each in edits]),
            "u": ids.take(u),
            "v": ids.take(v),
            "action": coded(weight > 0, pa.array(["add", "delete"])),
            "cost": np.abs(weight),
        }
        tables = {"clusterings": summary, "cluster_members": members, "cluster_edits": changes}
        return {name: pa.table(columns) for name, columns in tables.items()}


def _by_size(cluster: np.ndarray) -> np.ndarray:
    """Number the clusters from 0, the largest first."""
    first = first_members(cluster)
    largest_first = np.argsort(-np.bincount(first), kind="stable")
    return np.argsort(largest_first).astype(np.int32)[first]


def _plain(number: float) -> float:
    return int(number) if number.is_integer() else number
