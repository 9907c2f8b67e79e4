"""What it costs to walk at each node."""

from math import sqrt

import numpy as np
from numpy.typing import NDArray

from sim.compiled.kernel import kernel
from sim.routing.marching import Floats
from sim.routing.records import Records

CLOSED_COST = 1e6
"""Finite, so that somebody squeezed through a gap too narrow for them still has a way back."""


@kernel
def fill_costs(
    nodes: Records,
    terrains: Records,
    closed: NDArray[np.bool_],
    radius: float,
    corner_clearance: float,
    length: float,
    costs: Floats,
) -> None:
    """Those of a way of this length; beside a corner, `corner_clearance` of the passage stays free."""
    for index in range(len(nodes)):
        node = nodes[index]
        closeness = max(1 - np.float64(node.clearance) / (radius + 0.1), 0.0)
        # Where the cost falls as 1/distance, all circles round the corner are equally long, so none is cut.
        cost = 3 * closeness * closeness + min(
            max(corner_clearance * np.float64(node.corner_clearance), 1), 4
        )
        if node.terrain:
            ground = terrains[node.terrain]
            cost *= sqrt(1 + (ground.rise_x * ground.rise_x + ground.rise_y * ground.rise_y))
        costs[index] = (CLOSED_COST if closed[index] else cost) * length
