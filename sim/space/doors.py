"""Walls, and the doors cut through them or through whatever else is solid."""

from dataclasses import dataclass

import numpy as np
import shapely
from shapely import LineString, Polygon
from shapely.geometry.base import BaseGeometry
from shapely.ops import substring

from sim.errors import InputError
from sim.scenario.space import Door, Wall
from sim.space.excerpts import Excerpts
from sim.space.frame import Frame
from sim.space.layout import Segments
from sim.space.outline import directions, nearest_points, norm, right_of
from sim.space.shapes import TOLERANCE, Points, mitred, rounded

REACH = 0.25
"""The `center` of a door or an exit may lie this far from its wall, m."""
_THICKEST = 5.0
_UNEVEN = 0.3
"""By how much a wall's face may step across the width of a door, m."""


@dataclass(frozen=True)
class ThickLine:
    """A `[walls]` table in the layout's frame."""

    key: str
    line: LineString
    thickness: float

    @classmethod
    def of(cls, name: str, wall: Wall, frame: Frame) -> "ThickLine":
        """Refuses a wall without length, or so thin that cleaning the floor could lose it."""
        key = f"walls.{name}"
        line = LineString(frame.points(wall.line, f"{key}.line"))
        if line.length < TOLERANCE:
            raise InputError(f"{key}.line: all its points are at {frame.place(line.coords[0])}. Move one.")
        if not 0.005 <= wall.thickness <= 100:
            raise InputError(
                f"{key}.thickness = {wall.thickness:g}: must be between 0.005 and 100. Give it in metres."
            )
        return cls(key, line, wall.thickness)

    def solid(self) -> BaseGeometry:
        """The ground that it covers."""
        return mitred(self.line, self.thickness / 2)


@dataclass(frozen=True)
class Doorway:
    """The ground that a door frees, and the line across it at mid-thickness."""

    gap: BaseGeometry
    gate: Segments


def reach_tree(walls: list[ThickLine]) -> shapely.STRtree:
    """For each wall, a box in which the centers of its doors lie."""
    bounds = np.array([wall.line.bounds for wall in walls]).reshape(-1, 4)
    reach = np.array([wall.thickness / 2 + REACH + TOLERANCE for wall in walls])
    return shapely.STRtree(shapely.box(*(bounds + np.outer(reach, [-1, -1, 1, 1])).T))


def doorway_in_line(
    key: str, door: Door, walls: list[ThickLine], tree: shapely.STRtree, frame: Frame
) -> Doorway | None:
    """The doorway, if the door's center lies in one of these walls or just beside it."""
    center = shapely.Point(frame.points(door.center, f"{key}.center"))
    near = [walls[index] for index in np.sort(tree.query(center))]
    near = [wall for wall in near if wall.line.distance(center) <= wall.thickness / 2 + REACH]
    if not near:
        return None
    wall = min(near, key=lambda wall: wall.line.distance(center))
    middle = wall.line.project(center)
    stretch = substring(wall.line, max(middle - door.width / 2, 0), middle + door.width / 2)
    start, end = shapely.get_coordinates(stretch)[[0, -1]]
    if stretch.length < door.width - 2 * TOLERANCE or norm(end - start) < 0.98 * stretch.length:
        raise InputError(
            f"{key}.width = {door.width:g}: a gap this wide at {frame.place(center.coords[0])} runs past "
            f"an end or a corner of {wall.key}. Move the door or make it narrower."
        )
    gap = mitred(stretch, wall.thickness / 2 + 2 * TOLERANCE)
    return Doorway(gap, rounded(np.hstack([start, end]))[None])


def doorway_in_solid(key: str, door: Door, floor: Excerpts, frame: Frame) -> Doorway:
    """The doorway through an obstacle or a plan's wall, square to the nearest face that allows one."""
    center = frame.points(door.center, f"{key}.center")
    point = shapely.Point(center)
    faces = floor.edges[floor.edges_near(point, _THICKEST)]
    if norm(nearest_points(faces, center) - center).min(initial=np.inf) > _THICKEST:
        faces = floor.edges
    feet = nearest_points(faces, center)
    distances = norm(feet - center)
    reach = REACH if floor.around(point).intersects(point) else _THICKEST / 2
    candidates = [index for index in np.argsort(distances, kind="stable")[:4] if distances[index] <= reach]
    if not candidates:
        raise InputError(
            f"{key}.center = {frame.place(center)}: there is no wall here; the nearest is at "
            f"{frame.place(feet[np.argmin(distances)])}. Move the door onto a wall, "
            "or use [lines] to time an opening that the plan already has."
        )
    for index in candidates:
        if doorway := _through(floor, feet[index], directions(faces[index][None])[0], door.width):
            return doorway
    raise InputError(
        f"{key}.center = {frame.place(center)}: the wall here does not have floor on both sides over a "
        f"width of {door.width:g} m. Move the door or make it narrower; a gap in the outer wall is an exit."
    )


def _through(floor: Excerpts, foot: Points, along: Points, width: float) -> Doorway | None:
    inward = right_of(along)
    half = along * width / 2
    inset = along * 2 * TOLERANCE
    spans = [_solid_span(floor, point, inward) for point in (foot - half + inset, foot, foot + half - inset)]
    nears, fars = zip(*(span or (np.nan, np.nan) for span in spans), strict=True)
    if not (np.ptp(nears) <= _UNEVEN and np.ptp(fars) <= _UNEVEN):
        return None
    near, far = foot + inward * (min(nears) - TOLERANCE), foot + inward * (max(fars) + TOLERANCE)
    middle = foot + inward * (nears[1] + fars[1]) / 2
    gate = rounded(np.hstack([middle - half, middle + half]))[None]
    return Doorway(Polygon([near - half, near + half, far + half, far - half]), gate)


def _solid_span(floor: Excerpts, point: Points, inward: Points) -> tuple[float, float] | None:
    """How far along the ray the wall at this point starts and ends, if there is floor on both sides."""
    ray = LineString([point - inward * _UNEVEN, point + inward * (_THICKEST + TOLERANCE)])
    spans = []
    for piece in shapely.get_parts(ray.difference(floor.around(ray))):
        if piece.length > 0:
            depths = ((shapely.get_coordinates(piece) - point) * inward).sum(axis=1)
            spans.append((float(depths.min()), float(depths.max())))
    near, far = min(spans, key=lambda span: abs(span[0]), default=(np.inf, np.inf))
    return (near, far) if abs(near) < _UNEVEN - TOLERANCE and far <= _THICKEST else None
