"""Follows each person: the distance walked, the time in queues, and the rooms and floors left."""

from functools import lru_cache
from math import sqrt
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.compiled.kernel import inline_kernel, kernel
from sim.compiled.references import by_reference
from sim.continuous.processes.access import LiftsAndRefuges
from sim.continuous.processes.process import Hooks, Process, Results
from sim.continuous.records import LEAVING, TICK, TICKS_PER_SECOND, WALKING, Crowd, RoutingState, Walker
from sim.continuous.ways_ahead import nodes_ahead
from sim.measures.journeys import (
    QUEUEING_SHARE,
    Journeys,
    RoomMap,
    Rooms,
    check_rooms,
    journey_columns,
    journey_results,
    node_room_map,
    rooms_at,
)
from sim.outcome import Columns
from sim.people.population import Floats, Indices, Starts
from sim.routing.floor_fields import field_cache_of
from sim.routing.records import (
    NavigationGrid,
    Record,
    Records,
    record_type,
)
from sim.scenario.scenario import Scenario
from sim.space.layout import Layout

if TYPE_CHECKING:
    from sim.continuous.run import ContinuousRun

_PERIOD = 4
_STRIDE = 0.3
"""A way is measured in straight pieces of at least this length, so that swaying on the spot adds none, m."""
# (x, y, z) is where the last piece ended. Speed is judged over a second, which began at (from_x, from_y)
# `ticks` ago, and in which they could have walked `unimpeded` metres. A slow first second may only be
# acceleration, so it is `doubtful` until the next is slow too. `seen` is the last tick at which they were
# inside, and `at_home` the last on the level on which they started, which they had left by `left_home`.
_TRACK = record_type(
    f8="x y z from_x from_y unimpeded distance left_home",
    i4="ticks queued doubtful first_seen seen at_home home",
    b1="is_walking is_setting_off rode_from_home",
)


@by_reference
class _State(NamedTuple):
    period: int
    tracks: Records
    rooms: RoomMap
    room_seen: Indices
    """The last tick at which anybody was in each room, or -1."""


@kernel
def _note_journeys(grid: NavigationGrid, routing: RoutingState, crowd: Crowd, state: _State) -> None:
    tick = crowd.clock[0].tick
    for slot in range(crowd.clock[0].present):
        walker, track = crowd.walkers[crowd.present[slot]], state.tracks[crowd.present[slot]]
        if walker.state == LEAVING:
            continue
        if track.first_seen < 0:
            track.first_seen = tick
        elif track.seen == track.at_home and track.seen < tick - state.period:
            track.rode_from_home = True
        if walker.level == track.home:
            track.at_home, track.left_home = tick, (tick + state.period) * TICK
        elif track.at_home == tick - state.period and crowd.floor_left[track.home] >= track.at_home * TICK:
            track.left_home = crowd.floor_left[track.home]
        for layer in range(len(state.rooms)):
            if state.rooms[layer, walker.node] >= 0:
                state.room_seen[state.rooms[layer, walker.node]] = tick
        is_walking = walker.state == WALKING and walker.returns_until == 0
        if track.is_walking and track.seen == tick - state.period:
            _add_piece(track, walker, _STRIDE if is_walking else 0.0)
            _judge_speed(track, walker, state.period)
        elif is_walking:
            track.x, track.y, track.z = walker.x, walker.y, walker.z
            track.from_x, track.from_y, track.unimpeded, track.ticks = walker.x, walker.y, 0.0, 0
            track.is_setting_off, track.doubtful = True, 0
        track.is_walking, track.seen = is_walking, tick


@inline_kernel
def _add_piece(track: Record, walker: Walker, shortest: float) -> None:
    squared = (walker.x - track.x) ** 2 + (walker.y - track.y) ** 2 + (walker.z - track.z) ** 2
    if squared >= shortest * shortest:
        track.distance += sqrt(squared)
        track.x, track.y, track.z = walker.x, walker.y, walker.z


@inline_kernel
def _judge_speed(track: Record, walker: Walker, ticks: int) -> None:
    track.unimpeded += walker.pace * ticks * TICK
    track.ticks += ticks
    if track.ticks < TICKS_PER_SECOND:
        return
    slowest = QUEUEING_SHARE * track.unimpeded
    is_slow = (walker.x - track.from_x) ** 2 + (walker.y - track.from_y) ** 2 <= slowest * slowest
    if is_slow and not track.is_setting_off:
        track.queued += track.ticks + track.doubtful
    track.doubtful = track.ticks if is_slow and track.is_setting_off else 0
    track.from_x, track.from_y, track.unimpeded, track.ticks = walker.x, walker.y, 0.0, 0
    track.is_setting_off = False


