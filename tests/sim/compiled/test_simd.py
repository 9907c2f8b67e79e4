import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from sim.compiled.simd.allocation import aligned_zeros
from sim.compiled.simd.arithmetic import WIDTH, bits, lane_numbers, least, maximum, minimum, root, where
from sim.compiled.simd.memory import (
    add_scattered,
    append_lanes,
    fill,
    gather,
    gather_difference,
    load,
    load_quads,
    lowest_bit,
    store,
    store_quads,
    to_offsets,
)
from sim.routing.records import record_type

QUAD = record_type(f4="a b c d")
NUMBERS = arrays(np.float32, WIDTH, elements=st.floats(-1000, 1000, width=32))
quick = settings(max_examples=40, deadline=None, derandomize=True)


@numba.njit
def calculate(left, right, results):
    x, y = load(left, 0), load(right, 0)
    store(results[0], 0, (x * y + 0.1 - x) / (3 + abs(y)))
    store(results[1], 0, -root(abs(x)) * (2 - y))
    store(results[2], 0, where((x < y) | ~(y >= 5), minimum(x, 1), maximum(x, y)))
    store(results[3], 0, lane_numbers())
    return least(x), bits((x <= y) & (x > 0)), bits(x == y)


@quick
@given(NUMBERS, NUMBERS)
def test_arithmetic_gives_the_bits_of_single_precision(x, y):
    results = np.zeros((4, WIDTH), np.float32)
    smallest, between, equal = calculate(x, y, results)
    assert np.array_equal(results[0], (x * y + np.float32(0.1) - x) / (3 + abs(y)))
    assert np.array_equal(results[1], -np.sqrt(abs(x)) * (2 - y))
    assert np.array_equal(results[2], np.where((x < y) | (y < 5), np.minimum(x, 1), np.maximum(x, y)))
    assert np.array_equal(results[3], np.arange(WIDTH))
    assert smallest == x.min()
    assert [between, equal] == [mask @ 2 ** np.arange(WIDTH) for mask in ((x <= y) & (x > 0), x == y)]


@numba.njit(boundscheck=True)
def reverse_fields(source, indexes, copied, summed, at):
    a, b, c, d = gather(source, indexes, at)
    store_quads(copied, 1, d, c, b, a)
    a, b, c, d = load_quads(copied, 1)
    add_scattered(summed, indexes, at, a, b, c, 1)


def quads(numbers):
    return numbers.view(QUAD)[:, 0]


def test_quads_are_gathered_stored_and_added_with_repeated_indexes():
    random = np.random.default_rng(0)
    source, indexes = random.random((7, 4), np.float32), random.integers(7, size=20, dtype=np.uint32)
    copied, summed, expected = (np.zeros((rows, 4), np.float32) for rows in (WIDTH + 2, 7, 7))
    reverse_fields(quads(source), indexes, quads(copied), quads(summed), 3)
    assert np.array_equal(copied[1:-1], source[indexes[3:19], ::-1])
    assert not copied[[0, -1]].any()
    np.add.at(expected, indexes[3:19], np.column_stack([copied[1:-1, :3], np.ones(WIDTH, np.float32)]))
    assert np.array_equal(summed, expected)


@numba.njit(boundscheck=True)
def subtract(source, indexes, others, offsets, result):
    to_offsets(offsets, others, 0)
    a, b, c, d = gather_difference(source, indexes, 0, offsets)
    store_quads(result, 0, a, b, c, d)


def test_quads_are_subtracted_by_index_and_by_offset():
    random = np.random.default_rng(0)
    source, result = random.random((7, 4), np.float32), aligned_zeros((4 * WIDTH,)).reshape(-1, 4)
    indexes, others = random.integers(7, size=(2, WIDTH), dtype=np.uint32)
    subtract(quads(source), indexes, others, np.zeros(WIDTH, np.int32), quads(result))
    assert np.array_equal(result, source[indexes] - source[others])
    assert result.ctypes.data % 64 == 0
    with pytest.raises(IndexError):
        subtract(quads(source), indexes, others + 7, np.zeros(WIDTH, np.int32), quads(result))


@pytest.mark.parametrize(("index", "at"), [(7, 0), (0, 5)])
def test_bounds_are_checked_when_numba_is_asked_to(index, at):
    few, many = (quads(np.zeros((rows, 4), np.float32)) for rows in (7, WIDTH + 1))
    with pytest.raises(IndexError):
        reverse_fields(few, np.full(20, index, np.uint32), many, few, at)


@numba.njit
def append(indexes, chosen):
    fill(indexes, 0, 9)
    return append_lanes(indexes, 2, 100, chosen), lowest_bit(chosen | 1 << WIDTH)


@quick
@given(st.sets(st.integers(0, WIDTH - 1)))
def test_chosen_lanes_are_appended_in_order(chosen):
    indexes = np.zeros(WIDTH + 2, np.uint32)
    count, first = append(indexes, sum(1 << lane for lane in chosen))
    assert indexes[:count].tolist() == [9, 9, *(100 + lane for lane in sorted(chosen))]
    assert first == min(chosen, default=WIDTH)
