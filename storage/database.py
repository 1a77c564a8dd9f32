"""Keeps `results.duckdb` in step with the manifests. It is derived: it may be deleted or locked."""

import contextlib
import json
import re
from collections.abc import Collection, Iterator
from datetime import datetime
from pathlib import Path

import duckdb
import pyarrow as pa
from filelock import FileLock

from graphlode.storage import links
from graphlode.storage.errors import StoreError
from graphlode.storage.files import Written
from graphlode.storage.quoting import literal, name, parquet
from graphlode.storage.store import Manifest, Store

_CONFIG: dict[str, str | bool | int | float | list[str]] = {"autoinstall_known_extensions": False}
_MERGE_MEMORY = "200MB"  # DuckDB fills whatever it is given
_WAIT_FOR_OTHER_MERGE = 5.0
_DAMAGED = re.compile(r"not a valid DuckDB|[Cc]orrupt|Could not read (enough|all) bytes")
_RUNS = pa.schema(
    [
        *((column, pa.string()) for column in ("run_id", "job", "status", "input", "options")),
        ("started_at", pa.timestamp("us")),
        ("seconds", pa.float64()),
        *((column, pa.string()) for column in ("version", "stop_reason", "result", "figures")),
    ]
)

Files = dict[tuple[str, str], set[str]]  # by run and table


def connect() -> duckdb.DuckDBPyConnection:
    db = duckdb.connect(config=_CONFIG)
    db.execute("SET python_enable_replacements = false")
    # In a notebook that lacks ipywidgets it is off, and DuckDB refuses to be told so.
    if db.execute("SELECT current_setting('enable_progress_bar')").fetchone() == (True,):
        db.execute("SET enable_progress_bar = false")
    return db


def attach(db: duckdb.DuckDBPyConnection, store: Store, read_only: bool) -> bool:
    try:
        db.execute(f"ATTACH {literal(store.database)} AS store (READ_ONLY {read_only}); USE store")
    except duckdb.Error as error:
        if read_only or not _DAMAGED.search(str(error)):
            return False
        # Set aside and not deleted, since a user may have added tables to it.
        store.database.replace(store.database.with_name("results.damaged.duckdb"))
        store.database.with_name(f"{store.database.name}.wal").unlink(missing_ok=True)
        return attach(db, store, read_only)
    return True


def merge(store: Store, tables: Collection[str] | None = None) -> list[str]:
    """Bring these tables, or all, up to date. Return what stood in the way, in words."""
    try:
        store.nearby.mkdir(parents=True, exist_ok=True)
        with FileLock(store.nearby / ".merging", _WAIT_FOR_OTHER_MERGE), connect() as db:
            manifests, damaged = store.survey()
            if not attach(db, store, read_only=False):
                return ["results.duckdb is in use"]
            return [*map(str, damaged.values()), *_merge(db, store, manifests, tables)]
    except TimeoutError:
        return ["results.duckdb is in use"]
    except (OSError, duckdb.Error) as error:
        return [str(error)]


def is_current(
    db: duckdb.DuckDBPyConnection, store: Store, manifests: list[Manifest], tables: Collection[str]
) -> bool:
    """It raises if a file that would be read in place is damaged."""
    with contextlib.suppress(duckdb.CatalogException):
        states = set(db.execute("SELECT run_id, status, seconds FROM runs").fetchall())
        if states == {(m.run_id, m.status, m.seconds.get("total")) for m in manifests}:
            merged, listed = _merged(db, tables), _listed(manifests, tables)
            rest, wanted = list(_not_merged(manifests, listed, merged)), links.Links()
            for run, table, files in rest:
                wanted.setdefault(table, set()).update(_paths(store, run.run_id, files))
            is_stale = any(not files <= listed.get(key, set()) for key, files in merged.items())
            if not is_stale and wanted == links.linked(db, tables):
                for run, _, files in rest:
                    store.checked_paths(run.run_id, files)
                return True
    return False


def create_runs(db: duckdb.DuckDBPyConnection, manifests: list[Manifest]) -> None:
    rows = [
        vars(manifest)
        | {
            "options": json.dumps(manifest.options),
            "result": manifest.headline,
            "figures": json.dumps(manifest.figures),
            "started_at": datetime.fromisoformat(manifest.started_at),
            "seconds": manifest.seconds.get("total"),
        }
        for manifest in manifests
    ]
    db.register("listed", pa.Table.from_pylist(rows, _RUNS))
    db.execute(
        "CREATE OR REPLACE TABLE runs AS "
        "SELECT * REPLACE (options::JSON AS options, figures::JSON AS figures) FROM listed"
    )
    db.unregister("listed")


