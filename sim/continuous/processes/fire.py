"""A run's fire, and the columns that say what it did to people."""

from dataclasses import replace
from math import floor, fsum, inf, nan
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from sim.compiled.kernel import kernel
from sim.continuous.processes.exposure import (
    ExposureState,
    catch_up,
    expose_all,
    expose_to_the_end,
    slow_down,
)
from sim.continuous.processes.process import Hooks, Process, Results
from sim.continuous.records import FALLEN
from sim.fire.checks import check_fire
from sim.fire.conditions import NO_CONDITIONS, Conditions, conditions_of
from sim.fire.facts import drawn_fire
from sim.metric import Metric, amount, by_name
from sim.outcome import Columns, Metrics, Status
from sim.people.population import Floats
from sim.routing.records import NODE_OFFSET_X, NODE_OFFSET_Y, SPACING
from sim.scenario.fire import CLEAR_VISIBILITY, Tenability
from sim.scenario.scenario import Scenario
from sim.space.layout import Layout

if TYPE_CHECKING:
    from sim.continuous.run import ContinuousRun

_IDLE = ExposureState.at_start("none", 0)._replace(period=0)
_BODY_DISCOMFORT = 5.0
"""The detour, in metres, that people accept to save a metre beside somebody who has fallen."""
_BODY_BERTH = 0.25
"""How far that reaches beyond the body, m."""
_A_MOMENT = 1e-5
"""Whoever is still inside this long after the data end has outlasted them, s."""
_METRICS = (
    Metric(
        *("safety_margin", "s", "The least time by which anybody was ahead of untenable conditions"),
        *("lower", "upper_bound"),
    ),
    amount(
        *("untenable", "people", "How many met conditions beyond a limit of [tenability]"),
        headline=True,
        is_count=True,
        warning="People met untenable conditions",
    ),
    amount("max_fed", "", "The greatest gas dose of anybody", headline=True),
    amount("max_heat_fed", "", "The greatest dose of convected heat"),
    Metric(
        *("min_visibility", "m", "The least visibility that anybody had", "lower", "upper_bound"),
        headline=False,
        minimum=0.0,
    ),
    amount(
        *("incapacitated", "people", "How many fell, if tenability.incapacitation is on"),
        is_count=True,
        warning="People were incapacitated",
    ),
    amount("expected_incapacitated", "people", "The sum of everybody's chance of incapacitation"),
    amount("individual_risk", "", "The mean of everybody's chance of incapacitation"),
    amount("outside_fire", "people", "How many were ever where the fire has no data", is_count=True),
    amount("outlasted_fire", "people", "How many were inside after the fire's last frame", is_count=True),
    amount(
        *("margin_capped", "", "1 if the end of the fire's data, and no limit, set safety_margin"),
        *("neither", "partial"),
        is_count=True,
        warning="Nothing became untenable in time to set safety_margin, so it counts to the end of the data,",
    ),
)
_FLAGS = ("outside_fire", "outlasted_fire")
_PEOPLE = (
    *("fed", "heat_fed", "min_visibility", "untenable_time", "safety_margin"),
    *("incapacitation_chance", "incapacitation_time", *_FLAGS),
)
_COLUMNS = Columns(
    by_name(*(replace(metric, includes_casualties=True) for metric in _METRICS)),
    {name: "integer" if name in _FLAGS else "number" for name in _PEOPLE},
)


def conditions_in(run: "ContinuousRun") -> Conditions:
    """Those of the run's fire, in the building as it now stands."""
    name = drawn_fire(run.scenario, run.streams)
    return NO_CONDITIONS if name is None else conditions_of(run.scenario, name, run.layout)


