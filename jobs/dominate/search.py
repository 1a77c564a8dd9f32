"""Joins the dominating sets to a change log, or to timed edges in a sliding window."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from graphlode.jobs.dominate.options import DominationOptions
from graphlode.jobs.machinery.replays import ReplaySearch
from graphlode.jobs.machinery.result_files import ResultFiles
from graphlode.kernels.cache import Part
from graphlode.kernels.changing_graph import number_pairs
from graphlode.mining.domination import warm_up
from graphlode.mining.domination.keeper import ARRIVE, DELETE, INSERT, LEAVE, Domination, Updates
from graphlode.mining.update_log import at_the_start
from graphlode.storage.errors import counted, fault
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.streams import graph_stream


class DominationSearch(ReplaySearch[Domination]):
    noun = "dominator"

    def __init__(self, snapshot: Snapshot, options: DominationOptions, files: ResultFiles) -> None:
        ids, rows, starts_full = graph_stream(snapshot, options.window)
        if options.skip_isolated:
            rows, starts_full = rows.filter(rows["src"] != rows["dst"]), False
        if rows.is_empty():
            raise fault(snapshot.input, None, "no edge ever comes or goes")
        super().__init__(ids, rows["time"], options.sample_every, files)
        self._options = options
        src, dst, adds = (rows[name].to_numpy() for name in ("src", "dst", "adds"))
        is_edge, subject = src != dst, src.astype(np.int32)
        ends, subject[is_edge] = number_pairs(src[is_edge], dst[is_edge])
        kind = np.where(is_edge, np.where(adds, INSERT, DELETE), np.where(adds, ARRIVE, LEAVE))
        present = np.full(len(ids), starts_full)
        self._updates = Updates(len(ids), ends, kind.astype(np.int8), subject, present)
        if snapshot.kind == "timed-edges" and not options.window:
            self.notes.append("Edges stay once they have come. With --window they expire.")

    def kernels(self) -> Sequence[Part]:
        return [getattr(warm_up, self._options.algorithm)]

    def start(self) -> Domination:
        return Domination(self._updates, self._options.algorithm)

    def first_changes(self) -> np.ndarray:
        return at_the_start(np.flatnonzero(self._updates.present), 0, 1)

    def sum_up(self, online: Domination, position: int) -> tuple[str, dict[str, pa.Table]]:
        member, degree = online.shown.member, online.graph.degree.astype(np.int64)
        _check(self._updates, position, member, online.shown.present)
        chosen, now = np.flatnonzero(member), online.figures()
        table = pa.table({"vertex": self.ids.take(chosen), "degree": degree[chosen]})
        changes = counted(int(now["recourse"]), "change")
        return f"{counted(len(chosen), 'dominator')} and {changes} to them", {"dominators": table}


def _check(updates: Updates, position: int, member: np.ndarray, present: np.ndarray) -> None:
    """Against the graph as the stream gives it."""
    pairs = updates.subject[:position][updates.kind[:position] <= DELETE]
    u, v = updates.ends.reshape(-1, 2)[np.flatnonzero(np.bincount(pairs) % 2)].T
    is_bare = present.copy()
    is_bare[u] = is_bare[v] = True
    is_bare[member] = is_bare[u[member[v]]] = is_bare[v[member[u]]] = False
    if is_bare.any():
        raise AssertionError(f"{is_bare.sum()} vertices have no dominator")
