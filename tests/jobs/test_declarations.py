"""What the jobs declare, and a type checker cannot confirm."""

import pkgutil
import shutil

import pytest

import graphlode
from graphlode.jobs import JOBS
from graphlode.storage.store import Store
from tests.conftest import ROOT


@pytest.mark.parametrize("job", JOBS.values(), ids=list(JOBS))
def test_each_part_that_a_job_names_exists_and_each_default_is_allowed(job):
    parts = job.search, job.choose, job.view, job.graph, job.pattern
    for name in filter(None, [*parts, *(each.write for each in job.exports)]):
        assert callable(pkgutil.resolve_name(name))
    for option in job.options:
        assert option.required or option.check(option.default) == option.default


def test_a_run_that_is_older_than_some_options_draws_and_resumes_with_their_defaults(store):
    shutil.copytree(ROOT / "tests" / "released" / "format-1", store)
    (old,) = (run for run in Store().manifests() if (run.job, run.status) == ("rules", "stopped"))
    newer = {"time_abstraction": "auto", "min_occurrences": None, "ray": None, "time_limit": None}
    old.options = {name: value for name, value in old.options.items() if name not in newer}
    Store().save(old)
    run = graphlode.open_run(old.run_id)
    assert "<h2>Rules</h2>" in run.report(store / "page.html").read_text()
    assert run.resume(ray="off", quiet=True).status == "complete"
    assert Store().manifest(old.run_id).options.items() >= (newer | {"ray": "off"}).items()
