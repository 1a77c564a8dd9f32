"""SVG elements in which all text is escaped. They carry their own looks, to stand alone too."""

import re
from typing import Any

from markupsafe import Markup, escape

INK, FAINT, PALE, PAPER = "#1f2933", "#6b7683", "#d5dae0", "#ffffff"
# From Okabe and Ito's palette, for every kind of colour vision.
GREEN, RED, BLUE, PURPLE, ORANGE = "#00795a", "#c24d00", "#0067a5", "#a8477f", "#b87800"
PALETTE = (BLUE, "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#6b5b95", "#999933")
HALO: dict[str, Any] = {
    "stroke": PAPER,
    "stroke_width": 5,
    "paint_order": "stroke",
    "stroke_linejoin": "round",
}
NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def tag(name: str, *children: Any, **attributes: Any) -> Markup:
    def written(value: Any) -> str:
        plain = f"{value:.1f}".removesuffix(".0") if isinstance(value, float) else value
        return NOT_IN_XML.sub("\N{REPLACEMENT CHARACTER}", escape(plain))

    pairs = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{written(value)}"'
        for key, value in attributes.items()
        if value is not None
    )
    return Markup(f"<{name}{pairs}>{''.join(map(written, children))}</{name}>")


def canvas(width: float, height: float, description: str, *children: Any, **more: Any) -> Markup:
    size = {"width": width, "height": height, "viewBox": f"0 0 {width:g} {height:g}"}
    font = {"font_family": "system-ui, sans-serif", "font_size": 11, "fill": INK}
    about = {"role": "img", "aria_label": description, "xmlns": "http://www.w3.org/2000/svg"}
    return tag("svg", *children, **size, **font, **about, style=f"--width: {width:.0f}px", **more)


def text(x: float, y: float, words: str, anchor: str = "middle", **looks: Any) -> Markup:
    """Centred on `y`."""
    return tag("text", words, x=x, y=y, dy=".35em", text_anchor=anchor, **looks)


def path(*steps: Any, **looks: Any) -> Markup:
    words = (step if isinstance(step, str) else f"{step:.1f}" for step in steps)
    return tag("path", d=" ".join(words), **{"fill": "none"} | looks)


def short(words: str, most: int) -> str:
    return words if len(words) <= most else words[: most - 1] + "…"


def brief(time: str | None) -> str:
    return (time or "").removesuffix(" 00:00:00")


def figure(number: float) -> str:
    return f"{number:,.0f}" if number == round(number) or abs(number) >= 1000 else f"{number:.4g}"
