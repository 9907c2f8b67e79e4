"""What the legs of a run say about its walkers and openings."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sim.compiled.kernel import kernel
from sim.models.stream.queues.laws import Law
from sim.models.stream.queues.network import Network, Opening
from sim.people.population import Floats, Indices
from sim.routing.records import Records


@dataclass(frozen=True)
class Passages:
    """Everybody's way through a network to its end, whatever the time limit."""

    network: Network
    openings: Sequence[Opening]
    law: Law
    walkers: Records
    legs: Records
    longest_queue: Indices

    @cached_property
    def opening(self) -> Indices:
        """The one at the end of each leg."""
        return np.asarray(self.network.nodes["opening"][self.legs["point"]])

    def ends(self) -> tuple[Indices, Floats]:
        """For each walker, the opening at which their route ended and when; -1 and infinity without one."""
        opening, time = np.full(len(self.walkers), -1), np.full(len(self.walkers), np.inf)
        _find_ends(self.network.nodes, self.legs, opening, time)
        return opening, time

    def queue_duration(self, opening: int, until: float) -> float:
        """For how long anybody waited there, s."""
        legs = self.legs[self.opening == opening]
        legs = legs[np.argsort(legs["arrived"], kind="stable")]
        ends = np.maximum.accumulate(np.minimum(legs["served"], until))
        starts = np.maximum(legs["arrived"], np.concatenate([[0.0], ends[:-1]]))
        return float(np.cumsum(np.append(0.0, np.maximum(ends - starts, 0.0)))[-1])


@kernel
def _find_ends(nodes: Records, legs: Records, opening: Indices, time: Floats) -> None:
    for leg in legs:
        if nodes[leg.point].beyond < 0:
            opening[leg.person], time[leg.person] = nodes[leg.point].opening, leg.passed
