"""The lines and areas at which tracks are measured: a study's, and those given on their own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import shapely

from crowdsweep.measured.tracks import Tracks
from sim.errors import InputError, suggest
from sim.measures.areas import Patch, PatchMeter, patch_of
from sim.measures.crossings import first_crossings
from sim.measures.gates import gate_metrics
from sim.outcome import Metrics
from sim.people.population import Floats
from sim.scenario.scenario import Scenario
from sim.space.build import build_layout
from sim.space.layout import Gate

Points = Sequence[Sequence[float]]


@dataclass
class Places:
    """Gates and patches on one level, relative to `origin`."""

    origin: tuple[float, float] = (0.0, 0.0)
    level: int = 0
    floor: shapely.Geometry | None = None
    gates: dict[str, Gate] = field(default_factory=dict)
    patches: dict[str, Patch] = field(default_factory=dict)
    has_other_floors: bool = False

    @classmethod
    def of(cls, scenario: Scenario, floor: str | None) -> "Places":
        """The doors, exits, lines and areas on one floor of a study."""
        if scenario.ring:
            raise InputError("--study: a ring has no lines or areas. Give a study with a floor.")
        layout = build_layout(scenario)
        names = [level.name for level in layout.levels]
        if floor not in names and (floor is not None or len(names) > 1):
            raise InputError(f"--floor: name the floor that was recorded. {suggest(floor or '', names)}")
        level = layout.level_of(floor)
        patches = {name: patch_of(layout, name, table) for name, table in scenario.areas.items()}
        return cls(
            layout.origin,
            level,
            layout.levels[level].area,
            {gate.name: gate for gate in layout.gates if gate.level == level},
            {name: patch for name, patch in patches.items() if patch.level == level},
            has_other_floors=len(names) > 1,
        )

    def add(self, lines: Mapping[str, Points], areas: Mapping[str, Points]) -> None:
        """Take in more lines, and areas given by their corners or by two opposite ones."""
        for name, line in lines.items():
            points = self._local(f"--line {name}", line, name in self.gates)
            segments = np.hstack([points[:-1], points[1:]])
            self.gates[name] = Gate(name, "line", self.level, segments)
        for name, corners in areas.items():
            points = self._local(f"--area {name}", corners, name in self.patches)
            outline = shapely.box(*points.ravel()) if len(points) == 2 else shapely.Polygon(points)
            is_valid = outline.is_valid
            size = (outline.intersection(self.floor) if self.floor and is_valid else outline).area
            if not is_valid or size < 1e-6:
                raise InputError(f"--area {name}: it crosses itself or holds no floor. Check its corners.")
            shapely.prepare(outline)
            self.patches[name] = Patch(self.level, outline, round(size, 6))

    def measure(self, tracks: Tracks) -> Metrics:
        """The metrics that a run has at the same places."""
        metrics: Metrics = {"people": int(tracks.person[-1]) + 1, "end_time": float(tracks.time.max())}
        x, y = tracks.x - self.origin[0], tracks.y - self.origin[1]
        for name, gate in self.gates.items():
            is_exit = gate.kind == "exit"
            times = first_crossings(gate.segments, tracks.person, tracks.time, x, y, outwards_only=is_exit)
            metrics |= gate_metrics(name, times)
        return metrics | (self._in_patches(tracks) if self.patches else {})

    def _in_patches(self, tracks: Tracks) -> Metrics:
        number, person, time = tracks.snapshots()
        (x, y), speed = tracks.at(person, time), tracks.speeds(person, time)
        x, y, level = x - self.origin[0], y - self.origin[1], np.full(len(x), self.level)
        meter = PatchMeter(self.patches)
        for first, last in pairwise([*np.flatnonzero(np.diff(number, prepend=-1)), len(number)]):
            meter.skip(number[first] - number[first - 1] - 1 if first else 0)
            meter.sample(x[first:last], y[first:last], level[first:last], speed[first:last])
        return meter.metrics()

    def _local(self, key: str, given: Points, is_taken: bool) -> Floats:
        if is_taken:
            raise InputError(f"{key}: the study already has this name. Choose another.")
        try:
            points = np.array(given, dtype=float).reshape(len(given), 2)
        except (TypeError, ValueError):
            points = np.empty((0, 2))
        if len(points) < 2 or not (abs(points) < 1e9).all() or not np.diff(points, axis=0).any(axis=1).all():
            raise InputError(f"{key}: give two or more points (x, y) in metres, each unlike the one before.")
        local: Floats = points - self.origin
        return local
