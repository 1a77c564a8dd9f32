"""The `authors` job: texts that are unlike their stated author's others, and drifting styles."""

from typing import Any

from graphlode.jobs.authors.options import AuthorOptions
from graphlode.jobs.machinery.functions import register, run_job
from graphlode.jobs.machinery.job import Job
from graphlode.jobs.machinery.run import Run

JOB = Job(
    name="authors",
    summary="Find texts unlike their author's others, and drifting styles.",
    takes=AuthorOptions,
    timed=False,
    input_format="texts",
    suggested_for=("texts",),
    also_suits=lambda snapshot: snapshot.facts.get("has_authors", False),
    search="graphlode.jobs.authors.search:AuthorSearch",
    built_with="graphlode.mining.authors.warm_up:PARTS",
    algorithms=("authors",),
    patience=lambda options: 600.0 if options.network else 10.0,  # training takes one core
    main_table="author_checks",
    preview=(
        "SELECT id, author, round(score, 3) AS score, answer FROM author_checks "
        "ORDER BY author_checks.score NULLS LAST, id LIMIT 10"
    ),
    view="graphlode.jobs.authors.report:view",
)


@register(JOB)
def authors(source: Any, **options: Any) -> Run:
    """Score texts for being by their stated authors. A flag is a reason to look, and no more.

    `source` and `check` are each a path or a table with `author`, `text`, and perhaps `id` and
    `time`; or a folder with a folder of text files for each author.
    """
    return run_job(JOB, source, AuthorOptions(**options))
