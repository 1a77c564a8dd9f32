"""Learns all that a forecast needs from the steps before a given one.

The networks must see the rules as they will be used: on later steps than they were counted on. So
they are trained on the last stretch, with the rules of the steps before it.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from graphlode.mining.forecast import acting, fitting, network, repetition, sampling
from graphlode.mining.forecast.counting import Records, count_on, no_records
from graphlode.mining.forecast.network import Network
from graphlode.mining.forecast.past import Past, Queries
from graphlode.mining.forecast.rulebook import Rulebook, rulebook
from graphlode.mining.forecast.scoring import examples, new_scorer

TRAINING_SHARE, MOST_TRAINING_QUERIES = 0.6, 30_000
QUERIES_FOR_THE_BASELINE = 3000
MOSTLY = 0.75  # of all queries


class Model(NamedTuple):
    book: Rulebook
    answering: Network  # is a candidate an answer, if the query is asked?
    acting: Network  # will the query be asked?
    half_life: float  # that suits the plain guess best


class Learner:
    def __init__(
        self, past: Past, asked: Queries, groups: int, vertex_groups: int, seed: int
    ) -> None:
        """`groups` is of roles."""
        self.past, self.asked, self._seed = past, asked, seed
        self._nothing = no_records(groups, vertex_groups)
        self._counted: dict[int, list[Records]] = {}  # by the one in how many queries that count

    def learn(self, until: int) -> Generator[None, None, Model]:
        """It yields now and then, so that its caller can stop."""
        known = self.asked.within(0, until)
        room = min(MOST_TRAINING_QUERIES, max(1, int(TRAINING_SHARE * len(known.step))))
        first = int(known.step[-room])
        training = _thinned(known.within(first, until), 2 * MOST_TRAINING_QUERIES)
        earlier = yield from self._rulebook(known, first)
        answering = yield from self._fit_answers(earlier, training)
        rows = acting.examples(self.past, self.asked, earlier, first, until)
        asking = yield from fitting.fit(rows, self._seed, acting.UPDATES)
        book = yield from self._rulebook(known, until)
        return Model(book, answering, asking, self._best_half_life(training))

    def count_on(self, model: Model, until: int) -> Generator[None, None, Model]:
        """With the rules of more steps, and the same networks."""
        book = yield from self._rulebook(self.asked.within(0, until), until)
        return model._replace(book=book)

    def _rulebook(self, queries: Queries, until: int) -> Generator[None, None, Rulebook]:
        """Records are sums over steps, so it counts on from the nearest that it has."""
        one_in = sampling.one_in_counted(len(queries.step))
        counted = sampling.sample(queries, one_in, self._seed)
        known = self._counted.setdefault(one_in, [self._nothing])
        nearest: Records = max(
            (each for each in known if each.until <= until), key=lambda each: each.until
        )
        records = yield from count_on(self.past, counted, nearest, until)
        known.append(records)
        return rulebook(self.past, counted, records)

    def _fit_answers(self, book: Rulebook, training: Queries) -> Generator[None, None, Network]:
        scorer, found = new_scorer(self.past, book, network.no_network()), []
        for batch in training.in_batches():
            found.append(examples(scorer, batch))
            yield
        rows, about = map(np.concatenate, zip(*found, strict=True))
        del found
        columns = (about[name].copy() for name in fitting.Examples._fields[1:])
        return (yield from fitting.fit(fitting.Examples(rows, *columns), self._seed))

    def _best_half_life(self, training: Queries) -> float:
        some = _thinned(training, QUERIES_FOR_THE_BASELINE)
        return max(
            repetition.HALF_LIVES,
            key=lambda each: np.mean(1 / repetition.repetition_ranks(self.past, some, each)),
        )


def trains_in_full(known: int, queries: int) -> bool:
    """Whether networks that know so many of the queries have little to gain from the rest."""
    return known >= max(MOST_TRAINING_QUERIES / TRAINING_SHARE, MOSTLY * queries)


def least_memory(vertices: int, groups: int, queries: int) -> int:
    """For a process that learns: its scratch, the records of rules, and the networks' examples."""
    counted, training = min(queries, sampling.MOST_COUNTED), min(queries, 2 * MOST_TRAINING_QUERIES)
    return (16 << 20) + 200 * vertices + 1200 * groups**2 + 80 * counted + 5000 * training


def _thinned(queries: Queries, most: int) -> Queries:
    return queries.take(slice(None, None, -(-len(queries.step) // most)))
