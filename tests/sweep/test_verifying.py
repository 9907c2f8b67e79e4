"""No reader takes a damaged part, or one of another study, for the folder's own."""

import re
import shutil
from pathlib import Path

import pytest

import crowdsweep
from crowdsweep.cli import invoke
from sim.errors import InputError
from sweep.store.manifest import new_manifest, read_manifest
from sweep.store.matching import Match
from tests.sweep.analysis.made_up import noise, results_of, runs_from
from tests.sweep.studies import stored

FIXTURES = Path(__file__).parents[1] / "fixtures"
VARY = '[vary]\n"groups.crowd.count" = [5, 8]'


def compute(folder, **options):
    folder.mkdir(exist_ok=True)
    return results_of(folder, lambda _, run: 50 + noise(run), "runs = 6", VARY, **options).folder


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    return compute(tmp_path_factory.mktemp("sound"))


@pytest.fixture
def folder(sound, tmp_path):
    return shutil.copytree(sound, tmp_path / "out")


def last_part(folder, table="runs"):
    return max((folder / table).iterdir())


def flip(path, place=100):
    content = bytearray(path.read_bytes())
    content[place] ^= 1
    path.write_bytes(content)


def refusals(folder, capsys):
    """What each reader says."""
    out = folder.parent
    for command, *options in (
        ["summary"],
        ["compare"],
        ["sensitivity"],
        ["report", "--no-replays"],
        ["replay", "--out", out / "run.html"],
        ["maps", "--out", out / "map.png"],
        ["merge", "--out", out / "merged"],
    ):
        capsys.readouterr()
        assert invoke([command, folder, *options]) == 2
        yield capsys.readouterr().err
    with pytest.raises(InputError) as error:
        crowdsweep.Results(folder)
    yield str(error.value)


def test_a_flipped_bit_is_named_and_the_remedy_works(folder, sound, capsys):
    flip(part := last_part(folder))
    assert all(said.startswith(f"{part}: this part is damaged") for said in refusals(folder, capsys))
    part.unlink()
    assert stored(compute(folder.parent)).equals(stored(sound))


def test_no_flipped_bit_in_a_footer_is_taken_for_another_study(folder):
    part, wanted = last_part(folder), new_manifest(read_manifest(folder).study)
    start = part.read_bytes().index(b'{"spans"')
    for place in range(start, part.read_bytes().index(b'"format_version"', start), 3):
        flip(part, place)
        Match.of(folder, wanted).require_own()
        flip(part, place)


def test_a_flipped_bit_among_the_people_stops_whatever_reads_them(folder, sound, tmp_path):
    flip(part := last_part(folder, "people"))
    for read in (
        lambda: crowdsweep.Results(folder).people,
        lambda: crowdsweep.summary(folder, table="curve"),
        lambda: crowdsweep.report(folder, replays=False),
        lambda: crowdsweep.merge(folder, out=tmp_path / "merged"),
    ):
        with pytest.raises(InputError, match=f"^{part}: .*delete its namesake in runs/"):
            read()
    (folder / "runs" / part.name).unlink()
    assert stored(compute(tmp_path), "people").equals(stored(sound, "people"))


def test_parts_of_another_study_are_all_named_and_the_remedy_works(folder, sound, tmp_path, capsys):
    other = tmp_path / "other"
    compute(other, seed=2, runs=7)
    compute(other, seed=2, runs=9)
    for table in ("runs", "people"):
        shutil.copytree(other / "out" / table, folder / table, dirs_exist_ok=True)
    with pytest.raises(InputError) as error:
        compute(tmp_path)
    (said,) = {said.strip() for said in (*refusals(folder, capsys), str(error.value))}
    assert "belongs to another study" in said
    for name in re.findall(r"\d+-\w+\.parquet", said):
        (folder / "runs" / name).unlink()
    for table in ("statistics", "curve"):
        assert crowdsweep.summary(folder, table=table).equals(crowdsweep.summary(sound, table=table))


def test_a_default_folder_is_not_passed_over_in_silence_for_a_stranger_in_it(sound, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with runs_from(lambda *_: 50):
        own = crowdsweep.run(sound.parent / "study.toml", seed=2, inline=True).folder
        stranger = shutil.copy(last_part(sound), own / "runs")
        with pytest.raises(InputError, match=f"^{stranger}: this part belongs to another study"):
            crowdsweep.run(sound.parent / "study.toml", seed=2, inline=True)


def test_an_empty_part_with_the_columns_of_another_study_does_no_harm(folder, sound, tmp_path):
    (other := tmp_path / "other").mkdir()
    tables = VARY + '\n"exits.east.width" = [1.2]'
    wider = results_of(other, lambda *_: 50, "runs = 1", tables).folder
    (folder / "runs" / (empty := min((wider / "runs").iterdir())).name).write_bytes(empty.read_bytes())
    assert crowdsweep.summary(folder).equals(crowdsweep.summary(sound))
    assert stored(compute(tmp_path)).equals(stored(sound))


def test_a_part_that_repeats_runs_is_named_and_merging_mends_it(folder, sound, tmp_path):
    again = last_part(compute(tmp_path / "again", runs=8))
    for table in ("runs", "people"):
        shutil.copy(again.parent.with_name(table) / again.name, folder / table / f"9{again.name}")
    with pytest.raises(InputError, match=f"9{again.name}: some of its runs are stored twice.*merge"):
        crowdsweep.summary(folder)
    runs = crowdsweep.merge(folder, out=tmp_path / "merged").runs
    assert runs.height == runs.n_unique(["case", "run"]) > 12


def test_a_format_1_folder_is_checked_too(tmp_path):
    old = shutil.copytree(FIXTURES / "format-1", tmp_path / "old")
    stranger = shutil.copy(last_part(old / "storeys"), old / "results" / "runs")
    with pytest.raises(InputError, match=f"^{stranger}: this part belongs to another study"):
        crowdsweep.summary(old / "results")
    flip(part := last_part(old / "storeys"))
    with pytest.raises(InputError, match=f"^{part}: this part is damaged.*the other runs can be read"):
        crowdsweep.summary(old / "storeys")
    part.unlink()
    assert "missing from the folder" in str(crowdsweep.Results(old / "storeys"))
