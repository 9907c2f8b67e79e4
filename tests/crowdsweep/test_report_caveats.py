"""What a report must say beside a figure that would flatter without it. Runs are made up."""

import re
from types import SimpleNamespace

import polars as pl
import pytest

from crowdsweep.catalogue import BUILT_IN
from crowdsweep.display.sheet import Sheet, without_repeats
from crowdsweep.display.summary import statistics_sheet
from crowdsweep.figures.fire import fn_figure
from crowdsweep.playback.stored import stored_run
from crowdsweep.reporting.by_fire import fire_sentences, runs_by_fire
from crowdsweep.reporting.evidence import dependence_sentences
from crowdsweep.reporting.finding import _verdict_sheets
from crowdsweep.reporting.hand import Check, Peaks, flow_sentences, hand_sentences
from crowdsweep.reporting.inputs import start_origin
from crowdsweep.reporting.occupants import occupant_sheets
from crowdsweep.reporting.page import paragraph, table
from crowdsweep.reporting.references import reference_sheet
from crowdsweep.reporting.tenability import confinement_sentences, fire_limits
from sim.hand_calculation import Component, HandCalculation
from sim.outcome import Outcome
from sweep.analysis.folder import ResultsFolder
from sweep.analysis.summary import summarise
from sweep.analysis.verdicts import verdicts
from sweep.study.load import load_study
from tests.crowdsweep.test_report_words import values_of
from tests.sweep.analysis.made_up import lasting, results_of

SIDE = Component("side", "exit", "", 1, 0.7, 0.91, 91, 10, 110, 70)
FIRES = "\n".join(
    f"[fires.{name}]\nweight = {weight}\ntimes = [0, 600]\nextinction = [0, 3]"
    for name, weight in {"small": 3, "large": 1, "rare": 1e-9}.items()
)


def check(case, people, slack, flow=1.82):
    row = {"run": 0, "evacuation_time": 105.0, "side.count": people, "side.flow": flow}
    return Check(case, row, HandCalculation(110, "side", (SIDE,), (), 110), slack)


@pytest.fixture(scope="module")
def burning(tmp_path_factory):
    def formula(_, run):
        outcome = lasting(50)
        return Outcome("complete", outcome.metrics | {"safety_margin": run - 1.0}, outcome.people)

    top = "runs = 80\nmain_metrics = ['safety_margin']\nlimit = { metric = 'safety_margin', value = -5 }"
    return ResultsFolder(results_of(tmp_path_factory.mktemp("fires"), formula, top, FIRES).folder)


def test_a_pass_is_in_doubt_if_the_simulations_own_routes_take_too_long_by_hand():
    assert not check("same", 91, 20).is_in_doubt
    # 182 people at 0.91 a second, from 10 s on.
    text = " ".join(hand_sentences([check("more", 182, 20)], names_case=False))
    assert "simulation's 182 it would give about 210 s" in text and "does not support a pass" in text


def test_a_flow_above_the_methods_is_named():
    checks = [check("quickest", 91, 20, flow=3), check("doubted", 91, 1)]
    (text,) = flow_sentences(checks, {}, names_case=True)
    assert "“doubted”" in text and "1.82 people/s, 2.0 times the 0.91" in text
    calm = [check("calm", 91, 20, flow=0.9)]
    assert not [*flow_sentences(calm, {"calm": Peaks(30, {"side": 0.92})}, names_case=True)]
    assert "peaks at 1.20 over 30 s" in next(
        flow_sentences(calm, {"calm": Peaks(30, {"side": 1.2})}, names_case=True)
    )


@pytest.mark.parametrize(
    ("case", "slack", "caveat"),
    [
        ("base", 1, "the hand calculation does not support it"),
        ("other", 20, "not checked by hand"),
        ("base", 20, ""),
    ],
)
def test_the_table_of_verdicts_qualifies_a_pass(burning, case, slack, caveat):
    (sheet,) = _verdict_sheets(burning, verdicts(burning).to_dicts(), [check(case, 91, slack)])
    cells = dict(zip(sheet.headings, sheet.rows[0], strict=True))
    assert (cells["verdict"], cells.get("caveat", "")) == ("pass", caveat)


