"""`graphlode demo`: two jobs on built-in data, on embedded Ray, ending in SQL."""

import random
import shlex
import textwrap

import networkx as nx
import polars as pl
from rich.console import Console

from graphlode.cluster.connection import Connection
from graphlode.jobs.cluster_edit import cluster_edit
from graphlode.jobs.machinery.run import Run
from graphlode.jobs.machinery.terminal import Terminal, print_table
from graphlode.jobs.rules import mine_rules

HELP_DESK = """\
A made-up help desk logs who did what with whom on each of 300 days. Most of it is chatter, but
three habits are planted in it, and graphlode is not told of them:

  1. An agent who gets a complaint usually escalates it to an engineer the next day.
  2. That engineer usually makes a repair for the same customer the day after.
  3. A customer who gets a repair usually thanks the agent who took the complaint.
"""

STORY_QUERY = "SELECT rank, text AS finding FROM findings ORDER BY rank"

DUE_QUERY = """\
SELECT rank, src, dst, round(hit_rate, 2) AS chance
FROM open_cases JOIN findings USING (run_id, rule_id) ORDER BY chance DESC, src LIMIT 3"""

CLUSTER_QUERY = """\
SELECT count(*) AS size, string_agg(vertex, ', ' ORDER BY vertex) AS characters
FROM cluster_members GROUP BY cluster ORDER BY cluster LIMIT 5"""


def help_desk(days: int = 300, seed: int = 0) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The log, and the people in it."""
    rng = random.Random(seed)
    staffing = {"Customer": 200, "Agent": 12, "Engineer": 8}
    people = {role: [f"{role.lower()}-{i + 1}" for i in range(n)] for role, n in staffing.items()}
    everyone = [(name, role) for role, names in people.items() for name in names]
    rows = []
    for day in range(days):
        for _ in range(2):
            (src, _), (dst, _) = rng.sample(everyone, 2)
            rows.append((src, dst, rng.choice(["mailed", "called", "met"]), day))
        for _ in range(rng.randint(1, 4)):
            customer, agent, engineer = map(rng.choice, people.values())
            story = [
                (customer, agent, "complained to"),
                (agent, engineer, "escalated to"),
                (engineer, customer, "repaired for"),
                (customer, agent, "thanked"),
            ]
            for later, event in enumerate(story):
                if day + later == days or (later and rng.random() > 0.9):
                    break
                rows.append((*event, day + later))
    log = pl.DataFrame(rows, schema=["src", "dst", "label", "time"], orient="row")
    log = log.with_columns(time=pl.date(2025, 1, 1) + pl.duration(days=pl.col("time")))
    return log, pl.DataFrame(everyone, schema=["id", "label"], orient="row")


def run_demo(store: str | None) -> None:
    console = Console(highlight=False, markup=False)

    def show(run: Run, remark: str, query: str) -> None:
        console.print(f"\n{remark}\n")
        console.print(textwrap.indent(query, "    ") + "\n", style="cyan", soft_wrap=True)
        print_table(run.sql(query).to_arrow())

    with Terminal() as terminal:
        terminal.say("Starting Ray on this machine.")
        terminal.phase("Starting Ray")
        connection = Connection("local", cpus=2).__enter__()
    with connection:
        console.rule("1. The rules by which a graph changes")
        console.print(HELP_DESK, soft_wrap=True)
        log, people = help_desk()
        rules = mine_rules(log, vertices=people, ray="local", store=store)
        show(rules, "With no options, these are the rules that beat chance:", STORY_QUERY)
        show(rules, "And this is who is due to do what with whom tomorrow:", DUE_QUERY)

        console.print()
        console.rule("2. The best clustering, with a proof")
        console.print(
            "Who appears with whom in Les Misérables (D. E. Knuth's data, from NetworkX)."
        )
        console.print("What are the fewest ties to add or cut that leave only closed circles?\n")
        novel = nx.Graph(list(nx.les_miserables_graph().edges))
        circles = cluster_edit(novel, ray="local", store=store)
        show(circles, "The five largest:", CLUSTER_QUERY)
    where = f" --store {shlex.quote(store)}" if store else ""
    console.print("\nBoth runs are stored as Parquet. Ask your own questions:\n")
    console.print(
        f'    graphlode sql{where} "SELECT text, lift, p_value FROM findings"', soft_wrap=True
    )
    console.print(f"    graphlode runs{where}", soft_wrap=True)
