"""The runs of a job file's lists are in the store before they begin."""

import json
import signal
import subprocess
import sys

import pytest

import graphlode
from graphlode.jobs import JOBS
from graphlode.jobs.machinery.runner import run_jobs
from graphlode.jobs.machinery.terminal import Terminal
from graphlode.storage.store import Store
from tests.cluster import toy
from tests.conftest import ROOT, wait_until


@pytest.fixture(autouse=True)
def leaves(monkeypatch):
    monkeypatch.setitem(JOBS, "leaves", toy.JOB)


def sweep(job, source, *settings, **shared):
    options = [job.takes(**each, **shared, ray="off") for each in settings]
    return (run for _, run in run_jobs(job, source, options, Terminal(True)))


@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGTERM], ids=lambda blow: blow.name)
def test_every_run_of_a_killed_sweep_resumes_without_its_input(write, tmp_path, blow):
    (hold := tmp_path / "hold").mkdir()
    source = write("a.txt", "1 2\n")
    job = write("job.toml", f'job = "leaves"\ninput = "a.txt"\nhold = "{hold}"\ndepth = [8, 3, 4]')
    command = [sys.executable, "-m", "tests.cluster.hasty", "submit", job, "--ray", "off"]
    with subprocess.Popen(command, cwd=ROOT, stderr=subprocess.PIPE, text=True) as process:
        wait_until(lambda: any(hold.iterdir()))
        process.send_signal(blow)
        assert blow == signal.SIGKILL or "2 runs did not begin" in process.stderr.read()
    hold.rename(tmp_path / "released")
    source.unlink()

    waiting = graphlode.sql("SELECT run_id FROM runs WHERE stop_reason = 'not-begun' ORDER BY 1")
    runs = [graphlode.open_run(run) for run in ["latest", *waiting["run_id"]]]
    assert [run.resume().found for run in runs] == [256, 8, 16]
    assert graphlode.sql("SELECT status FROM runs")["status"].to_list() == ["complete"] * 3
    assert graphlode.open_run().found == 16


def test_a_run_that_never_began_reads_and_chooses_as_it_would_have(tmp_path):
    calls, settings = ROOT / "examples" / "calls.csv", [{}, {"undirected": True}]
    shared = {"min_support": 0.5, "step": "1d", "max_edges": 1}
    expected = list(sweep(JOBS["rules"], calls, *settings, **shared))[1]
    abandoned = sweep(JOBS["rules"], calls, *settings, **shared)
    next(abandoned), abandoned.close()
    (waiting,) = (run for run in Store().manifests() if run.status == "stopped")
    page = graphlode.open_run(waiting.run_id).report(tmp_path / "page.html")
    assert "has not begun" in page.read_text()
    assert graphlode.open_run(waiting.run_id).resume().summary["rules"] == expected.figures["rules"]
    resumed = Store().manifest(waiting.run_id)
    for name in ("options", "snapshot", "reading"):
        assert getattr(resumed, name) == getattr(expected, name)


def test_a_sweep_leaves_alone_a_run_that_was_resumed_ahead_of_it(write):
    runs = sweep(toy.JOB, write("a.txt", "1 2\n"), {"depth": 1}, {"depth": 2}, {"depth": 3})
    next(runs)
    (second,) = (run for run in Store().manifests() if run.options["depth"] == 2)
    graphlode.open_run(second.run_id).resume(max_rules=3)
    assert [run.figures["found"] for run in runs] == [8]
    assert graphlode.open_run(second.run_id).found == 3


@pytest.mark.parametrize("bad", [{"absent_weight": -1}, {"columns": "src=nobody"}])
def test_a_setting_that_is_refused_makes_no_run_and_those_before_it_do(write, bad):
    notes = write("notes.csv", "id,text\na,one two\nb,one three\n")
    runs = sweep(JOBS["cluster-edit"], notes, {}, bad, {"seed": 7}, threshold=0.3)
    with pytest.raises(graphlode.InputError):
        list(runs)
    left = graphlode.sql("SELECT status, options FROM runs ORDER BY run_id").rows()
    seeds = [(status, json.loads(options)["seed"]) for status, options in left]
    assert seeds == [("complete", 0), ("stopped", 7)]
