"""The sheets about a fire's risk."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from crowdsweep.display.sheet import UNKNOWN, Sheet, percent, without_repeats
from sweep.analysis.verdicts import CAVEAT

# Each figure's columns for one fire and for a year.
_RISKS = {
    "expected number incapacitated": ("expected_incapacitated", "incapacitated_per_year"),
    "individual risk": ("individual_risk", "individual_risk_per_year"),
}
_SHOWN_COUNTS = (1, 2, 3, 5, 10, 20, 30, 50, 100)


def _small(row: Mapping[str, Any], key: str) -> str:
    """A figure with its interval, at two digits, since risks span many powers of ten."""
    ends = [row[key + end] for end in ("", "_low", "_high")]
    value, low, high = (UNKNOWN if end is None else f"{float(f'{end:.2g}'):g}" for end in ends)
    return value if low == high == UNKNOWN else f"{value} [{low}, {high}]"


def _in_time(row: Mapping[str, Any]) -> str:
    if row["out_in_time"] is None:
        return UNKNOWN
    low, high = (percent(row[f"out_in_time_{end}"]).removesuffix(" %") for end in ("low", "high"))
    return f"{percent(row['out_in_time'])} [{low}, {high}]"


def risk_sheet(frame: pl.DataFrame, cases: list[str], curve: pl.DataFrame | None = None) -> Sheet:
    """Rows that are none of the `cases` are sums over fires, which have yearly figures only.

    The F-N `curve` adds the one figure whose interval allows for outcomes that no run met.
    """
    rows = []
    anybody = {} if curve is None else {row["case"]: row for row in curve.filter(at_least=1).to_dicts()}
    for row in frame.to_dicts():
        case, is_case = row["case"], row["case"] in cases
        rows += [[case, "everybody out in time", _in_time(row), ""]] * is_case
        for words, (in_a_fire, yearly) in _RISKS.items():
            rows.append([case, words, _small(row, in_a_fire) * is_case, _small(row, yearly)])
        if own := anybody.get(case):
            rows.append(
                [case, "anybody incapacitated", _small(own, "chance") * is_case, _small(own, "per_year")]
            )
    width = 4 if frame["incapacitated_per_year_low"].count() else 3
    rows = [row[:width] for row in rows]
    notes = [
        "Out in time: safety_margin is at least 0. "
        "Individual risk: a person's mean chance of incapacitation.",
        "The intervals of the expected number and the individual risk rest on the doses that the runs met. "
        "A rare run with far higher doses would put both above their upper ends."
        + (
            " The interval for anybody incapacitated allows for such runs, so it is wider: it is the "
            "bound to rely on, and the expected number is never less than that figure."
        )
        * bool(anybody),
    ]
    if any(UNKNOWN in cell for row in rows for cell in row[2:]):
        notes.append(
            "? marks what the runs cannot tell: some are unfinished, a fire gives no dose or has no "
            "frequency, or nobody fell in any."
        )
    headings = ("case", "figure", "in a fire [95 %]", "in a year [95 %]")[:width]
    return Sheet("Fire risk", headings, without_repeats(rows), notes, labels=2)


def fn_sheet(frame: pl.DataFrame) -> Sheet:
    """The F-N curve at some round numbers."""
    title = "F-N curve: at least N people are incapacitated"
    if frame.is_empty():
        return Sheet(title, notes=["No fire has gases or a temperature, so nothing is known of it."])
    count, place = pl.col("at_least"), pl.int_range(pl.len()).over("case")
    shown = frame.filter(count.is_in(_SHOWN_COUNTS) | (count > _SHOWN_COUNTS[-1]) & (place % 10 == 0))
    columns = {"chance": "chance in a fire [95 %]", "per_year": "times a year [95 %]"}
    keys = [key for key in columns if frame[f"{key}_high"].count()]
    rows = [
        [
            row["case"],
            str(row["at_least"]),
            *(_small(row, key) * (row[f"{key}_high"] is not None) for key in keys),
        ]
        for row in shown.to_dicts()
    ]
    return Sheet(title, ("case", "N", *(columns[key] for key in keys)), without_repeats(rows), [CAVEAT])
