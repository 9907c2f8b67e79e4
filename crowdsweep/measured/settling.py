"""Turns a file's rows into tracks: settles unit and frame rate, orders the rows, and drops unusable ones."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from crowdsweep.measured.raw import RawTracks
from crowdsweep.measured.tracks import Tracks
from crowdsweep.measured.units import METRES, unit_named
from sim.errors import InputError
from sim.people.population import Floats, Indices

_LARGEST_NUMBER = 1e13


def settle(
    raw: RawTracks, unit: str | None, frame_rate: float | None, start: float, notes: list[str]
) -> tuple[Tracks, pl.Series]:
    """The tracks from `start` on, which becomes time 0, and each person's id. Options overrule the file.

    This empties `raw.rows`, so that a large file is never in memory twice.
    """
    notes += raw.notes
    rows = pl.DataFrame([raw.rows.drop_in_place(name) for name in raw.rows.columns])
    rows = _complete_rows(rows, notes)
    scale, rate = _scale_and_rate(raw, rows, unit, frame_rate, notes)
    # NumPy divides exactly. Polars does so only in some chunks, so equal frames would get unequal times.
    time = rows.drop_in_place("frame" if rate else "time").to_numpy() / (rate or 1.0)
    time -= start
    if time.max() < 0:
        raise InputError(f"--start {start:g}: the recording ends before that. Give an earlier time.")
    ids = rows["id"].unique().cast(pl.String).sort()
    person = rows.drop_in_place("id").cast(pl.Enum(ids)).to_physical().to_numpy()
    rows = rows.drop("frame", "time", strict=False)
    order, is_tracked = _distinct_rows(person, time, rows, ids, start, notes)
    person, time = person[order], time[order]
    x, y = (rows.drop_in_place(axis).to_numpy()[order] for axis in "xy")
    x *= scale
    y *= scale
    rows = pl.DataFrame([rows.drop_in_place(name).gather(order) for name in rows.columns])
    del order
    z, floor = _filled(rows, "z", person), _filled(rows, "floor", person)
    height_scale = scale if raw.height_unit == raw.unit else METRES.get(str(raw.height_unit), scale)
    heights = None if z is None else (z * height_scale).cast(pl.Float32).to_numpy()
    return Tracks((np.cumsum(is_tracked) - 1)[person], time, x, y, heights, floor), ids.filter(is_tracked)


def _distinct_rows(
    person: Indices, time: Floats, positions: pl.DataFrame, ids: pl.Series, start: float, notes: list[str]
) -> tuple[Indices, NDArray[np.bool_]]:
    """The rows to keep, by person and time, and the ids that have them: no repeats, and no id seen once."""
    order = np.lexsort((time, person))
    order = order[(time >= 0)[order]] if time.min() < 0 else order
    again = np.flatnonzero(_repeats(person[order]) & _repeats(time[order]))
    for column in positions:
        differs = column.gather(order[again]).ne_missing(column.gather(order[again + 1])).to_numpy()
        if len(twice := order[again[differs]]):
            raise InputError(
                f"person {ids[int(person[twice[0]])]} is in two places at {time[twice[0]] + start:g} s. "
                "Give each recording its own file, and check the order of the columns (--columns)."
            )
    order = np.delete(order, again) if len(again) else order
    seen = np.bincount(person[order], minlength=len(ids))
    if seen.max() < 2:
        raise InputError("nobody is seen twice. Check the order of the columns (--columns).")
    if len(lone := ids.filter(seen == 1)):
        notes.append(f"{len(lone):,} ids, such as {lone[0][:40]!r}, have a single row and were left out.")
        order = order[(seen > 1)[person[order]]]
    return order, seen > 1


def _repeats(values: Floats | Indices) -> NDArray[np.bool_]:
    repeats: NDArray[np.bool_] = values[1:] == values[:-1]
    return repeats


def _filled(rows: pl.DataFrame, name: str, person: Indices) -> pl.Series | None:
    """A column that a file may lack. Where a cell is empty, the person is still on the same storey."""
    if name not in rows.columns or rows[name].null_count() == len(rows):
        return None
    if not rows[name].has_nulls():
        return rows[name]
    return rows.select(pl.col(name).forward_fill().backward_fill().over(pl.Series(person))).to_series()


def _complete_rows(rows: pl.DataFrame, notes: list[str]) -> pl.DataFrame:
    numbers = [name for name, kind in rows.schema.items() if kind.is_float()]
    rows = rows.with_columns(rows[name].fill_nan(None) for name in numbers if rows[name].is_nan().any())
    complete = rows.drop_nulls([name for name in rows.columns if name not in ("z", "floor")])
    if complete.is_empty():
        raise InputError("it has no row with an id, a frame or time, and a position. Check the file.")
    if len(complete) < len(rows):
        notes.append(f"{len(rows) - len(complete):,} of {len(rows):,} rows are incomplete and were left out.")
    for name in numbers:
        column = complete[name]
        if len(wild := column.filter((column > _LARGEST_NUMBER) | (column < -_LARGEST_NUMBER))):
            raise InputError(f"{name} = {wild[0]:g} cannot be right. Mend or remove that row.")
    return complete


def _scale_and_rate(
    raw: RawTracks, rows: pl.DataFrame, unit: str | None, frame_rate: float | None, notes: list[str]
) -> tuple[float, float | None]:
    """Metres in a unit, and the frame rate unless the times are used."""
    if unit is not None and unit_named(unit) not in METRES:
        raise InputError(f"--unit {unit}: choose from {', '.join(METRES)}.")
    unit = unit and unit_named(unit)
    for option, given, stated in (("--unit", unit, raw.unit), ("--frame-rate", frame_rate, raw.frame_rate)):
        if given is not None and stated is not None and given != stated:
            notes.append(f"{option} {given} is used, though the file says {stated}.")
    unit, rate = unit or raw.unit or raw.usual_unit, raw.frame_rate if frame_rate is None else frame_rate
    if frame_rate is not None and "frame" not in rows.columns:
        raise InputError(f"--frame-rate {frame_rate:g}: the file has times, not frames. Leave it out.")
    by_frames = "time" not in rows.columns or frame_rate is not None
    questions = []
    if unit not in METRES:
        span = max(float(np.ptp(rows[axis].to_numpy())) for axis in "xy")
        cause = f"its coordinates are in {unit!r}" if unit else "it does not say the unit of its coordinates"
        questions.append(f"{cause} (they span {span:,.1f}). Give --unit m, cm, mm or ft.")
    if by_frames and rate is None:
        questions.append("it does not say its frame rate. Give --frame-rate, in frames a second.")
    if questions:
        raise InputError(" And ".join(questions))
    if not by_frames:
        return METRES[str(unit)], None
    if not (rate and 0.001 <= rate <= 10_000):
        raise InputError(f"a frame rate of {rate} cannot be right. Give --frame-rate, in frames a second.")
    if (broken := rows["frame"].filter(rows["frame"].to_numpy() % 1 != 0)).len():
        raise InputError(
            f"frame = {broken[0]:g} is no whole number. If the column holds seconds, name it `time`, "
            "as in --columns id,time,x,y."
        )
    return METRES[str(unit)], rate
