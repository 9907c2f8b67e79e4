import bz2
import doctest
import gzip
import lzma
import tracemalloc
from functools import partial

import numpy as np
import pandas as pd
import pedpy
import polars as pl
import pytest
import shapely
import tomli_w

import crowdsweep
from crowdsweep import InputError
from crowdsweep.cli import invoke
from tests.crowdsweep.measured import walkers
from tests.crowdsweep.measured.walkers import EXPECTED, FOOT, LINE, ROWS, main_values, rows, saved, values_of

QUEUE_MODEL = """
import crowdsweep

class Queue(crowdsweep.Model):
    kind = "queue"

    class Parameters(crowdsweep.Parameters):
        gap: float = 1.0

    def columns(self, scenario):
        return crowdsweep.Columns(self.evacuation_metrics)

    def simulate(self, scenario, streams, frame_rate):
        raise AssertionError("measuring runs no model")
"""
PROGRAMS = {
    walkers.vadere: partial(pedpy.load_trajectory_from_vadere, frame_rate=10),
    walkers.pathfinder_csv: pedpy.load_trajectory_from_pathfinder_csv,
    walkers.pathfinder_json: pedpy.load_trajectory_from_pathfinder_json,
    walkers.viswalk: pedpy.load_trajectory_from_viswalk,
    walkers.crowdit: pedpy.load_trajectory_from_crowdit,
    walkers.jupedsim_text: pedpy.load_trajectory,
    walkers.jupedsim_sqlite: pedpy.load_trajectory_from_jupedsim_sqlite,
    walkers.jupedsim_hdf5: pedpy.load_trajectory_from_ped_data_archive_hdf5,
}
STEPS = "pedestrianId simTime endTime startX startY endX endY\n"
CSV = "id,time,x (m),y (m)\n" + rows("{id},{t},{x},{y}")
TABLE = pl.DataFrame(ROWS, ["id", "frame", "x", "y"], orient="row")


@pytest.mark.parametrize("write", PROGRAMS)
def test_each_program_is_read_without_options_and_agrees_with_pedpy(tmp_path, caplog, write):
    write(path := tmp_path / "run")
    values = values_of(path)
    assert not caplog.messages
    assert {metric: values[metric] for metric in EXPECTED} == pytest.approx(EXPECTED)
    theirs = PROGRAMS[write](trajectory_file=path)
    _, crossings = pedpy.compute_n_t(traj_data=theirs, measurement_line=pedpy.MeasurementLine(LINE))
    times = np.sort(crossings.frame) / theirs.frame_rate
    assert len(times) == values["gap.count"]
    assert times[[0, 2, 4]] == pytest.approx(
        [values[f"gap.{key}"] for key in ("first", "t50", "last")], abs=0.1
    )
    path.write_bytes(gzip.compress(path.read_bytes()))
    assert values_of(path) == values


@pytest.mark.parametrize("write", [walkers.pathfinder_csv, walkers.viswalk, walkers.jupedsim_hdf5])
def test_a_file_that_says_feet_is_converted(tmp_path, write):
    write(tmp_path / "run", "ft")
    assert main_values(tmp_path / "run") == pytest.approx(EXPECTED)


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress])
def test_a_compressed_file_is_read_unless_cut_or_too_large(tmp_path, monkeypatch, compress):
    (path := tmp_path / "run").write_bytes(packed := compress(CSV.encode()))
    assert main_values(path) == pytest.approx(EXPECTED)
    monkeypatch.setattr("crowdsweep.measured.readers.MOST_BYTES", len(CSV) - 1)
    with pytest.raises(InputError, match="more than the limit"):
        values_of(path)
    path.write_bytes(packed[:-20])
    with pytest.raises(InputError, match="damaged"):
        values_of(path)


