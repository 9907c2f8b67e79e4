"""Hazards slow people, are avoided, and count the time that people spend in them."""

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from sim.compiled.kernel import inline_kernel, kernel
from sim.compiled.references import by_reference
from sim.continuous.processes.process import Hooks, Process, Results
from sim.continuous.records import (
    FALLEN,
    LEAVING,
    TICK,
    Crowd,
    RoutingState,
    Walker,
    rider,
    time_of,
)
from sim.continuous.spread import HAZARD, Distances, HazardSpread
from sim.errors import InputError, suggest
from sim.metric import amount, by_name
from sim.outcome import Columns, Metrics
from sim.people.population import Floats
from sim.routing.records import NavigationGrid, Records
from sim.scenario.scenario import Scenario
from sim.space.build import local_area
from sim.space.layout import Layout

if TYPE_CHECKING:
    from sim.continuous.run import ContinuousRun


@by_reference
class _State(NamedTuple):
    period: int
    hazards: Records
    distances: Distances
    """By hazard and node: how far it has to spread to get there."""
    exposure: Floats
    """For each walker, s."""


@inline_kernel
def _is_inside(state: _State, number: int, walker: Walker, time: float) -> bool:
    hazard = state.hazards[number]
    reach = hazard.spread * (time - hazard.start)
    return bool(hazard.start <= time < hazard.end and state.distances[number, walker.node] <= reach)


@kernel
def _note_exposure(grid: NavigationGrid, routing: RoutingState, crowd: Crowd, state: _State) -> None:
    on_floor = crowd.clock[0].present
    for slot in range(on_floor + crowd.clock[0].riding):
        index = int(crowd.present[slot]) if slot < on_floor else rider(crowd, slot - on_floor)
        walker = crowd.walkers[index]
        for number in range(len(state.hazards)):
            if walker.state != LEAVING and _is_inside(state, number, walker, time_of(crowd)):
                state.exposure[index] += TICK
                break


@kernel
def _slow_down(grid: NavigationGrid, routing: RoutingState, crowd: Crowd, state: _State) -> None:
    for slot in range(crowd.clock[0].present):
        walker = crowd.walkers[crowd.present[slot]]
        # Their pace is no longer set anew, so it would fall at every tick.
        if walker.state == LEAVING or walker.state == FALLEN:
            continue
        for number in range(len(state.hazards)):
            if _is_inside(state, number, walker, time_of(crowd)):
                walker.pace *= state.hazards[number].speed_factor


class Hazards(Process):
    hooks = Hooks(accumulate=_note_exposure, adjust=_slow_down)

    def __init__(self, run: "ContinuousRun") -> None:
        super().__init__(run)
        self._spread = HazardSpread(run.scenario) if run.scenario.hazards else None
        self.state = _State(0, np.zeros(0, HAZARD), np.zeros((0, 0), np.float32), np.zeros(len(run.people)))

    @property
    def may_slow(self) -> bool:
        return bool(self.state.period)

    @staticmethod
    def columns(scenario: Scenario) -> Columns:
        if not scenario.hazards:
            return Columns()
        metrics = by_name(
            amount("exposed", "people", "How many were ever in a hazard", is_count=True),
            amount("mean_exposure", "s", "The time in hazards, averaged over everybody"),
            amount("max_exposure", "s", "The longest time that one person spent in hazards"),
        )
        return Columns(metrics, {"exposure": "number"})

    @staticmethod
    def check(scenario: Scenario, layout: Layout) -> None:
        _check_hazards(scenario, layout)

    def configure(self) -> None:
        if spread := self._spread:
            spread.follow(self._run.scenario, self._run.tick * TICK)
            self.state = _State(1, spread.table, spread.distances_on(self._run.grid), self.state.exposure)

    def discomfort(self, nodes: NDArray[np.integer[Any]]) -> Floats | None:
        hazards, time = self._run.scenario.hazards.values(), self._run.tick * TICK
        if not any(hazard.avoidance for hazard in hazards):
            return None
        discomfort = np.zeros(len(nodes))
        for table, hazard, distances in zip(hazards, self.state.hazards, self.state.distances, strict=True):
            if hazard["start"] <= time < hazard["end"]:
                discomfort += table.avoidance * (
                    distances[nodes] <= hazard["spread"] * (time - hazard["start"])
                )
        return discomfort

    def results(self) -> Results:
        if not self._spread:
            return {}, {}
        exposure = self.state.exposure.round(6)
        metrics: Metrics = {
            "exposed": int(np.count_nonzero(exposure)),
            "mean_exposure": math.fsum(exposure) / max(len(exposure), 1),
            "max_exposure": float(exposure.max(initial=0)),
        }
        return metrics, {"exposure": exposure}


def _check_hazards(scenario: Scenario, layout: Layout) -> None:
    floors = [level.name for level in layout.levels]
    for name, hazard in scenario.hazards.items():
        if hazard.floor not in floors and (hazard.floor is not None or len(floors) > 1):
            raise InputError(
                f"hazards.{name}.floor = {hazard.floor!r}: name the floor on which it starts. "
                + suggest(hazard.floor or "", floors)
            )
        area = local_area(layout, hazard.area, f"hazards.{name}.area")
        on_floor = shapely.intersection(area, layout.levels[layout.level_of(hazard.floor)].area)
        if on_floor.buffer(-0.075).is_empty:
            raise InputError(
                f"hazards.{name}.area: no part 0.15 m across lies on the floor. Move or enlarge it."
            )
        if hazard.avoidance and scenario.model.navigation.routing == "waypoints":
            raise InputError(
                f"hazards.{name}.avoidance = {hazard.avoidance:g}: grid paths are planned without regard to "
                'hazards. Set it to 0, or choose model.navigation.routing = "shortest" or "quickest".'
            )
