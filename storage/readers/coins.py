"""A photo of coins: each circle gives a radius and a colour (Chavanne et al. 2009, 2.3.2)."""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from graphlode.storage.errors import fault
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.source import Source
from graphlode.storage.telling.evidence import Guess
from graphlode.storage.telling.sample import Sample

LONGEST_SIDE = 640  # larger photos are shrunk to find the circles
MIN_RADIUS = 8
MIN_RIM = 0.6  # the share of a circle that must lie on an edge
# Two coins are half alike when their radii differ by 6%, or their hues by 12 in CIELAB.
# Lightness counts a fifth as much, since it says more about the lamp than about the coin.
SCALES = {
    "log_radius": 0.5 / 0.06,
    "lightness": 0.1 / 12,
    "red_green": 0.5 / 12,
    "yellow_blue": 0.5 / 12,
}
THRESHOLD = 0.5


def recognise(sample: Sample) -> Iterator[Guess]:
    if sample.source.container == "picture":
        yield Guess("coins", False)


def read_coins(source: Source) -> Snapshot:
    try:
        from PIL import Image
        from skimage import color
    except ImportError:
        cause = 'reading a photo needs an extra: pip install ".[photo]" in the graphlode folder'
        raise fault(source.name, None, cause) from None
    try:
        photo = Image.open(io.BytesIO(source.data[:])).convert("RGB")
    except (OSError, ValueError, Image.DecompressionBombError) as error:
        raise fault(source.name, None, f"the picture cannot be read: {error}") from None
    width = photo.width
    photo.thumbnail((LONGEST_SIDE, LONGEST_SIDE))
    lab = color.rgb2lab(np.asarray(photo))
    circles = _find_circles(lab)
    if not circles:
        raise fault(source.name, None, "no coins were found in the picture")
    y, x, radius = np.array(sorted(circles)).T * (width / photo.width)
    rows, columns = np.indices(lab.shape[:2])
    faces = (np.hypot(rows - cy, columns - cx) < 0.8 * r for cy, cx, r in sorted(circles))
    colours = np.array([np.median(lab[face], axis=0) for face in faces])
    ids = [f"{across:.0f},{down:.0f}" for across, down in zip(x, y, strict=True)]
    tables = {
        "vertices": pl.DataFrame({"id": ids}),
        "features": pl.DataFrame(dict(zip(SCALES, [np.log(radius), *colours.T], strict=True))),
    }
    facts = {"coins": len(ids), "features": list(SCALES), "scales": list(SCALES.values())}
    notes = ["A coin's id is its centre, x,y in pixels from the top left."]
    return Snapshot("features", tables, facts | {"threshold": THRESHOLD}, notes)


def _find_circles(lab: np.ndarray) -> list[tuple[float, float, float]]:
    """By the Hough transform. Rings struck on a coin lose to its rim, which is larger."""
    from scipy import ndimage
    from skimage import feature, transform

    edges = np.zeros(lab.shape[:2], bool)
    for channel in np.moveaxis(lab, 2, 0):
        edges |= feature.canny(channel, sigma=2, low_threshold=5, high_threshold=10)
    near_edge = ndimage.binary_dilation(edges)
    candidates = []
    for radius in range(MIN_RADIUS, min(edges.shape) // 4):
        votes = transform.hough_circle(near_edge, radius)[0]
        peaks = feature.peak_local_max(votes, MIN_RADIUS, MIN_RIM, exclude_border=False)
        candidates += [(votes[y, x] * np.sqrt(radius), y, x, radius) for y, x in peaks]
    circles: list[tuple[float, float, float]] = []
    for _, y, x, radius in sorted(candidates, reverse=True):
        if all(np.hypot(y - cy, x - cx) > 0.85 * (radius + r) for cy, cx, r in circles):
            circles.append(_refit(np.argwhere(edges), y, x, radius))
    return circles


def _refit(points: Any, y: float, x: float, radius: float) -> tuple[float, float, float]:
    """The least-squares circle through the edge points near a rough one."""
    for _ in range(2):
        rim = points[np.abs(np.hypot(*(points - (y, x)).T) - radius) <= 2.5]
        terms = np.column_stack([2 * rim, np.ones(len(rim))])
        y, x, rest = np.linalg.lstsq(terms, (rim**2).sum(axis=1))[0]
        radius = np.sqrt(rest + y**2 + x**2)
    return y, x, radius
