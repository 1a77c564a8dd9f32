"""A store's folders. The manifest of a run is the truth about it, and lists its result files."""

import hashlib
import os
import re
import secrets
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, fields
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pyarrow as pa

from graphlode.storage import lease
from graphlode.storage.errors import InputError, StoreError, fault
from graphlode.storage.files import Written, as_json, read, read_json, read_parquet, write
from graphlode.storage.location import OnDisk, locate

MANIFEST = "manifest.json"
_REQUESTS_AT_ONCE = 16


@dataclass
class Manifest:
    run_id: str
    job: str
    status: str  # running, complete, stopped or failed
    input: str
    snapshot: str
    options: dict[str, Any]
    started_at: str
    version: str
    reading: list[str] = field(default_factory=list)  # what was read, in words
    attempt: int = 0  # how many times it has been resumed
    checkpoint: str | None = None  # the file that has its open work
    stop_reason: str | None = None
    seconds: dict[str, float] = field(default_factory=dict)
    figures: dict[str, Any] = field(default_factory=dict)
    headline: str = ""
    notes: list[str] = field(default_factory=list)
    files: dict[str, dict[str, Written]] = field(default_factory=dict)  # by table and name

    def summary(self) -> dict[str, Any]:
        names = ("run_id", "job", "status", "stop_reason", "seconds")
        return {name: getattr(self, name) for name in names} | self.figures

    def rows(self, table: str) -> int:
        return sum(written.rows for written in self.files.get(table, {}).values())


class Store:
    def __init__(self, address: "str | os.PathLike[str] | None" = None) -> None:
        given = os.fspath(address or os.environ.get("GRAPHLODE_STORE") or "graphlode-store")
        self.root = locate(given, "the store")
        self.snapshots, self.runs = self.root / "snapshots", self.root / "runs"
        self.is_remote = not isinstance(self.root, OnDisk)
        self.name = str(self.root) if self.is_remote else given
        self.nearby = self.root.path if isinstance(self.root, OnDisk) else _cache(self.root.address)
        self.database = self.nearby / "results.duckdb"

    def new_run_id(self) -> tuple[str, str]:
        """An id, and the time."""
        now = datetime.now(UTC)
        run_id = f"{now:%Y%m%d-%H%M%S}-{secrets.token_hex(3)}"
        return run_id, now.isoformat(timespec="microseconds")

    def save(self, manifest: Manifest) -> None:
        write(self.runs / manifest.run_id / MANIFEST, as_json(vars(manifest)), durably=True)

    def manifests(self) -> list[Manifest]:
        """Every run, in the order that they started."""
        try:
            ids = self.runs.folders()
            is_store = ids or self.snapshots.folders()
        except OSError as error:
            raise StoreError(f"{self.name} cannot be read: {error}") from None
        if not is_store:
            raise fault(self.name, None, "there is no store here; run a job, or name one (--store)")
        with ThreadPoolExecutor(_REQUESTS_AT_ONCE if self.is_remote else 1) as threads:
            found = filter(None, threads.map(self._as_it_stands, ids))
            return sorted(found, key=lambda manifest: manifest.started_at)

    def find(self, run: str) -> Manifest:
        if re.fullmatch(r"[\w-]+", run) and (manifest := self._as_it_stands(run)):
            return manifest
        if (manifests := self.manifests()) and run == "latest":
            return manifests[-1]
        raise InputError(f"{self.name} has no run {run!r}; `graphlode runs` lists what it has")

    def manifest(self, run_id: str) -> Manifest:
        """As it was last written."""
        file = self.runs / run_id / MANIFEST
        known = {entry.name for entry in fields(Manifest)}
        try:
            content = read_json(file)
            manifest = Manifest(**{name: content[name] for name in known & content.keys()})
            for files in manifest.files.values():
                files.update({name: Written(*about) for name, about in files.items()})
        except (StoreError, TypeError, AttributeError) as error:
            cause = error if isinstance(error, StoreError) else f"{file} is damaged: {error}"
            raise StoreError(f"{cause}. To do without that run, move its folder away") from None
        manifest.run_id = run_id  # the folder's name counts, whatever the file says
        return manifest

    def read_table(self, manifest: Manifest, table: str) -> pa.Table:
        folder, files = self.runs / manifest.run_id, manifest.files[table]
        with ThreadPoolExecutor(_REQUESTS_AT_ONCE if self.is_remote else 1) as threads:
            parts = threads.map(lambda name: read_parquet(folder / name, files[name]), files)
            return pa.concat_tables(parts, promote_options="permissive")

    def checked_paths(self, run_id: str, files: dict[str, Written]) -> list[Path]:
        """Result files on this machine, each found to be as it was written."""

        def fetch(name: str) -> Path:
            nearby = OnDisk(self.nearby / "runs" / run_id / name)
            try:
                read(nearby, files[name])
            except StoreError:
                if not self.is_remote:
                    raise
                write(nearby, read(self.runs / run_id / name, files[name]))
            return nearby.path

        with ThreadPoolExecutor(_REQUESTS_AT_ONCE if self.is_remote else 1) as threads:
            return list(threads.map(fetch, files))

    def _as_it_stands(self, run_id: str) -> Manifest | None:
        try:
            if not (self.runs / run_id / MANIFEST).is_file():
                return None
        except OSError as error:
            raise StoreError(f"{self.name} cannot be read: {error}") from None
        manifest = self.manifest(run_id)
        if manifest.status == "running" and not lease.is_held(self.runs / run_id):
            manifest = self.manifest(run_id)  # it may have ended just now
            if manifest.status == "running":
                manifest.status, manifest.stop_reason = "failed", "died"
                manifest.headline = f"its process died, at {manifest.headline or 'the start'}"
        return manifest


def _cache(address: str) -> Path:
    shared = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "graphlode"
    home = Path(os.environ.get("GRAPHLODE_CACHE") or shared).absolute()
    return home / "stores" / hashlib.sha256(address.encode()).hexdigest()[:16]
