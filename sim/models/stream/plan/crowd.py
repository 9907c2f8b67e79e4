"""The people of a run as walkers, and the routes that they take."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sim.models.stream.parameters import LawName
from sim.models.stream.plan.derive import PlanNetwork
from sim.models.stream.queues.walking import WALKER
from sim.people.population import Floats, Indices, Population, Starts
from sim.people.sizes import group_widths
from sim.routing.records import Records
from sim.scenario.access import Barred, access_values, barred_ways, goals_of
from sim.scenario.scenario import Scenario


@dataclass(frozen=True)
class Profile:
    """What the people of one group and cohort with one assigned goal have in common."""

    barred: Barred
    body_width: float
    goal: str | None
    values: dict[str, Any]


class Routes:
    """Numbers the routes that a run uses."""

    def __init__(self, plan: PlanNetwork) -> None:
        self._plan = plan
        self._rows: dict[int, tuple[int, Floats]] = {}

    def out(self, profile: Profile) -> Floats:
        """To the exit that they are sent to, or else the nearest."""
        plan = self._plan
        goals = plan.named_exits.get(profile.goal or "", plan.exits)
        return plan.route(goals, profile.barred, profile.body_width)

    def number(self, route: Floats) -> int:
        return self._rows.setdefault(id(route), (len(self._rows), route))[0]

    @property
    def table(self) -> Floats:
        return np.array([route for _, route in self._rows.values()]).reshape(
            -1, len(self._plan.network.nodes)
        )


def walkers_of(plan: PlanNetwork, population: Population, starts: Starts, law: LawName) -> Records:
    """Without their routes."""
    walkers = np.zeros(len(population), WALKER)
    walkers["x"], walkers["y"] = starts.x, starts.y
    walkers["space"] = plan.spaces_at(starts.level, starts.x, starts.y)
    walkers["set_off"], walkers["is_present"] = population.start_time, ~population.enters_later
    walkers["amount"] = 1.0 if law == "sfpe" else population.body_area
    for speed in ("free_speed", "down_speed", "up_speed"):
        walkers[speed] = getattr(population, speed)
    for way in ("down", "up"):
        walkers[f"reference_{way}"] = population.free_speed * population.gait[f"{way}_ratio"]
    return walkers


def profiles_of(scenario: Scenario, population: Population) -> tuple[list[Profile], Indices]:
    """Those that occur, and each person's."""
    goals, cohorts = [None, *goals_of(scenario)], len(population.cohort_names)
    codes = (population.group * cohorts + population.cohort) * len(goals) + population.exit + 1
    kinds = np.array(sorted(set(codes.tolist())), np.int64)
    profiles = []
    for code in kinds.tolist():
        number, goal = divmod(code, len(goals))
        group, cohort = population.group_names[number // cohorts], population.cohort_names[number % cohorts]
        width = group_widths(scenario, group, "circle")[cohort]
        barred, values = barred_ways(scenario, group, cohort), access_values(scenario, group, cohort)
        profiles.append(Profile(barred, width, goals[goal], values))
    return profiles, kinds.searchsorted(codes)
