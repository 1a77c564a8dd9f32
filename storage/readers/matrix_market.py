"""Matrix Market, through SciPy. A matrix that is not square has two sides: rows and columns."""

import io
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from graphlode.storage.errors import InputError, fault
from graphlode.storage.limits import MAX_VERTICES
from graphlode.storage.readers.ends import Collected
from graphlode.storage.readers.pairs import numbered_vertices
from graphlode.storage.readers.table import Table
from graphlode.storage.reading import Reading
from graphlode.storage.source import Source
from graphlode.storage.telling.evidence import Guess
from graphlode.storage.telling.sample import Sample


def recognise(sample: Sample) -> Iterator[Guess]:
    if sample.starts_with(r"(?i)%+ ?MatrixMarket"):
        yield Guess("matrix-market", False)


def open_matrix_market(source: Source, how: Reading, head_only: bool = False) -> Collected:
    try:
        matrix, field, symmetry = _matrix(source)
    except InputError:
        raise
    except (ValueError, OverflowError, RuntimeError) as error:
        line = re.match(r"Line (\d+): ", str(error))
        cause = str(error).removeprefix(line[0] if line else "")
        cause = f"this Matrix Market cannot be read: {cause}"
        raise fault(source.name, int(line[1]) if line else None, cause) from None
    is_two_sided = matrix.shape[0] != matrix.shape[1] or bool(how.two_sided)
    sides = ("row:", "column:") if is_two_sided else ("", "")
    entries = pl.DataFrame({"src": matrix.row + 1, "dst": matrix.col + 1, "weight": matrix.data})
    if symmetry != "general" and not is_two_sided:  # SciPy has mirrored them
        entries = entries.filter(pl.col("src") >= pl.col("dst"))
    entries = entries.with_columns(
        (side + pl.col(end).cast(pl.String)).alias(end)
        for side, end in zip(sides, ("src", "dst"), strict=True)
    )
    vertices = pl.concat(
        numbered_vertices(size).with_columns(id=side + pl.col("id"), label=pl.lit(side[:-1]))
        for side, size in dict(zip(sides, matrix.shape, strict=True)).items()
    )
    source.notes += ["The matrix has two sides, so its ids are row:N and column:N."] * is_two_sided
    table = Table(source, {}, frame=entries.drop("weight") if field == "pattern" else entries)
    table.unit = "entry"
    return Collected(table, vertices, symmetry != "general")


def _matrix(source: Source) -> tuple[Any, str, str]:
    from scipy import io as formats
    from scipy import sparse

    text = _as_standard(source.utf8)
    rows, columns, entries, kind, field, symmetry = formats.mminfo(io.BytesIO(text))
    if max(rows, columns) > MAX_VERTICES or not min(rows, columns) > 0:
        cause = f"a matrix must have from 1 to {MAX_VERTICES:,} rows and columns"
        raise fault(source.name, None, cause)
    if entries > len(text) or (symmetry != "general" and rows != columns):
        cause = f"the file cannot hold the {rows:,} × {columns:,} matrix that it claims"
        raise fault(source.name, None, cause)
    if field == "complex":
        raise fault(source.name, 1, "complex numbers cannot be weights")
    _refuse_odd_entries(source, text, 1 if kind == "array" else 3 - (field == "pattern"), field)
    matrix = formats.mmread(io.BytesIO(text), spmatrix=False)
    return sparse.coo_array(matrix, dtype=np.float64), field, symmetry


def _as_standard(text: bytes) -> bytes:
    """Without the liberties that collections and Fortran take. Every line stays in its place."""
    first, _, rest = re.sub(rb"(?i)^\s*%+ ?MatrixMarket", b"%%MatrixMarket", text).partition(b"\n")
    sizes = re.search(rb"(?m)^%[ \t]*(\d+[ \t]+\d+[ \t]+(\d{1,15}))[ \t]*$", rest[:100_000])
    if sizes and int(sizes[2]) == len(re.findall(rb"(?m)^[ \t]*\d", rest)):
        rest = rest[: sizes.start()] + rest[sizes.start(1) :]
    rest = re.sub(rb"%.*", b"", rest)
    if b"+" in rest or b"D" in rest:
        rest = re.sub(rb"(?<!\S)\+(?=[\d.])", b"", re.sub(rb"D(?=[-+]?\d)", b"e", rest))
    if b"pattern" in first.lower() and (size := re.match(rb"\s*\S.*\n", rest)):
        with_a_one = rb"(?m)^([ \t]*\d+[ \t]+\d+)[ \t]+1(\.0*)?[ \t]*$"
        rest = size[0] + re.sub(with_a_one, rb"\1", rest[size.end() :])
    return first + b"\n" + rest + b"\n"


def _refuse_odd_entries(source: Source, text: bytes, width: int, field: str) -> None:
    """SciPy reads as much of a line as makes sense, and drops the rest in silence."""
    real = r"[-+]?((\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|(?i:inf(inity)?))"
    value = r"[-+]?\d+" if field == "integer" else real
    entry = r"\s+".join([value] if width == 1 else [r"\d+", r"\d+", value][:width])
    lines = pl.Series([text.decode()]).str.split("\n").explode().str.strip_chars()
    filled = ((lines != "") & ~lines.str.starts_with("%")).arg_true()[1:]
    for row in filled.filter(~lines.gather(filled).str.contains(f"^{entry}$"))[:1]:
        shape = ["VALUE", "ROW COLUMN", "ROW COLUMN VALUE"][width - 1]
        raise fault(source.name, row + 1, f"a line of this {field} matrix should be {shape}")
