"""How time and memory grow from 100 cases to 1,000."""

import tempfile
from pathlib import Path

from benchmarks import scale
from benchmarks._command import Measurement, measure

COUNTS = (100, 1000)
ROOM = """
name = "room"
runs = 1

[floor]
walkable = [[0, 0], [4, 0], [4, 3], [0, 3]]

[exits.door]
center = [4, 1.5]
width = 0.9

[groups.all]
count = 3
"""
# Its runs cost next to nothing, so the time is that of the looks: at 16, 32 and 64 runs.
STOPPING = f"""
runs = 128
{scale.STUDY}
[stop]
statistic = "mean"
relative_width = 0.001
min_runs = 16
"""


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        _commands(Path(scratch), 2)  # So that no measurement includes compiling.
        few, many = (_commands(Path(scratch), count) for count in COUNTS)
    print(f"{'':14}{f'{COUNTS[0]:,} cases':>17}{f'{COUNTS[1]:,} cases':>17}    time  memory")
    for name in few:
        small, large = few[name], many[name]
        cells = "".join(f"{one.seconds:7.1f} s{one.driver_megabytes:5.0f} MB" for one in (small, large))
        growth = (large.seconds / small.seconds, large.driver_megabytes / small.driver_megabytes)
        print(f"{name:14}{cells}" + "".join(f"{factor:6.1f} x" for factor in growth))


def _commands(scratch: Path, count: int) -> dict[str, Measurement]:
    values = [round(1 + step / 2000, 4) for step in range(count)]
    room, stopping, out = scratch / "room.toml", scratch / "stopping.toml", scratch / f"room-{count}"
    room.write_text(f'{ROOM}\n[vary]\n"groups.all.free_speed" = {values}')
    stopping.write_text(f'{STOPPING}\n[vary]\n"model.stream.sections.passage.width" = {values}')
    return {
        "check": measure("check", room),
        "run": measure("run", room, "--inline", "--out", out),
        "summary": measure("summary", out),
        "compare": measure("compare", out),
        "run, [stop]": measure("run", stopping, "--inline", "--out", scratch / f"stopping-{count}"),
    }
