"""Reads trajectories from text: the archive's layout, with or without a header, and CSV in any locale."""

import re
from collections.abc import Iterator, Sequence

import polars as pl

from crowdsweep.measured import columns
from crowdsweep.measured.columns import RawTracks
from sim.errors import InputError

_LONGEST_HEADER = 2000
_BATCH_CHARACTERS = 2_000_000
_COMMENT = r'^\s*"?\s*(#|%|//|```)'
_NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_MISSING = ["", "nan", "na", "n/a", "#n/a", "null", "none", "-"]
_PADDING = ' \t"\N{NO-BREAK SPACE}'
_SPACES = " "


def read_text_tracks(text: str, order: Sequence[str] | None) -> RawTracks:
    """The rows of a text. `order` names the columns in place of a header."""
    top = pl.DataFrame()
    for lines in _lines(text):
        top = pl.concat([top, lines]).head(_LONGEST_HEADER)
        if len(top) == _LONGEST_HEADER:
            break
    head: list[str] = top["text"].str.slice(0, 10_000).to_list()
    first, delimiter = _first_row(head)
    remarks, notes = head[:first], []
    header, headings = _header(remarks, delimiter)
    stated = {unit for role, unit in map(columns.role_and_unit, headings) if role in ("x", "y") and unit}
    width = len(_cells(head[first], delimiter))
    if order is not None:
        header, headings = header or "", list(order)
    elif header is None:
        headings = list(columns.ARCHIVE_ORDER)
        notes.append(
            "The file names no columns, so they are read as id, frame, x, y; --columns changes that."
        )
    elif delimiter == _SPACES and width < len(headings):
        headings = headings[:width]
    places = columns.find_columns(headings)

    is_row = ~pl.col("text").str.contains(_COMMENT) & (pl.col("text") != (header or ""))
    is_row &= pl.col("line") >= top["line"][first]
    most = len(headings) if header and order is None and delimiter == "," else width
    split = _split(pl.col("text"), delimiter, is_quoted='"' in text)
    picked = {role: pl.col("cells").list.get(at).str.strip_chars(_PADDING) for role, at in places.items()}
    batches = []
    for lines in _lines(text):
        batch = lines.filter(is_row).select("line", cells=split)
        _check_widths(batch, max(places.values()) + 1, width, max(most, len(headings)), delimiter)
        batches.append(batch.select("line", **picked))
    cells = pl.concat(batches, rechunk=False)
    rows = cells.select(_ids(cells), *(_numbers(cells, role) for role in places if role != "id"))
    if "time" in places:
        rows = rows.with_columns(pl.col("time") * columns.seconds_per_unit(headings, places))
    unit = columns.length_unit(headings, places) or min(stated, default=None) or columns.stated_unit(remarks)
    return RawTracks(rows, unit, columns.stated_frame_rate(remarks), notes)


def _lines(text: str) -> Iterator[pl.DataFrame]:
    """The numbered lines that are not blank. In batches, since split lines take many times their memory."""
    start, number = 0, 1
    while start <= len(text):
        end = text.find("\n", start + _BATCH_CHARACTERS)
        end = len(text) if end < 0 else end
        lines = pl.DataFrame({"text": text[start:end].split("\n")}).with_row_index("line", number)
        yield lines.filter(pl.col("text").str.contains(r'[^\s,;|"\x1a]'))
        start, number = end + 1, number + len(lines)


def _split(line: pl.Expr, delimiter: str, *, is_quoted: bool = True) -> pl.Expr:
    if delimiter == _SPACES:
        return line.str.extract_all(r'"[^"]*"|\S+')
    if not is_quoted:
        return line.str.split(delimiter)
    mark = rf"\x{ord(delimiter):02x}"
    cells = (line + delimiter).str.extract_all(rf'(?: *(?:"[^"]*")+)?[^{mark}]*{mark}')
    return cells.list.eval(pl.element().str.strip_suffix(delimiter))


def _cells(line: str, delimiter: str) -> list[str]:
    return [cell.strip(_PADDING) for cell in pl.select(_split(pl.lit(line), delimiter)).item()]


def _first_row(head: list[str]) -> tuple[int, str]:
    """The first line with an id and three numbers, and what separates its cells."""
    has_header = False
    for index, line in enumerate(head):
        if re.match(_COMMENT, line):
            continue
        # Several tabs in a row line up columns, unless a spreadsheet's header shows them to be empty cells.
        tab = ["\t"] if has_header or "\t\t" not in line else []
        for delimiter in (";", "|", *tab, _SPACES, ","):
            cells = _cells(line, delimiter) if delimiter == _SPACES or delimiter in line else []
            numbers = sum(bool(_NUMBER.fullmatch(cell) or cell.lower() in _MISSING[1:]) for cell in cells)
            if sum(map(bool, cells)) >= 4 and numbers >= 3 and not cells[0].endswith(","):
                return index, delimiter
        has_header = has_header or "\t" in line
    raise InputError(
        "no line holds an id, a frame and two coordinates. Give a row for each person and frame, "
        "its cells separated by spaces, tabs, commas or semicolons."
    )


