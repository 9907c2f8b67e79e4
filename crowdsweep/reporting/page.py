"""The blocks that a report is made of, and the page around them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from string import ascii_uppercase

import polars as pl
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from matplotlib.figure import Figure

from crowdsweep.display.sheet import Sheet
from crowdsweep.reporting.images import data_address
from crowdsweep.reporting.words import in_words, worded
from sim.metric import Metric
from sweep.analysis.remedies import facts_in

_PHONE_LETTERS = 48


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    most_rows: int | None
    """On the page. A workbook has all."""


@dataclass(frozen=True)
class Picture:
    figure: Figure | str
    """Or the address of its image, once it is drawn."""
    caption: str

    def drawn(self) -> "Picture":
        return self if isinstance(self.figure, str) else replace(self, figure=data_address(self.figure))


Block = Markup | Table | Picture


@dataclass(frozen=True)
class Section:
    """A heading and what stands under it. One without blocks is left out."""

    title: str
    blocks: Sequence[Block]
    is_appendix: bool = False


@dataclass(frozen=True)
class Report:
    title: str
    subtitle: str
    sections: Sequence[Section]
    title_block: Mapping[str, str] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    """Those of the first section, which a workbook repeats."""
    series: Mapping[str, pl.DataFrame] = field(default_factory=dict)
    """The numbers behind charts, for a workbook."""

    def numbered(self) -> Iterator[tuple[str, Section]]:
        """Each section with its number or letter, and with its tables and figures numbered."""
        numbers, letters, tables, figures = map(str, count(1)), iter(ascii_uppercase), count(1), count(1)

        def with_number(block: Block) -> Block:
            if isinstance(block, Picture):
                return replace(block, caption=f"Figure {next(figures)}. {block.caption}")
            if isinstance(block, Table) and block.sheet.rows:
                title = f"Table {next(tables)}. {block.sheet.title}"
                return replace(block, sheet=replace(block.sheet, title=title))
            return block

        for section in self.sections:
            if section.blocks:
                mark = f"Appendix {next(letters)}" if section.is_appendix else next(numbers)
                yield mark, replace(section, blocks=[*map(with_number, section.blocks)])


def paragraph(text: str, kind: str = "") -> Markup:
    """Plain text. `kind` is a class of the style sheet."""
    return Markup('<p class="{}">{}</p>').format(kind, text)


def point(lead: str, text: str) -> Markup:
    """A paragraph that starts in bold."""
    return Markup("<p><strong>{}</strong> {}</p>").format(lead, text)


def heading(text: str) -> Markup:
    """A heading within a section."""
    return Markup("<h3>{}</h3>").format(text)


def command(text: str) -> Markup:
    """A command line to copy."""
    return Markup("<pre><code>{}</code></pre>").format(text)


def table(sheet: Sheet, title: str | None = None, most_rows: int | None = 600) -> Table:
    """A sheet under its own title or another, without the advice that its notes give to an operator."""
    return Table(replace(sheet, title=title or sheet.title, notes=facts_in(sheet.notes)), most_rows)


def worded_table(sheet: Sheet, metrics: Mapping[str, Metric], title: str | None = None) -> Table:
    """A sheet of `summary`, with its metrics named in words."""
    labels = {metric.label: worded(metric).label for metric in metrics.values()}
    rows = [
        [
            labels.get(cell, cell) if name == "metric" else cell
            for name, cell in zip(sheet.headings, row, strict=True)
        ]
        for row in sheet.rows
    ]
    notes = [in_words(note, metrics) for note in facts_in(sheet.notes)]
    return table(replace(sheet, rows=rows, notes=notes), in_words(title or sheet.title, metrics))


def _is_wide(sheet: Sheet) -> bool:
    """Whether its columns would not fit a phone, with names and headings folded but numbers whole."""
    letters = 0
    for index, (name, *cells) in enumerate(zip(sheet.headings, *sheet.rows, strict=True)):
        whole = (
            [len(cell) for cell in cells] if index >= sheet.labels else [min(len(cell), 18) for cell in cells]
        )
        letters += 2 + max(
            [*whole, *(len(word) for text in {name, *cells} for word in text.split())], default=0
        )
    return letters > _PHONE_LETTERS


def _html(block: Block) -> Markup:
    if isinstance(block, Table):
        return Markup(block.sheet.html(block.most_rows, stacks=_is_wide(block.sheet)))
    if isinstance(block, Picture):
        template = Markup(
            '<figure><label><input type="checkbox"><span>Enlarge</span><div><img src="{0}" alt="{1}"></div>'
            "</label><figcaption>{1}</figcaption></figure>"
        )
        return template.format(block.drawn().figure, block.caption)
    return block


def _css_text(text: str) -> Markup:
    """Within a style sheet HTML's escapes mean nothing, so every other letter than A to Z is a code."""
    return Markup("".join(one if one.isascii() and one.isalpha() else f"\\{ord(one):06x}" for one in text))


def render(report: Report) -> str:
    """The whole page."""
    environment = Environment(
        loader=PackageLoader("crowdsweep.reporting", "."), autoescape=True, undefined=StrictUndefined
    )
    sections = [(mark, section, [*map(_html, section.blocks)]) for mark, section in report.numbered()]
    named = report.title_block
    foot = [named.get("Project"), report.title, "Revision" in named and f"revision {named['Revision']}"]
    return environment.get_template("page.html").render(
        report=report, sections=sections, foot=_css_text(" · ".join(part for part in foot if part)[:120])
    )
