"""Each tick: how much the two people of each pair feel of each other.

Most pairs see each other plainly and go the same way, and are dealt with in lanes; the rest one by one.
"""

from sim.kernel import inline_kernel
from sim.lanes.arithmetic import WIDTH, Lanes, bits, root, where
from sim.lanes.memory import gather, lowest_bit, store
from sim.routing.records import HEADROOM, Site
from sim.social_force import records as row
from sim.social_force.manners import mind_each_other
from sim.social_force.records import OUT_OF_REACH, Forces
from sim.walking.neighbours import in_sight
from sim.walking.records import Crowd

FRICTION_SHARE = 0.4
"""One contact's friction takes at most this share of the sliding in a step, so six cannot overshoot."""
ROUNDING_MARGIN = 0.01
"""More than a place can be off in single precision, m."""

Quads = tuple[Lanes, Lanes, Lanes, Lanes]


@inline_kernel
def weigh_pairs(site: Site, crowd: Crowd, forces: Forces, count: int) -> None:
    """Fill in the values of the first pairs."""
    swarm, most_friction = forces.swarm, FRICTION_SHARE / forces.constants[0].step
    first, second, values = forces.pairs
    for at in range(0, count, WIDTH):
        x, y, size, inverse_mass = gather(swarm.places, first, at)
        other_x, other_y, other_size, other_inverse_mass = gather(swarm.places, second, at)
        x, y = x - other_x, y - other_y
        store(values[row.OFFSET_X], at, x)
        store(values[row.OFFSET_Y], at, y)
        store(values[row.FIRST_SIZE], at, size)
        store(values[row.SECOND_SIZE], at, other_size)
        store(values[row.MOST_FRICTION], at, most_friction / (inverse_mass + other_inverse_mass))
        distance = root(x * x + y * y)
        inverse = 1 / (distance + 1e-12)
        x, y = x * inverse, y * inverse
        aim, outlook = gather(swarm.aims, first, at), gather(swarm.outlooks, first, at)
        other_aim, other_outlook = gather(swarm.aims, second, at), gather(swarm.outlooks, second, at)
        store(values[row.FIRST_WEIGHT], at, _weight(-x, -y, aim, outlook, other_aim, other_outlook))
        store(values[row.SECOND_WEIGHT], at, _weight(x, y, other_aim, other_outlook, aim, outlook))
        is_open = distance < outlook[1] + other_outlook[1] - ROUNDING_MARGIN
        is_open &= abs(outlook[0] - other_outlook[0]) < HEADROOM - ROUNDING_MARGIN
        unusual = bits(~(is_open & (aim[3] == other_aim[3]))) & ((1 << min(count - at, WIDTH)) - 1)
        while unusual:
            _look_closer(site, crowd, forces, at + lowest_bit(unusual))
            unusual &= unusual - 1


@inline_kernel
def _weight(x: Lanes, y: Lanes, aim: Quads, outlook: Quads, other_aim: Quads, other_outlook: Quads) -> Lanes:
    """The share of the social force that somebody feels from another in the direction (x, y)."""
    heading_x, heading_y, bias, goal = aim
    insistence, remaining = outlook[2:]
    other_stands = other_aim[3] < 0
    weight = 1 - bias * (1 - x * heading_x - y * heading_y)
    weight *= where(other_stands | (remaining < other_outlook[3]), 1 - insistence, 1)
    return where(goal < 0, where(other_stands, 0, 1), weight)


@inline_kernel
def _look_closer(site: Site, crowd: Crowd, forces: Forces, pair: int) -> None:
    first, second, values = forces.pairs
    one, other = crowd.spots[first[pair]], crowd.spots[second[pair]]
    if abs(one.z - other.z) >= HEADROOM or not in_sight(site, crowd.walkers[one.walker], other):
        values[row.OFFSET_X, pair] = OUT_OF_REACH
        values[row.FIRST_WEIGHT, pair], values[row.SECOND_WEIGHT, pair] = 0, 0
    elif forces.swarm.aims[first[pair]].goal != forces.swarm.aims[second[pair]].goal:
        mind_each_other(crowd, forces, pair, one, other)
