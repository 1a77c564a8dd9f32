"""Mine graphs that change over time, and cluster graphs exactly.

Only the names in `__all__` are public.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from graphlode.api import (
        InputError,
        Run,
        cluster_edit,
        communities,
        discriminate,
        dominate,
        facilities,
        mine_rules,
        open_run,
        orient,
        repartition,
        sql,
    )

__all__ = [
    "InputError",
    "Run",
    "cluster_edit",
    "communities",
    "discriminate",
    "dominate",
    "facilities",
    "mine_rules",
    "open_run",
    "orient",
    "repartition",
    "sql",
]


def __getattr__(name: str) -> Any:
    # The API loads on first use, so that `graphlode --help` and Ray's workers start quickly.
    if name not in __all__:
        raise AttributeError(f"module 'graphlode' has no attribute {name!r}")
    from graphlode import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return __all__
