"""The tables of an `authors` run, in the user's own ids."""

import numpy as np
import polars as pl
import pyarrow as pa

from graphlode.jobs.authors.corpus import Corpus
from graphlode.storage.steps import as_text

_TEXT, _COUNT, _REAL, _FLAG = pl.String(), pl.Int64(), pl.Float64(), pl.Boolean()
_WHICH = {"id": _TEXT, "author": _TEXT, "time": _TEXT}
_COLUMNS: dict[str, dict[str, pl.DataType]] = {
    "author_checks": {**_WHICH, "score": _REAL, "flagged": _FLAG, "answer": _TEXT}
    | {"false_alarms": _REAL, "characters": _COUNT, "known_texts": _COUNT},
    "author_evidence": {"id": _TEXT, "sequence": _TEXT, "alike": _FLAG, "times": _COUNT}
    | {"usual_times": _REAL, "known_texts_with": _COUNT},
    "style_profiles": {**_WHICH, "cluster": _COUNT, "elapsed": _REAL, "similarity": _REAL}
    | {"words": _COUNT, "sentence_words": _REAL, "smog": _REAL},
    "style_clusters": {"cluster": _COUNT, "elapsed": _REAL, "similarity": _REAL, "authors": _COUNT},
}


def typed(name: str, rows: pl.DataFrame) -> pa.Table:
    """A column that the rows lack is NULL, and so is NaN."""
    columns = [
        rows[column].cast(kind) if column in rows else pl.Series(column, [None] * len(rows), kind)
        for column, kind in _COLUMNS[name].items()
    ]
    return pl.DataFrame(columns).fill_nan(None).to_arrow()


def which(frame: pl.DataFrame, rows: np.ndarray) -> pl.DataFrame:
    return frame[rows].with_columns([as_text(frame["time"][rows])] if "time" in frame else [])


def evidence(quotes: list[tuple], corpus: Corpus) -> pa.Table:
    """Each is a text's number, and then a `Quote`."""
    columns = dict(_COLUMNS["author_evidence"], id=_COUNT)
    rows = pl.DataFrame(quotes, columns, orient="row")
    first = corpus.roster.n_known * (len(corpus.frames) - 1)
    return typed("author_evidence", rows.with_columns(corpus.frames[-1]["id"][rows["id"] - first]))
