"""A damaged study, file of cases or parameter file runs, or is refused with an `InputError`."""

import copy
import datetime
import math

import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

from crowdsweep.catalogue import BUILT_IN
from sim.errors import InputError
from sim.run import simulate
from sweep.study.checks import check_study
from sweep.study.load import load_study


def box(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north]]


ROOM = {
    "name": "room",
    "floor": {"walkable": box(0, 0, 6, 4)},
    "exits": {"east": {"center": [6, 2], "width": 1.2, "open": True}},
    "groups": {"all": {"area": box(0, 0, 2.5, 4), "count": 4, "premovement": 0}},
    "model": {"kind": "headway", "preset": "published"},
}
STUDIES = {
    "furnished": ROOM
    | {
        "walls": {"mid": {"line": [[3, 0], [3, 4]], "thickness": 0.1}},
        "doors": {"inner": {"center": [3, 2], "width": 1.0}},
        "obstacles": {"desk": {"area": box(4, 0, 5, 1)}},
        "lines": {"count": {"line": [[4, 1], [4, 4]]}},
        "areas": {"front": {"area": box(4, 1, 5, 3)}},
        "zones": {"wet": {"area": box(4, 1, 5, 3), "speed_factor": 0.5}},
        "events": {"alarm": {"time": 0.2, "speed_factor": 1.2, "set": {"doors.inner.width": 0.8}}},
        "hazards": {"smoke": {"area": box(0, 0, 1, 1), "start": 0.1, "spread": 0.2}},
        "model": {
            "body": "ellipse",
            "navigation": {"routing": "quickest", "update_interval": 0.5},
            "social-force": {"repulsion": 400, "time_step": 0.01},
        },
    },
    "swept": ROOM
    | {
        "seed": 3,
        "runs": 4,
        "limit": {"value": 60, "percentile": 95},
        "stop": {"statistic": "mean", "width": 1},
        "design": {"kind": "sobol", "block": 4, "replicates": 1},
        "vary": {
            "exits.east.width": [1.0, 1.2],
            "groups.all.count": {"dist": "uniform", "low": 2, "high": 5},
        },
        "cases": {"old": {"groups.all.cohorts": {"adult": 0.5, "elderly": 0.5}, "model.kind": "automaton"}},
        "cohorts": {"elderly": {"free_speed": {"dist": "normal", "mean": 1, "sd": 0.1, "min": 0.5}}},
        "reference": {"values": {"east.last": 5}, "sets": {"old": "old*"}},
    },
    "ring": {
        "name": "ring",
        "ring": {"length": 10, "duration": 1, "warmup": 0.5},
        "groups": {"file": {"count": 5, "cohorts": {"young": 1, "old": 1}, "order": "alternating"}},
        "model": {"kind": "headway"},
    },
    "stream": {
        "name": "stream",
        "model": {
            "kind": "stream",
            "stream": {
                "form": "stepped",
                "sections": {
                    "room": {"length": 5, "width": 4, "count": 20, "to": "door"},
                    "door": {"kind": "door", "width": 1},
                },
            },
        },
    },
}
PARAMETERS = {
    "format_version": 1,
    "base": "published",
    "values": {"cohorts.adult.free_speed": 1.2},
    "when": [{"kind": "headway", "values": {"model.headway.sway": 0.1}}],
    "sets": [{"model.headway.least_gap": 0.1}, {"groups.*.mass": 70}],
}
CASES = 'case,exits.east.width,groups.all.cohorts,exits.east.center\nnarrow,0.9,,"[6, 1]"\nold,1.2,elderly,\n'

