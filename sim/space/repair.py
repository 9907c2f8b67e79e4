"""From polygons as they were given to valid ones, repairing only what has one possible meaning."""

import re
from collections.abc import Sequence

import numpy as np
import shapely
from shapely import LinearRing, Polygon
from shapely.geometry.base import BaseGeometry

from sim.space.findings import Findings, listed
from sim.space.shapes import CLOSING_GAP, TOLERANCE, place, place_of, polygons_of
from sim.text import plural

_LARGEST_LOOP = 0.25
"""A loop of up to this area is a slip of the hand, m²."""
_LOOP_SHARE = 0.2
"""Corners in the wrong order make loops of like size. Filling those would lose half of the shape."""


def repaired(
    polygons: Sequence[Polygon], names: Sequence[str], key: str, findings: Findings
) -> list[BaseGeometry]:
    """Each outline minus its holes, which may touch or overlap it and each other. Faults use `names`."""
    areas: list[BaseGeometry] = list(polygons)
    loops: list[Polygon] = []
    flawed: list[Polygon] = []
    for index, polygon in enumerate(polygons):
        if polygon.is_valid:
            continue
        known = len(loops)
        rings = [_filled(ring, names[index], key, loops, findings) for ring in shapely.get_rings(polygon)]
        shell, *holes = rings
        shapely.prepare(shell)
        for hole in holes:
            if not (shell.is_empty or hole.is_empty or shell.intersects(hole)):
                findings.add(
                    f"{key}: the hole at {place_of(hole)} lies outside {names[index]}. "
                    "Put the outline first, and write separate areas as a MULTIPOLYGON.",
                    "refused",
                    [hole],
                )
        areas[index] = shell.difference(shapely.union_all(holes))
        if len(loops) == known or holes:
            flawed.append(polygon)
    if loops:
        findings.add(
            f"{key}: filled {plural(len(loops), 'small loop')} where an outline crosses itself, "
            f"at {listed([place(*loop.centroid.coords[0]) for loop in loops])}.",
            "repaired",
            loops,
        )
    if flawed:
        findings.add(
            f"{key}: repaired rings that touch or overlap, at {listed([_flaw(p) for p in flawed])}.",
            "repaired",
            [polygon.boundary for polygon in flawed],
        )
    return areas


def _filled(ring: LinearRing, name: str, key: str, loops: list[Polygon], findings: Findings) -> BaseGeometry:
    """All that the ring goes round, in either direction and however often."""
    polygon = Polygon(ring)
    if polygon.is_valid:
        return polygon
    faces = np.array(polygons_of(shapely.polygonize([shapely.unary_union(ring)])), dtype=object)
    turns = np.array([_winding_number(ring, face) for face in faces], dtype=int)
    faces, turns = faces[turns != 0], turns[turns != 0]
    if not len(faces):
        return Polygon()
    sizes = shapely.area(faces)
    # Spikes and pinches leave the winding number as it is. A loop or a bow tie changes it.
    is_loop = turns != turns[np.argmax(sizes)]
    allowed = max(min(_LARGEST_LOOP, _LOOP_SHARE * sizes[~is_loop].sum()), CLOSING_GAP**2)
    if (sizes[is_loop] > allowed).any():
        largest = faces[is_loop][np.argmax(sizes[is_loop])]
        findings.add(
            f"{key}: {name} crosses itself at {_crossing(largest, faces[~is_loop], polygon)}. "
            "List the corners in the order in which one walks round them.",
            "refused",
            [ring],
        )
    else:
        loops += list(faces[is_loop & (sizes > TOLERANCE**2)])
    return shapely.union_all(faces)


def _winding_number(ring: LinearRing, face: Polygon) -> int:
    x, y = (shapely.get_coordinates(ring) - face.representative_point().coords[0]).T
    angles = np.arctan2(x[:-1] * y[1:] - y[:-1] * x[1:], x[:-1] * x[1:] + y[:-1] * y[1:])
    return round(float(angles.sum()) / (2 * np.pi))


def _crossing(loop: Polygon, body: Sequence[Polygon] | np.ndarray, whole: Polygon) -> str:
    contact = loop.intersection(shapely.union_all(body))
    return _flaw(whole) if contact.is_empty else place_of(contact)


def _flaw(polygon: Polygon) -> str:
    found = re.search(r"\[(\S+) ([^\s\]]+)", shapely.is_valid_reason(polygon))
    return place(*map(float, found.groups())) if found else place_of(polygon)
