"""Between lanes and one-dimensional arrays. An array must hold all `WIDTH` entries that a call touches.

A *quad* is a record of four single-precision fields. It moves as one, so it is the cheap way to reach
scattered entries; `WIDTH` quads become a tuple of four lanes, one for each field.
Quads are named by `uint32` indexes, or by `int32` offsets from `to_offsets`, which save a step at each use.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from sim.compiled.simd.arithmetic import LANES, VECTOR, WIDTH, as_vector, repeated, shuffled

_QUAD = ir.VectorType(ir.FloatType(), 4)
_QUAD_BYTES = 16
_QUADS = ir.VectorType(ir.FloatType(), 4 * WIDTH)
_FOUR_LANES = types.UniTuple(LANES, 4)
_INDEX = ir.IntType(32)
_INDEXES = ir.VectorType(_INDEX, WIDTH)
_EIGHT_INDEXES = ir.VectorType(_INDEX, 8)
_SET_BITS = np.array(
    [sorted(range(8), key=lambda bit: not byte >> bit & 1) for byte in range(256)], np.uint8
).ravel()
"""For each byte, the positions of its set bits, and then the others."""


class _Call:
    """The arguments of an intrinsic while its code is generated."""

    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        self.context, self.builder, self._kinds, self._values = context, builder, signature.args, arguments

    def integer(self, argument: int) -> Any:
        return self.context.cast(self.builder, self._values[argument], self._kinds[argument], types.intp)

    def vector(self, argument: int) -> Any:
        return as_vector(self.context, self.builder, self._values[argument], self._kinds[argument])

    def address(self, argument: int, at: Any, entries: int, content: Any) -> Any:
        """Of so many entries of an array, as a pointer to `content`."""
        builder = self.builder
        array = self.context.make_array(self._kinds[argument])(self.context, builder, self._values[argument])
        if self.context.enable_boundscheck:
            for end in (at, builder.add(at, at.type(entries - 1))):
                cgutils.do_boundscheck(self.context, builder, end, array.nitems)
        return builder.bitcast(builder.gep(array.data, [at]), content.as_pointer())

    def scattered(self, indexes: int = 1) -> list[Any]:
        """The addresses of quads in the first argument, by the given one from the third on."""
        builder, addresses = self.builder, []
        for lane in range(WIDTH):
            at = builder.add(self.integer(2), ir.IntType(64)(lane))
            index = builder.load(self.address(indexes, at, 1, _INDEX), typ=_INDEX)
            index = builder.zext(index, at.type)
            if self._kinds[indexes].dtype == types.uint32:
                addresses.append(self.address(0, index, 1, _QUAD))
            else:
                # Only for its bounds check.
                self.address(0, builder.udiv(index, at.type(_QUAD_BYTES)), 1, _QUAD)
                start = self.address(0, at.type(0), 1, ir.IntType(8))
                addresses.append(builder.bitcast(builder.gep(start, [index]), _QUAD.as_pointer()))
        return addresses

    def joined(self, vectors: list[Any]) -> Any:
        while len(vectors) > 1:
            both = list(range(2 * vectors[0].type.count))
            vectors = [
                shuffled(self.builder, vectors[k], vectors[k + 1], both) for k in range(0, len(vectors), 2)
            ]
        return vectors[0]

    def transposed(self, vectors: list[Any]) -> list[Any]:
        """Swaps the vector and the place within each four lanes, by the shuffles that every CPU has."""

        def mixed(first: Any, second: Any, pattern: tuple[int, ...]) -> Any:
            order = [at + step for at in range(0, WIDTH, 4) for step in pattern]
            return shuffled(self.builder, first, second, order)

        singles = [(k, k + WIDTH, k + 1, k + 1 + WIDTH) for k in (0, 2)]
        doubles = [(k, k + 1, k + WIDTH, k + 1 + WIDTH) for k in (0, 2)]
        halves = [[mixed(vectors[k], vectors[k + 1], pattern) for k in (0, 2)] for pattern in singles]
        return [mixed(low, high, pattern) for low, high in halves for pattern in doubles]

    def interleaved(self, addresses: list[Any]) -> list[Any]:
        """Four vectors of quads, of which vector k has those of every fourth lane from k on."""
        loaded = [self.builder.load(address, align=4, typ=_QUAD) for address in addresses]
        return [self.joined(loaded[k::4]) for k in range(4)]

    def by_field(self, quads: Any) -> Any:
        fields = [shuffled(self.builder, quads, quads, list(range(k, 4 * WIDTH, 4))) for k in range(4)]
        return self.context.make_tuple(self.builder, _FOUR_LANES, fields)

    def by_quad(self, first_argument: int) -> Any:
        fields = self.joined([self.vector(first_argument + k) for k in range(4)])
        return shuffled(self.builder, fields, fields, [k % 4 * WIDTH + k // 4 for k in range(4 * WIDTH)])

    def each_quad(self, first_argument: int) -> list[Any]:
        rows = self.transposed([self.vector(first_argument + k) for k in range(4)])
        places = [(rows[lane % 4], lane - lane % 4) for lane in range(WIDTH)]
        return [shuffled(self.builder, row, row, list(range(at, at + 4))) for row, at in places]


def _load(_: Any, numbers: Any, at: Any) -> Any:
    """`numbers[at : at + WIDTH]`."""

    def generate(*given: Any) -> Any:
        call = _Call(*given)
        return call.builder.load(call.address(0, call.integer(1), WIDTH, VECTOR), align=4, typ=VECTOR)

    return LANES(numbers, at), generate


def _store(_: Any, numbers: Any, at: Any, lanes: Any) -> Any:
    """`numbers[at : at + WIDTH] = lanes`."""

    def generate(*given: Any) -> Any:
        call = _Call(*given)
        call.builder.store(call.vector(2), call.address(0, call.integer(1), WIDTH, VECTOR), align=4)
        return call.context.get_dummy_value()

    return types.void(numbers, at, lanes), generate


def _load_quads(_: Any, quads: Any, at: Any) -> Any:
    """The fields of `quads[at : at + WIDTH]`."""

    def generate(*given: Any) -> Any:
        call = _Call(*given)
        address = call.address(0, call.integer(1), WIDTH, _QUADS)
        return call.by_field(call.builder.load(address, align=4, typ=_QUADS))

    return _FOUR_LANES(quads, at), generate


def _store_quads(_: Any, quads: Any, at: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """Set the fields of `quads[at : at + WIDTH]`."""

    def generate(*given: Any) -> Any:
        call = _Call(*given)
        call.builder.store(call.by_quad(2), call.address(0, call.integer(1), WIDTH, _QUADS), align=4)
        return call.context.get_dummy_value()

    return types.void(quads, at, a, b, c, d), generate


def _gather(_: Any, quads: Any, indexes: Any, at: Any) -> Any:
    """The fields of `quads[indexes[at : at + WIDTH]]`."""

    def generate(*given: Any) -> Any:
        call = _Call(*given)
        fields = call.transposed(call.interleaved(call.scattered()))
        return call.context.make_tuple(call.builder, _FOUR_LANES, fields)

    return _FOUR_LANES(quads, indexes, at), generate


def _gather_difference(_: Any, quads: Any, indexes: Any, at: Any, others: Any) -> Any:
    """`gather` by `indexes` less `gather` by `others`."""

    def generate(*given: Any) -> Any:
        call = _Call(*given)
        both = zip(call.interleaved(call.scattered()), call.interleaved(call.scattered(3)), strict=True)
        fields = call.transposed([call.builder.fsub(one, other) for one, other in both])
        return call.context.make_tuple(call.builder, _FOUR_LANES, fields)

    return _FOUR_LANES(quads, indexes, at, others), generate


def _add_scattered(_: Any, quads: Any, indexes: Any, at: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """Add to the fields of `quads[indexes[at : at + WIDTH]]`, lane after lane, so an index may repeat."""

    def generate(*given: Any) -> Any:
        call = _Call(*given)
        builder = call.builder
        for address, quad in zip(call.scattered(), call.each_quad(3), strict=True):
            builder.store(builder.fadd(builder.load(address, align=4, typ=_QUAD), quad), address, align=4)
        return call.context.get_dummy_value()

    return types.void(quads, indexes, at, a, b, c, d), generate


def _to_offsets(_: Any, offsets: Any, indexes: Any, at: Any) -> Any:
    """`offsets[at : at + WIDTH]` become those of the quads at `indexes[at : at + WIDTH]`."""

    def generate(*given: Any) -> Any:
        call = _Call(*given)
        builder, at = call.builder, call.integer(2)
        own = builder.load(call.address(1, at, WIDTH, _INDEXES), align=4, typ=_INDEXES)
        builder.store(
            builder.mul(own, _INDEXES([_QUAD_BYTES] * WIDTH)), call.address(0, at, WIDTH, _INDEXES), align=4
        )
        return call.context.get_dummy_value()

    return types.void(offsets, indexes, at), generate


def _fill(_: Any, indexes: Any, at: Any, value: Any) -> Any:
    """`indexes[at : at + WIDTH] = value`."""

    def generate(*given: Any) -> Any:
        call = _Call(*given)
        values = repeated(call.builder, call.builder.trunc(call.integer(2), _INDEX), WIDTH)
        call.builder.store(values, call.address(0, call.integer(1), WIDTH, values.type), align=4)
        return call.context.get_dummy_value()

    return types.void(indexes, at, value), generate


def _append_lanes(_: Any, indexes: Any, count: Any, first: Any, chosen: Any) -> Any:
    """Append `first + k` to `indexes[:count]` for each bit k of `chosen`; return the new count."""

    def generate(*given: Any) -> Any:
        call = _Call(*given)
        builder, at, number = call.builder, call.integer(1), ir.IntType(64)
        if "+avx512f" in call.context.codegen().magic_tuple()[2]:
            return _compress(call)
        eight_bytes = ir.VectorType(ir.IntType(8), 8)
        content = cgutils.make_bytearray(_SET_BITS.tobytes())
        table = call.context.insert_unique_const(builder.module, "set_bits", content)
        table = builder.bitcast(table, eight_bytes.as_pointer())
        for lane in range(0, WIDTH, 8):
            byte = builder.and_(builder.lshr(call.integer(3), number(lane)), number(255))
            positions = builder.load(builder.gep(table, [byte]), align=1, typ=eight_bytes)
            start = repeated(builder, builder.trunc(builder.add(call.integer(2), number(lane)), _INDEX), 8)
            values = builder.add(builder.zext(positions, _EIGHT_INDEXES), start)
            builder.store(values, call.address(0, at, 8, _EIGHT_INDEXES), align=4)
            at = builder.add(at, builder.ctpop(byte))
        return at

    return types.int64(indexes, count, first, chosen), generate


def _compress(call: _Call) -> Any:
    """`append_lanes` by the one instruction that some CPUs have for it."""
    builder, at, flags = call.builder, call.integer(1), ir.VectorType(ir.IntType(1), WIDTH)
    first = repeated(builder, builder.trunc(call.integer(2), _INDEX), WIDTH)
    chosen = builder.bitcast(builder.trunc(call.integer(3), ir.IntType(WIDTH)), flags)
    signature = ir.FunctionType(_INDEXES, [_INDEXES, flags, _INDEXES])
    name = f"llvm.experimental.vector.compress.v{WIDTH}i32"
    values = builder.add(first, _INDEXES(list(range(WIDTH))))
    packed = builder.call(
        cgutils.get_or_insert_function(builder.module, signature, name), [values, chosen, values]
    )
    builder.store(packed, call.address(0, at, WIDTH, _INDEXES), align=4)
    return builder.add(at, builder.ctpop(call.integer(3)))


def _lowest_bit(_: Any, number: Any) -> Any:
    """The first lane that is set in the `bits` of a mask."""

    def generate(*given: Any) -> Any:
        call = _Call(*given)
        return call.builder.cttz(call.integer(0), cgutils.false_bit)

    return types.int64(number), generate


load, store, fill = intrinsic(_load), intrinsic(_store), intrinsic(_fill)
load_quads, store_quads = intrinsic(_load_quads), intrinsic(_store_quads)
gather, gather_difference = intrinsic(_gather), intrinsic(_gather_difference)
add_scattered, to_offsets = intrinsic(_add_scattered), intrinsic(_to_offsets)
append_lanes, lowest_bit = intrinsic(_append_lanes), intrinsic(_lowest_bit)