@lru_cache(maxsize=8)
def _rooms_of_nodes(layout: Layout, rooms: Rooms) -> RoomMap:
    if not rooms:
        return np.zeros((0, 1), np.int32)
    return node_room_map(layout, rooms, field_cache_of(layout).grid)


class JourneyTracking(Process):
    """Times are rounded up to its period, so that none is too early."""

    hooks = Hooks(update=_note_journeys)

    def __init__(self, run: "ContinuousRun") -> None:
        super().__init__(run)
        self._starts = Starts(*(run.crowd.walkers[key].copy() for key in ("x", "y", "level")))
        self._tracks = np.zeros(len(run.people), _TRACK)
        self._tracks["home"], self._tracks["first_seen"] = self._starts.level, -1
        self._room_seen = np.full(len(run.scenario.rooms), -1)

    @staticmethod
    def columns(scenario: Scenario) -> Columns:
        return journey_columns(scenario)

    @staticmethod
    def check(scenario: Scenario, layout: Layout) -> None:
        check_rooms(scenario, _rooms_of_nodes(layout, tuple(scenario.rooms.items())))

    def configure(self) -> None:
        rooms = _rooms_of_nodes(self._run.layout, tuple(self._run.scenario.rooms.items()))
        self.state = _State(_PERIOD, self._tracks, rooms, self._room_seen)

    def begin(self) -> bool:
        if (run := self._run).tick == 0:
            _note_journeys(run.grid, run.routing, run.crowd, self.state)
        return False

    def results(self) -> Results:
        run, tracks, walkers = self._run, self._tracks, self._run.crowd.walkers
        is_inside = walkers["exit_gate"] < 0
        # Leaving sets the anchor.
        dx, dy = (np.where(is_inside, walkers[key], walkers[f"anchor_{key}"]) - tracks[key] for key in "xy")
        distance = tracks["distance"] + np.sqrt(dx * dx + dy * dy) * tracks["is_walking"]
        exit_times = run.crowd.crossings[np.arange(len(walkers)), walkers["exit_gate"]]
        # Somebody of an inflow can come and go between two samples.
        floor_left = np.where(tracks["first_seen"] < 0, np.inf, tracks["left_home"])
        if tracks["rode_from_home"].any():
            lifts = next(process for process in run.processes if isinstance(process, LiftsAndRefuges))
            aboard = lifts.results()[1]["boarding_time"]
            floor_left = np.where(tracks["rode_from_home"], np.fmax(floor_left, aboard), floor_left)
        safe_times = np.where(is_inside, run.refuge_times, exit_times)
        floor_left = np.fmin(floor_left, safe_times)
        room_left = np.where(self._room_seen < 0, 0.0, (self._room_seen + _PERIOD) / TICKS_PER_SECOND)
        if np.isnan(safe_times).any():
            self._leave_open(is_inside, floor_left, room_left)
        else:
            room_left = np.minimum(room_left, run.crowd.floor_left.max())
        queued = tracks["queued"] / TICKS_PER_SECOND + self._waits_to_enter()
        journeys = Journeys(distance, queued, floor_left, room_left)
        return journey_results(run.scenario, run.layout, self._starts, journeys)

    def _waits_to_enter(self) -> Floats:
        """Somebody of an inflow whose spot is taken queues outside the plan."""
        first_seen, run = self._tracks["first_seen"], self._run
        has_yet_to = (first_seen < 0) & (run.crowd.walkers["exit_gate"] < 0)
        entered = np.where(has_yet_to, run.tick, first_seen - _PERIOD) / TICKS_PER_SECOND
        return np.asarray(np.maximum(entered - run.people.entry_time, 0.0))

    def _leave_open(self, is_inside: NDArray[np.bool_], floor_left: Floats, room_left: Floats) -> None:
        run, walkers, homes = self._run, self._run.crowd.walkers, self._tracks["home"]
        if not (run.scenario.floors or run.scenario.rooms):
            return
        # The way on from a lift is not known until people alight.
        discharges = [lift.discharge for lift in run.layout.lifts if lift.is_open]
        levels = [run.layout.level_of(room.floor) for room in run.scenario.rooms.values()]
        room_left[np.isin(levels, discharges)] = np.nan
        for home in np.unique(homes[is_inside]):
            own = is_inside & (homes == home)
            ahead = nodes_ahead(run, walkers[own])
            room_left[rooms_at(self.state.rooms, ahead) if run.scenario.rooms else []] = np.nan
            if home in walkers["level"][own] or home in run.grid.nodes["level"][ahead]:
                floor_left[own & np.isnan(run.refuge_times)] = np.nan