FORMS = {
    "units in brackets": "ID;TIME;X;Y\n;[ms];[cm];[cm]\n" + rows("{id};{ms};{x};{y}", 0.01).replace(".", ","),
    "units between spaces": "id time x y\n ms feet feet\n" + rows("{id} {ms} {x} {y}", FOOT),
    "units in a comment": "# id t x y\n# [-] [s] [ft] [ft]\n" + rows("{id} {t} {x} {y}", FOOT),
    "feet in the headings": "id,t,x_ft,y_ft\n" + rows("{id},{t},{x},{y}", FOOT),
    "feet in a remark": "# Coordinates in feet\nid,t,x,y\n" + rows("{id},{t},{x},{y}", FOOT),
    "joined files": 2 * ("id,t,x,y\n,s,m,m\n" + rows("{id},{t},{x},{y}")),
    "numbered rows": "No,id,t,x/m,y/m\n" + rows("{ms},{id},{t},{x},{y}"),
    "remarks": "id,t,x/m,y/m,Remarks\n" + rows("{id},{t},{x},{y},seen at 1 2 3 or so"),
    "no heights": "id,t,x/m,y/m,z/m\n" + rows("{id},{t},{x},{y},"),
    "Viswalk's vector": "$VISION\n$PEDESTRIAN:NO;SIMSEC;COORDCENT\n" + rows("{id};{t};{x} {y} 0.000"),
    "Vadere's positions": "timeStep pedestrianId simTime x-PID1 y-PID1\n" + rows("{frame} {id} {t} {x} {y}"),
}


@pytest.mark.parametrize("form", FORMS)
def test_other_ways_to_state_columns_and_units(tmp_path, form):
    assert main_values(saved(tmp_path, FORMS[form])) == pytest.approx(EXPECTED)


@pytest.mark.parametrize("totals", ["Total,,330,\n", ",SUM,330,148.5\n", "5 Total,12,13,14\nAverage:,,2,1\n"])
def test_totals_are_skipped_with_a_note(tmp_path, caplog, totals):
    assert main_values(saved(tmp_path, CSV + "\n,,,\n" + totals)) == pytest.approx(EXPECTED)
    assert f"Skipped as totals: line {len(ROWS) + 4}" in caplog.text


def test_a_word_for_totals_may_name_a_scenario(tmp_path):
    text = "scenario,id,t,x/m,y/m\n" + rows("total,{id},{t},{x},{y}")
    assert main_values(saved(tmp_path, text)) == pytest.approx(EXPECTED)


def test_a_broken_first_row_is_named(tmp_path, caplog):
    values_of(saved(tmp_path, CSV.replace("1,0.0,0.0,0.3", "1,0.0,lost,lost")))
    assert "'1,0.0,lost,lost'" in caplog.text


def test_a_footstep_counts_to_its_end_and_a_pause_delays_the_next(tmp_path, caplog):
    steps = "1 0 0.5 1 1 1.6 1\n1 9 9 1.6 1 1.6 1\n1 9 9.5 1.6 1 2.6 1\n2 0 0.6 1.8 1 2.4 1\n"
    values = values_of(saved(tmp_path, STEPS + steps))
    assert (values["gap.first"], values["gap.last"]) == pytest.approx((0.3, 9.25))
    assert not caplog.messages


@pytest.mark.parametrize("line", [LINE, LINE[::-1]])
def test_a_track_that_ends_on_the_line_counts_whichever_way_that_is_drawn(line):
    tracks = pl.DataFrame(
        {"id": [1] * 4, "t": [0, 1, 1.6, 3], "x": [0, 1.3, 2.1, 2.1], "y": [1] * 4}, strict=False
    )
    assert values_of(tracks, lines={"gap": line})["gap.last"] == pytest.approx(1.6)


def test_those_who_wait_for_long_do_not_make_the_walk_doubtful(caplog):
    time = np.arange(400.0)
    x = np.maximum(time - 395, 0) * 1.2
    for sway in (0, 0.002):
        tracks = pl.DataFrame({"id": 1, "time": time, "x": x, "y": 1 + sway * (time % 2)})
        assert values_of(tracks)["gap.last"] == pytest.approx(396.75)
    assert not caplog.messages


def test_speeds_that_no_walker_has_are_questioned(tmp_path, caplog):
    values_of(saved(tmp_path, "id,t,x/m,y/m\n" + rows("{id},{t},{x},{y}", FOOT)))
    assert "4.1 m/s" in caplog.text
    values_of(saved(tmp_path, CSV + "3,5.3,30,1\n"))
    assert "more than 10 m/s, such as that of person 3 at 5.2 s" in caplog.text


