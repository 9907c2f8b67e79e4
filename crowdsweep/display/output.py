"""A frame as JSON or CSV."""

import json

import polars as pl
import polars.selectors as cs


def as_json(frame: pl.DataFrame) -> str:
    """A list of rows, one to a line."""
    rows = frame.with_columns(cs.float().replace([float("inf"), float("-inf")], None).fill_nan(None))
    return "[\n" + ",\n".join(json.dumps(row) for row in rows.iter_rows(named=True)) + "\n]\n"


def as_csv(frame: pl.DataFrame) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    return frame.with_columns(cs.string().str.replace(r"^(\s*[=+\-@]|[\t\r])", "'${1}")).write_csv()