def _headings(line: str, delimiter: str) -> list[list[str]]:
    """The ways to read a line as headings. In a comment they are often spaced, whatever the rows use."""
    line = re.sub(r'^(\s*"?)\s*(#|%|//)+\s*', r"\1", line)
    tight = re.sub(r"\s+(?=[\[(/])|(?<=/)\s+", "", line)
    ways = [] if delimiter == _SPACES else [_cells(line, delimiter)]
    return [*ways, _cells(re.sub(r"\s+in\s+(\w+)", r"/\1", tight), _SPACES)]


def _header(remarks: list[str], delimiter: str) -> tuple[str | None, list[str]]:
    """The last line above the rows that names their columns, and those names."""
    for remark in reversed(remarks):
        for headings in _headings(remark, delimiter):
            roles = [columns.role_and_unit(heading)[0] for heading in headings]
            is_remark = re.match(_COMMENT, remark) and sum(map(bool, roles)) < 4
            if "x" in roles and "y" in roles and not is_remark and len(headings) >= 4:
                return remark, headings
    plain = [remark for remark in remarks[-2:] if not re.match(_COMMENT, remark)]
    for remark in plain:
        if delimiter != _SPACES and sum(map(bool, cells := _cells(remark, delimiter))) >= 4:
            return remark, cells
    return None, []


def _check_widths(body: pl.DataFrame, needed: int, usual: int, most: int, delimiter: str) -> None:
    """A cell too few or too many would shift the others into the wrong columns."""
    width = pl.col("cells").list.len()
    is_odd = width < needed
    if delimiter == _SPACES:
        is_odd |= width != usual
    elif delimiter == ",":
        is_odd |= pl.col("cells").list.slice(most).list.join("").str.contains(r"\S")
    odd = body.filter(is_odd)
    if len(odd):
        line, cells = odd.row(0)
        expected = most if len(cells) > most and delimiter == "," else max(usual, needed)
        raise InputError(
            f"line {line} has {len(cells)} cells, not {expected}: {delimiter.join(cells)[:80]!r}. "
            "Mend or remove it, or start it with #. Between commas, numbers need decimal points."
        )


def _ids(cells: pl.DataFrame) -> pl.Series:
    _refuse(cells, "id", cells["id"] == "", "is empty. Give every row its person's id.")
    return cells["id"].str.replace(r"^0*(\d+?)([.,]0{1,2})?$", "${1}")


def _numbers(cells: pl.DataFrame, role: str) -> pl.Series:
    text = cells[role]
    grouped = text.str.contains(r"^-?[1-9]\d{0,2}[.,]\d{3}$")
    if grouped.any() and _are_thousands(text, grouped, role):
        _refuse(cells, role, grouped, "seems to have a thousands separator. Remove it.")
    if text.str.contains(".", literal=True).any():
        _refuse(
            cells,
            role,
            text.str.contains(",", literal=True),
            "has a comma, in a column with decimal points. Write one kind of decimal mark and no thousands.",
        )
    numbers = text.str.replace(",", ".", literal=True).str.replace("−", "-").cast(pl.Float64, strict=False)
    is_bad = ~numbers.is_finite().fill_null(False)
    if is_bad.any() and role in ("x", "y"):
        is_bad &= ~text.str.to_lowercase().is_in(_MISSING)
    _refuse(cells, role, is_bad, "is not a number. Mend or remove the line, or start it with #.")
    return numbers


def _are_thousands(text: pl.Series, grouped: pl.Series, role: str) -> bool:
    """Whether cells such as 1,250 stand among whole numbers, so that their mark is no decimal one."""
    if role == "frame":
        return not text.str.contains(r"[.,]\d{3}$").all()
    others = text.filter(~grouped)
    return others.str.contains(r"^-?\d{3}$").any() and not others.str.contains(r"[.,]").any()


def _refuse(cells: pl.DataFrame, role: str, is_bad: pl.Series, complaint: str) -> None:
    if is_bad.any():
        line, cell = cells.filter(is_bad).select("line", role).row(0)
        raise InputError(f"line {line}: {role} = {cell[:40]!r} {complaint}")
