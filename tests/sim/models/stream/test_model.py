import tomllib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

import crowdsweep
from sim.errors import InputError
from sim.laws.speed_density import ASCENDING, DESCENDING, DOOR, LEVEL, speed_at_density
from sim.models.stream.parameters import Parameters, drawn
from sim.models.stream.sections.draws import SectionDraws
from sim.models.stream.sections.flow import SectionFlow
from sim.random_streams import RandomStreams
from sim.run import check, simulate
from sim.scenario.distribution import LogNormal, Weibull
from sim.scenario.scenario import Scenario

STUDY = tomllib.loads((Path(crowdsweep.__file__).parent / "studies/corridor-stream.toml").read_text("utf-8"))
CORRIDOR = STUDY["model"]["stream"]["sections"]
FORMS = ["analytical", "stepped"]


def scenario(sections, time_limit=3600, **parameters):
    model = {"kind": "stream", "stream": {"sections": sections, **parameters}}
    return Scenario.model_validate({"time_limit": time_limit, "model": model})


def run(sections, number=0, **parameters):
    return simulate(scenario(sections, **parameters), 1, number).metrics


def q(kind, density):
    return density * speed_at_density(kind, density)


def room(to, count=200, width=4, **more):
    return {"length": 10, "width": width, "count": count, "to": to, **more}


def test_the_corridor_gives_the_reference_times():
    metrics = run(CORRIDOR)
    for name, reference in STUDY["reference"]["values"].items():
        assert metrics[name] == pytest.approx(reference, rel=0.025)


def test_the_corridor_matches_the_hand_calculation():
    head = 7.5 / speed_at_density(LEVEL, 0.05)
    main = 7.5 * (0.5 - 0.05) / (q(LEVEL, 0.5) - q(LEVEL, 0.05))
    before_the_queue = 2 * q(LEVEL, 0.05) * (main - head)
    queue = (12.5 - before_the_queue) / q(DOOR, 0.92)
    metrics = run(CORRIDOR)
    assert metrics["opening.first"] == pytest.approx(head, abs=0.01)
    assert metrics["opening.last"] == pytest.approx(main + queue, abs=0.01)
    assert metrics["opening.queue_time"] == pytest.approx(queue)
    assert metrics["people"] == metrics["opening.count"] == metrics["second.count"] == 125


def test_the_stepped_form_converges_to_the_exact_solution():
    # The crowd's front fans out until it brings more than the door's peak flow. Everybody else queues.
    density = np.linspace(0.011, 0.2, 10_000)
    flow = np.array([q(LEVEL, value) for value in density])
    arrival = 7.5 / np.gradient(flow, density)
    k = np.searchsorted(2 * flow, max(q(DOOR, value / 1000) for value in range(920)))
    through = 2 * (flow[k] * arrival[k] - 7.5 * density[k])
    exact = arrival[k] + (12.5 - through) / q(DOOR, 0.92)
    runs = [run(CORRIDOR, form="stepped", cell_length=length) for length in (1, 0.25, 0.0625, 0.015625)]
    errors = np.abs([metrics["opening.last"] - exact for metrics in runs])
    assert (errors[1:] < 0.7 * errors[:-1]).all()
    assert errors[-1] < 0.001 * exact


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("name", "kind"), [("level", LEVEL), ("down", DESCENDING), ("up", ASCENDING)])
def test_a_queue_enters_each_kind_of_way_at_its_jam_intensity(form, name, kind):
    metrics = run({"hall": room("way"), "way": {"kind": name, "length": 4, "width": 1.2}}, form=form)
    assert metrics["way.queue_time"] == pytest.approx(200 * 0.1 / (1.2 * q(kind, 0.92)), rel=0.01)


@pytest.mark.parametrize("form", FORMS)
def test_a_wide_door_holds_nobody_back(form):
    metrics = run({"hall": room("door", count=40), "door": {"kind": "door", "width": 3}}, form=form)
    assert metrics["door.queue_time"] == 0
    assert metrics["door.t50"] == pytest.approx(5 / speed_at_density(LEVEL, 0.1), rel=0.01)


@pytest.mark.parametrize("form", FORMS)
def test_merging_queues_share_by_width(form):
    sections = {
        "a": room("narrow"),
        "b": room("wide"),
        "narrow": {"kind": "door", "width": 1, "to": "stair"},
        "wide": {"kind": "door", "width": 2, "to": "stair"},
        "stair": {"kind": "down", "length": 5, "width": 1.5},
    }
    metrics = run(sections, form=form)
    capacity = 1.5 * q(DESCENDING, 0.92) / 0.1
    assert metrics["wide.last"] == pytest.approx(200 / (capacity * 2 / 3), rel=0.01)
    assert metrics["narrow.last"] == pytest.approx(400 / capacity, rel=0.01)


@pytest.mark.parametrize("form", FORMS)
def test_a_queue_backs_up_through_a_full_corridor(form):
    sections = {
        "hall": room("inner"),
        "inner": {"kind": "door", "width": 2, "to": "lobby"},
        "lobby": {"length": 2, "width": 2, "to": "outer"},
        "outer": {"kind": "door", "width": 0.8},
    }
    metrics = run(sections, form=form)
    emptying_the_lobby = 2 * 2 * 0.92 / (0.8 * q(DOOR, 0.92))
    assert metrics["outer.last"] - metrics["inner.last"] == pytest.approx(emptying_the_lobby, rel=0.02)