def _merge(
    db: duckdb.DuckDBPyConnection,
    store: Store,
    manifests: list[Manifest],
    tables: Collection[str] | None,
) -> list[str]:
    db.execute(f"SET threads = 1; SET memory_limit = '{_MERGE_MEMORY}'; BEGIN")
    db.execute("CREATE SCHEMA IF NOT EXISTS internal")
    db.execute("CREATE TABLE IF NOT EXISTS internal.files (run_id TEXT, of TEXT, file TEXT)")
    merged, listed = _merged(db, tables), _listed(manifests, tables)
    for run_id, table in list(merged):
        if not merged[run_id, table] <= listed.get((run_id, table), set()):
            run = f"run_id = {literal(run_id)}"
            db.execute(f"DELETE FROM {links.copied_rows(db, table)} WHERE {run}")
            db.execute(f"DELETE FROM internal.files WHERE {run} AND of = {literal(table)}")
            del merged[run_id, table]
    damage, copied, linked, wanted = {}, set(), links.linked(db, tables), links.Links()
    for manifest, table, files in _not_merged(manifests, listed, merged):
        try:
            if links.is_large(manifest):
                paths = _in_place(store, manifest.run_id, files, linked.get(table, set()))
                wanted.setdefault(table, set()).update(paths)
            else:
                _insert(db, store, manifest.run_id, table, files)
                copied.add(table)
        except StoreError as error:
            # Another client must not take the run for whole.
            damage[manifest.run_id] = manifest.headline = str(error)
            manifest.status = "failed"
    for table in wanted.keys() | linked.keys() | copied:
        is_a_view = links.copied_rows(db, table) != name(table)  # which new columns would break
        if wanted.get(table) != linked.get(table) or (table in copied and is_a_view):
            links.link(db, table, wanted.get(table, set()))
    create_runs(db, manifests)
    db.execute("COMMIT")
    return list(damage.values())


def _not_merged(
    manifests: list[Manifest], listed: Files, merged: Files
) -> Iterator[tuple[Manifest, str, dict[str, Written]]]:
    for manifest in manifests:
        for table, files in manifest.files.items():
            key = manifest.run_id, table
            if new := listed.get(key, set()) - merged.get(key, set()):
                yield manifest, table, {file: files[file] for file in files if file in new}


def _paths(store: Store, run_id: str, files: Collection[str]) -> list[Path]:
    return [store.nearby / "runs" / run_id / file for file in files]


def _in_place(store: Store, run_id: str, files: dict[str, Written], known: set[Path]) -> list[Path]:
    """Those that are `known` were read through when they were linked."""
    paths = _paths(store, run_id, files)
    unsure = {
        file: written
        for path, (file, written) in zip(paths, files.items(), strict=True)
        if not (path in known and path.is_file() and path.stat().st_size == written.size)
    }
    store.checked_paths(run_id, unsure)
    return paths


def _insert(
    db: duckdb.DuckDBPyConnection, store: Store, run_id: str, table: str, files: dict[str, Written]
) -> None:
    rows, copied = parquet(store.checked_paths(run_id, files)), links.copied_rows(db, table)
    db.execute(f"CREATE TABLE IF NOT EXISTS {copied} AS FROM {rows} LIMIT 0")
    # A later version may write more columns. Earlier runs have NULL in them.
    known = db.sql(f"FROM {copied}").columns
    for column, kind, *_ in db.execute(f"DESCRIBE FROM {rows}").fetchall():
        if column not in known:
            db.execute(f"ALTER TABLE {copied} ADD COLUMN {name(column)} {kind}")
    db.execute(f"INSERT INTO {copied} BY NAME FROM {rows}")
    names = f"unnest([{', '.join(map(literal, files))}])"
    db.execute(f"INSERT INTO internal.files SELECT {literal(run_id)}, {literal(table)}, {names}")


def _merged(db: duckdb.DuckDBPyConnection, tables: Collection[str] | None) -> Files:
    rows = db.execute("SELECT run_id, of, list(file) FROM internal.files GROUP BY ALL").fetchall()
    return {(run, of): set(files) for run, of, files in rows if tables is None or of in tables}


def _listed(manifests: list[Manifest], tables: Collection[str] | None) -> Files:
    return {
        (manifest.run_id, table): set(files)
        for manifest in manifests
        for table, files in manifest.files.items()
        if files and (tables is None or table in tables)
    }
