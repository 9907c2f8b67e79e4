"""Right of way, which keeps a crowd from locking.

Whoever has less far to go goes first, so somebody always may. If another stands in their way, they ask for
room; the other steps aside, and asks those behind in turn with the rank of the first.
"""

from math import sqrt

from sim.headway.records import LAST, Movers
from sim.kernel import inline_kernel
from sim.routing.lookup import node_position
from sim.routing.records import Record, Site
from sim.walking.records import LEAVING, NO_WAY, WALKING, Guide

PATIENCE = 1.5
"""After being held this long, people also ask those who wait, or walk their way, for room, s."""
_DETOUR_AFTER = 4.0
_DETOUR_TIME = 1.0
_YIELDING_TIME = 0.25
_HANDED_DOWN = 0.01
"""Added to a rank each time it is passed on, so that nobody outranks the one they got it from, m."""
_NOTICE = 0.7
"""The gap at which somebody who comes the other way is asked for room, m."""
_PASSING_GAP = 0.1
_PROGRESS = 0.1
_NEW_ROUTE = 2.0
"""A rank that has grown this much belongs to another goal, or its holder was moved far back, m."""


@inline_kernel
def update_rank(site: Site, guide: Guide, walker: Record, mover: Record, elapsed: float) -> None:
    """Take in the requests of the last step and rank the person by the way that they have left."""
    mover.yielding_time -= elapsed
    mover.detour_time -= elapsed
    mover.keep_right_time -= elapsed
    if mover.asked_rank < LAST:
        scale = 1 / sqrt(max(mover.asked_x**2 + mover.asked_y**2, 1e-12))
        mover.yielding_x, mover.yielding_y = mover.asked_x * scale, mover.asked_y * scale
        mover.yielding_rank, mover.yielding_time = mover.asked_rank + _HANDED_DOWN, _YIELDING_TIME
    mover.asked_x, mover.asked_y, mover.asked_rank = 0.0, 0.0, LAST
    mover.own_rank = _way_left(site, guide, walker)
    if not mover.best_rank - _PROGRESS < mover.own_rank < mover.best_rank + _NEW_ROUTE:
        mover.best_rank, mover.held = mover.own_rank, 0.0
    mover.rank = min(mover.own_rank, mover.yielding_rank) if mover.yielding_time > 0 else mover.own_rank


@inline_kernel
def _way_left(site: Site, guide: Guide, walker: Record) -> float:
    if walker.state == LEAVING:
        return -1 - sqrt((walker.x - walker.anchor_x) ** 2 + (walker.y - walker.anchor_y) ** 2)
    if walker.state != WALKING:
        return LAST
    # Each lane has its own costs, so all are ranked by the first.
    remaining: float = guide.signposts[walker.route * guide.rules[0].lanes, walker.node].remaining
    remaining = remaining if remaining < NO_WAY else walker.remaining
    x, y = node_position(site.nodes[walker.node])
    remaining -= (walker.x - x) * walker.heading_x + (walker.y - y) * walker.heading_y
    return remaining


@inline_kernel
def goes_first(other: Record, other_mover: Record, walker: Record, mover: Record) -> bool:
    """Whether the other has right of way over the walker."""
    if other.goal != walker.goal and other.state == WALKING and mover.rank == mover.own_rank:
        # Ways to different goals do not compare, so in one stream the one in front goes first.
        same_way = other.heading_x * walker.heading_x + other.heading_y * walker.heading_y > 0.5
        if same_way and other_mover.rank == other_mover.own_rank and mover.held < PATIENCE:
            lead = (other.x - walker.x) * (other.heading_x + walker.heading_x)
            return bool(lead + (other.y - walker.y) * (other.heading_y + walker.heading_y) > 0)
    if other_mover.rank == mover.rank:
        return bool(other.x < walker.x or (other.x == walker.x and other.y < walker.y))
    return bool(other_mover.rank < mover.rank)


@inline_kernel
def ask_for_room(
    mover: Record, other_mover: Record, neighbour: Record, x: float, y: float, back: float
) -> None:
    """Ask a neighbour to step out of a path along the unit vector, and `back` times as far away."""
    is_patient = mover.held < PATIENCE and mover.yielding_time <= 0
    if mover.rank >= other_mover.rank or (other_mover.rank == LAST and is_patient):
        return
    side = 1.0 if x * neighbour.y - y * neighbour.x > 0 else -1.0
    other_mover.asked_x += back * neighbour.x / neighbour.distance - side * y
    other_mover.asked_y += back * neighbour.y / neighbour.distance + side * x
    other_mover.asked_rank = min(other_mover.asked_rank, mover.rank)


@inline_kernel
def ask_oncoming(own: Movers, index: int, ahead: int, x: float, y: float) -> None:
    """Those who come the other way and must give way do so before they meet."""
    for entry in range(ahead):
        neighbour = own.ahead[entry]
        if neighbour.is_oncoming and not neighbour.goes_first:
            is_in_path = abs(neighbour.x * y - neighbour.y * x) < neighbour.touch + _PASSING_GAP
            if is_in_path and neighbour.distance < neighbour.touch + _NOTICE:
                ask_for_room(own.movers[index], own.movers[neighbour.walker], neighbour, x, y, 0.4)


@inline_kernel
def note_hold_up(own: Movers, index: int, tick: int, elapsed: float) -> None:
    """Somebody who may go and gets nowhere tries a step in a random direction."""
    mover = own.movers[index]
    mover.held += elapsed
    if mover.held > _DETOUR_AFTER:
        pick = (tick + 7 * index) % len(own.detours)
        mover.detour_x, mover.detour_y = own.detours[pick, 0], own.detours[pick, 1]
        mover.detour_time, mover.held = _DETOUR_TIME, PATIENCE
