"""Curves and start positions from recorded tracks, in the form that a calibration reads."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from crowdsweep.measured.places import Places
from crowdsweep.measured.raw import MOST_ROWS
from crowdsweep.measured.tracks import Tracks
from sim.errors import InputError, suggest
from sim.measures.curves import AXES, FRAME_RATE, Axis, Frames, curve_of, speeds_in_area
from sim.people.population import Floats

_TIMES = 10


def axes_named(names: Sequence[str]) -> list[Axis]:
    for name in names:
        if name not in AXES:
            raise InputError(f"--curve {name}: a curve runs along {', '.join(AXES)}. {suggest(name, AXES)}")
    return [axis for axis in AXES if axis in names]


def curves_at(places: Places, tracks: Tracks, axes: Sequence[Axis]) -> pl.DataFrame:
    """`metric` and `value` of each point, and its place in the column of its axis."""
    rows = []
    for axis in axes:
        found = list(_counts(places, tracks) if axis == "time" else _speeds(places, tracks, axis))
        if not any(len(along) for _, along, _ in found):
            what = "passes a door, exit or line" if axis == "time" else "is in an area with somebody ahead"
            what = "is in an area" if axis == "density" else what
            raise InputError(
                f"--curve {axis}: nobody {what}. Check --study, --{'line' if axis == 'time' else 'area'}."
            )
        for metric, along, values in found:
            points = zip(along.round(4).tolist(), values.tolist(), strict=True)
            rows += [{"metric": metric, "value": value, axis: at} for at, value in points]
    return pl.DataFrame(rows, pl.Schema({"metric": pl.String} | dict.fromkeys(("value", *axes), pl.Float64)))


def _counts(places: Places, tracks: Tracks) -> Iterator[tuple[str, Floats, Floats]]:
    for name, times in places.crossings(tracks).items():
        if len(crossed := np.sort(times[np.isfinite(times)])):
            # None lies on the last crossing, where the recording alone would be sure to be complete.
            at = np.unique(((np.arange(_TIMES) + 0.5) / _TIMES * crossed[-1]).round(2))
            yield f"{name}.count", at, np.searchsorted(crossed, at, side="right").astype(float)


def _speeds(places: Places, tracks: Tracks, axis: Axis) -> Iterator[tuple[str, Floats, Floats]]:
    if not places.patches:
        return
    entered, left = tracks.ends
    first = np.ceil(entered * FRAME_RATE - 1e-6).astype(np.int64)
    counts = np.maximum(np.floor(left * FRAME_RATE + 1e-6).astype(np.int64) + 1 - first, 0)
    if max(counts.sum(), (left.max() - entered.min()) * FRAME_RATE) > MOST_ROWS:
        raise InputError(
            f"--curve {axis}: the tracks last too long. Look for a wrong time, or split the file."
        )
    person = np.repeat(np.arange(len(first)), counts)
    frame = np.arange(len(person)) - (np.cumsum(counts) - counts - first)[person]
    x, y = tracks.at(person, np.clip(frame / FRAME_RATE, entered[person], left[person]))
    frames = Frames(FRAME_RATE, frame - first.min(), person, x - places.origin[0], y - places.origin[1])
    for name, patch in places.patches.items():
        yield f"areas.{name}.speed", *curve_of(speeds_in_area(frames, patch, axis))


def start_positions(tracks: Tracks) -> pl.DataFrame:
    """Where each person is first seen and, if some come later, when."""
    is_seen = ~np.isnan(tracks.x)
    is_seen[1:] &= ~(is_seen[:-1] & tracks.is_step)
    appears = np.flatnonzero(is_seen)
    first = appears[np.unique(tracks.person[appears], return_index=True)[1]]
    first = first[np.argsort(tracks.time[first], kind="stable")]
    columns = {"x": tracks.x[first], "y": tracks.y[first]}
    if (is_late := tracks.time[first] > 1.5 * tracks.interval).any():
        columns["entry_time"] = np.where(is_late, tracks.time[first], 0.0)
    return pl.DataFrame({name: column.round(4) for name, column in columns.items()})
