"""The fixed costs, on two cores: `python -m benchmarks.start_up`."""

import statistics
import tempfile
from pathlib import Path

from benchmarks.measure import GRAPHLODE, job, measure, row

EXAMPLES = Path(__file__).parents[1] / "examples"
CALLS, CHURN, CONTACTS = (EXAMPLES / f"{name}.csv" for name in ("calls", "churn", "contacts"))
THRESHOLD = ["rules", CALLS, "--step", "1w", "--min-support", 0.6, "--max-edges", 2]
COMMANDS = {
    "rules, for findings": ["rules", CALLS],
    "rules --min-support": THRESHOLD,
    "the same with anomalies": [*THRESHOLD, "--min-outlierness", 0.8],
    "forecast": ["forecast", CALLS],
    "discriminate": ["discriminate", CALLS, "--events", CHURN, "--positive", "left"],
    "subgraphs": ["subgraphs", EXAMPLES / "molecules.gspan"],
    "sequences": ["sequences", EXAMPLES / "tickets.csv"],
    "habits": ["habits", EXAMPLES / "weeks.csv"],
    "authors": ["authors", EXAMPLES / "essays.csv"],
    "cluster-edit": ["cluster-edit", EXAMPLES / "pairs.csv"],
    "communities": ["communities", CONTACTS, "--step", "1h"],
    "repartition": ["repartition", CONTACTS, "--servers", 2],
    "dominate": ["dominate", CONTACTS],
    "facilities": ["facilities", EXAMPLES / "points.csv", "--k", 3],
    "orient": ["orient", EXAMPLES / "streets.csv"],
}


def main() -> None:
    row("--help", statistics.median(measure(GRAPHLODE, "--help").seconds for _ in range(9)))
    with tempfile.TemporaryDirectory() as folder:
        demo = GRAPHLODE, "demo", "--store", f"{folder}/store"
        row("the first demo", measure(*demo, pinned=False, GRAPHLODE_CACHE=folder).seconds)
    row("job", "first command s", "its MB", "later ones s")
    for name, command in COMMANDS.items():
        with tempfile.TemporaryDirectory() as cache:
            first, *later = (job(*command, pinned=False, GRAPHLODE_CACHE=cache) for _ in range(4))
        row(name, first["wall"], first["megabytes"], statistics.median(r["wall"] for r in later))
    row("on embedded Ray", job(*THRESHOLD, "--ray", "local")["wall"])


if __name__ == "__main__":
    main()
