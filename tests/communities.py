"""Inputs for `communities`, shared by its tests and its benchmark."""

from datetime import date

import networkx as nx
import numpy as np
import polars as pl

from graphlode.jobs.cluster_edit.edits import adjusted_rand_index

EVENT_DAYS = "6/27 3/2 4/12 9/26 2/25 5/19 3/15 9/16 4/8 6/10 2/23 4/7 11/21 8/3"


def southern_women():
    """Davis, Gardner and Gardner's 18 women at 14 events."""
    days = [date(1936, *map(int, day.split("/"))) for day in EVENT_DAYS.split()]
    rows = [
        (who, event, days[int(event[1:]) - 1])
        for who, event in nx.davis_southern_women_graph().edges
    ]
    return pl.DataFrame(rows, ["vertex", "group", "time"], orient="row")


def as_memberships(rows, times):
    return pl.DataFrame({"vertex": rows[:, 2], "group": rows[:, 1], "time": times[rows[:, 0]]})


def as_edges(rows):
    return pl.DataFrame({"src": rows[:, 1], "dst": rows[:, 2], "time": rows[:, 0]})


def agreement(run, truth, times):
    """The adjusted Rand index over all memberships, so also of how steps are linked."""
    members = run.community_members
    step = np.searchsorted(times, members["time"].cast(pl.Float64).to_numpy())
    true = truth[step, members["vertex"].cast(pl.Int64).to_numpy()]
    return adjusted_rand_index(members["community"].to_numpy(), true)
