"""Reads an input into the store, and says in words what was read."""

import re
import shlex
from datetime import UTC, datetime
from typing import Any

from graphlode.cluster.allowance import usable_memory
from graphlode.jobs import JOBS
from graphlode.jobs.machinery.job import Job
from graphlode.storage.budget import UNLIMITED, Budget
from graphlode.storage.importing import import_input
from graphlode.storage.reading import Reading
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.store import Store

_COUNTS = (
    "graphs",
    "vertices",
    "edges",
    "trails",
    "documents",
    "records",
    "texts",
    "pairs",
    "authors",
    "groups",
    "rows",
    "blanks",
    "coins",
    "labels",
    "changes",
    "cases",
    "people",
    "events",
    "actions",
    "queries",
    "steps",
)
_ONE = {"vertices": "vertex", "queries": "query", "people": "person"}
_BESIDE = {"vertices": "rules", "events": "discriminate"}  # an edge list, for these jobs


def read_input(
    store: Store, source: Any, options: dict[str, Any], timed: bool | None
) -> tuple[str, str, Snapshot]:
    how = Reading(timed, **{name: options[name] for name in Reading._fields if name in options})
    budget = Budget.of(options["memory"], usable_memory()) if "memory" in options else UNLIMITED
    name, stored_as, snapshot = import_input(store, source, how, budget)
    snapshot.input = name
    return name, stored_as, snapshot


def describe_input(name: str, snapshot: Snapshot) -> str:
    facts = snapshot.facts
    parts = [
        f"{facts[noun]:,} {noun if facts[noun] != 1 else _ONE.get(noun, noun[:-1])}"
        for noun in _COUNTS
        if noun in facts and (noun, facts[noun]) not in (("graphs", 1), ("labels", 0))
    ]
    if "directed" in facts:
        parts.append("directed" if facts["directed"] else "undirected")
    if "first_time" in facts:
        parts.append(f"from {facts['first_time']} to {facts['last_time']}{_as_dates(facts)}")
    roles = sorted(facts.get("columns", {}).items(), key=lambda entry: entry[0] != "src")
    used = [role if role == column else f"{role}={column}" for role, column in roles]
    used += facts.get("features", [])
    columns = f" Columns: {', '.join(used)}." if used else ""
    return f"Read {name} ({facts['format']}): {', '.join(parts)}.{columns}"


def _as_dates(facts: dict[str, Any]) -> str:
    """Where the times are Unix seconds, which nobody can read."""
    ends = [str(facts[end]) for end in ("first_time", "last_time")]
    if not all(re.fullmatch(r"([6-9]|[1-3]\d)\d{8}(\.\d+)?", end) for end in ends):
        return ""
    first, last = (datetime.fromtimestamp(float(end), UTC).date() for end in ends)
    return f" ({first} to {last})"


def next_command(name: str, snapshot: Snapshot, options: dict[str, Any]) -> str:
    """A command that suits the input, with those options of its reading that the job takes."""
    if snapshot.kind in _BESIDE:
        return shlex.join(
            ["graphlode", _BESIDE[snapshot.kind], "EDGES", f"--{snapshot.kind}", name]
        )
    job = next(job for job in JOBS.values() if snapshot.kind in job.suggested_for)
    return _command(job, name, snapshot, options)


def other_commands(name: str, snapshot: Snapshot, options: dict[str, Any]) -> list[str]:
    return [_command(job, name, snapshot, options) for job in other_jobs(snapshot)]


def other_jobs(snapshot: Snapshot) -> list[Job]:
    """Timed edges suit every job that needs times and has no format of its own."""
    are_timed_edges = snapshot.kind == "timed-edges"
    return [
        job
        for job in JOBS.values()
        if snapshot.kind not in job.suggested_for
        if job.also_suits(snapshot) or (are_timed_edges and job.timed and not job.input_format)
    ]


def _command(job: Job, name: str, snapshot: Snapshot, options: dict[str, Any]) -> str:
    flags: list[str] = []
    for option in job.options:
        if (value := options.get(option.name)) is False and option.default is None:
            flags.append(f"--no-{option.flag[2:]}")
        elif option.required:
            flags += [option.flag, option.metavar or "VALUE"]
        elif value:
            flags += [option.flag] if option.kind is bool else [option.flag, value]
    return shlex.join(
        ["graphlode", job.name, name, *flags, *job.suggested_flags(snapshot), "--report"]
    )
