"""Mine graphs that change over time, and cluster graphs exactly.

Only the names in `__all__` are public. A *table* is one of Polars, pandas, Arrow or DuckDB.
"""

from graphlode.api import open_run as open_run
from graphlode.api import sql as sql
from graphlode.jobs.machinery.run import Run as Run
from graphlode.storage.errors import InputError as InputError

# Each line registers a job, in the order of `graphlode --help`. None may import a library.
# isort: off
from graphlode.jobs.rules import mine_rules as mine_rules
from graphlode.jobs.forecast import forecast as forecast
from graphlode.jobs.discriminate import discriminate as discriminate
from graphlode.jobs.subgraphs import subgraphs as subgraphs
from graphlode.jobs.sequences import sequences as sequences
from graphlode.jobs.habits import habits as habits
from graphlode.jobs.authors import authors as authors
from graphlode.jobs.cluster_edit import cluster_edit as cluster_edit
from graphlode.jobs.communities import communities as communities
from graphlode.jobs.repartition import repartition as repartition
from graphlode.jobs.dominate import dominate as dominate
from graphlode.jobs.facilities import facilities as facilities
from graphlode.jobs.orient import orient as orient
# isort: on

__all__ = sorted(name for name, value in globals().items() if callable(value) and name[0] != "_")


def __dir__() -> list[str]:
    return __all__
