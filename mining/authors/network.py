"""The Siamese network of Hjuler's thesis, which says how alike two texts are. It needs PyTorch.

Training goes in rounds. Each starts from an array of numbers and gives the next, so it can stop,
and go on in any process.
"""

import contextlib
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import torch
from torch import nn
from torch.nn.utils import parameters_to_vector, vector_to_parameters

from graphlode.mining.authors.roster import Roster, Texts
from graphlode.mining.authors.tokens import code_points

STEPS_A_ROUND, MOST_ROUNDS, PATIENCE = 20, 400, 6
READ_CHARACTERS = 4000  # of a text
_EMBEDDING, _FILTERS, _HIDDEN, _LAYERS = 5, {8: 700, 4: 500}, 500, 4
_DROPOUT, _LEARNING_RATE, _RAREST = 0.3, 5e-4, 1e-5
_AUTHORS_A_BATCH, _TEXTS_EACH, _BATCHES_TO_STOP_BY, _SAMPLED_TEXTS = 8, 4, 4, 2000


class Siamese(nn.Module):
    def __init__(self, symbols: int) -> None:
        super().__init__()
        self.embedding = nn.Embedding(symbols, _EMBEDDING)
        self.filters = nn.ModuleList(nn.Linear(w * _EMBEDDING, n) for w, n in _FILTERS.items())
        widths = [sum(_FILTERS.values()), *[_HIDDEN] * (_LAYERS - 1)]
        layers = (part for width in widths for part in (nn.Linear(width, _HIDDEN), nn.ReLU()))
        self.judge = nn.Sequential(*layers, nn.Dropout(_DROPOUT), nn.Linear(_HIDDEN, 2))

    def encode(self, symbols: torch.Tensor) -> torch.Tensor:
        """Each filter's maximum over the text. Only its best window has a gradient, so that is
        found first, which makes training three times as fast as a convolution would.
        """
        characters, maxima = self.embedding(symbols), []
        for width, filters in zip(_FILTERS, self.filters, strict=True):
            windows = characters.unfold(0, width, 1).flatten(1)
            with torch.no_grad():
                best = (filters.weight @ windows.T).numpy().argmax(axis=1)
            maxima.append((windows[best] * filters.weight).sum(1) + filters.bias)
        return torch.relu(torch.cat(maxima))

    def forward(self, one: torch.Tensor, other: torch.Tensor) -> torch.Tensor:
        return self.judge((one - other).abs())


class Progress(NamedTuple):
    rounds: int
    best_round: int
    best_loss: float
    numbers: np.ndarray  # four rows: the best weights, the latest, and Adam's two moments

    @property
    def is_done(self) -> bool:
        return self.rounds >= min(MOST_ROUNDS, self.best_round + PATIENCE)

    def packed(self) -> bytes:
        return np.r_[self[:3], self.numbers.ravel()].astype("<f4").tobytes()

    @classmethod
    def unpacked(cls, code: bytes) -> "Progress":
        numbers = np.frombuffer(code, "<f4")
        return cls(int(numbers[0]), int(numbers[1]), float(numbers[2]), numbers[3:].reshape(4, -1))


