"""The tables of a `communities` run: members, groups, the costs paid, and each community's life."""

import numpy as np
import pyarrow as pa

from graphlode.jobs.communities.task import Task
from graphlode.jobs.machinery.result_files import coded
from graphlode.mining.communities.gatherings import ALONE
from graphlode.mining.communities.recount import KINDS, NOBODY, Paid


def renumbered(task: Task, group: np.ndarray, path: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same colouring, at the same cost, with one number for each community: the largest 0.

    Solvers use a colour again once it is free, and put all who are alone into one. So a colour is
    cut wherever none of its members goes on, and each stay alone gets its own.
    """
    (steps, n), colours = path.shape, int(max(path.max(), group.max(initial=0))) + 1
    number, count = np.full(colours, NOBODY), 0
    new_path, new_group = np.empty((steps, n), np.int32), np.empty(len(group), np.int32)
    for step, now in enumerate(path):
        stays = now == path[step - 1] if step else np.zeros(n, np.bool_)
        if task.seen and task.model == "sightings" and not task.seen.switch[step]:
            stays[:] = False
        groups = slice(*task.seen.step_start[step : step + 2]) if task.seen else slice(0)
        alone = (now == ALONE) & bool(task.seen)
        born = np.setdiff1d(np.append(now[~stays & ~alone], group[groups]), now[stays])
        number[born], count = count + np.arange(len(born)), count + len(born)
        new_path[step], new_group[groups] = number[now], number[group[groups]]
        new_path[step, alone & stays] = new_path[step - 1, alone & stays]
        leaving = np.flatnonzero(alone & ~stays)
        new_path[step, leaving], count = count + np.arange(len(leaving)), count + len(leaving)
    peak = np.zeros(count, np.int64)
    _, community, size = _sizes(new_path)
    np.maximum.at(peak, community, size)
    order = np.lexsort((-np.bincount(community, size, count), peak < 2))
    rank = np.argsort(order).astype(np.int32)
    return rank[new_group], rank[new_path]


def community_tables(
    task: Task, group: np.ndarray, path: np.ndarray, paid: list[Paid]
) -> dict[str, pa.Table]:
    ids, times = (texts.to_arrow().cast(pa.string()) for texts in (task.ids, task.times))
    step, vertex = np.indices(path.shape, np.int32).reshape(2, -1)

    def when(steps: np.ndarray) -> dict[str, pa.Array]:
        return {"step": pa.array(steps + 1, pa.int64()), "time": coded(steps, times)}

    is_seen = task.network.present if task.network else np.zeros(path.shape, np.bool_)
    tables = {}
    if task.seen and task.group_names is not None:
        who, where = task.seen.rows()
        is_seen[task.seen.step[where], who] = True
        groups = {"group": task.group_names.to_arrow().cast(pa.string()), "community": group}
        tables["community_groups"] = (
            when(task.seen.step) | groups | {"size": np.diff(task.seen.member_start)}
        )
    members = {"vertex": coded(vertex, ids), "community": path.ravel(), "seen": is_seen.ravel()}
    tables["community_members"] = when(step) | members

    kind = np.repeat([KINDS.index(each.kind) for each in paid], [len(each.step) for each in paid])
    step, vertex, other, count, halves = map(np.concatenate, list(zip(*paid, strict=True))[1:])
    tables["community_costs"] = when(step) | {
        "vertex": coded(vertex, ids),
        "kind": coded(kind, pa.array(KINDS)),
        "community": path[step, vertex],
        "other_community": pa.array(other.astype(np.int32), mask=other == NOBODY),
        "count": count.astype(np.int32),
        "cost": halves * task.unit.numerator / (2 * task.unit.denominator),
    }
    tables["communities"] = _lives(path, times)
    return {name: pa.table(columns) for name, columns in tables.items()}


def _sizes(path: np.ndarray) -> tuple[np.ndarray, ...]:
    """Steps, communities, and their sizes then."""
    ordered = np.sort(path, axis=1)
    starts = np.flatnonzero(np.diff(ordered, axis=1, prepend=-1))
    return starts // path.shape[1], ordered.ravel()[starts], np.diff(starts, append=path.size)


def _lives(path: np.ndarray, times: pa.Array) -> dict[str, pa.Array]:
    step, community, size = _sizes(path)
    numbers, place = np.unique(community, return_inverse=True)
    first, (last, peak) = np.full(len(numbers), len(path)), np.zeros((2, len(numbers)), np.int64)
    np.minimum.at(first, place, step)
    np.maximum.at(last, place, step)
    np.maximum.at(peak, place, size)
    ever = _sizes(path.T)[1]  # each vertex's communities
    return {
        "community": numbers,
        "first_step": first + 1,
        "last_step": last + 1,
        "first_time": times.take(first),
        "last_time": times.take(last),
        "peak_size": peak,
        "mean_size": np.bincount(place, size) / (last - first + 1),
        "members": np.bincount(ever)[numbers],
    }
