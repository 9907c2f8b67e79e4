import numpy as np
import pytest
from scipy import stats

from crowdsweep.catalogue import BUILT_IN
from sim.errors import InputError
from sim.models.social_force.motion import advance
from sweep.study.load import load_study
from tests.sim.models.social_force.crowds import frozen_crowd
from tests.sim.rooms import box, mean_of, one_at, room, simulate

TIMES = {"opening.first": 6.6, "opening.t20": 27.6, "opening.last": 85.2}


def corridor(**model):
    lines = {"from": {"line": [[5, 0], [5, 2]]}, "to": {"line": [[25, 0], [25, 2]]}}
    exits = {"end": {"center": [30, 1], "width": 2}}
    return room(30, 2, groups={"one": one_at(1, 1)}, lines=lines, exits=exits, model=model)


@pytest.mark.parametrize("body", ["circle", "ellipse"])
@pytest.mark.parametrize("speed", ["fixed", "adaptive", "headway"])
def test_a_lone_walker_keeps_their_free_speed(speed, body):
    for number in range(4):
        metrics = simulate(corridor(speed=speed, body=body), number).metrics
        assert metrics["to.first"] - metrics["from.first"] == pytest.approx(20, rel=0.01)


def test_a_walker_speeds_up_as_the_closed_form_says():
    outcome = simulate(corridor(speed="fixed"), frame_rate=20)
    times = np.arange(60) / 20
    assert outcome.trajectory.extras["speed"][:60] == pytest.approx(1 - np.exp(-times / 0.5), abs=0.01)


@pytest.mark.parametrize(("body", "people"), [("circle", 64), ("ellipse", 137)])
def test_in_the_corridor_adaptive_speed_is_slower_and_nearer_the_reference(body, people):
    study, times = load_study("corridor", BUILT_IN), {}
    for speed in ("fixed", "adaptive"):
        outcomes = [study.simulate(f"{body}-{speed}", number) for number in range(5)]
        assert {(outcome.status, outcome.metrics["people"]) for outcome in outcomes} == {("complete", people)}
        times[speed] = np.mean([[outcome.metrics[name] for name in TIMES] for outcome in outcomes], axis=0)
    errors = {speed: np.abs(means / list(TIMES.values()) - 1).mean() for speed, means in times.items()}
    assert np.all(times["adaptive"] > times["fixed"])
    assert errors["adaptive"] < errors["fixed"]


def test_view_angles_follow_the_truncated_normal_distribution():
    angles = simulate(room(40, 40, group={"count": 2000}, time_limit=0.1)).people["view_angle"]
    assert stats.kstest(angles, stats.truncnorm(-3, 3, 15.25, 29.5 / 6).cdf).pvalue > 0.01


def test_an_event_that_turns_the_range_of_view_angles_round_is_refused():
    events = {"smoke": {"time": 5, "set": {"model.social-force.view_angle_min": 40}}}
    with pytest.raises(InputError, match=r"after events\.smoke: .* above view_angle_max"):
        simulate(room(events=events))


@pytest.mark.parametrize("body", ["circle", "ellipse"])
def test_people_at_one_point_part(body):
    walk, forces = frozen_crowd(3, body, count=3)
    walkers = walk.crowd.walkers
    walkers["x"], walkers["y"], walkers["vx"], walkers["vy"] = 2.0, 4.0, 0, 0
    walk.begin(1.2)
    assert advance(walk.grid, walk.routing, walk.crowd, walk.states, forces, 20)
    assert np.diff(np.sort(walkers["x"] + 1j * walkers["y"])).__abs__().min() > 0.25


@pytest.mark.parametrize(
    "constants",
    [
        {"repulsion": 5000, "repulsion_range": 0.02, "stiffness": 500_000, "friction": 1_000_000},
        {"repulsion": 0, "stiffness": 10_000, "friction": 0, "relaxation_time": 0.1},
    ],
)
def test_extreme_constants_and_light_bodies_stay_stable(constants):
    group = {"count": 60, "mass": 25, "free_speed": 1.5}
    outcome = simulate(room(6, 6, group=group, model={"speed": "fixed", "social-force": constants}))
    assert outcome.status == "complete"
    assert outcome.metrics["max_speed"] < 3.5


