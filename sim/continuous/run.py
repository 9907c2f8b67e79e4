"""The state of one run: the building, the crowd, its routes and the processes."""

from dataclasses import fields, replace
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from sim.compiled.simd.arithmetic import WIDTH
from sim.continuous import records
from sim.continuous.itineraries import Itineraries, rules_of
from sim.continuous.neighbours import SMALLEST_CELL, table_length
from sim.continuous.processes.events import event_times
from sim.continuous.processes.sequence import PROCESSES, States
from sim.continuous.records import Crowd
from sim.continuous.relocation import nearest_free_points
from sim.continuous.tick import update_perception
from sim.continuous.wayfinding import fill_least_paces
from sim.people.body import Body, semi_axes
from sim.people.draw import uniform_by_person
from sim.people.populate import populate
from sim.people.population import Floats, Population
from sim.random_streams import RandomStreams
from sim.routing.floor_fields import field_cache_of
from sim.scenario.scenario import Scenario
from sim.space.build import build_layout
from sim.space.layout import Layout


class ContinuousRun:
    """Walkers are sorted by where they start, so that neighbours are near each other in memory.

    `people` is in the walkers' order; `population` and `starts` are in the order of the results.
    """

    def __init__(self, scenario: Scenario, streams: RandomStreams, body: Body) -> None:
        self.scenario, self.streams = scenario, streams
        self.layout = build_layout(scenario)
        self.population, self.starts = populate(scenario, self.layout, streams, body)
        self.order = np.lexsort((self.starts.x, np.floor(self.starts.y), self.starts.level))
        """The person that each walker is."""
        self.people = _reordered(self.population, self.order)
        self.event_times = event_times(scenario, streams)
        self.itineraries = Itineraries(scenario, self.people, body)
        self.first_legs = self.itineraries.first_legs
        due = [time for time in self.event_times.values() if time < scenario.time_limit]
        self._rules = rules_of(scenario, max(due, default=0.0))
        self.crowd = self._crowd(body)
        self.refuge_times = np.full(len(self.people), np.nan)
        """Once the run has stopped: when those who are in a refuge reached it."""
        self.processes = [process(self) for process in PROCESSES]
        self._plan_routes()

    @property
    def tick(self) -> int:
        return int(self.crowd.clock["tick"][0])

    @property
    def present(self) -> NDArray[np.uint32]:
        return self.crowd.present[: self.crowd.clock["present"][0]]

    @property
    def riders(self) -> NDArray[np.uint32]:
        return self.crowd.present[len(self.order) - self.crowd.clock["riding"][0] :]

    @property
    def states(self) -> States:
        return tuple(process.state for process in self.processes)

    @property
    def speed_factor_limit(self) -> float:
        """The most by which zones and events now multiply a speed."""
        return float(self.grid.terrains["speed_factor"].max() * self._rules["speed_factor"][0])

    def least_paces(self) -> Floats:
        """What nobody's pace can fall below; 0 in a run in which more than the ground may slow people."""
        paces = np.zeros(len(self.people))
        if not any(process.may_slow for process in self.processes):
            fill_least_paces(self.grid, self.crowd.walkers, paces)
        return paces

    def uniform(self, *purpose: str) -> Floats:
        """A number from 0 to 1 for each walker. Person k of a group has the same one in every case."""
        return uniform_by_person(self.population, self.streams, *purpose)[self.order]

    def by_person(self, values: NDArray[Any]) -> NDArray[Any]:
        """Values of the walkers in the order of the results."""
        ordered = np.empty(values.shape, values.dtype)
        ordered[self.order] = values
        return ordered

    def begin(self, cell_size: float) -> None:
        """Let people take in their surroundings, at the start or after a change, with the model's cells."""
        self.crowd.clock["cell_size"] = max(cell_size, SMALLEST_CELL)
        self.perceive()
        have_rerouted = [process.begin() for process in self.processes]
        if any(have_rerouted):
            self.perceive()

    def perceive(self) -> None:
        """Give everybody their place, heading and neighbours anew."""
        update_perception(self.grid, self.routing, self.crowd, self.states, True)

    def take_off_floor(self, walker: int) -> None:
        """Into a lift. `perceive` must follow."""
        self._list(self.present[self.present != walker], np.append(self.riders, walker))

    def put_on_floor(self, walker: int) -> None:
        """Out of a lift, at the walker's own level, x and y. `perceive` must follow."""
        self._list(np.append(self.present, walker), self.riders[self.riders != walker])
        own = self.crowd.walkers[walker]
        own["exit_area"], own["anchor_x"], own["anchor_y"] = -1, own["x"], own["y"]
        for index, gate in enumerate(self.layout.gates):
            is_here = gate.area is not None and gate.is_open and gate.level == own["level"]
            if is_here and shapely.contains_xy(gate.area, own["x"], own["y"]):
                own["exit_area"] = index

    def _list(self, on_floor: NDArray[Any], riders: NDArray[Any]) -> None:
        present, clock = self.crowd.present, self.crowd.clock
        present[: len(on_floor)], present[len(present) - len(riders) :] = on_floor, riders
        clock["present"], clock["riding"] = len(on_floor), len(riders)

    def change(self, scenario: Scenario, speed_factor: float | None) -> None:
        """Go on in another scenario, as after an event. `begin` must follow."""
        self.scenario = scenario
        before, self.layout = self.layout, build_layout(scenario)
        self._rules["speed_factor"] = speed_factor or self._rules["speed_factor"]
        self._plan_routes()
        self._clear_new_walls(before)
        self._note_new_exits(before)

    def _plan_routes(self) -> None:
        self.field_cache = field_cache_of(self.layout)
        self.grid = self.field_cache.grid
        self.routing, self.routes, self.style = self.itineraries.routing(
            self.scenario, self.field_cache, self._rules
        )
        walkers = self.crowd.walkers
        walkers["route"], walkers["waypoint"] = self.routing.legs["route"][walkers["leg"]], 0
        for process in self.processes:
            process.configure()

    def _clear_new_walls(self, before: Layout) -> None:
        """Put whoever stood where a wall has appeared on the nearest floor."""
        walkers = self.crowd.walkers
        for index, level in enumerate(self.layout.levels):
            here = np.flatnonzero((walkers["level"] == index) & (walkers["exit_gate"] < 0))
            caught = here[~shapely.intersects_xy(level.area, walkers["x"][here], walkers["y"][here])]
            if len(caught):
                points = np.column_stack([walkers["x"][caught], walkers["y"][caught]])
                walkers["x"][caught], walkers["y"][caught] = nearest_free_points(
                    points, before.levels[index], level
                ).T

    def _note_new_exits(self, before: Layout) -> None:
        """Whoever is in an exit's area as it opens can leave by it, though they never crossed its edge."""
        walkers = self.crowd.walkers
        for index, (gate, earlier) in enumerate(zip(self.layout.gates, before.gates, strict=True)):
            if gate.area is not None and gate.is_open and not earlier.is_open:
                is_inside = shapely.contains_xy(gate.area, walkers["x"], walkers["y"])
                walkers["exit_area"][is_inside & (walkers["level"] == gate.level)] = index
            elif not gate.is_open:
                walkers["exit_area"][walkers["exit_area"] == index] = -1

    def _crowd(self, body: Body) -> Crowd:
        people, scenario, count = self.people, self.scenario, len(self.people)
        walkers = np.zeros(count, records.WALKER)
        walkers["x"] = walkers["anchor_x"] = self.starts.x[self.order]
        walkers["y"] = walkers["anchor_y"] = self.starts.y[self.order]
        walkers["level"], walkers["half_width"] = (
            self.starts.level[self.order],
            semi_axes(people.body_area, body, people.body_width)[0],
        )
        if self.starts.facing is not None:
            walkers["facing_x"], walkers["facing_y"] = (part[self.order] for part in self.starts.facing)
        for name in ("free_speed", "down_speed", "up_speed", "entry_time"):
            walkers[name] = getattr(people, name)
        walkers["down_ratio"], walkers["up_ratio"] = people.gait["down_ratio"], people.gait["up_ratio"]
        walkers["speed_limit"] = records.NO_LIMIT
        walkers["wait_x"], walkers["wait_y"] = walkers["x"], walkers["y"]
        walkers["start_time"] = people.start_time
        walkers["leg"], walkers["exit_gate"], walkers["exit_area"] = self.first_legs, -1, -1
        if scenario.model.navigation.lanes > 1:
            walkers["variant"] = self.uniform("lane") * scenario.model.navigation.lanes
        first, later = np.flatnonzero(~people.enters_later), np.flatnonzero(people.enters_later)
        walkers["state"][first] = records.WAITING
        clock = np.zeros(1, records.CLOCK)
        clock["present"] = clock["inside"] = len(first)
        return Crowd(
            walkers=walkers,
            clock=clock,
            present=np.concatenate([first, later]).astype(np.uint32),
            queue=later[np.argsort(people.entry_time[later], kind="stable")].astype(np.uint32),
            spots=np.zeros(2 * count, records.SPOT),
            spot_rows=np.zeros((records.SPOT_SLAB + 1, 2 * count + WIDTH), np.float32),
            cell_starts=np.zeros(table_length(count), np.uint32),
            found=np.zeros(count + 1, np.uint32),
            crossings=np.full((count, self.layout.crossing_columns), np.nan),
            floor_left=np.zeros(len(self.layout.levels)),
        )


def _reordered(population: Population, order: NDArray[np.int64]) -> Population:
    values = {field.name: getattr(population, field.name) for field in fields(population)}
    arrays: dict[str, Any] = {
        name: value[order] for name, value in values.items() if isinstance(value, np.ndarray)
    }
    return replace(population, **arrays, gait={name: value[order] for name, value in population.gait.items()})
