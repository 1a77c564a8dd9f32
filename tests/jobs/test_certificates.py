"""Every bound that a search reports is proved by what it wrote, and a false proof is rejected."""

import copy
import gzip
import json
import re
import subprocess
import sys
from collections import Counter

import numpy as np
import polars as pl
import pytest

import graphlode
from graphlode.cluster.scheduler import Scheduler
from graphlode.jobs.cluster_edit.certificate import claims_table
from graphlode.jobs.cluster_edit.checker.proof import ceiling_of
from graphlode.jobs.cluster_edit.options import MAX_EXACT_VERTICES
from graphlode.mining.editing import branch_and_bound, large_parts, settings, solver, sparse_search
from graphlode.mining.editing.annealing import Annealer
from graphlode.mining.editing.settings import Settings
from graphlode.mining.slices import CARRY_ON, SHARE, WRAP_UP
from tests.certificates import certified, tangle, verdict
from tests.conftest import ROOT
from tests.graphs import as_graph, random_weights
from tests.jobs.test_checker import as_node
from tests.jobs.test_cluster_edit import as_pairs
from tests.mining.test_sparse_editing import sparse_weights


def in_order(claims, number=0):
    text, after = claims.get(number, ('{"step":"end"}', []))
    return [*map(json.loads, text.splitlines()), *(s for n in after for s in in_order(claims, n))]


def bounds_along_the_way(weights, absent, seed):
    """After each slice, the bound that is reported and the steps that are written so far."""
    graph, scheduler, claims, seen = as_graph(weights, absent), Scheduler(), {}, []
    workers = [solver.Solver(graph, Settings(certifies=True)) for _ in range(1 + seed % 2)]
    while not scheduler.finished:
        for worker, work in scheduler.deal(list(range(len(workers)))).items():
            work.room = [2, 4000][seed % 5 > 0]
            outcome = workers[worker].run(work, np.array([[CARRY_ON, WRAP_UP, SHARE][seed % 3]]))
            scheduler.accept(work.number, outcome)
            scheduler.settle()
            for row in claims_table(outcome.output, np.arange(graph.n)).to_pylist():
                claims.setdefault(row["claim"], (row["text"], row["followed_by"]))
            if not seen or scheduler.goals.whole.bound > seen[-1][0]:
                seen.append((scheduler.goals.whole.bound, in_order(claims)))
    assert seen[-1][0] == scheduler.goals.whole.cost
    return seen


def kinds_of(steps):
    return Counter(
        name for step in steps for name in (step["step"], *(key for key in step if step[key] != []))
    )


@pytest.fixture
def weak_search(monkeypatch):
    """Poor clusterings and poor bounds, so that a small graph needs every kind of step."""
    monkeypatch.setattr(solver, "_first_clustering", lambda graph, *_: np.arange(graph.n))
    monkeypatch.setattr(Annealer, "work", lambda self: True)
    monkeypatch.setattr(branch_and_bound, "ANNEALING_SHARE", 0)
    monkeypatch.setattr(branch_and_bound, "ROUNDS_PER_LOOK", 1)
    monkeypatch.setattr(branch_and_bound, "TINY", 4)
    monkeypatch.setattr(solver, "SMALL", 3)
    monkeypatch.setattr(sparse_search, "ROUNDS_BACK", 1)
    monkeypatch.setattr(sparse_search, "PATIENCE", 0)
    monkeypatch.setattr(large_parts, "LARGEST_WAITS", 0)
    monkeypatch.setattr(large_parts, "SHORTEST_ANNEALING", 0.001)
    monkeypatch.setattr(large_parts, "HELPS_FOR", 5)


