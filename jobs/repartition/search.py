"""Joins Crep and its baselines to a timed edge list, in which each row is a request."""

import importlib.util
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import pyarrow as pa

from graphlode.jobs.machinery.replays import ReplaySearch
from graphlode.jobs.machinery.result_files import ResultFiles
from graphlode.jobs.repartition.options import RepartitionOptions
from graphlode.kernels.cache import Part
from graphlode.kernels.changing_graph import number_pairs
from graphlode.mining.repartition import warm_up
from graphlode.mining.repartition.crep import NEVER, Crep, Requests, Setting
from graphlode.mining.repartition.servers import seeded_start
from graphlode.mining.update_log import at_the_start
from graphlode.storage.errors import InputError, counted, fault
from graphlode.storage.snapshot import Snapshot


class RepartitionSearch(ReplaySearch[Crep]):
    noun = "placement"

    def __init__(self, snapshot: Snapshot, options: RepartitionOptions, files: ResultFiles) -> None:
        if snapshot.kind != "timed-edges":
            raise fault(snapshot.input, None, "the job needs timed edges, a row for each request")
        rows = snapshot.tables["edges"].select("src", "dst", "time")
        rows, ids = rows.sort("time", maintain_order=True), snapshot.tables["vertices"]["id"]
        super().__init__(ids, rows["time"], options.sample_every, files)
        self._options = options
        pairs = number_pairs(rows["src"].to_numpy(), rows["dst"].to_numpy())
        self._requests, self._setting = Requests(len(ids), *pairs), _setting(len(ids), options)
        self._start = seeded_start(len(ids), options.servers, options.seed)
        is_crep, setting = self._setting.threshold != NEVER, self._setting
        more = f", which Crep may fill to {setting.augmented_capacity:,}" * is_crep
        servers = counted(setting.servers, "server")
        self.notes.append(f"{servers} of capacity {setting.capacity:,}{more}.")

    def kernels(self) -> Sequence[Part]:
        return warm_up.PARTS

    def start(self) -> Crep:
        return Crep(self._requests, self._setting, self._start, self._plan)

    def first_changes(self) -> np.ndarray:
        return at_the_start(np.arange(len(self._start)), -1, self._start)

    def change_columns(self, rows: np.ndarray) -> dict[str, Any]:
        left = pa.array(rows["old"].copy(), mask=rows["old"] < 0)
        return {"from_server": left, "server": rows["new"]}

    def sum_up(self, online: Crep, position: int) -> tuple[str, dict[str, pa.Table]]:
        now, server = online.figures(), online.servers.server.astype(np.int64)
        if now["max_load"] > self._setting.augmented_capacity:
            raise AssertionError(f"a server holds {now['max_load']} processes")
        component = np.unique(online.components.leader, return_inverse=True)[1]
        placements = pa.table({"vertex": self.ids, "server": server, "component": component})
        parts = f"{now['communication_cost']:,} for requests, {now['migration_cost']:,} for moves"
        return f"cost {now['cost']:,} ({parts})", {"placements": placements}

    def _plan(self) -> np.ndarray | None:
        if self._options.algorithm != "static":
            return None
        from graphlode.mining.repartition.hindsight import partition

        size = self._setting.servers, self._setting.capacity
        return partition(self._requests, *size, self._start, self._options.seed)


def _setting(n: int, options: RepartitionOptions) -> Setting:
    servers, algorithm = options.servers, options.algorithm
    capacity = options.capacity or -(-n // servers)
    if capacity * servers < n:
        raise InputError(
            f"--servers {servers} of --capacity {capacity} cannot hold the {n:,} processes"
        )
    if algorithm == "static" and not importlib.util.find_spec("pymetis"):
        raise InputError("--algorithm static needs the metis extra: pip install '.[metis]'")
    threshold = options.merge_threshold or options.migration_cost
    return Setting(
        servers,
        capacity,
        Fraction(str(options.augmentation)),
        options.migration_cost,
        threshold if algorithm.startswith("crep") else NEVER,
        algorithm == "crep-adj",
    )
