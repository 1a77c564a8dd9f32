import secrets
import subprocess
import sys

import pytest

import graphlode
from graphlode.storage import location
from graphlode.storage.errors import StoreError
from graphlode.storage.lease import Lease
from graphlode.storage.location import locate
from tests.conftest import ROOT
from tests.storage import s3_server
from tests.storage.s3_server import BUCKET, SECRET

EDGES = b"src,dst,time\na,b,1\nb,c,2\n"
COUNT = "SELECT count(*) FROM rules"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    faults = tmp_path_factory.mktemp("s3") / "faults"
    command = [sys.executable, "-m", s3_server.__name__, "127.0.0.1", faults]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE) as process:
        try:
            yield int(process.stdout.readline()), faults
        finally:
            process.kill()


@pytest.fixture
def bucket(server, monkeypatch, tmp_path):
    for name, value in s3_server.environment("127.0.0.1", server[0]).items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr("graphlode.storage.store._cache", lambda address: tmp_path / "cache")
    monkeypatch.setattr(location, "RETRY_PAUSES", (0.01,))
    server[1].write_text("0")
    place = locate(f"s3://{BUCKET}/{secrets.token_hex(4)}", "a test")
    (place / "calls.csv").write(EDGES)
    monkeypatch.setenv("GRAPHLODE_STORE", f"{place}/store")
    return place


def mine(bucket, **options):
    return graphlode.mine_rules(f"{bucket}/calls.csv", min_support=0.5, ray="off", **options)


def test_a_run_reads_stops_and_resumes_in_a_bucket_as_on_a_disk(bucket, tmp_path):
    on_disk = mine(bucket, store=tmp_path / "disk")
    run = mine(bucket, max_rules=1)
    assert graphlode.sql(COUNT).item() == 1
    assert set(run.resume(max_rules=100).rules["text"]) == set(on_disk.rules["text"])
    assert graphlode.sql(COUNT).item() == len(on_disk.rules) > 1
    fetched = {path.name.split("-")[0] for path in (tmp_path / "cache").rglob("runs/*/*.parquet")}
    assert fetched == {"rules"}
    assert not any(SECRET.encode() in (bucket / name).read() for name in bucket.files(deep=True))


def test_an_error_that_passes_is_tried_again_and_one_that_stays_is_named(bucket, server):
    server[1].write_text("3")
    assert mine(bucket).status == "complete"
    assert server[1].read_text() == "0"
    server[1].write_text("1000")
    with pytest.raises(StoreError, match=f"{bucket}/store cannot be read"):
        graphlode.sql(COUNT)


def test_a_bucket_that_turns_a_running_driver_away_is_named(bucket, server):
    lease = Lease(bucket / "run")
    server[1].write_text("-1")
    with pytest.raises(StoreError, match=f"{bucket}/run/claims cannot be read: .*ACCESS_DENIED"):
        lease.check()
    lease.release()


def test_a_bucket_that_is_not_there_is_named(bucket):
    with pytest.raises(StoreError, match=r"s3://absent/store/.* cannot be written"):
        mine(bucket, store="s3://absent/store")


@pytest.mark.parametrize(
    "key", ["my calls.csv", "é.csv", "a#1.csv", "day%3D1/a.csv", "a+b.csv", "who?.csv"]
)
def test_a_key_is_taken_as_the_provider_prints_it(bucket, key):
    for other in ("a", "day=1/a.csv", "a b.csv"):
        (bucket / other).write(b"src,dst,time\nx,y,1\n")
    (bucket / key).write(EDGES)
    run = graphlode.mine_rules(
        f"{bucket}/{key}", min_support=0.5, store=f"{bucket}/{key} store", ray="off"
    )
    assert set(run.rule_occurrences["vertices"].explode()) == set("abc")
    assert (bucket / f"{key} store/runs/{run.run_id}/manifest.json").is_file()


def test_an_address_with_escapes_still_finds_what_it_found(bucket):
    (bucket / "my data/calls.csv").write(EDGES)
    first = mine(bucket, store=f"{bucket}/my store")
    for source in ("my%20data/calls.csv", "my%20data", "my%20data/*.csv"):
        run = graphlode.mine_rules(
            f"{bucket}/{source}", min_support=0.5, store=f"{bucket}/my%20store", ray="off"
        )
        assert run.rules.height == first.rules.height
    assert graphlode.sql("FROM runs", store=f"{bucket}/my store").height == 4


def test_one_process_holds_a_run_in_a_bucket(bucket):
    lease = Lease(bucket / "run")
    with pytest.raises(StoreError, match="already running"):
        Lease(bucket / "run")
    lease.release()
    Lease(bucket / "run").release()


@pytest.mark.parametrize(
    "option",
    [
        {"store": "s3://KEY:hunter2@results/store"},
        {"store": "s3://KEY:hunter2/more@results/store"},
        {"store": "s3://KEY:12/hunter2@results/store"},
        {"store": "s3://results/store?endpoint_override=user:hunter2@127.0.0.1:1"},
        {"ray": "hunter2@127.0.0.1:1"},
        {"store": "abfs://results/store?sig=hunter2"},
        {"vertices": "s3://KEY:hunter2@results/people.csv"},
        {"ray": "user:hunter2@127.0.0.1:1"},
        {"ray": "ray://127.0.0.1:1?token=hunter2"},
    ],
)
def test_an_address_with_a_secret_is_refused_without_repeating_it(write, store, option):
    with pytest.raises(graphlode.InputError, match="seems to hold a secret") as refusal:
        graphlode.mine_rules(write("a.csv", EDGES), min_support=1, **option)
    assert "hunter2" not in str(refusal.value)
    assert not store.exists()
