"""The `orient` job: make each street one-way, so that every place still reaches every other."""

from graphlode.jobs.machinery.job import Job

JOB = Job(
    name="orient",
    summary="Make each street one-way, so that every place still reaches every other.",
    own_options=(),
    timed=False,
    search="graphlode.jobs.orient.search:OrientSearch",
    main_table="oriented_edges",
    preview="SELECT trail, src, dst, reversed FROM oriented_edges ORDER BY edge LIMIT 5",
    input_format="trails",
    is_sequential=True,
)
