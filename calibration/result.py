"""A finished calibration, as its folder holds it."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from calibration.record import RECORD_NAME, Fit, Record, read_record
from sim.errors import InputError

FRAMES = ("targets", "errors", "parameters", "trials")
PARAMETERS_NAME = "parameters.toml"
PLAUSIBLE_NAME = "plausible.toml"


@dataclass(frozen=True)
class CalibrationResult:
    """docs/calibration.md lists the frames' columns."""

    folder: Path
    record: Record
    fit: Fit
    targets: pl.DataFrame
    """A row for each target: measured, and simulated before and after on seeds that the fit never saw."""
    errors: pl.DataFrame
    """Those errors averaged over the fitted and over the held-out targets, and over each group of them."""
    parameters: pl.DataFrame
    """A row for each parameter: its value, and how far the targets determine it."""
    trials: pl.DataFrame
    """A row for each parameter set tried."""

    @property
    def parameters_file(self) -> Path:
        """The winner's values, for `run --parameters`."""
        return self.folder / PARAMETERS_NAME

    @property
    def plausible_file(self) -> Path:
        """The sets that fit about as well; `run --parameters` draws one for each run."""
        return self.folder / PLAUSIBLE_NAME


def is_calibration(folder: str | Path) -> bool:
    """Whether `calibrate` made the folder."""
    return (Path(folder) / RECORD_NAME).exists()


def read_calibration(folder: str | Path) -> CalibrationResult:
    """The result in a folder that `calibrate` has finished."""
    folder = Path(folder)
    record = read_record(folder)
    again = f"Give this again, with --out {folder}: {record.command}"
    if record.result is None:
        raise InputError(f"{folder}: this calibration has not finished. {again}")
    frames = {}
    for name in FRAMES:
        try:
            # From bytes, since Polars takes a path's * and [ for a pattern.
            frames[name] = pl.read_parquet((folder / f"{name}.parquet").read_bytes())
        except (OSError, pl.exceptions.PolarsError):
            raise InputError(f"{folder}: {name}.parquet is missing or damaged. {again}") from None
    return CalibrationResult(folder, record, record.result, **frames)
