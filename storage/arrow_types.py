"""Arrow's and pandas' types that Polars has not, as the nearest that it has."""

import json
import re

import numpy as np
import polars as pl
import pyarrow as pa

from graphlode.storage.errors import quoted

_MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
_WEEKDAYS = ["SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT"]
# By a period's frequency: NumPy's unit, and how many of those it lasts.
_UNITS = {
    **{"Y": ("M", 12), "A": ("M", 12), "Q": ("M", 3), "W": ("D", 7)},
    **{"H": ("h", 1), "min": ("m", 1), "T": ("m", 1), "S": ("s", 1)},
    **{unit: (unit, 1) for unit in ("M", "D", "h", "s", "ms", "us", "ns")},
}


def as_polars(table: pa.Table) -> pl.DataFrame:
    """It raises `ValueError` for a column that it cannot take."""
    columns = [
        _plain(field, column) for field, column in zip(table.schema, table.columns, strict=True)
    ]
    return pl.DataFrame(pa.table(columns, table.column_names)) if columns else pl.DataFrame()


def _plain(field: pa.Field, column: pa.ChunkedArray) -> pa.ChunkedArray | pa.Array:
    kind = field.type.value_type if pa.types.is_dictionary(field.type) else None
    if isinstance(kind, pa.BaseExtensionType):  # such as periods or intervals, as categories
        decoded = [chunk.dictionary.take(chunk.indices) for chunk in column.chunks]
        return _plain(field.with_type(kind), pa.chunked_array(decoded, kind))
    about = field.metadata or {}
    name = about.get(b"ARROW:extension:name", b"").decode()
    details = about.get(b"ARROW:extension:metadata")
    if isinstance(field.type, pa.BaseExtensionType):
        name = field.type.extension_name
        details = field.type.__arrow_ext_serialize__() if name == "pandas.period" else None
        column = pa.chunked_array(
            [chunk.storage for chunk in column.chunks], field.type.storage_type
        )
    if name == "pandas.period":
        return _period_starts(column, json.loads(details or "{}").get("freq", ""), field.name)
    if name == "arrow.uuid":
        hexadecimal = pl.Series(column.cast(pa.binary())).bin.encode("hex")
        return hexadecimal.str.replace(r"^(.{8})(.{4})(.{4})(.{4})", "$1-$2-$3-$4-").to_arrow()
    if pa.types.is_decimal256(column.type):
        return column.cast(pa.string())
    if pa.types.is_float16(column.type):
        return column.cast(pa.float32())
    if pa.types.is_interval(column.type):
        return pa.array(
            [None if cell is None else str(cell) for cell in column.to_pylist()], pa.string()
        )
    return column


def _period_starts(ordinals: pa.ChunkedArray, frequency: str, name: str) -> pa.Array:
    """pandas counts periods from 1970, and names a year, a quarter or a week by its end."""
    unit, _, anchor = re.sub(r"^\d+", "", frequency).partition("-")
    if unit not in _UNITS:
        cause = f"the column {quoted(name)} has periods of {quoted(frequency)}"
        raise ValueError(f"{cause}; convert them to timestamps")
    step, length = _UNITS[unit]
    shift = _MONTHS.index(anchor) - 11 if anchor in _MONTHS else 0
    shift += _WEEKDAYS.index(anchor or "SUN") - 10 if unit == "W" else 0
    starts = (ordinals.fill_null(0).to_numpy() * length + shift).astype(f"datetime64[{step}]")
    return pa.array(
        starts.astype("datetime64[ns]" if step == "ns" else "datetime64[us]"),
        mask=np.asarray(ordinals.is_null()),
    )
