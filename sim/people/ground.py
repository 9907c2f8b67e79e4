"""The ground on which a group may start: inside its area, clear of walls and exits, with a way out."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

import numpy as np
import shapely
from shapely import MultiPolygon, Polygon
from shapely.geometry.base import BaseGeometry

from sim.people.outlines import Outlines, outlines_of
from sim.scenario.access import Barred
from sim.scenario.scenario import Scenario
from sim.scenario.table import Area
from sim.space.build import local_area
from sim.space.excerpts import Excerpts
from sim.space.layout import Layout
from sim.space.reach import reachable
from sim.space.shapes import polygons_of
from sim.space.transform import group_area
from sim.space.ways import barred_terrains

# Buffers draw arcs as chords, which come up to this much nearer to a corner.
_CHORD_MARGIN = 1.012
_GRID = 1e-5
_SMALLEST_POCKET = 0.25


@dataclass(frozen=True, eq=False)
class Ground:
    """A group's area for bodies of one width that are bound for one exit, or for any."""

    layout: Layout
    level: int
    width: float
    exit: str | None
    floor: MultiPolygon
    """The part of the area that can be walked on and has a way out."""
    pockets: MultiPolygon
    """The part that has none."""
    centres: MultiPolygon
    """Where the centre of such a body may be. It can be empty."""

    @cached_property
    def size(self) -> float:
        """The area of `floor`, m²."""
        return round(self.floor.area, 6)

    @cached_property
    def axis(self) -> tuple[float, float]:
        """Of the four directions along the sides of the area, the one that points most towards a way out."""
        ring = shapely.get_coordinates(shapely.oriented_envelope(self.floor))
        side = ring[1] - ring[0]
        x, y = np.round(side / np.sqrt((side * side).sum()), 6)
        sides = np.array([[x, y], [-y, x], [-x, -y], [y, -x]]) / np.sqrt(x * x + y * y)
        gates = [gate for gate in self.layout.exits.values() if gate.level == self.level]
        ways = [row for gate in gates if gate.is_open for row in gate.segments] or [
            portal.segment
            for portal in self.layout.portals
            if self.level in (portal.left_level, portal.right_level)
        ]
        ways = ways or [row for gate in gates for row in gate.segments]
        landings = (landing for lift in self.layout.lifts for landing in lift.landings)
        ways = ways or [(one.x, one.y, one.x, one.y) for one in landings if one.level == self.level]
        ways = ways or [one.area.bounds for one in self.layout.refuges if one.level == self.level]
        offsets = np.array(ways).reshape(-1, 2, 2).mean(axis=1) - ring[:4].mean(axis=0)
        nearest = offsets[np.argmin(np.round((offsets * offsets).sum(axis=1), 6))]
        x, y = sides[np.argmax(np.round((sides * nearest).sum(axis=1), 6))]
        return float(x), float(y)


def ground_of(
    scenario: Scenario,
    layout: Layout,
    name: str,
    width: float,
    exit_name: str | None = None,
    escape: Layout | None = None,
    barred: Barred = frozenset(),
) -> Ground:
    """The ground of a group, with ways out as in `escape`, if given. Equal arguments give the same object."""
    group = scenario.groups[name]
    level, area = layout.level_of(group.floor), group_area(name, group)
    key, is_given = f"groups.{name}.area", group.positions is not None
    return _grounds(layout)(key, level, area, width, exit_name, escape or layout, barred, is_given)


@lru_cache(maxsize=32)
def centre_outlines(grounds: tuple[Ground, ...]) -> Outlines:
    """The `centres` of the grounds, for compiled code."""
    return outlines_of([ground.centres for ground in grounds])


@lru_cache(maxsize=16)
def _grounds(layout: Layout) -> Callable[..., Ground]:
    """A cache for each layout, so that many groups fit in it and yet old layouts are let go."""
    return lru_cache(maxsize=4096)(partial(_ground, layout))


def _ground(
    layout: Layout,
    key: str,
    level: int,
    area: Area | None,
    width: float,
    exit_name: str | None,
    escape: Layout,
    barred: Barred,
    is_given: bool,
) -> Ground:
    parts = _whole_floor(layout, level, width, exit_name, escape, barred)
    if not is_given and (enclosures := layout.enclosures(level)):
        # Whoever started on a core's landing would be past its door already.
        parts = tuple(_without(part, tuple(enclosures)) for part in parts)
    if area is None:
        floor, pockets, centres = (part.area for part in parts)
    else:
        outline = local_area(layout, area, key)
        floor, pockets, centres = (_within(part, outline) for part in parts)
    return Ground(layout, level, width, exit_name, floor, pockets, centres)


@lru_cache(maxsize=64)
def _whole_floor(
    layout: Layout, level: int, width: float, exit_name: str | None, escape: Layout, barred: Barred
) -> tuple[Excerpts, ...]:
    terrains = (layout.terrains[index] for index in barred_terrains(layout, barred))
    return _divided(
        layout.levels[level].area,
        reachable(escape, width, None if exit_name is None else (exit_name,), barred)[level],
        tuple(terrain.area for terrain in terrains if terrain.level == level),
        tuple(gate.area for gate in layout.gates if gate.level == level and gate.is_open and gate.area),
        width,
    )


@lru_cache(maxsize=16)
def _divided(
    walkable: BaseGeometry,
    connected: MultiPolygon,
    barred: tuple[MultiPolygon, ...],
    exit_areas: tuple[MultiPolygon, ...],
    width: float,
) -> tuple[Excerpts, ...]:
    """A `Ground`'s floor, pockets and centres. It takes only shapes, so that alike storeys share them."""
    clear: BaseGeometry = walkable.buffer(-_CHORD_MARGIN * width / 2, quad_segs=8)
    for area in barred:
        clear = clear.difference(area.buffer(width / 2))
    rooms = polygons_of(clear)
    # Beyond a bottleneck that is only just too narrow, the reachable floor laps over into the next room.
    centres: BaseGeometry = MultiPolygon([room for room in rooms if _lies_in(room, connected)])
    if exit_areas:
        leaving = shapely.union_all(exit_areas)
        walkable = walkable.difference(leaving)
        centres = centres.difference(leaving.buffer(0.01, join_style="mitre"))
    cut_off = polygons_of(walkable.difference(connected))
    pockets = MultiPolygon([part for part in cut_off if _is_pocket(part)])
    return tuple(Excerpts(_snapped(part)) for part in (walkable.difference(pockets), pockets, centres))


@lru_cache(maxsize=32)
def _without(whole: Excerpts, parts: tuple[Polygon, ...]) -> Excerpts:
    return Excerpts(_snapped(whole.area.difference(shapely.union_all(parts))))


def _within(whole: Excerpts, outline: MultiPolygon) -> MultiPolygon:
    return whole.area if whole.area.is_empty else _snapped(whole.around(outline).intersection(outline))


def _lies_in(room: Polygon, floor: MultiPolygon) -> bool:
    shapely.prepare(floor)
    return bool(floor.contains(room) or room.intersection(floor).area > 0.99 * room.area)


def _is_pocket(part: Polygon) -> bool:
    """Tells real ground from the slivers that a round body leaves in corners and along walls."""
    return bool(part.area > _SMALLEST_POCKET and part.area > 0.02 * part.length)


def _snapped(shape: BaseGeometry) -> MultiPolygon:
    parts = MultiPolygon([part for part in polygons_of(shape) if part.area > 100 * _GRID**2])
    return MultiPolygon(polygons_of(shapely.set_precision(shapely.set_precision(parts, _GRID), 0)))
