"""The tables of a `sequences` run, in the user's own words and ids."""

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc

from graphlode.jobs.machinery.declared_tables import COUNT, FLAG, REAL, TEXT, DeclaredTables
from graphlode.jobs.sequences.cases import Cases
from graphlode.jobs.sequences.clusterings import Clustering
from graphlode.mining.sequences import portraits
from graphlode.mining.sequences.miner import Found
from graphlode.mining.sequences.portraits import Mark
from graphlode.mining.sequences.vectors import SERIES

THEN = " → "
FIGURES = "k", "confident", "log_likelihood", "one_chain_log_likelihood", "silhouette"
_DESCRIBED_BY, _AT_ONCE = 2, 1 << 20
DECLARED = DeclaredTables({
    "sequences": {"text": TEXT, "length": COUNT, "support_count": COUNT, "support": REAL}
    | {"closed": FLAG},
    "case_clusters": {"case_id": TEXT, "cluster": COUNT, "probability": REAL, "length": COUNT}
    | {"person": TEXT, "start": TEXT, "outcome": TEXT},
    "sequence_clusters": {"cluster": COUNT, "cases": COUNT, "share": REAL}
    | {"median_length": REAL, "description": TEXT, "example_case": TEXT}
    | {"example": pa.list_(TEXT)},
    "sequence_marks": {"cluster": COUNT, "rank": COUNT, "text": TEXT, "share": REAL}
    | {"share_elsewhere": REAL},
    "sequence_transitions": {"cluster": COUNT, "src": TEXT, "dst": TEXT, "count": COUNT}
    | {"probability": REAL},
    "sequence_choices": {"k": COUNT, "chosen": FLAG, "log_likelihood": REAL}
    | dict.fromkeys((*SERIES, "rank_sum"), REAL),
    "sequence_outcomes": {"cluster": COUNT, "outcome": TEXT, "cases": COUNT, "hits": COUNT}
    | dict.fromkeys(("rate", "rate_elsewhere", "p_value", "adjusted_p_value"), REAL)
    | {"significant": FLAG},
    "person_clusters": {"person": TEXT, "cluster": COUNT, "cases": COUNT, "share": REAL},
})  # fmt: skip


def runs(found: Found, actions: pa.Array, cases: int) -> pa.Table:
    """`actions` are their names, as large strings."""
    names = actions.take(found.actions)
    text = pc.binary_join(pa.ListArray.from_arrays(found.ends, names), pa.scalar(THEN, names.type))
    lengths, share = np.diff(found.ends).astype(np.int64), found.support / cases
    return DECLARED.of_columns("sequences", text, lengths, found.support, share, found.is_closed)


def clusters(cases: Cases, found: Clustering, seed: int) -> dict[str, pa.Table]:
    log, labels = cases.log, found.labels
    members = cases.about.with_columns(
        cluster=labels[cases.rows] + 1,
        probability=None if found.chances is None else found.chances[cases.rows],
    )
    sampled = portraits.samples(log, cases.rows, labels, seed)
    marks = portraits.marks(log, labels, sampled)
    examples = found.examples
    if examples is None:
        examples = np.array([portraits.typical(log, rows) for rows in sampled])
    people = members.drop_nulls("person").group_by("person", "cluster").len("cases")
    share = pl.col("cases") / pl.col("cases").sum().over("person")
    frames = {
        "case_clusters": members,
        "sequence_clusters": _summaries(cases, members, marks, examples),
        "sequence_marks": _marks(cases, marks),
        "sequence_transitions": _transitions(cases, labels),
        "person_clusters": people.with_columns(share=share).sort("person", "cluster"),
    }
    if found.choices:
        is_chosen = pl.col("k") == found.figures["k"]
        frames["sequence_choices"] = pl.DataFrame(found.choices).with_columns(chosen=is_chosen)
    return {name: DECLARED.of_rows(name, frame) for name, frame in frames.items()}


def _summaries(
    cases: Cases, members: pl.DataFrame, marks: list[Mark], examples: np.ndarray
) -> pl.DataFrame:
    sizes = members.group_by("cluster").agg(cases=pl.len(), median_length=pl.median("length"))
    by_cluster = [[mark for mark in marks if mark.cluster == at] for at in range(len(sizes))]
    firsts = [int((cases.rows == row).argmax()) for row in examples[: len(sizes)]]
    spelt = [cases.spelt(cases.log.sequence(row)) for row in examples[: len(sizes)]]
    return sizes.sort("cluster").with_columns(
        share=pl.col("cases") / len(members),
        description=pl.Series([_described(cases, own, len(sizes)) for own in by_cluster]),
        example_case=members["case_id"].gather(firsts),
        example=pl.Series(spelt, dtype=pl.List(pl.String)),
    )


def _described(cases: Cases, marks: list[Mark], k: int) -> str:
    def said(mark: Mark) -> str:
        often = "no" if not mark.share else "seldom" if mark.share < 0.2 else "less"
        how = "" if mark.share > mark.share_elsewhere else f"{often} "
        return how + THEN.join(cases.spelt(mark.run)) + f" ({mark.share:.0%})" * bool(mark.share)

    return "; ".join(map(said, marks[:_DESCRIBED_BY])) or "no run sets it apart" * (k > 1)


def _marks(cases: Cases, marks: list[Mark]) -> pl.DataFrame:
    rows = [(m.cluster + 1, THEN.join(cases.spelt(m.run)), *map(float, m[2:])) for m in marks]
    table = pl.DataFrame(rows, ["cluster", "text", "share", "share_elsewhere"], orient="row")
    return table.with_columns(rank=pl.int_range(1, pl.len() + 1).over("cluster"))


def _transitions(cases: Cases, labels: np.ndarray) -> pl.DataFrame:
    """The start and the end are NULL."""
    log, parts = cases.log, []
    bounds = np.unique(np.searchsorted(log.starts, np.arange(0, log.starts[-1], _AT_ONCE)))
    for first, end in zip(bounds, [*bounds[1:], len(labels)], strict=True):
        text = log.text[log.starts[first] : log.starts[end] + 1]
        rows = np.repeat(np.arange(first, end), np.diff(log.starts[first : end + 1]))
        steps = {"cluster": labels[rows] + 1, "src": text[:-1], "dst": text[1:]}
        table = pl.DataFrame(steps | {"count": log.weights[rows]})
        parts.append(table.group_by("cluster", "src", "dst").sum())
    counts = pl.concat(parts).group_by("cluster", "src", "dst").sum()
    counts, names = counts.sort("cluster", "src", "dst"), pl.Series([None, *cases.names[1:]])
    return counts.with_columns(
        probability=pl.col("count") / pl.col("count").sum().over("cluster", "src"),
        **{end: names.gather(counts[end]) for end in ("src", "dst")},
    )
