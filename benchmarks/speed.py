"""Processor time per simulated person-second on one core, beside JuPedSim on the same crowd and constants."""

import statistics
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import jupedsim
import numpy as np
import shapely

from crowdsweep.catalogue import BUILT_IN
from sim.outcome import Outcome
from sim.people.body import semi_axes
from sim.run import simulate
from sim.scenario.scenario import Scenario
from sim.social_force.parameters import Parameters
from sim.space.build import build_layout
from sweep.study.load import load_study

_STEP = 0.01
_ROUNDS = 3


@dataclass(frozen=True)
class Timing:
    seconds: float
    """Processor time for a run."""
    person_seconds: float
    remark: str = ""

    @property
    def cost(self) -> float:
        """Microseconds per person-second."""
        return 1e6 * self.seconds / self.person_seconds


def time_ours(scenario: Scenario, budget: float = 0.7) -> Timing:
    """Whole runs, from drawing the people to the finished row, with the plan already prepared."""
    runs, person_seconds, start = 0, 0.0, time.process_time()
    while time.process_time() - start < budget:
        outcome = simulate(scenario, 1, runs)
        person_seconds += np.nan_to_num(outcome.people["exit_time"], nan=outcome.metrics["end_time"]).sum()
        runs += 1
    return Timing((time.process_time() - start) / runs, person_seconds / runs)


def time_jupedsim(scenario: Scenario, outcome: Outcome) -> Timing:
    """Only its time steps, for the people of our run: the same places, sizes, speeds and exits."""
    simulation = _jupedsim_run(scenario, outcome)
    person_steps, remark, start = 0, "", time.process_time()
    # Bounded, in case somebody is stuck.
    while simulation.agent_count() and simulation.elapsed_time() < 2 * (outcome.metrics["end_time"] or 0):
        person_steps += simulation.agent_count()
        try:
            simulation.iterate()
        except RuntimeError:
            remark = f"JuPedSim lost somebody through a wall at {simulation.elapsed_time():.0f} s"
            break
    if simulation.agent_count() and not remark:
        remark = f"JuPedSim was stopped with {simulation.agent_count()} inside"
    return Timing(time.process_time() - start, person_steps * _STEP, remark)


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


def compare(name: str, scenario: Scenario, rounds: int) -> None:
    """Alternate between the two, so that both meet the same state of the machine."""
    outcome = simulate(scenario, 1, 0)
    pairs = [(time_ours(scenario), time_jupedsim(scenario, outcome)) for _ in range(rounds)]
    ours, theirs = sorted(pairs, key=lambda pair: pair[1].cost / pair[0].cost)[rounds // 2]
    print(
        f"{name:28} ours {ours.cost:6.2f}  JuPedSim {theirs.cost:7.1f} µs per person-second, ratio "
        f"{theirs.cost / ours.cost:4.0f};  a run {ours.seconds:.4f} against {theirs.seconds:.2f} s, ratio "
        f"{theirs.seconds / ours.seconds:4.0f}  {theirs.remark}",
        flush=True,
    )


def _corridors() -> Iterator[tuple[str, Scenario]]:
    study = load_study("corridor", BUILT_IN)
    return ((case, study.scenario(case)) for case in study.case_names)


def main() -> None:
    corridors = dict(_corridors())
    compare("corridor, circle-fixed", corridors["circle-fixed"], _ROUNDS)
    rounds = [
        {case: time_ours(scenario).cost for case, scenario in corridors.items()} for _ in range(_ROUNDS)
    ]
    costs = {case: statistics.median(costs[case] for costs in rounds) for case in corridors}
    for case, cost in costs.items():
        print(
            f"{case:28} ours {cost:6.2f} µs per person-second, {cost / costs['circle-fixed']:.2f} x circle-fixed"
        )