def test_a_y_that_points_up_is_questioned(caplog):
    time = np.arange(10.0)
    tracks = pl.DataFrame({"id": 1, "time": time, "x": time - 4.5, "y": 0.0, "z": 1 + 0.02 * time})
    crowdsweep.measure(tracks, areas={"spot": [(-1, -1), (1, -1), (1, 0.5), (-1, 0.5)]})
    assert "If y is the height" in caplog.text
    caplog.clear()
    assert values_of(tracks, columns="id,time,x,z,y")["gap.count"] == 1
    assert "If y is the height" not in caplog.text


@pytest.mark.parametrize(
    "top",
    ["wer wann rechts hoch\n", "wer;wann;rechts;hoch\n", "# frame wer rechts hoch\n", "wer,wann,x\n1,2,3\n"],
)
def test_unknown_headings_are_shown(tmp_path, top):
    body = "" if "," in top else rows("{id} {frame} {x} {y}").replace(" ", ";" if ";" in top else " ")
    with pytest.raises(InputError, match=r"'wer', .*'rechts', 'hoch'|'wer,wann,x'"):
        values_of(saved(tmp_path, top + body), unit="m", frame_rate=10)


def test_columns_that_contradict_the_headings_are_named(tmp_path, caplog):
    walkers.vadere(tmp_path / "run")
    values_of(tmp_path / "run", columns="id,time,x,y")
    assert "reads the column 'endTime-PID3' as x" in caplog.text


@pytest.mark.parametrize(("encoding", "end"), [("utf-16", "\r\n"), ("utf-8", "\r"), ("cp1252", "\r\n")])
def test_batches_split_neither_lines_nor_characters(tmp_path, monkeypatch, encoding, end):
    monkeypatch.setattr("crowdsweep.measured.lines._BATCH_BYTES", 514)
    # In UTF-16 these two characters hold the bytes of a line feed between them.
    name = "\u0a05\u0100" if encoding == "utf-16" else "é"
    text = "id,t,x/m,y/m\n" + rows(name + "{id},{t},{x},{y}")
    (path := tmp_path / "run").write_bytes(text.replace("\n", end).encode(encoding))
    assert main_values(path) == pytest.approx(EXPECTED)
    path.write_bytes((text + '9,9,"1,5",1').replace("\n", end).encode(encoding))
    with pytest.raises(InputError, match=f"line {len(ROWS) + 2}: x = '1,5' has a comma"):
        values_of(path)


def test_areas_are_the_same_in_batches(monkeypatch):
    late = TABLE.with_columns(pl.col("frame") + 200 * (pl.col("id") > 3))
    options = {"areas": {"box": [(1.2, 0), (3.7, 2)]}, "frame_rate": 10}
    whole = values_of(late, **options)
    monkeypatch.setattr("crowdsweep.measured.tracks._BATCH_ROWS", 7)
    assert values_of(late, **options) == whole


