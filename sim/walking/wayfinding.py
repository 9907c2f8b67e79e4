"""Each tick: where a person is, which way they want to go and how fast the ground lets them."""

from math import isnan, sqrt

from sim.kernel import inline_kernel, kernel
from sim.routing.lookup import (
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
    Record,
    Records,
    Site,
)
from sim.stream import speeds
from sim.walking.records import DOWN, LEAVING, NO_WAY, TICK, WAITING, WALKING, Guide
from sim.walking.walls import is_visible

_WAYPOINT_STRIDE = 5
"""Nodes from one waypoint of a grid path to the next."""
_WAYPOINT_REACHED = 0.25
_PUSHED_OFF = 1.2
"""Somebody this far from their next waypoint plans again, m."""


@inline_kernel
def locate(site: Site, walker: Record) -> None:
    column, row = lattice_position(walker.x, walker.y)
    node = node_index(site, walker.level, column, row)
    walker.tile = node // TILE_NODES
    walker.clearance = max(site.nodes[node].clearance - 0.72 * SPACING, 0.0)
    walker.free_travel = walker.clearance
    # Even the outer wall can hide somebody who is beyond an exit.
    walker.open_view = site.nodes[node].open_view - 0.72 * SPACING if walker.state != LEAVING else -WALL_REACH
    if site.nodes[node].clearance == 0 and walker.state != LEAVING:
        node = nearest_visible_node(site, walker.level, walker.x, walker.y)
    walker.node = node
    ground = site.levels[walker.level]
    walker.z = ground.elevation + ground.rise_x * walker.x + ground.rise_y * walker.y
    walker.tick_x, walker.tick_y = walker.x, walker.y
    if walker.state == LEAVING:
        walker.door_distance = sqrt((walker.x - walker.anchor_x) ** 2 + (walker.y - walker.anchor_y) ** 2)
    else:
        walker.door_distance = site.nodes[node].door_distance


@inline_kernel
def steer(site: Site, guide: Guide, walker: Record, time: float) -> None:
    """Set the state, heading and pace. Somebody beyond an exit keeps going straight."""
    if walker.state == LEAVING or walker.state == DOWN:
        return
    if not guide.legs[walker.leg].is_last:
        _visit_waypoint(site, guide, walker, time)
    walker.state = WALKING if walker.start_time < time + TICK else WAITING
    rules, route = guide.rules[0], walker.route
    if guide.signposts[route * rules.lanes + walker.lane, walker.node].remaining >= NO_WAY:
        route = guide.legs[walker.leg].fallback
    signpost = guide.signposts[route * rules.lanes + walker.lane, walker.node]
    walker.goal, walker.remaining = guide.goals[route], signpost.remaining
    x, y = float(signpost.x), float(signpost.y)
    if rules.along_grid:
        x, y = _towards_grid_waypoint(site, guide.signposts[route * rules.lanes + walker.lane], walker)
    elif len(guide.live_signposts):
        x, y = _by_live_signpost(guide, walker, route, x, y)
    scale = 1 / sqrt(max(x * x + y * y, 1e-12))
    walker.heading_x, walker.heading_y = x * scale, y * scale
    if walker.facing_x == 0 and walker.facing_y == 0:
        walker.facing_x, walker.facing_y = (walker.heading_x, walker.heading_y) if x or y else (1.0, 0.0)
    _set_pace(site, walker)
    walker.pace *= rules.speed_factor
    for index in range(len(guide.hazards)):
        if is_in_hazard(guide, index, walker.node, time):
            walker.pace *= guide.hazards[index].speed_factor


@inline_kernel
def is_in_hazard(guide: Guide, index: int, node: int, time: float) -> bool:
    hazard = guide.hazards[index]
    reach = hazard.spread * (time - hazard.start)
    return bool(hazard.start <= time < hazard.end and guide.hazard_distances[index, node] <= reach)


@inline_kernel
def _set_pace(site: Site, walker: Record) -> None:
    terrain = site.terrains[site.nodes[walker.node].terrain]
    walker.ground, walker.pace = speeds.LEVEL, walker.free_speed * terrain.speed_factor
    if terrain.rise_x != 0 or terrain.rise_y != 0:
        rise = terrain.rise_x * walker.heading_x + terrain.rise_y * walker.heading_y
        walker.ground = speeds.UP if rise > 0 else speeds.DOWN
        speed = walker.up_speed if rise > 0 else walker.down_speed
        if isnan(speed):
            speed = walker.free_speed * speeds.speed_at_density(walker.ground, 0.0)
            speed /= speeds.speed_at_density(speeds.LEVEL, 0.0)
        walker.pace = speed * terrain.speed_factor / sqrt(1 + rise * rise)


@kernel
def _visit_waypoint(site: Site, guide: Guide, walker: Record, time: float) -> None:
    leg = guide.legs[walker.leg]
    is_near = (leg.x - walker.x) ** 2 + (leg.y - walker.y) ** 2 <= leg.radius * leg.radius
    if not (is_near and walker.level == leg.level and walker.start_time <= time):
        return
    if is_visible(site, leg.level, walker.x, walker.y, leg.x, leg.y):
        walker.leg += 1
        walker.route, walker.waypoint = guide.legs[walker.leg].route, 0
        walker.start_time = time + leg.wait


@inline_kernel
def _by_live_signpost(guide: Guide, walker: Record, route: int, x: float, y: float) -> tuple[float, float]:
    live = guide.live_signposts[route, guide.coarse_nodes[walker.node]]
    if live.remaining >= 10 * NO_WAY:
        return x, y
    walker.remaining = live.remaining
    live_x, live_y = float(live.x), float(live.y)
    # Beside a wall the fine lattice knows better, so long as both mean the same way.
    agree = x * live_x + y * live_y > 0.5 * (x * x + y * y)
    return (x, y) if agree and walker.clearance < 0.25 else (live_x, live_y)


@kernel
def _towards_grid_waypoint(site: Site, signposts: Records, walker: Record) -> tuple[float, float]:
    """Head for the next waypoint of the shortest grid path, as in Mezeria and Shcherbatiuk (2018)."""
    x, y = node_position(site.nodes[walker.waypoint])
    squared = (x - walker.x) ** 2 + (y - walker.y) ** 2
    if (
        signposts[walker.waypoint].remaining > signposts[walker.node].remaining
        or squared > _PUSHED_OFF * _PUSHED_OFF
        or wall_between(site, walker.tile, walker.x, walker.y, x, y)
    ):
        walker.waypoint = _further_along(site, signposts, walker.node)
    elif squared < _WAYPOINT_REACHED * _WAYPOINT_REACHED:
        walker.waypoint = _further_along(site, signposts, walker.waypoint)
    if walker.remaining < 3 * SPACING and _is_goal(signposts[walker.node]):
        return float(signposts[walker.node].x), float(signposts[walker.node].y)
    x, y = node_position(site.nodes[walker.waypoint])
    return (x - walker.x, y - walker.y) if walker.waypoint != walker.node else (0.0, 0.0)


@inline_kernel
def _is_goal(signpost: Record) -> bool:
    return bool(abs(signpost.x) + abs(signpost.y) > 2)


@inline_kernel
def _further_along(site: Site, signposts: Records, node: int) -> int:
    for _ in range(_WAYPOINT_STRIDE):
        signpost = signposts[node]
        if _is_goal(signpost):
            break
        if signpost.x:
            node = site.links[node, EAST if signpost.x > 0 else WEST]
        if signpost.y:
            node = site.links[node, NORTH if signpost.y > 0 else SOUTH]
    return node