def test_the_load_on_the_first_of_a_blocked_file_is_the_drive_of_all():
    # Five in a channel one body wide, pushing at a sixth who is down. Each drives with m v / tau = 160 N.
    walk, forces = frozen_crowd(0, "circle", 6, repulsion=0, right_of_way=False, sidestep=0)
    walkers, bodies = walk.crowd.walkers, forces.bodies
    forces.constants["speed"], bodies["inverse_mass"], walkers["half_width"] = 1, 1 / 80, 0.18
    walkers["x"], walkers["y"] = 1 + 0.37 * np.arange(6) - walk.layout.origin[0], 4.4 - walk.layout.origin[1]
    walkers["vx"], walkers["vy"] = 0, 0
    walk.begin(1.0)
    walkers["state"], walkers["anchor_x"], walkers["anchor_y"] = [3] * 5 + [5], walkers["x"], walkers["y"]
    walkers["heading_x"], walkers["heading_y"], walkers["pace"], walkers["run_out"] = 1, 0, 1.0, 1.0
    bodies["inverse_mass"][5], walkers["exit_gate"] = 0, 0
    assert advance(walk.grid, walk.routing, walk.crowd, walk.states, forces, 300)
    assert bodies["load"] == pytest.approx(160 * np.array([1, 3, 5, 7, 9, 5]), rel=0.02)


@pytest.mark.parametrize(
    "values",
    [
        {"model.preset": "published", "model.social-force.rear_weight": 0},
        *({"model.preset": preset} for preset in ("laboratory", "hermes", "imo")),
    ],
)
@pytest.mark.parametrize("body", ["circle", "ellipse"])
def test_a_packed_crowd_that_heeds_those_ahead_more_is_not_driven_backwards(values, body):
    study = load_study("imo-12", BUILT_IN, set=values | {"model.body": body, "time_limit": 4})
    outcome = study.simulate("groups.passengers.density=5.0", 0, frame_rate=1)
    start, end = (np.sort(outcome.trajectory.x[outcome.trajectory.frame == frame]) for frame in (0, 4))
    assert np.mean(end[400:600] - start[400:600]) > 0
    assert outcome.metrics["injured"] == 0


def test_backing_off_breaks_the_arches_of_ellipses_before_a_narrow_door():
    def statuses(backs_off):
        terms = {"leaders_only": True, "relaxation_time": 0.18, "wall_weight": 0.04}
        terms |= {"view": "center", "view_angle_mean": 4, "rear_weight": 0.37, "backs_off": backs_off}
        terms |= {"door_zone": 0, "repulsion_range": 0.1, "sway_time": 1.2, "density_scale": 1.2}
        values = {f"model.social-force.{key}": value for key, value in terms.items()}
        study = load_study(
            "doors", BUILT_IN, set=values | {"model.preset": "published", "model.body": "ellipse"}
        )
        return [study.simulate("50cm", number).status for number in range(20)]

    assert "stalled" in statuses(False)
    assert set(statuses(True)) == {"complete"}


def test_people_who_follow_only_leaders_pass_a_narrow_door_faster():
    def flow(leaders_only):
        terms = {"rear_weight": 0.2, "relaxation_time": 0.3, "wall_weight": 0.1, "leaders_only": leaders_only}
        exits = {"east": {"center": [10, 3], "width": 0.5}}
        return mean_of(room(group={"count": 50}, exits=exits, model={"social-force": terms}), "east.flow")

    assert flow(True) > 1.1 * flow(False)


def test_nobody_slows_down_until_the_free_density_is_reached():
    def time_behind_somebody(free_density):
        # Centres 1.0 m apart and radii of 0.178 m make a local density of 0.047.
        groups = {name: one_at(x, 0.25, body_area=0.1) for name, x in (("behind", 1), ("ahead", 2))}
        exits = {"end": {"center": [30, 0.25], "width": 0.5}}
        model = {"social-force": {"free_density": free_density, "view_angle_max": 2, "view_angle_mean": 1}}
        return simulate(room(30, 0.5, groups=groups, exits=exits, model=model)).metrics["evacuation_time"]

    assert time_behind_somebody(0.08) == pytest.approx(29.5, abs=0.15)
    assert time_behind_somebody(0.01) > 30


def rush(free_speed, **parameters):
    group = {"count": 100, "area": box(2, 0, 10, 6), "free_speed": free_speed}
    return room(group=group, model={"speed": "fixed", "social-force": parameters})


def test_load_and_injuries_rise_with_desired_speed():
    for metric in ("mean_load", "max_load", "injured"):
        calm, hurried, running = (mean_of(rush(speed, injury_load=2000), metric) for speed in (0.8, 2.0, 4.0))
        assert calm < hurried < running


def test_a_run_with_people_down_never_counts_as_complete():
    outcome = simulate(rush(4.0, injured_stay_down=True))
    metrics = outcome.metrics
    assert outcome.status == "stalled"
    assert metrics["evacuation_time"] is None
    assert metrics["down"] == metrics["injured"] == outcome.people["injured"].sum() > 0
    assert np.isnan(outcome.people["exit_time"][outcome.people["injured"] == 1]).all()
