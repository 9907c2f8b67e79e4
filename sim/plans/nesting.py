"""Which outlines of a layer are holes in others.

Where outlines touch or overlap, a drawing can often be read in two ways. Each rule here then takes the one
that leaves less floor, and says so.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from shapely import Polygon
from shapely.geometry.base import BaseGeometry

from sim.space.findings import Findings, listed
from sim.space.shapes import Points, place_of, polygons_of
from sim.text import plural

TOUCH = 0.0045
"""Outlines this close touch, m. The chords of one curve that is drawn twice differ by less."""
ROOM_WIDTH = 0.6
"""A narrower outline is not meant as a place to stand, m."""
AS_HOLES = "as holes"


@dataclass(frozen=True, eq=False)
class Outline:
    """A valid polygon of a drawing."""

    polygon: Polygon
    is_filled: bool = False
    """Whether the drawing says that its inside is meant, as a hatch does."""

    @cached_property
    def shell(self) -> Polygon:
        """The polygon without its holes."""
        return Polygon(self.polygon.exterior) if self.polygon.interiors else self.polygon

    def holds(self, other: "Outline") -> bool:
        """Whether the other lies inside this one. It may touch."""
        return self.polygon.covers(other.polygon) or self._margin.covers(other.polygon)

    def holds_clear(self, other: "Outline") -> bool:
        """Whether the other lies inside this one without touching it."""
        return self.polygon.contains(other.polygon) and not self._edge.dwithin(other.polygon, TOUCH)

    @cached_property
    def _margin(self) -> BaseGeometry:
        return _prepared(self.polygon.buffer(TOUCH))

    @cached_property
    def _edge(self) -> BaseGeometry:
        return _prepared(self.polygon.boundary)


def solid_area(outlines: Sequence[Outline], key: str, findings: Findings) -> BaseGeometry:
    """The union of obstacles. An outline is a hole, such as a room, only if it lies clear in solid ground."""
    ordered = distinct(outlines, are_solid=True)
    holes: dict[Outline, list[Outline]] = {}
    holders: dict[Outline, list[Outline]] = {}
    doubtful = []
    for outline, larger in zip(ordered, _larger_neighbours(ordered), strict=True):
        # A hole beside or round this outline takes the ground that it was cut from out of the question.
        opened = {solid for other in larger for solid in holders.get(other, ())}
        solids = [other for other in larger if other in holes and not other.is_filled]
        clear = [solid for solid in solids if solid not in opened and solid.holds_clear(outline)]
        if clear and not outline.is_filled:
            holders[outline] = clear
            for solid in clear:
                holes[solid].append(outline)
            continue
        if not outline.is_filled and any(_is_inner_face(outline, other) for other in larger):
            continue
        holes[outline] = []
        if not outline.is_filled and _may_be_room(outline, solids, [o for o in larger if o in holders]):
            doubtful.append(outline.polygon)
    note_taken([hole.shell for hole in holders], AS_HOLES, key, findings)
    note_taken(doubtful, "as solid, since a hole must not touch another outline", key, findings)
    return shapely.union_all(
        [_without(solid.polygon, [hole.shell for hole in cut]) for solid, cut in holes.items()]
    )


def floor_area(outlines: Sequence[Outline], key: str, findings: Findings) -> BaseGeometry:
    """The union of floors. An outline within the floor is a hole, but for islands and bridges."""
    ordered = distinct(outlines)
    floors: set[Outline] = set()
    spanned: dict[Outline, set[Outline]] = {}
    meetings: list[tuple[Outline, Outline]] = []
    for outline, larger in zip(ordered, _larger_neighbours(ordered), strict=True):
        spanned[outline] = _spanned(outline, [other for other in larger if other not in floors])
        beneath = [other for other in larger if other in floors and spanned[outline] <= spanned[other]]
        if not _lies_within(outline, beneath):
            floors.add(outline)
        meetings += [pair for other in larger for pair in ((outline, other), (other, outline))]
    cuts: dict[Outline, list[Polygon]] = {outline: [] for outline in ordered if outline in floors}
    for floor, hole in meetings:
        if floor in floors and hole not in floors and hole not in spanned[floor]:
            cuts[floor].append(hole.polygon)
    note_taken([outline.polygon for outline in ordered if outline not in floors], AS_HOLES, key, findings)
    note_taken([floor.polygon for floor in cuts if spanned[floor]], "as floor within a hole", key, findings)
    return shapely.union_all([_without(floor.polygon, cut) for floor, cut in cuts.items()])


def note_taken(polygons: list[Polygon], verdict: str, key: str, findings: Findings) -> None:
    """Say what these inner outlines were taken for."""
    if polygons:
        verdict = "as a hole" if verdict == AS_HOLES and len(polygons) == 1 else verdict
        where = listed([place_of(polygon) for polygon in polygons])
        text = f"{key}: took {plural(len(polygons), 'inner outline')} {verdict}, at {where}."
        findings.add(text, "assumed", polygons)


def distinct(outlines: Sequence[Outline], *, are_solid: bool = False) -> list[Outline]:
    """The largest first, without those that only trace a ring of another, as the outline of a hatch does."""
    ranked = sorted(outlines, key=lambda o: (not o.is_filled, -len(o.polygon.interiors), o.polygon.bounds))
    rings, owner = shapely.get_rings(np.array([o.polygon for o in ranked], dtype=object), return_index=True)
    shells = np.flatnonzero(np.diff(owner, prepend=-1))
    bounds = shapely.bounds(rings)
    corners = np.asarray(shapely.points(bounds[:, :2]))
    later, earlier = shapely.STRtree(corners).query(corners[shells], "dwithin", distance=2 * TOUCH)
    is_alike = (np.abs(bounds[shells[later]] - bounds[earlier]) <= TOUCH).all(axis=1) & (
        owner[earlier] < later
    )
    repeated = {
        index
        for index, ring in zip(later[is_alike], earlier[is_alike], strict=True)
        if not (are_solid and (ranked[index].is_filled or ring != shells[owner[ring]]))
        and _traces(rings[shells[index]], rings[ring])
    }
    kept = [outline for index, outline in enumerate(ranked) if index not in repeated]
    return sorted(kept, key=lambda outline: -round(outline.shell.area, 6))


def widths(polygons: Sequence[Polygon]) -> Points:
    """The diameter of the largest circle in each, to a centimetre."""
    return np.asarray(
        2 * shapely.length(shapely.maximum_inscribed_circle(np.array(polygons, dtype=object), 0.005))
    )


def _traces(one: BaseGeometry, other: BaseGeometry) -> bool:
    return all(
        shapely.dwithin(_prepared(a), shapely.points(shapely.get_coordinates(b)), TOUCH).all()
        for a, b in ((one, other), (other, one))
    )


def _larger_neighbours(ordered: list[Outline]) -> list[list[Outline]]:
    """For each outline, those before it that hold, overlap or touch it."""
    polygons = np.array([outline.shell for outline in ordered], dtype=object)
    shapely.prepare(polygons)
    neighbours: list[list[Outline]] = [[] for _ in ordered]
    for larger, smaller in shapely.STRtree(polygons).query(polygons, "dwithin", distance=TOUCH).T.tolist():
        if larger < smaller:
            neighbours[smaller].append(ordered[larger])
    return neighbours


def _lies_within(outline: Outline, floors: list[Outline]) -> bool:
    """In one of the floors, or on a seam of several, clear of their outer edge."""
    if any(floor.holds(outline) for floor in floors):
        return True
    return len(floors) > 1 and any(
        Outline(whole).holds_clear(outline) for whole in polygons_of(_union(floors))
    )


def _is_inner_face(outline: Outline, wall: Outline) -> bool:
    """Whether it only goes round a hole that the wall has already, as the outline of a hatch does."""
    holes = (Outline(Polygon(ring)) for ring in wall.polygon.interiors)
    return any(
        hole.polygon.intersects(outline.polygon) and outline.holds(hole) for hole in holes
    ) and Outline(wall.shell).holds(outline)


def _may_be_room(outline: Outline, solids: list[Outline], holes: list[Outline]) -> bool:
    if not any(solid.holds(outline) for solid in solids) or any(hole.holds(outline) for hole in holes):
        return False
    in_solid = _without(outline.polygon, [hole.shell for hole in holes])
    return in_solid.area > outline.polygon.area / 2 and widths([outline.polygon])[0] >= ROOM_WIDTH


def _spanned(outline: Outline, holes: list[Outline]) -> set[Outline]:
    """The holes in which it is an island, or which it bridges: it parts them, and half of it is over them."""
    holding = {hole for hole in holes if hole.holds(outline)}
    others = [hole for hole in holes if hole not in holding]
    parted = [hole for hole in others if len(polygons_of(hole.polygon - outline.polygon.buffer(TOUCH))) > 1]
    over = _union([*holding, *parted]).intersection(outline.polygon).area if parted else 0
    return holding | set(parted if over >= 0.499 * outline.polygon.area else ())


def _union(outlines: Sequence[Outline]) -> BaseGeometry:
    return shapely.union_all([outline.polygon for outline in outlines])


def _without(polygon: Polygon, holes: list[Polygon]) -> BaseGeometry:
    return polygon.difference(shapely.union_all(holes)) if holes else polygon


def _prepared(shape: BaseGeometry) -> BaseGeometry:
    shapely.prepare(shape)
    return shape
