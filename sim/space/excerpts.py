"""Parts of a large area, so that laying a small shape over it costs no more than what lies near."""

import math
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely import MultiPolygon
from shapely.geometry.base import BaseGeometry

from sim.space.layout import Segments
from sim.space.outline import as_lines, ring_segments
from sim.space.shapes import polygons_of

_FEW_POINTS = 2000
_SMALLEST_STEP, _GROWTH = 16.0, 8
_MARGIN = 0.5


class Excerpts:
    """An area, and its parts in overlapping squares, each cut from one that is several times as wide."""

    def __init__(self, area: MultiPolygon) -> None:
        self.area = area
        self._is_small = shapely.get_num_coordinates(area) <= _FEW_POINTS
        self._parts: dict[tuple[float, int, int], MultiPolygon] = {}

    @cached_property
    def edges(self) -> Segments:
        return ring_segments(self.area)[0]

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree(as_lines(self.edges))

    def edges_near(self, shape: BaseGeometry, distance: float) -> NDArray[np.intp]:
        """In rising order, those within the distance of the shape's bounding box, and some beyond."""
        west, south, east, north = shape.bounds
        box = shapely.box(west - distance, south - distance, east + distance, north + distance)
        return np.sort(self._tree.query(box))

    def around(self, shape: BaseGeometry) -> MultiPolygon:
        """An area that is the same as the whole one wherever the shape is, to the bit."""
        if self._is_small:
            return self.area
        near = self.edges[self.edges_near(shape, _MARGIN)]
        # Cutting a slanted edge would turn it a little.
        slanted = near[(near[:, :2] != near[:, 2:]).all(axis=1)]
        points = np.vstack([np.reshape(shape.bounds, (2, 2)), slanted.reshape(-1, 2)])
        low, high, step = points.min(axis=0) - _MARGIN, points.max(axis=0) + _MARGIN, _SMALLEST_STEP
        while step < (high - low).max():
            step *= _GROWTH
        return self._part(step, math.floor(low[0] / step), math.floor(low[1] / step))

    def _part(self, step: float, column: int, row: int) -> MultiPolygon:
        """In the square of two steps a side."""
        if (step, column, row) not in self._parts:
            west, south, east, north = self.area.bounds
            part = self.area
            if 2 * step < max(east - west, north - south):
                part = self._part(_GROWTH * step, column // _GROWTH, row // _GROWTH)
                if shapely.get_num_coordinates(part) > _FEW_POINTS:
                    square = shapely.box(column * step, row * step, (column + 2) * step, (row + 2) * step)
                    part = MultiPolygon(polygons_of(part.intersection(square)))
            self._parts[step, column, row] = part
        return self._parts[step, column, row]