class FireExposure(Process):
    hooks = Hooks(accumulate=expose_all, adjust=slow_down)
    state = _IDLE

    def __init__(self, run: "ContinuousRun") -> None:
        super().__init__(run)
        if not run.scenario.possible_fires:
            return
        given = run.scenario.tenability
        self.state = ExposureState.at_start(run.scenario.smoke.speed_law, len(run.people))
        if given.incapacitation:
            deviations = np.clip(ndtri(run.uniform("incapacitation")), -8, 8)
            spread = np.exp(given.threshold_sigma * deviations).astype(np.float32)
            self.state.exposures["threshold"] = given.threshold_median * spread.astype(np.float64)

    @property
    def may_slow(self) -> bool:
        return bool(self.state.period)

    @staticmethod
    def columns(scenario: Scenario) -> Columns:
        return _COLUMNS if scenario.possible_fires else Columns()

    @staticmethod
    def check(scenario: Scenario, layout: Layout) -> list[str]:
        return [warning for name in scenario.possible_fires for warning in check_fire(scenario, name, layout)]

    def configure(self) -> None:
        if self.state.period:
            if self.state.conditions is not NO_CONDITIONS:
                catch_up(self.state)
            self.state = self.state._replace(conditions=conditions_in(self._run))
            self._beside_bodies: NDArray[np.bool_] | None = None
            self._is_marked = np.zeros(len(self._run.people), bool)

    def discomfort(self, nodes: NDArray[np.integer[Any]]) -> Floats | None:
        """Routes lead round the fallen. Steering alone leaves people standing for ever behind two of them."""
        run = self._run
        can_fall = self.state.period and run.scenario.tenability.incapacitation
        if not can_fall or run.scenario.model.navigation.routing == "waypoints":
            return None
        if self._beside_bodies is None or len(self._beside_bodies) != len(nodes):
            self._beside_bodies, self._is_marked[:] = np.zeros(len(nodes), bool), False
        is_down = run.crowd.walkers["state"] == FALLEN
        if len(bodies := run.crowd.walkers[is_down & ~self._is_marked]):
            own = run.grid.nodes[nodes]
            x, y = own["column"] * SPACING + NODE_OFFSET_X, own["row"] * SPACING + NODE_OFFSET_Y
            for level, body_x, body_y, half_width in bodies[["level", "x", "y", "half_width"]].tolist():
                dx, dy, reach = x - body_x, y - body_y, half_width + _BODY_BERTH
                self._beside_bodies |= (own["level"] == level) & (dx * dx + dy * dy < reach * reach)
        self._is_marked = is_down
        return np.where(self._beside_bodies, _BODY_DISCOMFORT, 0.0)

    def finish(self, status: Status) -> Status:
        """Those who are down, or shut in behind them, do not stall a run: they stay in the fire.

        So do those who are left in a refuge, or outside a full one.
        """
        run, exposures = self._run, self.state.exposures
        if not self.state.period or status == "time_limit":
            return status
        if (exposures["incapacitation_time"] < np.inf).any() and status == "stalled":
            expose_to_the_end(run.grid, run.crowd, self.state)
            return "casualties"
        if not (run.scenario.refuges and run.crowd.clock["inside"][0]):
            return status
        last_judged, staying = exposures["last_judged"].copy(), run.crowd.walkers["exit_gate"] < 0
        expose_to_the_end(run.grid, run.crowd, self.state)
        self.state.tracks["time"][staying] += _A_MOMENT
        catch_up(self.state)
        # Or a refuge that stays tenable would leave no margin, only because the data end.
        exposures["last_judged"][staying] = last_judged[staying]
        return "casualties" if (exposures["incapacitation_time"] < np.inf).any() else status

    def results(self) -> Results:
        if not self.state.period:
            return {}, {}
        given, table = self._run.scenario.tenability, np.empty((len(_PEOPLE), len(self.state.tracks)))
        is_capped = _fill_people(self.state, given.visibility_factor, table)
        people: dict[str, NDArray[Any]] = dict(zip(_PEOPLE, table, strict=True))
        people["incapacitation_chance"][:] = _chances(people, given)
        metrics = _metrics(table, people["incapacitation_chance"], given, is_capped=is_capped)
        return metrics, people | {name: people[name].astype(np.int64) for name in _FLAGS}


@kernel
def _fill_people(state: ExposureState, visibility_factor: float, table: Floats) -> bool:
    """The rows of `_PEOPLE`, with the greater dose for the chance. Returns whether the margin is capped."""
    catch_up(state)
    end, least, least_to_the_end = state.conditions.limits[0].end, inf, inf
    for index in range(len(state.tracks)):
        track, own = state.tracks[index], state.exposures[index]
        least, least_to_the_end = min(least, track.margin), min(least_to_the_end, end - own.last_judged)
        for row, value in enumerate(
            (
                own.fed if own.met_gas else nan,
                own.heat_fed if own.met_heat else nan,
                min(visibility_factor / own.extinction, CLEAR_VISIBILITY) if own.met_smoke else nan,
                _if_finite(own.untenable_time),
                _if_finite(min(track.margin, end - own.last_judged)),
                max(own.fed, own.heat_fed) if own.met_gas or own.met_heat else nan,
                _if_finite(own.incapacitation_time),
                1.0 if own.was_outside else 0.0,
                1.0 if track.time > end + 1e-6 else 0.0,
            )
        ):
            table[row, index] = value
    return least_to_the_end < least


@kernel
def _if_finite(time: float) -> float:
    return floor(time * 1e6 + 0.5) / 1e6 if abs(time) < inf else nan


def _chances(people: dict[str, NDArray[Any]], given: Tenability) -> Floats:
    """Whoever has drawn a threshold fell or did not. Taking the chance too would count the spread twice."""
    dose = people["incapacitation_chance"] / given.threshold_median
    if given.incapacitation or not given.threshold_sigma:
        falls = ~np.isnan(people["incapacitation_time"]) if given.incapacitation else dose >= 1
        return np.where(np.isnan(dose), nan, falls)
    # In single precision, since the system's logarithm differs between CPUs in its last bit.
    chances: Floats = ndtr(np.log(dose + 1e-300) / given.threshold_sigma).astype(np.float32)
    return chances


def _metrics(table: Floats, chances: Floats, given: Tenability, *, is_capped: bool) -> Metrics:
    """What is known of nobody is None, and never 0."""
    ends = np.fmin.reduce(table, 1, initial=inf), np.fmax.reduce(table, 1, initial=0.0)
    known, above_zero, least, most = (
        dict(zip(_PEOPLE, values.tolist(), strict=True))
        for values in ((~np.isnan(table)).sum(1), (table > 0).sum(1), *ends)
    )
    is_judged, is_dosed = (
        known[name] or not table.size for name in ("safety_margin", "incapacitation_chance")
    )
    expected = fsum(chances[chances > 0].tolist())
    return {
        "safety_margin": least["safety_margin"] if known["safety_margin"] else None,
        "untenable": known["untenable_time"] if is_judged else None,
        "max_fed": most["fed"] if known["fed"] else None,
        "max_heat_fed": most["heat_fed"] if known["heat_fed"] else None,
        "min_visibility": least["min_visibility"] if known["min_visibility"] else None,
        "incapacitated": known["incapacitation_time"] if is_dosed and given.incapacitation else None,
        "expected_incapacitated": expected if is_dosed else None,
        "individual_risk": expected / max(known["incapacitation_chance"], 1) if is_dosed else None,
        "outside_fire": above_zero["outside_fire"],
        "outlasted_fire": above_zero["outlasted_fire"],
        "margin_capped": int(is_capped) if is_judged else None,
    }
