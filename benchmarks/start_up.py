"""The fixed costs: `python -m benchmarks.start_up`."""

import statistics
import tempfile
from pathlib import Path

from benchmarks.measure import GRAPHLODE, ONE_CORE, job, measure, row


def main() -> None:
    row("--help", statistics.median(measure(GRAPHLODE, "--help").seconds for _ in range(9)))
    row("job", "anomalies", "first compile s", "its MB", "tiny job s", "on embedded Ray s")
    with tempfile.TemporaryDirectory() as folder:
        edges = Path(folder) / "edges.csv"
        events = Path(folder) / "events.csv"
        edges.write_text("src,dst,time\na,b,1\nb,c,2\nc,a,3\na,c,4\n")
        events.write_text("edge_id,class\n0,positive\n1,positive\n2,other\n3,other\n")
        (points := Path(folder) / "points.csv").write_text("x,y\n1,2\n3,4\n")
        commands = [
            ["rules", edges, "--min-support", 0.2],
            ["rules", edges, "--min-support", 0.2, "--min-outlierness", 0],
            ["discriminate", edges, "--events", events, "--test-share", 0],
            ["cluster-edit", edges],
            ["communities", edges],
            ["repartition", edges, "--servers", 2],
            ["dominate", edges],
            ["facilities", points, "--k", 1],
            ["orient", edges],
        ]
        for command in commands:
            first, *again = (job(*command, *ONE_CORE, GRAPHLODE_CACHE=folder) for _ in range(6))
            on_ray = job(*command, "--ray", "local", GRAPHLODE_CACHE=folder)
            row(
                command[0],
                command[-2] == "--min-outlierness",
                first["compile"],
                first["megabytes"],
                statistics.median(run["wall"] for run in again),
                on_ray["wall"],
            )


if __name__ == "__main__":
    main()
