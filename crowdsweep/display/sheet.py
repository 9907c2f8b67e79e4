"""A table of finished text, which a terminal, a notebook and the report all show alike."""

import math
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.segment import Segment, Segments
from rich.style import Style
from rich.table import Table
from rich.text import Text

UNKNOWN = "?"
VERDICT_STYLES = {"verdict": {"pass": "bold green", "fail": "bold red", "undecided": "bold yellow"}}
_UNBOUNDED_WIDTH = 10_000
_SHORT_NAME, _LONG_NAME = 14, 40
_MOST_FOLDED_ROWS = 200
_MOST_ROWS_TOGETHER = 8
"""In print, no page break divides so few."""


@dataclass(frozen=True)
class Sheet:
    """The first `labels` columns hold names; the rest hold numbers."""

    title: str
    headings: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    notes: Sequence[str] = ()
    labels: int = 1
    styles: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """For some columns, by heading, the words that stand out."""

    def html(self, most_rows: int | None = None, *, stacks: bool = False) -> str:
        """With every name escaped. If it `stacks`, cells carry their headings, for a narrow screen."""
        notes = list(self.notes)
        if most_rows and len(self.rows) > most_rows:
            notes.append(f"The first {most_rows:,} of {len(self.rows):,} rows are shown.")
        table = ""
        if self.rows:
            body = "".join(
                f"<tbody>{''.join(self._html_row('td', row, stacks) for row in group)}</tbody>"
                for group in self._row_groups(most_rows)
            )
            table = f"<table><thead>{self._html_row('th', self.headings)}</thead>{body}</table>"
        paragraphs = "".join(f"<p>{escape(note)}</p>" for note in notes)
        kinds = "sheet" + " stacks" * stacks + " few" * (len(self.rows[:most_rows]) <= _MOST_ROWS_TOGETHER)
        return f'<div class="{kinds}"><h3>{escape(self.title)}</h3>{table}{paragraphs}</div>'

    def _row_groups(self, most_rows: int | None) -> list[list[Sequence[str]]]:
        """Each starts with a row that has all its names, so that a printed page can start with it."""
        groups: list[list[Sequence[str]]] = []
        whole: Sequence[str] = ()
        for row in self.rows[:most_rows]:
            blank = next((index for index, cell in enumerate(row) if cell), 0)
            blank = min(blank, self.labels, len(whole))
            whole = [*whole[:blank], *row[blank:]]
            if blank and len(groups[-1]) < _MOST_ROWS_TOGETHER:
                groups[-1].append(row)
            else:
                groups.append([whole])
        return groups

    def _html_row(self, tag: str, cells: Sequence[str], stacks: bool = False) -> str:
        parts = []
        for index, (heading, cell) in enumerate(zip(self.headings, cells, strict=True)):
            kind = "name" if index < self.labels else "number"
            if cell in self.styles.get(heading, ()):
                kind = f"word {cell}"
            side = "left" if index < self.labels else "right"
            # Long case names may break after a comma.
            text = escape(cell).replace(",", ",<wbr>") if kind == "name" else escape(cell)
            if kind == "name" and len(cell) > _LONG_NAME:
                kind = "name long"
            elif kind == "name" and len(cell) <= _SHORT_NAME:
                kind = "name short"
            named = f' data-heading="{escape(heading)}"' * (stacks and bool(cell))
            parts.append(f'<{tag} class="{kind}" style="text-align:{side}"{named}>{text}</{tag}>')
        return f"<tr>{''.join(parts)}</tr>"

    def _rich_table(self) -> Table:
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for index, heading in enumerate(self.headings):
            table.add_column(
                _text(heading), justify="left" if index < self.labels else "right", overflow="fold"
            )
        for row in self.rows:
            cells = zip(self.headings, row, strict=True)
            table.add_row(
                *(_text(cell, self.styles.get(heading, {}).get(cell, "")) for heading, cell in cells)
            )
        return table

    def _unfolded_lines(self, console: Console) -> Iterator[Segment]:
        """What `_rich_table` gives where there is room. Rich takes nearly a millisecond for each row."""
        columns = []
        for index, cells in enumerate(zip(self.headings, *self.rows, strict=True)):
            sizes = {cell: cell_len(_printable(cell)) for cell in set(cells)}
            width, is_name = max(sizes.values()), index < self.labels
            padded = {
                cell: _printable(cell) + " " * (width - size)
                if is_name
                else " " * (width - size) + _printable(cell)
                for cell, size in sizes.items()
            }
            for word, style in self.styles.get(cells[0], {}).items() if console.color_system else ():
                if word in padded:
                    padded[word] = Style.parse(style).render(padded[word])
            columns.append([padded[cell] for cell in cells])
        heading, *lines = map("  ".join, zip(*columns, strict=True))
        rule = ("-" if console.options.ascii_only else "─") * cell_len(heading)
        yield Segment(heading, Style(bold=True))
        yield Segment("\n".join(["", rule, *lines, ""]))


