"""One evacuation of a plan, followed to its end."""

from dataclasses import dataclass
from functools import cached_property
from math import inf, isfinite

import numpy as np
from numpy.typing import NDArray

from sim.laws.hydraulic import LEVEL_K, hydraulic_speed
from sim.models.stream.parameters import LawName, Parameters, drawn
from sim.models.stream.plan.crowd import Profile, Routes, profiles_of, walkers_of
from sim.models.stream.plan.derive import PlanNetwork, network_of
from sim.models.stream.plan.stays import Stay, Stays
from sim.models.stream.queues.passages import Passages
from sim.models.stream.queues.walking import Checkpoint, walk
from sim.people.draw import uniform_by_person
from sim.people.populate import populate
from sim.people.population import Floats, Indices, Population, Starts
from sim.random_streams import RandomStreams
from sim.routing.records import Records
from sim.scenario.distribution import quantile
from sim.scenario.scenario import Scenario
from sim.space.build import build_layout


@dataclass(frozen=True)
class Evacuation:
    plan: PlanNetwork
    population: Population
    starts: Starts
    passages: Passages
    owner: Indices
    """The person who each walker is. Whoever walks on from a lift or refuge does so as another walker."""
    stays: Stays

    @cached_property
    def person(self) -> Indices:
        """Of each leg."""
        return np.asarray(self.owner[self.passages.legs["person"]])

    @cached_property
    def departures(self) -> tuple[Indices, Floats]:
        """For each person, the gate by which they leave and when; -1 and infinity if they never do."""
        opening, time = self.passages.ends()
        gate, when = np.full(len(self.population), -1), np.full(len(self.population), inf)
        out = np.flatnonzero((opening >= 0) & (self.plan.gates[opening] >= 0))
        gate[self.owner[out]], when[self.owner[out]] = self.plan.gates[opening[out]], time[out]
        return gate, when

    @cached_property
    def safe_times(self) -> Floats:
        """When each person is out, or in the refuge in which they stay."""
        times = self.departures[1].copy()
        for person, stay in self.stays.people.items():
            if not isfinite(stay.called):
                times[person] = min(times[person], stay.entered)
        return times


def evacuate(scenario: Scenario, streams: RandomStreams, law_name: LawName) -> Evacuation:
    """With the people and places that the same run has under the other models."""
    layout = build_layout(scenario)
    plan = network_of(layout)
    population, starts = populate(scenario, layout, streams, "circle")
    walkers, routes = walkers_of(plan, population, starts, law_name), Routes(plan)
    profiles, profile_of = profiles_of(scenario, population)
    walkers["route"] = np.array([routes.number(routes.out(one)) for one in profiles], np.int64)[profile_of]
    law = plan.law(law_name)
    factor = drawn(scenario.model.parameters(Parameters).speed_factor, streams, "plan speed")

    checkpoints: list[Checkpoint] = []

    def passages_of(crowd: Records) -> Passages:
        factors = np.full(len(plan.network.spaces), factor)
        legs, longest = walk(plan.network, law, crowd, routes.table, plan.ranks, factors, checkpoints)
        return Passages(plan.network, plan.openings, law, crowd, legs, longest)

    stays, owner = Stays(scenario, plan, routes), np.arange(len(walkers))
    if plan.places:
        on_foot = plan.lead_on(routes.table)[walkers["route"], walkers["space"]]
        candidates = _candidates(scenario, population, profiles, profile_of, on_foot, streams, factor)
        for person, stay in candidates.items():
            walker = walkers[person]
            stay.place, _ = stays.choose(stay, (int(walker["space"]), float(walker["x"]), float(walker["y"])))
            if stay.place >= 0:
                stays.people[person] = stay
                walker["route"], walker["is_awaited"] = routes.number(stays.route_to(stay, stay.place)), True
    if stays.people:
        _, arrivals = passages_of(walkers).ends()
        stays.follow({person: float(arrivals[person]) for person in stays.people})
        walkers["is_awaited"] = False
        onward = {person: stay for person, stay in stays.people.items() if isfinite(stay.walks_on)}
        later = walkers[list(onward)]
        for walker, stay in zip(later, onward.values(), strict=True):
            walker["space"], walker["x"], walker["y"] = plan.where[stay.place]
            walker["set_off"], walker["is_present"] = stay.walks_on, False
            walker["route"] = routes.number(routes.out(stay.profile))
        # As bytes, since NumPy joins records field by field.
        walkers = np.concatenate([walkers.view(np.uint8), later.view(np.uint8)]).view(walkers.dtype)
        owner = np.concatenate([owner, np.array(list(onward), np.int64)])
    return Evacuation(plan, population, starts, passages_of(walkers), owner, stays)


def _candidates(
    scenario: Scenario,
    population: Population,
    profiles: list[Profile],
    profile_of: Indices,
    on_foot: NDArray[np.bool_],
    streams: RandomStreams,
    factor: float,
) -> dict[int, Stay]:
    """Those who may want a lift or refuge, or have no way out `on_foot`."""
    values = [profile.values for profile in profiles]
    prefers = np.array([profile.goal in scenario.lifts for profile in profiles], bool)[profile_of]
    if any(own["lift_share"] for own in values):
        shares = np.array([own["lift_share"] for own in values])[profile_of]
        prefers |= uniform_by_person(population, streams, "lift share") < shares
    patience = np.full(len(population), inf)
    if limited := [number for number, own in enumerate(values) if own["lift_patience"] is not None]:
        lasting = uniform_by_person(population, streams, "lift patience")
        for number in limited:
            own = profile_of == number
            patience[own] = np.round(quantile(values[number]["lift_patience"], lasting[own]), 6)
    is_sent = np.array([profile.goal in scenario.refuges for profile in profiles], bool)[profile_of]
    speeds = factor * np.minimum(population.free_speed, hydraulic_speed(LEVEL_K, 0.0))
    return {
        person: Stay(
            profiles[profile_of[person]], speeds.item(person), prefers.item(person), patience.item(person)
        )
        for person in np.flatnonzero(prefers | is_sent | ~on_foot).tolist()
    }
