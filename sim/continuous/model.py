"""What the models in continuous space share behind the interface of all models."""

from abc import abstractmethod

from sim.compiled.parallel import offer
from sim.continuous.checks import CONTINUOUS_FEATURES, check_continuous
from sim.continuous.loop import Mover, run_to_end
from sim.continuous.memory import floor_memory
from sim.continuous.processes.sequence import PROCESSES
from sim.continuous.run import ContinuousRun
from sim.measures.record import floor_columns
from sim.model import Model
from sim.outcome import Columns, Outcome
from sim.random_streams import RandomStreams
from sim.scenario.scenario import Scenario


class MoverModel(Model):
    """Supplies only a `Mover`, and gets routes, stairs, exits, the processes and trajectories."""

    supported_features = CONTINUOUS_FEATURES
    own_columns = Columns()
    """Those that the mover's `results` fill."""

    @abstractmethod
    def mover(self, run: ContinuousRun) -> Mover:
        """What moves the people of this run."""

    def check(self, scenario: Scenario) -> list[str]:
        offer("routing", _compile_routing)
        return check_continuous(scenario, self.body(scenario))

    def memory_needed(self, scenario: Scenario) -> int:
        return floor_memory(scenario, self.body(scenario))

    def columns(self, scenario: Scenario) -> Columns:
        columns = floor_columns(scenario) | self.own_columns
        for process in PROCESSES:
            columns |= process.columns(scenario)
        return columns

    def simulate(self, scenario: Scenario, streams: RandomStreams, frame_rate: float | None) -> Outcome:
        run = ContinuousRun(scenario, streams, self.body(scenario))
        outcome = run_to_end(run, self.mover(run), frame_rate)
        # They refer back to the run, which would keep its floor in memory until some later collection.
        run.processes.clear()
        return outcome


def _compile_routing() -> None:
    """While a check compiles placement, which people who flow in do not need."""
    tables = {
        "floor": {"walkable": [[0, 0], [4, 0], [4, 2], [0, 2]]},
        "exits": {"east": {"center": [4, 1], "width": 1}},
        "groups": {"one": {"count": 1, "inflow": {"rate": 1}}},
    }
    ContinuousRun(Scenario.model_validate(tables), RandomStreams(0, 0), "circle")
