"""A trajectory as Parquet, as the text of the pedestrian data archive, or as JuPedSim's SQLite."""

import sqlite3
import zlib
from contextlib import closing
from pathlib import Path

import numpy as np
import polars as pl
import shapely
from shapely.geometry.base import BaseGeometry

from crowdsweep.playback.recording import Recording
from crowdsweep.playback.scene import ring_track
from sim.errors import InputError, suggest
from sim.space.exits import JAMB, RUN_OUT

FORMAT_VERSION = 1
_FORECOURT = RUN_OUT + 0.5
# PedPy reads the geometry of version 2, and not that of version 3.
_JUPEDSIM_VERSION = 2
_JUPEDSIM_TABLES = """
CREATE TABLE trajectory_data (frame INTEGER NOT NULL, id INTEGER NOT NULL, pos_x REAL NOT NULL,
    pos_y REAL NOT NULL, ori_x REAL NOT NULL, ori_y REAL NOT NULL);
CREATE TABLE metadata (key TEXT NOT NULL PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE geometry (hash INTEGER NOT NULL PRIMARY KEY, wkt TEXT NOT NULL);
CREATE TABLE frame_data (frame INTEGER NOT NULL, geometry_hash INTEGER NOT NULL);
"""


def positions(recording: Recording, floor: str | None = None) -> pl.DataFrame:
    """A row for each person in each frame, on all floors or on one."""
    trajectory, layout = recording.trajectory, recording.layout
    names = [level.name for level in layout.levels] if layout else ["ring"]
    if floor is not None and floor not in names:
        raise InputError(f"--floor {floor}: there is no such floor or stair. {suggest(floor, names)}")
    table = pl.DataFrame(
        {
            "frame": trajectory.frame,
            "time": trajectory.frame / trajectory.frame_rate,
            "person": trajectory.person,
            "floor": pl.Series(names).gather(trajectory.level),
            "x": trajectory.x,
            "y": trajectory.y,
            "z": trajectory.z,
            **trajectory.extras,
        }
    )
    return table if floor is None else table.filter(pl.col("floor") == floor)


def write_parquet(recording: Recording, path: Path, floor: str | None) -> None:
    facts = {"format_version": str(FORMAT_VERSION), "frame_rate": repr(recording.trajectory.frame_rate)}
    with path.open("wb") as file:
        positions(recording, floor).write_parquet(file, metadata=facts | {"unit": "m"})


def write_text(recording: Recording, path: Path, floor: str | None) -> None:
    """PedPy finds the unit by searching the header, so no name of the user's goes into it."""
    table = positions(recording, floor).select("person", "frame", "x", "y", "z").sort("person", "frame")
    header = (
        f"# crowdsweep trajectory, version {FORMAT_VERSION}\n"
        f"# framerate: {recording.trajectory.frame_rate:.12g} fps\n"
        "# id frame x/m y/m z/m\n"
    )
    with path.open("wb") as file:
        file.write(header.encode())
        table.write_csv(file, separator="\t", include_header=False, float_precision=4)


def write_sqlite(recording: Recording, path: Path, floor: str | None) -> None:
    table, ground = positions(recording, floor), _ground(recording, floor)
    direction = next((name for name in ("facing", "heading") if f"{name}_x" in table.columns), None)
    facing = {f"ori_{axis}": pl.col(f"{direction}_{axis}") if direction else pl.lit(0.0) for axis in "xy"}
    rows = table.select("frame", "person", "x", "y", **facing)
    outline = shapely.to_wkt(ground, rounding_precision=6)
    key = zlib.crc32(outline.encode())
    facts = dict(zip(("xmin", "ymin", "xmax", "ymax"), ground.bounds, strict=True))
    facts |= {"version": _JUPEDSIM_VERSION, "fps": recording.trajectory.frame_rate}
    frames = range(int(recording.trajectory.frame[-1]) + 1)
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("PRAGMA journal_mode = OFF")
        database.executescript(_JUPEDSIM_TABLES)
        database.executemany("INSERT INTO trajectory_data VALUES (?, ?, ?, ?, ?, ?)", rows.iter_rows())
        database.executemany("INSERT INTO metadata VALUES (?, ?)", ((k, str(v)) for k, v in facts.items()))
        database.execute("INSERT INTO geometry VALUES (?, ?)", (key, outline))
        database.executemany("INSERT INTO frame_data VALUES (?, ?)", ((frame, key) for frame in frames))
        database.execute("CREATE INDEX frame_id_idx ON trajectory_data (frame, id)")


def _ground(recording: Recording, floor: str | None) -> BaseGeometry:
    """The walkable area, with the ground beyond each exit on which people take their last steps."""
    layout = recording.layout
    if layout is None:
        assert recording.scenario.ring is not None
        return ring_track(recording.scenario.ring.length)
    levels = [index for index, level in enumerate(layout.levels) if floor in (None, level.name)]
    parts: list[BaseGeometry] = [layout.levels[index].area for index in levels]
    for gate in layout.gates:
        if gate.kind == "exit" and gate.is_open and gate.area is None and gate.level in levels:
            for gap in gate.segments.reshape(-1, 2, 2):
                parts += _forecourt(shapely.LineString(gap), layout.levels[gate.level].area)
    return shapely.transform(shapely.union_all(parts), lambda points: points + np.array(layout.origin))


def _forecourt(gap: BaseGeometry, floor: BaseGeometry) -> list[BaseGeometry]:
    passage = gap.buffer(-JAMB, single_sided=True).buffer(1e-3, quad_segs=1)
    outside = gap.buffer(_FORECOURT, quad_segs=4).difference(floor.buffer(0.01, join_style="mitre"))
    return [passage, *(part for part in shapely.get_parts(outside) if part.intersects(passage))]