class Network:
    def __init__(self, roster: Roster, texts: Texts, training: np.ndarray, seed: int) -> None:
        self._roster, self._texts, self._training, self._seed = roster, texts, training, seed
        own = np.concatenate([roster.of(author) for author in training])
        sample = (texts(text)[:READ_CHARACTERS] for text in own[:: len(own) // _SAMPLED_TEXTS + 1])
        counts = np.bincount(np.concatenate(list(map(code_points, sample))), minlength=0x110000)
        is_frequent = counts >= max(1, _RAREST * counts.sum())
        self._symbols = np.cumsum(is_frequent) * is_frequent
        with self._seeded(0):
            self._model = Siamese(int(is_frequent.sum()) + 1)

    def train(
        self, before: Progress | None, stopping: np.ndarray, must_end: Callable[[], bool]
    ) -> Progress | None:
        """A round, or None if it was cut off. `stopping` authors say which round is best."""
        parameters = list(self._model.parameters())
        if not before:
            with self._seeded(0):
                fresh = Siamese(self._model.embedding.num_embeddings).parameters()
            start = parameters_to_vector(fresh).detach().numpy()
            before = Progress(0, 0, np.inf, np.array([start, start, 0 * start, 0 * start]))
        adam = torch.optim.Adam(parameters, _LEARNING_RATE, fused=True)
        latest, *moments = torch.tensor(before.numbers[1:])
        vector_to_parameters(latest, parameters)
        sizes = [each.numel() for each in parameters]
        for each, mean, square in zip(parameters, *(m.split(sizes) for m in moments), strict=True):
            adam.state[each] = {"step": torch.tensor(float(before.rounds * STEPS_A_ROUND))}
            adam.state[each] |= {"exp_avg": mean.view_as(each), "exp_avg_sq": square.view_as(each)}
        with self._seeded(rounds := before.rounds + 1) as random:
            self._model.train()
            for _ in range(STEPS_A_ROUND):
                if must_end():
                    return None
                adam.zero_grad()
                self._loss(self._training, random).backward()
                adam.step()
        with self._seeded(0) as random, torch.no_grad():
            self._model.eval()
            loss = np.mean([self._loss(stopping, random) for _ in range(_BATCHES_TO_STOP_BY)])
        rows = [each.detach().numpy() for each in (parameters_to_vector(parameters), *moments)]
        if loss < before.best_loss:
            return Progress(rounds, rounds, float(loss), np.array([rows[0], *rows]))
        return before._replace(rounds=rounds, numbers=np.array([before.numbers[0], *rows]))

    def use(self, weights: np.ndarray) -> None:
        vector_to_parameters(torch.tensor(weights), self._model.parameters())
        self._model.eval()

    def judge(self, trials: np.ndarray) -> np.ndarray:
        """For each of one author's trials, the weighted mean likeness to their known texts."""
        roster, author, scores = self._roster, int(trials["author"][0]), []
        own = roster.of(author)[: trials["known"].max()]
        weights = roster.weights(author)[: len(own)] * ~roster.is_repeat[own]
        with self._seeded(0), torch.no_grad():
            known = torch.stack([self._encode(self._texts(text)) for text in own])
            for _, since, count, text, _, start, length in trials.tolist():
                new = self._encode(self._texts(text)[start : start + length])
                alike = self._model(known[since:count], new).softmax(1)[:, 1].numpy()
                scores.append(np.average(alike, weights=weights[since:count]))
        return np.array(scores)

    def _encode(self, text: str) -> torch.Tensor:
        codes = code_points(text[:READ_CHARACTERS].ljust(max(_FILTERS)))
        return self._model.encode(torch.from_numpy(self._symbols[codes]))

    def _loss(self, authors: np.ndarray, random: np.random.Generator) -> torch.Tensor:
        """On a batch of texts: all pairs by one author, and as many by two."""
        owners, encoded = [], []
        for author in random.permutation(authors)[:_AUTHORS_A_BATCH]:
            own = self._roster.of(author)
            for text in random.permutation(own[~self._roster.is_repeat[own]])[:_TEXTS_EACH]:
                start = random.integers(max(1, self._roster.characters[text] - READ_CHARACTERS))
                owners.append(author)
                encoded.append(self._encode(self._texts(text)[start:]))
        pairs = np.array(np.triu_indices(len(owners), 1)).T
        is_same = np.equal(*np.array(owners)[pairs].T)
        same, other = pairs[is_same], random.choice(pairs[~is_same], is_same.sum())
        one, two = torch.stack(encoded)[torch.from_numpy(np.r_[same, other].T)]
        truth = torch.arange(len(one)) < len(same)
        return nn.functional.cross_entropy(self._model(one, two), truth.long())

    @contextlib.contextmanager
    def _seeded(self, stage: int) -> Iterator[np.random.Generator]:
        """On one thread, as a worker has one core. The caller's PyTorch is left as it was."""
        random, threads = np.random.default_rng([self._seed, 3, stage]), torch.get_num_threads()
        torch.set_num_threads(1)
        try:
            with torch.random.fork_rng(devices=[]):
                torch.default_generator.manual_seed(int(random.integers(1 << 62)))
                yield random
        finally:
            torch.set_num_threads(threads)
