"""The options of `repartition`."""

from typing import Literal

from graphlode.jobs.machinery.job_options import GraphJobOptions, Sampling
from graphlode.jobs.machinery.options import Options, declare, option


@declare
class _Own(Options):
    servers: int = option("How many servers.", metavar="N", least=1, most=1_000_000)
    migration_cost: int = option(
        "Of moving a process. A request between servers costs 1.",
        default=6,
        metavar="COST",
        least=1,
        most=10**9,
    )
    algorithm: Literal["crep-adj", "crep-core", "none", "static"] = option(
        "none never moves. static is one METIS partition, made with hindsight.", default="crep-adj"
    )
    capacity: int | None = option(
        "Processes a server. [default: the processes over the servers, rounded up]",
        default=None,
        metavar="N",
        least=1,
        most=10**9,
    )
    augmentation: float = option(
        "Crep may fill a server to this many times its capacity.",
        default=2.1,
        metavar="FACTOR",
        least=2,
        most=1000,
        meaning="Crep needs from 2 to 1,000",
    )
    merge_threshold: int | None = option(
        "Crep merges what is this well connected; try twice the default. "
        "[default: the migration cost]",
        default=None,
        metavar="N",
        least=1,
        most=10**9,
    )


@declare
class RepartitionOptions(GraphJobOptions, Sampling, _Own):
    pass
