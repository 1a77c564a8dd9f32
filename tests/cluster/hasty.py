"""`python -m tests.cluster.hasty` is graphlode with the toy job, and with its clocks sped up.

`KILL=write:7` sends it SIGKILL half way through its seventh write of a checkpoint or a manifest;
`KILL=merge:2`, after the second table of the merge.
"""

import os
import signal
from itertools import count
from pathlib import Path

from graphlode.cluster import pace
from graphlode.jobs import JOBS
from graphlode.jobs.machinery import recorder
from graphlode.storage import database
from tests.cluster import toy


def arm(where, nth):
    calls, write_bytes, insert = count(1), Path.write_bytes, database._insert

    def write_half(path, data):
        if path.name.startswith((".checkpoint", ".manifest")) and next(calls) == nth:
            write_bytes(path, data[: len(data) // 2])
            os.kill(os.getpid(), signal.SIGKILL)
        return write_bytes(path, data)

    def insert_and_die(*arguments):
        insert(*arguments)
        if next(calls) == nth:
            os.kill(os.getpid(), signal.SIGKILL)

    if where == "write":
        Path.write_bytes = write_half
    elif where == "merge":
        database._insert = insert_and_die


if __name__ == "__main__":
    JOBS["leaves"] = toy.JOB
    recorder.CHECKPOINT_SECONDS = float(os.environ.get("CHECKPOINT_SECONDS", 0.05))
    recorder.CHECKPOINT_SHARE = 1
    pace.SHORTEST_SLICE = pace.LONGEST_SLICE = float(os.environ.get("SLICE_SECONDS", 0.03))
    where, _, nth = os.environ.get("KILL", ":0").partition(":")
    arm(where, int(nth))
    from graphlode.cli import main

    main()
