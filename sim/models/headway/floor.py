"""A run on a floor: the model's part of it."""

import numpy as np

from sim.compiled.simd.arithmetic import WIDTH
from sim.continuous.loop import Mover
from sim.continuous.run import ContinuousRun
from sim.laws.gait import gaits
from sim.models.headway import records
from sim.models.headway.parameters import Parameters
from sim.models.headway.records import Movers
from sim.models.headway.stepping import advance
from sim.people.population import Floats

_CELL_SIZE = 0.75
_DETOURS = 211


class HeadwayMover(Mover):
    """Moves the people of one run."""

    def __init__(self, run: ContinuousRun) -> None:
        self._run = run
        self._movers = np.zeros(len(run.people), records.MOVER)
        self._movers["cohort"], self._movers["asked_rank"] = run.people.cohort, records.LAST
        x, y = run.streams.generator("behaviour", "detours").random((2, _DETOURS)) - 0.5
        self._detours = np.column_stack([x, y]) / np.sqrt(x * x + y * y)[:, None]

    def configure(self) -> float:
        run, count = self._run, len(self._movers)
        given = run.scenario.model.parameters(Parameters)
        settings = np.zeros(1, records.SETTINGS)
        for name in (
            "acceleration",
            "sway",
            "sway_time",
            "path_width",
            "wall_slowing",
            "least_gap",
            "shuffle_speed",
            "squeeze_past",
        ):
            settings[name] = getattr(given, name)
        settings["widest_body"], settings["admitted"] = run.crowd.walkers["half_width"].max(initial=0.0), -1
        settings["looks_round"] = given.widest_turn > 0
        both = [gaits(run.scenario, run.people, behind_others=others) for others in (False, True)]
        self._own = Movers(
            movers=self._movers,
            gaits=np.stack(both, axis=1),
            settings=settings,
            turns=_turns(given.widest_turn),
            detours=self._detours,
            candidates=np.empty(2 * count + WIDTH, np.uint32),
            neighbours=np.empty(2 * count, records.NEIGHBOUR),
            ahead=np.empty(count + 1, np.uint32),
            beside=np.empty(count + 1, np.uint32),
            limits=np.empty(count + len(run.grid.walls) + 1, records.LIMIT),
        )
        return _CELL_SIZE

    def advance(self, ticks: int) -> None:
        advance(self._run.grid, self._run.routing, self._run.crowd, self._run.states, self._own, ticks)


def _turns(widest: float) -> Floats:
    shares = [0.0] + [side * turn / records.TURNS for turn in range(1, records.TURNS + 1) for side in (-1, 1)]
    sin = np.sin(np.radians(widest) * np.array(shares)).round(7)
    return np.column_stack([np.sqrt(1 - sin * sin), sin])
