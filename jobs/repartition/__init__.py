"""The `repartition` job: keep processes that talk to each other on one server."""

from graphlode.jobs.machinery.job import Job
from graphlode.jobs.machinery.options import SAMPLE_EVERY, Option

_MOST = 10**9
_OPTIONS = (
    Option("servers", int, "How many servers.", None, "N", least=1, most=10**6, required=True),
    Option(
        "migration_cost",
        int,
        "Of moving a process. A request between servers costs 1.",
        6,
        "COST",
        least=1,
        most=_MOST,
    ),
    Option(
        "algorithm",
        str,
        "none never moves. static is one METIS partition, made with hindsight.",
        "crep-adj",
        choices=("crep-adj", "crep-core", "none", "static"),
    ),
    Option(
        "capacity",
        int,
        "Processes a server. [default: the processes over the servers, rounded up]",
        None,
        "N",
        least=1,
        most=_MOST,
    ),
    Option(
        "augmentation",
        float,
        "Crep may fill a server to this many times its capacity.",
        2.1,
        "FACTOR",
        least=2,
        most=1000,
        meaning="Crep needs from 2 to 1,000",
    ),
    Option(
        "merge_threshold",
        int,
        "Crep merges what is this well connected; try twice the default. "
        "[default: the migration cost]",
        None,
        "N",
        least=1,
        most=_MOST,
    ),
    SAMPLE_EVERY,
)

JOB = Job(
    name="repartition",
    summary="Keep processes that talk to each other on one server.",
    own_options=_OPTIONS,
    timed=True,
    search="graphlode.jobs.repartition.search:RepartitionSearch",
    main_table="placements",
    preview=(
        "SELECT server, count(*) AS processes, count(DISTINCT component) AS components "
        "FROM placements GROUP BY server ORDER BY processes DESC, server LIMIT 5"
    ),
    is_sequential=True,
)
