"""Verdicts, risk, maps and what every answer says, on fires whose answers are known in closed form."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import crowdsweep
from crowdsweep.cli import invoke
from sweep.analysis.risk import chances_of_at_least
from tests.sim.fire.stands import fds_rate, hall
from tests.sim.rooms import box

RISING = {"times": [0, 100], "extinction": [0, 1]}
"""The visibility is 10 m at 30 s."""
MARGIN = {"metric": "safety_margin", "value": 0}
FIRES = {"small": {"co_ppm": 20_000, "frequency": 0.01}, "large": {"co_ppm": 90_000, "frequency": 0.001}}


def study(fires, wait=0.0, count=1, **tables):
    """Up to three people wait side by side, and then walk 8 m at 1 m/s."""
    people = {"positions": [[2, 3], [2, 2], [2, 4]][:count], "premovement": wait, "free_speed": 1.0}
    exits = {"east": {"center": [10, 3], "width": 4}}
    tables = {"smoke": {"speed_law": "none"}, "model": {"preset": "laboratory"}} | tables
    return hall({}, until=200, groups={"all": people}, exits=exits, fires=fires) | tables


def run(tables, **options):
    return crowdsweep.run(tables, inline=True, **options)


@pytest.mark.slow
def test_verdicts_size_and_sensitivity_take_a_lower_margin_as_worse():
    tables = study({"f": RISING}, limit=MARGIN, runs=72)
    results = run(tables | {"vary": {"groups.all.premovement": [10, 30]}})
    assert results.verdicts["verdict"].to_list() == ["pass", "fail"]
    assert results.table("risk")["out_in_time"].to_list() == [1, 0]
    found = crowdsweep.size(tables, vary="groups.all.premovement", between=(18, 24), step=3, inline=True)
    assert found.answers.select("sought", "passes", "fails").row(0) == ("largest", 21, 24)
    assert "heads at 1.8 m" in found.answers["caveat"].item()
    drawn = run(tables | {"vary": {"fires.f.start": {"dist": "uniform", "low": 0, "high": 20}}}, runs=12)
    assert drawn.sensitivity()["correlation"].to_list() == pytest.approx([1], abs=0.01)
    assert crowdsweep.replay(drawn, run="worst").run == drawn.runs["safety_margin"].arg_min()


@settings(max_examples=25)
@given(st.lists(st.floats(0, 1), min_size=1, max_size=40))
def test_the_number_of_casualties_is_the_convolution_of_the_chances(chances):
    exactly = np.ones(1)
    for chance in chances:
        exactly = np.convolve(exactly, [1 - chance, chance])
    assert chances_of_at_least(np.array([chances]))[0] == pytest.approx(
        exactly[::-1].cumsum()[::-1], abs=2e-12
    )


def test_fires_as_cases_or_drawn_by_any_weights_give_the_same_yearly_risk():
    cases = run(study(FIRES, count=3))
    assert cases.runs["case"].unique(maintain_order=True).to_list() == ["fire=small", "fire=large"]
    time = cases.people["exit_time"].mean()
    chances = [stats.norm.cdf(np.log(time * fds_rate(fire["co_ppm"]))) for fire in FIRES.values()]
    risk, curve = cases.table("risk"), cases.table("fn-curve")
    assert risk["individual_risk"].to_list()[:2] == pytest.approx(chances, rel=0.03)
    assert risk.row(2, named=True)["incapacitated_per_year"] == pytest.approx(
        3 * np.dot(chances, [0.01, 0.001]), rel=0.03
    )
    yearly = np.dot([0.01, 0.001], [stats.binom.sf([0, 1, 2], 3, chance) for chance in chances])
    assert curve.filter(case="fire=(all)")["per_year"].to_list() == pytest.approx(yearly, rel=0.05)

    weighted = {
        name: fire | {"weight": weight} for (name, fire), weight in zip(FIRES.items(), (1, 3), strict=True)
    }
    drawn = run(study(weighted, count=3), runs=100)
    assert stats.binomtest((drawn.runs["fire"] == "large").sum(), 100, 0.75).pvalue > 0.01
    row, points = drawn.table("risk").row(0, named=True), drawn.table("fn-curve")
    assert (
        row["incapacitated_per_year_low"]
        < risk["incapacitated_per_year"][2]
        < row["incapacitated_per_year_high"]
    )
    assert (points["per_year_low"].to_numpy() < yearly).all() and (
        yearly < points["per_year_high"].to_numpy()
    ).all()
    assert len(drawn.plot_fn_curve().axes[0].lines) == 1


def test_no_sum_leaves_out_a_fire_and_no_risk_is_zero_for_want_of_data():
    assert run(study(FIRES), cases=["fire=small"]).table("risk")["case"].to_list() == ["fire=small"]
    two_of_three = study(FIRES | {"third": FIRES["large"]}, vary={"fire": [*FIRES]})
    assert run(two_of_three).table("risk")["case"].to_list() == ["fire=small", "fire=large"]
    risk = run(study(FIRES | {"smoky": RISING | {"frequency": 0.1}})).table("risk")
    assert risk["incapacitated_per_year"].is_null().to_list() == [False, False, True, True]
    spared = run(study({"f": {"co_ppm": 10}}, tenability={"incapacitation": True}), runs=4)
    assert spared.table("risk").select("expected_incapacitated", "expected_incapacitated_high").row(0) == (
        0,
        None,
    )
    assert spared.table("fn-curve")["chance_high"].item() == pytest.approx(1 - 0.025 ** (1 / 4))
    cut_short = run(study({"f": {"co_ppm": 10}}, wait=50, time_limit=5))
    assert cut_short.table("risk").select("out_in_time", "individual_risk").row(0) == (0, None)
    assert cut_short.table("fn-curve").select("chance", "chance_low", "chance_high").row(0) == (None, 0, 1)
    _, interval = cut_short.plot_fn_curve().axes[0].collections
    assert interval.get_segments()[0][:, 1].tolist() == pytest.approx([0, 1])


def test_margins_are_compared_in_their_worst_runs(capsys):
    """Both cases are alike in their best runs, and 20 s apart in their worst."""
    cases = {
        name: {"groups.all.premovement": {"dist": "uniform", "low": 0, "high": high}}
        for name, high in (("prompt", 1), ("spread", 21))
    }
    results = run(study({"f": RISING}, cases=cases), runs=20)
    worst = dict(results.runs.group_by("case").agg(pl.col("safety_margin").min()).rows())
    row = results.compare().filter(metric="safety_margin").row(0, named=True)
    assert row["p05_difference"] == pytest.approx(worst["spread"] - worst["prompt"])
    assert row["p05_difference"] < -15 < -5 < row["p95_difference"]
    capsys.readouterr()
    assert invoke(["compare", results.folder, "--metric", "safety_margin"]) == 0
    said = capsys.readouterr().out
    assert "p05" in said and "p95" not in said


def test_a_casualty_fails_a_limit_on_time_and_is_final_for_the_fire():
    deadly = {"incapacitation": True, "threshold_sigma": 0}
    results = run(study({"f": {"co_ppm": 900_000}}, tenability=deadly, limit=60), runs=4)
    assert (results.status_counts["casualties"], results.status_counts["stalled"]) == (4, 0)
    assert results.runs["end_time"].max() < 5 and results.verdicts["verdict"].item() == "fail"
    assert results.summary.filter(metric="incapacitated").select("mean", "censored").row(0) == (1, 0)
    assert "4 ended with incapacitated people inside" in str(results)
    assert "1 incapacitated" in crowdsweep.replay(results).note


@pytest.mark.parametrize(
    "words",
    [
        ["summary"],
        ["summary", "--format", "csv"],
        ["compare"],
        *(["summary", "--table", name] for name in ("risk", "fn-curve")),
    ],
)
def test_every_answer_says_what_it_rests_on(words, capsys):
    tables = study({"f": RISING | {"times": [0, 5]}}, tenability={"height": 2, "dose": "iso-13571"})
    folder = run(tables | {"vary": {"fire": ["none", "f"]}}).folder
    capsys.readouterr()
    assert invoke([words[0], folder, *words[1:]]) == 0
    said = "".join(capsys.readouterr())
    for fact in (
        "heads at 2 m",
        "ISO 13571",
        "0 were at some time outside",
        "2 outlasted",
        "no temperature and no gases",
        "Preset: laboratory" * ("csv" not in words),
    ):
        assert fact in said


def test_the_maps_are_of_the_available_and_the_required_time(tmp_path):
    waits = {"dist": "uniform", "low": 20, "high": 40}
    results = run(study({"f": RISING | {"area": box(0, 0, 5, 6)}}, wait=waits), runs=10)
    maps = crowdsweep.maps(results, percentile=80, out=tmp_path / "maps.csv")
    places, start = (
        pl.read_csv(tmp_path / "maps.csv", infer_schema_length=None),
        results.people["premovement"].sort()[7],
    )

    def at(x, y):
        return places.sort((pl.col("x") - x) ** 2 + (pl.col("y") - y) ** 2).row(0)[3:]

    assert at(4, 3) == pytest.approx((30, start + 2.8, 30 - start - 2.8), abs=0.5)
    assert at(8, 3) == pytest.approx((np.inf, start + 6.8, 100 - start - 6.8), abs=0.5)
    assert at(1, 0.5) == (30, None, None)
    assert "the worst but 2 of the first 10 runs" in maps.note
    worst = crowdsweep.maps(results, percentile=100).places["margin"].min()
    assert -0.7 < worst - results.runs["safety_margin"].min() <= 0


def test_maps_and_risk_need_a_fire_and_sound_options(tmp_path):
    plain, burning = run(study({})), run(study(FIRES))
    for call, cause in (
        (lambda: crowdsweep.maps(plain), "no case with runs has a fire"),
        (lambda: plain.table("risk"), "has no fire"),
        (lambda: crowdsweep.maps(burning), "--case is needed"),
        (lambda: crowdsweep.maps(burning, percentile=0), "--percentile"),
        (lambda: crowdsweep.maps(burning, out=tmp_path / "a.gif"), "suffix"),
    ):
        with pytest.raises(crowdsweep.InputError, match=cause):
            call()


@pytest.mark.slow
def test_both_continuous_models_pass_the_fire_tests():
    checks = crowdsweep.validate(tests=["fire"], models=["social-force", "headway"], inline=True)
    assert checks["verdict"].to_list() == ["pass"] * 32
