"""Asking the processor for memory ahead of time. A floor or a very large crowd exceeds its caches."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LOOK_AHEAD = 12
"""How many people ahead a loop asks."""
LARGE_CROWD = 3000
"""A smaller crowd stays in the caches, and asking would only cost time."""
_CACHE_LINE = 64


def _prefetch(_: Any, record: Any) -> Any:
    """Start loading one entry of a structured array. It changes no result."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        integer = ir.IntType(32)
        signature = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, integer, integer, integer])
        function = cgutils.get_or_insert_function(builder.module, signature, "llvm.prefetch.p0")
        start = builder.bitcast(arguments[0], cgutils.voidptr_t)
        for offset in range(0, record.size, _CACHE_LINE):
            # For reading, into every level of cache, as data.
            builder.call(
                function, [builder.gep(start, [integer(offset)]), integer(0), integer(3), integer(1)]
            )
        return context.get_dummy_value()

    return types.void(record), generate


prefetch = intrinsic(_prefetch)
