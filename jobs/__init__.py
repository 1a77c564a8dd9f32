"""The jobs. Each folder declares its options at no cost, and loads its search when run."""

from importlib import import_module

from graphlode.jobs.machinery.job import Job

_FOLDERS = [
    "rules",
    "discriminate",
    "cluster_edit",
    "communities",
    "repartition",
    "dominate",
    "facilities",
    "orient",
]
JOBS: dict[str, Job] = {
    job.name: job for job in (import_module(f"{__name__}.{folder}").JOB for folder in _FOLDERS)
}
