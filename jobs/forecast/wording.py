"""Rules in words. The vertex that a query gives is a, and the answer is b."""

import itertools

import numpy as np
import polars as pl

from graphlode.jobs.rules.sentences import Clock, deed
from graphlode.mining.forecast.matches import ACTING, BANDS, LINK, PEER, POPULAR, TRIANGLE
from graphlode.mining.forecast.rulebook import OWN_ROLE, Rulebook

KIND_NAMES = ("link", "triangle", "peer", "popular", "acting")
# By kind: its body around the edge that a rule names, that edge's ends, and its head's far end.
_FRAMES = {
    LINK: ("{}", "a", "b", "b"),
    TRIANGLE: ("a dealt with c and {}, from", "c", "b", "b"),
    PEER: ("a dealt with c, c with d, and {}, from", "d", "b", "b"),
    POPULAR: ("{}", "someone", "b", "b"),
    ACTING: ("{}", "a", "someone", "someone"),
}


def rule_table(book: Rulebook, labels: list[str], is_directed: bool, clock: Clock) -> pl.DataFrame:
    """`labels` are those with a group of their own."""
    head, kind, body, band = np.unravel_index(book.rules["id"], book.shape)
    sides, groups = 1 + is_directed, book.shape[0]
    named = np.where(body == OWN_ROLE, head, body - 1)  # the last of these is any other

    def deeds(near: str, far: str) -> list[str]:
        ends = [(near, far), (far, near)][:sides]
        own = [deed(src, label, dst, is_directed) for label in labels for src, dst in ends]
        rare = [f"{src} had a link of a further label with {dst}" for src, dst in ends]
        return [*own, *rare, f"{near} had any other link with {far}"]

    frames = _FRAMES.values()
    bodies = pl.Series(
        [f"Where {body.format(each)}" for body, near, far, _ in frames for each in deeds(near, far)]
    )
    heads = pl.Series([f", {each}" for *_, far in frames for each in deeds("a", far)])
    ages = pl.Series([f" {age}" for age in _ages(clock)])
    names = pl.Series([*labels, None, None], dtype=pl.String)
    texts = bodies.gather(kind * (groups + 1) + named) + ages.gather(band)
    columns = {
        "rule_id": book.rules["id"],
        "kind": pl.Series([*KIND_NAMES, "repeat"]).gather(
            np.where((kind == LINK) & (body == OWN_ROLE), len(KIND_NAMES), kind)
        ),
        "text": texts + heads.gather(kind * (groups + 1) + head),
        "label": names.gather(head // sides),
        "asked": pl.Series(["dst", "src"]).gather(head % sides),
        "body_label": names.gather(named // sides),
        "age": BANDS[band],
    }
    return pl.DataFrame(
        columns | {name: book.rules[name] for name in ("cases", "hits", "confidence")}
    )


def _ages(clock: Clock) -> list[str]:
    length, firsts = clock.unit[0], BANDS.tolist()
    return [
        clock.ago(first) if end == first + 1 else f"{first * length:,} to {clock.span(end - 1)} ago"
        for first, end in itertools.pairwise(firsts)
    ] + [f"{clock.span(firsts[-1])} ago or more"]
