"""Stored runs outlive their questions, and the study's other cases."""

import json
import shutil
from collections import Counter
from dataclasses import replace

import polars as pl
import pytest

import crowdsweep
from crowdsweep import InputError
from crowdsweep.cli import invoke
from sim.scenario.navigation import Navigation
from sweep import files, provenance, reproduction, runner
from sweep.store import parts
from sweep.store.manifest import read_manifest
from sweep.study import identity
from sweep.study.study import Study
from tests.sweep.studies import stored

ROOM = {
    "name": "room",
    "runs": 4,
    "floor": {"walkable": [[0, 0], [6, 0], [6, 4], [0, 4]]},
    "exits": {"east": {"center": [6, 2], "width": 1.2}},
    "groups": {"crowd": {"count": 5, "premovement": 0}},
    "model": {"preset": "laboratory"},
}
TWO = ROOM | {"cases": {"narrow": {"exits.east.width": 0.9}, "wide": {}}}


@pytest.fixture(autouse=True)
def computed(monkeypatch, tmp_path):
    """How many runs of each case were computed since it was last cleared."""
    counts, real = Counter(), Study.measured

    def measured(study, case, run):
        counts[case] += 1
        return real(study, case, run)

    monkeypatch.setattr(Study, "measured", measured)
    monkeypatch.chdir(tmp_path)
    return counts


def run(study, **options):
    return crowdsweep.run(study, inline=True, **options)


def assert_as_if_fresh(folder, study, tmp_path):
    """Also reads all parts with Polars alone."""
    fresh = run(study, out=tmp_path / "fresh").folder
    for table in ("runs", "people"):
        assert stored(folder, table).equals(stored(fresh, table))
    assert crowdsweep.summary(folder).equals(crowdsweep.summary(fresh))
    shutil.rmtree(fresh)


@pytest.mark.parametrize("out", [None, "mine"])
@pytest.mark.parametrize(
    "questions",
    [
        {"limit": 3},
        {"limits": {"quick": 9, "load": {"metric": "max_load", "value": 1000}}},
        {"main_metrics": ["east.flow"]},
        {"reference": {"values": {"evacuation_time": 6}}},
        {"model": {"preset": "laboratory", "headway": {"sway": 0.1}, "navigation": {"sight": 15}}},
    ],
)
def test_new_questions_unused_tables_and_stated_defaults_compute_nothing(computed, out, questions):
    folder = run(TWO | {"limit": 60}, out=out).folder
    before = {path: path.read_bytes() for path in folder.glob("*/*.parquet")}
    computed.clear()
    again = run(TWO | questions, out=out)
    assert (again.folder, computed) == (folder, {})
    assert {path: path.read_bytes() for path in folder.glob("*/*.parquet")} == before
    asked = read_manifest(folder).study.questions
    assert bool(asked.all_limits) == ("limit" in questions or "limits" in questions)


def test_the_statements_that_a_limit_needs_change_no_run(computed):
    silent = ROOM | {"model": {}, "groups": {"crowd": {"count": 5}}}
    folder = run(silent).folder
    computed.clear()
    assert (run(ROOM | {"limit": 60}).folder, computed) == (folder, {})


@pytest.mark.parametrize("out", [None, "mine"])
@pytest.mark.parametrize(
    "case",
    [
        {"exits.east.width": 2},
        {"groups.crowd.cohorts": "elderly"},
        {"model.kind": "automaton"},
        {"lines.middle": {"line": [[3, 0], [3, 4]]}},
    ],
)
def test_only_an_added_case_is_computed_whatever_columns_it_brings(computed, tmp_path, out, case):
    first = run(TWO, out=out)
    before = first.runs
    computed.clear()
    three = TWO | {"cases": {"new": case} | TWO["cases"]}
    assert (run(three, out=out).folder, computed) == (first.folder, {"new": 4})
    assert first.runs.filter(pl.col("case") != "new").select(before.columns).equals(before)
    assert_as_if_fresh(first.folder, three, tmp_path)


def test_a_case_keeps_its_runs_under_a_new_name(computed, tmp_path):
    folder = run(ROOM).folder
    computed.clear()
    assert (run(TWO).folder, computed) == (folder, {"narrow": 4})
    crossed = TWO | {"vary": {"groups.crowd.count": [3, 5]}}
    computed.clear()
    assert run(crossed).folder == folder
    assert set(computed) == {"narrow,groups.crowd.count=3", "wide,groups.crowd.count=3"}
    assert_as_if_fresh(folder, crossed, tmp_path)


def test_two_cases_may_swap_their_names(computed, tmp_path):
    folder = run(TWO).folder
    swapped = ROOM | {"cases": {"wide": {"exits.east.width": 0.9}, "narrow": {}}}
    computed.clear()
    assert (run(swapped).folder, computed) == (folder, {})
    assert_as_if_fresh(folder, swapped, tmp_path)


