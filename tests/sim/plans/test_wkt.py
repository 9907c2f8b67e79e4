import contextlib

import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from sim.errors import InputError
from sim.plans.inline import inline_plans
from tests.sim.space.plans import layout_of, room

CLEAN = "POLYGON ((0 0, 10 0, 10 6, 0 6, 0 0), (2 2, 2 3.5, 4 3.5, 4 2, 2 2))"


def read(folder, content, **options):
    (folder / "plan (1).wkt").write_bytes(content if isinstance(content, bytes) else content.encode())
    walkable = {"file": "plan (1).wkt", **options} if options else "plan (1).wkt"
    tables, notes = inline_plans({"floor": {"walkable": walkable}}, folder)
    return tables["floor"]["walkable"], notes


@pytest.mark.parametrize(
    "content",
    [
        "POLYGON ((10 6, 10 0, 0 0, 0 6, 10 6), (2 2, 4 2, 4 3.5, 2 3.5, 2 2))",
        CLEAN.replace("10 0,", "10 0, 10 0, 10 0,"),
        CLEAN.replace("0 6, 0 0)", "0 6)"),
        CLEAN.replace("0 6, 0 0)", "0 6, 0.004 0.003)"),
        "POLYGON Z ((0 0 1, 10 0 1, 10 6 1, 0 6 1, 0 0 1), (2 2 1, 2 3.5 1, 4 3.5 1, 4 2 1, 2 2 1))",
        f"GEOMETRYCOLLECTION (POINT (1 1), GEOMETRYCOLLECTION ({CLEAN}), LINESTRING (0 0, 50 50))",
        f"SRID=25832;{CLEAN.lower()}",
        f'WKT,name\r\n"{CLEAN}",Hall (2)\r\n',
        f"# Ground floor (draft)\n\n{CLEAN}\n\n".replace(", ", ",\r\n\t"),
        CLEAN.replace(" ", "\u00a0"),
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
    ],
)
def test_an_untidy_file_gives_the_same_plan_as_a_clean_one(tmp_path, content):
    assert read(tmp_path, content)[0] == read(tmp_path, CLEAN)[0]
    assert shapely.from_wkt(read(tmp_path, content)[0]).area == 57


@pytest.mark.parametrize(
    ("content", "area"),
    [
        (CLEAN[:-1] + ", (4 2, 4 3, 5 3, 5 2, 4 2))", 56),
        (CLEAN[:-1] + ", (3 2, 3 3, 5 3, 5 2, 3 2))", 56),
        (CLEAN[:-1] + ", (9 0, 9 1, 11 1, 11 0, 9 0))", 56),
        (CLEAN.replace("10 0,", "10 0, 15 0, 10 0,"), 57),
    ],
)
def test_touching_holes_and_spikes_are_repaired_with_a_note(tmp_path, content, area):
    plan, notes = read(tmp_path, content)
    assert shapely.from_wkt(plan).area == area
    assert "repaired" in notes[0]


def test_a_geometry_on_each_line_is_their_union(tmp_path):
    plan, _ = read(tmp_path, f"{CLEAN}\nPOLYGON ((10 0, 12 0, 12 1, 10 1, 10 0))\n")
    assert [part.area for part in shapely.from_wkt(plan).geoms] == [59]


def test_survey_coordinates_keep_their_micrometres(tmp_path):
    plan, _ = read(tmp_path, "POLYGON ((500000.000001 5600000.123456, 500009 5600001, 500009 5600009))")
    assert "500000.000001 5600000.123456" in plan


