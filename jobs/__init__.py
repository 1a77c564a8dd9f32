"""The jobs. Each folder declares its options at no cost, and loads its search when run."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from graphlode.jobs.machinery.job import Job

# By name. A job enters as `graphlode/__init__.py` imports its function.
JOBS: "dict[str, Job]" = {}
