"""A run's results as files for other programs."""

import os
from pathlib import Path

from graphlode.export import graphs, tables
from graphlode.storage.errors import InputError
from graphlode.storage.store import Manifest, Store
from graphlode.storage.writers import replacing

_ONE_FILE = {"xlsx": tables.write_xlsx, "graphml": graphs.write_graphml, "pace": graphs.write_pace}
_ENDINGS = {"csv": "", "parquet": "", "xlsx": ".xlsx", "graphml": ".graphml", "pace": ".sol"}


def export_run(
    store: Store, run: Manifest, given: "str | os.PathLike[str] | None", form: str | None
) -> Path:
    ending = Path(given or "").suffix.lower()
    form = form or ("pace" if ending == ".sol" else ending[1:] or "csv")
    if form not in _ENDINGS:
        raise InputError(f"cannot export as {form!r}; give a --format: {', '.join(_ENDINGS)}")
    path = Path(given or f"graphlode-{run.run_id}{_ENDINGS[form]}")
    if not store.is_remote and path.resolve().is_relative_to(store.nearby.resolve() / "runs"):
        raise InputError(f"{path} is among the store's runs; export to another place")
    if form in _ONE_FILE:
        with replacing(path) as draft:
            _ONE_FILE[form](store, run, draft)
    else:
        tables.write_files(store, run, path, form)
    return path
