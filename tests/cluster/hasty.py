"""`python -m tests.cluster.hasty` is graphlode with the toy job, and with its clocks sped up.

`KILL=write:7` sends it SIGKILL half way through its seventh write of a checkpoint or a manifest;
`KILL=merge:2`, after the second table of the merge. `SURVEY=FILE` keeps what a cluster's head has
installed, so that only the first command asks.
"""

import json
import os
import signal
from itertools import count
from pathlib import Path

from graphlode.cluster import pace, pool, submission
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


def survey_once(server, survey=submission.JobServer.survey):
    if not (kept := Path(os.environ["SURVEY"])).exists():
        kept.write_text(json.dumps(survey(server)))
    return json.loads(kept.read_text())


def main():
    JOBS["leaves"] = toy.JOB
    recorder.CHECKPOINT_SECONDS = float(os.environ.get("CHECKPOINT_SECONDS", 0.05))
    recorder.CHECKPOINT_SHARE = 1
    pace.SHORTEST_SLICE = pace.LONGEST_SLICE = float(os.environ.get("SLICE_SECONDS", 0.03))
    where, _, nth = os.environ.get("KILL", ":0").partition(":")
    arm(where, int(nth))
    pool.PROVED_LONG_SECONDS = 0.5
    submission.POLL_SECONDS, submission.JobServer.survey = 0.2, survey_once
    if "PATIENCE" in os.environ:
        from graphlode.cluster import crew  # which loads Ray

        crew.PATIENCE = float(os.environ["PATIENCE"])
    from graphlode import cli  # its commands are those of the jobs so far

    cli.main()


if __name__ == "__main__":
    main()
