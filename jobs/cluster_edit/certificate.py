"""Writes a certificate. Workers store their claims as text, and the driver puts those in order."""

import gzip
import json
import shutil
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from graphlode.jobs.cluster_edit.options import EditOptions
from graphlode.storage.errors import InputError
from graphlode.storage.store import Manifest, Store
from graphlode.storage.writers import replacing

if TYPE_CHECKING:
    from graphlode.jobs.cluster_edit.problem import Problem
    from graphlode.mining.editing.proof_log import Claim, Lists, Step

HEAD, CLAIMS = "_certificate_head", "_certificate_claims"
_END = '{"step":"end"}\n'
_ENDS_A_NODE = ("branch", "split", "enumerate")


def head_table(problem: "Problem", ids: list[str], found: np.ndarray, bound: int) -> pa.Table:
    """For a clustering of the solver's graph, and a bound on its cost there."""
    cost = problem.graph.cost(found)
    head = {
        "certificate": 1,
        "cost": cost + problem.offset,
        "lower_bound": min(cost, bound) + problem.offset,
        "unit": [problem.unit.numerator, problem.unit.denominator],
        "rounded": not problem.exact,
        "vertices": ids,
        "clusters": found[problem.vertex_of].tolist(),
        "penalties": problem.penalties.tolist(),
    }
    text = json.dumps(head, separators=(",", ":")) + "\n"
    return pa.table({"text": pa.array([text], pa.large_string())})


def claims_table(claims: "list[Claim]", vertex: np.ndarray) -> pa.Table:
    """`vertex` gives each of the solver's vertices one of the input's."""
    texts = []
    for claim in claims:
        goes_on = claim.followed_by or claim.steps[-1]["step"] in _ENDS_A_NODE
        texts.append("".join(_line(step, vertex) for step in claim.steps) + _END * (not goes_on))
    return pa.table({
        "claim": pa.array([claim.number for claim in claims], pa.int64()),
        "followed_by": pa.array([claim.followed_by for claim in claims], pa.list_(pa.int64())),
        "bytes": pa.array(map(len, texts), pa.int64()),
        "text": pa.array(texts, pa.large_string()),
    })  # fmt: skip


def _line(step: "Step", vertex: np.ndarray) -> str:
    def as_json(value: Any) -> str:
        if isinstance(value, tuple):
            return _lists_as_json(value, vertex)  # type: ignore[arg-type]
        plain = vertex[value].tolist() if isinstance(value, np.ndarray) else value
        return json.dumps(plain, separators=(",", ":"))

    return "{" + ",".join(f'"{name}":{as_json(value)}' for name, value in step.items()) + "}\n"


def _lists_as_json(lists: "Lists", vertex: np.ndarray) -> str:
    start, numbers = lists.start, vertex[lists.vertices].astype(np.int64)
    if len(start) == 1:
        return "[]"
    if lists.amount is not None:
        start, numbers = start + np.arange(len(start)), np.insert(numbers, start[:-1], lists.amount)
    cells = pa.ListArray.from_arrays(start.astype(np.int32), pa.array(numbers).cast(pa.string()))
    inner = pa.ListArray.from_arrays([0, len(cells)], pc.binary_join(cells, ","))
    return f"[[{pc.binary_join(inner, '],[')[0].as_py()}]]"


def write_certificate(store: Store, run: Manifest, path: Path) -> None:
    if HEAD not in run.private:
        raise InputError(
            "only a run of cluster-edit that was started with --certificate has one, "
            "once it has ended or been stopped"
        )
    is_packed = ".gz" in path.suffixes[-2:]  # a draft has one more
    # Claims are written out of order, which a pipe or gzip would not allow.
    if path.is_file() or not path.exists():
        if not is_packed:
            with path.open("wb") as out:
                return _assemble(store, run, out)
        scratch = path.parent
    else:
        scratch = Path(tempfile.gettempdir())
    with tempfile.TemporaryFile(dir=scratch) as plain:
        _assemble(store, run, plain)
        plain.seek(0)
        with gzip.open(path, "wb", compresslevel=1) if is_packed else path.open("wb") as out:
            shutil.copyfileobj(plain, out)


def _assemble(store: Store, run: Manifest, out: BinaryIO) -> None:
    """First find each claim's place, so that every stored file is read once."""
    paths = store.table_paths(run, CLAIMS)
    known: dict[int, tuple[int, int, int, list[int]]] = {}
    for file, path in enumerate(paths):
        listed = pq.read_table(path, columns=["claim", "bytes", "followed_by"]).to_pydict()
        # Two workers may each have taken up a copy of an item. Either's proof will do.
        for row, (claim, length, after) in enumerate(zip(*listed.values(), strict=True)):
            known.setdefault(claim, (file, row, length, after))
    out.write(store.read_table(run, HEAD)["text"][0].as_py().encode())
    places: list[dict[int, int]] = [{} for _ in paths]
    waiting = [0]
    while waiting:
        if (claim := waiting.pop()) in known:
            file, row, length, after = known.pop(claim)
            places[file][row] = out.tell()
            out.seek(length, 1)
            waiting += after[::-1]
        else:
            out.write(_END.encode())
    for path, own in zip(paths, places, strict=True):
        texts = pq.read_table(path, columns=["text"])["text"]
        for row, place in own.items():
            out.seek(place)
            out.write(texts[row].as_buffer())


def afterwards(store: Store, run: Manifest, options: EditOptions) -> list[str]:
    if options.certificate is None or HEAD not in run.private:
        return []
    path, advice = Path(options.certificate), f"graphlode export {run.run_id} --format certificate"
    for other in store.manifests() if path.exists() else ():
        is_later = other.started_at > run.started_at and HEAD in other.private
        if is_later and other.options["certificate"] == options.certificate:
            return [
                f"{path} is now run {other.run_id}'s. Get this run's certificate with: {advice}"
            ]
    try:
        with replacing(path) as draft:
            write_certificate(store, run, draft)
    except OSError as error:
        raise OSError(f"{error}. The run is stored; get its certificate with: {advice}") from None
    return [f"Wrote the certificate {path}. Check it with graphlode verify."]
