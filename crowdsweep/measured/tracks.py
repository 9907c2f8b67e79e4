"""Recorded tracks in metres and seconds."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import polars as pl
from numpy.typing import NDArray

from crowdsweep.measured.raw import MOST_ROWS
from sim.errors import InputError
from sim.people.population import Floats, Indices

_SPEED_HALF_WINDOW = 0.2
"""Speeds are taken over twice this time, which evens out the sway of a tracked head, s."""
_BATCH_ROWS = 200_000


@dataclass(frozen=True)
class Tracks:
    """Rows ordered by person, from 0, and then by time."""

    person: Indices
    time: Floats
    x: Floats
    y: Floats
    """Like `x`, NaN while the person is on another storey than the one that is measured."""
    z: NDArray[np.float32] | None = None
    floor: pl.Series | None = None

    @cached_property
    def is_step(self) -> NDArray[np.bool_]:
        """For each row but the last, whether the next is the same person's."""
        is_step: NDArray[np.bool_] = self.person[1:] == self.person[:-1]
        return is_step

    @cached_property
    def last_rows(self) -> Indices:
        """The last row of each person."""
        return np.append(np.flatnonzero(~self.is_step), len(self.time) - 1)

    @cached_property
    def ends(self) -> tuple[Floats, Floats]:
        """The first and the last time of each person."""
        return self.time[np.append(0, self.last_rows[:-1] + 1)], self.time[self.last_rows]

    @cached_property
    def interval(self) -> float:
        """The usual time between one person's rows."""
        # In place, with those from one person to the next put last, to spare a large file a copy.
        steps, count = np.diff(self.time), np.count_nonzero(self.is_step)
        steps[self.last_rows[:-1]] = np.inf
        middle = [(count - 1) // 2, count // 2]
        steps.partition(middle)
        return float(steps[middle].mean())

    @cached_property
    def _end_to_end(self) -> tuple[Floats, Floats]:
        """Each person's shift in time and each row's shifted time, so that one call interpolates all."""
        first, last = self.ends
        shift = np.cumsum(last - first + 1) - last
        shifted = shift[self.person]
        shifted += self.time
        return shift, shifted

    def at(self, person: Indices, time: Floats) -> tuple[Floats, Floats]:
        """Positions at times within the people's tracks."""
        shift, known = self._end_to_end
        wanted = time + shift[person]
        return np.interp(wanted, known, self.x), np.interp(wanted, known, self.y)

    def speeds(self, person: Indices, time: Floats) -> Floats:
        """Speeds at times within the people's tracks; NaN where the times are too large to tell apart."""
        before = np.maximum(time - _SPEED_HALF_WINDOW, self.ends[0][person])
        after = np.minimum(time + _SPEED_HALF_WINDOW, self.ends[1][person])
        (x0, y0), (x1, y1) = self.at(person, before), self.at(person, after)
        return np.hypot(x1 - x0, y1 - y0) / np.where(after > before, after - before, np.nan)

    def snapshots(self) -> Iterator[tuple[Indices, Indices, Floats]]:
        """The number, person and time of evenly spaced snapshots, whatever gaps the rows have, in batches."""
        (entered, left), step = self.ends, self.interval
        start = entered.min()
        if max((left.max() - start) * 10, (left - entered).sum()) > MOST_ROWS * step:
            raise InputError(
                f"its rows are {step:.3g} s apart but span {left.max() - start:.4g} s. "
                "Look for a wrong frame or time, or split the file."
            )
        first = np.ceil((entered - start) / step - 0.01).astype(np.int64)
        stop = np.floor((left - start) / step + 0.01).astype(np.int64) + 1
        present = np.cumsum(np.bincount(first, minlength=stop.max() + 1) - np.bincount(stop))
        batch = np.cumsum(present) // _BATCH_ROWS
        for low, high in pairwise([*np.flatnonzero(np.diff(batch, prepend=-1)), len(batch)]):
            begin = np.clip(first, low, high)
            counts = np.clip(stop, low, high) - begin
            person = np.repeat(np.arange(len(first)), counts)
            number = np.arange(len(person)) - (np.cumsum(counts) - counts - begin)[person]
            order = np.argsort(number, kind="stable")
            number, person = number[order], person[order]
            yield number, person, np.clip(start + number * step, entered[person], left[person])
