"""Each tick: where a person is, which way they want to go and how fast the ground lets them."""

from math import inf, sqrt

from sim.compiled.kernel import inline_kernel, kernel
from sim.compiled.prefetch import prefetch
from sim.continuous.records import FALLEN, LEAVING, NO_WAY, TICK, WAITING, WALKING, RoutingState, Walker
from sim.laws import speed_density as speeds
from sim.laws.stairs import stair_speed
from sim.people.population import Floats
from sim.routing.lookup import (
    is_visible,
    lattice_position,
    nearest_visible_node,
    node_index,
    node_position,
    wall_between,
)
from sim.routing.records import (
    EAST,
    NORTH,
    SOUTH,
    SPACING,
    TILE_NODES,
    WALL_REACH,
    WEST,
    NavigationGrid,
    Record,
    Records,
)

_WAYPOINT_STRIDE = 5
"""Nodes from one waypoint of a grid path to the next."""
_WAYPOINT_REACHED = 0.25
_PUSHED_OFF = 1.2
"""Somebody this far from their next waypoint plans again, m."""
_BACK_IN_PLACE = 0.3


@inline_kernel
def locate(grid: NavigationGrid, walker: Walker) -> None:
    column, row = lattice_position(walker.x, walker.y)
    node = node_index(grid, walker.level, column, row)
    walker.tile = node // TILE_NODES
    walker.clearance = max(grid.nodes[node].clearance - 0.72 * SPACING, 0.0)
    # Even the outer wall can hide somebody who is beyond an exit.
    walker.open_view = grid.nodes[node].open_view - 0.72 * SPACING if walker.state != LEAVING else -WALL_REACH
    if grid.nodes[node].clearance == 0 and walker.state != LEAVING:
        node = nearest_visible_node(grid, walker.level, walker.x, walker.y)
    walker.node, walker.gate_distance = node, grid.nodes[node].gate_distance
    walker.column, walker.row = grid.nodes[node].column, grid.nodes[node].row
    _note_place(grid, walker)
    if walker.state == LEAVING:
        walker.door_distance = sqrt((walker.x - walker.anchor_x) ** 2 + (walker.y - walker.anchor_y) ** 2)
    else:
        walker.door_distance = grid.nodes[node].door_distance


@inline_kernel
def _note_place(grid: NavigationGrid, walker: Walker) -> None:
    ground = grid.levels[walker.level]
    walker.z = ground.elevation + ground.rise_x * walker.x + ground.rise_y * walker.y
    walker.tick_x, walker.tick_y, walker.free_travel = walker.x, walker.y, walker.clearance


@inline_kernel
def carry_on(grid: NavigationGrid, routing: RoutingState, walker: Walker, time: float) -> bool:
    """Do what `locate` and `steer` would for somebody whose node and route are the same; False if not."""
    if walker.state != WALKING and walker.state != WAITING:
        return False
    _note_place(grid, walker)
    walker.state = WALKING if walker.start_time < time + TICK else WAITING
    walker.heading_x, walker.heading_y, walker.pace = walker.route_x, walker.route_y, walker.ground_pace
    column, row = lattice_position(walker.x, walker.y)
    is_same = (column == walker.column) & (row == walker.row) & (walker.clearance > 0)
    return bool(is_same & follows_floor_field(routing, walker))


@inline_kernel
def follows_floor_field(routing: RoutingState, walker: Walker) -> bool:
    """Whether `route_x`, `route_y` and `remaining` are just what their route's field has at their node."""
    is_plain = (walker.returns_until == 0) & (len(routing.live_field) == 0)
    return bool(is_plain & (walker.route == walker.steady_route))


@inline_kernel
def prefetch_ground(grid: NavigationGrid, routing: RoutingState, walker: Walker) -> None:
    """Start loading what `locate` and `steer` will read."""
    column, row = lattice_position(walker.x, walker.y)
    node = node_index(grid, walker.level, column, row)
    prefetch(grid.nodes[node])
    prefetch(routing.floor_field[walker.route * routing.rules[0].variants + walker.variant, node])


@inline_kernel
def steer(grid: NavigationGrid, routing: RoutingState, walker: Walker, time: float) -> None:
    """Set the state, heading and pace. Somebody beyond an exit keeps going straight."""
    if walker.state == LEAVING or walker.state == FALLEN:
        return
    if walker.returns_until > 0:
        walker.start_time = walker.returns_until
    if not routing.legs[walker.leg].is_last:
        _visit_waypoint(grid, routing, walker, time)
    walker.state = WALKING if walker.start_time < time + TICK else WAITING
    rules, route = routing.rules[0], walker.route
    if routing.floor_field[route * rules.variants + walker.variant, walker.node].remaining >= NO_WAY:
        route = routing.legs[walker.leg].fallback
    field_point = routing.floor_field[route * rules.variants + walker.variant, walker.node]
    walker.goal, walker.remaining = routing.goals[route], field_point.remaining
    x, y = float(field_point.x), float(field_point.y)
    if rules.along_grid:
        x, y = _towards_grid_waypoint(
            grid, routing.floor_field[route * rules.variants + walker.variant], walker
        )
    elif len(routing.live_field):
        x, y = _by_live_field(routing, walker, route, x, y)
    is_steady = routing.legs[walker.leg].is_last & (walker.returns_until == 0) & ((x != 0) | (y != 0))
    walker.steady_route = route if is_steady & (not rules.along_grid) else -1
    if walker.returns_until > 0:
        x, y = _back_to_waiting(routing, walker, time, x, y)
    scale = 1 / sqrt(max(x * x + y * y, 1e-12))
    walker.heading_x, walker.heading_y = walker.route_x, walker.route_y = x * scale, y * scale
    if walker.facing_x == 0 and walker.facing_y == 0:
        walker.facing_x, walker.facing_y = (walker.heading_x, walker.heading_y) if x or y else (1.0, 0.0)
    _set_pace(grid, walker)
    walker.pace = walker.ground_pace = walker.pace * rules.speed_factor


