"""Arrays whose indexes are never negative.

Numba tests each signed index in case it counts from the end, which is a quarter of a scalar loop's work.
"""

import operator
from typing import Any

from numba import types
from numba.extending import lower_builtin, models, register_model


class _Array(types.Array):  # type: ignore[misc]
    def __init__(self, plain: Any) -> None:
        self.plain = plain
        name = f"forward {plain}"
        super().__init__(plain.dtype, plain.ndim, plain.layout, not plain.mutable, name, plain.aligned)


register_model(_Array)(models.ArrayModel)


def without_wraparound(kind: Any) -> Any:
    """The type of such an array for that of a plain one; any other type as it is."""
    return _Array(kind) if isinstance(kind, types.Array) else kind


def _unsigned(kind: Any) -> Any:
    if isinstance(kind, types.BaseTuple):
        return types.BaseTuple.from_types([_unsigned(part) for part in kind])
    return types.uintp if isinstance(kind, types.Integer) else kind


def _define(operation: Any, *value: Any) -> None:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, index, *rest = signature.args
        plain = signature.return_type(array.plain, _unsigned(index), *rest)
        at = context.cast(builder, arguments[1], index, _unsigned(index))
        return context.get_function(operation, plain)(builder, [arguments[0], at, *arguments[2:]])

    for index in (types.Integer, types.BaseTuple):
        lower_builtin(operation, _Array, index, *value)(generate)


_define(operator.getitem)
_define(operator.setitem, types.Any)
