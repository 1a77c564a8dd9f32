"""Runs on a real cluster of three machines, which the tests then take apart."""

import json
import os
import shutil
import signal
import subprocess
import sys
import zipfile

import polars as pl
import pytest

import graphlode
from graphlode.jobs.machinery.shipping import copy_package
from graphlode.kernels.cache import cache_folder
from tests.cluster import machines, toy
from tests.cluster.machines import HEAD, JOBS_API, TOKEN
from tests.conftest import ROOT, wait_until
from tests.storage.s3_server import BUCKET, SECRET

PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
S3 = f"s3://{BUCKET}/store"
REQUESTS = """
import sys
from ray.autoscaler.v2.sdk import get_cluster_status
for _ in sys.stdin:
    asked = get_cluster_status(sys.argv[1]).resource_demands.ray_task_actor_demand
    bundles = [each for demand in asked for each in demand.bundles_by_count]
    print(sum(each.count * each.bundle.get("CPU", 0) for each in bundles), flush=True)
"""
AWAIT_RULES = """
import os, sys, time, urllib.request
listing = f"{os.environ['AWS_ENDPOINT_URL']}/{sys.argv[1]}?prefix=store-rules/runs/"
while not all(name in urllib.request.urlopen(listing).read() for name in (b"/rules-", b"/check")):
    time.sleep(0.3)
"""


@pytest.fixture(scope="module")
def cluster():
    if reason := machines.why_not():
        pytest.skip(reason)
    started = machines.Machines(cache_folder("rules").parent)
    try:
        started.start()
        yield started
    finally:
        started.close()


def start(cluster, machine, *arguments, module="tests.cluster.hasty", **options):
    return cluster.spawn(machine, sys.executable, "-m", module, *arguments, **PIPES, **options)


def finish(process, code=0):
    output, said = process.communicate(timeout=240)
    assert process.returncode == code, said
    assert TOKEN not in output + said
    assert SECRET not in output + said
    return output, said


def command(cluster, machine, *arguments, code=0, **options):
    return finish(start(cluster, machine, *arguments, **options), code)


def ask(cluster, query, store=S3):
    answer, _ = command(cluster, "laptop", "sql", query, "--store", store, "--format", "json")
    return [tuple(row.values()) for row in json.loads(answer)]


@pytest.fixture
def newer_graphlode(tmp_path):
    with (copy_package(tmp_path / "newer") / "cli.py").open("a") as source:
        source.write("# changed\n")
    return {"PYTHONPATH": f"{tmp_path / 'newer'}:{ROOT}"}


