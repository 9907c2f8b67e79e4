"""Opens a trajectory file of any known kind, which is told by its content and not by its suffix."""

import sqlite3
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import polars as pl

from crowdsweep.measured import columns
from crowdsweep.measured.columns import RawTracks
from crowdsweep.measured.text import read_text_tracks
from sim.errors import InputError
from sweep.study.source import read_text

MOST_BYTES = 500_000_000
MOST_ROWS = 30_000_000

_PACKED = {
    b"PK\x03\x04": "a ZIP archive or a workbook",
    b"\x1f\x8b": "compressed",
    b"\xd0\xcf\x11\xe0": "a workbook",
}


def read_raw_tracks(path: Path, order: Sequence[str] | None = None) -> RawTracks:
    """The rows of a file. `order` names its columns in place of its own headings."""
    try:
        if not path.is_file():
            raise InputError(f"{path}: there is no such file. Check the path.")
        if path.stat().st_size > MOST_BYTES:
            raise InputError(f"{path}: the file is larger than the limit of 500 MB. Split it or drop frames.")
        with path.open("rb") as file:
            start = file.read(16)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    if packed := next((kind for mark, kind in _PACKED.items() if start.startswith(mark)), None):
        raise InputError(f"{path}: this file is {packed}. Unpack it, or save it as CSV.")
    readers: dict[bytes, Callable[[Path, Sequence[str] | None], RawTracks]] = {
        b"\x89HDF": _read_hdf5,
        b"SQLite format 3": _read_sqlite,
        b"PAR1": _read_parquet,
    }
    reader = next((reader for mark, reader in readers.items() if start.startswith(mark)), None)
    text = "" if reader else read_text(path, MOST_BYTES)
    try:
        return reader(path, order) if reader else read_text_tracks(text, order)
    except InputError as error:
        raise error.within(path) from None


def _read_hdf5(path: Path, order: Sequence[str] | None) -> RawTracks:
    import h5py

    try:
        with h5py.File(path, "r", locking=False) as file:
            is_there = isinstance(file.get("trajectory", getlink=True), h5py.HardLink)
            table = file["trajectory"] if is_there else None
            if not isinstance(table, h5py.Dataset) or not table.dtype.names or table.ndim != 1:
                raise InputError("it has no table named 'trajectory'. Give a file in the archive's layout.")
            _check_length(len(table))
            rows = table[()]
            facts = {key: _as_text(value) for key, value in (*file.attrs.items(), *table.attrs.items())}
        native = {name: rows[name].astype(rows[name].dtype.newbyteorder("=")) for name in rows.dtype.names}
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"this HDF5 file is damaged ({error}). Get it again.") from None
    described = facts.get("x", "").replace("[", " ").replace("]", " ").replace(")", " ").split()
    return _from_table(
        native, order, columns.unit_named(described[-1]) if described else None, facts.get("fps")
    )


def _read_sqlite(path: Path, order: Sequence[str] | None) -> RawTracks:
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as database:
            tables = {
                name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
            }
            if "trajectory_data" not in tables:
                raise InputError("it has no table named 'trajectory_data'. Give a file that JuPedSim wrote.")
            facts = dict(database.execute("SELECT key, value FROM metadata")) if "metadata" in tables else {}
            cursor = database.execute("SELECT * FROM trajectory_data")
            names = [description[0] for description in cursor.description]
            batches = [pl.DataFrame(schema=dict.fromkeys(names, pl.Float64))]
            while batch := cursor.fetchmany(200_000):
                batches.append(pl.DataFrame(batch, batches[0].schema, orient="row", strict=False))
    except (sqlite3.Error, ValueError, TypeError, pl.exceptions.PolarsError) as error:
        raise InputError(f"this SQLite file is damaged ({error}). Get it again.") from None
    return _from_table(pl.concat(batches).to_dict(), order, "m", facts.get("fps"))


def _read_parquet(path: Path, order: Sequence[str] | None) -> RawTracks:
    import pyarrow as pa
    from pyarrow import parquet

    try:
        with path.open("rb") as source:
            file = parquet.ParquetFile(source)
            _check_length(file.metadata.num_rows)
            facts = {_as_text(key): _as_text(value) for key, value in (file.metadata.metadata or {}).items()}
            table = file.read()
            table.validate(full=True)
            named = {name: table[name].to_numpy() for name in table.column_names}
    except (OSError, ValueError, KeyError, pa.ArrowException) as error:
        raise InputError(f"this Parquet file is damaged ({str(error)[:100]}). Get it again.") from None
    return _from_table(named, order, facts.get("unit"), facts.get("frame_rate"))


def _from_table(
    table: Mapping[str, Any], order: Sequence[str] | None, unit: str | None, rate: Any
) -> RawTracks:
    headings, values = list(order or table), list(table.values())
    places = columns.find_columns(headings[: len(values)])
    try:
        rows = pl.DataFrame({role: values[place] for role, place in places.items()})
        rows = rows.with_columns(pl.exclude("id").cast(pl.Float64), pl.col("id").cast(pl.String))
    except (pl.exceptions.PolarsError, TypeError, ValueError):
        raise InputError("its frames, times or coordinates are not numbers. Check the columns.") from None
    if "time" in places:
        rows = rows.with_columns(pl.col("time") * columns.seconds_per_unit(headings, places))
    frame_rate = columns.stated_frame_rate([f"fps {rate}"])
    return RawTracks(rows, columns.length_unit(headings, places) or unit, frame_rate)


def _check_length(rows: int) -> None:
    if rows > MOST_ROWS:
        raise InputError(
            f"its {rows:,} rows are more than the limit of {MOST_ROWS:,}. Split it or drop frames."
        )


def _as_text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
