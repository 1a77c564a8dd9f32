"""The options of `authors`."""

from typing import Any

from graphlode.jobs.machinery.job_options import JobOptions
from graphlode.jobs.machinery.options import Options, declare, option
from graphlode.storage.errors import InputError


@declare
class _Own(Options):
    check: Any = option(
        "New texts, with id, author and text. [default: each text against the earlier ones]",
        default=None,
        metavar="FILE",
    )
    false_alarms: float = option(
        "The share of honest texts that may be flagged.",
        default=0.05,
        metavar="SHARE",
        least=0,
        most=0.5,
        meaning="it is a share, so 0.05 is one honest text in twenty",
    )
    network: bool = option(
        "Also train a Siamese network, and use it if it is better. It needs PyTorch.", default=False
    )
    k: int | None = option(
        "How many clusters of authors who drift alike. [default: chosen]",
        default=None,
        metavar="K",
        least=1,
        most=50,
    )


@declare
class AuthorOptions(JobOptions, _Own):
    def refuse_conflicts(self) -> None:
        if self.input_format not in (None, "texts"):
            raise InputError("authors tells its formats by itself; leave out --input-format")