ODD_TEXT = st.sampled_from(
    ["", " ", ".", "*", "a.b", "0", "meta", "dist", "east", "é\n", "\0", "../x", "a,b"]
)
ODD_NUMBERS = st.sampled_from([0, -1, 0.5, 3, 1e-300, 1e-9, 1e9, 1e300, 2**63 - 1, math.inf, math.nan])
ODD_VALUES = st.one_of(
    ODD_NUMBERS,
    ODD_TEXT,
    st.sampled_from([True, datetime.date(2020, 1, 1), [], {}, [[]], [1, "a"], [{}], {"dist": "normal"}]),
    st.builds(lambda low, high: {"dist": "uniform", "low": low, "high": high}, ODD_NUMBERS, ODD_NUMBERS),
)
SPLICES = st.lists(
    st.tuples(
        st.floats(0, 1),
        st.integers(0, 6),
        st.sampled_from([b"", b"\xff", b"\xef\xbb\xbf", b"\0", b"\r", b"9" * 5000, b"[" * 2000, b"e99"])
        | st.text(',;"\n\t#=-.09[]{} é', max_size=3).map(str.encode),
    ),
    min_size=1,
    max_size=3,
)


def slots(tables):
    for key, value in tables.items() if isinstance(tables, dict) else enumerate(tables):
        yield tables, key
        if isinstance(value, dict | list):
            yield from slots(value)


def mutated(tables, data):
    """The tables as TOML, with one entry replaced, removed or renamed."""
    tables = copy.deepcopy(tables)
    table, key = data.draw(st.sampled_from(list(slots(tables))))
    change = data.draw(st.sampled_from(["replace", "replace", "replace", "remove", "rename"]))
    if change == "rename" and isinstance(table, dict):
        table[data.draw(ODD_TEXT)] = table.pop(key)
    elif change == "remove":
        del table[key]
    else:
        table[key] = data.draw(ODD_VALUES)
    return tomli_w.dumps(tables).encode()


def spliced(text, splices):
    content = text.encode()
    for share, length, piece in splices:
        place = int(share * len(content))
        content = content[:place] + piece + content[place + length :]
    return content


def try_out(folder, content, **options):
    """Whatever passes the checks must also start to run."""
    (folder / "study.toml").write_bytes(content)
    try:
        study = load_study(folder / "study.toml", BUILT_IN, **options)
        check_study(study)
    except InputError as error:
        assert str(folder) in str(error)
        return False
    scenario = study.scenario(study.case_names[0])
    outcome = simulate(
        scenario.model_copy(update={"time_limit": min(scenario.time_limit, 1.0)}), study.seed, 0
    )
    assert math.isfinite(outcome.metrics["end_time"])
    return True


def test_the_undamaged_files_run(tmp_path):
    for tables in STUDIES.values():
        assert try_out(tmp_path, tomli_w.dumps(tables).encode())
    assert with_cases(tmp_path, CASES.encode())
    assert with_parameters(tmp_path, tomli_w.dumps(PARAMETERS).encode())


def with_cases(folder, content):
    (folder / "cases.csv").write_bytes(content)
    return try_out(folder, tomli_w.dumps(ROOM | {"design": {"cases": "cases.csv"}}).encode())


def with_parameters(folder, content):
    (folder / "fitted.toml").write_bytes(content)
    return try_out(folder, tomli_w.dumps(ROOM).encode(), parameters=folder / "fitted.toml")


@settings(max_examples=300)
@given(st.sampled_from(list(STUDIES)), st.data())
def test_a_study_with_an_odd_entry(tmp_path, name, data):
    try_out(tmp_path, mutated(STUDIES[name], data))


@settings(max_examples=150)
@given(st.sampled_from(list(STUDIES)), SPLICES)
def test_a_study_with_damaged_text(tmp_path, name, splices):
    try_out(tmp_path, spliced(tomli_w.dumps(STUDIES[name]), splices))


@settings(max_examples=150)
@given(SPLICES)
def test_a_damaged_file_of_cases(tmp_path, splices):
    with_cases(tmp_path, spliced(CASES, splices))


@settings(max_examples=100)
@given(st.data())
def test_a_parameter_file_with_an_odd_entry(tmp_path, data):
    with_parameters(tmp_path, mutated(PARAMETERS, data))
