"""What a release promised. These lists and stores may grow, and nothing in them may change."""

import inspect
import json
import shutil
from pathlib import Path

import pytest

import graphlode
from graphlode.cli import cli
from graphlode.jobs import JOBS
from graphlode.storage.store import Store
from tests.released import making

HERE = Path(__file__).parent
PINNED = json.loads((HERE / "surface.json").read_text())


def flags(command):
    def described(parameter):
        choices = "|".join(getattr(parameter.type, "choices", ()))
        return " ".join(filter(None, [*parameter.opts, choices]))

    opposites = [flag for parameter in command.params for flag in parameter.secondary_opts]
    return sorted([*map(described, command.params), *opposites])


def surface():
    """From the store in the environment, which has a run of every job."""
    columns = graphlode.sql("""
        SELECT table_name, list(column_name || ' ' || data_type ORDER BY column_index)
        FROM duckdb_columns() WHERE schema_name = 'main' AND NOT internal
        GROUP BY ALL ORDER BY ALL""")
    members = {f"Run.{name}": each for name, each in vars(graphlode.Run).items() if name[0] != "_"}
    members |= {name: getattr(graphlode, name) for name in graphlode.__all__ if name.islower()}
    return {
        "python": {
            name: list(inspect.signature(member).parameters) if callable(member) else []
            for name, member in members.items()
        },
        "flags": {name: flags(command) for name, command in cli.commands.items()},
        "json": {
            run.job + " --findings" * ("findings" in run.files): sorted(run.summary())
            for run in Store().manifests()
        },
        "tables": dict(columns.rows()),
    }


@pytest.mark.parametrize("released", sorted(HERE.glob("format-*")), ids=lambda path: path.name)
def test_a_released_store_opens_answers_and_resumes(released, store, tmp_path):
    shutil.copytree(released, store)
    runs = graphlode.sql("SELECT run_id, job, status FROM runs ORDER BY started_at")
    for manifest in Store().manifests():
        for table in manifest.files:
            query = f"SELECT count(*) FROM {table} WHERE run_id = '{manifest.run_id}'"
            assert graphlode.sql(query).item() == manifest.rows(table)
        assert graphlode.open_run(manifest.run_id).report(tmp_path / "page.html").stat().st_size
    for (job,), pair in runs.group_by("job"):
        assert pair["status"].to_list() == ["complete", "stopped"]
        whole, stopped = map(graphlode.open_run, pair["run_id"])
        resumed, main = stopped.resume(quiet=True), JOBS[job].main_table
        assert resumed.status == "complete"
        assert resumed.summary.get("cost") == whole.summary.get("cost")
        if job not in ("cluster-edit", "communities"):  # whose optimum need not be the only one
            ours, theirs = (run.table(main).drop("run_id") for run in (resumed, whole))
            assert ours.sort(ours.columns)[:, :2].equals(theirs.sort(ours.columns)[:, :2])


def test_the_public_surface_is_the_pinned_one():
    with making.inputs():
        for name, (source, options) in making.JOBS.items():
            getattr(graphlode, name)(source, **options, ray="off", quiet=True)
        graphlode.mine_rules("calls.csv", ray="off", quiet=True)
    assert surface() == PINNED
