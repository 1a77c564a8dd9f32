"""Lets a long search be put down, and taken up in another process as if it had never stopped.

The search is a generator, which yields where it may be left. It changes nothing but the journal,
and only inside `once`, `note` and `do`. So it is taken up by running it again from the top: the
calls that had ended give what they gave, and the one that was under way is entered.
"""

import io
import json
from collections.abc import Callable, Generator
from typing import Any

import numpy as np

from graphlode.mining.slices import Result

Steps = Generator[None, None, Result]

# Raise it when a search's calls change. An older journal is then dropped, which only costs time.
_VERSION = 1


class Journal:
    def __init__(self, saved: bytes = b"") -> None:
        self.arrays: dict[str, np.ndarray] = {}  # of integers, none of them negative
        self.output = bytearray()
        self.random = np.random.default_rng(0)
        self.is_hurried = False  # for a search that is to give what it has
        self._results: list[list[Any]] = [[]]  # for each call under way, of those that it has made
        self._calls = [0]
        if saved:
            self._load(saved)

    def seed(self, *numbers: int) -> None:
        self.do(lambda: setattr(self, "random", np.random.default_rng(numbers)))

    def do(self, action: Callable[[], object]) -> None:
        self.note(lambda: action() is None)

    def note(self, compute: Callable[[], Result]) -> Result:
        """The result must survive JSON, as must that of `once`."""
        results, at = self._results[len(self._calls) - 1], self._calls[-1]
        if at == len(results):
            results.append(compute())
        self._calls[-1] += 1
        return results[at]

    def once(self, steps: Steps[Result]) -> Steps[Result]:
        depth = len(self._calls)
        if self._calls[-1] == len(self._results[depth - 1]):
            self._calls.append(0)
            self._results += [[]] * (len(self._results) == depth)
            result = yield from steps
            del self._calls[depth:], self._results[depth:]
            self._results[-1].append(result)
        self._calls[-1] += 1
        return self._results[depth - 1][self._calls[-1] - 1]

    def to_bytes(self) -> bytes:
        types = {name: array.dtype.str for name, array in self.arrays.items()}
        about = json.dumps([_VERSION, types, self._results, self.random.bit_generator.state])
        arrays = {
            name: array.astype(np.min_scalar_type(array.max(initial=0)))
            for name, array in self.arrays.items()
        }
        texts = (np.frombuffer(bytes(each), np.uint8) for each in (about.encode(), self.output))
        np.savez(file := io.BytesIO(), *texts, allow_pickle=False, **arrays)
        return file.getvalue()

    def _load(self, saved: bytes) -> None:
        with np.load(io.BytesIO(saved), allow_pickle=False) as file:
            version, *about = json.loads(file["arr_0"].tobytes())
            if version == _VERSION:
                types, self._results, self.random.bit_generator.state = about
                self.arrays = {name: file[name].astype(kind) for name, kind in types.items()}
                self.output = bytearray(file["arr_1"].tobytes())


def pause() -> Steps[None]:
    """For `once`: a place to stop that a search does not stop at again when it is taken up."""
    yield
