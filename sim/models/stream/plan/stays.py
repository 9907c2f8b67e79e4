"""Who goes to a lift or refuge, and what becomes of them until they walk on."""

import heapq
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from math import inf, isfinite

from sim.laws.lift_control import Bank
from sim.models.stream.plan.crowd import Profile, Routes
from sim.models.stream.plan.derive import Place, PlanNetwork
from sim.models.stream.plan.lobbies import Caller, Lobbies
from sim.people.population import Floats
from sim.scenario.scenario import Scenario


@dataclass
class Stay:
    """One person. Times are infinite for what never happens."""

    profile: Profile
    speed: float
    """From one such place to another, m/s."""
    prefers_lift: bool
    patience: float
    place: int = -1
    """The opening that they are bound for or at."""
    full: dict[int, float] = field(default_factory=dict)
    """The refuges that they found full, and when."""
    refuge: int = -1
    entered: float = inf
    lift: str | None = None
    called: float = inf
    boarded: float = inf
    aboard: float = inf
    """When their boarding ends."""
    alighted: float = inf
    gave_up: float = inf
    walks_on: float = inf
    """When they set off from `place` for an exit."""


class Stays:
    """The rules are those of the models in continuous space, but nobody changes from one lift to another."""

    def __init__(self, scenario: Scenario, plan: PlanNetwork, routes: Routes) -> None:
        self._scenario, self._plan, self._routes = scenario, plan, routes
        self.people: dict[int, Stay] = {}
        self._held: dict[int, int] = dict.fromkeys(plan.places.values(), 0)
        self._agenda: list[tuple[float, int, Callable[[float], None]]] = []
        self._scheduled = 0
        self._banks: dict[str, tuple[Bank, Lobbies]] = {}
        self._discharges = {lift.name: plan.places[lift.name, lift.discharge] for lift in plan.layout.lifts}
        self.trips: dict[str, list[float]] = {name: [] for name in scenario.lifts}
        """When each load came to the discharge floor."""

    def route_to(self, stay: Stay, place: int) -> Floats:
        return self._plan.route_to(place, stay.profile.barred, stay.profile.body_width)

    def choose(self, stay: Stay, here: Place) -> tuple[int, float]:
        """A place and the way to it: their own refuge; else none (-1), a lift, a refuge, in this order."""
        ways = self._within_reach(stay, here)
        refuges = [at for at in ways if self._plan.openings[at].kind == "refuge" and at not in stay.full]
        place = next((at for at in refuges if self._name(at) == stay.profile.goal), -1)
        can_walk_out = self._can_walk_out(stay, here)
        if place < 0 and (stay.prefers_lift or not can_walk_out):
            place = self._landing(stay, ways, from_refuge=False)
            waits_in_refuge = place < 0 or self._scenario.lifts[self._name(place)].from_refuges
            if refuges and waits_in_refuge and not can_walk_out:
                place = refuges[0]
        return place, ways.get(place, 0.0)

    def follow(self, arrivals: dict[int, float]) -> None:
        """From when each person comes to their first place, until nothing more happens."""
        for person, time in arrivals.items():
            self._schedule(time, partial(self._arrive, person))
        while True:
            times = [self._agenda[0][0] if self._agenda else inf]
            for bank, lobbies in self._banks.values():
                times += [inf if (due := bank.next_due()) is None else due, lobbies.next_arrival()]
            if not isfinite(now := min(times)):
                return
            while self._agenda and self._agenda[0][0] <= now:
                heapq.heappop(self._agenda)[2](now)
            for name, (bank, lobbies) in self._banks.items():
                lobbies.now = now
                bank.advance(now)
                if any(car.is_looking for car in bank.cars) and any(lobbies.waiting.values()):
                    # A car that has just shut its doors on nobody may have another call to answer.
                    bank.advance(now)
                self.trips[name] += [now] * (bank.trips - len(self.trips[name]))

    def _name(self, place: int) -> str:
        return self._plan.openings[place].name

    def _schedule(self, time: float, action: Callable[[float], None]) -> None:
        self._scheduled += 1
        heapq.heappush(self._agenda, (time, self._scheduled, action))

    def _can_walk_out(self, stay: Stay, here: Place) -> bool:
        return isfinite(self._plan.way_left(self._routes.out(stay.profile), *here))

    def _within_reach(self, stay: Stay, here: Place) -> dict[int, float]:
        return self._plan.ways_to_places(here, stay.profile.barred, stay.profile.body_width)

    def _landing(self, stay: Stay, ways: dict[int, float], *, from_refuge: bool) -> int:
        landings = [
            place
            for place in ways
            if (lift := self._scenario.lifts.get(name := self._name(place))) and lift.open
            if place != self._discharges[name] and (lift.from_refuges or not from_refuge)
            if self._can_walk_out(stay, self._plan.where[self._discharges[name]])
        ]
        return min(landings, key=lambda place: self._name(place) != stay.profile.goal, default=-1)

    def _arrive(self, person: int, now: float) -> None:
        stay = self.people[person]
        here = self._plan.where[stay.place]
        if self._plan.openings[stay.place].kind == "lift":
            caller = self._call(person, stay.place, now)
            caller.at_doors = now
            if isfinite(stay.patience) and self._can_walk_out(stay, here):
                self._schedule(now + stay.patience, partial(self._give_up, caller))
        elif self._held[stay.place] < self._scenario.refuges[self._name(stay.place)].capacity:
            self._held[stay.place] += 1
            stay.refuge, stay.entered = stay.place, now
            ways = self._within_reach(stay, here)
            if (landing := self._landing(stay, ways, from_refuge=True)) >= 0:
                self._call(person, landing, now).walk = ways[landing] / stay.speed
        else:
            stay.full[stay.place] = now
            place, way = self.choose(stay, here)
            if place >= 0:
                stay.place = place
                self._schedule(now + way / stay.speed, partial(self._arrive, person))
            elif self._can_walk_out(stay, here):
                stay.walks_on = now

    def _call(self, person: int, landing: int, now: float) -> Caller:
        stay, name, layout = self.people[person], self._name(landing), self._plan.layout
        if name not in self._banks:
            shaft = next(lift for lift in layout.lifts if lift.name == name)
            levels = {one.level: layout.levels[one.level] for one in shaft.landings}
            floors = {index: (level.name, level.elevation) for index, level in levels.items()}
            lobbies = Lobbies(self._board, self._alight)
            bank = Bank(self._scenario.lifts[name], floors, shaft.discharge, lobbies)
            # Its cars have stood idle until now, and must not set out before this call.
            bank.advance(now)
            self._banks[name] = bank, lobbies
        stay.lift, stay.called = name, now
        caller = Caller(person, stay.profile.values["lift_places"], now)
        self._banks[name][1].waiting.setdefault(self._plan.openings[landing].levels[0], []).append(caller)
        return caller

    def _give_up(self, caller: Caller, now: float) -> None:
        stay = self.people[caller.person]
        if not isfinite(stay.boarded):
            lobbies = self._banks[self._name(stay.place)][1]
            lobbies.waiting[self._plan.openings[stay.place].levels[0]].remove(caller)
            stay.gave_up = stay.walks_on = now

    def _board(self, caller: Caller, time: float) -> None:
        stay = self.people[caller.person]
        stay.boarded = time
        stay.aboard = time + caller.places * self._scenario.lifts[stay.lift or ""].boarding_time
        if stay.refuge >= 0:
            self._held[stay.refuge] -= 1

    def _alight(self, person: int, time: float) -> None:
        stay = self.people[person]
        stay.alighted = stay.walks_on = time
        stay.place = self._discharges[stay.lift or ""]
