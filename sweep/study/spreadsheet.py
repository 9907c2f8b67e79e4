"""Reads a CSV file as spreadsheets save it in any locale."""

import csv
import io
import re
import tomllib
from collections import Counter
from collections.abc import Collection
from pathlib import Path
from typing import Any

from sim.errors import InputError
from sweep.study.source import read_text

MAX_CSV_BYTES = 50_000_000
Row = tuple[int, dict[str, Any]]

_INTEGER = re.compile(r"[+-]?\d{1,18}")
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")


def read_rows(path: Path, *, text_columns: Collection[str] = ("case",)) -> list[Row]:
    """Each row's line number and its filled cells by header, as numbers, switches or text.

    Blank rows, `#` comments and titles above the header are skipped. A header without a dot is
    put in lower case. Cells of `text_columns` stay text.
    """
    text = re.sub(r"(?m)^(#(?!\d)|sep=|```).*$", "", read_text(path, MAX_CSV_BYTES))
    delimiter = max("\t;,", key=lambda candidate: _fit(text[:100_000], candidate))
    try:
        lines = _split(text, delimiter)
    except csv.Error as error:
        raise InputError(f"{path}: not valid CSV ({error}). Check the quotes.") from None
    # A title fills one cell; the header is the first row that fills more.
    start = next((i for i, (_, cells) in enumerate(lines) if sum(map(bool, cells)) > 1), 0)
    if len(lines) < start + 2:
        raise InputError(f"{path}: there are no rows. Give a header row and at least one row below it.")
    header = [name if "." in name else name.lower() for name in lines[start][1]]
    if repeated := [name for name, count in Counter(filter(None, header)).items() if count > 1]:
        raise InputError(f"{path}: the column {repeated[0]!r} appears twice. Remove one.")
    decimal_marks = _decimal_marks([cell for _, cells in lines[start + 1 :] for cell in cells], delimiter)
    rows = []
    for line, cells in lines[start + 1 :]:
        row = {}
        for column, cell in enumerate(cells):
            name = header[column] if column < len(header) else ""
            if cell and not name:
                raise InputError(
                    f"{path}, line {line}: the cell {cell!r} has no header. "
                    "Name its column; if it is half of a number, write a decimal point."
                )
            doubtful = None if name in text_columns else _THOUSANDS.fullmatch(cell)
            if doubtful and decimal_marks != {doubtful[1]}:
                raise InputError(
                    f"{path}, line {line}: {name} = {cell}: the {doubtful[1]!r} may mark decimals or "
                    "thousands. Use one decimal mark throughout, and nothing between thousands."
                )
            if cell:
                row[name] = cell if name in text_columns else _cell_value(cell)
        rows.append((line, row))
    return rows


def parse_value(text: str) -> Any:
    """A number, a switch or a TOML value if the text reads as one, else the text."""
    if _INTEGER.fullmatch(text):
        return int(text)
    if _NUMBER.fullmatch(text):
        return float(text.replace(",", "."))
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    if text.startswith(("[", "{", '"', "'")):
        try:
            return tomllib.loads(f"value = {text}")["value"]
        except (ValueError, RecursionError):
            return text
    return text


def _cell_value(cell: str) -> Any:
    """Programs that export tables write a count as 12.0, and a whole number serves as any number."""
    value = parse_value(cell)
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 2**53 else value


def _decimal_marks(cells: list[str], delimiter: str) -> set[str]:
    """Those that the file's plain numbers use, or else the one that goes with its delimiter."""
    plain = [cell for cell in cells if _NUMBER.fullmatch(cell) and not _THOUSANDS.fullmatch(cell)]
    return {mark for mark in ".," if any(mark in cell for cell in plain)} or {
        "," if delimiter == ";" else "."
    }


def _split(text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    lines = ((reader.line_num, [cell.strip() for cell in cells]) for cells in reader)
    return [(line, cells) for line, cells in lines if any(cells)]


def _fit(text: str, delimiter: str) -> int:
    """How many rows the delimiter splits into the same number of cells."""
    widths = Counter(len(cells) for _, cells in _split(text, delimiter) if len(cells) > 1)
    return max(widths.values(), default=0)
