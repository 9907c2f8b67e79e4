"""The tables that describe the crowd."""

from sim.scenario.space import OnFloor
from sim.scenario.table import Area, Count, Table


class Cohort(Table):
    """`[cohorts.NAME]`: a kind of person."""


class Group(OnFloor):
    """`[groups.NAME]`: people who start in one area."""

    area: Area | None = None
    """Where they start; the whole floor if left out."""
    count: Count | None = None
    """How many they are."""
    exit: str | dict[str, float] | None = None
    """An exit's name, or shares by exit; the nearest if left out."""
    via: tuple[str, ...] = ()
    """Waypoints to visit first, in order."""
