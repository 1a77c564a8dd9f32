"""Whether findings are true, and how fast they come: `python -m benchmarks.findings [PART…]`.

The parts are noise, planted, later and speed.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

import graphlode
from benchmarks.large_rules import with_hubs
from benchmarks.later_steps import first_part, lift_after
from benchmarks.measure import DATA, job, require_data, row
from benchmarks.streams import NOISE, PLANTED, at_any_moment, labels_of, noise, planted, rank_of

STREAMS, TRIES = 200, 10
REAL = {
    "hospital": DATA / "contacts" / "hospital.tij.gz",
    "school": DATA / "contacts" / "primary-school.tij.gz",
    "college messages": DATA / "forecast" / "college-messages.txt.gz",
    "Enron": DATA / "rules" / "enron-del.dgr",
}


def find(source: object, store: str, **options: object) -> graphlode.Run:
    return graphlode.mine_rules(
        source, store=tempfile.mkdtemp(dir=store), ray="off", quiet=True, **options
    )


def false_alarms(store: str) -> None:
    """Every other stream has clock times, so that its run tries several steps."""
    row("noise", "streams", "with a finding")
    for kind in NOISE:
        streams = (noise(kind, seed) for seed in range(STREAMS))
        timed = (
            at_any_moment(edges, 86_400) if at % 2 else edges for at, edges in enumerate(streams)
        )
        row(kind, STREAMS, sum(find(edges, store).findings.height > 0 for edges in timed))


def weakest_rules(store: str) -> None:
    """The background has the rule's own labels. The antecedent is put in 200 times."""
    rates = (0.02, 0.05, 0.1, 0.2, 0.4)
    row("noise", "kept edges", *(f"{200 * rate:.0f} hits" for rate in rates))
    for kind in ("uniform", "hubs"):
        for size, rule in PLANTED.items():
            found = np.zeros(len(rates), int)
            for seed in range(TRIES):
                background = noise(kind, seed, 1000, labels=labels_of(rule))
                for at, rate in enumerate(rates):
                    run = find(planted(background, rule, 200, rate, seed), store)
                    found[at] += rank_of(run, rule) in (1, 2, 3)
            row(kind, size, *(f"{each} of {TRIES}" for each in found))


def later_lift(store: str) -> None:
    require_data()
    row(
        "input",
        "findings",
        "median lift",
        "later",
        "with no later case",
        "later above 1",
        "least later lift",
    )
    for name, path in REAL.items():
        run = find(first_part(path, store), store)
        later = np.array(lift_after(run, path, store))
        known = later[~np.isnan(later)]
        lifts = run.findings["lift"].median(), np.median(known)
        row(name, len(later), *lifts, len(later) - len(known), int(np.sum(known > 1)), known.min())
        for text, lift, after in zip(
            run.findings["text"], run.findings["lift"], later, strict=True
        ):
            print(f"    {lift:.3g} then {after:.3g}: {text}", file=sys.stderr)


def speed(store: str) -> None:
    require_data()
    messages = pl.read_csv(
        REAL["college messages"],
        separator=" ",
        has_header=False,
        new_columns=["src", "dst", "time"],
    )
    copies = [
        messages.with_columns(
            pl.col("src", "dst") + n // 2 * 2000, pl.col("time") + n * 91 * 86_400
        )
        for n in range(6)
    ]
    rule = PLANTED[2]
    made = {
        "359,000 messages": pl.concat(copies),
        "a million edges, exponent 0.5, 3 labels": with_hubs(0.5, 3, 1000),
        "a million edges, exponent 1": with_hubs(1.0, 1, 1000),
        "the same with 3 labels and a planted rule": planted(
            noise("hubs", 0, 10_000, 1000, 10**6, labels_of(rule)), rule, 1000, 0.3, 0
        ),
    }
    inputs = dict(REAL)
    for number, (name, edges) in enumerate(made.items()):
        edges.write_csv(inputs.setdefault(name, Path(store) / f"{number}.csv"))
    job("rules", REAL["hospital"])  # so that no run compiles
    row("input", "findings", "command s", "MB")
    for name, path in inputs.items():
        runs = sorted(
            (job("rules", path, pinned=False) for _ in range(3)), key=lambda run: run["wall"]
        )
        row(name, runs[1]["findings"], runs[1]["wall"], round(runs[1]["megabytes"]))


PARTS = {"noise": false_alarms, "planted": weakest_rules, "later": later_lift, "speed": speed}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        with tempfile.TemporaryDirectory() as folder:
            PARTS[part](folder)
