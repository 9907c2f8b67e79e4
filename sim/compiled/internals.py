"""The names of Numba that we use though it does not promise them. `pyproject.toml` bounds its version."""

from functools import reduce
from importlib import import_module
from typing import Any

import numba

from sim.errors import CrowdsweepError


def _internal(module: str, name: str) -> Any:
    try:
        return reduce(getattr, name.split("."), import_module(f"numba.core.{module}"))
    except (ImportError, AttributeError):
        raise CrowdsweepError(
            f"Numba {numba.__version__} has no numba.core.{module}.{name}, which crowdsweep needs. "
            "Install crowdsweep again with pip, which then picks a version of Numba that fits."
        ) from None


NullCache = _internal("caching", "NullCache")
dumps = _internal("serialize", "dumps")
host_cpu_features = _internal("codegen", "get_host_cpu_features")
Library = _internal("codegen", "JITCodeLibrary")
Flags = _internal("compiler", "Flags")
compile_function = _internal("compiler", "compile_extra")
reduce_result = _internal("compiler", "CompileResult._reduce")
rebuild_result = _internal("compiler", "CompileResult._rebuild")
target = _internal("registry", "cpu_target")
borrowed = _internal("imputils", "impl_ret_borrowed")
AttributeTemplate = _internal("typing.templates", "AttributeTemplate")
register_attributes = _internal("typing.templates", "infer_getattr")
AbstractTemplate = _internal("typing.templates", "AbstractTemplate")
# We override these, which would go unnoticed if they were gone.
_internal("codegen", "JITCodeLibrary._optimize_final_module")
_internal("codegen", "JITCodeLibrary._finalize_final_module")
_internal("dispatcher", "Dispatcher.enable_caching")
