"""The run and people columns that every model with a floor fills in the same way."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sim.measures.areas import area_columns
from sim.measures.cores import core_columns, core_metrics
from sim.measures.gates import gate_columns, gate_metrics
from sim.measures.journeys import clearing_time, latest_times, occupied_floors
from sim.metric import EVACUATION, Metric, amount, by_name
from sim.outcome import Columns, ColumnType, Metrics, Outcome, Status, Trajectory
from sim.people.population import Floats, Indices, Population, Starts
from sim.scenario.features import features_used
from sim.scenario.memo import per_scenario
from sim.scenario.people import GAIT_KEYS
from sim.scenario.scenario import Scenario
from sim.space.layout import Layout

_DRAWN = ("free_speed", "down_speed", "up_speed", "premovement", "entry_time", "body_area", "mass")


def floor_columns(scenario: Scenario) -> Columns:
    """The columns that `floor_outcome` and an `AreaMeter` fill."""
    run = dict(EVACUATION)
    for name in (*scenario.doors, *scenario.exits, *scenario.lines):
        run |= gate_columns(name)
    clearing = {f"groups.{name}": "When the last of the group left" for name in _timed_groups(scenario)}
    clearing |= {
        f"floors.{name}": "When the floor was last used, also by people from other floors"
        for name in scenario.floors
    }
    for part, meaning in clearing.items():
        run |= by_name(clearing_time(f"{part}.clearing_time", meaning))
    for name in occupied_floors(scenario):
        meaning = "When the floor's own occupants had left the building"
        run |= by_name(clearing_time(f"floors.{name}.occupants_evacuation_time", meaning))
    for name in scenario.cores:
        run |= core_columns(name)
    for name, level in _alarm_columns(scenario).items():
        meaning = "When the last occupants were alarmed" if level is None else "When the floor was alarmed"
        run |= by_name(amount(name, "s", meaning, "higher", "exact"))
    for name in scenario.areas:
        run |= area_columns(name)
    people: dict[str, ColumnType] = {"person": "integer", "group": "text", "cohort": "text"}
    if scenario.floors:
        people["floor"] = "text"
    people |= dict.fromkeys(("start_x", "start_y", *_drawn(scenario), *_drawn_gait(scenario)), "number")
    people |= dict.fromkeys(_stated_width(scenario), "number")
    people |= {"exit": "text", "exit_time": "number"}
    return Columns(run, people)


def floor_outcome(
    scenario: Scenario,
    layout: Layout,
    population: Population,
    starts: Starts,
    *,
    status: Status,
    end_time: float,
    crossings: Floats,
    exit_gate: Indices,
    floor_left: Floats,
    levels_in_use: Collection[int],
    metrics: Mapping[str, float | int | None] | None = None,
    people: Mapping[str, NDArray[Any]] | None = None,
    trajectory: Trajectory | None = None,
    refuge_time: Floats | None = None,
    lists_people: bool = True,
) -> Outcome:
    """A run's outcome, with the `metrics` and `people` columns of its model and areas added.

    `crossings[person, gate]` is the first crossing time or NaN, at a door as `note_passage` keeps it.
    `exit_gate[person]` is the gate left by or -1. `floor_left[level]` is the last time anybody left that
    level. That is not its clearing time if it is among the `levels_in_use`: those that somebody is still on,
    or has yet to cross. `refuge_time[person]` is when somebody who stays in a refuge reached it, else NaN.
    """
    (left,) = (exit_gate >= 0).nonzero()
    exit_time = np.full(len(population), np.nan)
    exit_time[left] = crossings[left, exit_gate[left]]
    safe_time = exit_time if refuge_time is None else np.fmin(exit_time, refuge_time)
    is_complete = status == "complete"
    run: Metrics = {
        "people": len(population),
        "evacuated": len(left),
        "evacuation_time": float(np.fmax.reduce(safe_time, initial=0.0)) if is_complete else None,
        "end_time": float(end_time),
    }
    for gate, times in zip(layout.gates, np.abs(crossings).T, strict=False):
        run |= gate_metrics(gate.name, times)
    if groups := _timed_groups(scenario):
        latest = latest_times(safe_time, population.group, len(groups))
        run |= zip((f"groups.{name}.clearing_time" for name in groups), latest, strict=True)
    for index, name in enumerate(scenario.floors):
        cleared = None if index in levels_in_use else float(floor_left[index])
        run[f"floors.{name}.clearing_time"] = cleared
    if floors := occupied_floors(scenario):
        latest = latest_times(safe_time, starts.level, len(layout.levels))
        run |= {f"floors.{name}.occupants_evacuation_time": latest[level] for name, level in floors.items()}
    for column, core in enumerate(layout.cores, len(layout.gates)):
        run |= core_metrics(core, crossings[:, column], floor_left, levels_in_use)
    for name, floor in _alarm_columns(scenario).items():
        alarms = population.alarm_time if floor is None else population.alarm_time[starts.level == floor]
        run[name] = float(alarms.max()) if len(alarms) else None
    if not lists_people:
        return Outcome(status, {**run, **(metrics or {})})
    rows = _start_columns(scenario, layout, population, starts)
    rows["exit"] = _names([*(gate.name for gate in layout.gates), None], exit_gate)
    rows["exit_time"] = exit_time
    trajectory = trajectory and replace(trajectory, crossings=np.abs(crossings))
    return Outcome(status, {**run, **(metrics or {})}, {**rows, **(people or {})}, trajectory)


def _start_columns(
    scenario: Scenario, layout: Layout, population: Population, starts: Starts
) -> dict[str, NDArray[Any]]:
    rows: dict[str, NDArray[Any]] = {
        "person": np.arange(len(population)),
        "group": _names([*population.group_names], population.group),
        "cohort": _names([*population.cohort_names], population.cohort),
    }
    if scenario.floors:
        rows["floor"] = _names([level.name for level in layout.levels], starts.level)
    rows |= {"start_x": starts.x + layout.origin[0], "start_y": starts.y + layout.origin[1]}
    rows |= {key: getattr(population, key) for key in (*_drawn(scenario), *_stated_width(scenario))}
    return rows | {key: population.gait[key] for key in _drawn_gait(scenario)}


def _names(names: list[str | None], index: Indices) -> NDArray[Any]:
    return np.array(names, dtype=object)[index]


def _timed_groups(scenario: Scenario) -> list[str]:
    """A lone group's clearing time would repeat the evacuation time."""
    return list(scenario.groups) if len(scenario.groups) > 1 else []


