"""The entry to `sim`: check a scenario, name its columns, run it."""

from contextlib import suppress
from dataclasses import replace
from functools import cache
from importlib import import_module
from typing import get_args

from sim.errors import CrowdsweepError, InputError
from sim.hand_calculation import HandCalculation
from sim.measures.measure import stored_value
from sim.model import Model
from sim.outcome import Columns, Outcome, Status
from sim.random_streams import RandomStreams
from sim.registry import HAND_CALCULATION, MODEL_PACKAGES
from sim.scenario.features import features_used
from sim.scenario.scenario import Scenario

NUMERICS_VERSION = 2
"""Raised whenever a release changes any bit of any run."""


@cache
def built_in_model(kind: str) -> Model:
    """Importing a model loads Numba, so that waits until it is asked for."""
    model: Model = import_module(f"{MODEL_PACKAGES[kind]}.model").MODEL
    return model


def model_of(scenario: Scenario) -> Model:
    """The model that `model.kind` names."""
    model: Model | None = scenario.model.plugins.get(scenario.model.kind)
    return model or built_in_model(scenario.model.kind)


def unsupported_key(scenario: Scenario) -> str | None:
    """The first key that the scenario uses and its model cannot take into account."""
    supported = model_of(scenario).features_for(scenario)
    return next((key for feature, key in features_used(scenario).items() if feature not in supported), None)


def check(scenario: Scenario) -> list[str]:
    """Raise `InputError` if the scenario cannot run, else return warnings."""
    if key := unsupported_key(scenario):
        raise InputError(
            f"{key}: the {scenario.model.kind} model cannot take this into account. "
            "Remove it or choose another model.kind."
        )
    return model_of(scenario).check(scenario)


def memory_needed(scenario: Scenario) -> int:
    """About how many bytes its floors take in each process; 0 if it has a fault, which `check` names."""
    with suppress(InputError):
        model = model_of(scenario)
        return model.memory_needed(scenario) if model.uses_plan(scenario) else 0
    return 0


def columns(scenario: Scenario) -> Columns:
    """The columns that the scenario's runs fill."""
    return model_of(scenario).columns(scenario)


def simulate(scenario: Scenario, seed: int, run: int, *, frame_rate: float | None = None) -> Outcome:
    """One run, a pure function of its arguments. With a frame rate, the outcome has a trajectory."""
    outcome = model_of(scenario).simulate(scenario, RandomStreams(seed, run), frame_rate)
    return _as_declared(scenario, outcome) if scenario.model.kind in scenario.model.plugins else outcome


def _as_declared(scenario: Scenario, outcome: Outcome) -> Outcome:
    """A plug-in's slip must fail its run, and not the part that the run is stored in."""
    declared, who = columns(scenario), f"the {scenario.model.kind} model"
    if not isinstance(outcome, Outcome) or outcome.status not in get_args(Status):
        raise CrowdsweepError(f"{who} must return an Outcome whose status is one of {get_args(Status)}.")
    if odd := (outcome.metrics.keys() ^ declared.run.keys()) | (
        outcome.people.keys() ^ declared.people.keys()
    ):
        raise CrowdsweepError(f"{who} declares or fills the column {min(odd)!r}, but not both.")
    if len({len(column) for column in outcome.people.values()}) > 1:
        raise CrowdsweepError(f"{who} gave columns of people that differ in length.")
    metrics = {name: stored_value(declared.run[name], value, who) for name, value in outcome.metrics.items()}
    return replace(outcome, metrics=metrics)


def hand_calculation(scenario: Scenario, seed: int, run: int) -> HandCalculation:
    """The hydraulic method for the people of a run. `InputError` names what it cannot represent."""
    module = import_module(HAND_CALCULATION)
    calculation: HandCalculation = module.hand_calculation(scenario, RandomStreams(seed, run))
    return calculation


def warm_up(scenario: Scenario) -> None:
    """Compile, or load from the cache, what the scenario's runs need."""
    simulate(scenario.model_copy(update={"time_limit": min(scenario.time_limit, 0.1)}), 0, 0)
