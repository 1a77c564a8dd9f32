import os
import subprocess
import sys

from tests.conftest import ROOT

# It prints each kernel that a run loads or compiles outside the parts that its search names.
EVERY_JOB = """
import numba, graphlode
from graphlode.jobs import JOBS
from graphlode.kernels import parts
from tests.released import making

load, add_overload, loading = parts.load, numba.core.dispatcher.Dispatcher.add_overload, []

def load_and_check(wanted, on_compile, cores):
    loading.append(True)
    load(wanted, lambda: print("compiled", wanted), cores)
    loading.clear()

def add_and_check(kernel, compiled):
    if not loading:
        print("left out", kernel.py_func.__qualname__, compiled.signature)
    add_overload(kernel, compiled)

parts.load, numba.core.dispatcher.Dispatcher.add_overload = load_and_check, add_and_check
with making.inputs():
    few = {"step": "1w", "max_edges": 2}
    runs = [("mine_rules", "calls.csv", {}), *((n, *each) for n, each in making.JOBS.items())]
    runs += [("mine_rules", "calls.csv", few | {"min_occurrences": 20, "closed": True})]
    source, options = making.JOBS["dominate"]
    runs += [("dominate", source, options | {"algorithm": a}) for a in ("minimal", "greedy")]
    source, options = making.JOBS["discriminate"]
    runs += [("discriminate", source, options | {"method": m}) for m in ("greedy", "genetic")]
    for name, source, options in runs:
        getattr(graphlode, name)(source, **options, ray="off", quiet=True)
print(len(runs), "runs")
"""


def run(*words, **environment):
    how = {"capture_output": True, "text": True, "env": os.environ | environment, "cwd": ROOT}
    return subprocess.run([sys.executable, *words], **how)


def test_after_compile_no_job_has_anything_left_to_compile():
    first = run("-m", "graphlode", "compile")
    assert first.returncode == 0 and "rules, forecast" in first.stdout
    again = run("-m", "graphlode", "compile", "orient", "rules")
    assert again.stdout == "Compiled already: orient, rules.\n"
    assert (done := run("-c", EVERY_JOB)).stdout == "19 runs\n", done.stderr


def test_compile_refuses_an_unknown_job_and_a_cache_that_would_not_last(write):
    unknown = run("-m", "graphlode", "compile", "rule")
    assert unknown.returncode == 2 and "'rules'" in unknown.stderr
    nowhere = run("-m", "graphlode", "compile", GRAPHLODE_CACHE=str(write("a file", "") / "cache"))
    assert nowhere.returncode == 1 and "GRAPHLODE_CACHE" in nowhere.stderr
