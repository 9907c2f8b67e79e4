import io
import shutil
import zlib

import numpy as np
import pedpy
import polars as pl
import pyarrow.parquet as pq
import pytest
from PIL import Image

import crowdsweep
from crowdsweep import InputError
from crowdsweep.cli import invoke
from tests.crowdsweep.measured.walkers import values_of
from tests.crowdsweep.playback import studies

room, house = studies.room, studies.house
CASES = ["../=1+1", "ellipse", "grid", "headway"]


def runs_of(folder, case):
    return pl.read_parquet(folder / "runs/*.parquet").filter(case=case)


def rewritten(folder, copy, **columns):
    shutil.copytree(folder, copy)
    for part in list((copy / "runs").glob("*.parquet")):
        stored, content = pq.read_table(part), io.BytesIO()
        pq.write_table(pl.from_arrow(stored).with_columns(**columns).to_arrow().cast(stored.schema), content)
        # As if the run had given these values: a part's name holds its checksum.
        name = f"{part.name[:6]}-{zlib.crc32(content.getvalue()):08x}.parquet"
        part.unlink()
        part.with_name(name).write_bytes(content.getvalue())
        (copy / "people" / part.name).rename(copy / "people" / name)
    return copy


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("suffix", [".txt", ".sqlite"])
def test_pedpy_loads_the_file_and_times_a_door_as_we_do(room, tmp_path, case, suffix):
    path = tmp_path / f"run{suffix}"
    replayed = crowdsweep.replay(room, case=case, run=2, out=path)
    assert replayed.matches
    if suffix == ".txt":
        theirs = pedpy.load_trajectory(trajectory_file=path)
    else:
        theirs = pedpy.load_trajectory_from_jupedsim_sqlite(trajectory_file=path)
        ground = pedpy.load_walkable_area_from_jupedsim_sqlite(trajectory_file=path)
        assert pedpy.is_trajectory_valid(traj_data=theirs, walkable_area=ground)
    assert len(theirs.data) == len(replayed.positions) + 40
    both = replayed.positions.join(
        pl.from_pandas(theirs.data[["id", "frame", "x", "y"]]),
        left_on=["person", "frame"],
        right_on=["id", "frame"],
    )
    assert np.abs(both["x", "y"].to_numpy() - both["x_right", "y_right"].to_numpy()).max() < 1.1e-3
    assert theirs.frame_rate == pytest.approx(replayed.frame_rate)

    door = pedpy.MeasurementLine([(500008, 2.4), (500008, 3.6)])
    _, crossings = pedpy.compute_n_t(traj_data=theirs, measurement_line=door)
    times = np.sort(crossings.frame) / theirs.frame_rate
    row = runs_of(room, case).filter(run=2).row(0, named=True)
    ours = [row[f"inner.{key}"] for key in ("first", "t20", "t50", "last")]
    assert len(times) == row["inner.count"] == 40
    assert times[[0, 7, 19, 39]] == pytest.approx(ours, abs=1.001 / theirs.frame_rate)

    way_out = pedpy.MeasurementLine([(500012, 2.4), (500012, 3.6)])
    _, crossings = pedpy.compute_n_t(traj_data=theirs, measurement_line=way_out)
    assert len(crossings) == 40
    assert crossings.frame.max() / theirs.frame_rate == pytest.approx(
        row["east.last"], abs=1.001 / theirs.frame_rate
    )


def test_pedpy_counts_somebody_whose_last_position_rounds_onto_the_exit(room, tmp_path):
    replayed = crowdsweep.replay(room, case="ellipse", run=2)
    trajectory = replayed._recording.trajectory
    last = np.flatnonzero(trajectory.person == np.argmax(replayed._recording.outcome.people["exit_time"]))[-1]
    trajectory.x[last] = 500012 + 2e-6
    replayed.save(tmp_path / "run.txt")
    theirs = pedpy.load_trajectory(trajectory_file=tmp_path / "run.txt")
    way_out = pedpy.MeasurementLine([(500012, 2.4), (500012, 3.6)])
    assert len(pedpy.compute_n_t(traj_data=theirs, measurement_line=way_out)[1]) == 40


@pytest.mark.parametrize("suffix", [".txt", ".sqlite", ".parquet"])
def test_measuring_a_replay_gives_the_stored_metrics_back(room, tmp_path, suffix):
    path = tmp_path / f"run{suffix}"
    crowdsweep.replay(room, case="ellipse", run=1, out=path, frame_rate=20)
    measured = crowdsweep.measure(path, study=room.parent / "study.toml", case="ellipse")
    row = runs_of(room, "ellipse").filter(run=1).row(0, named=True)
    values = dict(measured.select("metric", "value").iter_rows())
    assert values["east.count"] == 40
    for metric in values.keys() - {"end_time", "areas.queue.peak_density"}:
        tolerance = {"rel": 0.1} if metric.startswith("areas.") else {"abs": 0.01}
        assert values[metric] == pytest.approx(row[metric], **tolerance), metric


