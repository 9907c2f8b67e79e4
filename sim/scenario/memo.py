"""Keeps what follows from a scenario alone for its next runs. A scenario holds dicts, so it has no hash."""

import weakref
from collections.abc import Callable, Hashable
from functools import partial, wraps
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

_MOST_SCENARIOS = 8
_memos: dict[int, tuple[weakref.ref[Any], dict[Hashable, Any]]] = {}


def per_scenario(function: Function) -> Function:
    """For a function of a scenario and hashable arguments, whose result no caller changes."""

    @wraps(function)
    def remembering(scenario: Any, *arguments: Hashable) -> Any:
        entry = _memos.get(id(scenario))
        if entry is None or entry[0]() is not scenario:
            if len(_memos) >= _MOST_SCENARIOS:
                _memos.clear()
            # Short-lived copies must not crowd out the scenario that they were made from.
            forget = partial(_memos.pop, id(scenario))
            entry = _memos[id(scenario)] = (weakref.ref(scenario, forget), {})
        memo, key = entry[1], (function, arguments)
        if key not in memo:
            memo[key] = function(scenario, *arguments)
        return memo[key]

    return cast(Function, remembering)
