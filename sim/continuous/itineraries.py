"""Everybody's itinerary, and the floor fields that it needs."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.continuous.records import LEG, RULES, RoutingState
from sim.people.body import Body
from sim.people.population import Population
from sim.people.sizes import group_widths
from sim.routing.floor_fields import FloorFieldCache, Route, Style
from sim.routing.records import FIELD_POINT, Records
from sim.scenario.access import Barred, barred_ways
from sim.scenario.memo import per_scenario
from sim.scenario.scenario import Scenario
from sim.space.ways import flight_levels


class Kind(NamedTuple):
    """People of one group and cohort with one exit."""

    group: str
    cohort: str
    exit: int
    """An index into the scenario's exits; -1 for the nearest, and for those sent to a lift or refuge."""
    width: float
    barred: Barred


_Stage = tuple[dict[str, float], tuple[Route, Route]]
"""The fields of a leg, with its route and the route to take should that one be cut."""
_Routing = tuple[RoutingState, tuple[Route, ...], Style, NDArray[np.int64]]
"""Without the rules and the fields; then the routes, their style and the `slot_legs`."""


class Itineraries:
    """People of one kind share their legs, which keep their numbers for a run."""

    slot_legs: NDArray[np.int64]
    """By kind and slot: the leg that replaces the last for those who go to a landing or a refuge."""

    def __init__(self, scenario: Scenario, people: Population, body: Body) -> None:
        classes = _classes_of(scenario, body)
        shape = (len(people.group_names), len(people.cohort_names), len(scenario.exits) + 1)
        own_exit = np.where(people.exit < len(scenario.exits), people.exit, -1)
        codes, self.kind_of = np.unique(
            np.ravel_multi_index((people.group, people.cohort, own_exit + 1), shape), return_inverse=True
        )
        self.kinds = [
            Kind(*names, int(exit_index) - 1, *classes[names])
            for group, cohort, exit_index in zip(*np.unravel_index(codes, shape), strict=True)
            for names in [(people.group_names[group], people.cohort_names[cohort])]
        ]
        # From the scenario, not from who was drawn, so that every run asks for the same fields.
        self._classes = sorted(set(classes.values()), key=lambda one: (one[0], sorted(one[1])))
        ends = np.cumsum([0, *(len(scenario.groups[kind.group].via) + 1 for kind in self.kinds)])
        self.first_legs: NDArray[np.int64] = ends[self.kind_of]
        self.last_legs: NDArray[np.int64] = ends[self.kind_of + 1] - 1

    def routing(
        self, scenario: Scenario, field_cache: FloorFieldCache, rules: Records
    ) -> tuple[RoutingState, tuple[Route, ...], Style]:
        """For the building as it now stands. The routes are in the order of their numbers."""
        # Most runs of a case draw the same kinds of people.
        known, key = _last_routing(scenario), (tuple(self.kinds), tuple(self._classes))
        if key not in known:
            known.clear()
            known[key] = self._routing(scenario, field_cache)
        routing, routes, style, self.slot_legs = known[key]
        rules["has_small_exits"] = any(gate.is_small for gate in field_cache.layout.gates)
        floor_field = field_cache.floor_field(routes, style)
        return routing._replace(rules=rules, floor_field=floor_field), routes, style

    def _routing(self, scenario: Scenario, field_cache: FloorFieldCache) -> _Routing:
        layout, navigation = field_cache.layout, scenario.model.navigation
        exits = tuple(index for index, gate in enumerate(layout.gates) if gate.kind == "exit")
        stages = self._stages(scenario, field_cache, exits)
        to_slots = {one: _slot_routes(field_cache, exits, *one) for one in self._classes}
        shape = (len(self.kinds), field_cache.destinations.slot_count)
        slot_legs = len(stages) + np.arange(shape[0] * shape[1]).reshape(shape)
        for kind in self.kinds:
            stages += [({"is_last": True}, (route, route)) for route in to_slots[kind.width, kind.barred]]
        choices = [
            [field_cache.route(width, (gate,), barred=barred) for gate in exits if chooses_exits(scenario)]
            for width, barred in self._classes
        ]
        wanted = {route for _, pair in stages for route in pair}.union(*choices, *to_slots.values())
        wanted |= {
            field_cache.route(width, exits, barred=barred) for width, barred in self._classes if barred
        }
        routes = tuple(sorted(wanted, key=repr))
        number = {route: index for index, route in enumerate(routes)}
        legs = np.zeros(len(stages), LEG)
        for leg, (fields, (route, fallback)) in zip(legs, stages, strict=True):
            for name, value in {**fields, "route": number[route], "fallback": number[fallback]}.items():
                leg[name] = value
        radius = round(10 * min((width for width, _ in self._classes), default=0.4)) / 20
        style = Style(radius, navigation.lanes, along_grid=navigation.routing == "waypoints")
        goals = [(route.exits, route.place, route.barred, route.slot) for route in routes]
        # The last goal is that of people who return to where they wait, and has no way out.
        ways_out = np.zeros((len(routes) + 1, len(layout.gates)), bool)
        for row, route in zip(ways_out[:-1], routes, strict=True):
            row[list(route.exits)] = True
        barred_levels = np.zeros((len(routes), len(layout.levels)), bool)
        for row, route in zip(barred_levels, routes, strict=True):
            row[list(flight_levels(layout, route.barred))] = True
        return (
            RoutingState(
                rules=None,
                legs=legs,
                floor_field=None,
                goals=np.array([goals.index(goal) for goal in goals], np.int32),
                ways_out=ways_out,
                barred_levels=barred_levels,
                exit_routes=np.array(
                    [[number[route] for route in row] for row in choices], np.int32, ndmin=2
                ),
                live_field=np.zeros((0, 0), FIELD_POINT),
                coarse_nodes=np.zeros(0, np.int32),
            ),
            routes,
            style,
            slot_legs,
        )

    def _stages(
        self, scenario: Scenario, field_cache: FloorFieldCache, exits: tuple[int, ...]
    ) -> list[_Stage]:
        layout = field_cache.layout
        deliberates = chooses_exits(scenario)
        stages: list[_Stage] = []
        for group, _, exit_index, width, barred in self.kinds:
            nearest = field_cache.route(width, exits, barred=barred)
            for name in scenario.groups[group].via:
                waypoint = scenario.waypoints[name]
                x, y = waypoint.center[0] - layout.origin[0], waypoint.center[1] - layout.origin[1]
                level = layout.level_of(waypoint.floor)
                route = field_cache.route(width, place=(level, x, y), barred=barred)
                fields = {"x": x, "y": y, "level": level, "radius": waypoint.radius, "wait": waypoint.wait}
                stages.append((fields, (route, nearest if scenario.events else route)))
            route = (
                nearest if exit_index < 0 else field_cache.route(width, (exits[exit_index],), barred=barred)
            )
            chooses = deliberates and (exit_index < 0 or scenario.groups[group].exit_preference is not None)
            fields = {"is_last": True, "chooses": chooses, "size_class": self._classes.index((width, barred))}
            stages.append((fields, (route, nearest if scenario.events else route)))
        return stages


