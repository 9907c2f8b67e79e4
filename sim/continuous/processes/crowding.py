"""Time spent above 4 people/m², IMO's mark of significant congestion."""

from math import cos, pi, sin
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.compiled.kernel import inline_kernel, kernel
from sim.compiled.references import by_reference
from sim.continuous.neighbours import count_near, find_near, in_sight
from sim.continuous.processes.process import Hooks, Process, Results
from sim.continuous.records import LEAVING, TICKS_PER_SECOND, Crowd, RoutingState, Walker
from sim.metric import amount, by_name
from sim.outcome import Columns, Metrics
from sim.people.population import Floats
from sim.routing.lookup import free_share, node_position
from sim.routing.records import TILE_NODES, NavigationGrid
from sim.scenario.scenario import Scenario

if TYPE_CHECKING:
    from sim.continuous.run import ContinuousRun

CROWDED = 4.0
"""People per m² of the floor that is in sight within `_RADIUS`."""
_RADIUS = 1.0
_OPEN_ROOM = pi * _RADIUS * _RADIUS
_RAYS = np.round([(cos(turn), sin(turn)) for turn in (np.arange(24) + 0.5) * pi / 12], 9)


@by_reference
class _State(NamedTuple):
    period: int
    seconds: Floats
    """For each walker."""
    is_crowded: NDArray[np.bool_]
    """The same, as last judged."""
    anywhere: Floats
    """One entry: the time for which anybody was crowded."""


@kernel
def _note_crowding(grid: NavigationGrid, routing: RoutingState, crowd: Crowd, state: _State) -> None:
    clock, anybody, duration = crowd.clock[0], False, state.period / TICKS_PER_SECOND
    may_have_moved = clock.last_perception > clock.tick - state.period
    for slot in range(clock.present):
        index = crowd.spots[slot].walker
        if may_have_moved:
            state.is_crowded[index] = _is_crowded(grid, crowd, crowd.walkers[index])
        state.seconds[index] += duration * state.is_crowded[index]
        anybody |= state.is_crowded[index]
    state.anywhere[0] += duration * anybody


@inline_kernel
def _is_crowded(grid: NavigationGrid, crowd: Crowd, walker: Walker) -> bool:
    if walker.state == LEAVING or walker.node == 0:
        return False
    # Vectors settle it unless a wall, or somebody on the very edge of the circle, could tip the count.
    fewest, most = count_near(crowd, walker.x, walker.y, walker.z, _RADIUS)
    # Up to three people in a tight spot are no crowd.
    if most < 4:
        return False
    room = _OPEN_ROOM if walker.clearance > _RADIUS else _room_at(grid, walker.node)
    if most <= CROWDED * room:
        return False
    if walker.clearance > _RADIUS and fewest > CROWDED * room:
        return True
    near = find_near(crowd, walker.x, walker.y, walker.z, _RADIUS)
    seen = 0
    for entry in range(near):
        seen += in_sight(grid, walker, crowd.spots[crowd.found[entry]])
    return seen >= 4 and seen > CROWDED * room


@kernel
def _room_at(grid: NavigationGrid, index: int) -> float:
    node = grid.nodes[index]
    if node.room == 0:
        x, y = node_position(node)
        total = 0.0
        for ray in range(len(_RAYS)):
            far_x, far_y = x + _RADIUS * _RAYS[ray, 0], y + _RADIUS * _RAYS[ray, 1]
            total += min(free_share(grid, index // TILE_NODES, x, y, far_x, far_y), 1.0) ** 2
        node.room = pi * _RADIUS * _RADIUS * total / len(_RAYS)
    return float(node.room)


class Crowding(Process):
    hooks = Hooks(update=_note_crowding)

    def __init__(self, run: "ContinuousRun") -> None:
        super().__init__(run)
        count = len(run.people)
        self.state = _State(TICKS_PER_SECOND, np.zeros(count), np.zeros(count, bool), np.zeros(1))

    @staticmethod
    def columns(scenario: Scenario) -> Columns:
        metrics = by_name(
            amount("crowded_time", "s", f"For how long anybody was among over {CROWDED:g} people/m²"),
            amount("max_crowded_time", "s", "The longest that one person was"),
        )
        return Columns(metrics, {"crowded_time": "number"})

    def results(self) -> Results:
        seconds, anywhere = self.state.seconds, self.state.anywhere
        metrics: Metrics = {
            "crowded_time": float(anywhere[0]),
            "max_crowded_time": float(seconds.max(initial=0)),
        }
        return metrics, {"crowded_time": seconds}
