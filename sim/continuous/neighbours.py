"""Finding people near a place.

Square cells are folded into a table about as long as the crowd, so a large plan costs nothing. Cells in a
row are neighbours in the table, and people are sorted by cell, so a stretch of a row is one run of spots.
Far cells can share an entry: callers check the distance.
"""

from math import floor, sqrt

import numpy as np

from sim.compiled.kernel import inline_kernel, kernel
from sim.compiled.prefetch import LARGE_CROWD, LOOK_AHEAD, prefetch
from sim.compiled.simd.arithmetic import WIDTH, lane_numbers, spread, total, where
from sim.compiled.simd.memory import load
from sim.continuous.records import (
    ROUNDING_MARGIN,
    SPOT_SIZE,
    SPOT_SLAB,
    SPOT_X,
    SPOT_Y,
    SPOT_Z,
    Crowd,
    Walker,
)
from sim.routing.lookup import wall_between
from sim.routing.records import HEADROOM, NavigationGrid, Record, Records

SMALLEST_CELL = 0.6
LONGEST_REACH = 3.3
"""The furthest that can be searched, m."""
WRAPPED_CELLS = 16
"""The table's first cells are repeated after its end, so that no stretch has to wrap round."""
_FEWEST_CELLS = 256


def table_length(people: int) -> int:
    """Room for `cell_starts`."""
    return max(4 * people, _FEWEST_CELLS) + WRAPPED_CELLS + 2


@inline_kernel
def slab_of(z: float) -> int:
    return floor((z + 0.5 * HEADROOM) / (2 * HEADROOM))


@inline_kernel
def cell_of(clock: Record, column: int, row: int, slab: int) -> int:
    cell: int = (column + row * clock.row_stride + slab * clock.slab_stride) & clock.cell_mask
    return cell


@inline_kernel
def sort_into_cells(crowd: Crowd) -> None:
    clock, starts, count = crowd.clock[0], crowd.cell_starts, crowd.clock[0].present
    cells = _FEWEST_CELLS
    while cells < 2 * count:
        cells *= 2
    clock.cell_mask, clock.row_stride = cells - 1, int(sqrt(cells)) + 3
    clock.slab_stride = int(0.618 * cells)
    for cell in range(cells + 1):
        starts[cell] = 0
    scale, low, high = 1 / clock.cell_size, 1 << 30, -(1 << 30)
    for slot in range(count):
        present_ahead(crowd, slot)
        walker = crowd.walkers[crowd.present[slot]]
        slab = slab_of(walker.z)
        low, high = min(low, slab), max(high, slab)
        crowd.found[slot] = cell_of(clock, floor(walker.x * scale), floor(walker.y * scale), slab)
        starts[crowd.found[slot]] += 1
    clock.low_slab, clock.high_slab = low, high
    so_far, rows = 0, crowd.spot_rows
    for cell in range(cells + 1):
        so_far += starts[cell]
        starts[cell] = so_far
    for slot in range(count):
        present_ahead(crowd, slot)
        walker, own_cell = crowd.walkers[crowd.present[slot]], crowd.found[slot]
        starts[own_cell] -= 1
        at, slab = starts[own_cell], slab_of(walker.z)
        spot, x, y, z, size = crowd.spots[at], walker.x, walker.y, walker.z, walker.half_width
        spot.x, spot.y, spot.z, spot.slab, spot.half_width = x, y, z, slab, size
        spot.open_view, spot.slot, spot.cell, spot.walker = (
            walker.open_view,
            at,
            own_cell,
            crowd.present[slot],
        )
        rows[SPOT_X, at], rows[SPOT_Y, at], rows[SPOT_Z, at] = x, y, z
        rows[SPOT_SIZE, at], rows[SPOT_SLAB, at] = size, slab
    for cell in range(1, WRAPPED_CELLS + 1):
        starts[cells + cell] = count + starts[cell]
    for slot in range(starts[WRAPPED_CELLS]):
        crowd.spots[count + slot] = crowd.spots[slot]
        for row in range(SPOT_SLAB + 1):
            rows[row, count + slot] = rows[row, slot]


@inline_kernel
def spot_count(crowd: Crowd) -> int:
    """How many spots there are, with those that are repeated."""
    return int(crowd.cell_starts[crowd.clock[0].cell_mask + 1 + WRAPPED_CELLS])


