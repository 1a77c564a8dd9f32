import random

import pytest

import graphlode
from tests.histories import as_change_log, random_history


@pytest.mark.parametrize("seed", range(8))
def test_matching_siblings_together_changes_no_rule_and_no_occurrence(seed, monkeypatch):
    rng = random.Random(seed)
    graphs, steps = (1, 150) if seed % 2 else (5, 30)
    log = as_change_log([random_history(rng, 6, 6, steps, "a", 8) for _ in range(graphs)])
    options = {"min_support": rng.choice([0.03, 0.1]) * graphs, "max_edges": rng.choice([1, 2, 3])}
    options |= {"time_abstraction": "all", "list_occurrences": rng.choice([None, 2])}
    one_by_one = graphlode.mine_rules(log, **options, ray="off", quiet=True)
    monkeypatch.setattr("graphlode.mining.rules.siblings.ARCS_IN_THE_CACHE", 0)
    monkeypatch.setattr("graphlode.mining.rules.siblings.MOST_AT_ONCE", 5)
    together = graphlode.mine_rules(log, **options, ray="off", quiet=True)
    assert one_by_one.rules["n_edges"].max() == options["max_edges"]
    for table in ("rules", "rule_occurrences"):
        rows = [sorted(run.table(table).drop("run_id").rows()) for run in (one_by_one, together)]
        assert rows[0] == rows[1]
