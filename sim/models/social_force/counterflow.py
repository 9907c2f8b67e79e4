"""How two people treat each other who are not going the same way, or of whom one stands."""

from math import sqrt

from sim.compiled.kernel import inline_kernel
from sim.continuous.records import Crowd, Walker, is_standing
from sim.models.social_force import records as row
from sim.models.social_force.records import ARM, Forces, Pairs
from sim.routing.records import Record

_BRUSH_GAP, _BRUSH_FORCE = 0.2, 300.0
"""A walker and somebody who stands repel each other only within this gap, m, and about this hard, N.

A long-range force would herd people out of the building before their time to start.
"""
_THINNEST = 0.5
"""The share of their size that people keep as they edge past each other."""
_OPPOSED_WEIGHT = 0.3
"""The share of the social force that they still feel from each other."""


@inline_kernel
def adjust_pair(crowd: Crowd, forces: Forces, pairs: Pairs, pair: int, one: Record, other: Record) -> None:
    """Adjust the sizes and weights of a pair, whose spots are given."""
    constants, values = forces.constants[0], pairs.values
    dx, dy = other.x - one.x, other.y - one.y
    distance = sqrt(dx * dx + dy * dy) + 1e-12
    gap = distance - one.half_width - other.half_width
    if constants.is_ellipse:
        nx, ny = dx * (1 / distance), dy * (1 / distance)
        gap = distance - _reach_along(crowd.walkers[one.walker], nx, ny, constants.depth_ratio)
        gap -= _reach_along(crowd.walkers[other.walker], nx, ny, constants.depth_ratio)
    size, repulsion_weight = (
        _squeeze(crowd, forces, one, other, distance, gap) if constants.squeeze_past else (1.0, 1.0)
    )
    values[row.FIRST_WEIGHT, pair] *= repulsion_weight * _repulsion_weight(crowd, forces, one, other, gap)
    values[row.SECOND_WEIGHT, pair] *= repulsion_weight * _repulsion_weight(crowd, forces, other, one, gap)
    values[row.FIRST_SIZE, pair] *= size
    values[row.SECOND_SIZE, pair] *= size


@inline_kernel
def _reach_along(walker: Walker, nx: float, ny: float, depth_ratio: float) -> float:
    """How far the three circles extend along a unit vector."""
    across = abs(nx * walker.facing_y - ny * walker.facing_x)
    return float(walker.half_width * max(depth_ratio, ARM + (1 - ARM) * across))


@inline_kernel
def _repulsion_weight(crowd: Crowd, forces: Forces, spot: Record, other_spot: Record, gap: float) -> float:
    """The share of another's social force that somebody feels; also notes which way to step aside."""
    walker, body, other = (
        crowd.walkers[spot.walker],
        forces.bodies[spot.walker],
        crowd.walkers[other_spot.walker],
    )
    constants, weight = forces.constants[0], 1.0
    if is_standing(walker) or is_standing(other):
        weight = min(max(1 - gap / _BRUSH_GAP, 0.0), 1.0) * min(
            _BRUSH_FORCE / max(constants.repulsion, 1), 1.0
        )
    if constants.sidestep_sin == 0 or is_standing(walker):
        return weight
    dx, dy = other.x - walker.x, other.y - walker.y
    ahead = dx * walker.heading_x + dy * walker.heading_y
    alike = walker.heading_x * other.heading_x + walker.heading_y * other.heading_y
    if ahead > 0 and (is_standing(other) or alike < -0.3):
        left = dy * walker.heading_x - dx * walker.heading_y
        blocking = min(1.5 - abs(left) / (walker.half_width + other.half_width), 1.0)
        nearness = min(1.5 - 1.5 * gap / constants.cutoff, 1.0)
        if blocking > 0 and nearness > 0:
            # The bias makes two who meet head-on both keep right.
            body.veer += blocking * nearness * (1 if left < -0.1 else -1)
    return weight


@inline_kernel
def _squeeze(
    crowd: Crowd, forces: Forces, one: Record, other: Record, distance: float, gap: float
) -> tuple[float, float]:
    """Two who go opposite ways make themselves thin for each other, or dense streams would lock.

    Returns the shares of their size and of the social force that remain between these two.
    """
    first, second = crowd.walkers[one.walker], crowd.walkers[other.walker]
    if is_standing(first) or is_standing(second):
        return 1.0, 1.0
    # Gradual, since bodies that regained their size at once would fly apart.
    opposed = min(
        max(0.8 - first.heading_x * second.heading_x - first.heading_y * second.heading_y, 0.0), 1.0
    )
    size = min(max((distance - 0.05) / (distance - gap), _THINNEST), 1.0)
    insistence = max(forces.bodies[one.walker].insistence, forces.bodies[other.walker].insistence)
    return 1 - opposed * (1 - size), 1 - opposed * (1 - _OPPOSED_WEIGHT * (1 - insistence))
