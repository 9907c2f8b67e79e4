"""How far people walk, how long they queue, and when rooms and floors are left."""

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from sim.errors import InputError
from sim.metric import Metric, amount, by_name
from sim.outcome import Columns, ColumnType, Metrics
from sim.people.population import Floats, Indices, Starts
from sim.routing.grid import nodes_within
from sim.routing.records import NavigationGrid
from sim.scenario.memo import per_scenario
from sim.scenario.scenario import Scenario
from sim.scenario.space import Room
from sim.space.build import local_area
from sim.space.layout import Layout

QUEUEING_SHARE = 0.5
"""Whoever moves at no more than this share of their unimpeded speed is queueing.

In the hydraulic method, that is the speed at which a way carries its greatest flow.
"""
Rooms = tuple[tuple[str, Room], ...]
RoomMap = NDArray[np.int32]
"""By layer and point: the number of a room that holds the point, or -1. Overlapping rooms differ in layer."""

_SUMMARIES = by_name(
    amount("mean_distance_walked", "m", "How far people walked, on average"),
    amount("max_distance_walked", "m", "The furthest that one person walked"),
    amount("mean_queueing_time", "s", "For how long people queued, on average"),
    amount("max_queueing_time", "s", "The longest that one person queued"),
)


class Journeys(NamedTuple):
    """What a model has noted by the end of a run."""

    distance: Floats
    queueing_time: Floats
    floor_left: Floats
    """When each person last was on the floor on which they started; NaN if they are not yet done with it."""
    room_left: Floats
    """When anybody last was in each room; NaN if somebody still is, or has yet to cross it."""


def clearing_time(name: str, meaning: str) -> Metric:
    """It is null in a run that ended before it, and otherwise holds however the run went on."""
    return amount(name, "s", meaning, "higher", "exact", is_moment=True)


def latest_times(times: Floats, owner: Indices, owners: int) -> list[float | None]:
    """The greatest of each owner's times; 0 if it has none, and None if one of them is NaN."""
    latest = np.zeros(owners)
    np.maximum.at(latest, owner, np.where(np.isnan(times), np.inf, times))
    return [None if time == math.inf else time for time in latest.tolist()]


@per_scenario
def occupied_floors(scenario: Scenario) -> dict[str, int]:
    """The level of each of the `[floors]` on which a group starts."""
    named = {group.floor or next(iter(scenario.floors), None) for group in scenario.groups.values()}
    return {name: level for level, name in enumerate(scenario.floors) if name in named}


def journey_columns(scenario: Scenario) -> Columns:
    """The columns that `journey_results` fills."""
    floors = (
        clearing_time(f"floors.{name}.occupants_clearing_time", "When the floor's own occupants had left it")
        for name in occupied_floors(scenario)
    )
    rooms = (
        clearing_time(f"rooms.{name}.clearing_time", "When the last person left the room")
        for name in scenario.rooms
    )
    people: dict[str, ColumnType] = {"room": "text"} if scenario.rooms else {}
    people |= {"distance_walked": "number", "queueing_time": "number"}
    return Columns(by_name(*floors, *rooms) | _SUMMARIES, people)


def journey_results(
    scenario: Scenario, layout: Layout, starts: Starts, journeys: Journeys
) -> tuple[Metrics, dict[str, NDArray[Any]]]:
    """The run's metrics, and the columns of its people in the order of `starts`."""
    metrics: Metrics = {}
    if floors := occupied_floors(scenario):
        latest = latest_times(journeys.floor_left, starts.level, len(layout.levels))
        metrics = {f"floors.{name}.occupants_clearing_time": latest[level] for name, level in floors.items()}
    for name, time in zip(scenario.rooms, journeys.room_left.tolist(), strict=True):
        metrics[f"rooms.{name}.clearing_time"] = None if math.isnan(time) else time
    people: dict[str, NDArray[Any]] = {
        "distance_walked": journeys.distance,
        "queueing_time": journeys.queueing_time,
    }
    for name, values in people.items():
        metrics[f"mean_{name}"] = math.fsum(values.tolist()) / max(len(values), 1)
        metrics[f"max_{name}"] = float(values.max(initial=0.0))
    if scenario.rooms:
        people["room"] = np.full(len(starts.x), None, object)
        names = list(scenario.rooms)
        for number, inside in reversed(_points_by_room(layout, tuple(scenario.rooms.items()), starts)):
            people["room"][inside] = names[number]
    return metrics, people


def room_map(layout: Layout, rooms: Rooms, points: Starts) -> RoomMap:
    """For the points on which a model stands people."""
    return _in_layers(_points_by_room(layout, rooms, points), len(points.x))


def node_room_map(layout: Layout, rooms: Rooms, grid: NavigationGrid) -> RoomMap:
    """For the nodes of a grid that have floor."""
    found = (
        (number, nodes_within(grid, level, area)) for number, level, area in room_outlines(layout, rooms)
    )
    clearance = grid.nodes["clearance"]
    return _in_layers(((number, nodes[clearance[nodes] > 0]) for number, nodes in found), len(clearance))


def _in_layers(points_by_room: Iterable[tuple[int, Indices]], points: int) -> RoomMap:
    layers: list[RoomMap] = []
    for number, inside in points_by_room:
        layer = next((layer for layer in layers if (layer[inside] < 0).all()), None)
        if layer is None:
            layers.append(layer := np.full(points, -1, np.int32))
        layer[inside] = number
    return np.array(layers, np.int32).reshape(len(layers), points)


def check_rooms(scenario: Scenario, rooms: RoomMap) -> None:
    """Raise `InputError` for a room in which the model can never find anybody."""
    # The last entry takes the points that are in no room.
    is_used = np.zeros(len(scenario.rooms) + 1, bool)
    is_used[rooms] = True
    for name in (name for name, used in zip(scenario.rooms, is_used, strict=False) if not used):
        raise InputError(
            f"rooms.{name}.area: the {scenario.model.kind} model has no place to stand in it. "
            "Check its floor, its coordinates and their unit, or enlarge it."
        )


def rooms_at(rooms: RoomMap, points: NDArray[np.integer[Any]]) -> Indices:
    """The rooms that hold any of the points."""
    found = np.unique(rooms[:, points])
    return found[found >= 0].astype(np.int64)


def _points_by_room(layout: Layout, rooms: Rooms, points: Starts) -> list[tuple[int, Indices]]:
    """Each room's number and the points in it, the smallest room first."""
    found, on_level = [], dict[int, tuple[Indices, Floats]]()
    for number, level, outline in room_outlines(layout, rooms):
        if level not in on_level:
            own = np.flatnonzero(points.level == level)
            own = own[np.argsort(points.x[own])]
            on_level[level] = own, points.x[own]
        (own, x), (west, _, east, _) = on_level[level], outline.bounds
        near = own[np.searchsorted(x, west) : np.searchsorted(x, east, side="right")]
        found.append((number, near[shapely.intersects_xy(outline, points.x[near], points.y[near])]))
    return found


@lru_cache(maxsize=16)
def room_outlines(layout: Layout, rooms: Rooms) -> list[tuple[int, int, shapely.MultiPolygon]]:
    """Each room's number, level and area, the smallest first."""
    outlines = [
        (number, layout.level_of(room.floor), local_area(layout, room.area, f"rooms.{name}.area"))
        for number, (name, room) in enumerate(rooms)
    ]
    shapely.prepare([outline for _, _, outline in outlines])
    return sorted(outlines, key=lambda entry: round(entry[2].area, 6))
