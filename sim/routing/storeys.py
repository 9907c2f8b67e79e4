"""Marching on storeys that a route cannot leave. Storeys that are alike are marched once."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.routing.marching import Floats, march
from sim.routing.records import FIELD_POINT, Integers
from sim.space.layout import Layout

Points = NDArray[np.int64]
"""Points of a floor field as plain numbers, which NumPy copies many times as fast as records."""

_KEPT_BYTES = 40e6


class _Marched(NamedTuple):
    given: tuple[NDArray[np.generic], ...]
    """Everything that the field depends on."""
    field: Points


_marched: list[_Marched] = []
"""The one used last comes first. They outlive a layout, as a drawn width leaves most storeys as they were."""


def cut_off_levels(layout: Layout, barred_flights: set[int]) -> list[int]:
    """The floors and landings that have flights, all of which are barred."""
    joined = {portal.left_level for portal in layout.portals if portal.right_level not in barred_flights}
    return sorted({portal.left_level for portal in layout.portals} - joined)


def storey_field(
    links: Integers, nodes: slice, costs: Floats, remaining: Floats, seeds: Points, along_grid: bool
) -> Points:
    """What `march` makes of one level's nodes, given their own part of its other arguments."""
    # Node 0 stands for every wall.
    own = np.zeros((len(costs) + 1, 4), np.int32)
    np.subtract(links[nodes], nodes.start - 1, out=own[1:])
    own *= own.view(np.uint32) < len(own)
    goals = np.flatnonzero(remaining < np.inf)
    given = (np.array(along_grid), goals, remaining[goals], seeds[goals], costs, own)
    alike = (at for at, one in enumerate(_marched) if all(map(np.array_equal, one.given, given)))
    if (found := next(alike, None)) is None:
        forget_storeys()
        field = np.concatenate([seeds[:1], seeds])
        march(
            own, np.append(np.inf, costs), np.append(np.inf, remaining), field.view(FIELD_POINT), along_grid
        )
    _marched.insert(0, _Marched(given, field[1:]) if found is None else _marched.pop(found))
    return _marched[0].field


def forget_storeys() -> None:
    """Drop those used longest ago, if they take much memory."""
    while sum(array.nbytes for one in _marched for array in (*one.given, one.field)) > _KEPT_BYTES:
        _marched.pop()
