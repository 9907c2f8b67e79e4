"""What a DXF drawing says about a floor: where one can walk, its exits and its crowd areas."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from shapely import LineString, MultiPolygon, Polygon
from shapely.geometry.base import BaseGeometry

from sim.errors import InputError
from sim.plans.dxf import read_strokes
from sim.plans.linework import enclosed, filled
from sim.plans.source import DEFAULT_LAYERS, PlanFile
from sim.space.doors import REACH
from sim.space.shapes import Points, merged, mitred, place, polygons_of, refuse_implausible, rounded, to_wkt


@dataclass(frozen=True)
class DrawnFloor:
    """Exits and crowd areas are in order from west to east, and then from south to north."""

    walkable: MultiPolygon
    exits: list[dict[str, Any]]
    """Each as the keys of an `[exits.NAME]` table."""
    crowds: list[Polygon]


def read_floor(plan: PlanFile, notes: list[str]) -> DrawnFloor:
    """All that the drawing's layers give."""
    strokes = read_strokes(plan, DEFAULT_LAYERS, notes)
    width, depth = np.ptp(np.vstack(strokes["walkable"]), axis=0)
    refuse_implausible(width, depth, plan.key)
    outline = _outline(strokes["walkable"], plan.key, notes)
    obstacles, stray = enclosed(strokes["obstacles"], f"{plan.key}, obstacles", notes)
    _note_strays(stray, f"{plan.key}, obstacles", notes)
    lines = shapely.MultiLineString([rounded(points) for points in strokes["walls"]])
    walls = mitred(shapely.line_merge(lines), plan.wall_thickness / 2)
    walkable = outline.difference(filled(obstacles)).difference(walls)
    if walkable.is_empty:
        raise InputError(f"{plan.key}: the obstacles cover the whole floor. Check which layer is which.")

    crowds, stray = enclosed(strokes["crowds"], f"{plan.key}, crowds", notes)
    _note_strays(stray, f"{plan.key}, crowds", notes)
    regions, marks = enclosed(strokes["exits"], f"{plan.key}, exits", notes)
    gaps = [mark for mark in marks if _marks_gap(mark, walkable)]
    _note_strays([mark for mark in marks if mark not in gaps], f"{plan.key}, exits", notes)
    exits = [_exit_table(shape) for shape in sorted(dict.fromkeys([*regions, *gaps]), key=_position)]
    return DrawnFloor(
        MultiPolygon(polygons_of(walkable)), exits, sorted(dict.fromkeys(crowds), key=_position)
    )


def read_layer(plan: PlanFile, notes: list[str]) -> MultiPolygon:
    """The area enclosed on the one layer that an `area` key names."""
    return _outline(
        read_strokes(plan, ["walkable"], [] if plan.units else notes)["walkable"], plan.key, notes
    )


def _outline(strokes: list[Points], key: str, notes: list[str]) -> MultiPolygon:
    polygons, strays = enclosed(strokes, key, notes)
    if not polygons:
        raise InputError(f"{key}: the lines near {place(*strokes[0][0])} enclose nothing. Close the outline.")
    _note_strays(strays, key, notes)
    area = merged([filled(polygons)], key)
    if holes := [hole for polygon in area.geoms for hole in polygon.interiors]:
        notes.append(
            f"{key}: took {len(holes)} inner outlines as holes, the first at {place(*holes[0].coords[0])}."
        )
    return area


def _note_strays(lines: list[LineString], key: str, notes: list[str]) -> None:
    if lines:
        longest = max(lines, key=lambda line: line.length)
        notes.append(
            f"{key}: skipped {len(lines)} stray line{'s' * (len(lines) > 1)}, the longest from "
            f"{place(*longest.coords[0])} to {place(*longest.coords[-1])}."
        )


def _marks_gap(line: LineString, walkable: BaseGeometry) -> bool:
    """Whether the line lies along the floor's outline and is long enough for a door."""
    probes = shapely.line_interpolate_point(line, [0, 0.5, 1], normalized=True)
    return line.length > 2 * REACH and bool(shapely.dwithin(walkable.boundary, probes, REACH).all())


def _position(shape: BaseGeometry) -> tuple[float, float]:
    return round(shape.centroid.x, 2), round(shape.centroid.y, 2)


def _exit_table(shape: BaseGeometry) -> dict[str, Any]:
    if isinstance(shape, LineString):
        center = shape.interpolate(0.5, normalized=True)
        return {"center": [round(center.x, 6), round(center.y, 6)], "width": round(shape.length, 6)}
    return {"area": to_wkt(shape)}
