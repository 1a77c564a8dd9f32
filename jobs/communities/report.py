"""The view of a `communities` run: bands that flow through time, and what was paid."""

from collections import Counter, defaultdict
from itertools import pairwise
from typing import Any

from markupsafe import Markup

from graphlode.jobs.machinery.report import charts, svg
from graphlode.jobs.machinery.report.asking import Asker, Row
from graphlode.jobs.machinery.report.svg import path, short, tag, text
from graphlode.storage.store import Manifest

BANDS, COLUMNS = 24, 40
OTHERS = BANDS
_WIDTH, _HEIGHT, _GAP, _POST = 1040, 460, 5, 5


def view(ask: Asker, run: Manifest, top: int) -> dict[str, Any]:
    (span,) = ask.rows("""
        SELECT min(first_step) AS first, max(last_step) AS last, count(*) AS communities,
            arg_min(first_time, first_step) AS start, arg_max(last_time, last_step) AS end
        FROM communities""")
    every = -(-span["last"] // COLUMNS)
    drawn = f"""
        WITH drawn AS (
            SELECT step, time, vertex,
                if(peak_size > 1, least(community, {OTHERS}), {OTHERS}) AS band
            FROM community_members JOIN communities USING (community)
            WHERE (step - 1) % {every} = 0)"""
    sizes = ask.rows(
        "SELECT step, time, band, count(*) AS n FROM drawn GROUP BY ALL ORDER BY ALL", drawn
    )
    moves = ask.rows(f"""
        SELECT a.step, a.band AS src, b.band AS dst, count(*) AS n
        FROM drawn a JOIN drawn b ON b.vertex = a.vertex AND b.step = a.step + {every}
        GROUP BY ALL ORDER BY ALL""", drawn)  # fmt: skip
    found: dict[str, Any] = {"span": span, "every": every, "most": BANDS, "template": "bands.html"}
    found |= {"bands": _draw(sizes, moves), "bands_sql": ask.asked()}
    wide = -(-span["last"] // 100)
    paid = ask.grouped("kind", f"""
        SELECT kind, (step - 1) // {wide} AS bin, sum(cost) AS cost
        FROM community_costs GROUP BY ALL ORDER BY ALL""")  # fmt: skip
    bins, ends = -(-span["last"] // wide), (svg.brief(span["start"]), svg.brief(span["end"]))
    found["paid"] = [
        (
            kind,
            sum(r["cost"] for r in rows),
            charts.timeline({r["bin"]: r["cost"] for r in rows}, bins, ends, svg.BLUE),
        )
        for kind, rows in paid.items()
    ]
    found["paid_sql"] = ask.asked()
    found["communities"] = ask.rows(f"""
        WITH stays AS (
            SELECT community, vertex, count(*) AS steps FROM community_members
            WHERE community < {top} GROUP BY ALL)
        FROM communities JOIN (
            SELECT community, list(vertex ORDER BY steps DESC, vertex)[:30] AS regulars
            FROM stays GROUP BY community) USING (community)
        ORDER BY community""")
    found["communities_sql"] = ask.asked()
    found["switches"] = ask.rows(f"""
        SELECT time, vertex, other_community, community, count(*) OVER () AS switches
        FROM community_costs WHERE kind = 'switch' ORDER BY step, vertex LIMIT {top}""")
    return found | {"switches_sql": ask.asked()}


def _draw(sizes: list[Row], moves: list[Row]) -> Markup:
    columns: dict[int, list[Row]] = defaultdict(list)
    order = _order({row["band"] for row in sizes}, moves)
    for row in sorted(sizes, key=lambda row: (row["step"], order[row["band"]])):
        columns[row["step"]].append(row)
    everyone = sum(row["n"] for row in next(iter(columns.values())))
    scale = min(24, (_HEIGHT - _GAP * max(map(len, columns.values()))) / everyone)
    across = (_WIDTH - 60) / max(1, len(columns) - 1)
    x = {step: 30 + across * place for place, step in enumerate(columns)}
    tops, posts, labels, before, bottom = {}, [], [], set[int](), 0.0
    for place, (step, rows) in enumerate(columns.items()):
        y = 24.0
        for row in rows:
            band, height = row["band"], scale * row["n"]
            name = "others" if band == OTHERS else str(band)
            tip = tag("title", f"{name}: {row['n']:,} at {svg.brief(row['time'])}")
            box = {"x": x[step] - _POST / 2, "y": y, "width": _POST, "height": height}
            posts.append(tag("rect", tip, **box, fill=_colour(band, order), data_band=name))
            if band not in before and height > 3:
                labels.append(
                    text(x[step] + 6, y + height / 2, name, "start", font_weight="bold", **svg.HALO)
                )
            tops[step, band], y = y, y + height + _GAP
        before, bottom = {row["band"] for row in rows}, max(bottom, y)
        if place % -(-len(columns) // 7) == 0:
            labels.append(
                text(x[step], 9, short(svg.brief(rows[0]["time"]), 19), "start", fill=svg.FAINT)
            )
    following, leaving, arriving, flows = dict(pairwise(columns)), dict(tops), dict(tops), []
    for move in sorted(moves, key=lambda move: (order[move["src"]], order[move["dst"]])):
        start, end = (move["step"], move["src"]), (following[move["step"]], move["dst"])
        (x1, y1), (x2, y2) = (x[start[0]], leaving[start]), (x[end[0]], arriving[end])
        thick, middle = scale * move["n"], (x1 + x2) / 2
        leaving[start], arriving[end] = y1 + thick, y2 + thick
        there = "M", x1, y1, "C", middle, y1, middle, y2, x2, y2, "v", thick
        back = "C", middle, y2 + thick, middle, y1 + thick, x1, y1 + thick, "Z"
        kind = "stays" if move["src"] == move["dst"] else "moves"
        flows.append(
            path(*there, *back, fill=_colour(move["src"], order), opacity="0.5", class_=kind)
        )
    return svg.canvas(_WIDTH, bottom, "communities through time", *flows, *posts, *labels)


def _order(bands: set[int], moves: list[Row]) -> dict[int, int]:
    """Each band's place. The next is the one that trades most members with the last few."""
    traded, placed = Counter[frozenset[int]](), list[int]()
    for move in moves:
        traded[frozenset((move["src"], move["dst"]))] += move["n"]
    left = sorted(bands - {OTHERS})
    while left:
        placed.append(max(left, key=lambda b: sum(traded[frozenset((b, p))] for p in placed[-2:])))
        left.remove(placed[-1])
    return {band: place for place, band in enumerate([*placed, OTHERS])}


def _colour(band: int, order: dict[int, int]) -> str:
    return "#b9c0c8" if band == OTHERS else svg.PALETTE[order[band] % len(svg.PALETTE)]
