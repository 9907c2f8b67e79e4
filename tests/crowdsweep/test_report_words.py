"""What a report says of a study's assumptions. None of this takes a run."""

import pytest

from crowdsweep.catalogue import BUILT_IN
from crowdsweep.display.sheet import Sheet
from crowdsweep.preset_accuracy import Accuracy
from crowdsweep.reporting.assumptions import _in_smoke, any_table
from crowdsweep.reporting.evidence import flow_error_sentences
from crowdsweep.reporting.hand import Check, hand_sentences, other_loads
from crowdsweep.reporting.keys import unit_of
from crowdsweep.reporting.occupants import CaseValues, occupant_sheets
from crowdsweep.reporting.page import table
from crowdsweep.reporting.plans import marks_by_floor
from crowdsweep.reporting.tenability import fire_limits, governing_sentences, limits_sheet
from crowdsweep.reporting.words import in_words, name_list
from sim.continuous.processes.exposure import ExposureState, speed_share
from sim.errors import InputError
from sim.hand_calculation import Component, HandCalculation
from sim.metric import Metric, by_name
from sim.scenario.scenario import Scenario
from sim.space.build import build_layout
from sweep.analysis.remedies import Advised
from sweep.study.identity import identities_of
from sweep.study.load import load_study
from sweep.study.schema import fields_of, types_at


def values_of(name, **values):
    study = load_study(name, BUILT_IN, set=values)
    return [CaseValues(study, case) for case in study.cases]


def test_the_title_block_changes_no_identity_and_keeps_a_revision_as_written():
    plain = load_study("office", BUILT_IN)
    named = load_study(
        "office",
        BUILT_IN,
        set={"project": "Quay 4", "author": "Fire team", "revision": 2, "note": "A draft."},
    )
    assert identities_of(named) == identities_of(plain)
    assert named.title_block.revision == "2"
    with pytest.raises(InputError, match=r"revision = 1\.1.*quotes"):
        load_study("office", BUILT_IN, set={"revision": 1.10})


def test_only_values_in_force_are_listed():
    paths = {entry.path for entry in values_of("office")[0].entries}
    assert {"groups.first.premovement", "cohorts.elderly.down_ratio", "model.steering.jam_density"} <= paths
    idle = (
        "cohorts.adult.premovement",
        "cohorts.adult.step_ratio",
        "model.navigation.sight",
        "smoke.speed_law",
    )
    assert paths.isdisjoint([*idle, "groups.first.jitter", "groups.first.rotation", "model.headway.sway"])
    changed = values_of("office", **{"groups.first.known_exits": ["west"], "model.speed": "headway"})
    assert {"cohorts.adult.step_ratio", "model.navigation.sight"} <= {one.path for one in changed[0].entries}


def test_occupants_are_given_with_their_start_their_knowledge_and_their_stair_speeds():
    groups, speeds = occupant_sheets(values_of("office", **{"groups.ground.known_exits": ["west"]}))
    start = "5 to 60 s, most likely 20 s (triangular)"
    assert [row[:1] + row[2:3] + row[4:] for row in groups.rows] == [
        ["ground", "40", start, "at first know only west; take the nearest"],
        ["first, second", "70", start, "know all exits; take the nearest"],
    ]
    # Fruin's 0.791 m/s on steps of 178 by 286 mm, on a flight that rises 3.2 m over 5.5 m.
    assert speeds.rows[0][2] == f"{0.791 * (0.178 / 0.286 / (3.2 / 5.5)) ** 0.5:.2f} m/s"


def test_a_table_that_the_report_knows_nothing_of_is_shown_with_its_cases():
    sheet = any_table(
        values_of("office", **{"waypoints.desk": {"floor": "first", "center": [9, 9], "wait": 8}}),
        "waypoints",
    )
    assert sheet.rows == [["desk", "first", "1 m", "8 s"]]
    doors = any_table(values_of("office"), "doors")
    assert [row[2:] for row in doors.rows] == [
        ["all", "1 m", "yes"],
        ["both-stairs", "1 m", "yes"],
        ["east-stair-lost", "1 m", "no"],
    ]


def test_a_plan_marks_what_shuts_and_what_spreads():
    smoke = {"floor": "first", "area": [[8, 8], [9, 8], [9, 9]], "start": 20, "spread": 0.1}
    cases = values_of("office", **{"events.lost": {"time": 30, "close": "west"}, "hazards.smoke": smoke})
    marks = marks_by_floor({one.case: one.scenario for one in cases}, build_layout(cases[0].scenario))
    found = {mark.name: (mark.style, mark.detail) for own in marks.values() for mark in own}
    assert found["west"] == ("closed", "1.4 m, shuts at 30 s")
    assert found["east"] == ("exit", "1.4 m")
    assert found["first-east"] == ("closed", "1 m; closed in east-stair-lost")
    assert found["smoke"] == ("hazard", "from 20 s, spreads at 0.1 m/s")


@pytest.mark.parametrize(
    ("path", "unit"),
    [
        ("model.social-force.friction", "kg/(m s)"),
        ("model.social-force.stiffness", "N/m"),
        ("model.steering.jam_density", "people/m²"),
        ("model.steering.detour_cost", ""),
        ("fires.a.extinction", "1/m"),
        ("fires.a.co_ppm", "ppm"),
        ("tenability.height", "m"),
        ("hazards.a.avoidance", "m"),
        ("groups.a.inflow.rate", "people/s"),
        ("cohorts.a.max_density", "people/m"),
    ],
)
def test_units_come_from_the_keys(path, unit):
    *table, key = path.split(".")
    assert unit_of(key, fields_of(types_at(Scenario, table)[0])[key]) == unit


