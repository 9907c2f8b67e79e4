"""A hexagonal lattice that spreads a given number of people over an area of any shape."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from sim.people.ground import Ground
from sim.people.population import Floats

_MOST_POINTS_TESTED = 30_000_000
_INSET = 1e-4


class Lattice(NamedTuple):
    """At least as many points as were asked for."""

    x: Floats
    y: Floats
    spacing: float
    """The least distance between points, in the plane in which the bodies are circles."""


@lru_cache(maxsize=64)
def lattice_of(ground: Ground, count: int, axis: tuple[float, float], aspect: float) -> Lattice | None:
    """The roomiest lattice with rows along the axis; None if the ground is too thin to catch its points.

    Rows and columns are stretched separately, so that a narrow area is filled from wall to wall.
    """
    to_rows = np.array([[axis[0] * aspect, axis[1] * aspect], [-axis[1], axis[0]]])
    outer, inner = _extent(ground.floor, to_rows), _extent(ground.centres, to_rows)
    length, breadth = outer[1] - outer[0]
    regular_spacing = math.sqrt(2 * ground.size * aspect / (math.sqrt(3) * count))
    regular_rows = round(breadth / (regular_spacing * math.sqrt(3) / 2))
    shapely.prepare(ground.centres)

    def build(rows: int, steps: int) -> Lattice:
        along, step = _spread(outer[:, 0], inner[:, 0], steps)
        across, rise = _spread(outer[:, 1], inner[:, 1], rows)
        row, column = np.nonzero(np.arange(rows)[:, None] % 2 == np.arange(steps) % 2)
        ahead, aside = along[column] / aspect, across[row]
        x, y = ahead * axis[0] - aside * axis[1], ahead * axis[1] + aside * axis[0]
        inside = shapely.contains_xy(ground.centres, x, y)
        spacing = min(2 * step, math.sqrt(step * step + rise * rise), 2 * rise, regular_spacing * 1.2)
        return Lattice(x[inside], y[inside], spacing)

    found = []
    leeway = 2 if count < 5000 else 0
    for rows in range(max(regular_rows - leeway, 1), max(regular_rows, 1) + leeway + 1):
        steps = max(int(2 * count / rows * length * breadth / (ground.size * aspect) * 0.95), 1)
        while rows * steps < min(_MOST_POINTS_TESTED, 10_000 * count):
            lattice = build(rows, steps)
            if len(lattice.x) >= count:
                found.append(lattice)
                break
            steps = max(steps + 1, int(steps * min(count / max(len(lattice.x), 1), 2)))
    return max(found, key=lambda lattice: lattice.spacing, default=None)


def _extent(shape: BaseGeometry, to_rows: Floats) -> Floats:
    """The least and the greatest coordinates, along and across the rows."""
    points = (shapely.get_coordinates(shape)[:, None, :] * to_rows).sum(axis=2)
    return np.array([points.min(axis=0), points.max(axis=0)])


def _spread(outer: Floats, inner: Floats, count: int) -> tuple[Floats, float]:
    """The middles of equal parts of the outer range, drawn in to the inner one; and the step between them."""
    if count == 1:
        return np.array([inner.mean()]), math.inf
    margin = (outer[1] - outer[0]) / (2 * count)
    first, last = np.clip([outer[0] + margin, outer[1] - margin], inner[0] + _INSET, inner[1] - _INSET)
    step = float(last - first) / (count - 1)
    return first + step * np.arange(count), abs(step)