@inline_kernel
def _back_to_waiting(
    routing: RoutingState, walker: Walker, time: float, x: float, y: float
) -> tuple[float, float]:
    """The way to where they wait; once they are there or have started, the way (x, y) of their route."""
    dx, dy = walker.wait_x - walker.x, walker.wait_y - walker.y
    if walker.state != WAITING or dx * dx + dy * dy < _BACK_IN_PLACE * _BACK_IN_PLACE:
        walker.returns_until = 0.0
        return x, y
    walker.state, walker.start_time, walker.goal = WALKING, time, len(routing.ways_out) - 1
    return dx, dy


@inline_kernel
def _set_pace(grid: NavigationGrid, walker: Walker) -> None:
    terrain = grid.terrains[grid.nodes[walker.node].terrain]
    walker.ground, walker.pace = speeds.LEVEL, walker.free_speed * terrain.speed_factor
    if terrain.rise_x != 0 or terrain.rise_y != 0:
        rise = terrain.rise_x * walker.heading_x + terrain.rise_y * walker.heading_y
        walker.ground = speeds.ASCENDING if rise > 0 else speeds.DESCENDING
        stated, ratio = (
            (walker.up_speed, walker.up_ratio) if rise > 0 else (walker.down_speed, walker.down_ratio)
        )
        speed = stair_speed(stated, ratio * walker.free_speed, terrain.pitch)
        walker.pace = speed * terrain.speed_factor / sqrt(1 + rise * rise)


@kernel
def fill_least_paces(grid: NavigationGrid, walkers: Records, paces: Floats) -> None:
    """For each walker, the lowest pace that any ground and heading can give."""
    for index in range(len(walkers)):
        walker, paces[index] = walkers[index], inf
        for terrain in grid.terrains:
            speed, steepest = walker.free_speed, terrain.rise_x**2 + terrain.rise_y**2
            if steepest > 0:
                up = stair_speed(walker.up_speed, walker.up_ratio * speed, terrain.pitch)
                speed = min(up, stair_speed(walker.down_speed, walker.down_ratio * speed, terrain.pitch))
            paces[index] = min(paces[index], speed * terrain.speed_factor / sqrt(1 + steepest))


@kernel
def _visit_waypoint(grid: NavigationGrid, routing: RoutingState, walker: Walker, time: float) -> None:
    leg = routing.legs[walker.leg]
    is_near = (leg.x - walker.x) ** 2 + (leg.y - walker.y) ** 2 <= leg.radius * leg.radius
    if not (is_near and walker.level == leg.level and walker.start_time <= time):
        return
    if is_visible(grid, leg.level, walker.x, walker.y, leg.x, leg.y):
        walker.leg += 1
        walker.route, walker.waypoint = routing.legs[walker.leg].route, 0
        walker.start_time, walker.wait_x, walker.wait_y = time + leg.wait, walker.x, walker.y


@inline_kernel
def _by_live_field(
    routing: RoutingState, walker: Walker, route: int, x: float, y: float
) -> tuple[float, float]:
    live = routing.live_field[
        walker.live_layer * len(routing.goals) + route, routing.coarse_nodes[walker.node]
    ]
    if live.remaining >= 10 * NO_WAY:
        return x, y
    walker.remaining = live.remaining
    live_x, live_y = float(live.x), float(live.y)
    # Beside a wall the fine lattice knows better, so long as both mean the same way.
    agree = x * live_x + y * live_y > 0.5 * (x * x + y * y)
    return (x, y) if agree and walker.clearance < 0.25 else (live_x, live_y)


@kernel
def _towards_grid_waypoint(grid: NavigationGrid, floor_field: Records, walker: Walker) -> tuple[float, float]:
    """Head for the next waypoint of the shortest grid path, as in Mezeria and Shcherbatiuk (2018)."""
    x, y = node_position(grid.nodes[walker.waypoint])
    squared = (x - walker.x) ** 2 + (y - walker.y) ** 2
    if (
        floor_field[walker.waypoint].remaining > floor_field[walker.node].remaining
        or squared > _PUSHED_OFF * _PUSHED_OFF
        or wall_between(grid, walker.tile, walker.x, walker.y, x, y)
    ):
        walker.waypoint = _further_along(grid, floor_field, walker.node)
    elif squared < _WAYPOINT_REACHED * _WAYPOINT_REACHED:
        walker.waypoint = _further_along(grid, floor_field, walker.waypoint)
    if walker.remaining < 3 * SPACING and _is_goal(floor_field[walker.node]):
        return float(floor_field[walker.node].x), float(floor_field[walker.node].y)
    x, y = node_position(grid.nodes[walker.waypoint])
    return (x - walker.x, y - walker.y) if walker.waypoint != walker.node else (0.0, 0.0)


@inline_kernel
def _is_goal(field_point: Record) -> bool:
    return bool(abs(field_point.x) + abs(field_point.y) > 2)


@inline_kernel
def _further_along(grid: NavigationGrid, floor_field: Records, node: int) -> int:
    for _ in range(_WAYPOINT_STRIDE):
        field_point = floor_field[node]
        if _is_goal(field_point):
            break
        if field_point.x:
            node = grid.links[node, EAST if field_point.x > 0 else WEST]
        if field_point.y:
            node = grid.links[node, NORTH if field_point.y > 0 else SOUTH]
    return node
