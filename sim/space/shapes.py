"""Tolerances, limits and small operations that all geometry shares."""

from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely import MultiPolygon, Polygon
from shapely.geometry.base import BaseGeometry

from sim.errors import InputError

MAX_WALL_POINTS = 1_000_000
MAX_COORDINATE = 1e9
"""Beyond this, a double no longer resolves a micrometre."""
TOLERANCE = 1e-3
"""Things this close are taken to touch, m."""
CLOSING_GAP = 0.05
"""An outline whose ends are this close is taken as closed, m."""
GRID = 1e-6
SHORTEST_FLOOR, LONGEST_FLOOR, LARGEST_FLOOR = 0.5, 10_000.0, 2e6
UNITS_REMEDY = (
    'If it is in other units, give points in metres, or a file as `{ file = "...", units = "cm" }`.'
)

Points = NDArray[np.float64]

_MANY_RINGS = 1000


def place(x: float, y: float) -> str:
    """A point as messages show it, to the millimetre."""
    return f"({round(float(x), 3) + 0.0:.12g}, {round(float(y), 3) + 0.0:.12g})"


def place_of(shape: BaseGeometry) -> str:
    """The first point of a shape, as messages show it."""
    return place(*shapely.get_coordinates(shape)[0])


def rounded(points: Points) -> Points:
    """To a micrometre, and without negative zeros."""
    return np.round(points, 6) + 0.0


def polygons_of(geometry: BaseGeometry) -> list[Polygon]:
    """The polygons in any geometry, however deeply nested."""
    return [part for part in parts_of(geometry) if isinstance(part, Polygon)]


def snapped(geometry: BaseGeometry) -> MultiPolygon:
    """The polygons on the micrometre grid, in a fixed order, each ring with the inside on its left."""
    area = MultiPolygon(polygons_of(geometry))
    on_grid = shapely.transform(area, rounded)
    if on_grid.is_valid:
        on_grid = shapely.remove_repeated_points(on_grid)
    else:
        # Snap rounding mends what plain rounding collapses, at many times the cost.
        on_grid = shapely.transform(shapely.set_precision(shapely.set_precision(area, GRID), 0), rounded)
    return MultiPolygon(polygons_of(shapely.reverse(shapely.normalize(on_grid))))


def mitred(shape: BaseGeometry, distance: float, limit: float = 5.0) -> BaseGeometry:
    """The shape grown or shrunk with sharp corners and, if it is a line, flat ends."""
    # GEOS divides by zero on the way to finding that two edges are parallel.
    with np.errstate(divide="ignore", invalid="ignore"):
        return buffered(shape, distance, cap_style="flat", join_style="mitre", mitre_limit=limit)


def buffered(shape: BaseGeometry, distance: float, **style: Any) -> BaseGeometry:
    """Shapely's `buffer`, but ring by ring where there are many, as its time grows with their square."""
    polygons = polygons_of(shape)
    if len(polygons) + shapely.get_num_interior_rings(polygons).sum() < _MANY_RINGS:
        return shape.buffer(distance, **style)
    parts = []
    for polygon in polygons:
        shell, *holes = np.asarray(shapely.polygons(shapely.get_rings(polygon)))
        solid = shapely.disjoint_subset_union_all([hole.buffer(-distance, **style) for hole in holes])
        parts.append(shell.buffer(distance, **style).difference(solid))
    return shapely.disjoint_subset_union_all(parts)


def to_wkt(area: BaseGeometry) -> str:
    """The same text for the same area, whatever its winding and first corner."""
    return str(shapely.to_wkt(snapped(area), rounding_precision=6))


def refuse_implausible(width: float, depth: float, key: str, area: float = 0.0) -> None:
    """Raise for a floor so large or small that it cannot be in metres."""
    if not SHORTEST_FLOOR <= max(width, depth) <= LONGEST_FLOOR or area > LARGEST_FLOOR:
        raise InputError(
            f"{key}: the floor measures {width:,.6g} by {depth:,.6g} m, and must be from 0.5 m to 10 km "
            f"long and under 2 km². {UNITS_REMEDY}"
        )


def refuse_too_many(points: int, key: str) -> None:
    """Raise if a plan has more points than the stated limit."""
    if points > MAX_WALL_POINTS:
        raise InputError(
            f"{key}: the plan has more than {MAX_WALL_POINTS:,} wall points, which is the limit. "
            "Simplify curves, remove furniture, or split the site."
        )


def checked_points(points: Points, key: str) -> Points:
    """The points, if all are finite and within reach of the arithmetic."""
    wild = ~(np.abs(points) <= MAX_COORDINATE)
    if wild.any():
        raise InputError(
            f"{key}: the coordinate {points[wild][0]:g} is not a number between "
            f"{-MAX_COORDINATE:g} and {MAX_COORDINATE:g}. Give coordinates in metres."
        )
    return points


def merged(parts: list[BaseGeometry], key: str) -> MultiPolygon:
    """Valid parts as one area, which must not be empty."""
    whole = MultiPolygon(polygons_of(parts[0] if len(parts) == 1 else shapely.union_all(parts)))
    if whole.area < TOLERANCE**2:
        raise InputError(
            f"{key}: this encloses no area. Give an outline whose corners are not in one line. "
            "If it is in degrees, project it to a local system such as UTM."
        )
    return whole


def parts_of(geometry: BaseGeometry) -> list[BaseGeometry]:
    """The points, lines and polygons in any geometry, however deeply nested."""
    if isinstance(geometry, Polygon):
        return [] if geometry.is_empty else [geometry]
    parts = shapely.get_parts(geometry)
    while (
        not isinstance(geometry, MultiPolygon)
        and (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any()
    ):
        parts = shapely.get_parts(parts)
    return list(parts[~shapely.is_empty(parts)])
