"""Merged folders, against one run of the whole study."""

import json
import re
import shlex
import shutil
from pathlib import Path

import polars as pl
import pytest

import crowdsweep
from crowdsweep.cli import invoke
from sim.errors import InputError
from sweep.execution import backlog
from sweep.store.parts import Parts
from tests.sweep.analysis.made_up import lasting, noise, runs_from, write_study
from tests.sweep.studies import stored

FIXTURES = Path(__file__).parents[1] / "fixtures"
WIDTH = '"exits.east.width" = { dist = "uniform", low = 1, high = 2 }'
VARY = f'[vary]\n"groups.crowd.count" = [5, 8]\n{WIDTH}'
FEW, MANY = "groups.crowd.count=5", "groups.crowd.count=8"


def usual(scenario, run):
    seconds = 10 * scenario.groups["crowd"].count / scenario.exits["east"].width + noise(run)
    return lasting(seconds, cut_off=75)


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(backlog, "MAX_RUNS", 7)
    monkeypatch.setattr(backlog, "_RUNS_OF_UNKNOWN_COST", 7)


def compute(out, tables=VARY, top="runs = 12\nlimit = 70", formula=usual, **options):
    with runs_from(formula):
        return crowdsweep.run(write_study(Path(), top, tables), out=out, inline=True, **options)


def assert_same(merged, whole, tables=("statistics", "verdicts", "statuses", "curve")):
    for table in ("runs", "people"):
        assert stored(merged, table).equals(stored(whole, table))
    for table in tables:
        assert crowdsweep.summary(merged, table=table).equals(crowdsweep.summary(whole, table=table))
    assert str(crowdsweep.Results(merged)) == str(crowdsweep.Results(whole))


def files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file() and path.name != ".lock"}


def refusal(*folders, out="all"):
    before = files()
    with pytest.raises(InputError) as error:
        crowdsweep.merge(*folders, out=out)
    assert files() == before
    assert not Path("all").exists()
    return str(error.value)


@pytest.mark.parametrize(
    ("tables", "runs"),
    [
        (VARY, 11),
        (f"{VARY}\n[design]\nkind = 'sobol'\nblock = 2\nreplicates = 2", 16),
        (f"[vary]\n{WIDTH}\n[design]\nkind = 'saltelli'", 20),
    ],
    ids=["plain", "blocks", "saltelli"],
)
def test_shards_give_the_answers_of_the_whole(tables, runs):
    shards = [compute(None, tables, runs=runs, shard=f"{number}/3") for number in (3, 1, 2)]
    merged, whole = crowdsweep.merge(shards, out="all"), compute("whole", tables, runs=runs)
    assert sum(shard.runs.height for shard in shards) == whole.runs.height
    assert_same("all", "whole")
    assert merged.sensitivity().equals(whole.sensitivity())
    if "design.block" in whole.runs:
        blocks = [set(shard.runs["design.block"]) for shard in shards]
        assert sum(map(len, blocks)) == len(set.union(*blocks))


def test_parameter_sets_take_their_turns_across_shards():
    Path("sets.toml").write_text(
        "".join(f'[[sets]]\n"exits.east.width" = {width}\n' for width in (1.5, 2, 3))
    )
    for out, shard in (("a", "0-9"), ("b", "10-23"), ("whole", None)):
        compute(out, "", runs=24, shard=shard, parameters="sets.toml")
    crowdsweep.merge("a", "b", out="all")
    assert_same("all", "whole", ["unknowns", "parameter-sets"])


