"""Coming events in order of time: a binary heap that kernels can use without allocating."""

from math import inf

import numpy as np
from numba import uint64

from sim.compiled.kernel import inline_kernel
from sim.routing.records import Record, Records, record_type

# Of two events at one time, that with the lower `order` comes first. Both are the bits of numbers that are
# not negative, which sort as the numbers do and are compared in half the time.
EVENT = record_type(i8="time order subject")


@inline_kernel
def schedule(events: Records, time: float, order: float, subject: int) -> None:
    """Add an event. The heap starts at entry 1, and entry 0 holds its size."""
    events[0].subject += 1
    _rise(events, uint64(events[0].subject), _bits(time), _bits(order), subject)


@inline_kernel
def first_time(events: Records) -> float:
    return float(np.int64(events[1].time).view(np.float64)) if events[0].subject else inf


@inline_kernel
def drop_first(events: Records) -> None:
    """The gap sinks to the bottom, near which the last event belongs, and that event fills it."""
    size = uint64(events[0].subject - 1)
    events[0].subject = size
    # An unsigned index needs no test for counting from the end.
    at, child = uint64(1), uint64(2)
    while child < size:
        second = events[child + uint64(1)]
        child += uint64(_is_after(events[child], second.time, second.order))
        events[at] = events[child]
        at, child = child, child + child
    if child == size:
        events[at], at = events[child], child
    last = events[size + uint64(1)]
    _rise(events, at, last.time, last.order, last.subject)


@inline_kernel
def _bits(number: float) -> int:
    return int(np.float64(number + 0.0).view(np.int64))


@inline_kernel
def _is_after(event: Record, time: int, order: int) -> bool:
    """Without a branch, which would be guessed wrongly half of the time."""
    return bool(event.time + (event.order > order) > time)


@inline_kernel
def _rise(events: Records, at: int, time: int, order: int, subject: int) -> None:
    """Put an event into the gap at an entry, or as far above it as it belongs."""
    while at > uint64(1) and _is_after(events[at >> uint64(1)], time, order):
        events[at] = events[at >> uint64(1)]
        at >>= uint64(1)
    events[at].time, events[at].order, events[at].subject = time, order, subject
