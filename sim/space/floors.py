"""What is left of a floor once obstacles, walls and stairs are taken out and doors are cut."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import shapely
from shapely import MultiPolygon
from shapely.geometry.base import BaseGeometry

from sim.errors import CrowdsweepError, InputError
from sim.space.building import Building
from sim.space.cores import Stairway
from sim.space.doors import ThickLine, doorway_in_line, doorway_in_solid, reach_tree
from sim.space.excerpts import Excerpts
from sim.space.frame import Frame
from sim.space.layout import Gate
from sim.space.shapes import TOLERANCE, UNITS_REMEDY, mitred, polygons_of, refuse_implausible, snapped
from sim.space.stairs import Flight

_SOLIDS = ("obstacles", "walls", "doors")
_COLLINEAR = 1e-5
_LARGE_FLOOR = 50_000.0
"""A small room drawn in centimetres has about this area, m²."""


Carved = tuple[MultiPolygon, list[Gate]]
"""The walkable area of one floor, and the gates of its doors."""


def carve_floors(
    building: Building, flights: list[Flight], cores: list[Stairway], frame: Frame
) -> list[Carved]:
    """Each floor in turn. One that is as it was in the last such building is not carved again."""
    earlier = _last_carved(frame.origin, building.floor, building.floors, building.stairs, building.cores)
    tables: list[dict[str, Any]] = [{kind: [] for kind in _SOLIDS} for _ in building.named_floors()]
    for kind in _SOLIDS:
        for name, table in getattr(building, kind):
            tables[building.level_of(table)][kind].append((name, table))
    for level, own in enumerate(tables):
        if level in earlier and earlier[level][0] == own:
            frame.notes.extend(earlier[level][2])
        else:
            noted = len(frame.notes)
            carved = _carve_floor(replace(building, **own), level, flights, cores, frame)
            earlier[level] = own, carved, frame.notes[noted:]
    return [earlier[level][1] for level in range(len(tables))]


@lru_cache(maxsize=4)
def _last_carved(*shell: object) -> dict[int, tuple[dict[str, Any], Carved, list[str]]]:
    """By level: its own tables, what came of them, and the notes made on the way."""
    return {}


def _carve_floor(
    building: Building, level: int, flights: list[Flight], cores: list[Stairway], frame: Frame
) -> Carved:
    """`building` has the obstacles, walls and doors of this floor alone."""
    name, table = list(building.named_floors().items())[level]
    key = f"{building.floor_key(name)}.walkable"
    drawn = frame.area(table.walkable, key, is_floor=True)
    _question_size(drawn, key, frame)

    obstacles = {
        f"obstacles.{name}": frame.area(obstacle.area, f"obstacles.{name}.area")
        for name, obstacle in building.obstacles
    }
    walls = [ThickLine.of(name, wall, frame) for name, wall in building.walls]
    solids = {wall.key: wall.solid() for wall in walls}
    shapely.prepare(drawn)
    for solid_key, solid in (obstacles | solids).items():
        if not drawn.intersects(solid):
            frame.notes.append(f"{solid_key}: lies off the floor and has no effect.")

    ground: BaseGeometry = drawn
    core_doors: dict[str, str] = {}
    for core in (core for core in cores if level in core.served):
        core.check_well(level, obstacles, solids)
        for landing in core.added_ground(level, drawn):
            ground = ground.union(landing)
        core_doors |= dict.fromkeys(core.gate_names(), core.name)
    for wall in (core.wall() for core in cores if core.is_enclosed and level in core.served):
        walls.append(wall)
        solids[wall.key] = wall.solid()
    outside = drawn.envelope.difference(ground)
    ground = ground.difference(shapely.union_all(list(obstacles.values())))
    if ground.is_empty:
        raise InputError(f"{key}: obstacles cover all of it. Make them smaller.")
    gates = []
    wall_gaps: list[BaseGeometry] = []
    ground_gaps: list[BaseGeometry] = []
    tree, faces = reach_tree(walls), None
    for name, door in building.doors:
        doorway = in_line = doorway_in_line(f"doors.{name}", door, walls, tree, frame)
        if doorway is None:
            faces = faces or Excerpts(snapped(ground))
            doorway = doorway_in_solid(f"doors.{name}", door, faces, frame)
        gates.append(Gate(name, "door", level, doorway.gate, door.open, core=core_doors.get(name)))
        if door.open:
            (wall_gaps if in_line else ground_gaps).append(doorway.gap)
            if in_line and name in core_doors:
                # A core's wall may stand where the plan has no floor.
                ground_gaps.append(doorway.gap)

    standing = shapely.union_all(list(solids.values())).difference(shapely.union_all(wall_gaps))
    footprints = [flight.footprint() for flight in flights if level in (flight.lower, flight.upper)]
    footprints += [core.well(level) for core in cores if level in (*core.served, *core.passed)]
    area = _cleaned(
        shapely.union_all([ground, *ground_gaps]).difference(shapely.union_all([standing, *footprints]))
    )
    if area.is_empty:
        raise InputError(f"{key}: walls and stairs cover all of it. Make the floor larger.")
    _check_solid(area, {**obstacles, **solids, key: outside}, [*wall_gaps, *ground_gaps], frame)
    excerpts = Excerpts(area)
    for gate in gates:
        if gate.is_open:
            _check_clear(gate, excerpts, frame)
    return area, gates


def _cleaned(area: BaseGeometry) -> MultiPolygon:
    """Without collinear points, and without the slivers left where a wall all but touches another."""
    if shapely.minimum_clearance(area) < 2 * TOLERANCE:
        for distance in (-TOLERANCE, TOLERANCE):
            area = mitred(area, distance, limit=50)
    simple = area.simplify(_COLLINEAR)
    return snapped(simple if simple.is_valid else area)


def _check_solid(
    area: MultiPolygon, solids: dict[str, BaseGeometry], gaps: list[BaseGeometry], frame: Frame
) -> None:
    """Hold the result against the input: a lost wall would make every time too short."""
    keys = [key for key, solid in solids.items() for _ in polygons_of(solid)]
    parts = np.array([part for solid in solids.values() for part in polygons_of(solid)], dtype=object)
    inside = shapely.point_on_surface(parts)
    shapely.prepare(area)
    on_floor = shapely.contains(area, inside)
    if on_floor.any():
        on_floor[shapely.STRtree(gaps).query(inside, "dwithin", TOLERANCE / 2)[0]] = False
    for index in np.flatnonzero(on_floor):
        is_thick = parts[index].area > TOLERANCE * parts[index].length
        if is_thick and not shapely.dwithin(area.boundary, inside[index], TOLERANCE / 2):
            raise CrowdsweepError(
                f"{keys[index]}: the solid ground at {frame.place(inside[index].coords[0])} is floor. "
                "This is a fault in crowdsweep; please report it with the study."
            )


def _check_clear(gate: Gate, floor: Excerpts, frame: Frame) -> None:
    line = shapely.LineString(gate.segments.reshape(2, 2))
    clear = line.intersection(floor.around(line)).length
    if clear < line.length - 3 * TOLERANCE:
        raise InputError(
            f"doors.{gate.name}.width = {line.length:.4g}: only {clear:.3g} m of the gap at "
            f"{frame.place(line.centroid.coords[0])} is on free floor. Move the door or make it narrower."
        )


def _question_size(drawn: MultiPolygon, key: str, frame: Frame) -> None:
    west, south, east, north = drawn.bounds
    width, depth = east - west, north - south
    refuse_implausible(width, depth, key, drawn.area)
    if drawn.area > _LARGE_FLOOR:
        frame.notes.append(f"{key}: the floor measures {width:,.6g} by {depth:,.6g} m. {UNITS_REMEDY}")
