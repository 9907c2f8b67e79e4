"""What every model offers, and what it declares about itself."""

from abc import ABC, abstractmethod
from typing import ClassVar

from sim.metric import EVACUATION
from sim.outcome import Columns, Outcome
from sim.random_streams import RandomStreams
from sim.scenario.model import Body
from sim.scenario.scenario import Scenario
from sim.scenario.table import Table
from sim.space.sketch import NetworkSketch


class Parameters(Table):
    """The base of a model's table `[model.KIND]`, a pydantic model. Every field needs a default.

    Example:
        >>> class Gaps(crowdsweep.Parameters):
        ...     time_gap: float = 1.0
        >>> Gaps(time_gap=0.8).time_gap
        0.8
    """


class Model(ABC):
    """A way to turn a scenario and random numbers into an outcome.

    A model that moves people through continuous space is simpler to write as a `ContinuousModel`.

    Example:
        >>> class OneQueue(crowdsweep.Model):
        ...     kind, follows_individuals, reads_plan = "one-queue", False, False
        ...     def columns(self, scenario):
        ...         return crowdsweep.Columns(self.evacuation_metrics)
        ...     def simulate(self, scenario, streams, frame_rate):
        ...         people = sum(group.count for group in scenario.groups.values())
        ...         time = people / (1.3 * sum(exit.width for exit in scenario.exits.values()))
        ...         times = {"evacuation_time": time, "end_time": time}
        ...         return crowdsweep.Outcome("complete", {"people": people, "evacuated": people} | times)
        >>> study = room | {"model": {"kind": "one-queue"}}
        >>> results = crowdsweep.run(study, plugins=[OneQueue], inline=True)
        >>> round(results.runs["evacuation_time"][0], 1)
        6.4
    """

    kind: str
    """The value of `model.kind` that chooses it."""
    method: str = ""
    """A few sentences with its source, for the method section of a report."""
    Parameters: type[Table] = Parameters
    """Its table `[model.KIND]`."""
    supported_features: frozenset[str] = frozenset()
    """Those of `sim.scenario.features` that it takes into account. A study with any other is refused."""
    follows_individuals: bool = True
    """Whether its runs have a row and a trajectory for each person."""
    reads_plan: bool = True
    """Whether it moves people over the study's floors."""
    bodies: tuple[Body, ...] = ("circle",)
    """The values of `model.body` that it tells apart."""
    reads_speed_law: bool = False
    """Whether `model.speed` has a say."""
    evacuation_metrics: ClassVar = EVACUATION
    """The declarations of `people`, `evacuated`, `evacuation_time` and `end_time`."""

    def check(self, scenario: Scenario) -> list[str]:
        """Raise `InputError` if the scenario cannot run, else return warnings."""
        return []

    @abstractmethod
    def columns(self, scenario: Scenario) -> Columns:
        """The columns that `simulate` fills. Cheap: it builds no geometry."""

    @abstractmethod
    def simulate(self, scenario: Scenario, streams: RandomStreams, frame_rate: float | None) -> Outcome:
        """One run. A frame rate asks for a trajectory, at about that rate, and changes nothing else."""

    def memory_needed(self, scenario: Scenario) -> int:
        """About how many bytes a process takes for the scenario's floors, found without taking them."""
        return 0

    def body(self, scenario: Scenario) -> Body:
        """The shape that it gives people."""
        return scenario.model.body if scenario.model.body in self.bodies else self.bodies[0]

    def uses_plan(self, scenario: Scenario) -> bool:
        """Whether this scenario's people are on floors that can be drawn."""
        return self.reads_plan and scenario.ring is None

    def features_for(self, scenario: Scenario) -> frozenset[str]:
        """Those of its `supported_features` that it takes into account with this scenario's settings."""
        return self.supported_features

    def network(self, scenario: Scenario, streams: RandomStreams) -> NetworkSketch | None:
        """If it takes the plan as a network: that of one run, for the picture that `check` draws."""
        return None

    def tables_read(self, scenario: Scenario) -> set[str]:
        """The kinds whose tables under `[model]` its runs depend on."""
        return {self.kind}

    def unread_keys(self, scenario: Scenario) -> set[str]:
        """Paths that have no say in its runs, which a report leaves out. `*` stands for any text."""
        return set()

    def integration_step(self, scenario: Scenario) -> tuple[str, float] | None:
        """If its results should not depend on a time step: the key that sets it, and its least value, s."""
        return None
