"""Joins facility location, k-median and k-means to a stream of points."""

import math
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from graphlode.jobs.facilities.options import FacilityOptions
from graphlode.jobs.machinery.replays import ReplaySearch
from graphlode.jobs.machinery.result_files import ResultFiles
from graphlode.kernels.cache import Part
from graphlode.mining.facilities import warm_up
from graphlode.mining.facilities.keeper import Facilities, Objective, Stream
from graphlode.storage.errors import counted
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.streams import point_stream


class FacilitySearch(ReplaySearch[Facilities]):
    noun, subject = "facility", "facility"

    def __init__(self, snapshot: Snapshot, options: FacilityOptions, files: ResultFiles) -> None:
        ids, rows = point_stream(snapshot, options.window)
        super().__init__(ids, rows["time"], options.sample_every, files)
        self._options = options
        points = np.array(snapshot.tables["features"].to_numpy(), float, order="C")
        most = int(np.cumsum(np.where(rows["adds"].to_numpy(), 1, -1)).max())
        self._stream = Stream(points, rows["point"].to_numpy().astype(np.int32), most)
        is_squared = options.objective == "k-means"
        self._objective = Objective(options.opening_cost or 0.0, options.k or 0, is_squared)
        self.notes.append(f"At most {counted(most, 'point')} at a time.")

    def kernels(self) -> Sequence[Part]:
        return warm_up.PARTS

    def start(self) -> Facilities:
        how = self._options.algorithm, self._options.seed
        return Facilities(self._stream, self._objective, *how)

    def sum_up(self, online: Facilities, position: int) -> tuple[str, dict[str, pa.Table]]:
        live = np.flatnonzero(np.bincount(self._stream.subject[:position]) == 1)
        points, centre, now = (
            self._stream.points,
            online.kept.centres.centre[live],
            online.figures(),
        )
        distance = np.linalg.norm(points[live] - points[centre], axis=1)
        paid = distance**2 if self._objective.is_squared else distance
        cost = paid.sum() + self._objective.opening_cost * now["facilities"]
        if not math.isclose(cost, now["cost"], rel_tol=1e-9) or not np.isin(centre, live).all():
            raise AssertionError(f"a recount gives {cost}, not {now['cost']}")
        members = {"point": self.ids.take(live), "facility": self.ids.take(centre)}
        kept = counted(int(now["facilities"]), "facility", "facilities")
        words = f"{kept} at cost {cost:,.6g} and {counted(int(now['recourse']), 'change')} to them"
        starts = np.arange(len(live) + 1) * points.shape[1]
        members |= {"distance": distance}
        members["coordinates"] = pa.LargeListArray.from_arrays(starts, points[live].ravel())
        return words, {"facility_members": pa.table(members)}
