"""Named tuples that kernels hand on by their address.

Numba passes a tuple as all its parts, and an array as seven. A call with a run's state would copy hundreds.
"""

import hashlib
from typing import Any, TypeVar

from numba import typeof, types
from numba.core import cgutils
from numba.extending import NativeValue, lower_getattr_generic, models, register_model, typeof_impl, unbox

from sim.compiled.indexing import without_wraparound
from sim.compiled.internals import AttributeTemplate, borrowed, register_attributes

Class = TypeVar("Class", bound=type)


def by_reference(named_tuple: Class) -> Class:
    """Kernels read its fields by name. They cannot unpack, build or return one, or index from an end."""

    def kind_of(value: Any, _: Any) -> Any:
        return _Reference(
            types.NamedTuple([without_wraparound(typeof(field)) for field in value], named_tuple)
        )

    typeof_impl.register(named_tuple)(kind_of)
    return named_tuple


class _Reference(types.Type):  # type: ignore[misc]
    def __init__(self, content: Any) -> None:
        self.content = content
        super().__init__(f"reference to {content}")

    @property
    def key(self) -> Any:
        return self.content

    @property
    def mangling_args(self) -> tuple[str, tuple[Any, ...]]:
        return hashlib.sha256(self.name.encode()).hexdigest()[:16], ()


@register_model(_Reference)
class _ReferenceModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.content).get_value_type().as_pointer())


@unbox(_Reference)  # type: ignore[untyped-decorator]
def _unbox(kind: _Reference, value: Any, call: Any) -> Any:
    """The content stays on the stack of the call from Python."""
    content = call.unbox(kind.content, value)
    place = cgutils.alloca_once_value(call.builder, content.value)

    def release() -> None:
        if content.cleanup:
            content.cleanup()
        if call.context.enable_nrt:
            call.context.nrt.decref(call.builder, kind.content, call.builder.load(place))

    return NativeValue(place, is_error=content.is_error, cleanup=release)


@register_attributes
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, kind: _Reference, name: str) -> Any:
        return dict(zip(kind.content.fields, kind.content.types, strict=True)).get(name)


@lower_getattr_generic(_Reference)  # type: ignore[untyped-decorator]
def _read_field(context: Any, builder: Any, kind: _Reference, place: Any, name: str) -> Any:
    index = kind.content.fields.index(name)
    field = builder.load(cgutils.gep_inbounds(builder, place, 0, index))
    # So that LLVM may keep it in a register across stores to the arrays.
    field.set_metadata("invariant.load", builder.module.add_metadata([]))
    return borrowed(context, builder, kind.content.types[index], field)
