"""`hasty` as a process of its own, forked from one that has loaded the libraries.

A new interpreter would spend a second or two on them, which is most of a short run.
"""

import multiprocessing
import os
import sys
import tempfile
from pathlib import Path

_FORKS = multiprocessing.get_context("forkserver")
_LIBRARIES = ["graphlode.jobs.machinery.runner", "graphlode.kernels.parts", "numba", "duckdb"]
_FORKS.set_forkserver_preload(["tests.cluster.hasty", __name__, *_LIBRARIES])


def _run(arguments, environment, folder):
    from tests.cluster import hasty

    os.environ.clear()
    os.environ.update(environment)
    for number in (1, 2):
        os.dup2(os.open(Path(folder, str(number)), os.O_WRONLY), number)
    sys.argv[1:] = arguments
    hasty.main()


class Forked:
    """It starts at once."""

    def __init__(self, arguments, environment):
        self._folder = tempfile.TemporaryDirectory()
        self._outputs = [Path(self._folder.name, name) for name in "12"]
        for path in self._outputs:
            path.touch()
        process = _FORKS.Process(target=_run, args=(arguments, environment, self._folder.name))
        process.daemon = True
        process.start()
        self._process, self.pid = process, process.pid
        self.kill, self.terminate = process.kill, process.terminate

    def finish(self):
        """Its exit status, its output and its error output."""
        self._process.join()
        with self._folder:
            return self._process.exitcode, *(path.read_text() for path in self._outputs)