def test_units_are_converted(tmp_path):
    millimetres = shapely.transform(shapely.from_wkt(CLEAN), lambda points: points * 1000).wkt
    assert read(tmp_path, millimetres, units="MM")[0] == read(tmp_path, CLEAN)[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (CLEAN[:50], "never closed"),
        (CLEAN.replace("3.5", "3,5"), "decimal points"),
        (CLEAN + "\nPOLYGN ((10 0, 12 0, 12 1, 10 0))", "line 2 belong to no POLYGON"),
        (CLEAN.replace("10 6", "nan 6"), "nan is not a number"),
        ("POLYGON ((0 0, 10 6, 10 0, 0 6, 0 0))", r"crosses itself at \(5, 3\)"),
        (CLEAN[:-1] + ", (20 2, 20 3, 21 3, 20 2))", r"hole at \(20, 2\) lies outside"),
        ("LINESTRING (0 0, 1 1)", "no polygon"),
        ("CURVEPOLYGON (CIRCULARSTRING (0 0, 2 0, 0 0))", "straight edges"),
        ("GEOMETRYCOLLECTION (" * 5000 + CLEAN + ")" * 5000, "nested"),
        ("POLYGON ((" + "0 0, " * 1_000_001 + "0 0))", "1,000,000 wall points"),
    ],
    ids=lambda value: value[:24],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=f"floor.walkable = 'plan.*{message}"):
        read(tmp_path, content)


def test_a_file_past_the_size_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.wkt").open("wb") as file:
        file.truncate(501_000_000)
    with pytest.raises(InputError, match="limit is 500 MB"):
        inline_plans({"floor": {"walkable": "huge.wkt"}}, tmp_path)


@pytest.mark.parametrize(
    ("walkable", "message"),
    [
        ("hal.wkt", "Did you mean 'hall.wkt'"),
        (".", "no file"),
        ("a\0b", "no file|cannot be used"),
        ({"file": "hall.wkt", "unit": "mm"}, "Did you mean 'units'"),
        ({"file": "hall.wkt", "units": "furlong"}, "Choose from"),
        ({"file": "hall.wkt", "layers": {"exits": "A"}}, "only a DXF"),
        ({"units": "mm"}, "walkable.file"),
    ],
)
def test_a_bad_reference_is_refused(tmp_path, walkable, message):
    (tmp_path / "hall.wkt").write_text(CLEAN)
    with pytest.raises(InputError, match=message):
        inline_plans({"floor": {"walkable": walkable}}, tmp_path)


def test_any_area_may_be_a_file_and_the_tables_given_stay_as_they_are(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/stage.txt").write_text(CLEAN)
    given_tables = {"groups": {"a": {"area": "parts\\stage.txt"}, "b": {"area": CLEAN}}, "exits": 3}
    tables, _ = inline_plans(given_tables, tmp_path)
    assert shapely.from_wkt(tables["groups"]["a"]["area"]).area == 57
    assert tables["groups"]["b"]["area"] == CLEAN
    assert given_tables["groups"]["a"]["area"] == "parts\\stage.txt"


PIECES = [
    "",
    "(",
    ")",
    ",",
    " ",
    "-",
    "0",
    "7",
    "e9",
    "e-9",
    "1e999",
    "nan",
    " EMPTY",
    "\0",
    "é",
    "MULTI",
    "Z ",
]


@given(st.lists(st.tuples(st.integers(0, 80), st.integers(0, 6), st.sampled_from(PIECES)), max_size=4))
@settings(max_examples=300)
def test_a_damaged_file_gives_a_valid_floor_or_a_message(tmp_path, edits):
    text = CLEAN
    for position, length, piece in edits:
        text = text[:position] + piece + text[position + length :]
    for plan in (lambda: read(tmp_path, text)[0], lambda: text):
        with contextlib.suppress(InputError):
            assert layout_of(room(floor={"walkable": plan()})).levels[0].area.is_valid


@pytest.mark.parametrize(("name", "area"), [("BUW.wkt", 1378), ("aknz_arrival.wkt", 10_551)])
def test_real_plans_have_their_published_area(real_data, name, area):
    tables, _ = inline_plans({"floor": {"walkable": name}}, real_data / "plans")
    assert shapely.from_wkt(tables["floor"]["walkable"]).area == pytest.approx(area, abs=0.5)
