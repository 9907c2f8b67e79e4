"""What a trajectory file holds before its unit and frame rate are settled, and how its columns are named."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from unicodedata import normalize

import polars as pl

from sim.errors import InputError

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001}
ARCHIVE_ORDER = ("id", "frame", "x", "y")

_ROLES = {
    "id": r"(ped|pedestrian|pers|person|agent|track|object)(id|no|nr)?|id",
    "frame": r"fr|frame(id|no|nr|number|index)?",
    "time": r"t|time|timestamp",
    "x": r"(pos|position)?x(pos|position|coord|coordinate)?",
    "y": r"(pos|position)?y(pos|position|coord|coordinate)?",
}
_UNITS = {
    "m": r"m|met(?:er|re)s?",
    "cm": r"cm|centimet(?:er|re)s?",
    "mm": r"mm|millimet(?:er|re)s?",
    "s": r"s|secs?|seconds?",
    "ms": r"ms|milliseconds?",
}
_LENGTH = "|".join(_UNITS[unit] for unit in METRES)
_NAME_AND_UNIT = re.compile(r"(.+?)\s*(?:[/(\[]|\sin\s)\s*([^\s)\]]+)\s*[)\]]?")
_NAME_AND_SUFFIX = re.compile(rf"(.+?)[\s_]({'|'.join(_UNITS.values())})")
_STATED_UNIT = re.compile(rf"(?:\b(?:coordinates?|positions?|x|y)\b.*\bin|\bunits?)\W+({_LENGTH})\b(?!/)")
_RATE = r"(\d+(?:[.,]\d+)?)(?![\d/]|[.,]\d)"
_STATED_RATE = re.compile(
    rf"(?:frame[ _-]?rate|frames per second|\bfps\b)[^\d\n-]{{0,10}}{_RATE}"
    rf"|(?<![\d.,/-]){_RATE}\s*(?:fps|frames/s)"
)


@dataclass(frozen=True)
class RawTracks:
    """A file's rows, and what it says about them."""

    rows: pl.DataFrame
    """`id`, `x`, `y`, and `frame` or `time` (in seconds) or both."""
    unit: str | None = None
    frame_rate: float | None = None
    notes: list[str] = field(default_factory=list)


def role_and_unit(heading: str) -> tuple[str | None, str | None]:
    """What a column holds, if it is of use, and the unit that its heading gives."""
    name, unit = normalize("NFKC", heading).strip().lower()[:100], None
    if match := _NAME_AND_UNIT.fullmatch(name) or _NAME_AND_SUFFIX.fullmatch(name):
        name, unit = match[1], unit_named(match[2]) or match[2]
    name = re.sub(r"[\W_]", "", name)
    return next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, name)), None), unit


def find_columns(headings: Sequence[str]) -> dict[str, int]:
    """The place of each column of use."""
    roles = [role_and_unit(heading)[0] for heading in headings]
    places = {role: place for place, role in enumerate(roles) if role}
    remedy = "Rename the columns, or give their order, as in --columns id,frame,_,x,y."
    for needed in (["id"], ["frame", "time"], ["x"], ["y"]):
        if not places.keys() & needed:
            listed = ", ".join(headings)[:200]
            raise InputError(f"none of the columns ({listed}) is the {' or the '.join(needed)}. {remedy}")
    if twice := [role for role in places if roles.count(role) > 1]:
        raise InputError(f"more than one column could be the {twice[0]}. {remedy}")
    return places


def length_unit(headings: Sequence[str], places: dict[str, int]) -> str | None:
    """The unit of the coordinates, if their headings give it."""
    units = {role_and_unit(headings[places[axis]])[1] for axis in "xy"} - {None}
    if len(units) > 1:
        raise InputError("the columns x and y have different units. Convert one of them.")
    return units.pop() if units else None


def seconds_per_unit(headings: Sequence[str], places: dict[str, int]) -> float:
    """What the time column must be multiplied by."""
    unit = role_and_unit(headings[places["time"]])[1] if "time" in places else None
    if unit not in (None, "s", "ms"):
        raise InputError(f"the time is in {unit!r}. Give it in s or ms.")
    return 0.001 if unit == "ms" else 1.0


def unit_named(word: str) -> str | None:
    """The symbol of a unit, however it is spelt."""
    return next(
        (unit for unit, pattern in _UNITS.items() if re.fullmatch(pattern, word.strip().lower())), None
    )


def stated_unit(remarks: Sequence[str]) -> str | None:
    """The unit of length that the remarks state, if they agree on one."""
    units = {unit_named(word) for remark in remarks for word in _STATED_UNIT.findall(remark[:300].lower())}
    return units.pop() if len(units) == 1 else None


def stated_frame_rate(remarks: Sequence[str]) -> float | None:
    """The frame rate that the remarks state, if they agree on one."""
    found = (before or after for remark in remarks for before, after in _STATED_RATE.findall(remark.lower()))
    rates = {float(rate.replace(",", ".")) for rate in found}
    return rates.pop() if len(rates) == 1 else None
