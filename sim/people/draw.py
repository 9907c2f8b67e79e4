"""Draws each person's cohort, traits, exit and time of entry.

Every trait of every group has its own stream, and person k takes its k-th number. So a case that changes
one trait, or the size of a group, leaves everything else about its people as it was.
"""

import math
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import groupby

import numpy as np

from sim.errors import InputError, suggest
from sim.people.alarm import alarm_times
from sim.people.population import Floats, Indices, Population
from sim.people.random_numbers import uniform_numbers
from sim.random_streams import RandomStreams
from sim.scenario.access import goals_of
from sim.scenario.cohorts import cohort_shares, cohort_values
from sim.scenario.distribution import Normal, Value, quantile
from sim.scenario.memo import per_scenario
from sim.scenario.people import GAIT_KEYS, Group, Inflow, shares_of
from sim.scenario.scenario import Scenario
from sim.scenario.traits import RANGES

_SPEEDS = ("free_speed", "down_speed", "up_speed")
_TRAITS = (*_SPEEDS, "premovement", "body_area", "body_width", "mass")
_ROWS = {trait: row for row, trait in enumerate((*_TRAITS, *GAIT_KEYS))}
# Those who are quick on the level are quick on stairs, and those who are large are heavy.
_RANKED_LIKE = {"down_speed": "free_speed", "up_speed": "free_speed", "mass": "body_area"}
# Cut at two standard deviations, and stretched so that what is left has a standard deviation of 1.
_BELL = Normal(mean=0.0, sd=1.136847, min=-2.273694, max=2.273694)


@per_scenario
def group_cohorts(scenario: Scenario, name: str) -> dict[str, tuple[float, dict[str, Value]]]:
    """The share and the values of each cohort in a group."""
    group = scenario.groups[name]
    shares = cohort_shares(group.cohorts, scenario.cohorts, f"groups.{name}.cohorts")
    single_file = scenario.ring is not None
    return {
        cohort: (share, cohort_values(cohort, scenario.cohorts, group, single_file=single_file))
        for cohort, share in shares.items()
    }


def exit_shares(scenario: Scenario, name: str) -> dict[str, float]:
    """The share of a group that is sent to each exit; empty if all take the nearest."""
    choice = scenario.groups[name].exit
    shares = {} if choice is None else shares_of(choice)
    for exit_name in shares:
        if exit_name not in goals_of(scenario):
            raise InputError(
                f"groups.{name}.exit = {exit_name!r}: there is no such exit. "
                + suggest(exit_name, goals_of(scenario))
            )
    return shares


def assigned_exits(scenario: Scenario, name: str) -> list[str | None]:
    """The exits that a group's people set out for. None is the nearest, which also replaces a closed one."""
    shares, goals = exit_shares(scenario, name), goals_of(scenario)
    return [key if goals[key].open else None for key, share in shares.items() if share] or [None]


def draw_people(scenario: Scenario, counts: dict[str, int], streams: RandomStreams) -> Population:
    """The people of one run, `counts[group]` of each group that is named, in that order."""
    sizes = list(counts.values())
    total = sum(sizes)
    table = np.empty((len(_ROWS), total))
    values = dict(zip(_ROWS, table, strict=True))
    cohort, assigned_exit, entry_time = np.empty(total, np.int64), np.full(total, -1), np.zeros(total)
    enters_later = np.zeros(total, bool)
    cohort_numbers: dict[str, int] = {}
    last = 0
    # Groups that are alike, such as those of a repeated storey, share the cost of drawing their traits.
    for recipe, names in groupby(counts, partial(_recipe, scenario)):
        start, alike = last, {name: counts[name] for name in names}
        ranks = dict(zip(recipe.purposes, _uniform_numbers(streams, alike, recipe.purposes), strict=True))
        kind = np.zeros(sum(alike.values()), np.int64)
        for name, size in alike.items():
            group, members, last = scenario.groups[name], slice(last, last + size), last + size
            if len(recipe.cohorts) > 1:
                own = slice(members.start - start, last - start)
                kind[own] = _choose(recipe.shares, group, group.order, ranks["cohort"][own])
            if group.exit is not None:
                (uniform,) = _uniform_numbers(streams, {name: size}, ("exit",))
                assigned_exit[members] = _assign_exits(scenario, name, uniform)
            if group.inflow is not None:
                (uniform,) = _uniform_numbers(streams, {name: size}, ("entry",))
                entry_time[members] = _entry_times(group.inflow, uniform)
                enters_later[members] = True
            elif group.positions is not None:
                entry_time[members] = [one[2] if len(one) > 2 else 0.0 for one in group.positions[:size]]
                enters_later[members] = entry_time[members] > 0
        numbers = [cohort_numbers.setdefault(key, len(cohort_numbers)) for key in recipe.cohorts]
        cohort[start:last] = np.array(numbers)[kind]
        _draw_traits(table[:, start:last], recipe, kind, ranks)
    floors = [scenario.groups[name].floor for name in counts]
    alarms = np.array(alarm_times(scenario, floors, streams)).repeat(sizes)
    # Whoever is due earlier would only stand in the way of those due next.
    np.maximum(entry_time, alarms, out=entry_time, where=enters_later)
    return Population(
        group_names=tuple(counts),
        cohort_names=tuple(cohort_numbers),
        group=np.arange(len(sizes)).repeat(sizes),
        cohort=cohort,
        alarm_time=alarms,
        entry_time=entry_time,
        enters_later=enters_later,
        exit=assigned_exit,
        gait={key: values[key] for key in GAIT_KEYS},
        **{trait: values[trait] for trait in _TRAITS},
    )


