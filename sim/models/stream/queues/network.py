"""Spaces and the openings between them, as kernels read them.

An opening is crossed at a few *points*, so that nobody walks out of their way to the middle of a wide one.
A *passage* is an opening taken from one space to another, and has a queue of its own.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from sim.people.population import Floats, Indices
from sim.routing.records import Records, record_type

Kind = Literal["door", "exit", "stair", "opening", "corridor", "refuge", "lift"]

# `way` is the kind of the walk to a point. Crossing there leads to the node `beyond`, or to -1 at an end.
NODE = record_type(f8="x y", i8="space opening passage beyond way")
# A space's nodes begin with its points. `stretch` is the length along the slope of a metre in plan.
SPACE = record_type(
    f8="area pitch stretch",
    i8="level first_node nodes points first_distance first_wall walls "
    "first_passage passages first_entrance entrances",
)
PASSAGE = record_type(i8="opening source target way")


@dataclass(frozen=True, kw_only=True, eq=False)
class Opening:
    """A cross-section that limits the flow."""

    name: str
    kind: Kind
    width: float
    pitch: float = 0.0
    """A stair's riser over its tread."""
    segments: Floats = field(default_factory=lambda: np.zeros((0, 4)))
    levels: tuple[int, int] = (0, 0)
    """To the left of the segments and to their right; -1 is outside."""
    gate: int = -1
    """Its index among the layout's gates."""


class Point(NamedTuple):
    """Where an opening is crossed."""

    opening: int
    beyond: Hashable | None
    """The key of the node on the other side."""
    way: int
    """The kind of the walk to it."""
    way_through: int


@dataclass(frozen=True)
class Space:
    """A room, a stretch of corridor, or a flight."""

    area: float
    keys: list[Hashable]
    """One for each node: first the points, then any others."""
    places: Floats
    points: list[Point]
    distances: Floats
    """From each node to each point, m."""
    level: int = 0
    pitch: float = 0.0
    stretch: float = 1.0
    walls: Floats = field(default_factory=lambda: np.zeros((0, 4)))
    """What can hide one of its places from another."""


class Network(NamedTuple):
    spaces: Records
    nodes: Records
    passages: Records
    entrances: Indices
    """The passages into each space, space by space."""
    distances: Floats
    walls: Floats
    """A column for each."""


def assemble(spaces: Sequence[Space]) -> Network:
    """Number the nodes and passages."""
    keys = [(key, index) for index, space in enumerate(spaces) for key in space.keys]
    number = {key: at for at, (key, _) in enumerate(keys)}
    table, nodes = np.zeros(len(spaces), SPACE), np.zeros(len(keys), NODE)
    nodes["space"] = [index for _, index in keys]
    nodes["x"], nodes["y"] = np.vstack([space.places for space in spaces]).T
    for name in ("opening", "passage", "beyond"):
        nodes[name] = -1
    passages: dict[tuple[int, int, int, int], int] = {}
    for index, space in enumerate(spaces):
        for key, point in zip(space.keys, space.points, strict=False):
            beyond = -1 if point.beyond is None else number[point.beyond]
            target = keys[beyond][1] if beyond >= 0 else -1
            passage = passages.setdefault((point.opening, index, target, point.way_through), len(passages))
            node = nodes[number[key]]
            node["opening"], node["passage"] = point.opening, passage
            node["beyond"], node["way"] = beyond, point.way
    rows = np.array(list(passages), PASSAGE)
    inner = np.flatnonzero(rows["target"] >= 0)
    for name in ("area", "pitch", "stretch", "level"):
        table[name] = [getattr(space, name) for space in spaces]
    table["points"] = [len(space.points) for space in spaces]
    sizes = {
        "node": np.array([len(space.keys) for space in spaces]),
        "wall": np.array([len(space.walls) for space in spaces]),
        "passage": np.bincount(rows["source"], minlength=len(spaces)),
        "entrance": np.bincount(rows["target"][inner], minlength=len(spaces)),
    }
    for name, size in sizes.items():
        table[f"{name}s"], table[f"first_{name}"] = size, np.cumsum(size) - size
    entries = table["nodes"] * table["points"]
    table["first_distance"] = np.cumsum(entries) - entries
    return Network(
        table,
        nodes,
        rows,
        inner[np.argsort(rows["target"][inner], kind="stable")],
        np.concatenate([space.distances.ravel() for space in spaces]),
        np.vstack([space.walls for space in spaces]).T.copy(),
    )
