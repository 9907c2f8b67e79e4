"""Events: when they happen, and what they do to a scenario."""

import math
from typing import TYPE_CHECKING

import numpy as np
from pydantic import ValidationError

from sim.continuous.processes.process import Process, Results
from sim.continuous.records import TICKS_PER_SECOND
from sim.errors import InputError, suggest
from sim.metric import amount, by_name
from sim.outcome import Columns
from sim.random_streams import RandomStreams
from sim.scenario.distribution import quantile
from sim.scenario.scenario import Scenario
from sim.scenario.table import Area
from sim.space.build import build_layout, local_area
from sim.space.layout import Layout

if TYPE_CHECKING:
    from sim.continuous.run import ContinuousRun

_OBSTACLE_REMEDY = (
    "If the event's obstacle is meant to block this place, leave 0.1 m of floor between them; "
    "`close` shuts a door or exit."
)
_CHANGEABLE = {"zones": "speed_factor", "doors": "width", "exits": "width"}


def event_times(scenario: Scenario, streams: RandomStreams) -> dict[str, float]:
    """When each event happens in this run, earliest first."""
    times = {
        name: float(quantile(event.time, streams.generator("events", name).random(1))[0])
        for name, event in scenario.events.items()
    }
    return {name: float(np.round(times[name], 6)) for name in sorted(times, key=times.__getitem__)}


def after_event(scenario: Scenario, name: str) -> Scenario:
    """The scenario as the event leaves it. Raises `InputError` if the event makes no sense."""
    event = scenario.events[name]
    tables = scenario.model_dump(include={"model", "obstacles", *_CHANGEABLE})
    for key, gate in (("open", event.open), ("close", event.close)):
        if gate is not None:
            gates = tables["doors"] | tables["exits"]
            if gate not in gates:
                raise InputError(
                    f"events.{name}.{key} = {gate!r}: there is no such door or exit. {suggest(gate, gates)}"
                )
            gates[gate]["open"] = key == "open"
    if event.obstacle is not None:
        tables["obstacles"][f"of event {name}"] = {"area": event.obstacle, "floor": event.floor}
    kind = scenario.model.kind
    settable = {f"model.{kind}.{key}": tables["model"][kind] for key in tables["model"][kind]}
    for table, key in _CHANGEABLE.items():
        settable |= {f"{table}.{member}.{key}": values for member, values in tables[table].items()}
    for path, value in event.set.items():
        if path not in settable:
            raise InputError(
                f"events.{name}.set.{path}: an event can set only the model's parameters, a zone's "
                f"speed_factor and a door's or exit's width. {suggest(path, settable)}"
            )
        settable[path][path.rpartition(".")[2]] = value
    try:
        changed = type(scenario).model_validate(tables)
    except ValidationError as error:
        problem = error.errors()[0]
        path = ".".join(map(str, problem["loc"]))
        raise InputError(f"events.{name}.set.{path} = {problem['input']!r}: {problem['msg']}.") from None
    return scenario.model_copy(update={table: getattr(changed, table) for table in tables})


class Events(Process):
    def __init__(self, run: "ContinuousRun") -> None:
        super().__init__(run)
        self._waiting = [
            (math.ceil(time * TICKS_PER_SECOND - 1e-9), name) for name, time in run.event_times.items()
        ]

    @property
    def may_slow(self) -> bool:
        return bool(self._run.event_times)

    @staticmethod
    def columns(scenario: Scenario) -> Columns:
        times = (
            amount(f"events.{name}.at", "s", "When it is due", "neither", "exact") for name in scenario.events
        )
        return Columns(by_name(*times))

    @staticmethod
    def check(scenario: Scenario, layout: Layout) -> None:
        _check_events(scenario, layout)

    def configure(self) -> None:
        self.next_visit = self._waiting[0][0] if self._waiting else None

    def visit(self) -> bool:
        _, name = self._waiting.pop(0)
        self._run.change(after_event(self._run.scenario, name), self._run.scenario.events[name].speed_factor)
        return True

    def results(self) -> Results:
        return {f"events.{name}.at": time for name, time in self._run.event_times.items()}, {}


def _check_events(scenario: Scenario, layout: Layout) -> None:
    changed = scenario
    for name in event_times(scenario, RandomStreams(0, 0)):
        event = scenario.events[name]
        if event.obstacle is not None:
            _check_obstacle(name, event.obstacle, event.floor, layout)
        changed = after_event(changed, name)
        gates = {**scenario.doors, **scenario.exits}
        floors = [gates[gate].floor for gate in (event.open, event.close) if gate is not None]
        if event.obstacle is None and event.floor not in (None, *floors):
            raise InputError(
                f"events.{name}.floor = {event.floor!r}: only an obstacle needs it, or a door or exit on "
                "that floor. Remove it."
            )
        try:
            build_layout(changed)
        except InputError as error:
            if event.obstacle is not None:
                error = InputError(f"{error} {_OBSTACLE_REMEDY}")
            raise error.within(f"after events.{name}") from None


def _check_obstacle(name: str, obstacle: Area, floor: str | None, layout: Layout) -> None:
    floors = [level.name for level in layout.levels if level.is_floor]
    if floor not in floors and (floor is not None or len(floors) > 1):
        raise InputError(
            f"events.{name}.floor: name the floor on which the obstacle appears. "
            + suggest(floor or "", floors)
        )
    area = local_area(layout, obstacle, f"events.{name}.obstacle")
    if not area.intersects(layout.levels[layout.level_of(floor)].area):
        raise InputError(f"events.{name}.obstacle: it lies off the floor, so it would block nobody. Move it.")