def _printable(text: str) -> str:
    """A terminal's control codes in a name take no effect."""
    return text if text.isprintable() else "".join(letter if letter.isprintable() else " " for letter in text)


def _text(text: str, style: str = "") -> Text:
    """Nor does Rich's markup."""
    return Text(_printable(text), style)


def print_sheets(sheets: Iterable[Sheet], console: Console | None = None) -> None:
    """Show sheets, on standard output by default. Only a short table in a terminal is folded."""
    console = console or Console(width=None if sys.stdout.isatty() else _UNBOUNDED_WIDTH)
    for index, sheet in enumerate(sheets):
        if index:
            console.print()
        console.print(_text(sheet.title, "bold"))
        if len(sheet.rows) > _MOST_FOLDED_ROWS:
            console.print(Segments(sheet._unfolded_lines(console)), crop=False)
        elif sheet.rows:
            console.print(sheet._rich_table())
        for note in sheet.notes:
            console.print(_text(note))


def number(value: float | None, like: float | None = None) -> str:
    """Three or four significant digits, or as many decimals as `like` would get."""
    if value is None or not math.isfinite(value):
        return UNKNOWN
    size = abs(like or value)
    if 0 < size < 1e-3:
        return f"{value:.2g}"
    decimals = 0 if size == 0 or size >= 1000 else 1 if size >= 10 else 2 if size >= 1 else 3
    return f"{value:z.{decimals}f}"


def percent(share: float | None, sign: str = "") -> str:
    """A fraction in per cent. A small one that is not zero does not look like zero."""
    if share is None:
        return UNKNOWN
    return f"{100 * share:{sign}.1g} %" if 0 < abs(share) < 5e-4 else f"{100 * share:{sign}.1f} %"


def with_interval(row: Mapping[str, Any], key: str, *, even_unknown: bool = False) -> str:
    """The columns `key`, `key_low` and `key_high` as `12.3 [11.9, 12.8]`."""
    value, low, high = row[key], row[f"{key}_low"], row[f"{key}_high"]
    # Runs that all agree show no spread, which is not the same as certainty.
    if low == high == value or (low is None and high is None and not even_unknown):
        return number(value)
    scale = max(abs(end) for end in (value, low, high) if end is not None)
    return f"{number(value, scale)} [{number(low, scale)}, {number(high, scale)}]"


def without_repeats(rows: Sequence[Sequence[str]], columns: int = 1) -> list[Sequence[str]]:
    """Blank the leading cells that repeat those of the row above."""
    blanked: list[Sequence[str]] = []
    for above, row in zip([(), *rows], rows, strict=False):
        same = next((count for count in range(columns, 0, -1) if above[:count] == row[:count]), 0)
        blanked.append([*[""] * same, *row[same:]])
    return blanked


def some_of(names: Sequence[str], most: int = 5) -> str:
    """A list of names that stays short."""
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return "; ".join(names[:most]) + rest
