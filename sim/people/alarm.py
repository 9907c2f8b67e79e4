"""When each floor is told to leave."""

import math
from collections.abc import Sequence

import numpy as np

from sim.random_streams import RandomStreams
from sim.scenario.distribution import Value, bounds, quantile
from sim.scenario.memo import per_scenario
from sim.scenario.scenario import Scenario


def alarm_times(scenario: Scenario, levels: Sequence[str | None], streams: RandomStreams) -> list[float]:
    """Detection plus delay in this run, s. Floors that take a value from the same key share its draw."""
    if not scenario.alarm.is_given:
        return [0.0] * len(levels)
    times = {
        level: max(
            round(math.fsum(_drawn(value, key, streams) for key, value in _periods(scenario, one).items()), 6)
            for one in _floors_of(scenario, level)
        )
        for level in set(levels)
    }
    return [times[level] for level in levels]


def alarm_warnings(scenario: Scenario, floor: str | None) -> list[str]:
    """What to know about the alarm of a floor that has people."""
    warnings = []
    for periods in (_periods(scenario, one) for one in _floors_of(scenario, floor)):
        draws = (quantile(value, np.array(0.999)) for value in periods.values())
        if periods and sum(map(float, draws)) >= scenario.time_limit:
            warnings.append(
                f"{' plus '.join(periods)}: the alarm can come as late as time_limit, "
                "and such a run cannot finish. Raise time_limit."
            )
        earliest = sum(bounds(value)[0] for value in periods.values())
        warnings += [
            f"fires.{name}.start: the times under [alarm] count from the start of the run, not from this "
            "fire's, so the alarm can come before the fire. Add the start to alarm.detection."
            for name, fire in scenario.possible_fires.items()
            if periods and fire.start > earliest
        ]
    return warnings


def _floors_of(scenario: Scenario, level: str | None) -> list[str]:
    """Whoever starts on a flight waits for the later of the floors that it joins."""
    if stair := scenario.stairs.get(level or ""):
        return [stair.lower, stair.upper]
    return [level or next(iter(scenario.floors), "")]


@per_scenario
def _periods(scenario: Scenario, floor: str) -> dict[str, Value]:
    """The detection time and the delay that hold on a floor, by the keys that give them."""
    alarm = scenario.alarm
    tables = {
        f"alarm.floors.{name}": alarm.floors[name] for name in alarm.entries_for(floor, scenario.floors)
    }
    periods = {}
    for key in ("detection", "delay"):
        for path, table in (*tables.items(), ("alarm", alarm)):
            if (value := getattr(table, key)) is not None:
                periods[f"{path}.{key}"] = value
                break
    return periods


def _drawn(value: Value, key: str, streams: RandomStreams) -> float:
    if isinstance(value, float):
        return value
    return float(quantile(value, streams.generator("alarm", key).random(1))[0])
