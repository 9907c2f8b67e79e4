"""Checks the arguments of public functions against their annotations, and spells calls as commands."""

import inspect
import json
import shlex
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, wraps
from numbers import Integral, Real
from os import PathLike
from types import UnionType
from typing import Any, ParamSpec, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np

from sim.errors import InputError
from sweep.execution.cores import compiling_on_all_cores
from sweep.files import require_utf8
from sweep.study.python_values import plain

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_WORDS: dict[Any, str] = {
    int: "a whole number",
    float: "a number",
    bool: "True or False",
    str: "text",
    type(None): "None",
    PathLike: "a path",
    Mapping: "a mapping",
    Sequence: "a list",
    tuple: "a pair",
}
_MISFIT = object()


def checked(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """A wrong type raises `InputError`. NumPy's numbers, any collection and a lone entry will do."""
    signature = inspect.signature(function)

    @wraps(function)
    def checking(*given: Arguments.args, **named: Arguments.kwargs) -> Result:
        bound = signature.bind(*given, **named)
        for name, value in bound.arguments.items():
            hint = _hints(function).get(name, Any)
            if signature.parameters[name].kind is inspect.Parameter.VAR_POSITIONAL:
                bound.arguments[name] = tuple(_argument(name, item, hint) for item in value)
            else:
                bound.arguments[name] = _argument(name, value, hint)
        with compiling_on_all_cores(bound.arguments.get("workers")):
            return function(*bound.args, **bound.kwargs)

    return checking


@cache
def _hints(function: Callable[..., Any]) -> dict[str, Any]:
    # Matplotlib's types are imported only for type checkers. The figures check their own axes.
    return get_type_hints(function, localns={"Axes": Any, "Figure": Any, "Results": Any})


def _argument(name: str, value: Any, hint: Any) -> Any:
    if (fitted := _fitted(value, hint)) is _MISFIT:
        raise InputError(f"{name} = {value!r:.60}: must be {_in_words(hint)}. Replace it.")
    return fitted


def _options(hint: Any) -> tuple[Any, ...]:
    return get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)


def _fitted(value: Any, hint: Any) -> Any:
    """The value as the annotation has it."""
    options = _options(hint)
    if value is None and type(None) in options:
        return None
    return next((one for option in options if (one := _fitted_to(value, option)) is not _MISFIT), _MISFIT)


def _fitted_to(value: Any, hint: Any) -> Any:
    kind, is_switch = get_origin(hint) or hint, isinstance(value, bool | np.bool_)
    if hint is Any:
        return value
    if kind is bool:
        return bool(value) if is_switch or (isinstance(value, int) and value in (0, 1)) else _MISFIT
    if kind in (int, float):
        is_number = isinstance(value, Integral if kind is int else Real) and not is_switch
        return plain(value) if is_number else _MISFIT
    if kind in (Sequence, tuple):
        is_many = isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping | type)
        items = [_fitted(item, get_args(hint)[0]) for item in (value if is_many else [value])]
        if any(item is _MISFIT for item in items) or (kind is tuple and len(items) != len(get_args(hint))):
            return _MISFIT
        return tuple(items) if kind is tuple else items
    return value if isinstance(value, kind) else _MISFIT


def _in_words(hint: Any) -> str:
    words = []
    for option in _options(hint):
        kind = get_origin(option) or option
        words.append(_WORDS.get(kind) or f"a {kind.__name__}")
        if kind in (Sequence, tuple) and get_args(option)[0] is not Any:
            words[-1] += f" whose entries are each {_in_words(get_args(option)[0])}"
    return " or ".join(dict.fromkeys(words))


def command_for(name: str, source: Any, **options: Any) -> str:
    """The command that repeats a call, or a description of the call if no command can."""
    sources = [source, options.get("parameters") or "", *(options.get("plugin") or ())]
    if not all(isinstance(one, str | PathLike) for one in sources):
        return f"crowdsweep.{name}(...), from Python"
    words = ["crowdsweep", name, str(source)]
    for key, given in options.items():
        flag = f"--{key.replace('_', '-')}"
        if isinstance(given, Mapping):
            given = [f"{path}={_as_toml(value)}" for path, value in plain(given).items()]
        if isinstance(given, bool):
            words += [flag] * given
        elif isinstance(given, tuple):
            words += [flag, *map(str, given)]
        elif given is not None:
            words += [
                word
                for value in (given if isinstance(given, list) else [given])
                for word in (flag, str(value))
            ]
    for word in words:
        require_utf8(word)
    return shlex.join(words)


def _as_toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {_as_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_as_toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False)
