"""Cluster editing of signed networks, for 10 s on one core.

python -m benchmarks.signed_networks [PYTHON WITH chszlablib]
"""

import sys

from benchmarks.measure import DATA, ONE_CORE, job, measure, require_data, row

SECONDS = 10
SCMLEVO = f"""
import sys, chszlablib, numpy
pairs = numpy.loadtxt(sys.argv[1], int, delimiter=",", skiprows=1)
graph = chszlablib.Graph.from_edge_list(list(map(tuple, pairs.tolist())))
found = chszlablib.Decomposition.evolutionary_correlation_clustering(graph, time_limit={SECONDS})
src, dst, weight = pairs.T
print(abs(weight)[(found.assignment[src] == found.assignment[dst]) != (weight > 0)].sum())
"""

if __name__ == "__main__":
    require_data()
    row("network", "cost", "lower bound", "gap", "search s", "SCMLEvo")
    for path in sorted((DATA / "cluster-editing" / "signed").glob("*.csv.gz")):
        run = job("cluster-edit", path, "--absent-weight", 0, "--time-limit", SECONDS, *ONE_CORE)
        theirs = "not run"
        if len(sys.argv) > 1:
            peer = measure(sys.argv[1], "-c", SCMLEVO, path)
            theirs = peer.output.split()[-1] if peer.succeeded else "failed"
        gap = f"{1 - run['lower_bound'] / run['cost']:.2%}"
        row(path.name.split(".")[0], run["cost"], run["lower_bound"], gap, run["search"], theirs)
