"""Takes a run to its end, stopping the model's kernel for the processes' visits and for frames."""

import math
from abc import ABC, abstractmethod

import numpy as np

from sim.continuous.processes.process import Results
from sim.continuous.records import GONE, RIDING, TICK, TICKS_PER_SECOND, speeds_of
from sim.continuous.run import ContinuousRun
from sim.continuous.tick import goes_on
from sim.continuous.ways_ahead import nodes_ahead
from sim.measures.frames import FrameSampler
from sim.measures.record import floor_outcome, status_of
from sim.outcome import Outcome, Trajectory
from sim.people.population import Floats

_WALKER_TICKS_PER_CALL = 1_000_000
"""Python sees Ctrl-C only between kernel calls; this many take about a fifth of a second."""


class Mover(ABC):
    """The part of a model that moves people. It reads the run's arrays afresh in each call."""

    @abstractmethod
    def configure(self) -> float:
        """Take in the run's scenario, at the start and after an event; return the size of a cell, m."""

    @abstractmethod
    def advance(self, ticks: int) -> None:
        """Move everybody and call `finish_tick`, this many times or until that returns False."""

    def extras(self) -> dict[str, Floats]:
        """Further values of each walker for a trajectory."""
        return {}

    def results(self) -> Results:
        """The model's own metrics, and its own values of each walker."""
        return {}, {}


def run_to_end(run: ContinuousRun, mover: Mover, frame_rate: float | None) -> Outcome:
    last_tick = math.floor(run.scenario.time_limit * TICKS_PER_SECOND + 1e-9)
    frames = None if frame_rate is None else FrameSampler(run.layout, frame_rate, TICK)
    run.begin(mover.configure())
    while goes_on(run.routing, run.crowd) and run.tick < last_tick:
        tick = run.tick
        for process in run.processes:
            while process.next_visit == tick:
                if process.visit():
                    run.begin(mover.configure())
        for process in run.processes:
            process.after_visits()
        stops = [last_tick, tick + 1 + _WALKER_TICKS_PER_CALL // len(run.order)]
        stops += [process.next_visit for process in run.processes if process.next_visit is not None]
        if frames:
            if tick % frames.steps == 0:
                _take_frame(run, mover, frames)
            stops.append(tick - tick % frames.steps + frames.steps)
        mover.advance(min(stops) - tick)
    if frames:
        _take_frame(run, mover, frames)
    return _outcome(run, mover, frames.trajectory() if frames else None)


def _take_frame(run: ContinuousRun, mover: Mover, frames: FrameSampler) -> None:
    is_present = np.zeros(len(run.order), bool)
    is_present[run.present] = is_present[run.riders] = True
    for process in run.processes:
        process.before_frame()
    shown = frames.shown(is_present, run.crowd.walkers["state"] == GONE)
    shown = shown[np.argsort(run.order[shown])]
    walkers = run.crowd.walkers.take(shown)  # Indexing copies records field by field, ten times slower.
    extras = {name: walkers[name] for name in ("facing_x", "facing_y", "heading_x", "heading_y")}
    extras |= {name: values[shown] for name, values in mover.extras().items()}
    if run.scenario.lifts:
        is_riding = walkers["state"] == RIDING
        extras |= {"in_lift": is_riding, "z": np.where(is_riding, walkers["z"], np.nan)}
    frames.add(
        run.order[shown], walkers["level"], walkers["x"], walkers["y"], speed=speeds_of(walkers), **extras
    )


def _outcome(run: ContinuousRun, mover: Mover, trajectory: Trajectory | None) -> Outcome:
    crowd, clock = run.crowd, run.crowd.clock[0]
    is_clear = bool(
        clock["inside"] == clock["sheltered"] and not clock["down"] and clock["admitted"] == len(crowd.queue)
    )
    status = status_of(is_clear=is_clear, could_go_on=is_clear or goes_on(run.routing, crowd))
    metrics, people = mover.results()
    for process in run.processes:
        status = process.finish(status)
        own_metrics, own_people = process.results()
        metrics, people = metrics | own_metrics, people | own_people
    return floor_outcome(
        run.scenario,
        run.layout,
        run.population,
        run.starts,
        status=status,
        end_time=float(crowd.floor_left.max()) if is_clear else run.tick / TICKS_PER_SECOND,
        crossings=run.by_person(crowd.crossings),
        exit_gate=run.by_person(crowd.walkers["exit_gate"]).astype(np.int64),
        floor_left=crowd.floor_left,
        refuge_time=run.by_person(run.refuge_times),
        levels_in_use=() if is_clear or not run.scenario.floors else _levels_in_use(run),
        metrics=metrics,
        people={name: run.by_person(values) for name, values in people.items()},
        trajectory=trajectory,
    )


def _levels_in_use(run: ContinuousRun) -> set[int]:
    """Those that somebody is on, or crosses on the rest of their present itinerary."""
    inside = run.crowd.walkers[run.crowd.walkers["exit_gate"] < 0]
    discharges = (lift.discharge for lift in run.layout.lifts if lift.is_open)
    return {
        *inside["level"].tolist(),
        *discharges,
        *run.grid.nodes["level"][nodes_ahead(run, inside)].tolist(),
    }
