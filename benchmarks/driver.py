"""What the driver can take, on embedded Ray: `python -m benchmarks.driver`."""

import dataclasses
import json
import subprocess
import tempfile
import time
from pathlib import Path

import psutil
import pyarrow as pa

from benchmarks.measure import DATA, GRAPHLODE, require_data, row
from graphlode.jobs import JOBS
from graphlode.jobs.machinery.job import Conclusion
from graphlode.jobs.machinery.runner import run_jobs
from graphlode.jobs.machinery.terminal import Terminal
from graphlode.mining.slices import Item, Outcome

ITEMS = 100  # in each slice, and 64 bytes each: about what a worker of the rule search holds


class Idle:
    """Each slice returns at once, with its items and a row."""

    notes, max_results, ties = (), None, 1

    def __init__(self, snapshot, options, files) -> None:
        self._row = files.deliver({"rows": pa.table({"number": [1]})}, 0)

    def kernels(self) -> list:
        return []

    def run(self, work, alarm) -> Outcome:
        items = [Item(number.to_bytes(64)) for number in range(ITEMS)]
        return Outcome(items, output=self._row, results=1)

    def describe(self, progress) -> str:
        return ""

    def conclude(self, searched) -> Conclusion:
        return Conclusion("", {"slices": searched.results})


def slices_a_second(ray: str, workers: int) -> None:
    job = dataclasses.replace(JOBS["cluster-edit"], search="benchmarks.driver:Idle")
    pairs = pa.table({"src": [1], "dst": [2]})
    with tempfile.TemporaryDirectory() as store:
        where = {"store": store, "ray": ray, "workers": workers}
        settings = [job.takes(**where, time_limit=seconds) for seconds in (0.1, 10)]
        runs = run_jobs(job, pairs, settings, Terminal(True))
        next(runs)
        began = time.process_time()
        ((_, run),) = runs
        slices, cpu = run.figures["slices"], time.process_time() - began
    row(ray, workers, round(slices / run.seconds["search"]), 1000 * cpu / slices)


def memory(rules: int) -> None:
    """The driver's own peak while it searches, and with the merge into DuckDB."""
    with tempfile.TemporaryDirectory() as store:
        command = [GRAPHLODE, "rules", DATA / "rules" / "enron-del.dgr", "--min-support", 0.002]
        command += ["--max-rules", rules, "--ray", "local", "--json", "--quiet", "--store", store]
        driver = psutil.Popen(list(map(str, command)), stdout=subprocess.PIPE)
        peaks = {False: 0, True: 0}
        while driver.poll() is None:
            merging = Path(store, "results.duckdb").exists()
            peaks[merging] = max(peaks[merging], driver.memory_info().rss)
            time.sleep(0.02)
        found, files = json.load(driver.stdout)["rules"], len(list(Path(store).glob("runs/*/*")))
    row(f"{found:,}", files, *(f"{peak / 1e6:.0f} MB" for peak in peaks.values()))


if __name__ == "__main__":
    require_data()
    row("ray", "workers", "slices a second", "driver's ms a slice")
    slices_a_second("off", 1)
    slices_a_second("local", 4)
    row("rules", "files", "driver, searching", "driver, merging")
    for number in (200_000, 2_000_000):
        memory(number)
