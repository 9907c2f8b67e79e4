"""What happens when somebody's move meets a line, a door, an exit or the end of a flight."""

from math import isnan

from sim.compiled.kernel import inline_kernel, kernel
from sim.continuous.records import GONE, LEAVING, TICK, WAITING, WALKING, Crowd, RoutingState, Walker
from sim.continuous.walls import move
from sim.measures.doorways import note_passage
from sim.routing.lookup import along_and_side, crossing, offset_from, tile_at, wall_between
from sim.routing.records import AREA_EXIT, DOOR, GAP_EXIT, LINE, PORTAL, NavigationGrid, Record

_TOUCH = 0.05
"""A body this near a small exit touches it, m."""


@inline_kernel
def pass_gates(grid: NavigationGrid, routing: RoutingState, crowd: Crowd, index: int, time: float) -> None:
    """Account for the move of the tick that began at `time`."""
    walker = crowd.walkers[index]
    if walker.exit_area >= 0 and _may_leave(routing, walker, walker.exit_area):
        _leave(crowd, index, walker.exit_area, time)
        return
    reach = abs(walker.x - walker.tick_x) + abs(walker.y - walker.tick_y)
    reach += walker.half_width + _TOUCH if routing.rules[0].has_small_exits else 0.0
    # A walker's node is at most 0.5 m from them, and nearly always much less.
    if walker.gate_distance > reach + (0.08 if walker.clearance > 0 else 0.5):
        return
    level = walker.level
    _hold_back(grid, routing, walker)
    _cross_gates(grid, routing, crowd, index, walker.tile, time)
    if walker.level != level:
        # The same step may cross a line that lies at the very foot or head of the stair.
        _cross_gates(grid, routing, crowd, index, tile_at(grid, walker.level, walker.x, walker.y), time)


@inline_kernel
def _may_leave(routing: RoutingState, walker: Walker, gate: int) -> bool:
    return bool(walker.state == WALKING and routing.ways_out[walker.goal, gate])


@inline_kernel
def _is_barred(routing: RoutingState, walker: Walker, gate: Record) -> bool:
    """Nobody is carried out of a room before they start, or out by an exit or stair that is not theirs."""
    if gate.kind == GAP_EXIT:
        return not _may_leave(routing, walker, gate.gate)
    if gate.kind == PORTAL and routing.barred_levels[walker.route, gate.other_level]:
        return True
    return bool(
        (walker.state != WALKING or walker.returns_until > 0) and (gate.kind == DOOR or gate.kind == PORTAL)
    )


@kernel
def _hold_back(grid: NavigationGrid, routing: RoutingState, walker: Walker) -> None:
    """Of a move through a gate that is barred, keep only the part along it; if that is barred too, none."""
    for may_slide in (True, False):
        for entry in range(grid.gate_starts[walker.tile], grid.gate_starts[walker.tile + 1]):
            gate = grid.gates[grid.nearby_gates[entry].segment]
            if not _is_barred(routing, walker, gate):
                continue
            if crossing(gate, walker.tick_x, walker.tick_y, walker.x, walker.y) >= 0:
                along = (walker.x - walker.tick_x) * gate.ux + (walker.y - walker.tick_y) * gate.uy
                speed = walker.vx * gate.ux + walker.vy * gate.uy
                walker.x, walker.y, walker.free_travel = walker.tick_x, walker.tick_y, 0.0
                walker.vx, walker.vy = speed * gate.ux, speed * gate.uy
                if walker.state == WAITING:
                    # If they stayed here, they would stop up the doorway.
                    walker.returns_until = walker.start_time
                if may_slide:
                    move(grid, walker, along * gate.ux, along * gate.uy)
                break
        else:
            return


@kernel
def _cross_gates(
    grid: NavigationGrid, routing: RoutingState, crowd: Crowd, index: int, tile: int, time: float
) -> None:
    walker = crowd.walkers[index]
    for entry in range(grid.gate_starts[tile], grid.gate_starts[tile + 1]):
        gate = grid.gates[grid.nearby_gates[entry].segment]
        share = crossing(gate, walker.tick_x, walker.tick_y, walker.x, walker.y)
        if share >= 0:
            _cross(routing, crowd, index, gate, time + share * TICK)
        elif gate.is_small and _may_leave(routing, walker, gate.gate) and _touches(grid, walker, gate):
            _leave(crowd, index, gate.gate, time + TICK)


@inline_kernel
def _touches(grid: NavigationGrid, walker: Walker, gate: Record) -> bool:
    dx, dy = offset_from(gate, walker.x, walker.y)
    if dx * dx + dy * dy > (walker.half_width + _TOUCH) ** 2:
        return False
    # The nearest point may lie on a wall, so the line of sight ends just short of it.
    return not wall_between(grid, walker.tile, walker.x, walker.y, walker.x - 0.99 * dx, walker.y - 0.99 * dy)


@inline_kernel
def _cross(routing: RoutingState, crowd: Crowd, index: int, gate: Record, moment: float) -> None:
    walker = crowd.walkers[index]
    outwards = along_and_side(gate, walker.x, walker.y)[1] <= 0
    if gate.kind == LINE:
        if isnan(crowd.crossings[index, gate.gate]):
            crowd.crossings[index, gate.gate] = moment
    elif gate.kind == DOOR:
        route_leads_out = walker.route_x * gate.uy - walker.route_y * gate.ux > 0
        note_passage(crowd.crossings, index, gate.gate, moment, route_leads_out == outwards)
    elif gate.kind == PORTAL:
        if outwards and walker.exit_gate < 0:
            crowd.floor_left[gate.level] = max(crowd.floor_left[gate.level], moment)
            walker.level, walker.steady_route = gate.other_level, -1
    elif outwards and _may_leave(routing, walker, gate.gate):
        _leave(crowd, index, gate.gate, moment)
        if gate.kind == GAP_EXIT:
            walker.state, walker.run_out = LEAVING, gate.run_out
        walker.heading_x, walker.heading_y = walker.route_x, walker.route_y = gate.uy, -gate.ux
    elif gate.kind == AREA_EXIT and (outwards or walker.exit_area == gate.gate):
        walker.exit_area = gate.gate if outwards else -1


@inline_kernel
def _leave(crowd: Crowd, index: int, gate: int, moment: float) -> None:
    walker, clock = crowd.walkers[index], crowd.clock[0]
    # They may have been pushed over the line earlier in the tick in which they start.
    crowd.crossings[index, gate] = moment = max(moment, walker.start_time)
    crowd.floor_left[walker.level] = max(crowd.floor_left[walker.level], moment)
    walker.exit_gate, walker.state, walker.remaining = gate, GONE, 0.0
    walker.anchor_x, walker.anchor_y, clock.last_progress = walker.x, walker.y, moment
    clock.inside -= 1
