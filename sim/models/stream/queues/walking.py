"""Takes each person from opening to opening, from one event to the next, with no time step."""

from math import inf
from typing import NamedTuple

import numpy as np

from sim.compiled.kernel import inline_kernel, kernel
from sim.laws.hydraulic import hydraulic_speed
from sim.laws.speed_density import DESCENDING, LEVEL, speed_at_density
from sim.laws.stairs import stair_speed
from sim.models.stream.queues.agenda import EVENT, drop_first, first_time, schedule
from sim.models.stream.queues.laws import Law
from sim.models.stream.queues.network import Network
from sim.models.stream.queues.sight import distances_from
from sim.people.population import Floats, Indices
from sim.routing.records import Records, record_type

LONGEST_DETOUR = 3.0
"""How far somebody goes out of their way for an opening with a shorter queue, m."""

# Whoever `is_present` takes up room before setting off. Speeds on stairs are as `stair_speed` takes them.
WALKER = record_type(
    f8="x y set_off amount free_speed down_speed up_speed reference_down reference_up",
    i8="space route",
    b1="is_present is_awaited",
)
# A walk within one space, from the node `origin` or -1 for the walker's own place, and the wait at its end.
LEG = record_type(f8="length left arrived served passed", i8="person origin point")
_PROGRESS = record_type(i8="leg behind")
_QUEUE = record_type(f8="last_served", i8="first last length", b1="is_due is_held")
_OPENING = record_type(f8="free_at approaching", i8="rank waiting longest_queue")
_TALLY = record_type(f8="time", i8="legs started awaited")
_CHANGING = ("progress", "queues", "openings", "occupied", "events", "tally")
_FINISHED, _PAUSED, _OUT_OF_ROOM = 0, 1, 2
_LEGS_BETWEEN_CHECKPOINTS = 1000


class _Run(NamedTuple):
    walkers: Records
    remaining: Floats
    factor: Floats
    progress: Records
    queues: Records
    openings: Records
    occupied: Floats
    events: Records
    legs: Records
    tally: Records
    """One record."""
    scratch: Floats


class Checkpoint(NamedTuple):
    """The state of a walk between two events."""

    time: float
    """That of the earlier one."""
    run: _Run


def walk(
    network: Network,
    law: Law,
    walkers: Records,
    remaining: Floats,
    ranks: Indices,
    factor: Floats,
    checkpoints: list[Checkpoint] | None = None,
) -> tuple[Records, Indices]:
    """The legs in the order in which they were begun, and the longest queue at each opening.

    `remaining` has a row for each route. `ranks` orders the openings from the exits inwards, and `factor`
    multiplies the speeds in each space and the flows out of it. If any walkers are awaited, it stops
    once they have come to their ends, and only their legs are then whole.

    Such a walk leaves `checkpoints`. Given these, one with further walkers and routes, and nobody awaited,
    takes up from the last before the first of those sets off. It overwrites the earlier legs.
    """
    order = _in_order(walkers["set_off"])
    present, awaited = walkers["amount"] * walkers["is_present"], np.count_nonzero(walkers["is_awaited"])
    size = 48 * len(walkers) + 1
    while True:
        openings, queues = np.zeros(len(ranks), _OPENING), np.zeros(len(network.passages), _QUEUE)
        openings["rank"], queues["first"] = ranks, -1
        run = _Run(
            *(walkers, remaining, factor, np.zeros(len(walkers), _PROGRESS), queues, openings),
            occupied=np.bincount(walkers["space"], present, len(network.spaces)).astype(float),
            events=np.zeros(len(walkers) + len(queues) + 2, EVENT),
            legs=np.empty(0 if checkpoints else size, LEG),
            tally=np.zeros(1, _TALLY),
            scratch=np.empty(network.spaces["points"].max()),
        )
        if checkpoints:
            run = _taken_up(run, checkpoints)
        run.tally["awaited"], end = awaited or -1, _PAUSED
        stride = max(_LEGS_BETWEEN_CHECKPOINTS, len(walkers)) if awaited else len(run.legs)
        while end == _PAUSED:
            end = _advance(network, law, run, order, stride)
            if awaited and checkpoints is not None:
                copies = {name: _as_bytes(getattr(run, name)).copy() for name in _CHANGING}
                checkpoints.append(Checkpoint(run.tally["time"][0], run._replace(**copies)))
        if end == _FINISHED:
            return run.legs[: run.tally["legs"][0]], openings["longest_queue"]
        size *= 4
        if checkpoints:
            checkpoints.clear()


