"""The density along each heading, the speed that it allows, and the heading that is worth most."""

from math import sqrt

from sim.compiled.kernel import inline_kernel, kernel
from sim.compiled.simd.arithmetic import (
    WIDTH,
    FloatVector,
    bits,
    least,
    maximum,
    minimum,
    spread,
    total,
    where,
)
from sim.compiled.simd.memory import load, lowest_bit
from sim.continuous.neighbours import spot_count
from sim.continuous.records import LEAVING, NO_LIMIT, WALKING, Crowd, RoutingState, Walker
from sim.continuous.steering import records as row
from sim.continuous.steering.records import Fan
from sim.continuous.steering.surroundings import OPEN_WAY, find_ahead, survey_walls, weigh_neighbours
from sim.laws.speed_density import ASCENDING, LEVEL
from sim.routing.lookup import lattice_position, node_index
from sim.routing.records import NavigationGrid, Record

_CREEP = 0.02
"""Nobody is stopped altogether, or a ring of people who lead each other would stand for ever, m/s."""
_ROUTE_IN_A_JAM = 0.05
"""Added to each heading's share of the speed, so that the route wins where none has room."""
_HABIT = 0.1
"""What turning from the last heading costs, as `detour_cost` does for the route."""
_MOST_RESERVE = 1.4
"""`open_speed` counts up to this many times a person's free speed, so that slow crowds pass more slowly."""
_ON_STAIRS = 1.2
"""On a stair the steps set the pace, so the crowd has to be denser before it holds anybody back."""
_SINGLE_FILE, _TWO_ABREAST, _STEPS = 0.6, 0.9, 1.2
"""Most of the view misses an aisle between these widths, m, so it would carry far more than a real file."""


