"""What a finished run says: its figures, and a digest of each table in `results.duckdb`."""

import json
from pathlib import Path
from typing import Any

import duckdb

from benchmarks.soak.cases import CERTIFICATE, Case
from benchmarks.soak.processes import command
from graphlode.storage import database
from graphlode.storage.store import Store

_OF_THE_SEARCH = "run_id", "seconds", "nodes", "actors", "cluster_progress", "runs"
_OF_ANY_OPTIMUM = "status", "cost", "lower_bound", "optimal", "verified", "litter"


def write_answer(words: list[str], address: str) -> None:
    store = Store(address)
    if store.is_remote:  # its database lies with whoever asks
        assert not database.merge(store)
    (run,) = store.manifests()
    answer: dict[str, Any] = run.summary()
    with duckdb.connect(store.database, read_only=True, config={"threads": 1}) as db:
        answer["status"] = db.sql("SELECT status FROM runs").fetchall()
        for (table,) in db.sql("SHOW TABLES").fetchall():
            rows = f'(SELECT * EXCLUDE run_id FROM "{table}") AS each_row'
            digest = db.sql(f"SELECT count(*), sum(hash(each_row))::TEXT FROM {rows}").fetchall()
            answer[table if table in _OF_THE_SEARCH else f"table {table}"] = digest
    if CERTIFICATE in words:
        answer["verified"] = command("verify", words[1], CERTIFICATE) == 0
        answer["verified"] &= "and it is optimal" in Path("log").read_text()
        answer["litter"] = [path.name for path in Path(CERTIFICATE).parent.glob(".proof*")]
    kept = {name: value for name, value in answer.items() if name not in _OF_THE_SEARCH}
    Path("answer.json").write_text(json.dumps(kept))


def verdict(case: Case, calm: dict[str, Any], found: dict[str, Any]) -> str:
    differing = sorted(name for name in calm | found if calm.get(name) != found.get(name))
    if not differing:
        return "equal"
    if case.may_tie and calm.keys() == found.keys() and not {*differing} & {*_OF_ANY_OPTIMUM}:
        return "same cost"
    return f"it differs in {', '.join(differing)}"
