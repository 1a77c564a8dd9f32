"""What a release promised. These lists and stores may grow, and nothing in them may change."""

import inspect
import json
import shutil
from pathlib import Path

import polars as pl
import pytest
from click.testing import CliRunner

import graphlode
from graphlode.cli import cli
from graphlode.jobs import JOBS
from graphlode.storage.store import Store
from tests.released import making

HERE = Path(__file__).parent
PINNED = json.loads((HERE / "surface.json").read_text())
# The other columns of these come from fits, which another processor's rounding can change.
SURE = {"forecast": ["rank"], "habits": ["habit"], "authors": ["id", "author"]}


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
def test_a_released_store_opens_answers_and_resumes(released, store, tmp_path, monkeypatch):
    shutil.copytree(released, store)
    runs = graphlode.sql("SELECT run_id, job, status FROM runs ORDER BY started_at")
    for manifest in Store().manifests():
        for table in manifest.files:
            query = f"SELECT count(*) FROM {table} WHERE run_id = '{manifest.run_id}'"
            assert graphlode.sql(query).item() == manifest.rows(table)
        assert graphlode.open_run(manifest.run_id).report(tmp_path / "page.html").stat().st_size
    monkeypatch.chdir(tmp_path)  # where a certificate goes
    for pair in runs.iter_slices(2):
        assert pair["status"].to_list() == ["complete", "stopped"]
        whole, stopped = map(graphlode.open_run, pair["run_id"])
        resumed, job = stopped.resume(quiet=True), pair["job"][0]
        assert resumed.status == "complete" and set(resumed.tables) >= set(whole.tables)
        for figure in ("cost", "k", "findings"):
            assert resumed.summary.get(figure) == whole.summary.get(figure)
        main = "findings" if "findings" in whole.tables else JOBS[job].main_table
        if job not in ("cluster-edit", "communities"):  # whose optimum need not be the only one
            ours, theirs = (
                run.table(main).select(SURE.get(job, pl.exclude("run_id")))
                for run in (resumed, whole)
            )
            assert ours.sort(ours.columns)[:, :2].equals(theirs.sort(ours.columns)[:, :2])


def test_a_released_forecast_and_certificate_still_serve(store):
    shutil.copytree(HERE / "format-1-more-jobs", store)
    runs = {
        (run.job, run.status, "certificate" in str(run.private)): run for run in Store().manifests()
    }
    learnt = graphlode.open_run(runs["forecast", "complete", False].run_id)
    with making.inputs():
        again = graphlode.forecast(
            "calls.csv", using=learnt.run_id, queries="questions.csv", answers=2
        )
        assert again.forecasts["score"].to_list() == pytest.approx(learnt.forecasts["score"], 1e-3)
        proved = graphlode.open_run(runs["cluster-edit", "complete", True].run_id)
        proved.export("proof.jsonl", format="certificate")
        verdict = CliRunner().invoke(cli, ["verify", "dense.csv", "proof.jsonl", "--json"])
    assert json.loads(verdict.stdout)["lower_bound"] == proved.cost


def test_the_public_surface_is_the_pinned_one():
    with making.inputs():
        for name, (source, options) in making.JOBS.items():
            getattr(graphlode, name)(source, **options, ray="off", quiet=True)
        graphlode.mine_rules("calls.csv", ray="off", quiet=True)
    assert surface() == PINNED
