"""What happens between a model's moves: crossings, exits, arrivals, the processes, and fresh perception.

A model's kernel is `for _ in range(ticks): move everybody; if not finish_tick(...): break`.
"""

from math import inf

from sim.compiled.kernel import inline_kernel, kernel
from sim.continuous.gates import pass_gates
from sim.continuous.neighbours import find_near, in_sight, present_ahead, sort_into_cells
from sim.continuous.processes.sequence import States, accumulate, adjust, update
from sim.continuous.records import (
    GONE,
    LEAVING,
    TICK,
    WAITING,
    Crowd,
    RoutingState,
    Walker,
    is_standing,
    time_of,
)
from sim.continuous.wayfinding import carry_on, locate, prefetch_ground, steer
from sim.routing.records import NavigationGrid, Record

_RUN_OUT_TIME = 5.0
"""People walk on beyond an exit for at most this long, s, or a wall just behind it would stop it up."""
PROGRESS = 1.0
"""Getting this far from where one last made progress is progress, m."""


@inline_kernel
def finish_tick(grid: NavigationGrid, routing: RoutingState, crowd: Crowd, states: States) -> bool:
    """Account for the moves of this tick and prepare the next; return whether the run goes on."""
    accumulate(grid, routing, crowd, states)
    return _begin_next_tick(grid, routing, crowd, states)


@kernel
def _begin_next_tick(grid: NavigationGrid, routing: RoutingState, crowd: Crowd, states: States) -> bool:
    clock, time, kept = crowd.clock[0], time_of(crowd), 0
    for slot in range(clock.present):
        present_ahead(crowd, slot)
        index = crowd.present[slot]
        walker = crowd.walkers[index]
        if walker.state == LEAVING:
            beyond = (walker.x - walker.anchor_x) ** 2 + (walker.y - walker.anchor_y) ** 2
            is_held = time > crowd.crossings[index, walker.exit_gate] + _RUN_OUT_TIME
            walker.state = GONE if beyond > walker.run_out * walker.run_out or is_held else LEAVING
        else:
            _note_progress(clock, walker, time)
            pass_gates(grid, routing, crowd, index, time)
        crowd.present[kept] = index
        kept += walker.state != GONE
    clock.present = kept
    clock.tick += 1
    update_perception(grid, routing, crowd, states, False)
    update(grid, routing, crowd, states)
    return goes_on(routing, crowd)


@inline_kernel
def goes_on(routing: RoutingState, crowd: Crowd) -> bool:
    """False once all who can walk are out or sheltered, or nobody has made progress for the stall time."""
    clock, rules = crowd.clock[0], routing.rules[0]
    if clock.inside <= clock.down + clock.sheltered and clock.admitted == len(crowd.queue):
        return False
    return bool(time_of(crowd) < max(clock.last_progress, rules.last_event) + rules.stall_time)


@kernel
def update_perception(
    grid: NavigationGrid, routing: RoutingState, crowd: Crowd, states: States, afresh: bool
) -> None:
    """Give everybody their place, heading and neighbours, and let in those who are due.

    `afresh` keeps nothing of the last time, as is needed once anything but a move has changed.
    """
    clock, time, count = crowd.clock[0], time_of(crowd), 0
    clock.last_perception = clock.tick
    for slot in range(clock.present):
        present_ahead(crowd, slot)
        index = crowd.found[count] = crowd.present[slot]
        count += afresh | (not carry_on(grid, routing, crowd.walkers[index], time))
    for entry in range(count):
        prefetch_ground(grid, routing, crowd.walkers[crowd.found[entry]])
    while True:
        for entry in range(count):
            walker = crowd.walkers[crowd.found[entry]]
            locate(grid, walker)
            steer(grid, routing, walker, time)
        sort_into_cells(crowd)
        first = clock.present
        if clock.admitted == len(crowd.queue) or not _admit(grid, crowd, time):
            break
        count = clock.present - first
        for entry in range(count):
            crowd.found[entry] = crowd.present[first + entry]
    adjust(grid, routing, crowd, states)


@inline_kernel
def pass_still_time(
    grid: NavigationGrid, routing: RoutingState, crowd: Crowd, states: States, end: int
) -> bool:
    """For a model whose last tick changed nothing: while all wait, leave the ticks to the processes alone.

    The last ticks before `end`, and before anybody is due, are left to be taken in full. So no result
    depends on whether, or where, time was passed over. Returns whether the run goes on.
    """
    clock, due, down = crowd.clock[0], inf, crowd.clock[0].down
    for slot in range(clock.present):
        walker = crowd.walkers[crowd.present[slot]]
        if not is_standing(walker) or walker.returns_until > 0:
            return True
        due = min(due, walker.start_time)
    if clock.admitted < len(crowd.queue):
        due = min(due, crowd.walkers[crowd.queue[clock.admitted]].entry_time)
    # With nobody due, the run is about to stall or to be changed from outside.
    while clock.tick < end - 2 and time_of(crowd) + 4 * TICK < due < inf:
        accumulate(grid, routing, crowd, states)
        if clock.down != down:
            return _begin_next_tick(grid, routing, crowd, states)
        clock.last_progress = time_of(crowd)
        clock.tick += 1
        update(grid, routing, crowd, states)
    return True


@inline_kernel
def _note_progress(clock: Record, walker: Walker, time: float) -> None:
    moved = (walker.x - walker.anchor_x) ** 2 + (walker.y - walker.anchor_y) ** 2
    # A wait with no set end is no progress in itself.
    will_start = (walker.state == WAITING and walker.start_time < inf) or time < walker.returns_until < inf
    if moved > PROGRESS * PROGRESS or will_start:
        walker.anchor_x, walker.anchor_y, clock.last_progress = walker.x, walker.y, time


@kernel
def _admit(grid: NavigationGrid, crowd: Crowd, time: float) -> bool:
    """Let in those who are due and whose spot is free; the others keep their turn."""
    clock, first = crowd.clock[0], crowd.clock[0].present
    for turn in range(clock.admitted, len(crowd.queue)):
        index = crowd.queue[turn]
        walker = crowd.walkers[index]
        if walker.entry_time > time + 1e-9:
            if turn == clock.admitted:
                clock.last_progress = time
            break
        locate(grid, walker)
        if _has_room(grid, crowd, walker, first):
            for later in range(turn, clock.admitted, -1):
                crowd.queue[later] = crowd.queue[later - 1]
            crowd.queue[clock.admitted], crowd.present[clock.present] = index, index
            walker.state = WAITING
            walker.start_time += time - walker.entry_time
            clock.admitted += 1
            clock.present += 1
            clock.inside += 1
    return bool(clock.present > first)


@inline_kernel
def _has_room(grid: NavigationGrid, crowd: Crowd, walker: Walker, first_newcomer: int) -> bool:
    for entry in range(find_near(crowd, walker.x, walker.y, walker.z, walker.half_width + 0.75)):
        spot = crowd.spots[crowd.found[entry]]
        if _overlap(walker, spot) and in_sight(grid, walker, spot):
            return False
    for slot in range(first_newcomer, crowd.clock[0].present):
        other = crowd.walkers[crowd.present[slot]]
        if other.level == walker.level and _overlap(walker, other):
            return False
    return True


@inline_kernel
def _overlap(walker: Walker, other: Record) -> bool:
    reach = walker.half_width + other.half_width
    return bool((other.x - walker.x) ** 2 + (other.y - walker.y) ** 2 < reach * reach)
