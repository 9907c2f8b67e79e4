"""The run and people columns that every model with a floor fills in the same way."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sim.measures.areas import area_columns
from sim.measures.gates import gate_columns, gate_metrics
from sim.outcome import Columns, ColumnType, Metrics, Outcome, Status, Trajectory
from sim.people.population import Floats, Indices, Population, Starts
from sim.scenario.people import GAIT_KEYS
from sim.scenario.scenario import Scenario
from sim.space.layout import Layout

__all__ = ["floor_columns", "floor_outcome", "gate_metrics"]

_DRAWN = ("free_speed", "down_speed", "up_speed", "premovement", "entry_time", "body_area", "mass")


def floor_columns(scenario: Scenario) -> Columns:
    """The columns that `floor_outcome` and an `AreaMeter` fill."""
    run: dict[str, ColumnType] = {
        "people": "integer",
        "evacuated": "integer",
        "evacuation_time": "number",
        "end_time": "number",
    }
    for name in (*scenario.doors, *scenario.exits, *scenario.lines):
        run |= gate_columns(name)
    run |= {f"groups.{name}.clearing_time": "number" for name in _timed_groups(scenario)}
    run |= {f"floors.{name}.clearing_time": "number" for name in scenario.floors}
    people: dict[str, ColumnType] = {"person": "integer", "group": "text", "cohort": "text"}
    if scenario.floors:
        people["floor"] = "text"
    people |= dict.fromkeys(("start_x", "start_y", *_DRAWN, *_drawn_gait(scenario)), "number")
    people |= {"exit": "text", "exit_time": "number"}
    return Columns(run | area_columns(scenario), people)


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
    floor_left: Floats | None = None,
    metrics: Mapping[str, float | int | None] | None = None,
    people: Mapping[str, NDArray[Any]] | None = None,
    trajectory: Trajectory | None = None,
) -> Outcome:
    """A run's outcome, with a model's own `metrics` and `people` columns added.

    `crossings[person, gate]` is the first crossing time or NaN, and `exit_gate[person]` the gate left by or
    -1. `floor_left[level]` is the last time anybody was on that level.
    """
    left = np.flatnonzero(exit_gate >= 0)
    exit_time = np.full(len(population), np.nan)
    exit_time[left] = crossings[left, exit_gate[left]]
    is_complete = status == "complete"
    run: Metrics = {
        "people": len(population),
        "evacuated": len(left),
        "evacuation_time": float(exit_time[left].max(initial=0.0)) if is_complete else None,
        "end_time": float(end_time),
    }
    for index, gate in enumerate(layout.gates):
        run |= gate_metrics(gate.name, crossings[:, index])
    for index, name in enumerate(_timed_groups(scenario)):
        latest = exit_time[population.group == index].max(initial=0.0)
        run[f"groups.{name}.clearing_time"] = None if np.isnan(latest) else float(latest)
    for index, name in enumerate(scenario.floors):
        # In an unfinished run, people from elsewhere may have yet to cross a floor that is empty.
        cleared = float(floor_left[index]) if is_complete and floor_left is not None else None
        run[f"floors.{name}.clearing_time"] = cleared
    run |= dict.fromkeys(area_columns(scenario))
    rows = _start_columns(scenario, layout, population, starts)
    rows["exit"] = _names([*(gate.name for gate in layout.gates), None], exit_gate)
    rows["exit_time"] = exit_time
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
    rows |= {key: getattr(population, key) for key in _DRAWN}
    return rows | {key: population.gait[key] for key in _drawn_gait(scenario)}


def _names(names: list[str | None], index: Indices) -> NDArray[Any]:
    return np.array(names, dtype=object)[index]


def _timed_groups(scenario: Scenario) -> list[str]:
    """A lone group's clearing time would repeat the evacuation time."""
    return list(scenario.groups) if len(scenario.groups) > 1 else []


def _drawn_gait(scenario: Scenario) -> list[str]:
    """The gait keys that the study gives as distributions."""
    tables = scenario.cohorts.values()
    return [key for key in GAIT_KEYS if any(hasattr(getattr(table, key), "dist") for table in tables)]
