"""Samples who is in the study's `[areas]`."""

from bisect import bisect_left
from math import sqrt
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sim.compiled.kernel import kernel
from sim.compiled.references import by_reference
from sim.continuous.processes.process import Hooks, Process, Results
from sim.continuous.records import Crowd, RoutingState
from sim.measures.areas import AreaMeter
from sim.people.population import Indices
from sim.routing.records import NavigationGrid, Records, record_type

if TYPE_CHECKING:
    from sim.continuous.run import ContinuousRun

_TICKS = 10
_ROOM = 100_000
"""Python takes the sightings over before there can be many more than this."""
_SIGHTING = record_type(f8="x y speed", i8="level sample")


@by_reference
class _State(NamedTuple):
    period: int
    is_measured: Indices
    """By level: 1 if it has an area."""
    sightings: Records
    filled: Indices
    """One entry: how many sightings there are."""


@kernel
def _sample(grid: NavigationGrid, routing: RoutingState, crowd: Crowd, state: _State) -> None:
    count, sample = state.filled[0], crowd.clock[0].tick // _TICKS
    for slot in range(crowd.clock[0].present):
        walker = crowd.walkers[crowd.present[slot]]
        if state.is_measured[walker.level]:
            seen = state.sightings[count]
            seen.x, seen.y, seen.level, seen.sample = walker.x, walker.y, walker.level, sample
            seen.speed = sqrt(walker.vx * walker.vx + walker.vy * walker.vy)
            count += 1
    state.filled[0] = count


class AreaSampling(Process):
    """Its columns are among those of every model with a floor."""

    hooks = Hooks(update=_sample)

    def __init__(self, run: "ContinuousRun") -> None:
        super().__init__(run)
        self._meter, self._taken = AreaMeter(run.scenario, run.layout), 0
        self._batch = 1 + _ROOM // max(len(run.people), 1)
        is_measured = np.zeros(len(run.layout.levels), np.int64)
        is_measured[self._meter.levels] = 1
        room = (self._batch + 1) * len(run.people) if run.scenario.areas else 0
        self.state = _State(
            _TICKS if room else 0, is_measured, np.empty(room, _SIGHTING), np.zeros(1, np.int64)
        )
        self.next_visit = 0 if room else None

    def visit(self) -> bool:
        self._hand_over(self._run.tick // _TICKS)
        self.next_visit = self._run.tick + _TICKS * self._batch
        return False

    def after_visits(self) -> None:
        """A sample of this tick is taken anew, as a lift or an event may have moved people since."""
        run, state = self._run, self.state
        if state.period and run.tick % _TICKS == 0:
            taken = state.sightings["sample"][: state.filled[0]]
            state.filled[0] = bisect_left(taken, run.tick // _TICKS)
            _sample(run.grid, run.routing, run.crowd, state)

    def _hand_over(self, until: int) -> None:
        """Give the meter the samples before this one."""
        seen = self.state.sightings[: self.state.filled[0]]
        seen = seen[: np.searchsorted(seen["sample"], until)]
        numbers, count = seen["sample"] - self._taken, until - self._taken
        self._meter.sample_many(numbers, count, seen["x"], seen["y"], seen["level"], seen["speed"])
        self._taken, self.state.filled[0] = until, 0

    def results(self) -> Results:
        if self.next_visit is not None:
            # Nobody moves in the tick at which the run ends.
            self._hand_over(-(-self._run.tick // _TICKS))
        return self._meter.metrics(), {}
