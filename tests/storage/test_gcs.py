import socket

import pytest

import graphlode
from graphlode.storage import location
from graphlode.storage.location import locate
from tests.storage import gcs_server
from tests.storage.gcs_server import address

EDGES = b"src,dst,time\na,b,1\nb,c,2\n"


@pytest.fixture(autouse=True)
def impatient(monkeypatch, tmp_path):
    monkeypatch.setattr("graphlode.storage.store._cache", lambda address: tmp_path / "cache")
    monkeypatch.setattr(location, "RETRY_PAUSES", (0.01,))


def test_a_run_reads_stops_and_resumes_in_google_s_storage(write):
    options = {"min_support": 0.5, "ray": "off", "quiet": True}
    on_disk = graphlode.mine_rules(write("calls.csv", EDGES), **options)
    with gcs_server.running() as port:
        source, store = address(port, "in/my é#1.csv"), address(port, "store")
        locate(source, "a test").write(EDGES)
        assert list(locate(address(port, "in"), "a test").files()) == ["my é#1.csv"]
        run = graphlode.mine_rules(source, store=store, max_rules=1, **options)
        assert run.status == "stopped"
        assert set(run.resume(max_rules=100).rules["text"]) == set(on_disk.rules["text"])
        assert graphlode.sql("SELECT count(*) FROM rules", store=store).item() == len(on_disk.rules)


@pytest.mark.parametrize("listens", [False, True], ids=["refusing", "silent"])
def test_a_store_that_cannot_be_reached_is_refused(listens, monkeypatch):
    """Left to itself, the client would try for a quarter of an hour."""
    monkeypatch.setattr(location, "GCS_RETRY_SECONDS", 1)
    monkeypatch.setattr(location, "GCS_ANSWER_SECONDS", 1 if listens else 200)
    with socket.socket() as nobody:
        nobody.bind(("127.0.0.1", 0))
        if listens:
            nobody.listen()
        cause = "no answer in 1 s" if listens else "(?i)connect"
        with pytest.raises(OSError, match=cause) as refusal:
            graphlode.sql("FROM runs", store=address(nobody.getsockname()[1], "store"))
    assert "results/store cannot be reached" in str(refusal.value)
