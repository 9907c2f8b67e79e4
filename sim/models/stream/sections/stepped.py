"""The stepped form (ADLPV): sections are cut into short cells that hand people on in each time step."""

from typing import NamedTuple

import numpy as np

from sim.compiled.kernel import kernel
from sim.laws.speed_density import DOOR, JAM_DENSITY, speed_at_density
from sim.models.stream.sections.junctions import (
    Floats,
    Flows,
    Indices,
    Network,
    Tally,
    admit,
    count_outflows,
    gather_demand,
    intensity,
    is_clear,
    is_jam,
)

_CELL_UPDATES_PER_CALL = 5_000_000


class Cells(NamedTuple):
    """Section s has the cells `first[s]:first[s + 1]`, each `length[s]` long. A door has none."""

    first: Indices
    length: Floats
    density: Floats


def run_stepped(network: Network, flows: Flows, tally: Tally, cell_length: float, time_limit: float) -> bool:
    """Fill the tally. Returns whether everybody got out."""
    counts = np.ceil(network.length / cell_length - 1e-9).astype(np.int64)
    first = np.concatenate([[0], np.cumsum(counts)])
    length = network.length / np.maximum(counts, 1)
    section = np.repeat(np.arange(len(counts)), counts)
    filled = network.occupied[section] / length[section] - (np.arange(first[-1]) - first[section])
    cells = Cells(first, length, network.density[section] * np.clip(filled, 0, 1))
    # Nobody may cross more than one cell in a step.
    free_speed = network.factor * np.array([speed_at_density(kind, 0.0) for kind in network.kind])
    step = float((length / free_speed)[counts > 0].min())
    time = 0.0
    while time < time_limit and not is_clear(network, tally):
        until = min(time_limit, time + step * (1 + _CELL_UPDATES_PER_CALL // int(first[-1])))
        time = _advance(network, cells, flows, tally, step, time, until)
    tally.left[:] = np.bincount(section, cells.density, len(counts)) * length * network.width
    return is_clear(network, tally)


@kernel
def _advance(
    network: Network, cells: Cells, flows: Flows, tally: Tally, step: float, time: float, until: float
) -> float:
    while time < until and not is_clear(network, tally):
        end = min(time + step, until)
        for section in range(len(network.kind)):
            if network.start_time[section] > time:
                end = min(end, network.start_time[section])
            elif network.kind[section] != DOOR:
                density = cells.density[cells.first[section + 1] - 1]
                flows.is_queue[section] = is_jam(density)
                sending = density if is_jam(density) else min(density, network.critical[section])
                flows.demand[section] = network.width[section] * intensity(network, section, sending)
        gather_demand(network, flows)
        # Downstream first, so that room which a step frees can be filled in the same step.
        for section in range(len(network.kind) - 1, -1, -1):
            if network.kind[section] == DOOR:
                admit(network, flows, section, flows.outflow[section])
            elif network.start_time[section] <= time:
                _hand_on(network, cells, flows, section, end - time)
        count_outflows(flows, tally, time, end - time)
        time = end
    return time


@kernel
def _hand_on(network: Network, cells: Cells, flows: Flows, section: int, span: float) -> None:
    width, first = network.width[section], cells.first[section]
    filling = span / cells.length[section]
    leaving = flows.outflow[section] / width
    for cell in range(cells.first[section + 1] - 1, first - 1, -1):
        density = cells.density[cell]
        receiving = intensity(network, section, max(density, network.critical[section]))
        entering = min(receiving, leaving + max(JAM_DENSITY - density, 0.0) / filling)
        if cell > first:
            sending = min(cells.density[cell - 1], network.critical[section])
            entering = min(entering, intensity(network, section, sending))
        else:
            admit(network, flows, section, entering * width)
            entering = flows.inflow[section] / width
        density += (entering - leaving) * filling
        # The tail of a stream decays geometrically, and subnormal numbers are slow.
        cells.density[cell] = density if density > 1e-30 else 0.0
        leaving = entering
