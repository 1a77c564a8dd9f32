"""Tells apart the patterns whose edges read alike, by what else they differ in."""

from collections import Counter, defaultdict
from itertools import compress


def told_apart(texts: list[str], details: list[list[str]]) -> list[str]:
    """Each text, with those of its details that vary among its likes; at last, with its number."""
    likes = defaultdict(list)
    for text, own in zip(texts, details, strict=True):
        likes[text].append(own)
    varies = {
        text: [len(set(detail)) > 1 for detail in zip(*alike, strict=True)]
        for text, alike in likes.items()
    }
    told = [(text, *compress(own, varies[text])) for text, own in zip(texts, details, strict=True)]
    times = Counter(told)
    told = [(*each, f"pattern {n}") if times[each] > 1 else each for n, each in enumerate(told)]
    return [f"{text} ({'; '.join(more)})" if more else text for text, *more in told]
