"""Slices and outcomes travel with their items as plain tuples. Importing this sees to it.

Pickle takes a named tuple apart and builds it again in Python, which was most of a driver's time.
"""

import copyreg
from itertools import repeat
from typing import Any

from graphlode.mining.slices import Item, Outcome, Slice


def _pack(message: Slice | Outcome) -> tuple[Any, ...]:
    columns = tuple(zip(*message.items, strict=True))
    return _unpack, (type(message), vars(message) | {"items": columns})


def _unpack(kind: type[Slice | Outcome], fields: dict[str, Any]) -> Slice | Outcome:
    fields["items"] = list(map(tuple.__new__, repeat(Item), zip(*fields["items"], strict=True)))
    return kind(**fields)


copyreg.pickle(Slice, _pack)
copyreg.pickle(Outcome, _pack)
