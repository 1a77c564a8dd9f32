"""The view of an `authors` run: the texts to look at, with fragments, and the drift of styles."""

from typing import Any

from markupsafe import Markup

from graphlode.jobs.machinery.report import svg
from graphlode.jobs.machinery.report.asking import Asker, Row
from graphlode.storage.store import Manifest

_MOST_CARDS, _AUTHORS_DRAWN, _POINTS_DRAWN = 60, 25, 40
_LOWEST = "FROM author_checks WHERE flagged ORDER BY score, id"


def view(ask: Asker, run: Manifest, top: int) -> dict[str, Any]:
    cards = ask.listing(_LOWEST, min(top, _MOST_CARDS), "with the lowest scores")
    evidence = ask.grouped(
        "id",
        "FROM author_evidence SEMI JOIN lowest USING (id) ORDER BY usual_times, -times, sequence",
        f"WITH lowest AS ({_LOWEST} LIMIT {len(cards.rows)})",
    )
    cards.queries.extend(ask.asked())
    for row in cards.rows:
        quotes = evidence.get(row["id"], [])
        row["for"] = [each for each in quotes if each["alike"]]
        row["against"] = [each for each in quotes if not each["alike"]]
    checks = """
        SELECT id, author, time, round(score, 3) AS score, answer, characters, known_texts
        FROM author_checks ORDER BY author_checks.score NULLS LAST, id"""
    found = {"template": "authors.html", "cards": cards, "visible": _visible}
    return found | {"checks": ask.listing(checks, top, "lowest")} | _profiles(ask, run, top)


def _profiles(ask: Asker, run: Manifest, top: int) -> dict[str, Any]:
    curves = ask.grouped("cluster", "FROM style_clusters ORDER BY cluster, elapsed")
    halves = """
        WITH halves AS (
            SELECT *, percent_rank() OVER (PARTITION BY author ORDER BY elapsed, id) > 0.5 AS late
            FROM style_profiles WHERE cluster IS NOT NULL)"""
    plain = ask.grouped(
        "cluster",
        """
        SELECT cluster, late, count(DISTINCT author) AS authors, avg(similarity) AS similarity,
            avg(words) AS words, avg(sentence_words) AS sentence_words, avg(smog) AS smog
        FROM halves GROUP BY cluster, late ORDER BY cluster, late""",
        halves,
    )
    drawn = ask.grouped(
        "cluster",
        f"""
        SELECT cluster, author, list([elapsed, similarity] ORDER BY elapsed, id) AS points
        FROM style_profiles WHERE cluster IS NOT NULL GROUP BY cluster, author
        QUALIFY row_number() OVER (PARTITION BY cluster ORDER BY md5(author))
            <= {_AUTHORS_DRAWN}""",
    )
    span = max((row["elapsed"] for rows in curves.values() for row in rows), default=0) or 1
    clusters = [
        {"number": number, "halves": plain[number]}
        | {"picture": _draw(number, rows, drawn[number], span, run.figures)}
        for number, rows in curves.items()
    ]
    queries = ask.asked()
    movers = f"""{halves}
        SELECT author, cluster, count(*) AS texts,
            round(avg(similarity) FILTER (NOT late), 2) AS early_similarity,
            round(avg(similarity) FILTER (late), 2) AS late_similarity
        FROM halves GROUP BY ALL ORDER BY late_similarity - early_similarity, author"""
    return {
        "clusters": clusters,
        "sql": queries,
        "movers": ask.listing(movers, top, "who fell most"),
    }


def _draw(number: int, curve: list[Row], authors: list[Row], span: float, figures: Row) -> Markup:
    left, right, top, bottom = 34, 430, 8, 168
    faint: dict[str, Any] = {"fill": svg.FAINT, "font_size": 10}

    def line(points: list[Any], **looks: Any) -> Markup:
        placed = (
            f"{left + (right - left) * x / span:.1f} {bottom - (bottom - top) * y:.1f}"
            for x, y in points
            if x <= span
        )
        return svg.path("M", " L".join(placed) or "0 0", **looks)

    parts = [line([(0, y), (span, y)], stroke=svg.PALE) for y in (0, 0.5, 1)]
    parts += [
        svg.text(left - 5, y, words, "end", **faint) for y, words in ((bottom, "0"), (top, "1"))
    ]
    colour = svg.PALETTE[(number - 1) % len(svg.PALETTE)]
    for row in authors:
        points = row["points"][:: len(row["points"]) // _POINTS_DRAWN + 1]
        shown = line(points, stroke=colour, stroke_opacity="0.22")
        parts.append(svg.tag("g", svg.tag("title", row["author"]), shown))
    parts.append(
        line([(r["elapsed"], r["similarity"]) for r in curve], stroke=colour, stroke_width=3)
    )
    if (level := figures["stranger_similarity"]) is not None:
        parts.append(line([(0, level), (span, level)], stroke=svg.INK, stroke_dasharray="4 3"))
    end = f"{svg.figure(span)} {figures['elapsed_unit']} later"
    parts.append(svg.text(left, bottom + 12, "the second text", "start", **faint))
    parts.append(svg.text(right, bottom + 12, end, "end", **faint))
    return svg.canvas(
        right + 4, bottom + 22, "similarity to the first two texts, over time", *parts
    )


def _visible(sequence: str) -> str:
    """Spaces count here, and a mark that steers the direction of text must not."""
    marks = {" ": "␣", "\n": "⏎", "\t": "⇥"}
    return "".join(marks.get(c, c if c.isprintable() else ascii(c)[1:-1]) for c in sequence)
