"""Gives drawn people their starting spots."""

import numpy as np

from sim.errors import InputError
from sim.people.body import ELLIPSE_ASPECT, Body, semi_axes
from sim.people.draw import assigned_exits
from sim.people.given import standing_spots, taken_points
from sim.people.ground import Ground, centre_outlines, ground_of
from sim.people.lattice import lattice_of
from sim.people.packing import Bodies, pack, scatter
from sim.people.permissions import goal_in_words, no_permitted_way
from sim.people.population import Floats, Indices, Population, Starts
from sim.people.random_numbers import random_words
from sim.people.shut_in import escape_layout
from sim.people.sizes import group_widths
from sim.random_streams import RandomStreams
from sim.scenario.access import barred_ways, goals_of
from sim.scenario.memo import per_scenario
from sim.scenario.scenario import Scenario
from sim.space.frame import Frame
from sim.space.layout import Layout


@per_scenario
def group_grounds(
    scenario: Scenario, layout: Layout, name: str, body: Body
) -> dict[tuple[str, str | None], Ground]:
    """A group's ground for each cohort and assigned exit (None for the nearest), the widest cohort first."""
    exits, escape = assigned_exits(scenario, name), escape_layout(scenario, layout, name)
    grounds = {}
    for cohort, width in sorted(group_widths(scenario, name, body).items(), key=lambda item: -item[1]):
        barred = barred_ways(scenario, name, cohort)
        for key in exits:
            ground = ground_of(scenario, layout, name, width, key, escape, barred)
            if ground.centres.is_empty:
                if not ground_of(scenario, layout, name, width, key, escape).centres.is_empty:
                    raise no_permitted_way(scenario, name, cohort, ground)
                raise _no_ground(scenario, name, ground)
            grounds[cohort, key] = ground
    return grounds


def place(
    scenario: Scenario, layout: Layout, population: Population, streams: RandomStreams, body: Body
) -> Starts | None:
    """Spots at which nobody overlaps, apart from those of an inflow; None if none were found."""
    size = len(population)
    x, y, jitter, facing = np.full(size, np.nan), np.full(size, np.nan), np.zeros(size), np.zeros((2, size))
    level, outline = np.zeros(size, np.int64), np.zeros(size, np.int64)
    radius = semi_axes(population.body_area, body, population.body_width)[0]
    aspect = ELLIPSE_ASPECT if body == "ellipse" else 1.0
    is_given = np.zeros(size, bool)
    numbers: dict[Ground, int] = {}
    axes: dict[int, tuple[float, float]] = {}
    queues: dict[tuple[int, str], list[Indices]] = {}
    ends = population.group.searchsorted(np.arange(len(population.group_names) + 1)).tolist()
    spans = list(zip(population.group_names, ends, ends[1:], strict=False))
    state = random_words(streams, {("placement", name): last - first for name, first, last in spans})
    state >>= np.uint64(1)
    for name, first, last in spans:
        if first == last:
            continue
        group, members = scenario.groups[name], slice(first, last)
        grounds = group_grounds(scenario, layout, name, body)
        outline[members] = _ground_numbers(scenario, population, members, grounds, numbers)
        ground = next(iter(grounds.values()))
        level[members] = ground.level
        if ground.level not in axes:
            axes[ground.level] = ground.axis
        axis = axes[ground.level]
        if body == "ellipse":
            facing[0, members], facing[1, members] = axis
        if group.positions is not None:
            points, indices = taken_points(scenario, layout, name, streams), np.arange(first, last)
            for own in grounds.values():
                alike = np.flatnonzero(outline[members] == numbers[own])
                x[first + alike], y[first + alike] = standing_spots(own, name, group, points, alike).T
            is_given[members] = True
            queues.setdefault((ground.level, "given"), []).append(indices[~population.enters_later[members]])
            continue
        manner = "inflow" if group.inflow else group.placement
        if manner == "hexagonal":
            rows = axis if body == "ellipse" else ground.axis
            x[members], y[members], room = _lattice_points(ground, last - first, rows, aspect, streams, name)
            jitter[members] = group.jitter * np.maximum(room - radius[members], 0)
        queues.setdefault((ground.level, manner), []).append(np.arange(first, last))

    starts = Starts(x, y, level, (facing[0], facing[1]) if body == "ellipse" else None)
    if not size:
        return starts
    outlines = centre_outlines(tuple(numbers))
    for index, axis in axes.items():
        bodies = Bodies(x, y, radius, jitter, is_given, outline, state, *axis, aspect)
        manners = ("given", "hexagonal", "random")
        standing = [order for manner in manners for order in queues.get((index, manner), []) if len(order)]
        if standing and not pack(bodies, outlines, np.concatenate(standing)):
            return None
        for order in queues.get((index, "inflow"), []):
            scatter(bodies, outlines, order)
    return starts


def _ground_numbers(
    scenario: Scenario,
    population: Population,
    members: slice,
    grounds: dict[tuple[str, str | None], Ground],
    numbers: dict[Ground, int],
) -> Indices | int:
    if len(grounds) == 1:
        return numbers.setdefault(next(iter(grounds.values())), len(numbers))
    cohorts, keys = (dict.fromkeys(part) for part in zip(*grounds, strict=True))
    by_cohort = np.zeros((len(population.cohort_names), len(keys)), np.int64)
    for cohort in cohorts:
        row = [numbers.setdefault(grounds[cohort, key], len(numbers)) for key in keys]
        by_cohort[population.cohort_names.index(cohort)] = row
    if len(keys) == 1:
        return by_cohort[:, 0][population.cohort[members]]
    columns = {key: column for column, key in enumerate(keys)}
    column_of = np.array([columns.get(key, 0) for key in (*goals_of(scenario), None)])
    return np.asarray(by_cohort[population.cohort[members], column_of[population.exit[members]]])


def _lattice_points(
    ground: Ground, count: int, axis: tuple[float, float], aspect: float, streams: RandomStreams, name: str
) -> tuple[Floats | float, Floats | float, float]:
    """A point for each person and the radius that is theirs alone. Chance picks the points left empty."""
    lattice = lattice_of(ground, int(count), axis, aspect)
    if lattice is None:
        return np.nan, np.nan, 0.0
    taken = streams.generator("placement", name, "lattice").permutation(len(lattice.x))[:count]
    return lattice.x[taken], lattice.y[taken], lattice.spacing / 2


def _no_ground(scenario: Scenario, name: str, ground: Ground) -> InputError:
    width, key = ground.width, ground.exit
    group = scenario.groups[name]
    where = f"groups.{name}" if group.area is None else f"groups.{name}.{group.written_key('area')}"
    if not ground.pockets.is_empty:
        middle = max(ground.pockets.geoms, key=lambda part: part.area).representative_point()
        return InputError(
            f"{where}: from {Frame(ground.layout.origin).place(np.array(middle.coords[0]))} there is no way "
            f"{goal_in_words(scenario, key)} for a body {width:.2f} m wide. "
            "Add or open a door or exit, or widen the passages."
        )
    if ground.floor.is_empty:
        return InputError(
            f"{where}: none of it is walkable floor outside the exits. Check its coordinates and their unit."
        )
    return InputError(
        f"{where}: nowhere in it can a body {width:.2f} m wide stand clear of the walls and get out. "
        "Enlarge it, and check that it is in metres."
    )
