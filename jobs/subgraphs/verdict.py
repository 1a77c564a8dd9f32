"""From the workers' votes and shortlists: predictions, telling subgraphs and outliers."""

import json
from typing import NamedTuple

import numpy as np
import polars as pl
import pyarrow as pa
from scipy import stats

from graphlode.jobs.machinery.job import Conclusion
from graphlode.jobs.subgraphs.tables import Listing, subgraph_ids
from graphlode.jobs.subgraphs.task import Task
from graphlode.mining.subgraphs import telling
from graphlode.mining.subgraphs.classes import (
    FOLDS,
    NO_CLASS,
    Classes,
    as_flags,
    room_for,
    strengths,
)
from graphlode.mining.subgraphs.classifier import probabilities
from graphlode.storage.errors import counted, quoted

EXPLAINED = 50  # outliers of each class

Record = dict[str, np.ndarray]


def shortlist_record(listing: Listing, admitted: np.ndarray) -> Record:
    rows = listing.marked[admitted]
    listed = listing.tables["subgraphs"].take(rows)
    return {
        "name": listing.names[rows],
        "edges": listed["n_edges"].to_numpy(),
        "text": np.frombuffer(json.dumps(listed["text"].to_pylist()).encode(), np.uint8),
        "graphs": listing.graphs[admitted],
    }


class _Candidates(NamedTuple):
    """The smallest first, whichever worker found them."""

    name: np.ndarray
    text: list[str]
    graphs: np.ndarray
    strength: np.ndarray  # by fold

    def of_fold(self, fold: int, classes: Classes) -> tuple[np.ndarray, np.ndarray]:
        """Its strongest, and by those and by graph whether the graph has it."""
        strongest = np.sort(np.argsort(-self.strength[fold], kind="stable")[: room_for(classes)])
        return strongest, as_flags(self.graphs[strongest], len(classes.of))


