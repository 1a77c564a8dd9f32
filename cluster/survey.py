"""Says what a cluster's head has installed. It is sent as text, and needs only Python 3.8."""

import contextlib
import json
import os
import re
import sys
from importlib import metadata
from pathlib import Path


def python_of_ray() -> str:
    """Where Ray was started with no environment active, it is not the `python3` that runs this."""
    process = str(os.getppid())
    with contextlib.suppress(OSError):
        while True:
            command = Path(f"/proc/{process}/cmdline").read_text()
            if found := re.search(r"\0--python_worker_command=(\S+)", command):
                return found[1]
            process = Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()[1]
    return sys.executable


def main(own_source: list) -> None:
    if own_source:
        python = python_of_ray()
        os.execv(python, [python, "-c", *own_source])
    build = None
    with contextlib.suppress(Exception):
        build = __import__("graphlode.jobs.machinery.version", fromlist=["build"]).build()
    installed = reversed(list(metadata.distributions()))  # the first on the path counts
    packages = {str(each.metadata["Name"]).lower(): each.version for each in installed}
    about = {"python": sys.executable, "version": sys.version_info[:2], "build": build}
    print(json.dumps({**about, "packages": packages}))


if __name__ == "__main__":
    main(sys.argv[1:])
