"""The view of a `cluster-edit` run: the clusters with their edits, and how the search went."""

import cmath
import math
from itertools import combinations
from typing import Any

import numpy as np
from markupsafe import Markup

from graphlode.jobs.machinery.report import charts, diagram, svg
from graphlode.jobs.machinery.report.asking import Asker, Listing, Row
from graphlode.jobs.machinery.report.diagram import LOOKS
from graphlode.jobs.machinery.report.svg import path, short, tag, text
from graphlode.mining.editing.graph import linked
from graphlode.storage.store import Manifest

MOST_AS_A_GRAPH = 120
CELLS = 160  # a side of the matrix; beyond it, a cell stands for several vertices
NAMED = 6  # clusters of a component
_SIDE = 640
_LINK = "one", "other", "links"
_DOUBTS = """
    WITH members AS (FROM cluster_members WHERE solution = 0),
    clusters AS (
        SELECT cluster, array_to_string(list(vertex ORDER BY vertex)[:8], ', ')
            || if(count(*) > 8, ', …', '') AS members
        FROM members GROUP BY cluster)
    SELECT rank, u, v, together, cost AS cost_to_reverse, {}
    FROM doubtful_pairs JOIN members a ON a.vertex = u JOIN members b ON b.vertex = v
        JOIN clusters x ON x.cluster = a.cluster JOIN clusters y ON y.cluster = b.cluster
    ORDER BY rank"""
_MATES = "x.members AS cluster_of_u, if(together, '', y.members) AS cluster_of_v"
_PLACED = """
    WITH placed AS (
        SELECT vertex, cluster, row_number() OVER (ORDER BY cluster, vertex) - 1 AS place
        FROM cluster_members WHERE solution = 0)"""


def view(ask: Asker, run: Manifest, top: int) -> dict[str, Any]:
    (best,) = ask.rows("""
        SELECT *, (SELECT count(*) FROM cluster_members WHERE solution = 0) AS vertices,
            (SELECT count(*) FROM clusterings) AS solutions
        FROM clusterings WHERE solution = 0""")
    each = max(1, math.ceil(best["vertices"] / CELLS))
    blocks = ask.rows(f"""
        SELECT min(place) AS first, count(*) AS size FROM placed
        GROUP BY cluster HAVING size >= {each}""", _PLACED)  # fmt: skip
    cells = ask.rows(f"""
        SELECT least(a.place, b.place) // {each} AS y, greatest(a.place, b.place) // {each} AS x,
            action, count(*) AS edits
        FROM cluster_edits JOIN placed a ON a.vertex = u JOIN placed b ON b.vertex = v
        WHERE solution = 0 GROUP BY ALL""", _PLACED)  # fmt: skip
    few = best["vertices"] <= MOST_AS_A_GRAPH
    members = ask.rows("FROM placed ORDER BY place", _PLACED) if few else []
    found: dict[str, Any] = {"best": best, "vertices_a_cell": each, "template": "clusterings.html"}
    shows_much = few or 2 * sum(block["size"] for block in blocks) > best["vertices"]
    found["matrix"] = shows_much and _matrix(best["vertices"], each, blocks, cells, members)
    found["graph"] = _graph(members, cells) if members else None
    found["keys"] = {look: diagram.key(look) for look in ("keep", "add", "delete")}
    found["picture_sql"] = ask.asked()
    found["progress"] = charts.progress(ask.rows("FROM cluster_progress ORDER BY seconds"))
    found["progress_sql"] = ask.asked()
    found["clusters"] = ask.rows(f"""
        SELECT cluster, count(*) AS size, list(vertex ORDER BY vertex)[:40] AS members
        FROM cluster_members WHERE solution = 0 GROUP BY cluster ORDER BY cluster LIMIT {top}""")
    found["clusters_sql"] = ask.asked()
    found["edits"] = ask.rows(f"""
        SELECT u, v, action, cost, count(*) OVER () AS edits FROM cluster_edits
        WHERE solution = 0 ORDER BY cost DESC, u, v LIMIT {top}""")
    found["edits_sql"] = ask.asked()
    found["split"] = _split_components(ask, top)
    has_fields = False
    if "doubtful_pairs" in run.files:
        has_fields = ask.rows("SELECT count(u_record) AS n FROM doubtful_pairs")[0]["n"] > 0
        doubts = _DOUBTS.format("u_record, v_record" if has_fields else _MATES)
        found["doubts"] = ask.listing(doubts, top, "most doubtful")
    is_scored = run.options.get("probabilities") or run.options.get("threshold") is not None
    found["is_scored"] = is_scored or has_fields
    return found


