"""Kernels that exist only inside their callers.

Numba would optimise each one, turn it into machine code and wrap it for Python, and do so again for every
caller on the way up. That is most of the time that compiling takes, and none of it is used.
"""

import inspect
from collections.abc import Callable
from functools import cached_property, update_wrapper
from typing import Any

from numba import types

from sim.compiled.internals import AbstractTemplate, Flags, Library, compile_function, target


class _ForLinking(Library):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        """The kernel that Python calls is optimised as a whole."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


class InlineKernel:
    """Python can call it too, as tests do: `standalone` then compiles it by itself."""

    def __init__(self, function: Callable[..., Any], standalone: Callable[[Any], Any]) -> None:
        update_wrapper(self, function)
        self.py_func, self._standalone = function, standalone
        self._results: dict[tuple[Any, ...], Any] = {}

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return self._by_itself(*arguments, **named)

    @cached_property
    def _by_itself(self) -> Any:
        return self._standalone(self.py_func)

    @cached_property
    def _numba_type_(self) -> Any:
        own = inspect.signature(self.py_func)

        def generic(_: Any, arguments: Any, named: Any) -> Any:
            kinds = tuple(types.unliteral(kind) for kind in own.bind(*arguments, **named).args)
            return self._compiled(kinds).signature.replace(pysig=own)

        members = {"key": self, "generic": generic}
        return types.Function(type(self.py_func.__name__, (AbstractTemplate,), members))

    def _compiled(self, kinds: tuple[Any, ...]) -> Any:
        if kinds not in self._results:
            flags, context = Flags(), target.target_context
            flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.forceinline = True
            flags.nrt, flags.error_model = False, "numpy"
            library = _ForLinking(context.codegen(), self.py_func.__qualname__)
            result = compile_function(
                target.typing_context, context, self.py_func, kinds, None, flags, {}, library=library
            )
            context.insert_user_function(self, result.fndesc, [library])
            self._results[kinds] = result
        return self._results[kinds]
