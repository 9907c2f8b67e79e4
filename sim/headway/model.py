"""The headway model behind the interface of all models."""

from sim.errors import InputError
from sim.headway import ring
from sim.interface import Model
from sim.outcome import Columns, Outcome
from sim.scenario.scenario import Scenario
from sim.scenario.space import Ring
from sim.streams import Streams


def _ring_of(scenario: Scenario) -> Ring:
    if scenario.ring is None:
        raise InputError("ring: the headway model needs one. Add a [ring] table.")
    return scenario.ring


class Headway:
    """Single file on a ring."""

    honours = frozenset({"ring"})

    def check(self, scenario: Scenario) -> list[str]:
        return ring.check_ring(scenario, _ring_of(scenario))

    def columns(self, scenario: Scenario) -> Columns:
        return ring.COLUMNS

    def simulate(self, scenario: Scenario, streams: Streams, frame_rate: float | None) -> Outcome:
        return ring.simulate_ring(scenario, _ring_of(scenario), streams, frame_rate)


MODEL: Model = Headway()
