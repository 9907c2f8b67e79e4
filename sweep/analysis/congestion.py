"""Where a crowd is dense, and for how long, from the trajectories of some runs."""

import math
from functools import lru_cache
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from sim.outcome import Trajectory
from sim.space.layout import Layout
from sweep.analysis.estimators import Floats

DENSITIES = (4.0, 2.0)
"""People/m²: a queue that presses, and a crowd in which nobody walks freely."""
NOTICEABLE = 1.0
"""A shorter time above a density is no congestion, s."""
_APART = 5
_FINEST_CELL = 0.2
_MOST_CELLS = 400
_RADIUS = 1.0
_LEAST_FLOOR = 1.0
"""A density is taken over at least this many m², so that one person in a niche is no crowd."""


class Peak(NamedTuple):
    """A congested place, in the study's coordinates."""

    level: int
    x: float
    y: float
    seconds: tuple[float, ...]
    """Above each of `DENSITIES`."""


class CongestionMap:
    """One level as a grid of cells. A cell's density is that of the floor in sight within `radius` of it."""

    def __init__(self, layout: Layout, level: int) -> None:
        area = layout.levels[level].area
        west, south, east, north = area.bounds
        self.level = level
        self._cell = max(_FINEST_CELL, max(east - west, north - south) / _MOST_CELLS)
        self.radius = max(_RADIUS, 1.5 * self._cell)
        self._margin = math.ceil(self.radius / self._cell)
        x, y = (
            low
            + self._cell
            * (np.arange(-self._margin, math.ceil((high - low) / self._cell) + self._margin) + 0.5)
            for low, high in ((west, east), (south, north))
        )
        centres = np.meshgrid(x, y)
        self._walkable = shapely.contains_xy(area, *centres)
        half, (shift_x, shift_y) = self._cell / 2, layout.origin
        self.extent = (
            x[0] - half + shift_x,
            x[-1] + half + shift_x,
            y[0] - half + shift_y,
            y[-1] + half + shift_y,
        )
        """West, east, south and north, in the study's coordinates."""
        self._disc, self._sees, self._floor = _surroundings(area, self._cell, self.radius, tuple(x), tuple(y))
        self._seconds = np.zeros((len(DENSITIES), self._walkable.size))
        self._runs = 0

    def add(self, trajectory: Trajectory, stride: int = 1) -> None:
        """Take in every so many frames of one run."""
        self._runs += 1
        height, width = self._walkable.shape
        own = np.flatnonzero(trajectory.level == self.level)
        own = own[(trajectory.frame[own] % stride == 0) & trajectory.on_floor[own]]
        row = np.floor((trajectory.y[own] - self.extent[2]) / self._cell).astype(np.int64)
        column = np.floor((trajectory.x[own] - self.extent[0]) / self._cell).astype(np.int64)
        here = np.minimum(row, column) >= self._margin
        here &= (row < height - self._margin) & (column < width - self._margin)
        cells, frames = (row * width + column)[here], trajectory.frame[own][here]
        for start, end in pairwise([*np.flatnonzero(np.diff(frames, prepend=-1)), len(frames)]):
            self._add_frame(cells[start:end], stride / trajectory.frame_rate)

    def _add_frame(self, cells: NDArray[np.int64], duration: float) -> None:
        seen = np.add.outer(cells, self._disc)[self._sees[cells]]
        people = np.bincount(seen)
        crowded = np.flatnonzero(people > min(DENSITIES) * _LEAST_FLOOR)
        density = people[crowded] / self._floor[crowded]
        for seconds, threshold in zip(self._seconds, DENSITIES, strict=True):
            seconds[crowded[density > threshold]] += duration

    def seconds_above(self, density: float) -> Floats:
        """For one of `DENSITIES`, the mean time that each cell spent above it, by row from the south."""
        seconds: Floats = self._seconds[DENSITIES.index(density)].reshape(self._walkable.shape)
        return seconds * self._walkable / max(self._runs, 1)

    def peaks(self, density: float, most: int) -> list[Peak]:
        """Where that time is longest, leaving out what lies near a worse place."""
        grids = [self.seconds_above(each) for each in DENSITIES]
        left, (height, width) = self.seconds_above(density), self._walkable.shape
        x, y = np.meshgrid(
            *(
                low + self._cell * (np.arange(count) + 0.5)
                for low, count in ((self.extent[0], width), (self.extent[2], height))
            )
        )
        found: list[Peak] = []
        while len(found) < most and left.max() >= NOTICEABLE:
            at = np.unravel_index(left.argmax(), left.shape)
            found.append(
                Peak(self.level, float(x[at]), float(y[at]), tuple(float(grid[at]) for grid in grids))
            )
            left[np.hypot(x - x[at], y - y[at]) < _APART * self.radius] = 0
        return found


@lru_cache(maxsize=32)
def _surroundings(
    area: shapely.MultiPolygon, cell: float, radius: float, x: tuple[float, ...], y: tuple[float, ...]
) -> tuple[NDArray[np.int64], NDArray[np.bool_], Floats]:
    """The sight lines of each cell, and the floor that it sees. Equal storeys share them."""
    centres = np.meshgrid(x, y)
    walkable = shapely.contains_xy(area, *centres).ravel()
    # Walls are thickened so that none fits between two cells.
    clear = shapely.contains_xy(area.buffer(-0.51 * cell, join_style="mitre"), *centres)
    disc, sees = _sight_lines(clear, radius / cell)
    floor = sum(np.roll(own & walkable, offset) * cell**2 for offset, own in zip(disc, sees.T, strict=True))
    return disc, sees, np.maximum(floor, _LEAST_FLOOR)


def _sight_lines(clear: NDArray[np.bool_], reach: float) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """The offsets of the cells within reach in the flattened grid, and whether each cell sees each offset."""
    span, width = range(-int(reach), int(reach) + 1), clear.shape[1]
    offsets, sees = [], []
    for row, column in product(span, span):
        if math.hypot(row, column) <= reach + 1e-9:
            steps = max(abs(row), abs(column))
            on_the_way = (
                round(row * step / steps) * width + round(column * step / steps) for step in range(1, steps)
            )
            offsets.append(row * width + column)
            sees.append(
                np.all(
                    [np.ones(clear.size, np.bool_), *(np.roll(clear.ravel(), -each) for each in on_the_way)],
                    axis=0,
                )
            )
    return np.array(offsets), np.column_stack(sees)
