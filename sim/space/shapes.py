"""From a study's points or WKT text to valid polygons, repairing only what has one possible meaning."""

import re
import warnings
from functools import lru_cache
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely import MultiPolygon, Polygon
from shapely.geometry.base import BaseGeometry

from sim.errors import InputError
from sim.scenario.table import Area

MAX_WALL_POINTS = 1_000_000
MAX_COORDINATE = 1e9
"""Beyond this, a double no longer resolves a micrometre."""
TOLERANCE = 1e-3
"""Things this close are taken to touch, m."""
CLOSING_GAP = 0.05
"""An outline whose ends are this close is taken as closed, m."""
GRID = 1e-6
UNITS_REMEDY = 'If a file is in other units, name them: `walkable = { file = "...", units = "mm" }`.'

Points = NDArray[np.float64]

_MANY_RINGS = 1000
_RING = re.compile(r"\(([^()]*)\)")


def place(x: float, y: float) -> str:
    """A point as messages show it, to the millimetre."""
    return f"({round(float(x), 3) + 0.0:.12g}, {round(float(y), 3) + 0.0:.12g})"


def rounded(points: Points) -> Points:
    """To a micrometre, and without negative zeros."""
    return np.round(points, 6) + 0.0


def polygons_of(geometry: BaseGeometry) -> list[Polygon]:
    """The polygons in any geometry, however deeply nested."""
    return [part for part in _parts_of(geometry) if isinstance(part, Polygon)]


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
    if not 0.5 <= max(width, depth) <= 10_000 or area > 2e6:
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


@lru_cache(maxsize=256)
def parse_area(area: Area, key: str) -> tuple[MultiPolygon, tuple[str, ...]]:
    """The area in the study's own frame, and notes on what was repaired or skipped."""
    notes: list[str] = []
    if isinstance(area, str):
        polygons = _wkt_polygons(area, key, notes)
    else:
        refuse_too_many(len(area), key)
        if len(set(area)) < 3:
            raise InputError(f"{key}: an area needs 3 different corners, not {len(set(area))}. Add corners.")
        polygons = [Polygon(checked_points(np.array(area, dtype=float), key))]
    return merged([repaired(polygon, key, notes) for polygon in polygons], key), tuple(notes)


def merged(parts: list[BaseGeometry], key: str) -> MultiPolygon:
    """Valid parts as one area, which must not be empty."""
    whole = MultiPolygon(polygons_of(parts[0] if len(parts) == 1 else shapely.union_all(parts)))
    if whole.area < TOLERANCE**2:
        raise InputError(f"{key}: this encloses no area. Give an outline whose corners are not in one line.")
    return whole


def repaired(polygon: Polygon, key: str, notes: list[str]) -> BaseGeometry:
    """The outline minus the holes, which may touch or overlap it and each other."""
    if polygon.is_valid:
        return polygon
    shell, *holes = (_filled(ring, key) for ring in shapely.get_rings(polygon))
    if not shell.is_empty:
        shapely.prepare(shell)
        for hole in holes:
            if not hole.is_empty and not shell.intersects(hole):
                raise InputError(
                    f"{key}: the hole at {place(*shapely.get_coordinates(hole)[0])} lies outside its "
                    "outline. Put the outline first, and write separate areas as a MULTIPOLYGON."
                )
    notes.append(f"{key}: repaired rings that touch or overlap, first at {_flaw(polygon)}.")
    return shell.difference(shapely.union_all(holes))


def _filled(ring: shapely.LinearRing, key: str) -> BaseGeometry:
    polygon = Polygon(ring)
    if polygon.is_valid:
        return polygon
    filled = MultiPolygon(polygons_of(shapely.make_valid(polygon)))
    # Spikes and pinches leave the signed area as it is. A loop or a bow tie changes it.
    if abs(filled.area - polygon.area) > CLOSING_GAP**2:
        raise InputError(
            f"{key}: the outline crosses itself at {_flaw(polygon)}. "
            "List the corners in the order in which one walks round them."
        )
    return filled


def _flaw(polygon: Polygon) -> str:
    found = re.search(r"\[(\S+) ([^\s\]]+)", shapely.is_valid_reason(polygon))
    return place(*map(float, found.groups())) if found else place(*polygon.exterior.coords[0][:2])


def _wkt_polygons(text: str, key: str, notes: list[str]) -> list[Polygon]:
    refuse_too_many(text.count(","), key)
    text = re.sub(r"(?i)^\s*SRID=\d+\s*;", "", text).strip()
    if len(re.findall(r"(?i)COLLECTION", text)) > 1000:
        raise InputError(f"{key}: over 1,000 collections are nested or listed. Write one MULTIPOLYGON.")
    try:
        geometry = _from_wkt(text, key)
    except InputError:
        if re.search(r"(?i)LINE|POINT", text):
            raise
        geometry = _from_wkt(_RING.sub(lambda ring: _closed(ring[1], key, notes), text), key)
    checked_points(shapely.get_coordinates(geometry), key)
    parts = _parts_of(shapely.force_2d(geometry))
    polygons = [part for part in parts if isinstance(part, Polygon)]
    if not polygons:
        raise InputError(f"{key}: the WKT holds no polygon. Give a POLYGON or a MULTIPOLYGON.")
    if len(polygons) < len(parts):
        notes.append(f"{key}: skipped {len(parts) - len(polygons)} points or lines, which enclose no area.")
    return polygons


def _from_wkt(text: str, key: str) -> BaseGeometry:
    try:
        if "\0" in text:
            raise ValueError("it holds binary data")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # NaN and overflow get a message of ours
            return shapely.from_wkt(text)
    except (shapely.errors.ShapelyError, NotImplementedError, ValueError) as error:
        cause = str(error).removeprefix("ParseException: ").strip()[:120]
        raise InputError(
            f"{key} = {text[:40]!r}{'...' * (len(text) > 40)}: cannot be read as WKT ({cause}). "
            "Write it like 'POLYGON ((0 0, 4.5 0, 4.5 3, 0 0))', with decimal points and straight edges."
        ) from None


def _closed(ring: str, key: str, notes: list[str]) -> str:
    """The ring's text in brackets, closed if its ends nearly meet."""
    first, last = ring.partition(",")[0], ring.rpartition(",")[2]
    try:
        (x0, y0), (x1, y1) = (map(float, point.split()[:2]) for point in (first, last))
    except ValueError:
        return f"({ring})"
    gap = float(np.hypot(x1 - x0, y1 - y0))
    if not gap > 0:
        return f"({ring})"
    if gap > CLOSING_GAP:
        # The last edge may simply be left out, as it is in a list of points.
        notes.append(f"{key}: closed an open ring with an edge from {place(x1, y1)} to {place(x0, y0)}.")
        return f"({ring},{first})"
    notes.append(f"{key}: closed a ring that was {gap * 1000:.3g} mm open at {place(x0, y0)}.")
    return f"({ring.rpartition(',')[0]},{first})"


def _parts_of(geometry: BaseGeometry) -> list[BaseGeometry]:
    parts = shapely.get_parts(geometry)
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts = shapely.get_parts(parts)
    return list(parts[~shapely.is_empty(parts)])
