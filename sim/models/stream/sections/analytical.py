"""The graphic-analytical form: parts of even density, whose borders move in straight lines between events."""

from typing import NamedTuple

import numpy as np

from sim.compiled.kernel import inline_kernel, kernel
from sim.errors import CrowdsweepError
from sim.laws.speed_density import DOOR, JAM_DENSITY
from sim.models.stream.sections.junctions import (
    ROUNDING,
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

_EVENTS_PER_CALL = 2000
_MOST_EVENTS_PER_SECTION = 100_000
_MOST_NEW_PARTS = 3


class Parts(NamedTuple):
    """A row for each section, with `number` parts from its beginning to its end. Empty floor is a part."""

    number: Indices
    density: Floats
    intensity: Floats
    length: Floats
    growth: Floats
    """How fast the part lengthens, m/s."""


def run_analytical(network: Network, flows: Flows, tally: Tally, head: float, time_limit: float) -> bool:
    """Fill the tally. Returns whether everybody got out."""
    sections = len(network.kind)
    shape = (sections, 8)
    parts = Parts(
        np.zeros(sections, np.int64), np.zeros(shape), np.zeros(shape), np.zeros(shape), np.zeros(shape)
    )
    time = 0.0
    # A call from Python costs more than a small run, so most runs make only one.
    for call in range(sections * _MOST_EVENTS_PER_SECTION // _EVENTS_PER_CALL):
        time, has_cleared = _advance(network, parts, flows, tally, head, time, time_limit, call == 0)
        if has_cleared or time >= time_limit:
            return has_cleared
        if not _has_room(parts):
            parts = Parts(parts.number, *(np.hstack([rows, np.zeros_like(rows)]) for rows in parts[1:]))
    raise CrowdsweepError(
        f'The parts of the crowd keep splitting at {time:.1f} s. Set model.stream.form = "stepped".'
    )


@kernel
def _lay_out(network: Network, parts: Parts, head: float) -> None:
    for section in range(len(network.kind)):
        if network.kind[section] != DOOR:
            density = network.density[section]
            filled = network.occupied[section] if density > 0 else 0.0
            if filled < network.length[section]:
                _insert(parts, section, 0, 0.0, 0.0, network.length[section] - filled)
            if filled > 0:
                _enter(network, parts, section, density, intensity(network, section, density), head)
                parts.length[section, 0] = filled


@kernel
def _advance(
    network: Network,
    parts: Parts,
    flows: Flows,
    tally: Tally,
    head: float,
    time: float,
    time_limit: float,
    is_first: bool,
) -> tuple[float, bool]:
    if is_first:
        _lay_out(network, parts, head)
    for _ in range(_EVENTS_PER_CALL):
        if time >= time_limit or is_clear(network, tally) or not _has_room(parts):
            break
        _settle_flows(network, parts, flows, time)
        # A new queue lowers the flow through its junction, so the flows must be settled again.
        if _start_queues(network, parts, flows):
            continue
        _start_parts(network, parts, flows, head)
        until = _next_event(network, parts, time, time_limit)
        count_outflows(flows, tally, time, until - time)
        _move_borders(parts, until - time)
        time = until
    for section in range(len(network.kind)):
        tally.left[section] = 0.0
        for k in range(parts.number[section]):
            tally.left[section] += (
                parts.density[section, k] * parts.length[section, k] * network.width[section]
            )
    return time, is_clear(network, tally)


@kernel
def _has_room(parts: Parts) -> bool:
    most = 0
    for count in parts.number:
        most = max(most, count)
    return bool(most + _MOST_NEW_PARTS <= parts.length.shape[1])


@kernel
def _settle_flows(network: Network, parts: Parts, flows: Flows, time: float) -> None:
    for section in range(len(network.kind)):
        if network.kind[section] != DOOR:
            density = parts.density[section, parts.number[section] - 1]
            is_moving = time >= network.start_time[section]
            flows.demand[section] = network.width[section] * intensity(network, section, density) * is_moving
            flows.is_queue[section] = is_moving and is_jam(density)
    gather_demand(network, flows)
    for section in range(len(network.kind) - 1, -1, -1):
        supply = flows.outflow[section]
        if network.kind[section] != DOOR:
            if flows.is_queue[section]:
                # A queue cannot be compressed: all of it moves as fast as its front.
                parts.intensity[section, parts.number[section] - 1] = supply / network.width[section]
            is_congested = parts.density[section, 0] > network.critical[section]
            supply = network.width[section] * parts.intensity[section, 0] if is_congested else np.inf
        admit(network, flows, section, supply)


@kernel
def _start_queues(network: Network, parts: Parts, flows: Flows) -> bool:
    started = False
    for section in range(len(network.kind)):
        is_held = flows.outflow[section] < flows.demand[section] - ROUNDING
        if network.kind[section] != DOOR and is_held and not flows.is_queue[section]:
            _insert(parts, section, parts.number[section], JAM_DENSITY, 0.0, 0.0)
            started = True
    return started


@kernel
def _start_parts(network: Network, parts: Parts, flows: Flows, head: float) -> None:
    """Begin a new part wherever the inflow has changed."""
    for section in range(len(network.kind)):
        if network.kind[section] != DOOR:
            arriving = flows.inflow[section] / network.width[section]
            if abs(arriving - parts.intensity[section, 0]) > 10 * ROUNDING:
                _enter(network, parts, section, _free_density(network, section, arriving), arriving, head)


@kernel
def _enter(network: Network, parts: Parts, section: int, density: float, flow: float, head: float) -> None:
    if density > head + ROUNDING and parts.number[section] > 0 and parts.density[section, 0] == 0:
        _insert(parts, section, 0, head, intensity(network, section, head), 0.0)
    _insert(parts, section, 0, density, flow, 0.0)


@kernel
def _free_density(network: Network, section: int, wanted: float) -> float:
    """The lower of the densities that carry the wanted intensity."""
    if wanted < ROUNDING:
        return 0.0
    low, high = 0.0, network.critical[section]
    for _ in range(52):
        middle = (low + high) / 2
        if intensity(network, section, middle) < wanted:
            low = middle
        else:
            high = middle
    return low


@kernel
def _next_event(network: Network, parts: Parts, time: float, time_limit: float) -> float:
    """Set each part's growth, and find when the first of them vanishes or a waiting section sets off."""
    until = time_limit
    for section in range(len(network.kind)):
        if time < network.start_time[section]:
            until = min(until, network.start_time[section])
            continue
        behind = 0.0
        for k in range(parts.number[section]):
            ahead = _border_speed(parts, section, k) if k + 1 < parts.number[section] else 0.0
            parts.growth[section, k] = ahead - behind
            if ahead < behind:
                until = min(until, time + parts.length[section, k] / (behind - ahead))
            behind = ahead
    return until


@inline_kernel
def _border_speed(parts: Parts, section: int, k: int) -> float:
    """(q1 - q2) / (D1 - D2), between part k and the one ahead of it."""
    step = parts.density[section, k] - parts.density[section, k + 1]
    return float((parts.intensity[section, k] - parts.intensity[section, k + 1]) / step)


@kernel
def _move_borders(parts: Parts, span: float) -> None:
    for section in range(len(parts.number)):
        kept = 0
        for k in range(parts.number[section]):
            density, growth = parts.density[section, k], parts.growth[section, k]
            length = parts.length[section, k] + growth * span
            if growth < 0 and length < ROUNDING:
                continue
            if kept and abs(density - parts.density[section, kept - 1]) < ROUNDING:
                kept -= 1
                length += parts.length[section, kept]
            _set(parts, section, kept, density, parts.intensity[section, k], length)
            kept += 1
        parts.number[section] = kept


@kernel
def _insert(parts: Parts, section: int, place: int, density: float, flow: float, length: float) -> None:
    for k in range(parts.number[section] - 1, place - 1, -1):
        row = parts.density[section, k], parts.intensity[section, k], parts.length[section, k]
        _set(parts, section, k + 1, *row)
    _set(parts, section, place, density, flow, length)
    parts.number[section] += 1


@inline_kernel
def _set(parts: Parts, section: int, k: int, density: float, flow: float, length: float) -> None:
    parts.density[section, k] = density
    parts.intensity[section, k] = flow
    parts.length[section, k] = length