def test_a_text_is_never_in_memory_whole(tmp_path, monkeypatch):
    monkeypatch.setattr("crowdsweep.measured.lines._BATCH_BYTES", 200_000)
    values_of(path := saved(tmp_path, CSV))
    path.write_text(CSV + f"# {'long remark ' * 100}\n" * 5000)
    monkeypatch.setattr("crowdsweep.measured.text._LONGEST_HEADER", 10)
    tracemalloc.start()
    values_of(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < path.stat().st_size / 3


def frames():
    timed = TABLE.select("id", "x", "y", time=pl.duration(milliseconds=pl.col("frame") * 100))
    theirs = pedpy.TrajectoryData(data=TABLE.to_pandas(), frame_rate=10).data
    return {
        "Polars": (TABLE, {"frame_rate": 10}),
        "lazy, with durations": (timed.lazy(), {}),
        "dates": (timed.with_columns(time=pl.datetime(2025, 1, 1) + pl.col("time")).to_pandas(), {}),
        "PedPy's, with Shapely points": (theirs, {"frame_rate": 10}),
        "indexed": (TABLE.to_pandas().set_index(["id", "frame"]), {"frame_rate": 10}),
        "unnamed": (
            pd.DataFrame(ROWS) * [1, 1, 100, 100],
            {"frame_rate": 10, "unit": "cm", "columns": TABLE.columns},
        ),
    }


@pytest.mark.parametrize("kind", FRAMES := frames())
def test_a_frame_stands_in_for_a_file_and_is_left_as_it_was(kind):
    frame, options = FRAMES[kind]
    for _ in range(2):
        assert main_values(frame, **options) == pytest.approx(EXPECTED)


def test_lines_and_areas_may_be_shapely_objects():
    lines = {
        "gap": shapely.LineString(LINE),
        "two": shapely.MultiLineString([[(1, 0), (1, 0.4)], [(1, 1), (1, 2)]]),
    }
    box = shapely.box(1.2, 0, 3.7, 2)
    areas = {"points": [(1.2, 0), (3.7, 2)], "box": box, "holed": box - shapely.box(2, 1.6, 3, 1.9)}
    values = values_of(TABLE, frame_rate=10, lines=lines, areas=areas)
    assert (values["gap.count"], values["two.count"]) == (5, 3)
    assert values["areas.box.density"] == values["areas.points.density"]
    assert values["areas.holed.density"] == pytest.approx(values["areas.box.density"] * 5 / 4.7)


def test_the_study_may_be_a_mapping_and_name_the_model_of_a_plug_in(tmp_path, capsys):
    (tmp_path / "queue_model.py").write_text(QUEUE_MODEL)
    study = {
        "name": "lane",
        "model": {"kind": "queue", "queue": {"gap": 2.0}},
        "floor": {"walkable": [[0, 0], [5, 0], [5, 2], [0, 2]]},
        "exits": {"east": {"center": [5, 1], "width": 1}},
        "lines": {"gap": {"line": LINE}},
    }
    options = {"frame_rate": np.int64(10), "study": study, "lines": None}
    with pytest.raises(InputError, match="queue"):
        main_values(TABLE, **options)
    assert main_values(TABLE, **options, plugins=[tmp_path / "queue_model.py"]) == pytest.approx(EXPECTED)

    file = saved(tmp_path, "id,time,x/m,y/m\n" + rows("{id},{t},{x},{y}"))
    given = [
        "--study",
        saved(tmp_path, tomli_w.dumps(study), "lane.toml"),
        "--plugin",
        tmp_path / "queue_model.py",
    ]
    assert invoke(["measure", file, *given, "--metric", "gap.count", "--format", "csv"]) == 0
    assert "gap.count,5" in capsys.readouterr().out


@pytest.mark.parametrize(
    "wrong",
    [
        {"file": 3},
        {"file": None},
        {"file": pd.Series([1, 2])},
        {"file": np.zeros((4, 4))},
        {"file": TABLE.with_columns(x=pl.concat_list("x", "y"))},
        {"lines": LINE},
        {"lines": {1: LINE}},
        {"lines": {"gap": 7}},
        {"lines": {"gap": shapely.Point(0, 0)}},
        {"lines": {"gap": shapely.LineString()}},
        {"areas": shapely.box(0, 0, 1, 1)},
        {"areas": {"box": shapely.LineString(LINE)}},
        {"frame_rate": "10"},
        {"start": None},
        {"unit": 1},
        {"columns": [0, 1, 2, 3]},
        {"metrics": 5},
        {"elevation": (3, 1)},
        {"study": 1},
        {"plugins": ["absent.py"]},
        {"out": 1},
    ],
    ids=lambda wrong: next(iter(wrong)),
)
def test_a_wrong_type_is_an_input_error_that_names_the_argument(wrong):
    with pytest.raises(InputError, match=f"{next(iter(wrong)).removesuffix('s')}|column 'x'"):
        crowdsweep.measure(**{"file": TABLE, "frame_rate": 10} | wrong)


def test_the_example_in_the_docstring_runs():
    (example,) = doctest.DocTestFinder().find(crowdsweep.measure, globs={})
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted and not outcome.failed