@pytest.mark.parametrize("suffix", [".txt", ".parquet"])
def test_a_replay_of_a_house_is_measured_floor_by_floor(house, tmp_path, suffix):
    crowdsweep.replay(house, out=(path := tmp_path / f"run{suffix}"), frame_rate=2)
    options = {"study": house.parent / "study.toml", "lines": {"head": [(2.5, 0.4), (2.5, 1.6)]}}
    top, ground = (values_of(path, floor=floor, **options) for floor in ("top", "ground"))
    assert (top["people"], top["head.count"]) == (15, 15)
    assert ground["people"] == ground["east.count"] + ground["north.count"] == 18
    assert ground["head.count"] < 3


def test_runs_are_picked_by_their_rank(room):
    order = runs_of(room, "ellipse").sort("evacuation_time")["run"].to_list()
    picked = [crowdsweep.replay(room, case="ellipse", run=which).run for which in ("median", "p95", "Worst")]
    assert picked == [order[2], order[4], order[4]]


def test_an_unfinished_run_is_the_worst_and_a_changed_row_is_said_not_to_match(room, tmp_path, capsys):
    quickest = runs_of(room, "ellipse").sort("evacuation_time")["run"][0]
    status = pl.when(run=quickest).then(pl.lit("stalled")).otherwise("status")
    folder = rewritten(room, tmp_path / "copy", status=status)
    page = tmp_path / "run.html"
    assert invoke(["replay", str(folder), "--case", "ellipse", "--run", "worst", "--out", str(page)]) == 0
    assert f"run {quickest}." in capsys.readouterr().out
    assert "NOT THE STORED RUN" in page.read_text()


def test_one_bit_of_difference_is_noticed(room, tmp_path):
    folder = rewritten(room, tmp_path / "copy", **{"inner.t50": pl.col("inner.t50") * (1 + 2**-52)})
    assert list(crowdsweep.replay(folder, case="ellipse", run=0).differences) == ["inner.t50"]


def test_pictures_of_floors_and_of_a_ring(room, house, tmp_path):
    crowdsweep.replay(room, case="../=1+1", out=tmp_path / "room.PNG", time=3)
    crowdsweep.replay(house, out=tmp_path / "house.gif", frame_rate=0.5)
    crowdsweep.replay(studies.results_of(studies.RING, tmp_path), run="worst", out=tmp_path / "ring.png")
    with Image.open(tmp_path / "house.gif") as animation:
        assert animation.n_frames > 5
    for name in ("room.PNG", "ring.png"):
        with Image.open(tmp_path / name) as picture:
            plan = np.asarray(picture.convert("HSV"))[: picture.height * 3 // 4]
            assert (plan[..., 1] > 120).mean() > 0.002


def test_a_data_file_can_hold_one_floor(house, tmp_path):
    crowdsweep.replay(house, out=tmp_path / "main.parquet", floor="main")
    stair = pl.read_parquet(tmp_path / "main.parquet")
    assert stair["person"].n_unique() == 15
    assert stair["z"].to_numpy() == pytest.approx((7.5 - stair["x"].to_numpy()) * 0.6, abs=0.01)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"case": None}, "--case is needed"),
        ({"case": "elipse"}, "Did you mean 'ellipse'"),
        ({"run": 5}, "numbered from 0 to 4"),
        ({"run": "best"}, "worst, p95 or median"),
        ({"out": "run.mp4"}, "the suffix picks the format"),
        ({"out": "run.png", "time": 1e4}, "the run lasts"),
        ({"out": "run.txt", "floor": "roof"}, "no such floor"),
        ({"out": "old.txt/run.txt"}, "cannot be written"),
        ({"out": "old.txt", "floor": "roof"}, "no such floor"),
        ({"frame_rate": 0}, "frames a second"),
    ],
)
def test_bad_input_is_refused_and_leaves_no_file(room, tmp_path, monkeypatch, options, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "old.txt").write_text("kept")
    with pytest.raises(InputError, match=cause):
        crowdsweep.replay(room, **{"case": "ellipse", "out": "run.html"} | options)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"old.txt": "kept"}


def test_a_replay_never_lands_among_the_parts(room):
    with pytest.raises(InputError, match="own parts"):
        crowdsweep.replay(room, case="ellipse", out=room / "runs" / "run.parquet")


def test_a_model_without_people_has_nothing_to_replay(tmp_path):
    results = crowdsweep.run("corridor-stream", out=tmp_path, inline=True, runs=1)
    with pytest.raises(InputError, match="follows no single people"):
        crowdsweep.replay(tmp_path, case=results.runs["case"][0])
