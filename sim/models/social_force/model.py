"""The social force model behind the common interface."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from sim.continuous.loop import Mover
from sim.continuous.model import MoverModel
from sim.continuous.processes.events import after_event, event_times
from sim.continuous.records import TICK
from sim.continuous.run import ContinuousRun
from sim.errors import InputError
from sim.laws.gait import gaits
from sim.laws.gait_options import GaitOptions
from sim.laws.spacing import GAIT
from sim.metric import amount, by_name
from sim.models.social_force import records
from sim.models.social_force.motion import advance
from sim.models.social_force.parameters import Parameters
from sim.models.social_force.records import Forces
from sim.outcome import Columns, ColumnType, Metrics
from sim.people.body import ELLIPSE_ASPECT, semi_axes
from sim.people.draw import group_cohorts
from sim.people.population import Floats
from sim.random_streams import RandomStreams
from sim.routing.records import Records
from sim.scenario.distribution import bounds
from sim.scenario.memo import per_scenario
from sim.scenario.model import kind_with
from sim.scenario.people import STRIDE_PATHS
from sim.scenario.scenario import Scenario

_SPEEDS = {"adaptive": records.ADAPTIVE, "fixed": records.FIXED, "headway": records.HEADWAY}
_CUTOFF = 6
"""People further apart than this many B feel less than a quarter of a percent of A, and are left out."""
_METRICS = by_name(
    amount(
        "mean_load",
        "N",
        "The contact force on people who walk, on average",
        "higher",
        "partial",
        topic="loads",
    ),
    amount("max_load", "N", "The greatest contact force on anybody", topic="loads"),
    amount("mean_speed", "m/s", "The speed of people who walk, on average", "lower", "partial"),
    amount("max_speed", "m/s", "The greatest speed of anybody", "neither"),
    amount(
        *("injured", "people", "How many bore more than injury_load"),
        is_count=True,
        warning="The model counts people as injured",
        topic="loads",
        # Such loads come with overlaps, and the soft bodies then pass a door faster than real ones.
        warning_off_topic="Times may be too short, as the model's soft bodies were squeezed together",
    ),
    amount(
        *("down", "people", "How many of those stayed where they were"),
        is_count=True,
        warning="Some of the injured stayed down and never left, which counts as a stall,",
        topic="loads",
    ),
)
_PEOPLE: dict[str, ColumnType] = {
    **dict.fromkeys(("view_angle", "mean_load", "max_load", "mean_speed", "max_speed"), "number"),
    "injured": "integer",
}


class SocialForce(MoverModel):
    kind = "social-force"
    method = (
        "Each person is a body in continuous space that is driven towards a desired velocity, keeps its "
        "distance, and presses and rubs on other bodies and on walls (Odeychuk et al. 2015; Odeychuk 2025). "
        "No flow is prescribed at doors or on stairs: it comes from the movement."
    )
    Parameters = Parameters
    bodies = ("circle", "ellipse")
    reads_speed_law = True
    own_columns = Columns(_METRICS, _PEOPLE)

    def check(self, scenario: Scenario) -> list[str]:
        _check_view(scenario)
        warnings = super().check(scenario)
        for name in event_times(scenario, RandomStreams(0, 0)):
            scenario = after_event(scenario, name)
            _check_view(scenario, f"after events.{name}: ")
        return warnings

    def unread_keys(self, scenario: Scenario) -> set[str]:
        law = scenario.model.speed
        unread = (
            set() if law == "adaptive" else {f"model.{self.kind}.{key}" for key in ("door_*", "density_*")}
        )
        return unread if law == "headway" else unread | STRIDE_PATHS

    def mover(self, run: ContinuousRun) -> Mover:
        return ForceMover(run)

    def tables_read(self, scenario: Scenario) -> set[str]:
        return {self.kind, kind_with(GaitOptions)} if scenario.model.speed == "headway" else {self.kind}

    def integration_step(self, scenario: Scenario) -> tuple[str, float]:
        """That which the lightest possible person gets: stiff constants make it shorter than `time_step`."""
        cohorts = (cohort for group in scenario.groups for cohort in group_cohorts(scenario, group).values())
        lightest = min(bounds(values["mass"])[0] for _, values in cohorts)
        return f"model.{self.kind}.time_step", TICK / steps_per_tick(scenario.model.own, lightest)


def _check_view(scenario: Scenario, when: str = "") -> None:
    given = scenario.model.parameters(Parameters)
    if given.view_angle_min > given.view_angle_max:
        raise InputError(
            f"{when}model.social-force.view_angle_min = {given.view_angle_min:g}: it is above view_angle_max "
            f"({given.view_angle_max:g}). Swap them."
        )


class ForceMover(Mover):
    """The bodies of one run, and the constants of the forces on them."""

    def __init__(self, run: ContinuousRun) -> None:
        self._run = run
        people, choice = run.people, run.scenario.model
        half_width, half_depth = semi_axes(people.body_area, choice.body, people.body_width)
        bodies = np.zeros(len(people), records.BODY)
        bodies["inverse_mass"], bodies["speed_share"] = 1 / people.mass, -1
        bodies["inverse_inertia"] = 4 / (people.mass * (half_width * half_width + half_depth * half_depth))
        self._view_draws = run.uniform("view")
        self._view_angles = np.zeros(len(people))
        self.forces = Forces(
            constants=np.zeros(1, records.CONSTANTS),
            bodies=bodies,
            gaits=gaits(run.scenario, people) if choice.speed == "headway" else np.zeros(0, GAIT),
            buffers=records.empty_buffers(len(people)),
            pairs=records.empty_pairs(8 * len(people) + 128),
            distant_pairs=records.empty_pairs(8 * len(people) + 128),
        )

    def configure(self) -> float:
        run, constants = self._run, self.forces.constants
        given = run.scenario.model.parameters(Parameters)
        constants[:] = _constants_of(run.scenario)
        constants["steps"] = steps = steps_per_tick(given, run.people.mass.min(initial=80.0))
        constants["step"] = TICK / steps
        fastest = run.people.free_speed.max(initial=0.0) * run.speed_factor_limit
        constants["top_speed"] = min(max(1.5 * fastest, 4.0), 15.0)
        # Two who run at each other must be listed a tick before they touch.
        approach = 2 * min(fastest, 10.0) * TICK
        cutoff = max(_CUTOFF * given.repulsion_range, approach, 0.3)
        constants["close_gap"] = min(max(_soft_gap(given, steps), approach), cutoff)
        widest = float(run.crowd.walkers["half_width"].max(initial=0.0))
        constants["cutoff"], constants["widest"] = cutoff, widest
        self.forces.bodies["least_pace"] = run.least_paces()
        self.forces.bodies["insistence"] *= given.right_of_way
        self._view_angles = _view_angles(given, self._view_draws)
        self.forces.bodies["view_cos"], self.forces.bodies["view_sin"] = _cos_and_sin(self._view_angles)
        return float(2 * widest + cutoff)

    def advance(self, ticks: int) -> None:
        run = self._run
        end = run.tick + ticks
        while not advance(run.grid, run.routing, run.crowd, run.states, self.forces, end - run.tick):
            self.forces.bodies["veer"] = 0
            room = 2 * len(self.forces.pairs.first)
            self.forces = self.forces._replace(
                pairs=records.empty_pairs(room), distant_pairs=records.empty_pairs(room)
            )

    def extras(self) -> dict[str, Floats]:
        return {"load": self.forces.bodies["load"]}

    def results(self) -> tuple[Metrics, dict[str, NDArray[Any]]]:
        bodies = self.forces.bodies
        ticks = np.where(bodies["walking_ticks"] > 0, bodies["walking_ticks"], np.nan)
        total = math.fsum(bodies["walking_ticks"].tolist())
        metrics: Metrics = {}
        people = {"view_angle": self._view_angles, "injured": bodies["injured"].astype(np.int64)}
        for name in ("load", "speed"):
            people[f"mean_{name}"], people[f"max_{name}"] = (
                bodies[f"{name}_sum"] / ticks,
                bodies[f"peak_{name}"],
            )
            metrics[f"mean_{name}"] = math.fsum(bodies[f"{name}_sum"].tolist()) / total if total else None
            metrics[f"max_{name}"] = float(bodies[f"peak_{name}"].max(initial=0.0))
        metrics["injured"], metrics["down"] = (
            int(bodies["injured"].sum()),
            int(np.count_nonzero(bodies["inverse_mass"] == 0)),
        )
        return metrics, people


@per_scenario
def _constants_of(scenario: Scenario) -> Records:
    """Those that do not depend on who was drawn."""
    constants, choice = np.zeros(1, records.CONSTANTS), scenario.model
    given = choice.parameters(Parameters)
    for name, value in given:
        if name in (records.CONSTANTS.names or ()):
            constants[name] = value
    constants["speed"], constants["is_ellipse"] = _SPEEDS[choice.speed], choice.body == "ellipse"
    constants["depth_ratio"] = 1 / ELLIPSE_ASPECT if choice.body == "ellipse" else 1.0
    constants["sees_bodies"], constants["inverse_range"] = given.view == "body", 1 / given.repulsion_range
    constants["free_growth"] = 1 / math.sqrt(given.free_density)
    constants["sidestep_cos"], constants["sidestep_sin"] = _cos_and_sin(np.array([given.sidestep]))
    return constants


def steps_per_tick(given: Parameters, lightest: float) -> int:
    """Enough that the lightest body, pressed by six others, still oscillates stably."""
    # The social force's slope is A/B at first touch, and several times that in a squeeze.
    stiffness = given.stiffness + given.repulsion / given.repulsion_range * 4
    stable_step = 1.5 / math.sqrt(6 * stiffness / lightest)
    return math.ceil(TICK / min(given.time_step, stable_step) - 1e-9)


def _soft_gap(given: Parameters, steps: int) -> float:
    """Beyond this gap the social force is as stable over a whole tick as contact is over one step, m."""
    return round(2 * given.repulsion_range * math.log(steps / 2), 4)


def _view_angles(given: Parameters, draws: Floats) -> Floats:
    """Half-angles from the truncated normal distribution, degrees."""
    ends = np.array([given.view_angle_min, given.view_angle_max])
    low, high = ndtr((ends - given.view_angle_mean) / max(given.view_angle_sd, 1e-9))
    deviations = np.clip(ndtri(low + draws * (high - low)), -40, 40)
    angles: Floats = np.clip(given.view_angle_mean + given.view_angle_sd * deviations, *ends).round(4)
    return angles


def _cos_and_sin(degrees: Floats) -> tuple[Floats, Floats]:
    sin = np.sin(np.radians(degrees)).round(7)
    return np.sqrt(1 - sin * sin), sin


MODEL = SocialForce()
