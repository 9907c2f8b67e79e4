"""Collects positions, frame by frame, into a trajectory."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sim.outcome import Trajectory
from sim.people.population import Floats, Indices
from sim.space.layout import Layout


class FrameRecorder:
    """Each call of `add` is the next frame, starting at time 0."""

    def __init__(self, layout: Layout, frame_rate: float) -> None:
        self._layout = layout
        self._frame_rate = frame_rate
        self._frames: list[dict[str, NDArray[Any]]] = []

    def add(self, person: Indices, level: Indices, x: Floats, y: Floats, **extras: Floats) -> None:
        """Copy the state of those present, in the layout's coordinates."""
        whole = {"frame": np.full(len(person), len(self._frames)), "person": person, "level": level}
        frame: dict[str, NDArray[Any]] = {key: np.array(column, np.int64) for key, column in whole.items()}
        frame |= {key: np.array(column, np.float64) for key, column in {"x": x, "y": y, **extras}.items()}
        self._frames.append(frame)

    def trajectory(self) -> Trajectory:
        """All frames so far, in the study's coordinates."""
        if not self._frames:
            self.add(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0), np.empty(0))
        columns = {key: np.concatenate([frame[key] for frame in self._frames]) for key in self._frames[0]}
        frame, person, level, x, y = (columns.pop(key) for key in ("frame", "person", "level", "x", "y"))
        ground = np.array([(each.elevation, *each.rise) for each in self._layout.levels])[level]
        z = ground[:, 0] + ground[:, 1] * x + ground[:, 2] * y
        origin_x, origin_y = self._layout.origin
        return Trajectory(self._frame_rate, frame, person, level, x + origin_x, y + origin_y, z, columns)
