"""Everything that one run depends on, apart from its random numbers."""

from sim.scenario import space
from sim.scenario.incidents import Event, Hazard
from sim.scenario.model import ModelChoice
from sim.scenario.people import Cohort, Group
from sim.scenario.table import Positive, Table


class Scenario(Table):
    """A study's tables once the preset, a case and a run's draws are laid over them."""

    time_limit: Positive = 3600.0
    """A run that is still going at this time ends as `time_limit`, s."""
    floor: space.Floor | None = None
    floors: dict[str, space.Floor] = {}
    stairs: dict[str, space.Stair] = {}
    ring: space.Ring | None = None
    obstacles: dict[str, space.Obstacle] = {}
    walls: dict[str, space.Wall] = {}
    doors: dict[str, space.Door] = {}
    exits: dict[str, space.Exit] = {}
    lines: dict[str, space.MeasuredLine] = {}
    areas: dict[str, space.MeasuredArea] = {}
    zones: dict[str, space.Zone] = {}
    waypoints: dict[str, space.Waypoint] = {}
    cohorts: dict[str, Cohort] = {}
    groups: dict[str, Group] = {}
    events: dict[str, Event] = {}
    hazards: dict[str, Hazard] = {}
    model: ModelChoice = ModelChoice()
