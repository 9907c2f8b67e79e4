"""The state of a run as kernels read it."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from sim.compiled.kernel import inline_kernel
from sim.compiled.references import by_reference
from sim.routing.records import Integers, Records, record_type

TICKS_PER_SECOND = 20
TICK = 1 / TICKS_PER_SECOND
"""Perception and crossings are brought up to date once a tick, s. A model may take several steps in it."""
NO_WAY = 1e4
"""A route that costs this much passes a gap too narrow for the body, or does not exist."""
NO_LIMIT = 1e3
"""The `speed_limit` of somebody with nobody ahead, m/s."""
ABSENT, WAITING, WALKING, LEAVING, GONE, FALLEN, RIDING = range(7)


class Walker(Protocol):
    """One person, as all models in continuous space know them. Each process keeps its own arrays."""

    # A model moves (x, y) with `walls.move`, and keeps the velocity and the unit vector `facing` up to date.
    x: float
    y: float
    vx: float
    vy: float
    facing_x: float
    facing_y: float
    half_width: float
    free_travel: float
    """How far they can still go before a wall needs checking."""
    route_x: float
    route_y: float
    """A unit vector along their route; zero without a way out."""
    heading_x: float
    heading_y: float
    """The same, once they have turned aside from those in their way."""
    start_time: float
    pace: float
    """Their unimpeded horizontal speed on this ground."""
    ground_pace: float
    """The same before smoke or a hazard slowed them."""
    speed_limit: float
    """The most that the crowd ahead allows. A model keeps the speed that it aims at within this."""
    remaining: float
    """The cost of the way to their goal."""
    clearance: float
    """A lower bound on the distance to a wall."""
    open_view: float
    """The same for a wall that can hide somebody."""
    door_distance: float
    gate_distance: float
    z: float
    tick_x: float
    tick_y: float
    """Where they were as the tick began."""
    anchor_x: float
    anchor_y: float
    """Where they last made progress."""
    wait_x: float
    wait_y: float
    """Where they wait to start."""
    returns_until: float
    """While they walk back from a doorway to which they were carried, their true start time; else 0."""
    free_speed: float
    down_speed: float
    up_speed: float
    down_ratio: float
    up_ratio: float
    entry_time: float
    run_out: float
    """How far they walk on beyond their exit."""
    state: int
    level: int
    tile: int
    node: int
    column: int
    row: int
    """Of the node."""
    ground: int
    """A kind of way of `sim.laws.speed_density`."""
    goal: int
    """People with the same one go to the same place."""
    route: int
    steady_route: int
    """Their route, if their heading holds for as long as they follow it from the same node; else -1."""
    live_layer: int
    """Which layer of the `live_field` they steer by; 0 unless they know something that others do not."""
    leg: int
    variant: int
    waypoint: int
    exit_gate: int
    exit_area: int
    """The gate of an exit in whose area they stand without having left by it; else -1."""


WALKER = np.dtype(
    [(name, "f8" if kind is float else "i4") for name, kind in Walker.__annotations__.items()], align=True
)
# Walkers in the order of the grid's cells.
SPOT = record_type(f8="x y", f4="z half_width open_view", i4="slab cell", u4="walker slot")
# Rows of `Crowd.spot_rows`.
SPOT_X, SPOT_Y, SPOT_Z, SPOT_SIZE, SPOT_SLAB = range(5)
ROUNDING_MARGIN = 0.01
"""More than a place can be off in single precision, m."""
# Those `inside` include riders and people in refuges. The latter count as `sheltered` only to end a run.
CLOCK = record_type(
    f8="last_progress cell_size",
    i8="tick last_perception present riding inside down sheltered admitted "
    "cell_mask row_stride slab_stride low_slab high_slab",
)
# One stage of an itinerary. The last leads out; with `chooses`, by the best of `exit_routes[size_class]`.
LEG = record_type(f8="x y radius wait", i4="level route fallback size_class", b1="is_last chooses")
RULES = record_type(f8="stall_time last_event speed_factor", i8="variants", b1="along_grid has_small_exits")


@by_reference
class Crowd(NamedTuple):
    walkers: Records
    clock: Records
    """One record."""
    present: NDArray[np.uint32]
    """The first `clock.present` entries are the walkers on the floor or just beyond an exit.

    The last `clock.riding` entries are those in lifts.
    """
    queue: NDArray[np.uint32]
    """The walkers of inflows by entry time; the first `clock.admitted` have entered."""
    spots: Records
    spot_rows: NDArray[np.float32]
    """The spots again, with a row for each quantity, for vectors."""
    cell_starts: NDArray[np.uint32]
    found: NDArray[np.uint32]
    """Where `neighbours.find_near` leaves its answer."""
    crossings: NDArray[np.float64]
    floor_left: NDArray[np.float64]


@by_reference
class RoutingState(NamedTuple):
    """Where people want to go."""

    rules: Records
    """One record."""
    legs: Records
    floor_field: Records
    """By `route * variants + variant` and node."""
    goals: Integers
    """By route."""
    ways_out: NDArray[np.bool_]
    """By route and gate: whether the route ends there."""
    barred_levels: NDArray[np.bool_]
    """By route and level: whether it is a flight that those who follow the route may not step onto."""
    exit_routes: Integers
    """By class of width and permissions, and by exit, if anybody chooses between exits."""
    live_field: Records
    """By `layer * routes + route` and coarse node, while routes follow congestion or hazards; else empty."""
    coarse_nodes: Integers


@inline_kernel
def time_of(crowd: Crowd) -> float:
    time: float = crowd.clock[0].tick * TICK
    return time


@inline_kernel
def is_standing(walker: Walker) -> bool:
    return bool((walker.state == WAITING) | (walker.state == FALLEN))


@inline_kernel
def rider(crowd: Crowd, turn: int) -> int:
    """The walker who is this one of the `clock.riding` people in lifts."""
    return int(crowd.present[len(crowd.present) - 1 - turn])


def speeds_of(walkers: Records) -> NDArray[np.float64]:
    speeds: NDArray[np.float64] = np.sqrt(walkers["vx"] * walkers["vx"] + walkers["vy"] * walkers["vy"])
    return speeds
