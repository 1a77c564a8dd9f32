"""All that a search needs to go on elsewhere. Its file is an `.npz`, with no pickle in it."""

import base64
import io
import json
import zipfile
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from graphlode.mining.slices import Item


class Checkpoint(NamedTuple):
    items: list[Item]
    goals: list[Any]
    records: list[dict[str, np.ndarray]]
    history: list[tuple[float, int, int]]
    results: int
    nodes: int
    slices: int

    def to_bytes(self) -> bytes:
        codes, goals, bounds, _ = zip(*self.items, strict=True) if self.items else ((),) * 4
        rest = json.dumps(self._asdict() | {"items": None}, default=_as_text).encode()
        file = io.BytesIO()
        np.savez(
            file,
            codes=np.frombuffer(b"".join(codes), np.uint8),
            items=np.array([list(map(len, codes)), goals, bounds], np.int64),
            rest=np.frombuffer(rest, np.uint8),
        )
        return file.getvalue()

    @classmethod
    def from_bytes(cls, data: bytes) -> "Checkpoint":
        """Damage raises `ValueError`: each array in the file has a checksum."""
        try:
            with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
                codes, (lengths, goals, bounds) = arrays["codes"].tobytes(), arrays["items"]
                rest = json.loads(arrays["rest"].tobytes(), object_hook=_from_text)
        except (zipfile.BadZipFile, KeyError, EOFError, OSError, NotImplementedError) as error:
            raise ValueError(str(error)) from None
        pieces = (codes[start:end] for start, end in pairwise([0, *np.cumsum(lengths).tolist()]))
        return cls(**rest | {"items": list(map(Item, pieces, goals.tolist(), bounds.tolist()))})


def _as_text(value: Any) -> Any:
    if isinstance(value, bytes):
        return {"base64": base64.b64encode(value).decode()}
    if isinstance(value, np.integer):
        return int(value)
    return {"dtype": value.dtype.str, "shape": value.shape, "data": value.tobytes()}


def _from_text(entry: dict[str, Any]) -> Any:
    if "base64" in entry:
        return base64.b64decode(entry["base64"])
    if "dtype" in entry:
        return np.frombuffer(entry["data"], entry["dtype"]).reshape(entry["shape"]).copy()
    return entry
