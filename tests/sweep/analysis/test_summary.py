"""Summaries, verdicts, reference errors and the stop rule, from real results folders of made-up runs."""

import json
import shutil
from contextlib import nullcontext

import numpy as np
import polars as pl
import pytest
from scipy import stats

import crowdsweep
from crowdsweep.cli import invoke
from sim.errors import CrowdsweepError, InputError
from tests.sweep.analysis.made_up import lasting, noise, results_of, write_study

WIDTHS = '[vary]\n"exits.east.width" = [1.0, 2.0, 3.0]\n'


def row_of(frame, **keys):
    return frame.filter(**keys).row(0, named=True)


def test_statistics_are_those_of_the_runs(tmp_path):
    results = results_of(tmp_path, lambda _, run: 1 + (run * 37) % 200, "runs = 200")
    times = np.arange(1, 201)
    low, high = stats.ttest_1samp(times, 0).confidence_interval()
    p95_low, p95_high = stats.quantile_test(times, p=0.95).confidence_interval()
    assert row_of(results.summary, metric="evacuation_time") == pytest.approx(
        {"case": "base", "metric": "evacuation_time", "n": 200, "censored": 0, "preset": "published"}
        | {"mean": 100.5, "mean_low": low, "mean_high": high, "sd": times.std(ddof=1)}
        | {"p05": 10, "p50": 100, "p95": 190, "p95_low": p95_low, "p95_high": p95_high}
    )
    assert "east.flow" not in results.summary["metric"]


def test_unfinished_and_failed_runs_are_censored_not_dropped(tmp_path):
    def formula(_, run):
        if run == 50:
            raise ZeroDivisionError
        return lasting(run + 1.0, cut_off=90.5)

    summary = results_of(tmp_path, formula, "runs = 100").summary
    time = row_of(summary, metric="evacuation_time")
    assert (time["n"], time["censored"], time["p50"], time["p95_low"]) == (100, 11, 50, 90)
    assert [time[key] for key in ("mean", "mean_high", "sd", "p95", "p95_high")] == [None] * 5
    assert 40 < time["mean_low"] < 50
    censored = dict(summary.select("metric", "censored").rows())
    assert (censored["east.first"], censored["west.last"], censored["evacuated"]) == (1, 11, 1)


def test_verdicts_follow_the_interval(tmp_path):
    def formula(scenario, run):
        return (run + 1) / scenario.exits["east"].width

    verdicts = results_of(tmp_path, formula, "runs = 200\nlimit = 95", WIDTHS).verdicts
    assert verdicts["verdict"].to_list() == ["fail", "undecided", "pass"]
    assert verdicts["exceedance"].to_list() == pytest.approx([105 / 200, 10 / 200, 0])
    assert all("sampling error only" in caveat for caveat in verdicts["caveat"])


def test_runs_cut_off_at_the_limit_itself_fail(tmp_path):
    results = results_of(tmp_path, lambda *_: lasting(100, cut_off=60), "runs = 20\nlimit = 60")
    assert results.verdicts.select("verdict", "value_low", "exceedance").row(0) == ("fail", 60, 1)


def test_too_few_runs_never_pass(tmp_path):
    assert results_of(tmp_path, lambda *_: 1, "runs = 71\nlimit = 95").verdicts["verdict"][0] == "undecided"


def test_a_limit_can_judge_another_metric_and_percentile(tmp_path):
    limit = "[limit]\nvalue = 12\nmetric = 'east.first'\npercentile = 50\n"
    verdict = results_of(tmp_path, lambda _, run: run + 1, "runs = 200", limit).verdicts.row(0, named=True)
    assert (verdict["verdict"], verdict["value"]) == ("pass", 10)


@pytest.mark.parametrize(
    ("left_out", "remedy"),
    [('preset = "published"', "model.preset"), ("premovement = 0", "crowd.premovement")],
)
def test_a_limit_refuses_defaults_that_nobody_chose(tmp_path, left_out, remedy):
    path = write_study(tmp_path, "limit = 60")
    path.write_text(path.read_text().replace(left_out, ""))
    with pytest.raises(InputError, match=remedy):
        crowdsweep.run(path, out=tmp_path / "out", inline=True)


@pytest.mark.parametrize(("cohorts", "is_stated"), [('"guest"', True), ("{ late = 1, child = 1 }", False)])
def test_a_limit_accepts_premovement_that_every_cohort_of_a_group_states(tmp_path, cohorts, is_stated):
    path = write_study(tmp_path, "limit = 60")
    own = '\n[cohorts.late]\nlike = "adult"\npremovement = 5\n[cohorts.guest]\nlike = "late"\n'
    path.write_text(path.read_text().replace("premovement = 0", f"cohorts = {cohorts}") + own)
    with nullcontext() if is_stated else pytest.raises(InputError, match=r"crowd\.premovement"):
        crowdsweep.check(path)


