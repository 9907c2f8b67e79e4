"""Checks, columns and runs of a study that lists its sections."""

import math

from sim.errors import InputError
from sim.measures.gates import gate_columns, gate_metrics
from sim.metric import EVACUATION, amount, by_name
from sim.models.stream.parameters import Parameters, Section
from sim.models.stream.sections.flow import SectionFlow, is_gate
from sim.models.stream.sections.hydraulic import hydraulic_passages
from sim.models.stream.sections.network import SECTIONS, feeders_of, starting_density
from sim.outcome import Columns, Metrics, Outcome
from sim.random_streams import RandomStreams
from sim.scenario.memo import per_scenario
from sim.scenario.scenario import Scenario

_MOST_CELLS = 2_000_000
_PLAN_TABLES = ("floor", "obstacles", "walls", "doors", "exits", "cohorts", "groups")


def check(scenario: Scenario) -> list[str]:
    """Raise `InputError` if the sections make no network, else return warnings."""
    parameters = scenario.model.parameters(Parameters)
    for name, feeders in feeders_of(parameters.sections).items():
        _check_section(name, parameters.sections[name], feeders)
    densities = [starting_density(*named, parameters.body_area) for named in parameters.sections.items()]
    if not any(densities):
        raise InputError(f"{SECTIONS}: nobody starts on any section. Give one of them a count.")
    length = math.fsum(section.length or 0.0 for section in parameters.sections.values())
    if (
        parameters.law != "sfpe"
        and parameters.form == "stepped"
        and length / parameters.cell_length > _MOST_CELLS
    ):
        raise InputError(
            f"model.stream.cell_length = {parameters.cell_length}: {length:g} m of sections make more "
            f"than {_MOST_CELLS:,} cells. Raise it."
        )
    warnings = []
    if unread := [table for table in _PLAN_TABLES if getattr(scenario, table)]:
        warnings.append(
            f"{', '.join(unread)}: the stream model does not read these beside sections. "
            f"Its ways and people are those of {SECTIONS} alone; remove those to use the plan."
        )
    return warnings


def columns(scenario: Scenario) -> Columns:
    """Crossings at each door and exit, and the time for which each junction holds people back."""
    sections = scenario.model.parameters(Parameters).sections
    run = dict(EVACUATION)
    fed = {section.to for section in sections.values()}
    for name, section in sections.items():
        if is_gate(section):
            run |= gate_columns(name)
        if name in fed:
            run |= by_name(amount(f"{name}.queue_time", "s", "For how long people were held back there"))
    return Columns(run)


def simulate(scenario: Scenario, streams: RandomStreams) -> Outcome:
    """One run. There are no individuals, so no people columns and no trajectory."""
    if scenario.model.own.law == "sfpe":
        return _hydraulic_outcome(scenario, streams)
    return _flow_of(scenario).outcome(streams, scenario.time_limit)


@per_scenario
def _flow_of(scenario: Scenario) -> SectionFlow:
    return SectionFlow(scenario.model.own)


def _hydraulic_outcome(scenario: Scenario, streams: RandomStreams) -> Outcome:
    parameters, limit = scenario.model.parameters(Parameters), scenario.time_limit
    passages = hydraulic_passages(parameters, streams)
    _, times = passages.ends()
    last = float(times.max(initial=0.0))
    metrics: Metrics = {
        "people": len(times),
        "evacuated": int((times <= limit).sum()),
        "evacuation_time": last if last <= limit else None,
        "end_time": min(last, limit),
    }
    fed = {section.to for section in parameters.sections.values()}
    for name, section in parameters.sections.items():
        own = [at for at, opening in enumerate(passages.openings) if opening.name == name]
        if is_gate(section):
            passed = passages.legs["passed"][passages.opening == own[-1]]
            metrics |= gate_metrics(name, passed[passed <= limit])
        if name in fed:
            metrics[f"{name}.queue_time"] = passages.queue_duration(own[0], limit)
    return Outcome("complete" if last <= limit else "time_limit", metrics)


def _check_section(name: str, section: Section, feeders: list[str]) -> None:
    if not name or "." in name or name == "meta":
        raise InputError(
            f"{SECTIONS}.{name}: a section's name begins the names of its columns, so it cannot be empty, "
            "hold a dot or be `meta`. Rename it."
        )
    if section.kind == "door" and not feeders:
        raise InputError(f'{SECTIONS}.{name}: no section leads to this door. Give one `to = "{name}"`.')
    if feeders and section.premovement != 0:
        raise InputError(
            f"{SECTIONS}.{name}.premovement: people cannot wait on a section that {feeders[0]!r} leads into. "
            "Give them a section of their own."
        )
