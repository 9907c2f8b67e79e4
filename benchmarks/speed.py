"""Processor time per simulated person-second on one core, beside JuPedSim on the same crowd."""

import statistics
import time
from dataclasses import dataclass
from typing import Any
from unittest.mock import patch

import jupedsim
import numpy as np
import shapely

from benchmarks.real_plans import crowded_plan, plans_folder
from crowdsweep.catalogue import BUILT_IN
from sim.models.headway.floor import HeadwayMover
from sim.models.social_force.model import ForceMover
from sim.models.social_force.parameters import Parameters
from sim.outcome import Outcome
from sim.people.body import semi_axes
from sim.run import simulate, warm_up
from sim.scenario.scenario import Scenario
from sim.space.build import build_layout
from sweep.study.load import load_study

_STEP = 0.01
_HALL_ROUNDS = 7


@dataclass(frozen=True)
class Timing:
    """Processor time for one run."""

    stepping: float
    whole: float
    """With setting up the people and, for us, measuring the results."""
    person_seconds: float
    remark: str = ""

    @property
    def cost(self) -> float:
        """Microseconds of the whole run per person-second."""
        return 1e6 * self.whole / self.person_seconds

    @property
    def step_cost(self) -> float:
        return 1e6 * self.stepping / self.person_seconds


def time_ours(scenario: Scenario, budget: float = 0.5) -> Timing:
    """The mean of as many runs as fit the budget, with the plan already prepared, as in a sweep."""
    mover = ForceMover if scenario.model.kind == "social-force" else HeadwayMover
    advance, stepping = mover.advance, []

    def timed_advance(self: Any, ticks: int) -> None:
        before = time.process_time()
        advance(self, ticks)
        stepping.append(time.process_time() - before)

    runs, person_seconds = 0, 0.0
    with patch.object(mover, "advance", timed_advance):
        start = time.process_time()
        while time.process_time() - start < budget:
            outcome = simulate(scenario, 1, runs)
            person_seconds += outcome.people["exit_time"].sum()
            runs += 1
        whole = time.process_time() - start
    return Timing(sum(stepping) / runs, whole / runs, person_seconds / runs)


def time_jupedsim(scenario: Scenario, outcome: Outcome) -> Timing:
    """For the people of our run: the same places, sizes, speeds and exits."""
    start = time.process_time()
    simulation = _jupedsim_run(scenario, outcome)
    person_steps, remark, ready = 0, "", time.process_time()
    # Bounded, in case somebody is stuck.
    while simulation.agent_count() and simulation.elapsed_time() < 1.5 * (outcome.metrics["end_time"] or 0):
        person_steps += simulation.agent_count()
        try:
            simulation.iterate()
        except RuntimeError:
            remark = f"JuPedSim lost somebody through a wall at {simulation.elapsed_time():.0f} s"
            break
    if simulation.agent_count() and not remark:
        remark = f"JuPedSim was stopped with {simulation.agent_count()} inside"
    end = time.process_time()
    return Timing(end - ready, end - start, person_steps * _STEP, remark)


def _jupedsim_run(scenario: Scenario, outcome: Outcome) -> Any:
    layout, given = build_layout(scenario), scenario.model.parameters(Parameters)
    floor = max(layout.levels[0].area.geoms, key=lambda part: part.area)
    has_forces = scenario.model.kind == "social-force"
    # With friction JuPedSim pushes people out of the corridor, so it runs without. Ours keeps it.
    model = (
        jupedsim.SocialForceModel(body_force=given.stiffness, friction=0)
        if has_forces
        else jupedsim.CollisionFreeSpeedModel()
    )
    simulation = jupedsim.Simulation(model=model, geometry=floor, dt=_STEP)
    goals = {}
    for gate in layout.gates:
        if gate.kind == "exit" and gate.is_open:
            area = gate.area or shapely.LineString(gate.segments.reshape(-1, 2)).buffer(0.3, cap_style="flat")
            stage = simulation.add_exit_stage((area & floor).convex_hull.buffer(-0.001, join_style="mitre"))
            journey = simulation.add_journey(jupedsim.JourneyDescription([stage]))
            goals[gate.name] = {"journey_id": journey, "stage_id": stage}
    people = outcome.people
    for person, radius in enumerate(semi_axes(people["body_area"], "circle")[0]):
        shared = goals[people["exit"][person]] | {
            "position": tuple(
                np.array([people["start_x"][person], people["start_y"][person]]) - layout.origin
            ),
            "desired_speed": people["free_speed"][person],
            "radius": radius - 0.001,
        }
        simulation.add_agent(
            jupedsim.SocialForceModelAgentParameters(
                orientation=(1, 0),
                mass=people["mass"][person],
                reaction_time=given.relaxation_time,
                agent_scale=given.repulsion,
                obstacle_scale=given.repulsion,
                force_distance=given.repulsion_range,
                **shared,
            )
            if has_forces
            else jupedsim.CollisionFreeSpeedModelAgentParameters(**shared)
        )
    return simulation


