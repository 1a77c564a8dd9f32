import contextlib
import gc
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest
from click.testing import CliRunner

from graphlode.cli import cli
from tests.embedded import Embedded

ROOT = Path(__file__).parent.parent
DATA = Path(os.environ.get("GRAPHLODE_DATA", ROOT.parent / "shared" / "data"))
COMMAND = [str(Path(sys.executable).with_name("graphlode"))]
ON_RAY = set()  # the files with a test that uses `ray_cluster`


@pytest.fixture(autouse=True)
def store(tmp_path, monkeypatch):
    """Each test has a store of its own, and no cluster but the ones that it starts."""
    monkeypatch.setenv("GRAPHLODE_STORE", str(tmp_path / "store"))
    monkeypatch.delenv("RAY_ADDRESS", raising=False)
    monkeypatch.setattr(os, "fsync", lambda file: None)  # no test cuts the power
    return tmp_path / "store"


@pytest.fixture(scope="session")
def data():
    if not DATA.is_dir():
        pytest.skip(f"no public data at {DATA}; set GRAPHLODE_DATA")
    return DATA


@pytest.fixture(scope="session")
def embedded():
    with contextlib.closing(Embedded()) as cluster:
        yield cluster


@pytest.fixture(scope="module")
def ray_cluster(embedded, request):
    """Runs with ray="local" find it. Tests of the engine get new actors, and others used ones."""
    with embedded.in_use(keeps_actors=not is_of_the_engine(request.path)):
        yield


@pytest.fixture(scope="module", autouse=True)
def no_cluster_unasked(embedded, request):
    if request.path not in ON_RAY:
        embedded.close()


def is_of_the_engine(path):
    return path.parent.name == "cluster" or path.name == "test_resume.py"


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


def wait_until(condition, explain=lambda: "", seconds=120, pause=0.02):
    """The condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"it never happened. {explain()}"
        time.sleep(pause)
    return value


def graphlode_command(*arguments, **options):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, check=False, **options
    )


def graphlode_call(*arguments, cwd="."):
    """The command in this process, which is a second quicker. Bad input raises."""
    with contextlib.chdir(cwd):
        done = CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)
    return subprocess.CompletedProcess(arguments, done.exit_code, done.stdout, done.stderr)


def pytest_collection_modifyitems(items):
    """The longest files go first, so that no process is left alone with one at the end.

    Those on Ray come next, and so each process starts one cluster for all that it gets of them.
    """
    ON_RAY.update(item.path for item in items if "ray_cluster" in item.fixturenames)
    first = "test_machines.py", "test_resume.py"
    items.sort(key=lambda item: (item.path.name not in first, item.path not in ON_RAY))
    # As in the command: the libraries' million objects would be looked through again and again.
    gc.freeze()
    gc.set_threshold(200_000)
