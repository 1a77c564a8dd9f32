"""Each test runs a copy of the `kernels` package, with one tiny algorithm, in new processes."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.conftest import ROOT

CALLER = """
from graphlode.kernels.jit import kernel
from graphlode.mining.toy.callee import answer

@kernel
def ask():
    return answer()

def fail():
    return 1 / 0
"""
CALLEE = "from graphlode.kernels.jit import routine\n@routine\ndef answer():\n    return {}\n"
PROGRAM = """
from graphlode.kernels.cache import warm_up
from graphlode.mining.toy.caller import ask, fail
warm_up(ask, lambda: print("compiled"))
print(ask())
"""


@pytest.fixture
def start(tmp_path, write):
    shutil.copytree(ROOT / "kernels", tmp_path / "graphlode" / "kernels")
    write("graphlode/__init__.py", "")
    write("graphlode/mining/toy/caller.py", CALLER)
    write("graphlode/mining/toy/callee.py", CALLEE.format(1))

    def start(cache=tmp_path / "cache", program=PROGRAM):
        environment = os.environ | {"GRAPHLODE_CACHE": str(cache), "PYTHONDONTWRITEBYTECODE": "1"}
        command = [sys.executable, "-c", program]
        return subprocess.Popen(
            command, cwd=tmp_path, env=environment, stdout=subprocess.PIPE, text=True
        )

    return start


def said(process):
    return process.communicate()[0].split()


def test_processes_compile_once_between_them_and_again_when_a_callee_changes(start, write):
    assert sorted(map(said, [start(), start()])) == [["1"], ["compiled", "1"]]
    write("graphlode/mining/toy/callee.py", CALLEE.format(2))
    assert said(start()) == ["compiled", "2"]


def test_a_damaged_cache_is_filled_again(start, tmp_path):
    said(start())
    for pattern in ("*.nbc", "*.nbi"):
        (path,) = (tmp_path / "cache").rglob(pattern)
        path.write_bytes(path.read_bytes()[:40])
        assert said(start()) == ["compiled", "1"]
    assert said(start()) == ["1"]


def test_a_cache_that_cannot_be_written_only_costs_time(start, write):
    assert said(start(write("a file", "") / "cache")) == ["compiled", "1"]


def test_a_warm_up_that_fails_for_another_cause_leaves_the_cache(start):
    said(start())
    failing = start(program=PROGRAM.replace("warm_up(ask,", "warm_up(fail,"))
    assert said(failing) == [] and failing.returncode == 1
    assert said(start()) == ["1"]


MEETING = """
import os, pathlib, time

def meet(mine, other):
    if not pathlib.Path(mine).exists():
        pathlib.Path(mine).write_text(str(os.getpid()))
    while not pathlib.Path(other).exists():
        time.sleep(0.01)

def first():
    meet("first", "second")

def second():
    meet("second", "first")
"""
SHARING = """
from graphlode.kernels.parts import load
from graphlode.mining.toy.meeting import first, second
load([first, second], lambda: print("compiled"), 2)
"""


def test_parts_are_compiled_at_once_by_two_processes_and_then_by_none(start, write, tmp_path):
    write("graphlode/mining/toy/meeting.py", MEETING)  # neither part ends before the other begins
    program = f"import sys; sys.path.insert(0, {str(tmp_path)!r})" + SHARING
    assert said(start(program=program)) == ["compiled"]
    assert (tmp_path / "first").read_text() != (tmp_path / "second").read_text()
    assert said(start(program=program)) == []