def test_an_edited_or_removed_case_gets_a_new_folder_with_the_others_copied(computed, tmp_path):
    one = ROOM | {"cases": {"wide": {}}}
    folder = run(one).folder
    run(TWO)
    edited = ROOM | {"cases": {"narrow": {"exits.east.width": 0.8}, "wide": {}}}
    computed.clear()
    others = [run(one, runs=2).folder, run(edited).folder]
    assert folder not in others
    assert computed == {"narrow": 4}
    assert_as_if_fresh(folder, TWO, tmp_path)
    assert_as_if_fresh(others[1], edited, tmp_path)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"set": {"groups.crowd.count": 6}}, "groups.crowd.count is 5 there and 6 here"),
        ({"set": {"cohorts.adult.mass": 60}}, "groups.crowd.mass is .* there and 60.0 here"),
        (
            {"set": {"model.preset": "published"}},
            "model.steering.enabled is true there and false here",
        ),
        (
            {"set": {"obstacles.desk": {"area": [[1, 1], [2, 1], [2, 2]]}}},
            r'obstacles is \[\] there and \["desk"\]',
        ),
        ({"set": {"output.people": False}}, "output.people is true there and false here"),
        ({"set": {"design.replicates": 2}}, "design.replicates is 1 there and 2 here"),
    ],
)
def test_a_refusal_names_the_values_that_differ(change, named):
    run(TWO, out="mine")
    with pytest.raises(InputError, match=f"In case narrow: .*{named}.*Nothing was changed"):
        run(TWO, out="mine", **change)


def test_a_folder_does_not_lose_a_case():
    run(TWO, out="mine")
    with pytest.raises(InputError, match="the case narrow, which the study lacks"):
        run(ROOM | {"cases": {"wide": {}}}, out="mine")


def test_the_order_of_groups_and_what_is_drawn_belong_to_a_case():
    groups = {"a": {"count": 2}, "b": {"count": 2}}
    drawn = [
        {"vary": {"exits.east.width": {"dist": "uniform", "low": 1.2 - gap, "high": 1.2 + gap}}}
        for gap in (0.1, 0.2)
    ]
    studies = [{"groups": groups}, {"groups": dict(reversed(groups.items()))}, {}, *drawn]
    assert len({run(ROOM | study, runs=1).folder for study in studies}) == 5


def crowd(**keys):
    return {"groups": {"crowd": ROOM["groups"]["crowd"] | keys}}


def two_cohorts(speed):
    return {"cohorts": {"first": {"free_speed": 1}, "second": {"free_speed": speed}}}


@pytest.mark.parametrize("given_as", ["samples", "sets"])
@pytest.mark.parametrize(
    ("path", "values", "before", "after"),
    [
        ("groups.crowd.free_speed", [1, None], crowd(free_speed=0.5), crowd(free_speed=2)),
        ("groups.crowd.mass", [70, None], {}, {"cohorts": {"adult": {"mass": 60}}}),
        ("groups.crowd.cohorts", ["first", "second"], two_cohorts(0.5), two_cohorts(2)),
        ("cohorts.adult.free_speed", [1, 2], crowd(free_speed=1), {}),
    ],
)
def test_what_only_a_later_sample_or_parameter_set_shows_belongs_to_a_case(
    given_as, path, values, before, after
):
    study, options = ROOM | {"design": {"samples": {path: values}}}, {}
    if given_as == "sets":
        study, options = ROOM, {"parameters": {"sets": [{path: value} for value in values]}}
    run(study | before, out="mine", **options)
    run(study | before | {"limit": 60}, out="mine", **options)
    with pytest.raises(InputError, match=r"in (sample|parameter set) 1, is"):
        run(study | after, out="mine", **options)


def test_whether_a_group_takes_its_cohort_s_drawn_trait_belongs_to_a_case():
    study = ROOM | {"vary": {"cohorts.adult.free_speed": {"dist": "uniform", "low": 0.5, "high": 1.5}}}
    assert run(study | crowd(free_speed=1)).folder != run(study).folder


def test_a_changed_default_is_noticed_and_a_new_key_is_not(computed, monkeypatch):
    folder = run(ROOM, out="mine").folder
    entries = identity._case_entries

    def release_with(path, value):
        def changed(*given):
            return [*(entry for entry in entries(*given) if entry[0] != path), (path, value, False)]

        monkeypatch.setattr(identity, "_case_entries", changed)

    release_with("model.navigation.sight", Navigation().sight + 1)
    with pytest.raises(InputError, match=r"sight is 15\.0 there and 16\.0 here"):
        run(ROOM, out=folder)
    release_with("model.navigation.new_key", 3)
    computed.clear()
    assert run(ROOM, out=folder, runs=6).runs.height == 6
    assert computed == {"base": 2}


