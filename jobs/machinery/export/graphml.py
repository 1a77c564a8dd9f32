"""A run as GraphML, for Gephi and Cytoscape, and what a job needs to make its graph."""

import pkgutil
import re
from pathlib import Path
from typing import Any

import networkx as nx
import polars as pl

from graphlode.jobs import JOBS
from graphlode.storage.errors import InputError
from graphlode.storage.store import Manifest, Store

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def write_graphml(store: Store, run: Manifest, path: Path) -> None:
    if not (job := JOBS.get(run.job)) or not job.graph:
        raise InputError(f"a run of {run.job} is tables, not a graph; export csv, parquet or xlsx")
    nx.write_graphml_xml(pkgutil.resolve_name(job.graph)(store, run), path, prettyprint=False)


def result_table(store: Store, run: Manifest, name: str) -> pl.DataFrame:
    if name not in run.files:
        raise InputError(f"run {run.run_id} has no {name} yet; resume it first")
    return pl.DataFrame(store.read_table(run, name)).drop("run_id")


def attributes(row: dict[str, Any]) -> dict[str, Any]:
    return {k: xml_safe(v) if isinstance(v, str) else v for k, v in row.items() if v is not None}


def xml_safe(text: str) -> str:
    """XML has no way to write most control characters, so they are spelt out."""
    return _NOT_IN_XML.sub(lambda found: repr(found[0])[1:-1], text)
