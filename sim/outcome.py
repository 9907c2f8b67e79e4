"""What a run gives back."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Status = Literal["complete", "stalled", "time_limit"]
ColumnType = Literal["integer", "number", "text"]
Metrics = dict[str, float | int | None]


@dataclass(frozen=True)
class Columns:
    """The columns that a scenario's runs fill, known before any has run."""

    run: dict[str, ColumnType]
    """The keys of `Outcome.metrics`."""
    people: dict[str, ColumnType]
    """The keys of `Outcome.people`."""


@dataclass(frozen=True)
class Trajectory:
    """A row for each person present in each frame, sorted by frame, in the study's own coordinates.

    Frame k is at time `k / frame_rate`. Everybody who left has a last position beyond the exit.
    """

    frame_rate: float
    frame: NDArray[np.int64]
    person: NDArray[np.int64]
    level: NDArray[np.int64]
    x: NDArray[np.float64]
    y: NDArray[np.float64]
    z: NDArray[np.float64]
    extras: dict[str, NDArray[np.float64]] = field(default_factory=dict)
    """Where the model has them: `speed`, `facing_x`, `facing_y`, `heading_x`, `heading_y`, `load`."""


@dataclass(frozen=True)
class Outcome:
    """One run. `metrics` holds `people`, `evacuated`, `evacuation_time`, `end_time` and the rest."""

    status: Status
    metrics: Metrics
    """None where a run has no value, as for the `evacuation_time` of one that is not complete."""
    people: dict[str, NDArray[Any]]
    """NaN, or None in a text column, where a person has no value. Empty if the model has no individuals."""
    trajectory: Trajectory | None = None
