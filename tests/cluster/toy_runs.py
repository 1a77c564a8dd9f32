"""A fixture that runs the toy job, or a sweep of it."""

import pytest

import graphlode
from graphlode.jobs import JOBS
from graphlode.jobs.machinery.runner import run_jobs
from graphlode.jobs.machinery.terminal import Terminal
from tests.cluster import toy


@pytest.fixture
def leaves(write, monkeypatch):
    monkeypatch.setitem(JOBS, "leaves", toy.JOB)
    path = write("a.txt", "1 2\n")

    def run(*settings, **options):
        given = [{"ray": "off"} | options | each for each in settings or [{}]]
        settings = [toy.LeafOptions(**each) for each in given]
        return [graphlode.Run(*ran) for ran in run_jobs(toy.JOB, path, settings, Terminal(True))]

    run.path = path
    return run