def _in_order(times: Floats) -> Indices:
    """A stable sort takes several times as long, and only ties need it."""
    order = times.argsort()
    rising = times[order]
    return order if (rising[1:] > rising[:-1]).all() else times.argsort(kind="stable")


def _taken_up(run: _Run, checkpoints: list[Checkpoint]) -> _Run:
    first = checkpoints[0].run
    joining = run.walkers["set_off"][len(first.walkers) :].min(initial=inf)
    for earlier in [one.run for one in checkpoints if one.time < joining][-1:]:
        for name in _CHANGING:
            saved = getattr(earlier, name)
            _as_bytes(getattr(run, name))[: len(saved)] = saved
    return run._replace(legs=first.legs)


def _as_bytes(records: Records) -> Records:
    """NumPy copies records field by field, which takes many times as long."""
    return records.view(np.uint8)


@kernel
def _advance(network: Network, law: Law, run: _Run, order: Indices, stride: int) -> int:
    """Go on for about so many legs. An event's subject is a person, or -1 - a passage."""
    events, tally = run.events, run.tally[0]
    pause = tally.legs + stride
    while tally.legs < len(run.legs):
        next_event = first_time(events)
        next_start = run.walkers[order[tally.started]].set_off if tally.started < len(order) else inf
        if min(next_event, next_start) == inf or tally.awaited == 0:
            return _FINISHED
        if tally.legs >= pause:
            return _PAUSED
        tally.time = max(tally.time, min(next_event, next_start))
        if next_start <= next_event:
            _set_off(network, law, run, order[tally.started])
            tally.started += 1
            continue
        subject = events[1].subject
        drop_first(events)
        if subject >= 0:
            passage = _join_queue(network, run, subject, next_event)
        else:
            passage = -1 - subject
            run.queues[passage].is_due = False
        if not (run.queues[passage].is_due or run.queues[passage].is_held):
            while passage >= 0 and tally.legs < len(run.legs):
                passage = _serve(network, law, run, passage, next_event)
    return _OUT_OF_ROOM


@inline_kernel
def _set_off(network: Network, law: Law, run: _Run, person: int) -> None:
    walker = run.walkers[person]
    if not walker.is_present:
        run.occupied[walker.space] += walker.amount
    distances_from(network, walker.space, walker.x, walker.y, run.scratch)
    _begin_leg(network, law, run, person, walker.space, -1, run.scratch, 0, inf, walker.set_off)


@inline_kernel
def _begin_leg(
    network: Network,
    law: Law,
    run: _Run,
    person: int,
    index: int,
    origin: int,
    distances: Floats,
    row: int,
    farthest: float,
    now: float,
) -> None:
    """Head for the point that is quickest with its queue, of those that lead on without a long detour."""
    space, walker = network.spaces[index], run.walkers[person]
    remaining = run.remaining[walker.route, space.first_node : space.first_node + space.points]
    nodes, distances = network.nodes[space.first_node :], distances[row:]
    # Selections in place of branches, which would often be guessed wrongly.
    shortest, best = inf, -1
    for local in range(len(remaining)):
        way = distances[local] + remaining[local]
        way = way if remaining[local] < farthest else inf
        shortest, best = min(shortest, way), local if way < shortest else best
    if best < 0:
        return
    speed = _speed(network, law, run, person, index, nodes[best].way)
    quickest = inf
    for local in range(len(remaining)):
        distance, left, node = distances[local], remaining[local], nodes[local]
        if (left < farthest) & (distance + left <= shortest + LONGEST_DETOUR):
            wait = run.openings[node.opening].approaching / law.capacity[node.passage]
            # Of equally quick ways, the shortest is taken.
            cost = max(distance, wait * speed) + left + 1e-3 * (distance + left)
            quickest, best = min(quickest, cost), local if cost < quickest else best
    point = space.first_node + best
    leg = run.legs[run.tally[0].legs]
    run.progress[person].leg = run.tally[0].legs
    run.tally[0].legs += 1
    leg.person, leg.origin, leg.point = person, origin, point
    leg.length = distances[best]
    leg.left, leg.arrived = now, now + leg.length / speed
    run.openings[network.nodes[point].opening].approaching += walker.amount
    schedule(run.events, leg.arrived, person, person)


