"""Commands that run on a cluster's head, through the Ray Jobs API. They outlive their client."""

import contextlib
import json
import logging
import os
import re
import secrets
import shlex
import time
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

from graphlode.cluster.refusals import RayUnavailable, explain, reach

POLL_SECONDS = 0.5
OUTAGE_SECONDS = 60.0  # that a client waits out, before it leaves the job to itself
_MARK = "graphlode"
_OVERRIDING = "RAY_ADDRESS", "RAY_API_SERVER_ADDRESS"  # Ray's client prefers them to its argument
_STOP_SECONDS = 60  # to write the last checkpoint, before Ray kills the driver


class Submission(NamedTuple):
    submission_id: str
    state: str  # pending, running, succeeded, stopped or failed: Ray's own
    about: str
    submitted_at: datetime
    exit_code: int | None
    message: str

    @property
    def has_ended(self) -> bool:
        return self.state not in ("pending", "running")


class JobServer:
    def __init__(self, address: str) -> None:
        self.address = address if "://" in address else f"http://{address}"
        reach(
            self.address,
            "It should be the head's port 8265; through SSH, `ray dashboard CLUSTER.yaml` opens it",
        )
        try:
            from ray.job_submission import JobSubmissionClient

            __import__("aiohttp")
        except ImportError:
            raise RayUnavailable("this needs the cluster extra: pip install '.[cluster]'") from None
        for name in ("ray", "ray.dashboard.modules.dashboard_sdk"):
            logging.getLogger(name).setLevel(logging.ERROR)
        with self._explaining(), _without_variables(*_OVERRIDING):
            self._client = JobSubmissionClient(self.address)

    def survey(self) -> dict[str, Any]:
        """The head's Python, its packages, and its build of graphlode if it has one."""
        source = Path(__file__).with_name("survey.py").read_text()
        with self._explaining():
            name = self._client.submit_job(entrypoint=shlex.join(["python3", "-c", source, source]))
        lines: list[str] = []
        ended = self.follow(name, lines.append)
        with self._explaining():
            self._client.delete_job(name)
        for line in lines:
            if line.startswith('{"python"'):
                return json.loads(line)
        raise RayUnavailable(f"{self.address} cannot run Python: {ended.message}")

    def submit(self, command: list[str], about: str, environment: dict[str, Any]) -> str:
        """`environment` is a Ray runtime environment. Ray shows it to all, so it has no secret."""
        name = f"graphlode-{secrets.token_hex(4)}"
        variables = {"RAY_JOB_STOP_WAIT_TIME_S": str(_STOP_SECONDS)}
        with self._explaining():
            return self._client.submit_job(
                # With `exec`, a request to stop reaches the driver, and Ray waits for it.
                entrypoint=f"exec {shlex.join(command)}",
                submission_id=name,
                runtime_env=environment | {"env_vars": variables},
                metadata={_MARK: about},
            )

    def submissions(self) -> list[Submission]:
        """Ours, the latest last."""
        with self._explaining():
            ours = [job for job in self._client.list_jobs() if _MARK in (job.metadata or {})]
        return sorted(map(_as_submission, ours), key=lambda each: each.submitted_at)

    def stop(self, name: str) -> None:
        with self._explaining():
            self._client.stop_job(name)

    def log(self, name: str) -> list[str]:
        """The whole lines that the command has printed."""
        with self._explaining():
            return self._client.get_job_logs(name).split("\n")[:-1]

    def follow(self, name: str, on_line: Callable[[str], None]) -> Submission:
        seen, heard_at, began = 0, time.monotonic(), time.monotonic()
        while True:
            try:
                with self._explaining():
                    now = _as_submission(self._client.get_job_info(name))
                lines, heard_at = self.log(name), time.monotonic()
            except RayUnavailable:
                if time.monotonic() - heard_at > OUTAGE_SECONDS:
                    raise
            else:
                for line in lines[seen:]:
                    on_line(line)
                seen = len(lines)
                if now.has_ended:
                    return now
            time.sleep(min(10 * POLL_SECONDS, max(POLL_SECONDS, (time.monotonic() - began) / 100)))

    @contextlib.contextmanager
    def _explaining(self) -> Iterator[None]:
        from ray.exceptions import RayError

        try:
            yield
        except (OSError, RuntimeError, ValueError, RayError) as error:
            raise explain(self.address, error) from None


@contextlib.contextmanager
def _without_variables(*names: str) -> Iterator[None]:
    hidden = {name: os.environ.pop(name) for name in names if name in os.environ}
    try:
        yield
    finally:
        os.environ.update(hidden)


def _as_submission(job: Any) -> Submission:
    when = datetime.fromtimestamp((job.start_time or 0) / 1000, UTC)
    about, state = (job.metadata or {}).get(_MARK, ""), job.status.value.lower()
    return Submission(
        job.submission_id, state, about, when, job.driver_exit_code, _cause(job.message or "")
    )


def _cause(message: str) -> str:
    """Where pip has failed, Ray puts its last words below a traceback of its own."""
    errors = re.findall(r"(?m)^\s*ERROR: (.*)", message)
    if errors and message.startswith("runtime_env setup failed"):
        return f"The cluster could not install a library: {errors[-1]}"
    return message