@pytest.mark.parametrize(
    ("top", "tables", "message"),
    [
        ("limit = -1", "", "cannot be negative"),
        ("limit = '3 min'", "", "limit"),
        ("", "[limit]\nvalue = 9\nmetric = 'evacuation'", "Did you mean 'evacuation_time'"),
        ("", "[stop]\nstatistic = 'mean'", "width or relative_width"),
        ("", "[reference.values]\neast.lats = 3", "Did you mean 'east.last'"),
        ("", "[reference.cases]\nbass = { people = 3 }", "Did you mean 'base'"),
        ("", "[reference.sets]\nold = 'adults*'", "no case's name matches"),
    ],
)
def test_bad_questions_are_refused_before_any_run(tmp_path, top, tables, message):
    with pytest.raises(InputError, match=message):
        crowdsweep.run(write_study(tmp_path, top, tables), out=tmp_path / "out", inline=True)
    assert not (tmp_path / "out" / "runs").exists()


def test_each_case_stops_at_a_fixed_look_however_it_got_there(tmp_path):
    def formula(scenario, run):
        return 100 + scenario.exits["east"].width ** 2 * noise(run)

    tables = f"{WIDTHS}[stop]\nstatistic = 'mean'\nwidth = 1.6\nmin_runs = 32"
    results_of(tmp_path, formula, "runs = 50", tables)
    extended = results_of(tmp_path, formula, "runs = 50", tables, runs=300)
    (tmp_path / "direct").mkdir()
    direct = results_of(tmp_path / "direct", formula, "runs = 300", tables)
    times = direct.summary.filter(metric="evacuation_time")
    assert times["n"].to_list() == [32, 256, 300]
    assert ((times["mean_high"] - times["mean_low"]) <= 1.6).to_list() == [True, True, False]
    assert extended.summary.equals(direct.summary)
    assert "Not yet as narrow as [stop] asks: exits.east.width=3.0" in str(direct)
    plain = stats.ttest_1samp([noise(run) for run in range(32)], 0).confidence_interval()
    assert times["mean_high"][0] - times["mean_low"][0] > 1.25 * (plain.high - plain.low)


def test_errors_against_the_reference(tmp_path):
    tables = """
    [cases.young-1]
    exits.east.width = 1.0
    [cases.young-2]
    exits.east.width = 2.0
    [cases.old]
    exits.east.width = 3.0
    [reference]
    values = { east.first = 10 }
    cases = { young-1 = { evacuation_time = 80 }, young-2 = { evacuation_time = 210 } }
    published.young-1 = { evacuation_time = 88, "east.first" = 7 }
    sets.young = "young-*"
    """
    results = results_of(tmp_path, lambda scenario, _: 100 * scenario.exits["east"].width, "runs = 2", tables)
    first = row_of(results.table("case-errors"), case="young-1")
    assert (first["mean_relative_error"], first["published_mean_relative_error"]) == pytest.approx(
        (0.125, 0.2)
    )
    young = row_of(results.table("set-errors"), set="young", metric="evacuation_time")
    assert (young["cases"], young["rmse"], young["bias"]) == pytest.approx((2, np.sqrt(250), 5))


def test_an_unfinished_case_leaves_the_error_unknown(tmp_path):
    def formula(scenario, _):
        return lasting(100 / scenario.exits["east"].width, cut_off=60)

    results = results_of(tmp_path, formula, "runs = 2", f"{WIDTHS}[reference.values]\nevacuation_time = 50")
    assert results.table("set-errors")["rmse"].to_list() == [None]


def test_the_curve_counts_people_out(tmp_path):
    curve = results_of(tmp_path, lambda _, run: 100 if run % 2 else 50, "runs = 40").table("curve")
    at = curve.filter(pl.col("time").is_in([0.0, 32.0, 100.0])).select("p05", "mean", "p95").rows()
    assert at == [(0, 0, 0), (3, 4.5, 6), (10, 10, 10)]


def test_a_cohort_that_got_out_is_not_censored_with_the_run(tmp_path):
    results = results_of(tmp_path, lambda *_: lasting(100, cut_off=85), "runs = 4")
    cohorts, exits = results.table("cohorts"), results.table("exits")
    assert row_of(cohorts, cohort="adult", metric="last_exit_time")["mean"] == pytest.approx(70)
    assert row_of(cohorts, cohort="adult", metric="mean_exit_time")["mean"] == pytest.approx(40)
    elderly = row_of(cohorts, cohort="elderly", metric="last_exit_time")
    assert (elderly["censored"], elderly["mean"], elderly["mean_low"]) == (4, None, 85)
    assert row_of(exits, exit="east", metric="people")["mean"] == 4
    assert row_of(exits, exit="east", metric="last_exit_time")["censored"] == 4


