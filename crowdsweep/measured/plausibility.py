"""Questions moves that no walker makes. They betray a wrong unit, frame rate or order of columns."""

import numpy as np
import polars as pl

from crowdsweep.measured.tracks import Tracks
from sim.errors import InputError

_POSSIBLE_SPEEDS = (0.025, 9.0)
_USUAL_SPEEDS = (0.2, 3.0)
_SPRINT = 10.0
_TRACKING_ERROR = 0.3
"""How far a tracked head may seem to jump between two frames, m."""
_LONG_GAP = 1.0
_BATCH_ROWS = 200_000


def doubts(tracks: Tracks, ids: pl.Series, start: float) -> list[str]:
    """Warnings about speeds, gaps and axes. Raises `InputError` if the crowd as a whole cannot be walking."""
    return _pace(tracks) + _steps(tracks, ids, start) + _axes(tracks)


def _axes(tracks: Tracks) -> list[str]:
    """Some programs have y point up. Read as a plan, their crowd walks on one line and through the air."""
    if tracks.z is None:
        return []
    rows = np.flatnonzero(tracks.is_step)[:: 1 + len(tracks.is_step) // _BATCH_ROWS]
    in_x, in_y, in_z = (np.abs(axis[rows + 1] - axis[rows]) > 0 for axis in (tracks.x, tracks.y, tracks.z))
    # A perfectly straight walk up a stair looks the same, so this is only a question.
    if 2 * np.count_nonzero(in_z & ~in_y) <= np.count_nonzero(in_x | in_y | in_z):
        return []
    return ["Most steps change z and not y. If y is the height, give --columns with y and z swapped."]


def _pace(tracks: Tracks) -> list[str]:
    # Only those who move count, since people may wait for most of a recording.
    moves = tracks.is_step & ((tracks.x[1:] != tracks.x[:-1]) | (tracks.y[1:] != tracks.y[:-1]))
    rows = np.flatnonzero(moves)[:: 1 + int(moves.sum()) // _BATCH_ROWS].copy()
    speeds = tracks.speeds(tracks.person[rows], (tracks.time[rows] + tracks.time[rows + 1]) / 2)
    samples = pl.DataFrame({"person": tracks.person[rows], "speed": speeds}).drop_nans()
    brisk = samples["speed"].quantile(0.95) or 0.0
    if brisk < _USUAL_SPEEDS[0] and len(samples):
        # Those who wait may also sway.
        tops = samples.group_by("person").max()["speed"].quantile(0.5) or 0.0
        brisk = max(brisk, min(tops, _USUAL_SPEEDS[0]))
    doubt = (
        f"read this way, the quickest steps are at {brisk:.3g} m/s, where walking is about 1.3 m/s. "
        "Check --unit, --frame-rate and --columns."
    )
    if not _POSSIBLE_SPEEDS[0] <= brisk <= _POSSIBLE_SPEEDS[1]:
        raise InputError(doubt)
    return [] if _USUAL_SPEEDS[0] <= brisk <= _USUAL_SPEEDS[1] else [doubt[0].upper() + doubt[1:]]


def _steps(tracks: Tracks, ids: pl.Series, start: float) -> list[str]:
    """Jumps and gaps, across which a person may be counted at a line that they never crossed."""
    jumps: list[int] = []
    gaps: list[float] = []
    for first in range(0, len(tracks.is_step), _BATCH_ROWS):
        rows = first + np.flatnonzero(tracks.is_step[first : first + _BATCH_ROWS])
        duration = tracks.time[rows + 1] - tracks.time[rows]
        length = np.hypot(tracks.x[rows + 1] - tracks.x[rows], tracks.y[rows + 1] - tracks.y[rows])
        jumps += rows[length > _SPRINT * duration + _TRACKING_ERROR].tolist()
        gaps += duration[(duration > max(_LONG_GAP, 3 * tracks.interval)) & (length > 0)].tolist()
    notes = []
    if jumps:
        person, time = ids[int(tracks.person[jumps[0]])], tracks.time[jumps[0]] + start
        notes.append(
            f"{len(jumps):,} steps are at more than {_SPRINT:g} m/s, such as that of person {person[:40]} at "
            f"{time:g} s, and count at any line that they cross. Look for an id that two people share."
        )
    if gaps:
        notes.append(
            f"{len(gaps):,} gaps in the tracks, of up to {max(gaps):.3g} s, are bridged by straight lines."
        )
    return notes
