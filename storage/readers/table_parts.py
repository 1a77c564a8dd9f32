"""A table that may lie in several files, of which a large one is read in pieces."""

import functools
import mmap
from collections.abc import Callable, Iterator
from typing import Protocol

import polars as pl

from graphlode.storage.readers.table import Table
from graphlode.storage.readers.witnesses import Keeper, read_alike
from graphlode.storage.source import Source

PIECE_BYTES = 8 << 20

Roles = dict[str, str]


class KeeperOfParts(Keeper, Protocol):
    def begin(self, head: Table) -> None:
        """The rows that follow are of this table."""


def read_parts(
    source: Source,
    head_with_roles: Callable[[Source], tuple[Table, Roles]],
    rows: Callable[[Roles, Table], pl.DataFrame],
    keeper: KeeperOfParts,
    notes: list[str],
) -> Roles:
    """Give the keeper all the rows. Return the roles, which each file must have."""
    is_many, used = source.files and not source.parquet, Roles()
    for file in (file for file in source.members() if file.data) if is_many else [source]:
        head, roles = head_with_roles(file)
        if used and roles.keys() != used.keys():
            raise head.lacks(f"the files before this one have {', '.join(used)}")
        used, read = roles, functools.partial(rows, roles)
        keeper.begin(head)
        if file.is_large:
            notes += read_alike(head, functools.partial(_pieces, head, file), read, keeper).notes
        else:
            keeper.keep(read(head))
    return used


def _pieces(head: Table, file: Source) -> Iterator[pl.DataFrame]:
    for piece in head.pieces(file, PIECE_BYTES):
        if isinstance(file.data, mmap.mmap):  # or all that has been read would stay resident
            file.data.madvise(mmap.MADV_DONTNEED)
        yield piece
