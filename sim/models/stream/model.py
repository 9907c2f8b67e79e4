"""The stream method behind the common interface."""

from itertools import permutations

from sim.continuous.access.checks import check_lifts, check_refuges
from sim.errors import InputError
from sim.model import Model
from sim.models.stream.parameters import Parameters
from sim.models.stream.plan import results
from sim.models.stream.plan.evacuation import evacuate
from sim.models.stream.plan.sketch import sketch_of
from sim.models.stream.sections import run as sections
from sim.models.stream.sections.network import SECTIONS
from sim.outcome import Columns, Outcome
from sim.people.populate import check_people
from sim.random_streams import RandomStreams
from sim.scenario.scenario import Scenario
from sim.space.build import build_layout
from sim.space.sketch import NetworkSketch

PLAN_FEATURES = frozenset(
    {"floors", "stairs", "cores", "lines", "areas", "rooms", "alarm", "exit", "inflow", "positions"}
    | {"lifts", "refuges", "users", "takes_stairs", "body_width"}
)
_FORM_KEYS = {"analytical": "head_density", "stepped": "cell_length"}


class StreamModel(Model):
    """People flow along ways of limited capacity: those of the plan, or sections that the study lists."""

    kind = "stream"
    method = (
        "The stream method. The building is a network of rooms, corridors, doors and stairs. Density sets "
        "the speed in each, and width the greatest flow: after Predtechenskii and Milinskii, or "
        "by the SFPE hydraulic method. Flows are prescribed, and no contact between people is simulated."
    )
    Parameters = Parameters
    supported_features = PLAN_FEATURES
    follows_individuals = False

    def uses_plan(self, scenario: Scenario) -> bool:
        return not scenario.model.own.sections

    def features_for(self, scenario: Scenario) -> frozenset[str]:
        return self.supported_features if self.uses_plan(scenario) else frozenset()

    def unread_keys(self, scenario: Scenario) -> set[str]:
        unread = {f"model.stream.{key}" for key in _unread(scenario.model.parameters(Parameters))}
        return unread | {"cohorts.*.mass", "groups.*.mass"}

    def check(self, scenario: Scenario) -> list[str]:
        parameters = scenario.model.parameters(Parameters)
        warnings = [
            f"model.stream.{key} has no effect {reason}."
            for key, reason in _unread(parameters).items()
            if getattr(parameters, key) != Parameters.model_fields[key].default
        ]
        if parameters.sections:
            return warnings + sections.check(scenario)
        if not (scenario.floor or scenario.floors):
            raise InputError(
                f"{SECTIONS}: the stream model needs a plan or sections, and there are none. "
                "Add [floor], or sections; `crowdsweep init corridor-stream` writes an example of those."
            )
        layout = build_layout(scenario)
        warnings += [*layout.notes, *check_people(scenario, layout, "circle")]
        warnings += check_lifts(scenario, layout) + check_refuges(scenario, layout)
        warnings += [
            f"lifts.{lift.name}.discharge: in the stream model nobody changes there to lifts.{onward.name}. "
            "Whoever would need to stays behind."
            for lift, onward in permutations([lift for lift in layout.lifts if lift.is_open], 2)
            if lift.discharge != onward.discharge
            and any(landing.level == lift.discharge for landing in onward.landings)
        ]
        if scenario.areas:
            warnings.append(
                "areas: the stream model measures no densities or speeds, so their columns are empty."
            )
        return list(dict.fromkeys(warnings))

    def columns(self, scenario: Scenario) -> Columns:
        return results.columns(scenario) if self.uses_plan(scenario) else sections.columns(scenario)

    def simulate(self, scenario: Scenario, streams: RandomStreams, frame_rate: float | None) -> Outcome:
        """Nobody has a place between two openings, so there are no people columns and no trajectory."""
        if not self.uses_plan(scenario):
            return sections.simulate(scenario, streams)
        return results.outcome(
            scenario, evacuate(scenario, streams, scenario.model.parameters(Parameters).law)
        )

    def network(self, scenario: Scenario, streams: RandomStreams) -> NetworkSketch | None:
        if not self.uses_plan(scenario):
            return None
        return sketch_of(evacuate(scenario, streams, scenario.model.parameters(Parameters).law))


def _unread(parameters: Parameters) -> dict[str, str]:
    """The keys without a say, each with the reason."""
    if not parameters.sections:
        return dict.fromkeys(("form", "body_area", *_FORM_KEYS.values()), "on a plan")
    if parameters.law == "sfpe":
        return dict.fromkeys(("form", *_FORM_KEYS.values()), "in the hydraulic method")
    reason = f"on the {parameters.form} form"
    return {key: reason for form, key in _FORM_KEYS.items() if form != parameters.form}


MODEL = StreamModel()
