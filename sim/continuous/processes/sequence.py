"""The processes of a run, in the order in which they act, and the kernels that call their hooks."""

from collections.abc import Callable
from typing import Any

from sim.compiled.kernel import inline_kernel
from sim.continuous.processes.access import LiftsAndRefuges
from sim.continuous.processes.areas import AreaSampling
from sim.continuous.processes.crowding import Crowding
from sim.continuous.processes.events import Events
from sim.continuous.processes.fire import FireExposure
from sim.continuous.processes.hazards import Hazards
from sim.continuous.processes.journeys import JourneyTracking
from sim.continuous.processes.knowledge import Knowledge
from sim.continuous.processes.process import Hook, Process
from sim.continuous.processes.rerouting import Rerouting
from sim.continuous.processes.smoke_avoidance import SmokeAvoidance
from sim.continuous.processes.steering import Steering
from sim.continuous.records import Crowd, RoutingState
from sim.routing.records import NavigationGrid

PROCESSES: tuple[type[Process], ...] = (
    Crowding,
    Events,
    Hazards,
    FireExposure,
    SmokeAvoidance,
    Rerouting,
    LiftsAndRefuges,
    Knowledge,
    Steering,
    AreaSampling,
    JourneyTracking,
)

States = tuple[Any, ...]
"""The `state` of each process."""


@inline_kernel
def _nothing(grid: NavigationGrid, routing: RoutingState, crowd: Crowd, states: States) -> None:
    pass


def _followed_by(earlier: Hook, hook: Hook, index: int, is_periodic: bool) -> Hook:
    @inline_kernel
    def both(grid: NavigationGrid, routing: RoutingState, crowd: Crowd, states: States) -> None:
        earlier(grid, routing, crowd, states)
        state = states[index]
        if state.period and not (is_periodic and crowd.clock[0].tick % state.period):
            hook(grid, routing, crowd, state)

    return both


def _in_turn(hook_of: Callable[[type[Process]], Hook | None], *, is_periodic: bool = False) -> Hook:
    """One kernel for one hook of all processes. Compiled code cannot loop over things of different types."""
    combined: Hook = _nothing
    for index, process in enumerate(PROCESSES):
        if hook := hook_of(process):
            combined = _followed_by(combined, hook, index, is_periodic)
    return combined


accumulate = _in_turn(lambda process: process.hooks.accumulate)
adjust = _in_turn(lambda process: process.hooks.adjust)
update = _in_turn(lambda process: process.hooks.update, is_periodic=True)
