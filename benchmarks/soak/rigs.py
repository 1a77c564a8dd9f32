"""What the runs are on, where that is more than this machine."""

import contextlib
import ctypes
import importlib
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.soak import nursery
from benchmarks.soak.processes import fork
from graphlode.kernels.cache import cache_folder
from tests.cluster import machines
from tests.storage import s3_server

NODES = "a", "b"
_CLONE_NEWNS = 0x20000


class Cluster(machines.Machines):
    """Each machine has a cache of its own, but for the kernels."""

    def __init__(self) -> None:
        super().__init__(cache_folder("rules").parent)
        self.environment |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        for name in (*NODES, "head"):
            (cache := self.folder / f"cache-{name}").mkdir()
            for kernels in cache_folder("rules").parent.glob("*-*"):
                (cache / kernels.name).symlink_to(kernels)

    def start(self) -> None:
        address = str(self.folder / "nursery")
        os.environ.update({k: v for k, v in self.environment.items() if k.startswith("RAY_")})
        importlib.import_module("graphlode.cluster.crew")  # and so Ray, which reads those
        self.environment |= {"NURSERY": address, "WORKER_SCRIPT": nursery.__file__}
        fork(lambda: nursery.serve(address), self.folder)
        super().start()
        self.mend()

    def space(self, name: str) -> str:
        return f"/run/netns/{self._spaces[name]}"

    def mend(self) -> None:
        """Start the nodes that are down. On a busy machine, Ray may give up on one by itself."""
        for name in NODES:
            if name not in self.up or self._rays[name].poll() is not None:
                self.kill(name)
                self.environment["GRAPHLODE_CACHE"] = str(self.folder / f"cache-{name}")
                self.add(name)
        self.environment["GRAPHLODE_CACHE"] = str(self.folder / "cache-head")


def mount_in_private() -> None:
    """What this process mounts from now on ends with it."""
    if ctypes.CDLL(None).unshare(_CLONE_NEWNS):
        raise OSError("this machine allows no namespaces")
    subprocess.check_call(["mount", "--make-rprivate", "/"])


@contextlib.contextmanager
def s3_on_loopback(faults: Path) -> Iterator[None]:
    command = [sys.executable, "-m", s3_server.__name__, "127.0.0.1", str(faults)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as server:
        try:
            os.environ.update(s3_server.environment("127.0.0.1", int(server.stdout.readline())))
            yield
        finally:
            server.kill()