def _candidates(records: list[Record], classes: Classes) -> _Candidates:
    lists = [record for record in records if "name" in record]
    nothing = np.empty((0, (len(classes.of) + 63) // 64), np.int64)
    name, edges = (
        np.concatenate([nothing[:, 0], *(r[key] for r in lists)]) for key in ("name", "edges")
    )
    text = [text for record in lists for text in json.loads(record["text"].tobytes())]
    order = np.lexsort((name, edges))
    graphs = np.concatenate([nothing, *(record["graphs"] for record in lists)])[order]
    return _Candidates(name[order], [text[at] for at in order], graphs, strengths(graphs, classes))


def add_classes(
    result: Conclusion, task: Task, records: list[Record], searched: int, has_all_votes: bool
) -> None:
    assert task.classes
    classes, candidates = task.classes, _candidates(records, task.classes)
    known = classes.training(FOLDS)
    listed, has = candidates.of_fold(FOLDS, classes)
    chosen = telling.telling(has[:, known], classes.of[known], searched)
    result.tables |= _telling_tables(task, candidates, listed[chosen], has[chosen], searched)
    result.notes += map(_in_words, result.tables["telling_subgraphs"][:1].to_pylist())
    if not chosen:
        result.notes.append("No subgraph tells the classes apart by more than chance would.")
    result.headline += f", {len(chosen)} telling"
    if not has_all_votes:
        result.notes.append("The classifier is not trained yet. Resume the run for predictions.")
        return
    chance = _chances(classes, candidates, records, searched)
    predicted, size = chance.argmax(axis=1), np.bincount(classes.of[known])
    score = 1 - chance[np.arange(len(chance)), classes.of]
    score[(classes.of == NO_CLASS) | (size[classes.of] == 1)] = np.nan
    columns = {
        "graph": task.ids,
        "class": task.class_names.gather(pl.Series(classes.of).replace(NO_CLASS, None)),
        "predicted": task.class_names.gather(predicted),
        "probability": chance.max(axis=1),
        "outlier_score": pl.Series(score).fill_nan(None),
    }
    result.tables["graph_classes"] = pl.DataFrame(columns).to_arrow()
    odd = np.flatnonzero((predicted != classes.of)[known] & ~np.isnan(score[known]))
    odd = odd[np.argsort(-score[known][odd], kind="stable")]
    odd = np.concatenate(
        [odd[classes.of[known][odd] == each][:EXPLAINED] for each in range(len(size))]
    )
    found = telling.reasons(has[:, known], classes.of[known], odd)
    rows = [
        (graph, *reason) for graph, own in zip(known[odd], found, strict=True) for reason in own
    ]
    graph, pattern, differing = np.array(rows).reshape(-1, 3).T
    pattern = listed[pattern.astype(int)]
    result.tables["outlier_reasons"] = pa.table({
        "graph": task.ids.gather(graph.astype(int)).to_arrow(),
        "subgraph_id": subgraph_ids(candidates.name[pattern]),
        "text": pa.array([candidates.text[at] for at in pattern], pa.string()),
        "score": differing,
    })  # fmt: skip
    _judge(result, predicted[known] == classes.of[known], classes.of[known] == size.argmax())


def _chances(
    classes: Classes, candidates: _Candidates, records: list[Record], searched: int
) -> np.ndarray:
    """By graph and class."""
    chance, ballots = (
        np.zeros((len(classes.of), classes.count)),
        [r for r in records if "votes" in r],
    )
    views = 1 + max(int(record["machine"][0]) for record in ballots)
    for fold in np.unique(classes.fold):
        votes = np.zeros((len(chance), views, classes.count))
        for record in ballots:
            if record["machine"][1] == fold:
                votes[record["asked"], record["machine"][0]] = record["votes"]
        (_, has), train = candidates.of_fold(fold, classes), classes.training(fold)
        chosen = telling.telling(has[:, train], classes.of[train], searched)
        features = np.hstack([votes.reshape(len(chance), -1), has[chosen].T])
        chance[classes.fold == fold] = probabilities(features, classes, fold)
    return chance


def _telling_tables(
    task: Task, candidates: _Candidates, chosen: np.ndarray, has: np.ndarray, searched: int
) -> dict[str, pa.Table]:
    assert task.classes
    known, ids = task.classes.training(FOLDS), subgraph_ids(candidates.name[chosen])
    of, having = task.classes.of[known], has[:, known]
    favours, p_value = telling.contrast(having, of, searched)
    is_hit = of == favours[:, None]
    listed = {
        "rank": np.arange(1, len(chosen) + 1, dtype=np.int32),
        "subgraph_id": ids,
        "text": pa.array([candidates.text[at] for at in chosen], pa.string()),
        "class": task.class_names.gather(favours).to_arrow(),
        "graphs": having.sum(axis=1),
        "hit_rate": (is_hit & having).sum(axis=1) / having.sum(axis=1),
        "base_rate": (is_hit & ~having).sum(axis=1) / (~having).sum(axis=1),
        "p_value": p_value,
    }
    pattern, graph = np.nonzero(has)
    members = {"graph": task.ids.gather(graph).to_arrow(), "subgraph_id": ids.take(pattern)}
    return {"telling_subgraphs": pa.table(listed), "graph_subgraphs": pa.table(members)}


def _in_words(first: dict) -> str:
    return (
        f"Of the {counted(first['graphs'], 'graph')} with the first subgraph, "
        f"{first['hit_rate']:.0%} are {quoted(first['class'])} (hit_rate), and of the others "
        f"{first['base_rate']:.0%} (base_rate)."
    )


def _judge(result: Conclusion, ours: np.ndarray, plain: np.ndarray) -> None:
    """By graph, whether the prediction is right, and whether the commonest class would be."""
    result.figures |= {"accuracy": float(ours.mean()), "commonest_class_share": float(plain.mean())}
    result.headline += f"; accuracy {ours.mean():.1%} (the commonest class: {plain.mean():.1%})"
    wins, losses = int((ours & ~plain).sum()), int((plain & ~ours).sum())
    if stats.binom.sf(wins - 1, wins + losses, 0.5) > telling.SIGNIFICANCE:
        result.notes.append(
            f"On {counted(len(ours), 'graph')}, that is no better than naming the commonest class, "
            "beyond chance. So the predictions and the outliers say little."
        )
