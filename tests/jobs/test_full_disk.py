"""A disk that is full is named, whichever file meets it. `/dev/full` stands in for one."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest

import graphlode
from graphlode.jobs.cluster_edit import certificate
from graphlode.jobs.machinery.attempt import RunFailed
from graphlode.jobs.rules.finding_index import _shared
from graphlode.jobs.rules.sorting import on_disk, scratch_folder
from graphlode.storage.errors import StoreError
from graphlode.storage.indexes import Indexes, need_room
from graphlode.storage.spill import Spill
from tests.certificates import agreed, verdict
from tests.cluster import toy
from tests.cluster.toy_runs import leaves as leaves
from tests.storage.test_indexes import Builder

FULL = Path("/dev/full")
needs_the_device = pytest.mark.skipif(not FULL.exists(), reason="there is no /dev/full")


def test_no_room_for_an_index_during_a_search_is_a_failure_to_resume_from(leaves, monkeypatch):
    visit, free = toy.LeafSearch.visit, [0]

    def with_an_index(search, leaf, outcome):
        need_room(Path.cwd(), 0)
        visit(search, leaf, outcome)

    usage = shutil.disk_usage(".")
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=free[0]))
    monkeypatch.setattr(toy.LeafSearch, "visit", with_an_index)
    with pytest.raises(RunFailed, match=r"has 0 MB free.*graphlode resume"):
        leaves(depth=3)
    free[0] = 1 << 30
    assert graphlode.open_run().resume(quiet=True).found == 8


@needs_the_device
def test_a_spill_file_names_its_folder(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.TemporaryFile", lambda **_: FULL.open("wb", 0))
    with pytest.raises(StoreError, match=f"in {tmp_path} cannot be written: No space left"):
        Spill(tmp_path).append(b"rows")


@needs_the_device
def test_sorting_names_its_folder(tmp_path):
    named = pytest.raises(StoreError, match=f"in {tmp_path} cannot be written: No space left")
    with named, FULL.open("wb", 0) as full, scratch_folder(tmp_path, 0):
        pl.DataFrame({"a": [1]}).write_parquet(full)


def test_a_sort_that_cannot_spill_blames_the_disk_and_not_the_memory(tmp_path, monkeypatch):
    monkeypatch.setattr("graphlode.jobs.rules.sorting._LEAST_BYTES", 20 << 20)
    named = pytest.raises(StoreError, match="No space left")
    with named, scratch_folder(tmp_path, 0) as folder, on_disk(folder, 0) as db:
        db.execute("SET max_temp_directory_size = '1MB'")
        db.execute("CREATE TABLE numbers AS SELECT hash(range) FROM range(5000000)")


def test_resume_writes_the_certificate_that_a_dead_driver_did_not(write, tmp_path, monkeypatch):
    source, proof = write("path.csv", "src,dst\na,b\nb,c\n"), tmp_path / "proof"
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(certificate, "_assemble", lambda *_: sys.exit())
        graphlode.cluster_edit(source, certificate=proof, ray="off", quiet=True)
    (ended := subprocess.Popen(["true"])).wait()
    dead, alive = (write(f".proof.draft-{pid}", "half") for pid in (ended.pid, os.getppid()))
    assert not proof.exists() and graphlode.open_run().status == "complete"
    agreed(graphlode.open_run().resume(quiet=True), verdict(source, proof))
    assert (dead.exists(), alive.exists()) == (False, True)


def test_resume_leaves_a_later_runs_certificate_alone(write, tmp_path, capsys):
    proof, sources = tmp_path / "proof", ["src,dst\na,b\nb,c\n", "src,dst\nx,y\n"]
    first, _ = (
        graphlode.cluster_edit(write("pairs.csv", text), certificate=proof, quiet=True)
        for text in sources
    )
    of_the_later = proof.read_bytes()
    first.resume()
    assert proof.read_bytes() == of_the_later
    assert f"graphlode export {first.run_id} --format certificate" in capsys.readouterr().err


def test_the_counts_of_findings_go_when_a_search_with_other_settings_needs_the_disk(tmp_path):
    def search(settings):
        (files := _shared(Indexes(tmp_path), f"cases-{settings}"))("a rule", Builder())
        return files

    def kept():
        return {path.name.lstrip(".").split("-")[1] for path in tmp_path.glob("*/")}

    search("ended")
    (tmp_path / ".cases-ended-killed.draft").mkdir()
    running = search("running")
    search("new")
    assert kept() == {"running", "new"} and running
