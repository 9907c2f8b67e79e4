"""People turn from their route into free room, and slow down for the crowd ahead."""

import math
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from sim.compiled.simd.allocation import aligned_zeros
from sim.compiled.simd.arithmetic import WIDTH
from sim.continuous.processes.process import Hooks, Process
from sim.continuous.records import NO_LIMIT
from sim.continuous.steering import records
from sim.continuous.steering.choice import turn_into_free_room
from sim.continuous.steering.records import Fan
from sim.continuous.steering.surroundings import SQUARELY_AHEAD

if TYPE_CHECKING:
    from sim.continuous.run import ContinuousRun

_WIDEST_TURN = 60.0
_ADULT_AREA = 0.1
"""A body of this area counts as one person, m²."""
_NEAREST = 0.4
"""The centres of others are hardly ever nearer than this, m."""


class Steering(Process):
    hooks = Hooks(adjust=turn_into_free_room)

    def __init__(self, run: "ContinuousRun") -> None:
        super().__init__(run)
        self._people = np.zeros(len(run.people), records.PERSON)
        self._people["cos"], self._people["size"] = 1, np.sqrt(run.people.body_area / _ADULT_AREA)

    def configure(self) -> None:
        given = self._run.scenario.model.steering
        settings = np.zeros(1, records.SETTINGS)
        for name, value in given:
            if name != "enabled":
                settings[name] = value
        room = WIDTH
        if given.enabled:
            settings["per_area"] = 1 / _area_in_view(given.view_distance, given.view_width)
            room += 2 * len(self._people) + WIDTH
        else:
            self._run.crowd.walkers["speed_limit"] = NO_LIMIT
        self.state = Fan(
            period=int(given.enabled),
            settings=settings,
            people=self._people,
            turns=_turns(),
            places=np.zeros(room, records.PLACE),
            routes=np.zeros(room, records.ROUTE),
            near=np.zeros(room, np.uint32),
            seen=aligned_zeros((records.AS_LEADER + 1, room)),
            hiding=np.zeros(len(self._run.grid.walls) + 1, np.uint32),
        )


@lru_cache(maxsize=1)
def _turns() -> NDArray[np.float32]:
    """Straight on, then right and left by turns, in ever wider steps; the spare lane is straight on again."""
    steps = WIDTH // 2 - 1
    shares = np.array([0, *(side * step / steps for step in range(1, steps + 1) for side in (-1, 1)), 0])
    sin = np.sin(np.radians(_WIDEST_TURN) * shares * (1 + np.abs(shares)) / 2).round(5)
    return np.array([np.sqrt(1 - sin * sin), sin], np.float32)


@lru_cache(maxsize=64)
def _area_in_view(distance: float, width: float) -> float:
    """The sum of the weights in a crowd of one person to the m²."""
    step = 0.05
    along, aside = np.meshgrid(*[step * (np.arange(math.ceil(distance / step)) + 0.5)] * 2)
    squared = along * along + aside * aside
    fading = np.maximum(1 - squared / (distance * distance), 0) * np.maximum(
        1 - aside * aside / (width * width), 0
    )
    weights = fading * fading * np.minimum(along / (SQUARELY_AHEAD * np.sqrt(squared)), 1)
    return 2 * step * step * math.fsum(weights[squared > _NEAREST * _NEAREST].tolist())
