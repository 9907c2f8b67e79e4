"""What the standard tests read from a run's people and trajectory."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from crowdsweep.validation.jobs import Observer
from sim.outcome import Outcome, Trajectory
from sim.people.population import Floats
from sim.scenario.scenario import Scenario
from sim.space.build import build_layout

_EVERY_STEP = 1000.0
"""Asked for this frame rate, a model gives a frame for each of its steps."""
_TIMED_FROM, _TIMED_TO = 5.0, 23.0
"""The values of x between which speeds are timed, m."""
_MAIN_EXIT_CABINS = (1, 2, 3, 4, 7, 8, 9, 10)


def _trajectory(outcome: Outcome) -> Trajectory:
    if outcome.trajectory is None:
        raise ValueError("the observer needs a frame rate")
    return outcome.trajectory


def _tracks(path: Trajectory) -> Iterator[tuple[Floats, Floats]]:
    """Each person's frame numbers and positions, in the order of the people."""
    for person in np.unique(path.person):
        own = path.person == person
        yield path.frame[own].astype(np.float64), np.column_stack([path.x[own], path.y[own]])


def _start_errors(_: Scenario, outcome: Outcome) -> dict[str, Any]:
    """The most steps that lie between a person's response time and the start of their first move."""
    path = _trajectory(outcome)
    starts = [frames[np.argmax((points[1:] != points[0]).any(axis=1))] for frames, points in _tracks(path)]
    return {"start_error": float(np.abs(starts - outcome.people["premovement"] * path.frame_rate).max())}


def _wall_crossings(scenario: Scenario, outcome: Outcome) -> dict[str, Any]:
    """How many steps meet a wall of a plan with one floor."""
    layout = build_layout(scenario)
    walls = shapely.multilinestrings(layout.levels[0].walls.reshape(-1, 2, 2) + layout.origin)
    shapely.prepare(walls)
    steps = [np.stack([points[:-1], points[1:]], axis=1) for _, points in _tracks(_trajectory(outcome))]
    crossings = shapely.intersects(walls, shapely.linestrings(np.concatenate(steps)))
    return {"wall_crossings": int(np.count_nonzero(crossings))}


def _speeds(_: Scenario, outcome: Outcome) -> dict[str, Any]:
    """The speeds that people were given, and the share of them at which they advance along x."""
    path, given = _trajectory(outcome), outcome.people["free_speed"]
    walked = []
    for frames, points in _tracks(path):
        start, end = np.interp([_TIMED_FROM, _TIMED_TO], np.maximum.accumulate(points[:, 0]), frames)
        walked.append((_TIMED_TO - _TIMED_FROM) / (end - start) * path.frame_rate)
    return {"given_speeds": given, "walked_share": float(np.mean(walked / given))}


def _wrong_exits(_: Scenario, outcome: Outcome) -> dict[str, Any]:
    """How many people left by another exit than their cabin's."""
    to_main = np.isin(outcome.people["group"], [f"cabin-{number}" for number in _MAIN_EXIT_CABINS])
    return {
        "wrong_exits": int(np.count_nonzero(outcome.people["exit"] != np.where(to_main, "main", "second")))
    }


def _net_crossings(scenario: Scenario, outcome: Outcome) -> dict[str, Any]:
    """By how many the people before the line `middle` become fewer: its own count ignores direction."""
    path = _trajectory(outcome)
    before = path.frame[path.x < scenario.lines["middle"].line[0][0]]
    return {"net_crossings": int(np.sum(before == 0) - np.sum(before == path.frame[-1]))}


NET_CROSSINGS = Observer(_net_crossings, 0.1, "time_limit")
START_ERRORS = Observer(_start_errors, _EVERY_STEP)
WALL_CROSSINGS = Observer(_wall_crossings, _EVERY_STEP)
SPEEDS = Observer(_speeds, 4.0)
WRONG_EXITS = Observer(_wrong_exits)
