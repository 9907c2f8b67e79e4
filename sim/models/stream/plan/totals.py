"""What the legs of an evacuation add up to, for each person, level and gate."""

from math import inf
from typing import NamedTuple

import numpy as np

from sim.compiled.kernel import kernel
from sim.models.stream.plan.evacuation import Evacuation
from sim.people.population import Floats, Indices
from sim.routing.records import Records


class Totals(NamedTuple):
    distance: Floats
    """Walked within the time limit, by person."""
    queueing_time: Floats
    level_left: Floats
    """When the last leg on each level ends."""
    home_left: Floats
    """When each person's last leg on the level on which they start ends; infinite if they have no leg."""
    crossings: Floats
    """Each person's first time at each door and exit and in each core; infinite for none."""


def totals_of(evacuation: Evacuation, time_limit: float) -> Totals:
    plan, people, layout = evacuation.plan, len(evacuation.population), evacuation.plan.layout
    totals = Totals(
        distance=np.zeros(people),
        queueing_time=np.zeros(people),
        level_left=np.zeros(len(layout.levels)),
        home_left=np.full(people, inf),
        crossings=np.full((people, layout.crossing_columns), inf),
    )
    legs = evacuation.passages.legs
    _add_up(legs, plan.node_columns, evacuation.owner, evacuation.starts.level, time_limit, totals)
    return totals


@kernel
def _add_up(
    legs: Records, columns: Indices, owner: Indices, home: Indices, limit: float, totals: Totals
) -> None:
    for leg in legs:
        person = owner[leg.person]
        level, gate, core = columns[leg.point, 0], columns[leg.point, 1], columns[leg.point, 2]
        walked = (limit - leg.left) / max(leg.arrived - leg.left, 1e-9)
        totals.distance[person] += leg.length * min(max(walked, 0.0), 1.0)
        totals.queueing_time[person] += max(min(leg.served, limit) - leg.arrived, 0.0)
        totals.level_left[level] = max(totals.level_left[level], leg.passed)
        before = 0.0 if totals.home_left[person] == inf else totals.home_left[person]
        totals.home_left[person] = max(before, leg.passed if level == home[person] else 0.0)
        if gate >= 0:
            totals.crossings[person, gate] = min(totals.crossings[person, gate], leg.passed)
        if core >= 0:
            totals.crossings[person, core] = min(totals.crossings[person, core], leg.left)
