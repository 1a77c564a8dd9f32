"""The jobs. Each folder declares its options here at no cost, and loads its search when run."""

from graphlode.jobs import cluster_edit, communities, discriminate, rules

JOBS = {job.name: job for job in (rules.JOB, discriminate.JOB, cluster_edit.JOB, communities.JOB)}
