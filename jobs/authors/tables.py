"""The tables of an `authors` run, in the user's own ids."""

import numpy as np
import polars as pl
import pyarrow as pa

from graphlode.jobs.authors.corpus import Corpus
from graphlode.jobs.machinery.declared_tables import COUNT, FLAG, REAL, TEXT, DeclaredTables
from graphlode.storage.steps import as_text

_WHICH = {"id": TEXT, "author": TEXT, "time": TEXT}
DECLARED = DeclaredTables({
    "author_checks": {**_WHICH, "score": REAL, "flagged": FLAG, "answer": TEXT}
    | {"false_alarms": REAL, "characters": COUNT, "known_texts": COUNT},
    "author_evidence": {"id": TEXT, "sequence": TEXT, "alike": FLAG, "times": COUNT}
    | {"usual_times": REAL, "known_texts_with": COUNT},
    "style_profiles": {**_WHICH, "cluster": COUNT, "elapsed": REAL, "similarity": REAL}
    | {"words": COUNT, "sentence_words": REAL, "smog": REAL},
    "style_clusters": {"cluster": COUNT, "elapsed": REAL, "similarity": REAL, "authors": COUNT},
})  # fmt: skip


def which(frame: pl.DataFrame, rows: np.ndarray) -> pl.DataFrame:
    return frame[rows].with_columns([as_text(frame["time"][rows])] if "time" in frame else [])


def evidence(quotes: list[tuple], corpus: Corpus) -> pa.Table:
    """Each is a text's number, and then a `Quote`."""
    columns = pl.Schema(pa.schema(DECLARED["author_evidence"] | {"id": COUNT}))
    rows = pl.DataFrame(quotes, columns, orient="row")
    first = corpus.roster.n_known * (len(corpus.frames) - 1)
    return DECLARED.of_rows(
        "author_evidence", rows.with_columns(corpus.frames[-1]["id"][rows["id"] - first])
    )
