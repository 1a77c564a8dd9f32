import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from graphlode.cluster.connection import Connection

ROOT = Path(__file__).parent.parent
DATA = Path(os.environ.get("GRAPHLODE_DATA", ROOT.parent / "shared" / "data"))
COMMAND = [str(Path(sys.executable).with_name("graphlode"))]


@pytest.fixture(autouse=True)
def store(tmp_path, monkeypatch):
    """Each test has a store of its own, and no cluster but the ones that it starts."""
    monkeypatch.setenv("GRAPHLODE_STORE", str(tmp_path / "store"))
    monkeypatch.delenv("RAY_ADDRESS", raising=False)
    return tmp_path / "store"


@pytest.fixture(scope="session")
def data():
    if not DATA.is_dir():
        pytest.skip(f"no public data at {DATA}; set GRAPHLODE_DATA")
    return DATA


@pytest.fixture(scope="module")
def ray_cluster():
    """One embedded cluster for a module's tests. Runs with ray="local" find it, and use it."""
    with Connection("local", cpus=2):
        yield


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


def pytest_collection_modifyitems(items):
    """The longest files go first, so that no process is left alone with one at the end."""
    first = "test_machines.py", "test_resume.py"
    items.sort(key=lambda item: item.path.name not in first)
