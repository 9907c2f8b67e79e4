"""The building as polygons and segments, with every table of the scenario resolved.

Coordinates are relative to `Layout.origin`, so that survey coordinates lose no precision, and are rounded
to a micrometre, so that the system's trigonometry leaves no trace in them.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from shapely import MultiPolygon, Polygon

Segments = NDArray[np.float64]
"""One row `(x0, y0, x1, y1)` for each segment."""


@dataclass(frozen=True, eq=False)
class Level:
    """A floor, a flight or a core's half landing. The ground's height is `elevation + rise · (x, y)`."""

    name: str
    area: MultiPolygon
    """What is left to walk on after obstacles, walls, doors and stairs."""
    walls: Segments
    """The outline, walkable side on the left, without open exit gaps and portals, with the exits' jambs.

    A segment ends exactly where the next starts, also from one level to the next. None has length zero.
    """
    elevation: float = 0.0
    rise: tuple[float, float] = (0.0, 0.0)
    is_flight: bool = False
    core: str | None = None
    """The core of which this is a flight or half landing. Its landing on a floor is part of that floor."""

    @property
    def is_floor(self) -> bool:
        return not self.is_flight and self.core is None

    @property
    def key(self) -> str:
        """The dotted path of the table that made it."""
        return (
            f"cores.{self.core}" if self.core else f"{'stairs' if self.is_flight else 'floors'}.{self.name}"
        )


@dataclass(frozen=True, eq=False)
class Gate:
    """A door, exit or line, at which crossings are timed."""

    name: str
    kind: Literal["door", "exit", "line"]
    level: int
    segments: Segments
    """People leave by an exit from the left of a segment to its right."""
    is_open: bool = True
    area: MultiPolygon | None = None
    """Set for an exit that is an area; `segments` are then the part of its outline inside the floor."""
    is_small: bool = False
    """Whether that area is too narrow to walk into, so that a body need only touch it."""
    core: str | None = None
    """The core that made this door or exit."""


@dataclass(frozen=True, eq=False)
class Portal:
    """The edge along which a flight, on the right, meets a floor or landing. Each foot precedes its head."""

    segment: tuple[float, float, float, float]
    left_level: int
    right_level: int


@dataclass(frozen=True, eq=False)
class Terrain:
    """A zone or a flight. Where two overlap, the later one holds."""

    name: str
    level: int
    area: MultiPolygon
    speed_factor: float
    rise: tuple[float, float]
    """Metres of height for each metre along x and y; zero unless this is a stair."""
    pitch: float = 0.0
    """A stair's riser over its tread."""
    has_steps: bool = False
    """False on the level and on a ramp."""


@dataclass(frozen=True, eq=False)
class RefugeArea:
    name: str
    level: int
    area: MultiPolygon


@dataclass(frozen=True, eq=False)
class LiftLanding:
    """The point of a floor from which people board a lift."""

    name: str
    """The lift's."""
    level: int
    x: float
    y: float


@dataclass(frozen=True, eq=False)
class LiftBank:
    name: str
    center: tuple[float, float]
    landings: tuple[LiftLanding, ...]
    """On each floor at which it stops, the discharge floor among them."""
    discharge: int
    """The level to which it brings people."""
    is_open: bool

    @property
    def discharge_landing(self) -> LiftLanding:
        return next(landing for landing in self.landings if landing.level == self.discharge)


@dataclass(frozen=True, eq=False)
class BuiltCore:
    """Which levels and gates make up a core."""

    name: str
    is_open: bool
    is_enclosed: bool
    outline: Polygon
    """The enclosure with its walls, or else the well."""
    floors: tuple[int, ...]
    """The levels of the floors that it serves, from the lowest up."""
    levels: tuple[int, ...]
    """Its flights and half landings from the lowest up; none if it is closed."""
    gates: tuple[int, ...]
    """Its doors, then its exit."""
    counting_lines: tuple[Gate, ...]
    """One across each storey's first flight. They are not among the layout's gates, and share a column."""


@dataclass(frozen=True, eq=False)
class Layout:
    """Equal geometry gives the same object within a process, so it serves as a cache key."""

    origin: tuple[float, float]
    levels: tuple[Level, ...]
    """The floors in the order of the scenario, then `[stairs]`, then the cores' levels.

    A lone `[floor]` is named `floor`.
    """
    gates: tuple[Gate, ...]
    """Doors, then exits, then lines, each in the order of the scenario, closed ones included."""
    portals: tuple[Portal, ...]
    terrains: tuple[Terrain, ...]
    notes: tuple[str, ...]
    """Warnings for the user, such as what was repaired."""
    cores: tuple[BuiltCore, ...] = ()
    lifts: tuple[LiftBank, ...] = ()
    refuges: tuple[RefugeArea, ...] = ()

    @cached_property
    def floors(self) -> tuple[int, ...]:
        """The levels that are floors. They come first."""
        return tuple(index for index, level in enumerate(self.levels) if level.is_floor)

    @cached_property
    def exits(self) -> dict[int, Gate]:
        """By their index among the gates."""
        return {index: gate for index, gate in enumerate(self.gates) if gate.kind == "exit"}

    @cached_property
    def floor_above(self) -> tuple[int, ...]:
        """For each level, the floor that it is or leads up to."""
        above = list(range(len(self.levels)))
        for foot, head in reversed(list(zip(self.portals[::2], self.portals[1::2], strict=True))):
            above[head.right_level] = above[head.left_level]
            if not self.levels[foot.left_level].is_floor:
                above[foot.left_level] = above[head.left_level]
        return tuple(above)

    @cached_property
    def timed(self) -> tuple[tuple[int, Gate], ...]:
        """Each gate and counting line with its column in a run's crossings: the gates', then one a core."""
        lines = enumerate((core.counting_lines for core in self.cores), len(self.gates))
        return (*enumerate(self.gates), *((column, line) for column, own in lines for line in own))

    @property
    def crossing_columns(self) -> int:
        return len(self.gates) + len(self.cores)

    def stairs_at(self, floor: int) -> list[int]:
        """The flights and half landings between a floor and the next above and below."""
        found = {floor}
        for portal in (*self.portals, *reversed(self.portals)):
            ends = {portal.left_level, portal.right_level}
            if ends & found and (portal.left_level == floor or not self.levels[portal.left_level].is_floor):
                found |= ends
        return sorted(found - {floor})

    def enclosures(self, level: int) -> list[Polygon]:
        """The ground within the cores' walls on a floor."""
        return [core.outline for core in self.cores if core.is_enclosed and level in core.floors]

    def level_of(self, floor: str | None) -> int:
        """The index of the level that a table's `floor` key names."""
        return 0 if floor is None else [level.name for level in self.levels].index(floor)