def compare(theirs: Scenario, ours: dict[str, Scenario], rounds: int) -> None:
    """The programs take turns, so that both meet the same state of the machine. A row is its median round."""
    outcome = simulate(theirs, 1, 0)
    for scenario in ours.values():
        warm_up(scenario)
    turns = [
        (time_jupedsim(theirs, outcome), {name: time_ours(one, 1.0) for name, one in ours.items()})
        for _ in range(rounds)
    ]
    for name in ours:
        pairs = sorted(
            ((own[name], other) for other, own in turns), key=lambda two: two[1].cost / two[0].cost
        )
        ratios = [round(other.cost / own.cost) for own, other in pairs]
        own, other = pairs[rounds // 2]
        span = f"{ratios[0]}-{ratios[-1]}"
        print(
            f"{name:38}{own.cost:6.2f}{other.cost:10.0f}{ratios[rounds // 2]:7}{span:>10}"
            f"{other.step_cost / own.step_cost:8.0f}{own.whole:10.4f}{other.whole:10.2f}",
            flush=True,
        )
    for remark in dict.fromkeys(other.remark for other, _ in turns if other.remark):
        print(f"  {remark}")


def _hall(**values: Any) -> Scenario:
    return load_study("imo-room", BUILT_IN, set=values).scenario("four-doors")


def _with_model(scenario: Scenario, **choices: str) -> Scenario:
    return scenario.model_copy(update={"model": scenario.model.model_copy(update=choices)})


def _relative_costs(heading: str, scenarios: dict[str, Scenario]) -> None:
    for scenario in scenarios.values():
        warm_up(scenario)
    rounds = [[time_ours(scenario).whole for scenario in scenarios.values()] for _ in range(7)]
    print(f"\n{heading:38}{'s a run':>8}  times the first")
    for index, name in enumerate(scenarios):
        seconds = statistics.median(times[index] for times in rounds)
        print(
            f"{name:38}{seconds:8.4f}  {statistics.median(times[index] / times[0] for times in rounds):.2f}"
        )


def main() -> None:
    study = load_study("corridor", BUILT_IN)
    corridors = {case: study.scenario(case) for case in study.case_names}
    corridor, hall, published = corridors["circle-fixed"], _hall(), _hall(**{"model.preset": "published"})
    fixed, headway = _with_model(published, speed="fixed"), _hall(**{"model.kind": "headway"})

    print(f"{'':38}{'µs per person-second, whole runs':>33}{'steps':>8}{'seconds a run':>20}")
    print(
        f"{'':38}{'ours':>6}{'JuPedSim':>10}{'ratio':>7}{'range':>10}{'ratio':>8}{'ours':>10}{'JuPedSim':>10}"
    )
    halls = {"hall, default": hall, "hall, published": fixed, "hall, published, adaptive speed": published}
    compare(fixed, halls, _HALL_ROUNDS)
    compare(corridor, {"corridor, published": corridor}, 15)
    if folder := plans_folder():
        building = _with_model(crowded_plan(folder, "BUW.wkt", "circles"), speed="fixed")
        compare(building, {"BUW, fixed speed": building}, 1)
    unfitted = _with_model(published, kind="headway")
    compare(unfitted, {"headway, hall, default": headway, "headway, hall, published": unfitted}, 3)
    in_corridor = _with_model(corridor, kind="headway", speed="adaptive")
    compare(in_corridor, {"headway, corridor, published": in_corridor}, 3)

    night = _hall(**{"groups.passengers.premovement": "imo-night"})
    _relative_costs("hall, default", {"start at once": hall, "IMO's night pre-evacuation times": night})
    _relative_costs("corridor", corridors)
