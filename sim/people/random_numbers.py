"""The first numbers of many groups' random streams at once.

They are those of NumPy's generators (`SeedSequence` and `PCG64`), to the bit. Making one of those costs as
much as thousands of numbers, and a run needs several for each group.
"""

from collections.abc import Mapping

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from sim.compiled.kernel import inline_kernel, kernel
from sim.people.population import Floats, Indices
from sim.random_streams import RandomStreams

Words = NDArray[np.uint64]

_LOW_HALF = np.uint64(0xFFFFFFFF)
_MULTIPLIER_HIGH, _MULTIPLIER_LOW = np.uint64(0x2360ED051FC65DA4), np.uint64(0x4385DF649FCCF645)


def random_words(streams: RandomStreams, counts: Mapping[tuple[str, ...], int]) -> Words:
    """So many 64-bit numbers from the stream of each purpose, one stream after the other."""
    entropy = np.frombuffer(b"".join([streams.entropy(*purpose) for purpose in counts]), "<u4")
    words = np.empty(sum(counts.values()), np.uint64)
    _fill(entropy.astype(np.uint64), np.array(list(counts.values()), np.int64), words)
    return words


def uniform_numbers(streams: RandomStreams, counts: Mapping[tuple[str, ...], int]) -> Floats:
    """Likewise from 0 to 1, as `Generator.random` gives them."""
    return np.asarray((random_words(streams, counts) >> np.uint64(11)) * 2.0**-53)


@kernel
def _fill(entropy: Words, counts: Indices, words: Words) -> None:
    first = 0
    for stream, count in enumerate(counts):
        pool = entropy[4 * stream : 4 * stream + 4]
        _mix(pool)
        start_high, start_low, constant = _next_pair(pool, uint64(0x8B51F9DD))
        step_high, step_low, _ = _next_pair(pool, constant)
        step_high, step_low = (
            step_high << uint64(1) | step_low >> uint64(63),
            step_low << uint64(1) | uint64(1),
        )
        high, low = _sum(start_high, start_low, step_high, step_low)
        high, low = _advanced(high, low, step_high, step_low)
        for index in range(first, first + count):
            high, low = _advanced(high, low, step_high, step_low)
            folded, turn = high ^ low, high >> uint64(58)
            words[index] = folded >> turn | folded << (uint64(64) - turn & uint64(63))
        first += count


@inline_kernel
def _hashed(value: int, constant: int, factor: int) -> tuple[int, int]:
    """A 32-bit value's hash, and the constant for the next."""
    following = constant * uint64(factor) & _LOW_HALF
    value = (value ^ constant) * following & _LOW_HALF
    return value ^ value >> uint64(16), following


@inline_kernel
def _mix(pool: Words) -> None:
    constant = uint64(0x43B0D7E5)
    for index in range(4):
        pool[index], constant = _hashed(pool[index], constant, 0x931E8875)
    for source in range(4):
        for target in range(4):
            if source != target:
                value, constant = _hashed(pool[source], constant, 0x931E8875)
                value = (uint64(0xCA01F9DD) * pool[target] - uint64(0x4973F715) * value) & _LOW_HALF
                pool[target] = value ^ value >> uint64(16)


@inline_kernel
def _next_pair(pool: Words, constant: int) -> tuple[int, int, int]:
    """The halves of a 128-bit number, and the constant for the next."""
    first, constant = _hashed(pool[0], constant, 0x58F38DED)
    second, constant = _hashed(pool[1], constant, 0x58F38DED)
    third, constant = _hashed(pool[2], constant, 0x58F38DED)
    fourth, constant = _hashed(pool[3], constant, 0x58F38DED)
    return first | second << uint64(32), third | fourth << uint64(32), constant


@inline_kernel
def _sum(high: int, low: int, other_high: int, other_low: int) -> tuple[int, int]:
    return high + other_high + uint64(low + other_low < low), low + other_low


@inline_kernel
def _advanced(high: int, low: int, step_high: int, step_low: int) -> tuple[int, int]:
    """The state times the multiplier, plus the step, in 128 bits."""
    half = uint64(32)
    upper, lower = _MULTIPLIER_LOW >> half, _MULTIPLIER_LOW & _LOW_HALF
    middle = (low >> half) * lower + ((low & _LOW_HALF) * lower >> half)
    carry = (
        (low >> half) * upper + (middle >> half) + ((low & _LOW_HALF) * upper + (middle & _LOW_HALF) >> half)
    )
    high = high * _MULTIPLIER_LOW + low * _MULTIPLIER_HIGH + carry
    return _sum(high, uint64(low * _MULTIPLIER_LOW), step_high, step_low)