@inline_kernel
def _speed(network: Network, law: Law, run: _Run, person: int, index: int, way: int) -> float:
    """By the density of the others in the space, and no more than the walker can do."""
    space, walker = network.spaces[index], run.walkers[person]
    density = max(run.occupied[index] - walker.amount, 0.0) / max(space.area, 1e-6)
    speed = hydraulic_speed(law.k[index], density) if law.is_hydraulic else speed_at_density(way, density)
    if way == LEVEL:
        own = walker.free_speed
    elif way == DESCENDING:
        own = stair_speed(walker.down_speed, walker.reference_down, space.pitch)
    else:
        own = stair_speed(walker.up_speed, walker.reference_up, space.pitch)
    return float(run.factor[index] * min(speed, own))


@inline_kernel
def _join_queue(network: Network, run: _Run, person: int, now: float) -> int:
    node = network.nodes[run.legs[run.progress[person].leg].point]
    queue, opening = run.queues[node.passage], run.openings[node.opening]
    run.progress[person].behind = -1
    if queue.first < 0:
        queue.first = person
    else:
        run.progress[queue.last].behind = person
    queue.last = person
    queue.length += 1
    opening.waiting += 1
    if opening.waiting > 1 or opening.free_at > now:
        opening.longest_queue = max(opening.longest_queue, opening.waiting)
    return int(node.passage)


@inline_kernel
def _serve(network: Network, law: Law, run: _Run, index: int, now: float) -> int:
    """Let the first of a queue through if they can go. Returns the passage that fills their room, or -1."""
    passage, queue = network.passages[index], run.queues[index]
    opening, following = run.openings[passage.opening], -1
    if opening.free_at <= now and not _is_full(network, law, run, passage.target, opening.rank):
        _let_through(network, law, run, index, now)
        following = _release(network, law, run, passage.source, now)
        beside = _release(network, law, run, passage.target, now) if passage.target >= 0 else -1
        if beside >= 0:
            _set_due(run, beside, now)
    if queue.first >= 0:
        if _is_full(network, law, run, passage.target, opening.rank):
            queue.is_held = True
        else:
            _set_due(run, index, opening.free_at)
    return following


@inline_kernel
def _set_due(run: _Run, index: int, time: float) -> None:
    run.queues[index].is_due = True
    schedule(run.events, time, run.queues[index].last_served, -1 - index)


@inline_kernel
def _let_through(network: Network, law: Law, run: _Run, index: int, now: float) -> None:
    passage, queue = network.passages[index], run.queues[index]
    opening, person = run.openings[passage.opening], queue.first
    walker, leg = run.walkers[person], run.legs[run.progress[person].leg]
    queue.first, queue.length, queue.last_served = run.progress[person].behind, queue.length - 1, now
    opening.free_at = now + walker.amount / (law.capacity[index] * run.factor[passage.source])
    opening.waiting -= 1
    opening.approaching -= walker.amount
    run.occupied[passage.source] -= walker.amount
    # The method counts a whole time gap for each person, and so has the last out when theirs ends.
    leg.served, leg.passed = now, now if passage.target >= 0 else opening.free_at
    if passage.target >= 0:
        run.occupied[passage.target] += walker.amount
        origin, space = network.nodes[leg.point].beyond, network.spaces[passage.target]
        row = space.first_distance + (origin - space.first_node) * space.points
        farthest = run.remaining[walker.route, leg.point]
        _begin_leg(network, law, run, person, passage.target, origin, network.distances, row, farthest, now)
    elif walker.is_awaited:
        run.tally[0].awaited -= 1


@inline_kernel
def _is_full(network: Network, law: Law, run: _Run, index: int, rank: int) -> bool:
    """Only queues nearer to the exits hold others back, so no two can wait for each other."""
    if index < 0 or run.occupied[index] < law.storage[index]:
        return False
    space, waiting = network.spaces[index], 0
    for passage in range(space.first_passage, space.first_passage + space.passages):
        if run.openings[network.passages[passage].opening].rank < rank:
            waiting += run.queues[passage].length
    return waiting > 1


@inline_kernel
def _release(network: Network, law: Law, run: _Run, index: int, now: float) -> int:
    """Of the queues that a space held back and now has room for, the one whose turn it is; else -1."""
    space, chosen = network.spaces[index], -1
    for entry in range(space.first_entrance, space.first_entrance + space.entrances):
        passage = network.entrances[entry]
        queue, opening = run.queues[passage], run.openings[network.passages[passage].opening]
        if queue.is_held and not _is_full(network, law, run, index, opening.rank):
            if opening.free_at > now:
                queue.is_held = False
                _set_due(run, passage, opening.free_at)
            elif chosen < 0 or queue.last_served < run.queues[chosen].last_served:
                chosen = passage
    if chosen >= 0:
        run.queues[chosen].is_held = False
    return chosen
