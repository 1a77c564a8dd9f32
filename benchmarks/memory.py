"""Large inputs within a budget: `python -m benchmarks.memory ROW… [MILLIONS]`.

rules     `--min-support 0.2 --max-edges 3` on 10 million edges, with two Ray workers
budget    the same with `--memory 1G`, and whether the rules and their occurrences are the same
worker    the same with one worker, and with two
nodes     the same on three nodes, with budgets of a third of the index; and with one killed
findings  from file to findings with `--memory 4G`, on 10 million edges and on ten times as many
forecast  on 10 million facts with `--memory 4G`
capped    all three jobs in one process, and the forecast on two Ray workers, with budgets that suit
          2 million edges and a limit on each process's data (`RLIMIT_DATA`)

The log is that of `large_logs`, and MILLIONS stands in for the 10. Memory is as `peak` has it.
`nodes` needs root, for network namespaces.
"""

import functools
import json
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from benchmarks.large_logs import write_log
from benchmarks.measure import GRAPHLODE, row
from benchmarks.peak import peak

THRESHOLDS = "--min-support", 0.2, "--max-edges", 3
DIGEST = """
    SELECT (SELECT sum(hash(rule_id, support_count, antecedent_count))::TEXT FROM rules) AS rules,
        (SELECT sum(hash(rule_id, step, vertices))::TEXT FROM rule_occurrences) AS occurrences"""
# In MB. It counts address space, with threads' stacks and what is reserved and never used.
CAPS = {"rules": 768, "forecast": 1280}
NODES = "a", "b", "c"


class Rows:
    def __init__(self, folder: Path, millions: int) -> None:
        self._folder, self._millions = folder, millions
        self._digest, self._index_bytes = "", 0  # of the first run for rules

    def rules(self) -> None:
        self._mine(2)

    def budget(self) -> None:
        if not self._digest:
            self.rules()
        self._mine(2, "--memory", f"{max(360, 1024 * self._millions // 10)}M")

    def worker(self) -> None:
        one, two = self._mine(1), self._mine(2)
        row("a worker more", "", "", round(two - one), "")

    def findings(self) -> None:
        for millions in (self._millions, 10 * self._millions):
            self._run("findings", "rules", millions, "--memory", "4G")

    def forecast(self) -> None:
        self._run("mrr", "forecast", self._millions, "--memory", "4G")

    def capped(self) -> None:
        alone, on_ray = ("--ray", "off"), ("--ray", "local", "--workers", 2)
        for figure, job, *flags in (
            ("rules", "rules", *THRESHOLDS, *alone, "--memory", "256M"),
            ("findings", "rules", *alone, "--memory", "256M"),
            ("mrr", "forecast", *alone, "--memory", "384M"),
            ("mrr", "forecast", *on_ray, "--memory", "1.2G"),
        ):
            limit = "prlimit", f"--data={CAPS[job] << 20}"
            self._run(figure, job, self._millions, *flags, under=limit)

    def nodes(self) -> None:
        from graphlode.kernels.cache import cache_folder
        from tests.cluster import machines

        if reason := machines.why_not():
            sys.exit(reason)
        if not self._digest:
            self.rules()
        machines.ADDRESSES.setdefault("c", "10.77.0.4")
        kernels = cache_folder("rules").parent
        cluster = machines.Machines(kernels)
        try:
            cluster.start()
            for name in (*NODES, "head"):  # each has a cache of its own, but for the kernels
                (cache := self._folder / name).mkdir()
                for each in kernels.glob("*-*"):
                    (cache / each.name).symlink_to(each)
                cluster.environment["GRAPHLODE_CACHE"] = str(cache)
                cluster.add(*{name} - {"head"})
            for victim in (None, NODES[0]):
                self._on_nodes(cluster, machines.HEAD, victim)
        finally:
            cluster.close()

    def _on_nodes(self, cluster: Any, address: str, victim: str | None) -> None:
        from tests.storage.s3_server import BUCKET

        store, began = ("--store", f"s3://{BUCKET}/{victim}"), time.perf_counter()
        budget = f"{max(self._index_bytes // 3 >> 20, 150)}M"
        flags = *THRESHOLDS, *store, "--ray", address, "--memory", budget, "--json"
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        run = cluster.spawn("head", GRAPHLODE, "rules", self._log(self._millions), *flags, **pipes)
        was_killed, earlier = False, set(self._folder.glob("**/ranges-*"))
        for line in run.stderr:
            print(line, end="", file=sys.stderr)
            if victim and not was_killed and re.search(r"on 3 cores.*: [1-9]", line):
                cluster.kill(victim)
                was_killed = True
        found, seconds = json.load(run.stdout)["rules"], time.perf_counter() - began
        asked = cluster.spawn("head", GRAPHLODE, "sql", DIGEST, *store, "--format", "json", **pipes)
        same = asked.communicate()[0] == self._digest
        built = [len(set(self._folder.glob(f"{name}/**/ranges-*")) - earlier) for name in NODES]
        about = f"three nodes, --memory {budget}{', one killed' * was_killed}; ranges built {built}"
        row(about, found, round(seconds), "", "the same" if same else "NOT THE SAME")

    def _mine(self, workers: int, *flags: object) -> float:
        on_ray = "--ray", "local", "--workers", workers
        return self._run("rules", "rules", self._millions, *THRESHOLDS, *on_ray, *flags)

    def _run(
        self, figure: str, job: str, millions: int, *flags: object, under: tuple = ()
    ) -> float:
        with tempfile.TemporaryDirectory(dir=self._folder) as store:
            run = peak(
                *under, GRAPHLODE, job, self._log(millions), *flags, "--store", store, "--json"
            )
            found, verdict = "failed" if run.status else json.loads(run.output)[figure], ""
            if figure == "rules" and not run.status:
                ask = GRAPHLODE, "sql", DIGEST, "--store", store, "--format", "json"
                digest = subprocess.check_output(ask, text=True)
                if self._digest:
                    verdict = "the same" if digest == self._digest else "NOT THE SAME"
                else:
                    files = Path(store).glob("**/ranges-*/*")
                    self._digest, self._index_bytes = digest, sum(f.stat().st_size for f in files)
                    verdict = f"an index of {self._index_bytes / 1e6:,.0f} MB"
        about = f"{millions} million: {job} {' '.join(map(str, flags))}"
        row(about, found, round(run.seconds), round(run.megabytes), verdict)
        return run.megabytes

    @functools.cache  # noqa: B019
    def _log(self, millions: int) -> Path:
        write_log(path := self._folder / f"{millions}.csv", millions)
        return path


def main() -> None:
    names = [word for word in sys.argv[1:] if not word.isdecimal()]
    if not names or not all(hasattr(Rows, name) for name in names):
        sys.exit(__doc__)
    millions = next((int(word) for word in sys.argv[1:] if word.isdecimal()), 10)
    row("work", "result", "command s", "peak MB", "")
    with tempfile.TemporaryDirectory() as folder:
        rows = Rows(Path(folder), millions)
        for name in names:
            getattr(rows, name)()


if __name__ == "__main__":
    main()
