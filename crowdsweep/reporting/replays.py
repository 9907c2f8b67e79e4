"""Computes a few stored runs of a case again, for what the stored rows cannot show."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from crowdsweep.playback.fire_maps import FireMaps, NotReproducedError, fire_maps, first_runs
from crowdsweep.playback.recording import Recording, record
from crowdsweep.playback.stored import Row, differences, frame_rate_for, stored_run
from crowdsweep.reporting.places import place_name
from crowdsweep.reporting.selection import POSITIONS, has_tracks, person_seconds
from sim.outcome import Outcome
from sim.routing.floor_fields import field_cache_of
from sim.space.layout import Layout
from sweep.analysis.congestion import DENSITIES, CongestionMap, Peak
from sweep.analysis.folder import ResultsFolder
from sweep.analysis.passages import Integers, Passage, passages_of, people_by_level

_MAP_RUNS, _FIRE_RUNS = 8, 100
_MAP_FRAMES = 120
# What all cases together may recompute beyond one run each. Counting work keeps a report reproducible.
_MAP_PERSON_SECONDS, _FIRE_PERSON_SECONDS, _ANIMATED_PERSON_SECONDS = 300_000, 1_000_000, 60_000
_LASTING = 10.0
"""The map shows the highest of `DENSITIES` that lasts this long anywhere, s."""
_MOST_PEAKS = 4


@dataclass(frozen=True)
class Congestion:
    layout: Layout
    """As the reference run's events leave it, so that an exit that shuts is not drawn open."""
    maps: list[CongestionMap]
    runs: int
    density: float
    peaks: list[Peak]
    """The worst first."""

    def name(self, peak: Peak) -> str:
        return place_name(self.layout, peak.level, peak.x, peak.y)

    @property
    def severity(self) -> tuple[float, float]:
        return (self.density, self.peaks[0].seconds[DENSITIES.index(self.density)]) if self.peaks else (0, 0)


@dataclass
class Replay:
    """What is known of one case beyond its stored rows. Whatever could not be computed is empty."""

    case: str
    row: Row | None
    """The case's reference run: the one at the 95th percentile from the bad end of the main metric."""
    obstacle: str = ""
    """Why no run can be shown, if one was wanted."""
    layout: Layout | None = None
    frame_rate: float = 1.0
    passages: list[Passage] = field(default_factory=list)
    by_level: Integers | None = None
    congestion: Congestion | None = None
    fire_maps: FireMaps | None = None
    fire_runs: int = 0
    """How many runs those maps are made of."""
    animated: list[tuple[str, Row, Recording]] = field(default_factory=list)

    def least_margin(self) -> tuple[float, str] | None:
        """On the fire's maps, with the name of the place."""
        if (maps := self.fire_maps) is None or np.isnan(maps.margin[1:]).all():
            return None
        index, cache = int(np.nanargmin(maps.margin[1:])), field_cache_of(maps.layout)
        place = maps.table().row(index, named=True)
        level = cache.grid.nodes["level"][cache.coarse.fine[index + 1]]
        return place["margin"], place_name(maps.layout, int(level), place["x"], place["y"])


def replay_case(
    folder: ResultsFolder,
    case: str,
    row: Row | None,
    outcome: Outcome | None,
    *,
    among: int,
    is_animated: bool,
) -> Replay:
    """`outcome` is that of the reference run, if it is at hand. `among` cases share the allowance of work."""
    if not (row and has_tracks(folder, case, row)):
        return Replay(case, row)
    kind = folder.study.model_of(case).kind
    if any(one.role == "model" and one.name == kind and not one.has_code for one in folder.study.plugins):
        return Replay(
            case, row, f"No run is shown: the {kind} model is a plug-in, and --plugin was not given."
        )
    try:
        recording = _recorded(folder, case, row, POSITIONS, outcome)
        return _replayed(folder, Replay(case, row), row, recording, among, is_animated)
    except NotReproducedError:
        made_by = f"crowdsweep {folder.manifest.versions['crowdsweep']}"
        return Replay(
            case, row, f"This release does not reproduce the stored runs of {made_by}, so none is shown."
        )


def _replayed(
    folder: ResultsFolder, replay: Replay, row: Row, recording: Recording, among: int, is_animated: bool
) -> Replay:
    case, work = replay.case, person_seconds(row)
    if is_animated:
        replay.animated = [("reference", row, recording)]
        for which in ("median", "worst") if work <= _ANIMATED_PERSON_SECONDS else ():
            other = stored_run(folder, case, which)
            if other["people"] and all(other["run"] != shown["run"] for _, shown, _ in replay.animated):
                replay.animated.append((which, other, _recorded(folder, case, other, POSITIONS)))
    if (layout := recording.layout) is None:
        return replay
    replay.layout, replay.frame_rate = layout, recording.trajectory.frame_rate
    replay.passages = passages_of(layout, recording.outcome)
    replay.by_level = people_by_level(layout, recording.outcome)
    rows = first_runs(folder, case, min(_MAP_RUNS, int(_MAP_PERSON_SECONDS / among / work)))
    others = (
        [_recorded(folder, case, one, one["people"] * _MAP_FRAMES) for one in rows] if len(rows) > 2 else []
    )
    replay.congestion = _congestion(layout, recording.phases[-1][1], others or [recording])
    if folder.has_fires and folder.has_metric(case, "safety_margin"):
        rows = first_runs(folder, case, min(_FIRE_RUNS, int(_FIRE_PERSON_SECONDS / among / work)))
        rows = rows or first_runs(folder, case, 1)
        replay.fire_maps, replay.fire_runs = fire_maps(folder, case, rows, 95.0), len(rows)
    return replay


def _recorded(
    folder: ResultsFolder, case: str, row: Row, positions: int, outcome: Outcome | None = None
) -> Recording:
    recording = record(
        folder.study, case, row["run"], frame_rate=frame_rate_for(row, positions), outcome=outcome
    )
    if differences(row, recording.outcome):
        raise NotReproducedError
    return recording


def _congestion(layout: Layout, last: Layout, recordings: Sequence[Recording]) -> Congestion:
    maps = [CongestionMap(layout, level) for level in range(len(layout.levels))]
    for path in (recording.trajectory for recording in recordings):
        for each in maps:
            each.add(path, math.ceil((path.frame[-1] + 1) / _MAP_FRAMES))
    lasting = (one for one in DENSITIES if max(each.seconds_above(one).max() for each in maps) >= _LASTING)
    density = next(lasting, DENSITIES[-1])
    found = [peak for each in maps for peak in each.peaks(density, _MOST_PEAKS)]
    peaks: list[Peak] = []
    for peak in sorted(found, key=lambda one: -one.seconds[DENSITIES.index(density)]):
        floor = layout.floor_above[peak.level]
        # A queue that reaches from a floor onto its stair is one place.
        if all(layout.floor_above[one.level] != floor or math.dist(one[1:3], peak[1:3]) > 5 for one in peaks):
            peaks.append(peak)
    return Congestion(last, maps, len(recordings), density, peaks[:_MOST_PEAKS])
