"""One run, from its command through its kills to its answer."""

import json
import random
import re
import secrets
import shutil
import signal
import subprocess
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

from benchmarks.soak import answers, processes
from benchmarks.soak.cases import Case
from benchmarks.soak.fuses import BALLAST, FAULTS, MOMENTS, Fuse
from benchmarks.soak.rigs import Cluster
from tests.cluster import machines
from tests.storage.s3_server import BUCKET

HUNG_SECONDS = 240
MOST_REFUSALS = 3
# Many deaths in a row are rightly blamed on the run, which then fails and can be resumed.
_REFUSALS = "killed a worker at every try", "Ray workers die as they load"
# It names the place and the cause.
_CLEAR = re.compile(r"Error: .*(disk/|s3://).*(No space left|MB free|ACCESS_DENIED)")
_ODDS = {"any": 4, "checkpoint": 2, "index": 2, "certificate": 3, "slice": 0}


class Fault(Exception):
    pass


class Trials:
    """Those of one case. It first makes a run as a user would, and one in short slices."""

    def __init__(self, case: Case, folder: Path, seed: str, is_planted: bool) -> None:
        self._case, self._home, self._is_planted = case, folder, is_planted
        self._words, self._rng = case.words(folder / "inputs"), random.Random(seed)
        self.kills, self.verdicts = Counter[tuple[str, str]](), Counter[str]()
        self.refusals = 0
        self._begin(None, False)
        self._attempt(None, is_calm=True)
        self._calm = self._answer()
        shutil.rmtree(self._folder)
        self._begin(None, False)
        self._attempt(None)
        self._counts, self._seconds = json.loads((self._folder / "moments.json").read_text())
        if (verdict := answers.verdict(case, self._calm, self._answer())).startswith("it differs"):
            raise Fault(f"in short slices and with no kill, {verdict}; see {self._folder}")
        shutil.rmtree(self._folder)

    def count(self, victim: str) -> int:
        return sum(number for (hit, _), number in self.kills.items() if hit == victim)

    def kill_drivers(self, most: int) -> None:
        self._begin(None, False)
        self._judge(self._fuses("driver", most))

    def fill_the_disk(self, most: int) -> None:
        self._begin(None, False)
        disk = self._folder / "disk"
        subprocess.check_call(["mount", "-t", "tmpfs", "-o", "size=48m", "none", disk])
        self._judge(self._fuses("disk", most))

    def fail_the_bucket(self, most: int) -> None:
        self._begin(None, True)
        self._judge(self._fuses("bucket", most))

    def kill_on_ray(self, cluster: Cluster, victims: list[str], in_a_bucket: bool) -> None:
        self._begin(cluster, in_a_bucket)
        for number, victim in enumerate(victims):
            fuses = [self._fuse(victim, "slice", len(victims) + 1)]
            if (aim := self._rng.choice(["slice", "table", "index"])) in self._counts:
                fuses += [self._fuse(victim, aim, 4 * len(victims))]
            (self._folder / "fuses" / f"{number:03}.json").write_text(json.dumps(fuses))
        self._judge([])

    def _fuses(self, victim: str, number: int) -> list[Fuse]:
        """For one driver after another."""
        seen = [moment for moment in MOMENTS if moment in self._counts]
        aims = self._rng.choices(seen, [_ODDS.get(each, 1) for each in seen], k=number)
        aims.sort(key=lambda aim: MOMENTS.index("any" if aim in ("table", "checkpoint") else aim))
        return [self._fuse(victim, aim, max(1, number // 2)) for aim in aims]

    def _fuse(self, victim: str, moment: str, among: int) -> Fuse:
        """So many kills are to fit into one run."""
        nth = self._rng.randint(1, -(-self._counts[moment] // among))
        share = self._rng.random() * (0.6 if moment == "any" else 1)
        return Fuse(victim, moment, nth, share, self._seconds.get(moment, 0.0))

    def _begin(self, cluster: Cluster | None, in_a_bucket: bool) -> None:
        self._cluster, self._folder = cluster, self._home / secrets.token_hex(4)
        self._store = f"s3://{BUCKET}/{self._folder.name}" if in_a_bucket else "disk/store"
        self._hits = 0
        for name in ("notes", "fuses", "disk"):
            (self._folder / name).mkdir(parents=True)

    def _judge(self, fuses: list[Fuse]) -> None:
        try:
            if all(self._attempt(fuse) for fuse in fuses):
                self._attempt(None)
            verdict = answers.verdict(self._case, self._calm, self._answer())
        except Fault as fault:
            verdict = str(fault)
        if verdict not in ("equal", "same cost"):
            print(f"{self._case.command}: {verdict}; see {self._folder}", flush=True)
            self.verdicts["wrong"] += 1
            return
        self.verdicts[verdict] += self._hits > 0
        if (disk := self._folder / "disk").is_mount():
            subprocess.check_call(["umount", disk])
        shutil.rmtree(self._folder)

    def _attempt(self, fuse: Fuse | None, is_calm: bool = False) -> bool:
        """Whether the fuse blew."""

        def work() -> None:
            processes.shrink(self._case.is_split, not is_calm)
            if self._is_planted:
                processes.lose_an_item()
            if self._cluster:
                processes.with_doomed_actors(self._case.is_split)
            where = [machines.HEAD, "--workers", "2"] if self._cluster else ["off"]
            processes.drive(self._words, ["--ray", *where], self._store, fuse)

        for _ in range(MOST_REFUSALS):
            hits, status = self._hits, self._run(work)
            said = (self._folder / "log").read_text()
            if "Traceback" in said:
                raise Fault("it printed a traceback")
            if fuse and self._hits > hits:
                return self._after(fuse, status, said)
            if not status:
                return False
            if not any(sign in line for sign in _REFUSALS for line in said.splitlines()[-3:]):
                break
            self.refusals += 1
        raise Fault(f"it ended with status {status}: {said.splitlines()[-1:]}")

    def _after(self, fuse: Fuse, status: int, said: str) -> bool:
        (self._folder / BALLAST).unlink(missing_ok=True)
        (self._folder / FAULTS).write_text("0")
        if fuse.victim == "driver":
            assert status == -signal.SIGKILL
        elif status and not any(map(_CLEAR.search, said.splitlines()[-2:])):
            raise Fault(f"its error, with status {status}, is not clear: {said.splitlines()[-1:]}")
        return True

    def _answer(self) -> dict[str, Any]:
        if self._run(lambda: answers.write_answer(self._words, self._store)):
            raise Fault(f"its answer cannot be read from {self._folder}")
        return json.loads((self._folder / "answer.json").read_text())

    def _run(self, work: Callable[[], None]) -> int:
        process = processes.fork(work, self._folder, self._cluster)
        deadline, status = time.monotonic() + HUNG_SECONDS, None
        while status is None:
            process.join(0.05)
            status = process.exitcode
            self._take_notes()
            if status is None and time.monotonic() > deadline:
                process.kill()
                raise Fault("it hangs")
        return status

    def _take_notes(self) -> None:
        for file in list(self._folder.glob("notes/*.json")):
            note = json.loads(file.read_text())
            file.unlink()
            if self._cluster and note["victim"] == "node":
                self._cluster.kill(note["node"])
            self.kills[note["victim"], note["moment"]] += 1
            self._hits += 1
        if self._cluster:
            self._cluster.mend()
