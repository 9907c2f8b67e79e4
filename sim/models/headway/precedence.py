"""Right of way, which keeps a crowd from locking.

Whoever has less far to go goes first, so somebody always may. If another stands in their way, they ask for
room; the other steps aside, and asks those behind in turn with the rank of the first.
"""

from math import sqrt

from sim.compiled.kernel import inline_kernel
from sim.continuous.records import LEAVING, NO_WAY, WAITING, WALKING, RoutingState, Walker
from sim.continuous.wayfinding import follows_floor_field
from sim.models.headway.records import LAST, Movers
from sim.routing.lookup import node_position
from sim.routing.records import Record

PATIENCE = 1.5
"""After being held this long, people also ask those for room who have not set off, s."""
_DETOUR_AFTER = 4.0
_DETOUR_TIME = 1.0
_LONGEST_DEFERRAL = 6.0
_YIELDING_TIME = 0.25
_HANDED_DOWN = 0.01
"""Added to a rank each time it is passed on, so that nobody outranks the one they got it from, m."""
_NOTICE = 0.7
"""The gap at which somebody who comes the other way is asked for room, m."""
_PASSING_GAP = 0.1
_PROGRESS = 0.1
_MOVED_OFF = 1.0
_COURTESY = 10.0
"""After standing this long people go by rank alone, which cannot leave a ring of them waiting, s."""


@inline_kernel
def update_rank(routing: RoutingState, walker: Walker, mover: Record, elapsed: float) -> None:
    """Take in the requests of the last step and rank the person by the way that they have left."""
    mover.yielding_time -= elapsed
    mover.detour_time -= elapsed
    mover.deferring_time -= elapsed
    mover.keep_right_time -= elapsed
    if mover.asked_rank < LAST:
        scale = 1 / sqrt(max(mover.asked_x**2 + mover.asked_y**2, 1e-12))
        mover.yielding_x, mover.yielding_y = mover.asked_x * scale, mover.asked_y * scale
        mover.yielding_rank, mover.yielding_time = mover.asked_rank + _HANDED_DOWN, _YIELDING_TIME
    mover.asked_x, mover.asked_y, mover.asked_rank = 0.0, 0.0, LAST
    mover.stood += elapsed
    dx, dy = walker.x - mover.mark_x, walker.y - mover.mark_y
    has_advanced = dx * walker.heading_x + dy * walker.heading_y > _PROGRESS
    if has_advanced or dx * dx + dy * dy > _MOVED_OFF * _MOVED_OFF:
        mover.mark_x, mover.mark_y, mover.stood, mover.held = walker.x, walker.y, 0.0, 0.0
    if walker.state == WAITING:
        mover.stood = 0.0
    mover.own_rank, mover.is_astray = _way_left(routing, walker)
    if mover.deferring_time > 0 and walker.state == WALKING:
        mover.own_rank += NO_WAY
    mover.rank = min(mover.own_rank, mover.yielding_rank) if mover.yielding_time > 0 else mover.own_rank


@inline_kernel
def _way_left(routing: RoutingState, walker: Walker) -> tuple[float, bool]:
    """The cost of the shortest way, and whether the person is heading against it."""
    if walker.state == LEAVING:
        return -1 - sqrt((walker.x - walker.anchor_x) ** 2 + (walker.y - walker.anchor_y) ** 2), False
    if walker.state != WALKING:
        return LAST, False
    remaining, x, y = walker.remaining, walker.route_x, walker.route_y
    if walker.variant or not follows_floor_field(routing, walker):
        # Each variant of a route has its own costs, so all are ranked by the first.
        field_point = routing.floor_field[walker.route * routing.rules[0].variants, walker.node]
        remaining, x, y = float(field_point.remaining), float(field_point.x), float(field_point.y)
    if remaining >= NO_WAY:
        return walker.remaining, True
    node_x, node_y = node_position(walker)
    past_node = (walker.x - node_x) * walker.heading_x + (walker.y - node_y) * walker.heading_y
    return remaining - past_node, x * walker.heading_x + y * walker.heading_y < 0


@inline_kernel
def go_different_ways(other: Record, other_mover: Record, walker: Walker, mover: Record) -> bool:
    """Whether two people's ranks say nothing about who is in front."""
    return bool((other.goal != walker.goal) | other_mover.is_astray | mover.is_astray)


@inline_kernel
def goes_first(other: Record, other_mover: Record, walker: Walker, mover: Record) -> bool:
    """Whether the other has right of way over the walker."""
    if go_different_ways(other, other_mover, walker, mover) and other.state == WALKING:
        # While such people walk in one stream, the one in front goes first.
        same_way = other.heading_x * walker.heading_x + other.heading_y * walker.heading_y > 0.5
        is_calm = mover.rank == mover.own_rank and other_mover.rank == other_mover.own_rank
        if same_way and is_calm and max(mover.stood, other_mover.stood) < _COURTESY:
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
        neighbour = own.neighbours[own.ahead[entry]]
        if neighbour.is_oncoming and not neighbour.goes_first:
            is_in_path = abs(neighbour.x * y - neighbour.y * x) < neighbour.touch + _PASSING_GAP
            if is_in_path and neighbour.distance < neighbour.touch + _NOTICE:
                ask_for_room(own.movers[index], own.movers[neighbour.walker], neighbour, x, y, 0.4)


@inline_kernel
def note_hold_up(own: Movers, index: int, tick: int, elapsed: float) -> None:
    """Somebody who may go and gets nowhere tries a step in a random direction.

    If that has long been in vain, those in the way may be cornered, so at times they let all others go first.
    """
    mover = own.movers[index]
    mover.held += elapsed
    if mover.held > _DETOUR_AFTER:
        pick = (tick + 7 * index) % len(own.detours)
        mover.detour_x, mover.detour_y = own.detours[pick, 0], own.detours[pick, 1]
        mover.detour_time, mover.held = _DETOUR_TIME, PATIENCE
        if mover.stood > _COURTESY and mover.deferring_time <= 0:
            mover.deferring_time = _LONGEST_DEFERRAL * own.detours[(pick + 1) % len(own.detours), 0]
