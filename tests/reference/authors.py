"""Likeness of texts, and k-means on curves, straight from their definitions."""

import math
import re
from collections import Counter

import numpy as np
from scipy import stats


def tokens(text):
    """For scripts that have spaces."""
    return re.findall(r"[^\W_]+|\S", text)


def sequences(text, common):
    """By channel, each sequence with the rounded root of how often it occurs."""

    def runs(items, *lengths):
        return [tuple(items[at : at + n]) for n in lengths for at in range(len(items) - n + 1)]

    def blanked(token):
        if token in common or not token[0].isalnum():
            return token
        return ("digit" if token[0].isdigit() else "upper" if token[0].isupper() else "lower",)

    words = tokens(text)
    channels = [runs(text, 1, 2), runs(text, 3), runs(text, 4), runs(text, 5), runs(words, 1, 2)]
    channels.append(runs(list(map(blanked, words)), 1, 2, 3, 4))
    return [
        Counter({s: round(math.sqrt(n)) for s, n in Counter(each).items()}) for each in channels
    ]


def likeness(text, own, weights, background, k):
    """By channel. Each text is its `sequences`, and `background` holds the author's own too."""
    sizes = [sum(counts.total() for counts in each) for each in own]
    scale = sum(sizes) / np.dot(sizes, weights)
    found = []
    for channel, counts in enumerate(text):
        everyone, author = sum((each[channel] for each in background), Counter()), Counter()
        for each, weight in zip(own, weights, strict=True):
            author.update({s: n * weight * scale for s, n in each[channel].items()})
        prior, total = everyone.total() / k, 0.0
        for sequence, count in counts.items():
            if usual := everyone[sequence] / everyone.total():
                theirs = (author[sequence] + prior * usual) / (author.total() + prior)
                total += count * math.log(theirs / usual)
        found.append(total / counts.total())
    return found


def rate_ratio(text, known, others):
    """Of one feature. A text is its length and its count, and `others` has some for each author."""
    everyone = [each for own in others for each in own]
    size = sum(n for n, _ in everyone)
    mean = sum(c for _, c in everyone) / size
    variance = max(sum(n * (c / n - mean) ** 2 for n, c in everyone) / size, 0.002 * mean**2)
    pairs = [
        (one[0] * two[0] / sum(n for n, _ in own), one[1] / one[0] * two[1] / two[0])
        for own in others
        for i, one in enumerate(own)
        for j, two in enumerate(own)
        if i != j
    ]
    between = np.average([p for _, p in pairs], weights=[w for w, _ in pairs]) - mean**2
    between = np.clip(between - variance / 2 / len(everyone) ** 0.5, 0.002 * mean**2, variance)
    bursts = max(1, (variance - between) * size / len(everyone) / mean)

    def chance(shape, rate):
        """Bayes's rule, which holds at any rate, such as the mean."""
        length, count = text[0] / bursts, text[1] / bursts
        after = stats.gamma.logpdf(mean, shape + count, scale=1 / (rate + length))
        return stats.gamma.logpdf(mean, shape, scale=1 / rate) - after

    shape, rate = mean**2 / between, mean / between
    taught = chance(shape + known[1] / bursts, rate + known[0] / bursts)
    return np.clip(taught - chance(shape, rate), -3, 3)


def k_means(curves, first):
    """The labels, from centres that start as those curves. Curves are lists of any lengths."""
    centres, labels = [curves[each] for each in first], None
    while True:
        nearest = [
            np.argmin(
                [
                    np.mean([(a - b) ** 2 for a, b in zip(curve, centre, strict=False)] or [np.inf])
                    for centre in centres
                ]
            )
            for curve in curves
        ]
        if nearest == labels:
            return labels
        labels, centres = nearest, []
        for cluster in range(len(first)):
            own = [curve for curve, label in zip(curves, labels, strict=True) if label == cluster]
            points = range(max(map(len, own), default=0))
            centres.append([np.mean([c[at] for c in own if len(c) > at]) for at in points])
