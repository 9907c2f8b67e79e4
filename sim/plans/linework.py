"""From the loose lines of a drawing to the areas that they enclose."""

import numpy as np
import shapely
from shapely import LineString, Polygon
from shapely.geometry.base import BaseGeometry

from sim.errors import InputError
from sim.space.shapes import CLOSING_GAP, TOLERANCE, Points, place, polygons_of, repaired, rounded


def enclosed(strokes: list[Points], key: str, notes: list[str]) -> tuple[list[Polygon], list[LineString]]:
    """The inside of each closed outline, and the lines that are part of none."""
    rings: list[Points] = []
    pieces: list[Points] = []
    for points in map(rounded, strokes):
        if np.ptp(points, axis=0).max() < TOLERANCE:
            continue
        is_ring = len(points) > 3 and np.abs(points[0] - points[-1]).max() <= TOLERANCE
        (rings if is_ring else pieces).append(points)
    polygons = [part for ring in rings for part in polygons_of(repaired(Polygon(ring[:-1]), key, notes))]
    if not pieces:
        return polygons, []
    network = shapely.union_all([LineString(points) for points in _joined(pieces, key, notes)])
    faces, bridges, dangles, _ = map(shapely.get_parts, shapely.polygonize_full(shapely.get_parts(network)))
    loose = shapely.line_merge(shapely.MultiLineString([*bridges, *dangles]))
    strays = [line for line in shapely.get_parts(loose) if line.length > 0]
    for line in strays:
        start, end = shapely.get_coordinates(line)[[0, -1]]
        gap = float(np.linalg.norm(end - start))
        # It turns back on itself, so it was meant as an outline, and skipping it would lose a wall.
        if line.length > max(2 * gap, 1.0):
            raise InputError(
                f"{key}: an outline is open by {gap:.3g} m between {place(*start)} and {place(*end)}. "
                "Close it in the drawing, or put it on a layer named under `layers.walls`."
            )
    return polygons + [Polygon(face.exterior) for face in faces], strays


def filled(polygons: list[Polygon]) -> BaseGeometry:
    """The union of the outlines, except that one which lies clear inside another is a hole in it."""
    by_size = np.array(sorted(polygons, key=lambda polygon: -polygon.area), dtype=object)
    depth = np.zeros(len(by_size), dtype=int)
    for outer, inner in sorted(shapely.STRtree(by_size).query(by_size, "contains_properly").T.tolist()):
        depth[inner] = max(depth[inner], depth[outer] + 1)
    area: BaseGeometry = Polygon()
    for level in np.unique(depth):
        layer = shapely.union_all(by_size[depth == level])
        area = area.difference(layer) if level % 2 else area.union(layer)
    return area


def _joined(pieces: list[Points], key: str, notes: list[str]) -> list[Points]:
    """The pieces, with ends that nearly meet moved together, the nearest first."""
    ends = np.array([points[index] for points in pieces for index in (0, -1)])
    _, spot, counts = np.unique(ends, axis=0, return_inverse=True, return_counts=True)
    loose = np.flatnonzero(counts[spot] == 1)
    points = np.asarray(shapely.points(ends[loose]))
    one, other = loose[shapely.STRtree(points).query(points, "dwithin", distance=CLOSING_GAP)]
    gaps = np.linalg.norm(ends[one] - ends[other], axis=1)
    done: set[int] = set()
    widest = (0.0, "")
    for index in np.argsort(gaps, kind="stable"):
        a, b = int(one[index]), int(other[index])
        if a < b and not done & {a, b} and (a // 2 != b // 2 or len(pieces[a // 2]) > 3):
            done |= {a, b}
            ends[b] = ends[a]
            widest = (float(gaps[index]), place(*ends[a]))
    if widest[0] > TOLERANCE:
        notes.append(f"{key}: closed gaps of up to {widest[0] * 1000:.3g} mm, the widest at {widest[1]}.")
    return [np.vstack([ends[2 * n], points[1:-1], ends[2 * n + 1]]) for n, points in enumerate(pieces)]
