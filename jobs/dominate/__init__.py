"""The `dominate` job: keep a few vertices such that every other is next to one."""

from graphlode.jobs.machinery.job import Job
from graphlode.jobs.machinery.options import SAMPLE_EVERY, Option

_OPTIONS = (
    Option(
        "algorithm",
        str,
        "greedy stays within O(log n) of the smallest set; minimal has no vertex to spare; "
        "connected is greedy, joined up within each component.",
        "greedy",
        choices=("greedy", "minimal", "connected"),
    ),
    Option(
        "window",
        str,
        "A timed edge goes this long after its last row: 15m, 1h, 1d or a number. [default: never]",
        None,
        "LENGTH",
    ),
    Option("skip_isolated", bool, "A vertex needs no dominator while it has no edge.", False),
    SAMPLE_EVERY,
)

JOB = Job(
    name="dominate",
    summary="Keep a few vertices such that every other is next to one.",
    own_options=_OPTIONS,
    timed=True,
    search="graphlode.jobs.dominate.search:DominationSearch",
    main_table="dominators",
    preview="SELECT vertex, degree FROM dominators ORDER BY degree DESC, vertex LIMIT 5",
    is_sequential=True,
)
