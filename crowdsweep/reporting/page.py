"""The blocks that a report is made of, and the page around them."""

import base64
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from io import BytesIO

import matplotlib
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from matplotlib.figure import Figure

from crowdsweep.display.sheet import Sheet

_LARGEST_DRAWING = 400_000
"""Bytes of SVG beyond which a figure is stored as pixels."""


@dataclass(frozen=True)
class Section:
    """A heading and what stands under it. One without blocks is left out."""

    title: str
    blocks: Sequence[Markup]


def paragraph(text: str, kind: str = "") -> Markup:
    """Plain text. `kind` is a class of the style sheet."""
    return Markup('<p class="{}">{}</p>').format(kind, text)


def heading(text: str) -> Markup:
    """A heading within a section."""
    return Markup("<h3>{}</h3>").format(text)


def command(text: str) -> Markup:
    """A command line to copy."""
    return Markup("<pre><code>{}</code></pre>").format(text)


def table(sheet: Sheet, title: str | None = None, most_rows: int | None = 600) -> Markup:
    """A sheet, which escapes its own text, under its own title or another."""
    return Markup((sheet if title is None else replace(sheet, title=title)).html(most_rows))


def picture(figure: Figure, caption: str) -> Markup:
    """A figure as an image. Its letters are outlines, so it looks the same whatever fonts a reader has."""
    image, kind = BytesIO(), "svg+xml"
    with matplotlib.rc_context({"svg.fonttype": "path", "svg.hashsalt": "crowdsweep"}):
        figure.savefig(
            image, format="svg", dpi=150, metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
        )
    if image.tell() > _LARGEST_DRAWING:
        image, kind = BytesIO(), "png"
        figure.set_layout_engine("none")
        figure.savefig(image, format="png", dpi=170)
    source = f"data:image/{kind};base64,{base64.b64encode(image.getvalue()).decode()}"
    template = Markup('<figure><img src="{0}" alt="{1}"><figcaption>{1}</figcaption></figure>')
    return template.format(source, caption)


def render(title: str, subtitle: str, sections: Iterable[Section]) -> str:
    """The whole page."""
    environment = Environment(
        loader=PackageLoader("crowdsweep.reporting", "."), autoescape=True, undefined=StrictUndefined
    )
    shown = [section for section in sections if section.blocks]
    return environment.get_template("page.html").render(title=title, subtitle=subtitle, sections=shown)