def test_a_folder_is_read_whatever_its_name_and_a_damaged_part_is_explained(tmp_path):
    results_of(tmp_path, lambda *_: 5, "runs = 3")
    folder = (tmp_path / "out").rename(tmp_path / "case=[a]*")
    assert row_of(crowdsweep.summary(folder), metric="evacuation_time")["n"] == 3
    max((folder / "runs").iterdir()).write_bytes(b"PAR1 cut short")
    with pytest.raises(CrowdsweepError, match=r"damaged.*run the study again"):
        crowdsweep.summary(folder)
    for part in (folder / "runs").iterdir():
        part.unlink()
    assert "no run has finished yet" in str(crowdsweep.Results(folder))
    assert crowdsweep.summary(folder).is_empty()


def test_a_load_that_was_cut_short_does_not_pass_and_injuries_are_named(tmp_path):
    def formula(_, run):
        outcome = lasting(100, cut_off=50 if run < 20 else 200)
        outcome.metrics.update(max_load=300.0, injured=int(run < 30), down=int(run < 20))
        return outcome

    top = "runs = 100\nlimit = { metric = 'max_load', value = 1000 }\nmain_metrics = ['injured']"
    results = results_of(tmp_path, formula, top)
    assert results.verdicts.select("verdict", "censored").row(0) == ("undecided", 20)
    assert "injured in 30 of the runs (base)." in str(results)
    assert "never left, which counts as a stall, in 20 of the runs (base)." in str(results)
    assert "injured (people)" in str(results)


@pytest.mark.parametrize(
    ("top", "asks"),
    [
        ("", False),
        ("limit = 200", False),
        ("main_metrics = ['max_load']", True),
        ("limits.crush = { metric = 'max_load', value = 1000 }", True),
        ("reference.values.mean_load = 50", True),
    ],
)
def test_only_a_study_of_loads_hears_of_injuries_and_others_of_their_effect_on_time(tmp_path, top, asks):
    def formula(_, run):
        outcome = lasting(100, cut_off=50 if run < 1 else 200)
        outcome.metrics.update(max_load=5000.0, mean_load=50.0, injured=int(run < 3), down=int(run < 1))
        return outcome

    text = str(results_of(tmp_path, formula, f"runs = 4\n{top}"))
    assert ("counts people as injured in 3 of the runs" in text) == asks
    assert ("Times may be too short" in text) == (not asks)
    assert "never left, which counts as a stall, in 1 of the runs" in text


def test_lost_stray_and_repeated_parts_do_not_go_unnoticed(tmp_path, capsys):
    folder = results_of(tmp_path, lambda *_: 5, "runs = 6").folder
    part = max((folder / "runs").iterdir())
    held = pl.read_parquet(part).height

    def runs_and_warnings():
        assert invoke(["summary", folder, "--metric", "people", "--format", "json"]) == 0
        output = capsys.readouterr()
        return sum(row["n"] for row in json.loads(output.out)), output.err

    copy = shutil.copy(part, part.with_stem(f"{part.stem} (1)"))
    part.with_stem(f"._{part.stem}").write_bytes(b"resource fork")
    runs, warnings = runs_and_warnings()
    assert (runs, "(1).parquet" in warnings) == (6, True)
    (folder / "people" / part.name).unlink()
    assert "Parts of people/ are missing" in runs_and_warnings()[1]
    repeat = copy.rename(part.with_name(f"9{part.name}"))
    with pytest.raises(CrowdsweepError, match="stored twice"):
        crowdsweep.summary(folder)
    repeat.unlink()
    part.unlink()
    runs, warnings = runs_and_warnings()
    assert (runs, f"{held} {'run is' if held == 1 else 'runs are'} missing" in warnings) == (6 - held, True)


def test_an_early_stop_that_leaves_the_verdict_open_names_a_remedy_that_works(tmp_path):
    stop = "[stop]\nstatistic = 'mean'\nwidth = 5\nmin_runs = 16"
    text = str(results_of(tmp_path, lambda _, run: 50 + noise(run), "runs = 500\nlimit = 90", stop))
    assert "a pass takes at least 116 runs. If [stop] ended the case" in text


def test_a_warning_about_the_plan_stays_with_the_verdict(tmp_path, capsys):
    closed_off = "[walls.across]\nline = [[0, 7], [12, 7]]"
    results = results_of(tmp_path, lambda *_: 5, "runs = 72\nlimit = 60", closed_off)
    capsys.readouterr()
    for output in ("table", "csv"):
        assert invoke(["summary", results.folder, "--table", "verdicts", "--format", output]) == 0
        assert "no way out" in "".join(capsys.readouterr())
    assert "no way out" in crowdsweep.report(results, replays=False).read_text()
