"""Decorators for compiled code.

Kernels use only `+ - * /`, `sqrt` and comparisons, without `fastmath`, so every CPU gives the same bits.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from sim.compiled.cache import KernelCache
from sim.compiled.inlining import InlineKernel

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function that cannot allocate: without reference counts, passing arrays costs nothing."""
    return _compile(function, _nrt=False)


def inline_kernel(function: Function) -> Function:
    """Like `kernel`, for a function that belongs in its caller's loop."""
    return cast(Function, InlineKernel(function, kernel))


def allocating_kernel(function: Function) -> Function:
    """Compile a function that creates arrays. For preparation, not for the time step."""
    return _compile(function, _nrt=True)


def _compile(function: Function, **options: bool) -> Function:
    compiled = numba.njit(error_model="numpy", nogil=True, no_cfunc_wrapper=True, **options)(function)
    # The cache cannot tell apart closures over different things.
    if function.__closure__ is None:
        compiled._cache = KernelCache(function)
    return cast(Function, compiled)