@pytest.mark.parametrize("is_sparse", [False, True])
def test_the_steps_prove_the_reported_bound_wherever_the_search_stops(weak_search, is_sparse):
    kinds = Counter()
    for seed in range(15):
        rng = np.random.default_rng(seed)
        weights = sparse_weights(rng, 24, 3 + seed % 4) if is_sparse else random_weights(rng, 14)
        absent = 0 if is_sparse else -int(rng.integers(1, 3))
        node, seen = as_node(weights, absent), bounds_along_the_way(weights, absent, seed)
        for bound, steps in seen[::-1][:: 1 + len(seen) // 4]:
            rest = iter(steps)
            assert bound <= node.ceiling() - ceiling_of(node, rest) <= seen[-1][0]
            assert not list(rest)
        kinds += kinds_of(seen[-1][1])
    wanted = ("cycles", "follow", "join") if is_sparse else ("stars", "fix", "branch", "enumerate")
    assert kinds.keys() >= {"split", "merge", *wanted}


@pytest.fixture(scope="module")
def proved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("proved")
    tangle(29).write_csv(source := folder / "graph.csv")
    assert certified(source, folder / "proof", store=folder / "store").optimal
    lines = list(map(json.loads, (folder / "proof").read_text().splitlines()))
    assert all(kinds_of(lines[1:])[name] for name in ("branch", "merge", "stars"))
    return source, lines


def first(lines, kind):
    return next(at for at, line in enumerate(lines) if line.get("step") == kind)


def claim_a_lower_cost(lines):
    lines[0]["cost"] -= 1
    lines[0]["lower_bound"] -= 1


def claim_a_higher_bound(lines):
    lines[0]["lower_bound"] += 1


def change_the_clustering(lines):
    lines[0]["clusters"] = [0] * len(lines[0]["clusters"])


def raise_the_amounts(lines):
    for line in lines:
        line.pop("fix", None)
        for star in line.get("stars", []):
            star[0] *= 3


def drop_the_packings(lines):
    lines[:] = [line for line in lines if line.get("step") != "pack"]


def end_of_node(lines, at):
    """The line after the last of the node whose steps go on from here."""
    waiting = 1
    while waiting:
        kind = lines[at]["step"]
        waiting += len(lines[at]["pieces"]) - 1 if kind == "split" else kind == "branch"
        waiting -= kind in ("end", "enumerate")
        at += 1
    return at


def drop_a_branch(lines):
    at = first(lines, "branch")
    lines[at + 1 : end_of_node(lines, at)] = [{"step": "end"}] * 2


def keep_one_side_of_a_branch(lines):
    at = first(lines, "branch")
    del lines[at : end_of_node(lines, at + 1)]


def merge_wrongly(lines):
    cluster, ids = lines[0]["clusters"], lines[0]["vertices"]
    pairs = ([ids.index(u), ids.index(v)] for u, v in tangle(29).rows())
    cut = next([u, v] for u, v in pairs if cluster[u] != cluster[v] and u > 1)
    lines[first(lines, "merge")]["pairs"] = [cut]


def fix_on_too_small_a_budget(lines):
    at = first(lines, "branch")
    lines[at - 1]["fix"] = 0
    lines[at : end_of_node(lines, at)] = [{"step": "end"}]


def penalise_an_ordinary_pair(lines):
    lines[0]["penalties"] = [[0, 1, 100]]


def enlarge_the_unit(lines):
    lines[0]["unit"] = [2, 1]


def cut_it_short(lines):
    del lines[-1]


def write_a_fraction(lines):
    lines[first(lines, "pack")]["shift"] = 0.5


def leave_out_a_key(lines):
    del lines[first(lines, "branch")]["pair"]


@pytest.mark.parametrize(
    ("falsify", "why"),
    [
        (claim_a_lower_cost, "does not cost what it says"),
        (change_the_clustering, "does not cost what it says"),
        (claim_a_higher_bound, "do not prove the bound"),
        (raise_the_amounts, ""),
        (drop_the_packings, ""),
        (drop_a_branch, "do not prove the bound"),
        (keep_one_side_of_a_branch, ""),
        (merge_wrongly, "may be better apart"),
        (fix_on_too_small_a_budget, "do not prove the bound"),
        (penalise_an_ordinary_pair, "may be together"),
        (enlarge_the_unit, "multiples of 2"),
        (cut_it_short, "ends before"),
        (write_a_fraction, "not a whole number"),
        (leave_out_a_key, "malformed"),
    ],
)
def test_a_falsified_certificate_is_rejected(proved, write, falsify, why):
    source, lines = proved[0], copy.deepcopy(proved[1])
    falsify(lines)
    found = verdict(source, write("false", "\n".join(map(json.dumps, lines))))
    assert (found["verified"], found["lower_bound"]) == (False, None)
    assert "false, line " in found["said"] and why in found["said"]


def test_it_holds_for_its_graph_in_any_order_and_for_no_other(proved, write):
    source, proof, edges = proved[0], proved[0].with_name("proof"), tangle(29)
    swapped = edges.reverse().select(src="dst", dst="src")
    assert verdict(write("same.csv", swapped.write_csv()), proof)["optimal"]
    raised = edges.with_columns(weight=pl.int_range(pl.len()).eq(0) + 1)
    for other in (tangle(29, seed=1), tangle(30), edges[1:], raised):
        assert not verdict(write("other.csv", other.write_csv()), proof)["verified"]
    assert not verdict(source, proof, "--absent-weight", -2)["verified"]
    for junk in (b"", b"a,b\n", b"[1]", b"\xff\xfe", gzip.compress(proof.read_bytes())[:20]):
        assert "not a certificate" in verdict(source, write("junk", junk))["said"]


@pytest.mark.parametrize("seed", range(8))
def test_constraints_and_fractions_are_certified(write, tmp_path, seed):
    rng = np.random.default_rng(seed)
    weights = random_weights(rng, 11) * [0.25, np.pi][seed % 2]
    weights[0, 1], weights[2, 3], weights[1, 4] = np.inf, -np.inf, -np.inf
    pairs = write("pairs.csv", as_pairs(weights).write_csv())
    people = write("people.csv", "id,team\n" + "".join(f"{v},{v % 7}\n" for v in range(11)))
    options = {"vertices": people, "one_per": "team"} if seed % 4 > 1 else {}
    flags = ["--vertices", people, "--one-per", "team"] if options else []
    assert certified(pairs, tmp_path / "proof", *flags, **options).optimal
    head, rest = (tmp_path / "proof").read_text().split("\n", 1)
    for clusters, why in (([0] * 11, "forbidden"), (list(range(11)), "permanent")):
        false = write("false", json.dumps(json.loads(head) | {"clusters": clusters}) + "\n" + rest)
        assert why in verdict(pairs, false, *flags)["said"]
    if options:
        assert "may be together" in verdict(pairs, tmp_path / "proof")["said"]


def test_features_the_heuristic_and_a_lone_edge_are_certified(write, tmp_path):
    points = pl.DataFrame(np.random.default_rng(0).random((30, 2)), ["x", "y"])
    proof, source = tmp_path / "proof.gz", write("points.csv", points.write_csv())
    assert certified(source, proof, "--threshold", 0.8, threshold=0.8).optimal
    source = write("graph.csv", tangle(30).write_csv())
    assert certified(source, proof, algorithm="heuristic", time_limit=0.1).lower_bound > 0
    assert certified(write("edge.csv", "src,dst\na,b\n"), proof).cost == 0
    again = graphlode.open_run().export(tmp_path / "again.gz", format="certificate")
    assert gzip.decompress(again.read_bytes()) == gzip.decompress(proof.read_bytes())


def test_the_checker_and_the_search_have_one_limit():
    assert settings.MAX_EXACT_VERTICES == MAX_EXACT_VERTICES


def test_the_example_of_the_manual_holds(write):
    (lines,) = re.findall(r"(?s)```json\n(.*?)```", (ROOT / "docs" / "certificates.md").read_text())
    assert verdict(write("path.csv", "src,dst\na,b\nb,c\n"), write("proof", lines))["optimal"]


def test_what_cannot_be_certified_is_refused_before_the_search(write, tmp_path):
    source = write("graph.csv", "src,dst\na,b\n")
    for options, why in (
        ({"certificate": tmp_path / "proof", "algorithm": "2k"}, "auto or heuristic"),
        ({"certificate": tmp_path / "proof", "all_optimal": True}, "auto or heuristic"),
        ({"certificate": source}, "not a certificate"),
        ({"certificate": source / "proof"}, "cannot be written"),
        ({"certificate": tmp_path}, "the name of a file"),
    ):
        with pytest.raises(graphlode.InputError, match=why):
            graphlode.cluster_edit(source, **options)
    with pytest.raises(graphlode.InputError, match="started with --certificate"):
        graphlode.cluster_edit(source, ray="off").export(tmp_path / "none.proof")


def test_the_command_loads_no_compiled_search(proved):
    program = (
        "import sys; from graphlode.cli import cli\n"
        "code = cli.main(sys.argv[1:], standalone_mode=False)\n"
        "sys.exit(code or [m for m in sys.modules if m == 'numba' or '.editing' in m] or 0)"
    )
    arguments = "verify", proved[0], proved[0].with_name("proof")
    done = subprocess.run([sys.executable, "-c", program, *arguments], capture_output=True)
    assert done.returncode == 0 and b"optimal" in done.stdout, done.stderr