def test_margins_are_split_by_fire_with_the_fire_that_no_run_drew(burning):
    drawn = burning.runs().sort("run").collect()["fire"].to_list()
    found = runs_by_fire(burning)
    assert [(one.fire, one.runs) for one in found[::2]] == [(drawn[0], drawn.count(drawn[0])), ("rare", 0)]
    assert [(one.worst_run, one.least, one.late) for one in found[:2]] == [
        (0, -1, 1),
        (first := drawn.index(found[1].fire), first - 1, 0),
    ]
    assert "No run drew “rare”." in fire_sentences(found, ["base"], names_case=False)


def test_the_median_run_has_the_median_margin(burning):
    median = summarise(burning, ["safety_margin"])["p50"].item()
    assert stored_run(burning, "base", "median")["safety_margin"] == median == 38


def test_the_mean_of_a_few_runs_shows_an_unknown_interval(tmp_path):
    folder = ResultsFolder(results_of(tmp_path, lambda _, run: (61, 65, 83)[run], "runs = 3").folder)
    sheet = statistics_sheet(folder, ["evacuation_time"], 10)
    assert sheet.rows[0][2] == "69.7 [?, ?]" and "its interval 10 runs" in sheet.notes[-1]
    assert "?" not in statistics_sheet(folder, ["evacuation_time"], 3).rows[0][2]


@pytest.mark.parametrize(
    ("values", "is_dependent"),
    [({}, True), ({"model.kind": "stream"}, True), ({"model.preset": "laboratory"}, False)],
)
def test_a_fit_to_the_hydraulic_method_is_not_checked_by_it(values, is_dependent):
    study = load_study("tower", BUILT_IN, set=values)
    folder = SimpleNamespace(study=study, manifest=SimpleNamespace(numerics_version=0))
    assert bool([*dependence_sentences(folder, ["both-stairs"])]) == is_dependent


def test_smoke_that_keeps_to_its_area_is_called_optimistic():
    scenario = values_of("fire")[0].scenario
    everywhere = scenario.fires["stage"].model_copy(update={"area": None})
    scenario = scenario.model_copy(update={"fires": scenario.fires | {"stage": everywhere}})
    (text,) = confinement_sentences(fire_limits({"one": scenario}))
    assert "“cloakroom”" in text and "stage" not in text


def test_start_times_are_given_with_their_origin_and_their_source():
    tower = values_of("tower")
    assert [start_origin(cases) for cases in (tower[:3], tower[3:], tower)] == [
        *("from time 0", "from the alarm", "from time 0 (in phased, from the alarm)")
    ]
    groups, _ = occupant_sheets(values_of("office", **{"groups.first.premovement": "lovreglio-business"}))
    assert "its author's choice" in " ".join(groups.notes)
    works = reference_sheet([table(groups), paragraph("Kretz et al. (2006)")]).rows
    assert [work.split()[0] for (work,) in works] == ["Kretz,", "Lovreglio"]


def test_a_curve_of_one_point_has_its_interval():
    ends = {"chance": 1e-9, "chance_low": 0.0, "chance_high": 0.045, "per_year_high": None}
    (bar,) = (
        fn_figure(pl.DataFrame([{"case": "a", "at_least": 1, **ends}])).axes[0].collections[-1].get_segments()
    )
    assert bar[:, 1].max() == 0.045


def test_a_printed_page_can_start_only_with_a_named_row():
    rows = [(metric, f"case {case}", "1") for metric, count in (("a", 3), ("b", 20)) for case in range(count)]
    page = Sheet("", ("metric", "case", "n"), without_repeats(rows), labels=2).html()
    assert re.findall("<tbody><tr><td[^>]*>(.*?)<", page) == ["a", "b", "b", "b"]