def _stated_width(scenario: Scenario) -> list[str]:
    return ["body_width"] if "body_width" in features_used(scenario) else []


@per_scenario
def _alarm_columns(scenario: Scenario) -> dict[str, int | None]:
    """Each with the level that it is about; None for the whole building."""
    floors = occupied_floors(scenario) if scenario.alarm.floors else {}
    whole = {"alarm_time": None} if scenario.alarm.is_given else {}
    return {**whole, **{f"floors.{name}.alarm_time": level for name, level in floors.items()}}


def _drawn(scenario: Scenario) -> tuple[str, ...]:
    return (*_DRAWN, "alarm_time") if scenario.alarm.is_given else _DRAWN


@per_scenario
def _drawn_gait(scenario: Scenario) -> list[str]:
    """The gait keys that the study gives as distributions."""
    tables = scenario.cohorts.values()
    return [key for key in GAIT_KEYS if any(hasattr(getattr(table, key), "dist") for table in tables)]


def status_of(*, is_clear: bool, could_go_on: bool) -> Status:
    """How a run ended that has stopped."""
    return "complete" if is_clear else "time_limit" if could_go_on else "stalled"


def recorded_metric(name: str) -> Metric:
    """The declaration of a metric that was taken from a recording, at whichever gate or area it names."""
    place = name.rpartition(".")[0]
    return (EVACUATION | gate_columns(place) | area_columns(place.removeprefix("areas.")))[name]
