"""A run's results as files for other programs. `--help` loads this, to list the formats."""

import os
import pkgutil
from pathlib import Path
from typing import TYPE_CHECKING

from graphlode.jobs import JOBS
from graphlode.jobs.machinery.job import Export
from graphlode.storage.errors import InputError

if TYPE_CHECKING:
    from graphlode.storage.store import Manifest, Store

_OF_EVERY_JOB = (
    Export("xlsx", ".xlsx", f"{__name__}.tables:write_xlsx"),
    Export("graphml", ".graphml", f"{__name__}.graphml:write_graphml"),
)


def export_formats() -> list[str]:
    return ["csv", "parquet", *_single_files()]


def export_run(
    store: "Store", run: "Manifest", given: "str | os.PathLike[str] | None", form: str | None
) -> Path:
    from graphlode.jobs.machinery.export.tables import write_files
    from graphlode.storage.writers import replacing

    form = form or _format_of(Path(given or ""))
    if form not in (known := export_formats()):
        raise InputError(f"cannot export as {form!r}; give a --format: {', '.join(known)}")
    single = _single_files().get(form)
    path = Path(given or f"graphlode-{run.run_id}{single.ending if single else ''}")
    if not store.is_remote and path.resolve().is_relative_to(store.nearby.resolve() / "runs"):
        raise InputError(f"{path} is among the store's runs; export to another place")
    if single:
        with replacing(path) as draft:
            pkgutil.resolve_name(single.write)(store, run, draft)
    else:
        write_files(store, run, path, form)
    return path


def _single_files() -> dict[str, Export]:
    own = (each for job in JOBS.values() for each in job.exports)
    return {each.name: each for each in (*_OF_EVERY_JOB, *own)}


def _format_of(path: Path) -> str:
    ending = path.suffix.lower()
    by_ending = {each.ending: name for name, each in _single_files().items()}
    return by_ending.get(ending, ending[1:] or "csv")
