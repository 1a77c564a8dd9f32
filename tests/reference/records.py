"""How alike two records are, pair by pair."""

import math
from collections import Counter
from itertools import combinations


def similarities(rows: list[tuple[str, ...]]) -> dict[tuple[int, int], float]:
    """Of cells in lower case, with nothing but single spaces between words."""
    vectors: list[dict] = [{} for _ in rows]
    for field, cells in enumerate(zip(*rows, strict=True)):
        counts = [n for cell, n in Counter(cells).items() if cell]
        entropy = -sum(n / sum(counts) * math.log(n / sum(counts)) for n in counts)
        runs = [
            Counter(f" {word} "[at : at + 3] for word in cell.split() for at in range(len(word)))
            for cell in cells
        ]
        having = Counter(run for own in runs for run in own)
        for vector, own in zip(vectors, runs, strict=True):
            part = {
                r: n * (1 + math.log((1 + len(rows)) / (1 + having[r]))) for r, n in own.items()
            }
            length = math.hypot(*part.values())
            vector |= {(field, run): x / length * entropy**0.5 for run, x in part.items()}
    return {
        (i, j): sum(x * b.get(key, 0) for key, x in a.items())
        / (math.hypot(*a.values()) * math.hypot(*b.values()) or 1)
        for (i, a), (j, b) in combinations(enumerate(vectors), 2)
    }