def uniform_by_person(population: Population, streams: RandomStreams, *purpose: str) -> Floats:
    """A number from 0 to 1 for each person. Person k of a group has the same one in every case."""
    counts = np.bincount(population.group, minlength=len(population.group_names))
    named = zip(population.group_names, counts.tolist(), strict=True)
    return uniform_numbers(streams, {(*purpose, name): count for name, count in named})


def _uniform_numbers(streams: RandomStreams, counts: dict[str, int], purposes: tuple[str, ...]) -> Floats:
    """By purpose and person."""
    numbers = uniform_numbers(
        streams, {("demographics", name, one): size for one in purposes for name, size in counts.items()}
    )
    return numbers.reshape(len(purposes), sum(counts.values()))


def _choose(shares: tuple[float, ...], group: Group, order: str, uniform: Floats) -> Indices:
    """For each person, an index into the shares."""
    size = len(uniform)
    if len(shares) == 1:
        return np.zeros(size, np.int64)
    if group.shares == "drawn" and order == "random":
        cumulative = np.cumsum(shares)
        return np.searchsorted(cumulative[:-1] / cumulative[-1], uniform, side="right")
    counts = _apportion(shares, size)
    blocks = np.arange(len(shares)).repeat(counts)
    if order == "blocks":
        return blocks
    if order == "alternating":
        turn = np.concatenate([(np.arange(count) + 0.5) / max(count, 1) for count in counts])
        return blocks[np.argsort(turn, kind="stable")]
    chosen = np.empty(size, np.int64)
    chosen[uniform.argsort(kind="stable")] = blocks
    return chosen


@lru_cache(maxsize=256)
def _apportion(shares: tuple[float, ...], size: int) -> Indices:
    """Whole counts that add up to the size: the largest remainders get the people left over."""
    due = np.round(np.array(shares) * size, 9)
    counts: Indices = due.astype(np.int64)
    counts[np.argsort(counts - due, kind="stable")[: size - counts.sum()]] += 1
    return counts


@dataclass(frozen=True, eq=False)
class _Recipe:
    """How a group's cohorts and traits come about."""

    cohorts: tuple[str, ...]
    shares: tuple[float, ...]
    fixed: Floats
    """By trait and cohort; NaN for one that is drawn or missing."""
    drawn: list[tuple[str, int | None, Value]]
    """A trait, the cohort that draws it or None for all, and its distribution."""
    spreads: Floats | None
    purposes: tuple[str, ...]
    """Those of the random streams that it takes."""


@per_scenario
def _recipe(scenario: Scenario, name: str) -> _Recipe:
    cohorts = group_cohorts(scenario, name)
    shares, values = zip(*cohorts.values(), strict=True)
    traits = tuple(tuple(own.get(trait, math.nan) for own in values) for trait in _ROWS)
    return _shared_recipe(tuple(cohorts), shares, traits, tuple(own["free_speed_spread"] for own in values))


@lru_cache(maxsize=256)
def _shared_recipe(
    cohorts: tuple[str, ...],
    shares: tuple[float, ...],
    traits: tuple[tuple[Value, ...], ...],
    spreads: tuple[float, ...],
) -> _Recipe:
    fixed, drawn = np.full((len(_ROWS), len(cohorts)), math.nan), list[tuple[str, int | None, Value]]()
    for (trait, row), values in zip(_ROWS.items(), traits, strict=True):
        is_shared = all(value is values[0] for value in values)
        for index, value in enumerate(values):
            if isinstance(value, float):
                fixed[row, index] = value
            elif not (is_shared and index):
                drawn.append((trait, None if is_shared else index, value))
    purposes = dict.fromkeys(_RANKED_LIKE.get(trait, trait) for trait, _, _ in drawn)
    further = ["cohort"] * (len(cohorts) > 1) + ["free_speed_spread"] * any(spreads)
    return _Recipe(
        cohorts, shares, fixed, drawn, np.array(spreads) if any(spreads) else None, (*purposes, *further)
    )


def _draw_traits(table: Floats, recipe: _Recipe, kind: Indices, ranks: dict[str, Floats]) -> None:
    table[:] = recipe.fixed if len(recipe.cohorts) == 1 else recipe.fixed.take(kind, axis=1)
    for trait, cohort, value in recipe.drawn:
        members = slice(None) if cohort is None else kind == cohort
        table[_ROWS[trait]][members] = quantile(value, ranks[_RANKED_LIKE.get(trait, trait)][members])
    if recipe.spreads is not None:
        factor = 1 + recipe.spreads[kind] * quantile(_BELL, ranks["free_speed_spread"])
        for trait in _SPEEDS:
            np.maximum(table[_ROWS[trait]] * factor, RANGES[trait][0], out=table[_ROWS[trait]])


def _assign_exits(scenario: Scenario, name: str, uniform: Floats) -> Indices:
    shares = exit_shares(scenario, name)
    goals = goals_of(scenario)
    numbers = np.array([list(goals).index(key) if goals[key].open else -1 for key in shares])
    return numbers[_choose(tuple(shares.values()), scenario.groups[name], "random", uniform)]


def _entry_times(inflow: Inflow, uniform: Floats) -> Floats:
    """Person k is due when the rate has added up to k people, or to a random amount."""
    size = len(uniform)
    due = np.arange(size, dtype=float) if inflow.arrivals == "even" else np.sort(uniform) * size
    times, rates = np.array(inflow.steps()).T
    brought = np.concatenate([[0.0], np.cumsum(rates[:-1] * np.diff(times))])
    flowing = rates > 0
    times, rates, brought = times[flowing], rates[flowing], brought[flowing]
    step = np.searchsorted(brought, due, side="right") - 1
    return np.asarray(times[step] + (due - brought[step]) / rates[step])
