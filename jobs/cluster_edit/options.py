"""The options of `cluster-edit`."""

import gzip
import os
import zlib
from pathlib import Path
from typing import Literal

from graphlode.jobs.machinery.job_options import GraphJobOptions
from graphlode.jobs.machinery.options import Options, Text, declare, option
from graphlode.storage.errors import InputError

MAX_EXACT_VERTICES = 2000  # in a component


@declare
class _Own(Options):
    algorithm: Literal["auto", "heuristic", "3k", "2.62k", "2k", "1.82k"] = option(
        "auto proves its answer where it can; heuristic only improves it, for 10 s or "
        "--time-limit. The others are the classic branchings, for comparison.",
        default="auto",
    )
    threshold: float | None = option(
        "Take the input as similarities: pairs above this attract, and those below repel. "
        "[default: 0.5 for records, 0.4 for --probabilities]",
        default=None,
        metavar="SIMILARITY",
    )
    probabilities: bool = option(
        "The weights are probabilities that two records match. [default: for Splink's table]",
        default=False,
    )
    one_per: Text[int] = option(
        "No cluster holds two records with the same value in this column: of the records, of "
        "--vertices, or Splink's source_dataset.",
        default=None,
        metavar="COLUMN",
    )
    absent_weight: float | None = option(
        "The weight of a pair that is not listed. [default: minus the median positive weight; "
        "estimated for probabilities]",
        default=None,
        metavar="WEIGHT",
        most=0,
        meaning="absent pairs cannot attract; it must be 0 or less",
    )
    all_optimal: bool = option(
        "List every optimal clustering, up to --max-solutions.", default=False
    )
    max_solutions: int = option(
        "The most that --all-optimal lists.", default=1000, metavar="N", least=1
    )
    classes: Text[int] = option(
        "A column of true classes, to score the result by.", default=None, metavar="COLUMN"
    )
    certificate: Text[os.PathLike[str]] = option(
        "Write the proof there, for graphlode verify. A name that ends in .gz packs it.",
        default=None,
        metavar="FILE",
    )
    kernelization: Literal["interleaved", "once", "off"] = option(
        "When the classic branchings reduce the graph.", default="interleaved"
    )


@declare
class EditOptions(GraphJobOptions, _Own):
    def refuse_conflicts(self) -> None:
        if self.all_optimal and self.algorithm == "heuristic":
            raise InputError("--all-optimal needs an exact algorithm, not the heuristic")
        if self.certificate is not None:
            self._check_certificate(self.certificate)
        if self.probabilities and self.threshold is not None and not 0 < self.threshold < 1:
            raise InputError("with --probabilities, --threshold must be above 0 and below 1")
        if self.kernelization != "interleaved" and self.algorithm in ("auto", "heuristic"):
            raise InputError("--kernelization is for --algorithm 3k, 2.62k, 2k and 1.82k")

    def _check_certificate(self, given: str) -> None:
        """Before the search, which may be long. A resume may come from another folder."""
        if self.all_optimal or self.algorithm not in ("auto", "heuristic"):
            raise InputError(
                "--certificate is for --algorithm auto or heuristic, without --all-optimal"
            )
        path = Path(given).expanduser().absolute()
        if "://" in given or path.is_dir():
            raise InputError(f"--certificate takes the name of a file here, and not {given!r}")
        folder = next(each for each in path.parents if each.exists())
        if not (folder.is_dir() and os.access(path if path.exists() else folder, os.W_OK)):
            raise InputError(f"--certificate: {path} cannot be written")
        if path.is_file() and path.stat().st_size and not _is_certificate(path):
            raise InputError(f"--certificate would replace {path}, which is not a certificate")
        self.certificate = str(path)


def _is_certificate(path: Path) -> bool:
    try:
        with gzip.open(path) if path.suffix == ".gz" else path.open("rb") as file:
            return file.read(15) == b'{"certificate":'
    except (OSError, EOFError, zlib.error):
        return False
