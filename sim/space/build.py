"""From a scenario's tables to its layout."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import shapely
from shapely import MultiPolygon

from sim.errors import InputError
from sim.scenario.cores import door_name, exit_name
from sim.scenario.memo import per_scenario
from sim.scenario.scenario import Scenario
from sim.scenario.space import MeasuredLine, Zone
from sim.scenario.table import Area
from sim.space.areas import parse_area
from sim.space.building import Building
from sim.space.cores import Landing, Stairway, check_apart
from sim.space.exits import exit_gate, jambs
from sim.space.floors import carve_floors
from sim.space.frame import Frame
from sim.space.layout import Gate, Layout, Level, Portal, Terrain
from sim.space.lifts import lift_bank, refuge_area
from sim.space.outline import Outline, norm, segments_along
from sim.space.shapes import refuse_too_many, rounded
from sim.space.stairs import Flight, check_headroom, pitch_of
from sim.space.transform import moved_building
from sim.space.ways import STEEPEST_RAMP

_LONGEST_OVERHANG = 100.0
_ON_FLOORS = (
    "obstacles",
    "walls",
    "cores",
    "doors",
    "stairs",
    "exits",
    "zones",
    "lines",
    "areas",
    "rooms",
    "waypoints",
    "lifts",
    "refuges",
)
"""Each kind of table comes after those that it needs."""


@per_scenario
def build_layout(scenario: Scenario) -> Layout:
    """The scenario's building. Raises `InputError`, with coordinates as the study gives them."""
    layout = _build(Building.of(scenario))
    if not scenario.exits:
        raise InputError("exits: the study has no exit. Add [exits.NAME] with `center` and `width`.")
    return layout


def draft_layout(scenario: Scenario) -> tuple[Layout, list[str]]:
    """As much of an unfinished building as can be built, and the kinds of table that had to be left out."""
    whole = Building.of(scenario)
    with suppress(InputError):
        return _build(whole), []
    nothing: dict[str, Any] = dict.fromkeys(_ON_FLOORS, ())
    building, left_out = replace(whole, **nothing), []
    layout = _build(building)
    for kind in (kind for kind in _ON_FLOORS if getattr(whole, kind)):
        larger = replace(building, **{kind: getattr(whole, kind)})
        try:
            layout, building = _build(larger), larger
        except InputError:
            left_out.append(kind)
            whole = _without_cores(whole) if kind == "cores" else whole
    return layout, left_out


def _without_cores(building: Building) -> Building:
    """Their doors and exits would not fit either, and would take the others with them."""
    cores = dict(building.cores)
    own = {door_name(core, floor) for core in cores for floor, _ in building.floors} | {
        *map(exit_name, cores)
    }
    doors = tuple(door for door in building.doors if door[0] not in own)
    return replace(building, doors=doors, exits=tuple(one for one in building.exits if one[0] not in own))


def local_area(layout: Layout, area: Area, key: str) -> MultiPolygon:
    """An area of the study in the layout's frame, not clipped to any floor. `key` names it in errors."""
    return _local_area(layout.origin, area, key)


@lru_cache(maxsize=256)
def _local_area(origin: tuple[float, float], area: Area, key: str) -> MultiPolygon:
    return Frame(origin).area(area, key)


@lru_cache(maxsize=32)
def _build(building: Building) -> Layout:
    building.check()
    floors = building.named_floors()
    frame = _frame_of(building)
    building = moved_building(building, frame.notes)
    flights = [Flight.of(name, stair, floors, frame) for name, stair in building.stairs]
    cores = [Stairway.of(name, core, floors, frame) for name, core in building.cores]
    check_apart(cores)
    carved = carve_floors(building, flights, cores, frame)
    areas = [area for area, _ in carved]
    doors = {gate.name: gate for _, gates in carved for gate in gates}
    outlines = {level: Outline.of(area) for level, area in enumerate(areas)}

    parts: dict[int, Flight | Landing] = dict(enumerate(flights, len(floors)))
    for core in cores:
        parts |= core.parts(len(floors) + len(parts))
    stair_levels, portals = _attach(parts, list(floors), outlines, frame)
    made_by = {name: core.name for core in cores for name in core.gate_names()}
    exits = []
    for name, table in building.exits:
        level = building.level_of(table)
        gate = exit_gate(name, table, level, areas[level], outlines[level], frame)
        exits.append(replace(gate, core=made_by.get(name)))
    for core in cores:
        core.check_gates([*doors.values(), *exits], areas)

    levels = []
    for level, (name, floor) in enumerate(floors.items()):
        gaps = [gate for gate in exits if gate.level == level and gate.is_open and gate.area is None]
        walls = np.vstack([outlines[level].walls(), *(jambs(gap.segments, areas[level]) for gap in gaps)])
        levels.append(Level(name, areas[level], walls, floor.elevation))
    levels += stair_levels
    check_headroom(levels, frame)
    _check_places(building, levels, frame)

    lines = [_line(name, line, building.level_of(line), levels, frame) for name, line in building.lines]
    terrains = [_zone(name, zone, building.level_of(zone), levels, frame) for name, zone in building.zones]
    terrains += [
        Terrain(flight.name, index, levels[index].area, 1.0, flight.rise, flight.pitch, flight.has_steps)
        for index, flight in parts.items()
        if isinstance(flight, Flight)
    ]
    gates = (*(doors[name] for name, _ in building.doors), *exits, *lines)
    lifts = tuple(lift_bank(name, shaft, floors, levels, exits, frame) for name, shaft in building.lifts)
    refuges = tuple(
        refuge_area(name, table.area, building.level_of(table), levels, frame)
        for name, table in building.refuges
    )
    notes = tuple(dict.fromkeys(frame.notes))
    built = tuple(core.built(levels, list(gates)) for core in cores)
    return Layout(
        frame.origin, tuple(levels), gates, tuple(portals), tuple(terrains), notes, built, lifts, refuges
    )