def test_a_note_loses_only_what_is_marked_as_advice():
    notes = [
        Advised("It lacks 3 runs.", "Merge it."),
        Advised("", "Raise --runs."),
        "It shut. Use of it ends.",
    ]
    assert notes[:2] == ["It lacks 3 runs. Merge it.", "Raise --runs."]
    assert table(Sheet("", notes=notes)).sheet.notes == ["It lacks 3 runs.", "It shut. Use of it ends."]


def test_only_names_of_columns_are_put_into_words():
    metrics = by_name(Metric("max_fed"), Metric("east-1.flow"))
    assert in_words("max_fed, east-1.flow. my_case", metrics) == "max FED, flow at east-1. my_case"


def test_the_governing_limit_is_the_one_that_is_reached_first():
    cases = {
        "smoky": values_of("fire")[0].scenario,
        "hot": values_of("fire", **{"tenability.visibility": 1.0})[0].scenario,
    }
    fires = [one for one in fire_limits(cases) if one.fire == "stage"]
    # By hand: K is 3/10 at 80 + 60 (0.25/0.45) s, and it is 60 °C at 140 + 100 (15/75) s.
    smoky, hot = governing_sentences(fires, list(cases))
    assert "visibility of 10 m is the first limit to be reached in all of the area" in smoky
    assert "from 113.3 s on; the temperature of 60 °C is first reached at 160.0 s (in smoky)" in smoky
    assert "temperature of 60 °C is the first" in hot and "from 160.0 s on" in hot


def test_a_limit_for_which_the_fire_has_no_data_is_not_called_safe():
    scenario = values_of("fire")[0].scenario
    cold = scenario.fires["stage"].model_copy(update={"temperature": None})
    fires = fire_limits({"one": scenario.model_copy(update={"fires": {"stage": cold}})})
    assert ["", "temperature of 60 °C", "no data", "0 %"] in limits_sheet(fires, ["one"]).rows


@pytest.mark.parametrize("law", ["frantzich-nilsson", "fridolf"])
def test_the_stated_law_of_speed_in_smoke_is_the_simulated_one(law):
    text = " ".join(_in_smoke(values_of("fire", **{"smoke.speed_law": law})[0]))
    number = ExposureState.at_start(law, 0).speed_law
    shares = [speed_share.py_func(number, extinction, 1.25) for extinction in (1, 3)]
    said = [f"{1.25 * (1 - one):.2f} m/s" if law == "fridolf" else f"{100 * one:.0f} %" for one in shares]
    assert f"{said[0]} at K = 1 and {said[1]} at K = 3" in text and "written in the study" in text


def test_only_names_that_count_up_become_a_range():
    assert name_list(["a-1", "a-2", "a-3", "a-5", "b", "r01", "r1"]) == "a-1 to a-3, a-5, b, r01, r1"


def test_the_finding_does_not_hide_a_simulation_that_beats_the_hand_calculation():
    times = {"slow": (238.0, 240.0), "quick": (100.0, 160.0), "close": (99.0, 100.0), "stalled": (None, 50.0)}
    checks = [
        Check(
            case, {"run": 0, "evacuation_time": simulated}, HandCalculation(by_hand, "side", (), (), by_hand)
        )
        for case, (simulated, by_hand) in times.items()
    ]
    text = " ".join(hand_sentences(checks, names_case=True))
    assert all(part in text for part in ("“slow”", "“quick”", "took 238.0 s.", "took 100.0 s, 37.5 % less"))
    assert "close" not in text and "stalled" not in text


@pytest.mark.parametrize(("slack", "is_in_doubt"), [(1.0, True), (3.0, False), (-1.0, False)])
def test_the_finding_says_when_only_the_simulation_keeps_the_limit(slack, is_in_doubt):
    foot = Component("east, foot", "stair", "ground", 1.2, 0.9, 0.92, 90, 0, 98, 4)
    checks = [
        Check(
            "slow", {"run": 0, "evacuation_time": 300.0}, HandCalculation(290, foot.name, (foot,), (), 290)
        ),
        Check("near", {"run": 0, "evacuation_time": 98.0}, HandCalculation(100, None, (), (), 100), slack),
    ]
    text = " ".join(hand_sentences(checks, names_case=True))
    assert "governed by stair east, foot." in text
    assert ("“near”" in text) == ("does not support a pass" in text) == is_in_doubt


@pytest.mark.parametrize(
    ("bias", "spread", "span", "ending"),
    [
        (-20, 19, "58 % too low to 18 % too high", "no margin of safety: a flow in this building may be"),
        (-56, 7, "70 % too low to 42 % too low", "no measured margin of safety"),
        (8, 15, "22 % too low to 38 % too high", "So a flow in this building may be too high"),
    ],
)
def test_the_error_of_the_model_is_a_range_and_a_low_mean_is_no_margin(bias, spread, span, ending):
    sentences = list(flow_error_sentences(Accuracy("any", "headway", bias, spread, 0, 0, 0)))
    assert span in sentences[0] and ending in sentences[-1]


def test_an_alarm_for_a_repeated_floor_is_explained():
    notes = " ".join(any_table(values_of("tower"), "alarm.floors").notes)
    assert "“office” stands for each of its storeys" in notes and "office-2" not in notes


def test_an_exit_that_the_hand_calculation_spares_is_named():
    found = HandCalculation(
        140, "side", (Component("side", "exit", "", 1, 0.7, 0.91, 91, 0, 100, 70),), (), 140
    )
    (remark,) = other_loads({"side.count": 182.0}, found)
    assert "91 people use exit side by hand, and 182" in remark and "200.0 s" in remark
    assert not [*other_loads({"side.count": 95.0}, found), *other_loads({}, found)]