def test_runs_that_are_older_than_a_column_say_so_and_fail_no_limit_on_it(monkeypatch):
    metric, real = "groups.crowd.clearing_time", Study.columns
    groups = {"crowd": {"count": 1, "premovement": 0}, "late": {"count": 1, "premovement": 100}}
    study = ROOM | {"groups": groups, "time_limit": 30, "runs": 8}

    def without_it(study, case):
        columns = real(study, case)
        return replace(columns, run={name: one for name, one in columns.run.items() if name != metric})

    with monkeypatch.context() as earlier_release:
        earlier_release.setattr(Study, "columns", without_it)
        folder = run(study, out="mine").folder
    for _ in range(2):
        run(study | {"limit": {"metric": metric, "value": 20}}, out=folder)
        assert crowdsweep.summary(folder, table="verdicts")["verdict"].to_list() == ["undecided"]
        assert sum(metric in warning for warning in read_manifest(folder).warnings) == 1


@pytest.mark.parametrize("writes", range(1, 5))
def test_a_kill_while_parts_are_rewritten_loses_nothing(computed, tmp_path, monkeypatch, writes):
    for runs in (2, 4):
        folder = run(ROOM, runs=runs).folder
    left = iter(range(writes - 1))

    def write_until_killed(path, content):
        files.write_atomically(path, content)
        if next(left, None) is None:
            raise SystemExit

    with monkeypatch.context() as killed, pytest.raises(SystemExit):
        killed.setattr(parts, "write_atomically", write_until_killed)
        run(TWO)
    with pytest.raises(crowdsweep.CrowdsweepError, match="repeat the command"):
        crowdsweep.summary(folder)
    computed.clear()
    assert (run(TWO).folder, computed) == (folder, {"narrow": 4})
    assert_as_if_fresh(folder, TWO, tmp_path)


def test_the_manifest_records_the_code_and_other_code_must_give_the_same_runs(computed, monkeypatch):
    folder = run(ROOM).folder
    code = json.loads((folder / "manifest.json").read_text(encoding="utf-8"))["code"]
    assert code["digest"] == provenance.code_digest()
    assert (code["commit"] is not None) == (provenance.ROOT / ".git").exists()
    monkeypatch.setattr(reproduction, "code_digest", lambda: "later")
    monkeypatch.setattr(runner, "this_code", lambda: provenance.Code(digest="later"))
    with monkeypatch.context() as edited, pytest.raises(InputError, match="this code gives others: in run 0"):
        real = Study.simulate
        edited.setattr(Study, "simulate", lambda study, case, run, rate: real(study, case, run + 1, rate))
        run(ROOM, runs=6)
    assert stored(folder).height == 4
    computed.clear()
    run(ROOM, runs=6)
    manifest = read_manifest(folder)
    assert (computed["base"], manifest.code.digest, manifest.earlier_code[0].digest) == (
        3,
        "later",
        code["digest"],
    )


def test_size_resumes_and_reuses_its_runs_for_another_limit(computed, capsys):
    def size(limit, **options):
        study = ROOM | {"runs": 72, "limit": limit, "model": {"kind": "automaton", "preset": "laboratory"}}
        return crowdsweep.size(
            study, vary="groups.crowd.count", between=(2, 50), step=8, inline=True, **options
        )

    first = size(20)
    assert first.answers["passes"].item() in (16, 24, 32, 40)
    assert stored(first.folder).height == computed.total() == 72 * first.trials.height
    tried = set(computed)
    computed.clear()
    assert size(20).trials.equals(first.trials)
    assert not computed
    assert size(15).answers["passes"].item() < first.answers["passes"].item()
    assert not tried & set(computed)
    assert invoke(["summary", first.folder, "--table", "verdicts"]) == 0
    assert "base,groups.crowd.count=50" in capsys.readouterr().out
    with pytest.raises(InputError, match="seed is 1 there and 2 here"):
        size(20, out=first.folder, seed=2)


def test_a_calibration_outlives_its_study_s_questions_and_names_what_differs(computed):
    def fit(study, high=1.5, **options):
        tables = {"study": study, "runs": 1, "parameters": {"groups.crowd.free_speed": [0.5, high]}}
        tables |= {"targets": [{"metric": "evacuation_time", "value": 7}], "search": {"probes": 0}}
        return crowdsweep.calibrate(tables, trials=2, inline=True, **options)

    folder = fit(ROOM).folder
    computed.clear()
    assert (fit(ROOM | {"limit": 50}).folder, computed) == (folder, {})
    with pytest.raises(InputError, match=r"free_speed\.high is 1\.5 there and 1\.6 here.*time_limit is 3600"):
        fit(ROOM | {"time_limit": 50}, high=1.6, out=folder)
