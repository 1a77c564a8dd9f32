import random

import networkx as nx
import polars as pl
import pytest

import graphlode
from tests.communities import southern_women

HOSTILE = [
    "<script>alert(1)</script>",
    "'; DROP TABLE rules; --",
    "=1+1",
    '"><img src=x onerror=a()>',
]


@pytest.fixture(scope="session")
def runs(tmp_path_factory):
    """A run of each job in one store, with hostile labels and ids."""
    store, rng = tmp_path_factory.mktemp("runs"), random.Random(0)
    how = {"store": store, "ray": "off", "quiet": True}
    asks, answers, _, chats = HOSTILE
    rows = []
    for day in range(0, 120, 3):
        pupil, tutor = f"={day % 7}+1", f"<b>{day % 3}"
        rows += [(pupil, tutor, asks, day), (pupil, "-5", rng.choice([chats, "=1+1"]), day)]
        rows += [(tutor, pupil, answers, day + 1)] * (day != 30)
    calls = pl.DataFrame(rows, ["src", "dst", "label", "time"], orient="row")
    events = calls.filter(label=asks).select(vertex="src", time=pl.col("time") + 1)
    kinds = (
        calls.filter(dst="-5")["label"].eq(chats).replace_strict({True: "positive", False: asks})
    )
    graph = nx.relabel_nodes(nx.Graph(list(nx.karate_club_graph().edges)), dict(enumerate(HOSTILE)))
    talk = pl.DataFrame(
        [(str(u), str(v)) for u, v in graph.edges] * 3, ["src", "dst"], orient="row"
    )
    talk = talk.reverse().with_row_index("time")
    ring = {"src": HOSTILE, "dst": HOSTILE[1:] + HOSTILE[:1], "trail": [asks, asks, None, None]}
    talks = []
    for day in sorted(3 * list(range(30))):
        pupil, tutor = f"={rng.randrange(50)}+1", f"<b>{rng.randrange(50)}"
        talks += [(pupil, tutor, asks, day)] + [(tutor, pupil, answers, day + 1)] * (
            day < 29 and rng.random() < 0.8
        )
    return {
        "findings": graphlode.mine_rules(pl.DataFrame(talks, calls.columns, orient="row"), **how),
        "store": store,
        "rules": graphlode.mine_rules(calls, step=1, min_support=0.1, min_outlierness=0.8, **how),
        "patterns": graphlode.discriminate(
            calls, events=events.with_columns(kinds.alias("class")), patterns=2, **how
        ),
        "communities": graphlode.communities(
            southern_women().with_columns(pl.col("vertex").replace({"Evelyn Jefferson": asks})),
            **how,
        ),
        "sequences": graphlode.sequences(
            calls.select(person="src", action="label", time="time"),
            pause=2,
            k=2,
            outcome=chats,
            **how,
        ),
        "habits": graphlode.habits(calls, step=10, k=2, **how),
        "clusters": graphlode.cluster_edit(graph, **how),
        "placements": graphlode.repartition(talk, servers=4, migration_cost=2, **how),
        "dominators": graphlode.dominate(talk, window=100, **how),
        "facilities": graphlode.facilities(talk.select(id="src", x="time"), k=3, **how),
        "streets": graphlode.orient(pl.DataFrame(ring), **how),
    }
