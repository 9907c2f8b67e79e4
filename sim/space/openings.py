"""The building with every way that the study's events open."""

from sim.errors import InputError
from sim.scenario.memo import per_scenario
from sim.scenario.scenario import Scenario
from sim.space.build import build_layout
from sim.space.layout import Layout


def opened(scenario: Scenario) -> Scenario:
    """Each door and exit is open if it ever is, and as wide as it ever gets. Nothing is closed or blocked."""
    update = {}
    for kind in ("doors", "exits"):
        gates = dict(getattr(scenario, kind))
        for event in scenario.events.values():
            for name, gate in gates.items():
                width = event.set.get(f"{kind}.{name}.width")
                if isinstance(width, float) and gate.width and width > gate.width:
                    gates[name] = gate.model_copy(update={"width": width})
                if event.open == name:
                    gates[name] = gates[name].model_copy(update={"open": True})
        update[kind] = gates
    return scenario.model_copy(update=update)


@per_scenario
def opened_layout(scenario: Scenario) -> Layout:
    """The very layout of the start if no event opens a way, or if the ways cannot all be open at once."""
    try:
        return build_layout(opened(scenario))
    except InputError:
        return build_layout(scenario)
