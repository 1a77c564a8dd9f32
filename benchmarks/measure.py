"""Runs graphlode and its peers as a user would, and measures them from outside."""

import contextlib
import json
import os
import re
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import Any, NamedTuple

DATA = Path(os.environ.get("GRAPHLODE_DATA", Path(__file__).parents[2] / "shared" / "data"))
GRAPHLODE = str(Path(sys.executable).with_name("graphlode"))
ONE_CORE = ("--ray", "off", "--workers", 1)


class Measured(NamedTuple):
    output: str
    seconds: float
    megabytes: float  # at its peak
    succeeded: bool


def measure(
    *command: object,
    stdin: Path | None = None,
    limit: float = 3600,
    pinned: bool = True,
    **env: str,
) -> Measured:
    """A pinned command gets one core, whatever threads it starts."""
    pin = ["taskset", "-c", str(max(os.sched_getaffinity(0)))] if pinned else []
    with (stdin or Path(os.devnull)).open("rb") as source, tempfile.TemporaryFile("w+") as output:
        began = time.perf_counter()
        process = subprocess.Popen(
            [*pin, *map(str, command)], stdin=source, stdout=output, env=os.environ | env
        )
        timer = threading.Timer(limit, process.kill)
        timer.start()
        peak = [0]
        threading.Thread(target=_watch, args=(process, peak), daemon=True).start()
        status = process.wait()
        seconds = time.perf_counter() - began
        timer.cancel()
        output.seek(0)
        return Measured(output.read(), seconds, peak[0] * 1024 / 1e6, status == 0)


def _watch(process: subprocess.Popen, peak: list[int]) -> None:
    """The usual `ru_maxrss` starts from the parent's own peak."""
    with contextlib.suppress(OSError, TypeError):
        while process.returncode is None:
            time.sleep(0.02)
            status = Path(f"/proc/{process.pid}/status").read_text()
            peak[0] = int(re.search(r"VmHWM:\s+(\d+)", status)[1])


def job(*arguments: object, pinned: bool = True, **env: str) -> dict[str, Any]:
    """A job's JSON, with the command's own time and memory. Each run has a new store."""
    with tempfile.TemporaryDirectory() as store:
        flags = "--json", "--quiet", "--store", store
        pinned = pinned and "local" not in arguments
        run = measure(GRAPHLODE, *arguments, *flags, pinned=pinned, **env)  # type: ignore[arg-type]
    summary = json.loads(run.output)
    return summary | summary["seconds"] | {"wall": run.seconds, "megabytes": run.megabytes}


def require_data() -> None:
    if not DATA.is_dir():
        sys.exit(f"no public data at {DATA}; set GRAPHLODE_DATA")


def row(*cells: object) -> None:
    """A row of a Markdown table."""
    texts = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells)
    print("|", " | ".join(texts), "|", flush=True)