@per_scenario
def _classes_of(scenario: Scenario, body: Body) -> dict[tuple[str, str], tuple[float, Barred]]:
    return {
        (group, cohort): (width, barred_ways(scenario, group, cohort))
        for group in scenario.groups
        for cohort, width in group_widths(scenario, group, body).items()
    }


@per_scenario
def _last_routing(scenario: Scenario) -> dict[Hashable, _Routing]:
    return {}


def _slot_routes(
    field_cache: FloorFieldCache, exits: tuple[int, ...], width: float, barred: Barred
) -> list[Route]:
    """The route to each slot. Where none of its places is permitted, the way out stands in, unused."""
    destinations = field_cache.destinations
    permitted = {
        slot for slot, key in zip(destinations.slots, destinations.keys, strict=True) if key not in barred
    }
    return [
        field_cache.route(width, barred=barred, slot=slot)
        if slot in permitted
        else field_cache.route(width, exits, barred=barred)
        for slot in range(destinations.slot_count)
    ]


def rules_of(scenario: Scenario, last_event: float) -> Records:
    navigation = scenario.model.navigation
    rules = np.zeros(1, RULES)
    rules["stall_time"], rules["last_event"], rules["speed_factor"] = navigation.stall_time, last_event, 1.0
    rules["variants"], rules["along_grid"] = navigation.lanes, navigation.routing == "waypoints"
    return rules


def chooses_exits(scenario: Scenario) -> bool:
    """Whether anybody picks among the exits that they know, so that each exit needs a route of its own."""
    groups = scenario.groups.values()
    return any(group.known_exits is not None or group.exit_preference is not None for group in groups)
