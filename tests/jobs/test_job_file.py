import json
import tomllib

import pytest

import graphlode
from graphlode.cluster.refusals import RayUnavailable
from graphlode.jobs.machinery import shipping
from graphlode.jobs.machinery.job_file import read_job_file
from graphlode.jobs.machinery.shipping import Parcel, missing_libraries
from graphlode.jobs.machinery.terminal import Terminal
from graphlode.storage.importing import import_input
from graphlode.storage.reading import Reading
from graphlode.storage.store import Store
from tests.conftest import graphlode_call

JOB = 'job = "rules"\ninput = "data/new.csv"\nmin-support = [0.5, 1]\nwindow = [1, 2]\n'
EDGES = "Anrufer,dst,time\na,b,1\nb,c,2\n"


def test_listed_values_make_a_run_each_and_compare_in_sql(write):
    write("jobs/data/new.csv", EDGES)
    path = write("jobs/job.toml", JOB + 'columns = { src = "Anrufer" }\n')
    done = graphlode_call("submit", path, "--json")
    assert (done.returncode, json.loads(done.stdout)["status"]) == (0, "complete")
    query = "SELECT options->>'min_support', options->>'window' FROM runs ORDER BY started_at"
    assert graphlode.sql(query).rows() == [("0.5", "1"), ("0.5", "2"), ("1.0", "1"), ("1.0", "2")]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("path", [r'"data\new.csv"', r'"data\\new.csv"', r"'data\new.csv'"])
def test_a_job_file_saved_on_windows_reads_the_same(write, encoding, path):
    plain = read_job_file(write("plain.toml", JOB), {})
    text = ("# Müller's job\n" + JOB).replace('"data/new.csv"', path).replace("\n", "\r\n")
    assert read_job_file(write("windows.toml", text.encode(encoding)), {}) == plain


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (JOB + "max_egdes = 3", "line 5: rules has no option 'max_egdes'; did you mean max_edges"),
        (JOB.replace("0.5", "50"), "line 3: min_support is 50, but support is a share"),
        (JOB + "workers = [1, 2]", "line 5: workers takes one value"),
        (JOB + "[columns]\nsrc = 2020-01-01", "line 5: columns takes a str"),
        (
            'job = "cluster-edit"\ninput = "a"\nall_optimal = true\n'
            'algorithm = ["auto", "heuristic"]',
            "needs an exact",
        ),
        (JOB + "seed = []", "line 5: seed lists no value"),
        (JOB + "seed = true", "line 5: seed takes a whole number"),
        (JOB + "step = 1d\n", "line 5: this is not TOML"),
        (JOB.replace('"rules"', '"rule"'), "line 1: it needs job = "),
        ('job = "rules"', 'it needs input = "FILE"'),
        ('job = "discriminate"\ninput = "a.csv"', "events is required"),
        (JOB + f"seed = {list(range(9000))}", "over 10,000 runs"),
    ],
    ids=lambda text: text[-25:],
)
def test_a_fault_in_a_job_file_is_named(write, text, message):
    with pytest.raises(graphlode.InputError, match=f"job.toml.*{message}"):
        read_job_file(write("job.toml", text), {})


def test_what_is_shipped_reads_back_the_same(write):
    odd = 'columns = { src = "a \\" 😀 \\u007f" }\nkeep_edges = true\n'
    job = read_job_file(write("job.toml", JOB + odd), {"time_limit": 0.0, "workers": 3})
    assert tomllib.loads(job.as_toml()) == {"job": "rules", "input": job.input} | job.options
    assert job.options.items() >= {"time_limit": 0.0, "workers": 3}.items()


def test_only_the_libraries_that_a_cluster_lacks_are_asked_for():
    from importlib.metadata import distributions, version

    has = {each.name.lower(): each.version for each in distributions()}
    assert missing_libraries({"version": [3, 11], "packages": has}) == []
    del has["numba"]
    wanted = [f"{name}=={version(name)}" for name in ("numba", "polars")]
    assert missing_libraries({"version": [3, 12], "packages": has | {"polars": "1.0"}}) == wanted
    with pytest.raises(RayUnavailable, match=r"has Ray 2\.9"):
        missing_libraries({"version": [3, 11], "packages": has | {"ray": "2.9"}})
    with pytest.raises(RayUnavailable, match=r"has Python 3\.9"):
        missing_libraries({"version": [3, 9], "packages": has})


@pytest.mark.parametrize("given", ["data", "data/*/calls.csv", "data/a/calls.csv", "d*/*/*.csv"])
@pytest.mark.parametrize("room", [10, 1000])
def test_a_shipped_input_reads_as_the_original(write, tmp_path, given, room, store, monkeypatch):
    monkeypatch.setattr(shipping, "MAX_SHIPPED_BYTES", room)
    for number, name in enumerate("ab"):
        write(f"data/{name}/calls.csv", f"src,dst,time\n{name},c,{number}\n")
    (job := tmp_path / "job").mkdir()
    shipped = Parcel(job, str(store), Terminal(quiet=True)).add(str(tmp_path / given), "input")
    assert shipped.startswith(str(store)) == (room == 10) != any(job.iterdir())
    paths = tmp_path / given, job / shipped
    here, there = (import_input(Store(), path, Reading(True))[2] for path in paths)
    assert here.tables["edges"].equals(there.tables["edges"])
    assert here.facts["edges"] == 2 - ("/a/" in given)


def test_what_goes_with_a_job_fits_in_a_request_to_ray():
    from ray._private.ray_constants import DASHBOARD_CLIENT_MAX_SIZE

    assert shipping.MAX_SHIPPED_BYTES < 0.9 * DASHBOARD_CLIENT_MAX_SIZE
