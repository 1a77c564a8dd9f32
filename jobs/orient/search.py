"""Joins trail orientation to a snapshot, and checks and stores its answer. It is one slice."""

import io
from collections.abc import Sequence

import numpy as np
import polars as pl

from graphlode.cluster.engine import Progress
from graphlode.jobs.machinery.job import Conclusion, Searched
from graphlode.jobs.machinery.job_options import GraphJobOptions
from graphlode.jobs.machinery.result_files import ResultFiles
from graphlode.kernels.cache import Part
from graphlode.mining.orientation import streets, verify, warm_up
from graphlode.mining.orientation.solver import Orientation, Streets, orient
from graphlode.mining.slices import ABORT, Outcome, Slice, Solution
from graphlode.storage.errors import counted, fault, quoted
from graphlode.storage.snapshot import Snapshot

_OBSTACLE = {"kind": pl.String, "edge": pl.Int64} | dict.fromkeys(
    ("trail", "src", "dst", "vertex"), pl.String
)


class OrientSearch:
    max_results = None
    ties = 1

    def __init__(self, snapshot: Snapshot, options: GraphJobOptions, files: ResultFiles) -> None:
        if snapshot.kind != "trails":
            raise fault(snapshot.input, None, "the job needs trails; leave out --input-format")
        self.notes: list[str] = []
        self._ids, self._trails = snapshot.tables["vertices"]["id"], snapshot.facts["trails"]
        self._edges = _along_trails(snapshot.tables["edges"])
        columns = (self._edges[name].to_numpy(writable=True) for name in Streets._fields[1:])
        self._streets = Streets(len(self._ids), *columns)

    def kernels(self) -> Sequence[Part]:
        return warm_up.PARTS

    def run(self, work: Slice, alarm: np.ndarray) -> Outcome:
        found, file = orient(self._streets, lambda: alarm[0] >= ABORT), io.BytesIO()
        if found.reason == streets.STOPPED:
            return Outcome(work.items)
        np.savez(file, np.array(found.reason or ""), *found[1:])
        return Outcome(solutions=[(0, Solution(0, file.getvalue()))], nodes=self._edges.height)

    def describe(self, progress: Progress) -> str:
        return f"directing {counted(self._trails, 'trail')}"

    def conclude(self, searched: Searched) -> Conclusion:
        if not searched.whole.solutions:
            return Conclusion("no answer yet", {"orientable": None, "reason": None})
        reason, *arrays = np.load(io.BytesIO(searched.whole.solutions[0])).values()
        found = Orientation(reason.item() or None, *arrays)
        verify.check(self._streets, found)
        edges = self._directed(found.reversed[self._streets.trail])
        obstacles = self._obstacles(found, edges)
        oriented = edges.clear() if found.reason else edges.sort("edge")
        tables = {"oriented_edges": oriented.to_arrow(), "obstacles": obstacles.to_arrow()}
        figures = {"orientable": not found.reason, "reason": found.reason}
        if found.reason:
            notes = ["The table `obstacles` has the evidence."]
            why = _why(found, obstacles, edges)
            return Conclusion(f"impossible, since {why}", figures, tables, notes)
        done = f"{counted(self._trails, 'trail')} directed, and every vertex reaches every other"
        return Conclusion(done, figures, tables, complete=True)

    def _directed(self, is_reversed: np.ndarray) -> pl.DataFrame:
        edges, flips = self._edges, pl.Series(is_reversed)
        return pl.DataFrame(
            {
                "edge": edges["edge"],
                "trail": edges["name"].replace("", None),
                "src": self._ids.gather(edges["dst"].zip_with(flips, edges["src"])),
                "dst": self._ids.gather(edges["src"].zip_with(flips, edges["dst"])),
                "reversed": flips ^ edges["turned"],
            }
        )

    def _obstacles(self, found: Orientation, edges: pl.DataFrame) -> pl.DataFrame:
        kind = "bridge" if found.reason == streets.BRIDGE else "forced"
        lines = edges[found.edges].drop("reversed").with_columns(kind=pl.lit(kind))
        if found.reason == streets.FORCED_BOTH_WAYS:
            lines = pl.concat([lines[:-1], lines[-1:].with_columns(src="dst", dst="src")])
        apart = (
            self._ids.gather(found.vertices).to_frame("vertex").with_columns(kind=pl.lit("side"))
        )
        return pl.concat([pl.DataFrame(schema=_OBSTACLE), lines, apart], how="diagonal")


def _along_trails(edges: pl.DataFrame) -> pl.DataFrame:
    """As `Streets` has them. One directed edge fixes its whole trail."""
    turned, directed = pl.col("turned"), pl.col("directed")
    leads = directed & (pl.col("src") != pl.col("dst"))
    edges = edges.with_columns(edge=pl.int_range(1, pl.len() + 1)).sort("number", "edge")
    edges = edges.with_columns(
        fixed=leads.any().over("number"), turned=turned ^ (leads & turned).any().over("number")
    )
    starts = pl.col("fixed") | (pl.col("number").diff() != 0).fill_null(True)
    return edges.select(
        "edge",
        "turned",
        "fixed",
        name="trail",
        trail=starts.cum_sum().cast(pl.Int32) - 1,
        src=pl.when(turned).then("dst").otherwise("src"),
        dst=pl.when(turned).then("src").otherwise("dst"),
    )


def _why(found: Orientation, obstacles: pl.DataFrame, edges: pl.DataFrame) -> str:
    if found.reason == streets.UNREACHABLE:
        inside = pl.col("dst", "src").is_in(obstacles["vertex"].implode())
        is_entered = (True, False) in edges.select(inside).unique().rows()
        others = f" and {counted(len(found.vertices) - 1, 'other')}" * (len(found.vertices) > 1)
        way = "out of" if is_entered else "into"
        return f"no edge leads {way} {quoted(obstacles['vertex'][0])}{others}"
    edges = obstacles.filter(pl.col("kind") != "side")
    if found.reason == streets.BRIDGE:
        others = f", one of {len(edges):,}" * (len(edges) > 1)
        return f"{quoted(edges['src'][0])} to {quoted(edges['dst'][0])} is a bridge{others}"
    return f"the trail {quoted(edges['trail'][-1])} is forced both ways"
