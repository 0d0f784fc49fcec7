"""The parts of an offline HTML page. Any string is escaped unless it is ``Html``."""

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape
from importlib import resources

import numpy as np
from PIL import Image

from ..core.version import __version__
from .slices import Plane

NOTICE = (
    "Research software, not a medical device. It has not been approved for diagnosis or "
    "treatment: check the images yourself before relying on any result."
)
# The page can neither run a script nor reach the network, whatever finds its way into it.
POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
JPEG_QUALITY = 90
RUNNING_HEAD = 90  # characters that fit across a sheet


class Html(str):
    """Markup that is safe as it stands."""


def join(*children: str) -> Html:
    return Html("".join(part if isinstance(part, Html) else escape(part) for part in children))


def tag(name: str, *children: str, css: str = "", **attributes: str) -> Html:
    """An element; ``css`` gives its classes."""
    if css:
        attributes["class"] = css
    listed = "".join(f' {key}="{escape(value)}"' for key, value in attributes.items())
    return Html(f"<{name}{listed}>{join(*children)}</{name}>")


def bullets(items: Iterable[str]) -> Html:
    return tag("ul", *(tag("li", item) for item in items))


def quiet(text: str) -> str:
    """A paragraph in small print, or nothing if there is no text."""
    return text and tag("p", text, css="quiet")


def banner(verdict: str, headline: str, reasons: Iterable[str], subject: str) -> Html:
    parts = tag("h1", headline), bullets(reasons), quiet(subject)
    return tag("header", *parts, css=f"banner {verdict}")


def section(title: str, guide: str, *children: str, **attributes: str) -> Html:
    return tag("section", tag("h2", title), quiet(guide), *children, **attributes)


def card(title: str, *children: str, **attributes: str) -> Html:
    return tag("article", tag("h3", title), *children, css="card", **attributes)


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> Html:
    head = tag("tr", *(tag("th", heading, scope="col") for heading in headings))
    body = (tag("tr", *(tag("td", cell) for cell in row)) for row in rows)
    return tag("div", tag("table", tag("thead", head), tag("tbody", *body)), css="scrolls")


def folded(summary: str, *children: str) -> Html:
    return tag("details", tag("summary", summary), *children)


def image(pixels: np.ndarray, description: str) -> Html:
    """An embedded picture from 8-bit pixels, (rows, columns) or (rows, columns, 3)."""
    stream = io.BytesIO()
    stream.name = "slice.jpg"  # told the format instead, Pillow loads the code of four others too
    Image.fromarray(pixels).save(stream, quality=JPEG_QUALITY, subsampling=0)
    encoded = base64.b64encode(stream.getvalue()).decode()
    return Html(f'<img alt="{escape(description)}" src="data:image/jpeg;base64,{encoded}">')


def slice_figure(
    pixels: np.ndarray, plane: Plane, subject: str, crosshair: bool = False, over: str = ""
) -> Html:
    """A square slice with the patient's directions at its edges, and ``over`` laid on it."""
    edges = {"left": plane.left, "right": plane.right, "top": plane.top, "bottom": plane.bottom}
    return tag(
        "div",
        image(pixels, f"{subject}, {plane.name}"),
        over,
        *(tag("span", letter, css=edge) for edge, letter in edges.items()),
        css="slice crosshair" if crosshair else "slice",
    )


def captioned(figure: Html, title: str, words: str = "") -> Html:
    return tag("figure", figure, tag("figcaption", tag("b", title), words))


def slice_row(figures: Iterable[Html]) -> Html:
    """Three abreast."""
    return tag("div", *figures, css="planes")


def document(title: str, *sections: str, label: str = "") -> str:
    """A whole page, from the case's ``label`` to the research-software notice."""
    style = resources.files(__package__).joinpath("page.css").read_text(encoding="utf-8")
    if label:
        sections = (tag("p", tag("bdi", label), css="label"), *sections)
        # At the head of each printed sheet. As escapes, no character can end the string.
        escaped = "".join(f"\\{ord(character):06x}" for character in label[:RUNNING_HEAD])
        style += f'@page {{ @top-left {{ content: "{escaped}"; }} }}\n'
    footer = tag("footer", tag("p", NOTICE), tag("p", f"landmarkreg {__version__}"))
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">\n'
        f"{tag('title', title)}\n<style>\n{style}</style></head>\n"
        f"{tag('body', tag('main', *sections), footer)}</html>\n"
    )