def test_a_gap_is_named_in_every_answer_and_its_remedy_fills_it(capsys, caplog):
    for out, shard in (("a", "0-3"), ("b", "6-8"), ("whole", None)):
        compute(out, shard=shard)
    assert "It lacks 18 runs: 0-5 of" in str(crowdsweep.Results("b"))
    merged = crowdsweep.merge("a", "b", out="all")
    assert f"It lacks 10 runs: 4-5 of {FEW}; 9-11 of {FEW}" in caplog.text
    assert merged.verdicts["caveat"].str.contains("lacks 5 of the runs").all()
    for answer in (crowdsweep.summary, crowdsweep.compare, crowdsweep.sensitivity, lambda one: one.summary):
        caplog.clear()
        answer(merged)
        assert "It lacks 10 runs" in caplog.text
    for command in ("summary", "compare", "sensitivity"):
        assert invoke([command, "all", "--format", "csv"]) == 0
        said = capsys.readouterr().err
        assert said.count("It lacks 10 runs") == 1
    computed = []
    with runs_from(lambda scenario, run: computed.append(run) or usual(scenario, run)):
        options = shlex.split(re.search("run the study with (.*)", said)[1])
        assert invoke(["run", "study.toml", "--inline", *options]) == 0
    assert sorted(computed) == sorted([4, 5, 9, 10, 11] * 2)
    assert_same("all", "whole")


def test_a_late_shard_has_a_curve_and_a_report_that_says_what_it_is():
    shard = compute("a", "", runs=20_000, shard="19995-19999")
    assert shard.table("curve")["n"].unique().to_list() == [5]
    assert "It lacks 19,995 runs" in crowdsweep.report(shard, replays=False).read_text(encoding="utf-8")


def test_advice_on_a_shard_fits_the_runs_that_it_has():
    for out, shard in (("a", "3-4"), ("b", "7-8")):
        compute(out, top="runs = 12\nlimit = 700", shard=shard)
    said = str(crowdsweep.merge("a", "b", out="all"))
    assert "First add the runs that the folder lacks" in said
    assert "Raise --runs" not in said
    for folder, numbers in (
        ("a", "2, numbered from 3 to 4."),
        ("all", "4, numbered from 3 to 8, with gaps."),
    ):
        with pytest.raises(InputError, match=re.escape(numbers)):
            crowdsweep.replay(folder, case=FEW, run=0, out="run.txt")


def test_a_run_that_several_folders_have_counts_once(capsys):
    for out, shard in (("a", "0-7"), ("b", "3-11"), ("whole", None)):
        compute(out, shard=shard)
    shutil.copytree("a", "copy")
    assert invoke(["merge", "b", "a", "copy", "./a", "--out", "all"]) == 0
    assert "24 runs; 26 repeats were left out" in capsys.readouterr().err
    assert_same("all", "whole")


@pytest.mark.parametrize("column", ["evacuation_time", "exit_time of person 2"])
def test_copies_of_a_run_that_differ_are_refused(column):
    def other(scenario, run):
        outcome = usual(scenario, run)
        if run == 5 and column == "evacuation_time":
            outcome.metrics[column] += 1e-12
        elif run == 5:
            outcome.people["exit_time"][2] += 1e-12
        return outcome

    compute("a", shard="0-7", cases=[FEW])
    compute("b", shard="3-11", cases=[FEW], formula=other)
    assert re.match(
        rf"a/runs/\S+ and b/runs/\S+ differ in run 5 of case {FEW}: {column} is", refusal("a", "b")
    )


@pytest.mark.parametrize(("folders", "out"), [("ab", "all"), ("ba", "all"), ("ab", "a")])
def test_a_failed_run_gives_way_to_a_copy_that_worked(folders, out):
    def failing(*numbers):
        return lambda scenario, run: 1 / 0 if run in numbers else usual(scenario, run)

    compute("a", "", formula=failing(2, 9))
    compute("b", "", formula=failing(4, 9))
    compute("whole", "", formula=failing(9))
    crowdsweep.merge(*folders, out=out)
    assert_same(out, "whole")


def test_another_study_seed_or_numerics_is_refused_by_name():
    compute("a", runs=1)
    compute("seed", runs=1, seed=2)
    compute("door", runs=1, set={"exits.west.width": 2})
    shutil.copytree("a", "old")
    manifest = Path("old/manifest.json")
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"numerics_version": 1}))
    assert "seed: seed is 2 there and 1 in a" in refusal("a", "seed")
    assert "exits.west.width is 2.0 there and 1.2 in a" in refusal("a", "door")
    assert "the version of the numerics is 1 there" in refusal("a", "old")
    assert "seed is 1 there and 2 in seed" in refusal("a", out="seed")
    assert "no results folder" in refusal("a", "nowhere")
    assert "holds a calibration" in refusal(
        "a", out=shutil.copytree(FIXTURES / "format-2/calibration", "fit")
    )