def _split_components(ask: Asker, top: int) -> Listing:
    """The components of the attracting pairs are the clusters, joined by what was deleted."""
    links = ask.rows("""
        WITH members AS (FROM cluster_members WHERE solution = 0)
        SELECT a.cluster AS one, b.cluster AS other, count(*) AS links
        FROM cluster_edits e JOIN members a ON a.vertex = u JOIN members b ON b.vertex = v
        WHERE e.solution = 0 AND action = 'delete' GROUP BY ALL""")
    sizes = ask.rows("""
        SELECT count(*) AS size, min(vertex) AS member FROM cluster_members WHERE solution = 0
        GROUP BY cluster ORDER BY cluster""")
    one, other, count = (np.array([row[key] for row in links], int) for key in _LINK)
    component = linked(len(sizes), one, other)
    size = np.bincount(component, np.array([row["size"] for row in sizes], int)).astype(int)
    cut = np.bincount(component[one], count, len(size)).astype(int)
    rows = []
    for split in sorted(np.flatnonzero(cut), key=lambda each: -size[each])[:top]:
        clusters = [sizes[at] for at in np.flatnonzero(component == split)]
        named = [f"{each['member']} ({each['size']:,})" for each in clusters[:NAMED]]
        rows.append({
            "vertices": int(size[split]),
            "clusters": len(clusters),
            "links_cut": int(cut[split]),
            "a_member_of_each_(and_its_cluster's_size)": ", ".join(named)
            + ", …" * (len(clusters) > NAMED),
        })  # fmt: skip
    return Listing(rows, int(np.count_nonzero(cut)), "largest", ask.asked())


def _matrix(n: int, each: int, blocks: list[Row], cells: list[Row], members: list[Row]) -> Markup:
    """An addition lies inside a block and a deletion outside, which also tells them apart."""
    cell = min(24.0, _SIDE / max(1, math.ceil(n / each)))
    side, margin = cell * n / each, 110 if members and cell >= 8 else 1
    parts = [tag("rect", width=side, height=side, fill=svg.PAPER, stroke=svg.PALE)]
    for block in blocks:
        at, size = cell * block["first"] / each, cell * block["size"] / each
        parts.append(tag("rect", x=at, y=at, width=size, height=size, fill="#c9d3dd"))
    most = max((mark["edits"] for mark in cells), default=1)
    strokes: dict[str, list[str]] = {"add": [], "delete": []}
    for mark in cells:
        arm = 0.42 * cell * max(0.3, math.sqrt(mark["edits"] / most))
        for x, y in {(mark["x"], mark["y"]), (mark["y"], mark["x"])}:
            centre = complex(x + 0.5, y + 0.5) * cell
            for way in (1, 1j) if mark["action"] == "add" else (0.8 + 0.8j, 0.8 - 0.8j):
                start, end = centre - arm * way, centre + arm * way
                strokes[mark["action"]].append(
                    f"M{start.real:.1f} {start.imag:.1f} {end.real:.1f} {end.imag:.1f}"
                )
    for action, steps in strokes.items():
        parts.append(
            path(
                *steps, stroke=LOOKS[action].colour, stroke_width=max(0.7, cell / 8), class_=action
            )
        )
    for row in members if margin > 1 else ():
        font = min(11.0, cell)
        parts.append(
            text(-5, cell * (row["place"] + 0.5), short(row["vertex"], 18), "end", font_size=font)
        )
    shifted = tag("g", *parts, transform=f"translate({margin} 1)")
    return svg.canvas(side + margin + 1, side + 2, "all pairs, ordered by cluster", shifted)


def _graph(members: list[Row], edits: list[Row]) -> Markup:
    clusters: dict[int, list[int]] = {}
    for row in members:
        clusters.setdefault(row["cluster"], []).append(row["place"])
    places, outward, size = _rings(list(clusters.values()))
    edited = {(edit["y"], edit["x"]): edit["action"] for edit in edits}
    kept = {pair: "keep" for ring in clusters.values() for pair in combinations(ring, 2)}
    parts, signs = [], []
    for (u, v), action in (kept | edited).items():
        look, start, end = LOOKS[action], places[u], places[v]
        width, opacity = (1.0, 0.45) if action == "keep" else (look.width * 0.65, 0.8)
        looks = {"stroke_width": width, "stroke_dasharray": look.dashes, "opacity": str(opacity)}
        line = "M", start.real, start.imag, end.real, end.imag
        parts.append(path(*line, stroke=look.colour, **looks, class_=action))
        if look.sign and len(edits) <= 60:
            middle = (start + end) / 2
            signs.append(
                text(
                    middle.real,
                    middle.imag,
                    look.sign,
                    fill=look.colour,
                    font_weight="bold",
                    **svg.HALO,
                )
            )
    for row, place, way in zip(members, places, outward, strict=True):
        title = tag("title", f"{row['vertex']}, in cluster {row['cluster']}")
        signs.append(tag("circle", title, cx=place.real, cy=place.imag, r=4.5))
        anchor = "middle" if abs(way.real) < 0.3 else "start" if way.real > 0 else "end"
        at = place + 11 * way
        signs.append(
            text(at.real, at.imag, short(row["vertex"], 13), anchor, font_size=10, **svg.HALO)
        )
    return svg.canvas(size.real, size.imag, "the clusters and their edits", *parts, *signs)


def _rings(clusters: list[list[int]]) -> tuple[list[complex], list[complex], complex]:
    """Each cluster as a ring, in rows. By vertex its place and its way out; and the whole size."""
    places, outward, corner, size = [], [], 0j, 0j
    for ring in clusters:
        radius = 0 if len(ring) == 1 else 14 + 4.5 * len(ring)
        box = complex(2 * radius + (130 if radius else 90), 2 * radius + 56)
        if corner.real and corner.real + box.real > 1000:
            corner = complex(0, size.imag)
        ways = [cmath.rect(1, math.tau * i / len(ring)) * 1j for i in range(len(ring))]
        places += [corner + box / 2 + radius * way for way in ways]
        outward += ways
        size = complex(max(size.real, (corner + box).real), max(size.imag, (corner + box).imag))
        corner += box.real
    return places, outward, size
