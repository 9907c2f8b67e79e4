"""The headway model behind the interface of all models."""

from sim.headway import ring
from sim.headway.floor import HeadwayMover
from sim.interface import Model
from sim.outcome import Columns, Outcome
from sim.scenario.scenario import Scenario
from sim.streams import Streams
from sim.walking.checks import WALKING_FEATURES, check_walk
from sim.walking.loop import walk_columns, walk_out
from sim.walking.walk import Walk


class Headway:
    """Single file on a ring, or round bodies on any floor."""

    honours = WALKING_FEATURES | {"ring"}

    def check(self, scenario: Scenario) -> list[str]:
        if scenario.ring is not None:
            return ring.check_ring(scenario, scenario.ring)
        return check_walk(scenario, "circle")

    def columns(self, scenario: Scenario) -> Columns:
        return ring.COLUMNS if scenario.ring is not None else walk_columns(scenario, Columns({}, {}))

    def simulate(self, scenario: Scenario, streams: Streams, frame_rate: float | None) -> Outcome:
        if scenario.ring is not None:
            return ring.simulate_ring(scenario, scenario.ring, streams, frame_rate)
        walk = Walk(scenario, streams, "circle")
        return walk_out(walk, HeadwayMover(walk, streams), frame_rate)


MODEL: Model = Headway()
