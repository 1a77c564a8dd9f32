"""The backtest, the forecasts and their reasons, in the user's own ids."""

from typing import Any

import numpy as np
import polars as pl

from graphlode.jobs.forecast.facts import Input
from graphlode.jobs.machinery.report.svg import brief
from graphlode.jobs.rules.sentences import deed
from graphlode.mining.forecast.backtest import Tested
from graphlode.mining.forecast.matches import NO_ARC
from graphlode.mining.forecast.past import Queries
from graphlode.mining.forecast.rulebook import Rulebook
from graphlode.mining.forecast.scoring import Answers

KEY = ["src", "label", "dst", "asked"]
_PATH = ("via", "then_via", "arc")  # from the vertex that is given to the answer
_KEY_TYPES: dict[str, Any] = dict.fromkeys(KEY, pl.String)
# What a run has in place of a table that it has not come to.
EMPTY = {
    "forecasts": pl.DataFrame(
        schema=_KEY_TYPES | {"score": float, "rank": pl.Int32, "chance": float, "reason": str}
    ),
    "backtest": pl.DataFrame(
        schema={"time": str}
        | _KEY_TYPES
        | dict.fromkeys(Tested._fields[1:-1], float)
        | {"is_new": bool}
    ),
}


class Tables:
    def __init__(self, given: Input) -> None:
        self._names, self._past, self._is_directed = (
            given.names,
            given.indexed.past,
            given.is_directed,
        )

    def backtest(self, tested: Tested) -> pl.DataFrame:
        """A fact of an undirected graph is the same way round in both its rows."""
        facts = self._facts(tested.arc, in_order=True)
        return facts.with_columns(
            pl.Series(name, getattr(tested, name)) for name in Tested._fields[1:]
        )

    def forecasts(
        self,
        queries: Queries,
        acts: np.ndarray,
        found: Answers,
        book: Rulebook,
        rules: pl.DataFrame,
    ) -> tuple[pl.DataFrame, pl.DataFrame]:
        """Also their reasons. `acts` is the chance that each query is asked."""
        query, place = np.nonzero(found.vertex >= 0)
        role, score = queries.role[query], found.score[query, place]
        listed = self._named(queries.vertex[query], role, found.vertex[query, place], False)
        listed = listed.with_columns(
            score=score, rank=(place + 1).astype(np.int32), chance=acts[query] * score
        )
        row, strand = np.nonzero(found.reasons["matches"][query, place])
        fired = found.reasons[query[row], place[row], strand]
        rule_rows = book.rows_of(
            self._past.group[role[row]], fired["kind"], fired["body"], fired["band"]
        )
        reasons = pl.concat(
            [
                listed[row].select(KEY).with_columns(row=row),
                rules[rule_rows].select("rule_id", "kind", "text", "cases", "hits", "confidence"),
                pl.DataFrame({name: fired[name] for name in ("matches", *_PATH)}),
            ],
            how="horizontal",
        ).with_columns(score_without=found.without[query[row], place[row], strand])
        reasons = reasons.sort("row", "score_without", "rule_id").with_columns(
            reason_rank=pl.int_range(1, pl.len() + 1, dtype=pl.Int32).over("row")
        )
        reasons = self._with_facts(reasons)
        return listed.with_columns(self._main_reasons(reasons)), reasons.drop("row")

    def with_one_chance_a_fact(self, forecasts: pl.DataFrame) -> pl.DataFrame:
        """A fact that answers the queries of both its ends keeps the higher."""
        ends = ["src", "dst"]
        fact = pl.struct(
            "label",
            *(
                ends
                if self._is_directed
                else [pl.min_horizontal(ends), pl.max_horizontal(ends).alias("dst")]
            ),
        )
        is_higher = pl.col("chance").rank("ordinal", descending=True).over(fact) == 1
        return forecasts.with_columns(pl.when(is_higher).then("chance"))

    def _with_facts(self, reasons: pl.DataFrame) -> pl.DataFrame:
        paths = reasons.with_columns(arc=pl.concat_list(_PATH)).drop(_PATH[:2])
        paths = paths.explode("arc", empty_as_null=False).filter(pl.col("arc") != NO_ARC)
        facts = self._facts(paths["arc"].to_numpy(), in_order=False).drop("asked")
        link = pl.int_range(1, pl.len() + 1, dtype=pl.Int32).over("row", "reason_rank")
        first = [*KEY, "reason_rank"]
        return paths.select(*first, pl.exclude(*first, "arc"), link=link).hstack(
            facts.select(pl.all().name.prefix("fact_"))
        )

    def _main_reasons(self, reasons: pl.DataFrame) -> pl.Series:
        """For each forecast: the facts without which its score would fall most, in words."""
        told: dict[int, list[str]] = {}
        facts = reasons.filter(reason_rank=1).select(
            "row", "fact_src", "fact_label", "fact_dst", "fact_time"
        )
        for row, src, label, dst, time in facts.iter_rows():
            told.setdefault(row, []).append(
                f"{deed(src, label, dst, self._is_directed)} ({brief(time)})"
            )
        return pl.Series("reason", ["; ".join(each) for each in told.values()], pl.String)

    def _facts(self, arcs: np.ndarray, in_order: bool) -> pl.DataFrame:
        rows = self._past.arcs[arcs]
        named = self._named(rows["vertex"], rows["role"], rows["other"], in_order)
        return named.insert_column(
            0, self._names.steps.gather(rows["step"].astype(np.int64)).alias("time")
        )

    def _named(
        self, given: np.ndarray, role: np.ndarray, other: np.ndarray, in_order: bool
    ) -> pl.DataFrame:
        sides, names = 1 + self._is_directed, self._names
        asks_src = role % 2 == 1 if self._is_directed else (other < given) & in_order
        columns = {
            "src": names.vertices.gather(np.where(asks_src, other, given)),
            "label": names.labels.gather(role // sides),
            "dst": names.vertices.gather(np.where(asks_src, given, other)),
            "asked": pl.Series(["dst", "src"]).gather(asks_src.astype(np.int64)),
        }
        return pl.DataFrame(columns)
