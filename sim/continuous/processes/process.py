"""What a process is: a feature of a run that owns its arrays, its columns and its timing."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.continuous.records import Crowd, RoutingState
from sim.outcome import Columns, Metrics, Status
from sim.people.population import Floats
from sim.routing.records import NavigationGrid
from sim.scenario.scenario import Scenario
from sim.space.layout import Layout

if TYPE_CHECKING:
    from sim.continuous.run import ContinuousRun

Hook = Callable[[NavigationGrid, RoutingState, Crowd, Any], None]
"""A kernel that is given the process's `state`."""
Results = tuple[Metrics, dict[str, NDArray[Any]]]
"""Metrics of the run, and values of each walker."""


class Hooks(NamedTuple):
    """The kernels that run between a model's moves, while the state's `period` is not 0."""

    accumulate: Hook | None = None
    """At the end of every tick, for what people went through in it."""
    adjust: Hook | None = None
    """Whenever people have their heading and pace anew, to change those."""
    update: Hook | None = None
    """After that, once in every `period` ticks."""


class Process:
    """Every run has one of each, so that a model is compiled only once. Each part is optional."""

    hooks: ClassVar[Hooks] = Hooks()
    state: Any = 0
    """For the hooks: a named tuple with `period` and arrays, of the same types in every run."""
    next_visit: int | None = None
    """The tick at which the run returns to Python for `visit`."""
    layers = 0
    """How many `private_discomforts` it has. Only one process of a run can have any."""

    def __init__(self, run: "ContinuousRun") -> None:
        self._run = run

    @property
    def may_slow(self) -> bool:
        """Whether it can lower anybody's pace in this run."""
        return False

    @staticmethod
    def columns(scenario: Scenario) -> Columns:
        """The columns that `results` fills."""
        return Columns()

    @staticmethod
    def check(scenario: Scenario, layout: Layout) -> list[str] | None:
        """Raise `InputError` if the tables that it reads are at fault. It may return warnings."""

    def configure(self) -> None:
        """Take in the run's scenario and routes, at the start and after each event."""

    def begin(self) -> bool:
        """Follows `configure` once people have their places. Returns whether it changed their routes."""
        return False

    def visit(self) -> bool:
        """Must move `next_visit` on. Returns whether it changed the run's scenario."""
        return False

    def after_visits(self) -> None:
        """Follows the visits of a tick, whoever made them. It must not change the run."""

    def discomfort(self, nodes: NDArray[np.integer[Any]]) -> Floats | None:
        """The detour that people accept to save a metre at each of these nodes; None if it never has one."""
        return None

    def private_discomforts(self) -> list[Floats]:
        """Further ones at the coarse nodes, each for the walkers whose `live_layer` is its number from 1."""
        return []

    def hasten(self) -> None:
        """Another process has news, in its own visit, that should not wait for this one's next."""

    def before_frame(self) -> None:
        """Bring up to date what only a trajectory shows. It must not change the run."""

    def finish(self, status: Status) -> Status:
        """Called once the run has stopped, before `results`. Returns how it ended."""
        return status

    def results(self) -> Results:
        return {}, {}
