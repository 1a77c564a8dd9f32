import json
import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from graphlode.storage import lease
from graphlode.storage.errors import StoreError
from graphlode.storage.lease import Lease, is_held
from graphlode.storage.location import OnDisk
from tests.conftest import wait_until


@pytest.fixture
def run(tmp_path):
    return OnDisk(tmp_path / "run")


def age(claim, seconds):
    os.utime(claim, (time.time() - seconds,) * 2)


def test_of_many_that_claim_a_run_at_once_no_two_get_it(run):
    together = threading.Barrier(6)

    def claim(_):
        together.wait()
        try:
            return Lease(run)
        except StoreError:
            return None

    with ThreadPoolExecutor(6) as threads:
        (holder,) = filter(None, list(threads.map(claim, range(6))))
    holder.release()
    assert not is_held(run)


def test_a_claim_from_another_machine_expires_and_its_holder_learns_of_it(run):
    far = Lease(run)
    (claim,) = run.path.glob("claims/*")
    claim.write_text(json.dumps(json.loads(claim.read_text()) | {"machine": ["far"]}))
    age(claim, lease.EXPIRY_SECONDS - 10)
    assert is_held(run)
    with pytest.raises(StoreError, match=r"If that machine is gone, try again in \d+ s"):
        Lease(run)
    age(claim, lease.EXPIRY_SECONDS + 1)
    assert not is_held(run)
    near = Lease(run)
    with pytest.raises(StoreError, match="taken over"):
        far.check()
    far.release()
    near.check()
    near.release()


def test_here_a_living_process_keeps_its_claim_and_one_with_its_number_does_not(run):
    held = Lease(run)
    (claim,) = run.path.glob("claims/*")
    age(claim, 3600)
    assert is_held(run)
    claim.write_text(json.dumps(json.loads(claim.read_text()) | {"began": 0.01}))
    assert not is_held(run)
    held.release()


def test_the_holder_renews_its_claim(run, monkeypatch):
    monkeypatch.setattr(lease, "RENEW_SECONDS", 0.01)
    held = Lease(run)
    (claim,) = run.path.glob("claims/[!.]*")
    age(claim, 3600)
    assert wait_until(lambda: time.time() - claim.stat().st_mtime < 60)
    held.release()
