"""The jobs. Each folder declares its options here at no cost, and loads its search when run."""

from graphlode.jobs import (
    cluster_edit,
    communities,
    discriminate,
    dominate,
    facilities,
    orient,
    repartition,
    rules,
)
from graphlode.jobs.job import Job

_SEARCHES = rules, discriminate, cluster_edit, communities
_ONLINE = repartition, dominate, facilities, orient
JOBS: dict[str, Job] = {each.JOB.name: each.JOB for each in (*_SEARCHES, *_ONLINE)}
