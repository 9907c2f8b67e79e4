"""The distance that a person keeps at a given speed (Nilsson et al. 2020, eq. 3-6 and 8), and its inverse.

Step length is a power of speed. The system's `pow` differs between CPUs, so the power is a rounded table:
knot k has k/256 of the unimpeded step length. Between knots, distance and speed are linear.
"""

from math import sqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sim.compiled.kernel import inline_kernel, kernel
from sim.compiled.simd.arithmetic import WIDTH, FloatVector, bits, lane_numbers, maximum
from sim.compiled.simd.memory import load, lowest_bit

GAIT = np.dtype(
    [
        ("free_speed", "f8"),  # v_u, m/s
        ("free_distance", "f8"),  # at this distance or more, speed is free, m
        ("standing_distance", "f8"),  # at this distance or less, speed is zero, m
        ("step", "f8"),  # s_u, m
        ("foot", "f8"),  # f_l, m
        ("standing_extent", "f8"),  # A at standstill
        ("extent_change", "f8"),  # A at free speed, less A at standstill
        ("free_buffer", "f8"),  # v_u T_a, m
        ("least_buffer", "f8"),  # m
        ("offset", "f8"),  # added at every speed, m
        ("step_law", "i8"),  # index into STEP_EXPONENTS
    ]
)
Gaits = NDArray[np.void]
"""A `GAIT` record for each person."""

TIME_STEP = 0.1
"""People choose their speed this often, as in the report, s."""
STEP_EXPONENTS = (0.631, 5 / 9)
"""Of eq. 4, and of eq. 2 in the first version."""

_HALVINGS = 8
_INTERVALS = 2**_HALVINGS
_SPEED_SHARES = np.round(
    [np.linspace(0, 1, _INTERVALS + 1) ** (1 / exponent) for exponent in STEP_EXPONENTS], 8
)
_FINE_SHARES = _SPEED_SHARES.astype(np.float32)
_COARSE_SHARES = np.ascontiguousarray(_FINE_SHARES[:, ::WIDTH])


@inline_kernel
def _distance_at_knot(gait: Any, knot: int) -> float:
    speed_share = _SPEED_SHARES[gait.step_law, knot]
    extent = gait.standing_extent + gait.extent_change * speed_share
    stride = gait.step * (knot / _INTERVALS) + gait.foot
    distance: float = extent * stride + max(gait.free_buffer * speed_share, gait.least_buffer) + gait.offset
    return distance


@inline_kernel
def _last_within(gait: Any, speed_shares: FloatVector, knots: FloatVector, distance: float) -> int:
    """The last lane before that of the first knot beyond the distance. The first lane is never beyond it."""
    extent = gait.standing_extent + gait.extent_change * speed_shares
    stride = knots * (gait.step / _INTERVALS) + gait.foot
    kept = extent * stride + maximum(gait.free_buffer * speed_shares, gait.least_buffer)
    return int(lowest_bit(bits(kept > distance - gait.offset) >> 1 | 1 << WIDTH - 1))


@inline_kernel
def speed_at(gait: Any, distance: float) -> float:
    """The speed, m/s, of somebody whose centre is `distance` metres behind that of the next person."""
    speed: float = gait.free_speed
    if distance >= gait.free_distance:
        return speed
    if distance <= gait.standing_distance:
        return 0.0
    knot = WIDTH * _last_within(
        gait, load(_COARSE_SHARES[gait.step_law], 0), WIDTH * lane_numbers(), distance
    )
    knot += _last_within(gait, load(_FINE_SHARES[gait.step_law], knot), lane_numbers() + knot, distance)
    near, far = _distance_at_knot(gait, knot), _distance_at_knot(gait, knot + 1)
    # The search is in single precision, and may be a knot out.
    while near > distance or far <= distance:
        knot += -1 if near > distance else 1
        near, far = _distance_at_knot(gait, knot), _distance_at_knot(gait, knot + 1)
    slow, fast = _SPEED_SHARES[gait.step_law, knot], _SPEED_SHARES[gait.step_law, knot + 1]
    speed *= slow + (fast - slow) * (distance - near) / (far - near)
    return float(speed)


@kernel
def distance_at(gait: Any, speed: float) -> float:
    """The distance, m, that somebody keeps at a speed from zero to their free speed."""
    share = min(speed / gait.free_speed, 1.0)
    knot = 0
    for halving in range(_HALVINGS - 1, -1, -1):
        middle = knot + (1 << halving)
        knot = middle if _SPEED_SHARES[gait.step_law, middle] <= share else knot
    near, far = _distance_at_knot(gait, knot), _distance_at_knot(gait, knot + 1)
    slow, fast = _SPEED_SHARES[gait.step_law, knot], _SPEED_SHARES[gait.step_law, knot + 1]
    distance: float = near + (far - near) * (share - slow) / (fast - slow)
    return distance


@inline_kernel
def ample_distance(gait: Any, speed: float) -> float:
    """A quick upper bound of `distance_at`: step length grows no faster than the square root of speed."""
    return _distance_at_knot(gait, min(int(sqrt(speed / gait.free_speed) * _INTERVALS) + 1, _INTERVALS))


@kernel
def fill_limits(gaits: Any) -> None:
    """Work out each record's `standing_distance` and `free_distance` from its other fields."""
    for gait in gaits:
        gait.standing_distance = _distance_at_knot(gait, 0)
        gait.free_distance = _distance_at_knot(gait, _INTERVALS)


@inline_kernel
def limited_speed(speed: float, desired: float, greatest_change: float) -> float:
    """Step 5 of the report's section 2.4.2.1: the speed one step later, on its way to the desired one."""
    return min(max(desired, speed - greatest_change), speed + greatest_change)