def test_cases_of_other_study_files_join_under_one_that_has_them_all():
    few, many = '[cases.few]\n"groups.crowd.count" = 5\n', '[cases.many]\n"exits.west.width" = 2\n'
    compute("a", few)
    compute("b", many)
    assert "has the case many, which the study in a lacks" in (said := refusal("a", "b"))
    assert "into a, with --case few" in said
    both = few + many.replace("many", "renamed")
    compute("a", both, cases=["few"])
    compute("whole", both)
    crowdsweep.merge("b", "a", out="all")
    assert_same("all", "whole")


def test_under_stop_machines_take_cases_and_not_ranges():
    def spread(scenario, run):
        return 50 + noise(run) * (scenario.groups["crowd"].count - 4)

    tables = f"{VARY}\n[stop]\nstatistic = 'mean'\nwidth = 3.5\nmin_runs = 16"
    with pytest.raises(InputError, match=r"--shard 1/2: under \[stop\].*--case"):
        compute("a", tables, shard="1/2")
    for out, cases in (("a", [FEW]), ("b", [MANY]), ("whole", None)):
        compute(out, tables, formula=spread, runs=200, cases=cases)
    compute("unstopped", formula=spread, cases=[MANY])
    assert "its [stop] is not that of a" in refusal("a", "unstopped")
    counts = crowdsweep.merge("a", "b", out="all").table("statuses")["runs"]
    assert 16 == counts[0] < counts[1] < 200
    assert_same("all", "whole")


def test_a_killed_merge_is_no_whole_answer_and_the_same_command_ends_it(monkeypatch):
    for out, shard in (("a", "1/2"), ("b", "2/2"), ("whole", None)):
        compute(out, shard=shard)
    commit = Parts.commit

    def dying(parts, part):
        if len(parts.heights) == 2:
            raise KeyboardInterrupt
        commit(parts, part)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Parts, "commit", dying)
        crowdsweep.merge("a", "b", out="all")
    assert "was interrupted" in str(crowdsweep.Results("all"))
    crowdsweep.merge("a", "b", out="all")
    assert_same("all", "whole")
    before = {path: content for path, content in files().items() if path.match("[ab]/*/*")}
    crowdsweep.merge("b", out="a")
    assert_same("a", "whole")
    assert before.items() < files().items()


def test_the_assets_come_along():
    crowdsweep.merge(FIXTURES / "fire-asset-1", out="all")
    (asset,) = crowdsweep.Results("all")._results.study.assets.values()
    assert asset.arrays["smoke.values"].max() == pytest.approx(38 / 3)


@pytest.mark.parametrize("name", ["format-1/results", "format-1/storeys", "format-2/results"])
def test_old_folders_merge_without_their_plug_ins_and_keep_their_answers(name):
    shutil.copytree(FIXTURES / name, "empty", ignore=shutil.ignore_patterns("*.parquet"))
    merged = crowdsweep.merge("empty", FIXTURES / name, shutil.copytree(FIXTURES / name, "copy"), out="all")
    assert merged.summary.equals(crowdsweep.summary(FIXTURES / name))
    assert pl.read_parquet("all/runs/*.parquet").height == merged.runs.height


@pytest.mark.parametrize(
    ("shard", "remedy"),
    [
        ("half", "write K/N"),
        ("0/4", "from 1"),
        ("1/4", "only 3 blocks of 4 runs.*--runs 16"),
        ("7-4", "Write 4-7"),
        ("8-12", "runs are 0-11"),
        ("5-9", "Write 4-11"),
    ],
)
def test_a_bad_shard_is_refused(shard, remedy):
    with pytest.raises(InputError, match=f"--shard {shard}: .*{remedy}"):
        compute("a", "[design]\nreplicates = 4", shard=shard)
    assert not Path("a").exists()
