"""What both forms of the method share: intensities, the rule at junctions, and the timing of outflows.

Amounts of people are the floor that their bodies cover, m², so flows are in m²/s.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.compiled.kernel import inline_kernel, kernel
from sim.laws.speed_density import DOOR, JAM_DENSITY, speed_at_density

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]

ROUNDING = 1e-9
"""Densities, flows and lengths closer than this are equal."""


class Network(NamedTuple):
    """An entry for each section. A section comes before the one it leads into."""

    kind: Indices
    length: Floats
    width: Floats
    is_last: NDArray[np.bool_]
    first_feeder: Indices
    """`feeders[first_feeder[s]:first_feeder[s + 1]]` lead into section s."""
    feeders: Indices
    critical: Floats
    """The density at which the intensity peaks."""
    factor: Floats
    """Multiplies the section's speeds."""
    density: Floats
    """Of the people who start on it, over the length `occupied`."""
    occupied: Floats
    start_time: Floats


class Flows(NamedTuple):
    """The present flows at the ends of each section."""

    demand: Floats
    """What would leave it if nothing were in the way."""
    is_queue: NDArray[np.bool_]
    """Whether that comes out of a queue."""
    offered: Floats
    """The demand of its feeders together."""
    inflow: Floats
    outflow: Floats


class Tally(NamedTuple):
    """What has left each section, and when."""

    passed: Floats
    marks: Floats
    """A row of amounts for each section, whose passing is timed."""
    times: Floats
    """NaN until the mark is reached."""
    queue_time: Floats
    """For how long the section has admitted less than was offered."""
    left: Floats
    """What is still on each section when the run ends."""


@inline_kernel
def intensity(network: Network, section: int, density: float) -> float:
    """q = D v(D): the flow through a metre of width."""
    return float(density * network.factor[section] * speed_at_density(network.kind[section], density))


@inline_kernel
def is_jam(density: float) -> bool:
    """Whether people at this density are a queue."""
    return density > JAM_DENSITY - ROUNDING


@kernel
def peak_density(kind: int) -> float:
    """The density, to a thousandth, at which a kind of way carries most."""
    best = 0.0
    for step in range(921):
        density = step / 1000
        if density * speed_at_density(kind, density) > best * speed_at_density(kind, best):
            best = density
    return best


@kernel
def gather_demand(network: Network, flows: Flows) -> None:
    """Add up what arrives at each section. A door stores nobody, so it hands on what it can pass."""
    for section in range(len(network.kind)):
        offered = 0.0
        for k in range(network.first_feeder[section], network.first_feeder[section + 1]):
            offered += flows.demand[network.feeders[k]]
        flows.offered[section] = offered
        if network.kind[section] == DOOR:
            flows.demand[section] = _passable(network, flows, section, np.inf)
            flows.is_queue[section] = _is_overloaded(network, flows, section, np.inf)
        if network.is_last[section]:
            flows.outflow[section] = flows.demand[section]


@kernel
def admit(network: Network, flows: Flows, section: int, supply: float) -> None:
    """Set the inflow of a section that has room for `supply`, and the outflows of its feeders.

    Feeders share by width; what one of them does not need goes to the others.
    """
    left = _passable(network, flows, section, supply)
    flows.inflow[section] = left
    feeders = network.feeders[network.first_feeder[section] : network.first_feeder[section + 1]]
    per_metre = 0.0
    for _ in range(len(feeders)):
        rest, width = left, 0.0
        for feeder in feeders:
            if flows.demand[feeder] <= per_metre * network.width[feeder]:
                rest -= flows.demand[feeder]
            else:
                width += network.width[feeder]
        if width == 0 or rest / width <= per_metre:
            break
        per_metre = rest / width
    for feeder in feeders:
        flows.outflow[feeder] = min(flows.demand[feeder], per_metre * network.width[feeder])


@kernel
def count_outflows(flows: Flows, tally: Tally, time: float, span: float) -> None:
    """Let the present flows run from `time` for `span` seconds."""
    for section in range(len(tally.passed)):
        before, flow = tally.passed[section], flows.outflow[section]
        after = before + flow * span
        if flow > 0:
            for k in range(tally.marks.shape[1]):
                if before < tally.marks[section, k] <= after:
                    tally.times[section, k] = time + (tally.marks[section, k] - before) / flow
        tally.passed[section] = after
        if flows.inflow[section] < flows.offered[section] - ROUNDING:
            tally.queue_time[section] += span


@kernel
def is_clear(network: Network, tally: Tally) -> bool:
    """Whether every exit has passed its last mark."""
    for section in range(len(network.kind)):
        if network.is_last[section] and tally.passed[section] < tally.marks[section, -1]:
            return False
    return True


@inline_kernel
def _is_overloaded(network: Network, flows: Flows, section: int, supply: float) -> bool:
    capacity = network.width[section] * intensity(network, section, network.critical[section])
    overloaded = flows.offered[section] > min(capacity, supply) + ROUNDING
    for k in range(network.first_feeder[section], network.first_feeder[section + 1]):
        overloaded |= flows.is_queue[network.feeders[k]]
    return bool(overloaded)


@inline_kernel
def _passable(network: Network, flows: Flows, section: int, supply: float) -> float:
    """Out of a queue, a section takes in only its intensity at the jam density, which is below its peak."""
    flow = min(flows.offered[section], supply)
    if _is_overloaded(network, flows, section, supply):
        flow = min(flow, network.width[section] * intensity(network, section, JAM_DENSITY))
    return float(flow)