def test_both_forms_drain_a_tall_stair_at_its_jam_intensity():
    sections = {}
    for floor in range(6):
        below = f"stair{floor - 1}" if floor else None
        sections[f"room{floor}"] = room(f"door{floor}", count=100)
        sections[f"door{floor}"] = {"kind": "door", "width": 1, "to": f"stair{floor}"}
        sections[f"stair{floor}"] = {"kind": "down", "length": 9, "width": 1.4, "to": below}
    for form in FORMS:
        assert run(sections, form=form)["stair0.flow"] == pytest.approx(
            1.4 * q(DESCENDING, 0.92) / 0.1, rel=0.02
        )


def test_cutting_a_section_in_two_changes_nothing():
    cut = CORRIDOR | {
        "first": CORRIDOR["first"] | {"length": 12.5, "to": "rest"},
        "rest": {"length": 7.5, "width": 2, "to": "opening"},
    }
    assert run(cut)["opening.last"] == pytest.approx(run(CORRIDOR)["opening.last"])


@pytest.mark.parametrize("form", FORMS)
def test_premovement_shifts_and_the_speed_factor_scales_all_times(form):
    plain = run(CORRIDOR, form=form)["evacuation_time"]
    late = CORRIDOR | {"first": CORRIDOR["first"] | {"premovement": 30}}
    assert run(late, form=form, speed_factor=2)["evacuation_time"] == pytest.approx(30 + plain / 2)


def test_random_speeds_differ_between_runs():
    factor = {"dist": "normal", "mean": 1, "sd": 0.05, "min": 0.8, "max": 1.2}
    times = [run(CORRIDOR, number, speed_factor=factor)["opening.first"] for number in range(100)]
    assert np.std(times) / np.mean(times) == pytest.approx(0.05, rel=0.25)


@st.composite
def networks(draw):
    sections = {"s0": {"length": 5, "width": draw(st.sampled_from([0.8, 1.5, 3.0])), "count": 5}}
    for k in range(1, draw(st.integers(2, 12))):
        section = {"to": f"s{draw(st.integers(0, k - 1))}", "width": draw(st.floats(0.6, 4))}
        section["kind"] = draw(st.sampled_from(["level", "level", "door", "down", "up"]))
        if section["kind"] != "door":
            section["length"] = draw(st.floats(1, 12))
            section["occupied"] = section["length"] * draw(st.sampled_from([0.4, 1.0]))
            section["area_density"] = draw(st.sampled_from([0.0, 0.02, 0.1, 0.3, 0.6, 0.85, 0.92]))
        sections[f"s{k}"] = section
    return sections


@pytest.mark.parametrize("form", FORMS)
@settings(max_examples=100)
@given(sections=networks(), time_limit=st.sampled_from([3.0, 40.0, 10_000.0]))
def test_people_are_conserved_on_any_network(form, sections, time_limit):
    parameters = Parameters.model_validate({"sections": sections, "form": form, "cell_length": 0.5})
    flow = SectionFlow(parameters)
    tally, _ = flow.pass_crowd(RandomStreams(1, 0), time_limit)
    network, left = flow.network, tally.left
    at_first = (network.density * network.occupied * network.width).sum()
    assert tally.passed[network.is_last].sum() + left.sum() == pytest.approx(at_first, rel=1e-6)
    assert (left <= 0.92 * network.length * network.width + 1e-6).all()
    assert time_limit < 10_000 or left.sum() < 0.0011


def test_drawing_ahead_gives_each_run_its_own_draws_in_any_order():
    values = {"a": LogNormal(mu=1, sigma=1), "b": 2.0, "c": Weibull(shape=1.2, scale=100)}
    draws = SectionDraws("start", list(values), list(values.values()))
    for seed, run in [*((1, run) for run in range(40)), (1, 3), (2, 3), (2, 4), (1, 5), (1, 10**9)]:
        streams = RandomStreams(seed, run)
        assert draws.of(streams).tolist() == [drawn(values[name], streams, "start", name) for name in values]


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({}, "there are none"),
        ({"a": room("dor"), "door": {"kind": "door", "width": 1}}, "Did you mean 'door'"),
        ({"a": room("b"), "b": room("a")}, "runs in a circle"),
        ({"a": room(None, count=400)}, "only 368 people"),
        ({"a": room(None, count=0)}, "nobody starts"),
        ({"a": room(None), "door": {"kind": "door", "width": 1}}, "no section leads"),
        ({"a": room("b"), "b": room(None, premovement=5)}, "cannot wait"),
        ({"a.b": room(None)}, "Rename it"),
    ],
)
def test_a_bad_network_is_refused(sections, message):
    with pytest.raises(InputError, match=message):
        check(scenario(sections))


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ({"width": 1}, "no length"),
        ({"kind": "door", "width": 1, "length": 1}, "holds nobody"),
        (room(None, density=1), "Keep one"),
        (room(None, occupied=11), "more than the length"),
        (room(None, premovement={"dist": "normal", "mean": 9, "sd": 3}), "can be negative"),
    ],
)
def test_a_bad_section_is_refused(section, message):
    with pytest.raises(ValidationError, match=message):
        scenario({"a": section})


def test_keys_without_effect_are_named():
    tables = scenario(CORRIDOR, cell_length=1).model_dump(exclude_none=True) | {"groups": {"a": {"count": 3}}}
    first, second = check(Scenario.model_validate(tables))
    assert "cell_length has no effect" in first
    assert second.startswith("groups: the stream model does not read")
