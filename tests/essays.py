"""Made-up essays. Each author has tastes among ways to say the same, and all share the topics."""

import datetime
import random

import polars as pl

TOPICS = [
    "the harbour/the old ferry/the fish market/the lighthouse/the tide",
    "the library/the reading room/the catalogue/the archive/the front desk",
    "the orchard/the harvest/the cider press/the frost/the beehive",
    "the railway/the timetable/the night train/the signal box/the platform",
    "the election/the town council/the budget/the mayor/the new bridge",
]
CHOICES = [
    "I think /In my view, /Clearly /To be honest, /It seems that /Some say ",
    "matters to/is important for/has changed/depends on/says a lot about/is tied to",
    ", and /; also, / - and /, whereas /, but then / while ",
    "is very/is really/is quite/is rather/is so/is fairly",
    "old/worn/big/large/odd/strange/nice/lovely",
    ". /! /... /.  /, you know. /, of course. ",
]


def tastes(rng):
    return [[rng.gammavariate(0.5, 1) for _ in each.split("/")] for each in CHOICES]


def essay(rng, taste, sentences=6):
    things, text = rng.choice(TOPICS).split("/"), ""
    for _ in range(sentences):
        start, verb, joint, degree, quality, end = (
            rng.choices(each.split("/"), weights)[0]
            for each, weights in zip(CHOICES, taste, strict=True)
        )
        one, two, three = rng.sample(things, 3)
        text += f"{start}{one} {verb} {two}{joint}{three} {degree} {quality}{end}"
    return text.strip()


def essays(authors=12, each=8, seed=0, drifting=(), sentences=6):
    """The tastes of `drifting` authors turn into quite new ones."""
    rng, rows = random.Random(seed), []
    for author in range(authors):
        first, last = tastes(rng), tastes(rng)
        for place in range(each):
            gone = place / (each - 1) if author in drifting else 0
            taste = [
                [
                    (1 - gone) * a / sum(old) + gone * b / sum(new)
                    for a, b in zip(old, new, strict=True)
                ]
                for old, new in zip(first, last, strict=True)
            ]
            day = datetime.date(2023, 9, 4) + datetime.timedelta(45 * place + rng.randrange(5))
            rows.append((f"e{author}-{place}", f"s{author}", day, essay(rng, taste, sentences)))
    return pl.DataFrame(rows, ["id", "author", "time", "text"], orient="row")


def split(frame, new=1):
    """The known texts, and each author's last few."""
    is_new = pl.int_range(pl.len()).reverse().over("author") < new
    return frame.filter(~is_new), frame.filter(is_new)


def misattributed(frame):
    """Each text under the next author's name."""
    names = frame["author"].unique(maintain_order=True)
    return frame.with_columns(
        pl.col("author").replace_strict(names, pl.concat([names[1:], names[:1]])),
        id="x" + pl.col("id"),
    )