@inline_kernel
def spot_ahead(crowd: Crowd, own: Records, slot: int) -> None:
    """In a loop over the spots, start loading a later one's walker and its entry in a model's own array."""
    count = crowd.clock[0].present
    if count > LARGE_CROWD:
        index = crowd.spots[min(slot + LOOK_AHEAD, count - 1)].walker
        prefetch(crowd.walkers[index])
        prefetch(own[index])


@inline_kernel
def present_ahead(crowd: Crowd, slot: int) -> None:
    """In a loop over `crowd.present`, start loading a later walker."""
    count = crowd.clock[0].present
    if count > LARGE_CROWD:
        prefetch(crowd.walkers[crowd.present[min(slot + LOOK_AHEAD, count - 1)]])


@inline_kernel
def stretch(crowd: Crowd, first_cell: int, cells: int) -> range:
    """The spots in consecutive cells."""
    return range(crowd.cell_starts[np.uint32(first_cell)], crowd.cell_starts[np.uint32(first_cell + cells)])


@kernel
def find_near(crowd: Crowd, x: float, y: float, z: float, reach: float) -> int:
    """Put into `crowd.found` the spots within reach on this storey, walls or not; return how many."""
    clock, count = crowd.clock[0], 0
    reach = min(reach, LONGEST_REACH)
    scale = 1 / clock.cell_size
    left = floor((x - reach) * scale)
    width = floor((x + reach) * scale) - left + 1
    lowest, highest = max(slab_of(z - HEADROOM), clock.low_slab), min(slab_of(z + HEADROOM), clock.high_slab)
    for slab in range(lowest, highest + 1):
        for row in range(floor((y - reach) * scale), floor((y + reach) * scale) + 1):
            for slot in stretch(crowd, cell_of(clock, left, row, slab), width):
                spot = crowd.spots[slot]
                crowd.found[count] = slot
                is_near = (spot.x - x) ** 2 + (spot.y - y) ** 2 <= reach * reach
                count += is_near & (spot.slab == slab) & (abs(spot.z - z) < HEADROOM)
    return count


@inline_kernel
def count_near(crowd: Crowd, x: float, y: float, z: float, reach: float) -> tuple[float, float]:
    """The least and the most that `find_near` can return, found much faster in single precision."""
    clock, rows, scale = crowd.clock[0], crowd.spot_rows, 1 / crowd.clock[0].cell_size
    left, fewest, most = floor((x - reach) * scale), spread(0), spread(0)
    width = floor((x + reach) * scale) - left + 1
    inner, outer = (reach - ROUNDING_MARGIN) ** 2, (reach + ROUNDING_MARGIN) ** 2
    lowest, highest = max(slab_of(z - HEADROOM), clock.low_slab), min(slab_of(z + HEADROOM), clock.high_slab)
    for slab in range(lowest, highest + 1):
        for row in range(floor((y - reach) * scale), floor((y + reach) * scale) + 1):
            spots = stretch(crowd, cell_of(clock, left, row, slab), width)
            at, end = int(np.int64(spots.start)), int(np.int64(spots.stop))
            while True:
                dx, dy = load(rows[SPOT_X], at) - x, load(rows[SPOT_Y], at) - y
                squared, rise = dx * dx + dy * dy, abs(load(rows[SPOT_Z], at) - z)
                counts = (lane_numbers() < end - at) & (load(rows[SPOT_SLAB], at) == slab)
                fewest += where(counts & (squared < inner) & (rise < HEADROOM - ROUNDING_MARGIN), 1, 0)
                most += where(counts & (squared < outer), 1, 0)
                at += WIDTH
                if at >= end:
                    break
    return total(fewest), total(most)


@inline_kernel
def in_sight(grid: NavigationGrid, walker: Walker, other: Record) -> bool:
    """Whether no wall parts a walker from another walker, or a spot, up to 3 m away."""
    clear = max(walker.open_view + other.open_view, 0.0)
    if (other.x - walker.x) ** 2 + (other.y - walker.y) ** 2 < clear * clear:
        return True
    return not wall_between(grid, walker.tile, walker.x, walker.y, other.x, other.y)
