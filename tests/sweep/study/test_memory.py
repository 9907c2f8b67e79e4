"""Floors that do not fit in memory."""

import re
import subprocess
import sys
import tracemalloc

import pytest
import tomli_w

import crowdsweep
from crowdsweep.catalogue import BUILT_IN
from sim.errors import InputError
from sim.routing import floor_fields
from sim.run import check, memory_needed, simulate
from sweep.study import memory
from sweep.study.load import load_study
from tests.sim.rooms import box, room

SMOKE = {"area": box(20, 20, 22, 22), "spread": 0.5}
EXITS = {f"gate-{number}": {"center": [0, 5 + 3 * number], "width": 1} for number in range(6)}
FEATURES = {
    "plain": {},
    "many routes": {
        "exits": EXITS,
        "group": {"known_exits": ["gate-0"]},
        "model": {"navigation": {"lanes": 2}},
    },
    "rooms": {"rooms": {"all": {"area": box(0, 0, 200, 200)}}},
    "quickest": {
        "exits": EXITS,
        "group": {"exit": dict.fromkeys(EXITS, 1)},
        "model": {"navigation": {"routing": "quickest"}},
    },
    "event and hazard": {
        "exits": EXITS,
        "hazards": {"smoke": SMOKE},
        "events": {"shut": {"time": 0.1, "close": "gate-0"}},
    },
    "fire": {
        "fires": {"all": {"times": [0, 100], "extinction": [0.5, 2]}},
        "smoke": {"avoidance": 1, "turn_back": 0.5},
    },
    "automaton": {"model": {"kind": "automaton"}},
}


def yard(side):
    return {
        "name": "yard",
        "runs": 8,
        "floor": {"walkable": box(0, 0, side, side)},
        "exits": {"gate": {"center": [0, 2], "width": 1.2}},
        "groups": {"few": {"count": 5, "area": box(0, 0, 10, 3)}},
    }


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name != "plain")) for name in FEATURES]
)
def test_the_estimate_is_a_little_above_what_a_run_allocates(monkeypatch, name):
    monkeypatch.setattr("sim.continuous.memory.LARGEST_SPARE", 0)
    small, large = (room(side, side, time_limit=0.3, **FEATURES[name]) for side in (25, 70))
    check(small)
    simulate(small, 1, 0)
    floor_fields._field_caches.clear()
    tracemalloc.start()
    try:
        check(large)
        simulate(large, 1, 0)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    print(name, peak, memory_needed(large) / peak)
    assert peak < memory_needed(large) < 1.6 * peak


@pytest.mark.skipif(sys.platform != "linux", reason="needs ulimit -v")
def test_a_floor_beyond_ulimit_is_refused_and_the_stream_model_takes_it(tmp_path):
    (tmp_path / "yard.toml").write_text(
        tomli_w.dumps(yard(1000) | {"rooms": {"all": {"area": box(0, 0, 9, 9)}}})
    )

    def check_with(*options):
        command = [sys.executable, "-m", "crowdsweep", "check", tmp_path / "yard.toml", *options]
        limited = ["sh", "-c", 'ulimit -v 6000000 && exec "$@"', "sh", *command]
        return subprocess.run(limited, capture_output=True, text=True, check=False)

    refusal = check_with()
    assert refusal.returncode == 2
    assert re.search(r"needs about (8|9|10)\.\d GB", " ".join(refusal.stderr.split()))
    assert check_with("--set", "model.kind=stream").returncode == 0


def test_each_worker_counts_and_the_number_in_the_remedy_fits(monkeypatch, tmp_path):
    monkeypatch.setattr(memory, "shared_room", lambda: [(3.7e9, "this machine")])
    monkeypatch.setattr(floor_fields, "_field_caches", {})
    # Another test may have left its Ray running, whose workers would not be ours to count.
    monkeypatch.setattr("sweep.execution.pool.engine._is_ray_running", lambda: False)
    with pytest.raises(InputError, match=r"in each of 6 workers.*Give --workers 2\."):
        crowdsweep.run(yard(300), out=tmp_path / "yard", workers=6)
    assert not floor_fields.cached_bytes()
    scenario = load_study(yard(300), BUILT_IN).scenario("base")
    memory.check_memory(scenario, workers=2)
    with pytest.raises(InputError):
        memory.check_memory(scenario, workers=3)


@pytest.mark.parametrize(
    ("membership", "folder", "names"),
    [
        ("0::/job/step", "", ("memory.max", "memory.current", "inactive_file")),
        (
            "4:cpu:/\n3:memory:/job/step",
            "memory",
            ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
        ),
    ],
)
def test_the_limit_of_a_control_group_above_ours_counts(tmp_path, membership, folder, names):
    (tmp_path / "proc/self").mkdir(parents=True)
    (tmp_path / "proc/self/cgroup").write_text(membership)
    for group, limit in (("job", 5000), ("job/step", "max"), ("other", 1500)):
        place = tmp_path / "sys/fs/cgroup" / folder / group
        place.mkdir(parents=True)
        (place / names[0]).write_text(f"{limit}\n")
        (place / names[1]).write_text("1200\n")
        (place / "memory.stat").write_text(f"anon 900\n{names[2]} 300\n")
    assert min(memory.shared_room(tmp_path)) == (4100, "the limit of the job or container")