def test_a_run_waits_for_nodes_grows_and_outlives_each_loss(cluster, write, tmp_path):
    (hold := tmp_path / "hold").mkdir()
    flags = ["--depth", 11, "--hold", hold, "--padding", 30_000, "--store", tmp_path / "store"]
    flags += ["--ray", HEAD, "--workers", 3, "--json"]
    clocks = {"SLICE_SECONDS": "0.5", "CHECKPOINT_SECONDS": "0.5", "PATIENCE": "0.5"}
    arguments = "leaves", write("a.txt", "1 2\n"), *flags
    run = start(cluster, "head", *arguments, env=clocks)

    def await_work_on(node, but=()):
        for sign in hold.iterdir():
            sign.unlink()

        def at_work():
            assert run.poll() is None, run.communicate()
            return {int(sign.name[2:]) for sign in hold.glob(f"{node}-*")} - set(but)

        return wait_until(at_work).pop()

    def cpus_asked_for():
        print(file=watcher.stdin, flush=True)
        return float(watcher.stdout.readline())

    asking = sys.executable, "-c", REQUESTS, HEAD
    watcher = cluster.spawn("head", *asking, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    wait_until(lambda: cpus_asked_for() == 1, pause=0.2)  # from no worker at all
    assert any("Waiting for a free CPU" in line for line in run.stderr)
    cluster.add("a")
    actor = await_work_on("a")
    wait_until(lambda: cpus_asked_for() == 2, pause=0.2)  # up to --workers
    cluster.add("b")
    await_work_on("b")

    os.kill(actor, signal.SIGKILL)
    await_work_on("a", but=[actor])

    # The node goes on with its slice, and writes its file, while the head gives it up.
    cluster.cable("b", "down")
    wait_until(lambda: cpus_asked_for() == 2, pause=0.2)
    cluster.cable("b", "up")
    await_work_on("a")
    cluster.kill("b")
    cluster.add("b")
    await_work_on("b")

    cluster.kill("a")
    await_work_on("b")
    hold.rename(tmp_path / "released")
    watcher.communicate()
    output, said = finish(run)
    assert json.loads(output).items() >= {"status": "complete", "found": 2048, "actors": 2}.items()
    assert "A Ray worker was lost" in said
    stored = graphlode.open_run(store=tmp_path / "store")
    assert stored.sql(toy.WHOLE).row(0) == (2048, 2048)
    assert set(stored.leaves["node"]) == {"a", "b"}


def test_what_cannot_work_is_refused_before_a_run_is_made(cluster, write, newer_graphlode):
    cluster.add("b")
    job = "cluster-edit", write("a.txt", "1 2\n2 3\n")
    on_s3 = *job, "--store", f"{S3}-refused", "--ray"
    unshared = cluster.hidden_from_b / "store"
    cases = {
        "cannot reach Ray at 10.77.0.1:1": ([*on_s3, "10.77.0.1:1"], {}),
        "use `graphlode submit": ([*on_s3, "10.77.0.1:8265"], {}),
        "needs its token": ([*on_s3, HEAD], {"RAY_AUTH_TOKEN": "wrong"}),
        "Install the same on every node": ([*on_s3, HEAD], newer_graphlode),
        "(10.77.0.3): it cannot use the store": ([*job, "--store", unshared, "--ray", HEAD], {}),
    }
    tries = {k: start(cluster, "head", *words, env=env) for k, (words, env) in cases.items()}
    for message, process in tries.items():
        said = finish(process, 1)[1]
        assert message in said.splitlines()[-1]
        assert "Traceback" not in said
    assert ask(cluster, "FROM runs", f"{S3}-refused") == []
    assert [path.name for path in unshared.iterdir()] == ["snapshots"]


def described(library, *more):
    lines = ["Metadata-Version: 2.1", f"Name: {library}", "Version: 1.0", *more]
    return {f"{library}-1.0.dist-info/METADATA": "\n".join(lines)}


def test_a_laptop_submits_a_sweep_with_all_that_the_cluster_lacks(
    cluster, write, newer_graphlode, tmp_path
):
    """That is a small file, one too large for the job server, its own graphlode and a library."""
    cluster.add("b")
    tiny = described("graphlode_tiny") | {"graphlode_tiny.py": ""}
    for name, text in (tiny | described("graphlode", "Requires-Dist: graphlode_tiny>=1")).items():
        write(f"newer/{name}", text)
    search = tmp_path / "newer/graphlode/jobs/discriminate/search.py"
    search.write_text(search.read_text() + "import graphlode_tiny\n")
    shipping = tmp_path / "newer/graphlode/jobs/machinery/shipping.py"
    shipping.write_text(shipping.read_text() + "MAX_SHIPPED_BYTES = 100_000\n")
    with zipfile.ZipFile(cluster.wheels / "graphlode_tiny-1.0-py3-none-any.whl", "w") as wheel:
        wheel.writestr("graphlode_tiny-1.0.dist-info/RECORD", "")
        wheel.writestr(
            "graphlode_tiny-1.0.dist-info/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true"
        )
        for name, text in tiny.items():
            wheel.writestr(name, text)

    rows = {"src": [f"v{i}" for i in range(40)], "dst": [f"w{i}" for i in range(40)]}
    edges = pl.DataFrame(rows | {"label": list("xy" * 20), "time": 1})
    ballast = pl.Series("ballast", [os.urandom(3000) for _ in range(40)])
    edges.with_columns(ballast).write_parquet(write("my calls.parquet", ""))
    rows = [f"v{i},2,{('positive', 'negative')[i % 2]}\n" for i in range(40)]
    events = write("my events.csv", "vertex,time,class\n" + "".join(rows))
    job = write(
        "job.toml",
        'job = "discriminate"\ninput = "my calls.parquet"\nevents = "my events.csv"\n'
        f'store = "{S3}"\npatterns = 1\nmethod = "greedy"\nwalks = 50\nseed = [1, 2]\n',
    )
    submit = "submit", job, "--address", JOBS_API, "--workers", 1, "--json"
    refused = start(cluster, "laptop", *submit, env={"RAY_AUTH_TOKEN": None, "RAY_AUTH_MODE": None})
    elsewhere = dict.fromkeys(("RAY_ADDRESS", "RAY_API_SERVER_ADDRESS"), "http://127.0.0.1:1")
    laptop = {"env": newer_graphlode | elsewhere, "cwd": job.parent}  # away from the real metadata
    accepted = start(cluster, "laptop", *submit, **laptop)
    options = {"events": events, "patterns": 1, "method": "greedy", "walks": 50, "ray": "off"}
    here = [graphlode.discriminate(edges, seed=seed, **options) for seed in (1, 2)]
    assert "needs its token" in finish(refused, 1)[1]
    output, said = finish(accepted)
    for remark in ("too large to go with", "goes with the job", "lacks graphlode_tiny", "40 edges"):
        assert remark in said
    runs = json.loads(output)["runs"]
    assert [(run["status"], run["actors"]) for run in runs] == [("complete", 1)] * 2

    found = "SELECT text, options::TEXT FROM patterns JOIN runs USING (run_id) ORDER BY started_at"
    texts, options = zip(*ask(cluster, found), strict=True)
    assert list(texts) == [run.patterns["text"].item() for run in here]
    assert TOKEN not in str(options)


def test_a_library_that_cannot_be_installed_is_named(cluster, write, tmp_path):
    rare = described("graphlode_rare") | described("graphlode", "Requires-Dist: graphlode_rare")
    for name, text in rare.items():
        write(f"rare/{name}", text)
    resume = "resume", "latest", "--address", JOBS_API, "--store", S3
    laptop = {"env": {"PYTHONPATH": f"{tmp_path / 'rare'}:{ROOT}"}, "cwd": tmp_path}
    said = command(cluster, "laptop", *resume, **laptop, code=1)[1]
    assert "could not install a library: No matching" in said and "Traceback" not in said


def test_a_job_outlives_its_client_and_is_stopped_and_resumed_later(cluster, write, data):
    cluster.add("b")
    shutil.copy(data / "rules" / "enron-del.dgr", write("mail.dgr", ""))
    store, at = f"{S3}-rules", ("--address", JOBS_API)
    job = write(
        "job.toml", 'job = "rules"\ninput = "mail.dgr"\nmin-support = 0.001\nlist-occurrences = 0\n'
    )
    client = start(cluster, "laptop", "submit", job, *at, "--store", store, "--workers", 1)
    name = next(line for line in client.stderr if line.startswith("Following")).split()[1][:-1]
    client.kill()

    def results():
        listing = "runs", "--store", store, "--format", "json"
        output = start(cluster, "laptop", *listing).communicate()[0]
        return [run for run in json.loads(output or "[]") if run["result"] not in ("", "0 rules")]

    assert cluster.spawn("laptop", sys.executable, "-c", AWAIT_RULES, BUCKET).wait(120) == 0
    assert wait_until(results, pause=0.5)[0]["status"] == "running"
    stopped = json.loads(command(cluster, "laptop", "stop", name, *at, "--json")[0])
    assert (stopped["status"], stopped["runs"][0]["stop_reason"]) == ("stopped", "interrupt")

    more = stopped["runs"][0]["rules"] + 500
    resume = "resume", "latest", *at, "--store", store, "--max-rules", more, "--detach"
    name = command(cluster, "laptop", *resume)[0].strip()
    ended = json.loads(command(cluster, "laptop", "status", name, *at, "--follow", "--json")[0])
    assert (ended["stop_reason"], ended["rules"]) == ("result-limit", more)
    listing = start(cluster, "laptop", "status", *at, "--json")
    assert ask(cluster, "SELECT count(*), count(DISTINCT rule_id) FROM rules", store) == [
        (more,) * 2
    ]
    listed = json.loads(finish(listing)[0])["submissions"]
    assert [each["job"] for each in listed[-2:]] == ["rules mail.dgr", "resume latest"]
