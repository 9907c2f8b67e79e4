"""What every model offers."""

from typing import Protocol

from sim.outcome import Columns, Outcome
from sim.scenario.scenario import Scenario
from sim.streams import Streams


class Model(Protocol):
    """A way to turn a scenario and random numbers into an outcome."""

    honours: frozenset[str]
    """The features, as named in `sim.features`, that the model takes into account. Others are refused."""

    def check(self, scenario: Scenario) -> list[str]:
        """Raise `InputError` if the scenario cannot run, else return warnings."""

    def columns(self, scenario: Scenario) -> Columns:
        """The columns that `simulate` fills. Cheap: it builds no geometry."""

    def simulate(self, scenario: Scenario, streams: Streams, frame_rate: float | None) -> Outcome:
        """One run. A frame rate asks for a trajectory, at about that rate, and changes nothing else."""