@kernel
def turn_into_free_room(grid: NavigationGrid, routing: RoutingState, crowd: Crowd, fan: Fan) -> None:
    """Each half of the crowd chooses five times a second, by turns, so that fewer step aside at once."""
    clock = crowd.clock[0]
    if clock.tick % 2 == 0:
        _list_spots(crowd, fan)
        for slot in range(clock.present):
            index = crowd.spots[slot].walker
            if (index + clock.tick // 2) % 2 == 0 and _walks(crowd.walkers[index]):
                _choose(grid, crowd, fan, crowd.walkers[index], fan.people[index])
    for slot in range(clock.present):
        walker, person = crowd.walkers[crowd.present[slot]], fan.people[crowd.present[slot]]
        if walker.state == WALKING:
            walker.heading_x, walker.heading_y = _turned(walker, person.cos, person.sin)


@inline_kernel
def _walks(walker: Walker) -> bool:
    has_way = (walker.heading_x != 0) | (walker.heading_y != 0)
    return bool(((walker.state == WALKING) | (walker.state == LEAVING)) & has_way)


@inline_kernel
def _turned(walker: Walker, cos: FloatVector, sin: FloatVector) -> tuple[FloatVector, FloatVector]:
    return cos * walker.heading_x - sin * walker.heading_y, sin * walker.heading_x + cos * walker.heading_y


@inline_kernel
def _list_spots(crowd: Crowd, fan: Fan) -> None:
    for slot in range(spot_count(crowd)):
        spot, place, route = crowd.spots[slot], fan.places[slot], fan.routes[slot]
        walker = crowd.walkers[spot.walker]
        place.x, place.y, place.size = spot.x, spot.y, fan.people[spot.walker].size
        route.x, route.y = (walker.heading_x, walker.heading_y) if _walks(walker) else (0.0, 0.0)


@inline_kernel
def _choose(grid: NavigationGrid, crowd: Crowd, fan: Fan, walker: Walker, person: Record) -> None:
    settings, best, count = fan.settings[0], 0, find_ahead(crowd, fan, walker)
    walker.speed_limit = NO_LIMIT
    if count:
        cos, sin = load(fan.turns[0], 0), load(fan.turns[1], 0)
        x, y = _turned(walker, cos, sin)
        open_way, hiding, width = survey_walls(grid, fan, walker, x, y)
        weigh_neighbours(grid, fan, walker, count, hiding)
        law = _law_at(grid, settings, walker, width)
        if walker.state != LEAVING:
            worth = _share_of_speed(law, _weights_by_heading(fan, count, cos, sin))
            worth = (maximum(worth, 0) + _ROUTE_IN_A_JAM) * (1 - settings.detour_cost * (1 - cos))
            worth *= where(sin == 0, 1, open_way * (1 / OPEN_WAY))
            worth *= 1 - _HABIT * (1 - x * person.x - y * person.y)
            best = lowest_bit(bits(-worth == least(-worth)))
        walker.speed_limit = _speed_limit(fan, walker, count, best, law)
    person.cos, person.sin = fan.turns[0, best], fan.turns[1, best]
    person.x, person.y = _turned(walker, person.cos, person.sin)


@inline_kernel
def _law_at(grid: NavigationGrid, settings: Record, walker: Walker, width: float) -> tuple[float, float]:
    """What a weight of 1 adds to the share of the jam density and to the bend, between walls so far apart."""
    widest = 2 * settings.view_distance
    narrowness = 1 / (width * width + 1e-6) - 1 / (widest * widest)
    factor: float = 1 + settings.boundary_layer * narrowness
    if width < _TWO_ABREAST and _stays_narrow(grid, walker):
        ratio = _TWO_ABREAST / max(width, _SINGLE_FILE)
        factor = max(factor, ratio * sqrt(ratio))
    density: float = settings.per_area * factor
    if walker.ground == LEVEL:
        return density / settings.jam_density, density * settings.curvature
    return density / (
        settings.up_jam_density if walker.ground == ASCENDING else settings.down_jam_density
    ), 0.0


@inline_kernel
def _stays_narrow(grid: NavigationGrid, walker: Walker) -> bool:
    """Whether the walls are as close two steps on: true in an aisle, but not in a door."""
    column, line = lattice_position(
        walker.x + _STEPS * walker.heading_x, walker.y + _STEPS * walker.heading_y
    )
    return bool(grid.nodes[node_index(grid, walker.level, column, line)].clearance < _TWO_ABREAST / 2)


@inline_kernel
def _in_view(along: FloatVector, aside: FloatVector) -> FloatVector:
    """How much somebody counts, from how squarely ahead they are and how many view widths aside."""
    across = maximum(1 - aside * aside, 0)
    return across * across * minimum(maximum(along, 0), 1)


@inline_kernel
def _weights_by_heading(fan: Fan, count: int, cos: FloatVector, sin: FloatVector) -> FloatVector:
    seen, weights = fan.seen, spread(0)
    for entry in range(count):
        along, left = seen[row.ALONG, entry], seen[row.LEFT, entry]
        ahead = (cos * along + sin * left) * seen[row.NEARNESS, entry]
        weights += _in_view(ahead, cos * left - sin * along) * seen[row.WEIGHT, entry]
    return weights


@inline_kernel
def _share_of_speed(law: tuple[float, float], weights: FloatVector) -> FloatVector:
    """Greenshields' straight line, bent. It is negative above the jam density."""
    return (1 - law[0] * weights) / (1 + law[1] * weights)


@inline_kernel
def _speed_limit(fan: Fan, walker: Walker, count: int, turn: int, law: tuple[float, float]) -> float:
    settings, seen, cos, sin = fan.settings[0], fan.seen, fan.turns[0, turn], fan.turns[1, turn]
    everybody, leaders = spread(0), spread(0)
    for at in range(0, count, WIDTH):
        along, left = load(seen[row.ALONG], at), load(seen[row.LEFT], at)
        share = _in_view((cos * along + sin * left) * load(seen[row.NEARNESS], at), cos * left - sin * along)
        everybody += share * load(seen[row.WEIGHT], at)
        leaders += share * load(seen[row.AS_LEADER], at)
    # By way of the pace, whatever slows somebody on their own slows them in a crowd as well.
    fastest = walker.pace * min(max(settings.open_speed / walker.free_speed, 1.0), _MOST_RESERVE)
    fastest *= 1.0 if walker.ground == LEVEL else _ON_STAIRS
    behind_leaders = fastest * max(_share_of_speed(law, total(leaders)), 0.0) + _CREEP
    speed = fastest * _share_of_speed(law, total(everybody))
    return float(max(speed, min(behind_leaders, settings.shuffle_speed * walker.pace / walker.free_speed)))