def _attach(
    parts: dict[int, Flight | Landing], floors: list[str], outlines: dict[int, Outline], frame: Frame
) -> tuple[list[Level], list[Portal]]:
    """The levels of flights and half landings, and the portals that the flights cut in `outlines`."""
    landings = {index: part for index, part in parts.items() if isinstance(part, Landing)}
    outlines = outlines | {index: Outline.of(landing.area) for index, landing in landings.items()}
    names = [*floors, *(part.name for part in parts.values())]
    levels, portals = {}, []
    for index, part in parts.items():
        if isinstance(part, Flight):
            levels[index], *ends = part.attach(index, outlines, names, frame)
            portals += ends
    levels |= {index: landing.level(outlines[index]) for index, landing in landings.items()}
    return [levels[index] for index in parts], portals


def _frame_of(building: Building) -> Frame:
    """A frame whose origin is the whole metre south-west of all floors."""
    floors = [
        parse_area(floor.walkable, f"{building.floor_key(name)}.walkable", is_floor=True)[0]
        for name, floor in building.named_floors().items()
    ]
    obstacles = [parse_area(table.area, f"obstacles.{name}.area")[0] for name, table in building.obstacles]
    points = shapely.get_num_coordinates(floors + obstacles).sum()
    refuse_too_many(int(points) + sum(len(wall.line) for _, wall in building.walls), "floor")
    west, south, _, _ = shapely.total_bounds(floors)
    return Frame((float(math.floor(round(west, 6))), float(math.floor(round(south, 6)))))


def _require_on_floor(shape: shapely.Geometry, level: Level, key: str, frame: Frame) -> None:
    if not level.area.intersects(shape):
        here, floor = shapely.get_coordinates(shapely.shortest_line(shape, level.area))
        raise InputError(
            f"{key}: {frame.place(here)} is off the floor, whose nearest point is {frame.place(floor)}. "
            "Move it onto the floor."
        )


def _check_places(building: Building, levels: list[Level], frame: Frame) -> None:
    for name, table in building.areas:
        key = f"areas.{name}.area"
        _require_on_floor(frame.area(table.area, key), levels[building.level_of(table)], key, frame)
    for name, room in building.rooms:
        key = f"rooms.{name}.area"
        _require_on_floor(frame.area(room.area, key), levels[building.level_of(room)], key, frame)
    for name, waypoint in building.waypoints:
        key = f"waypoints.{name}.center"
        center = shapely.Point(frame.points(waypoint.center, key))
        _require_on_floor(center, levels[building.level_of(waypoint)], key, frame)


def _line(name: str, table: MeasuredLine, level: int, levels: list[Level], frame: Frame) -> Gate:
    key = f"lines.{name}.line"
    points = frame.points(table.line, key)
    segments = segments_along(points)
    if not len(segments):
        raise InputError(f"{key}: all its points are at {frame.place(points[0])}. Move one.")
    _require_on_floor(shapely.LineString(points), levels[level], key, frame)
    bounds = np.reshape(levels[level].area.bounds, (2, 2))
    far = (np.abs(points - np.clip(points, *bounds)) > _LONGEST_OVERHANG).any(axis=1)
    if far.any():
        raise InputError(
            f"{key}: {frame.place(points[far][0])} is more than {_LONGEST_OVERHANG:g} m off the floor. "
            "End the line at the walls."
        )
    return Gate(name, "line", level, segments)


def _zone(name: str, zone: Zone, level: int, levels: list[Level], frame: Frame) -> Terrain:
    key = f"zones.{name}"
    area = frame.area(zone.area, f"{key}.area")
    _require_on_floor(area, levels[level], f"{key}.area", frame)
    if zone.kind == "level":
        for own in ("up", "riser", "tread"):
            if getattr(zone, own) is not None:
                raise InputError(f'{key}.{own}: only stairs rise. Add `kind = "stairs"` or remove `{own}`.')
        return Terrain(name, level, area, zone.speed_factor, (0.0, 0.0))
    up = np.array(zone.up or (0.0, 0.0))
    if not up.any():
        raise InputError(f"{key}.up: stairs need the direction in which they rise, such as `up = [1, 0]`.")
    if zone.slope < 1:
        raise InputError(f"{key}.slope = {zone.slope:g}: too flat for stairs. Give it in degrees, from 1.")
    up /= np.abs(up).max()
    pitch = pitch_of(zone, key)
    if pitch and zone.slope != Zone.model_fields["slope"].default:
        raise InputError(f"{key}.slope = {zone.slope:g}: `riser` and `tread` give the slope too. Remove it.")
    pitch = pitch or math.tan(math.radians(zone.slope))
    x, y = rounded(up / norm(up) * pitch)
    has_steps = zone.riser is not None or round(pitch, 6) > STEEPEST_RAMP
    return Terrain(name, level, area, zone.speed_factor, (float(x), float(y)), round(pitch, 6), has_steps)
