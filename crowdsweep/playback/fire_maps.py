"""Available time, required time and their difference at each place, from stored runs computed again."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from crowdsweep.playback.stored import Row, differences, frame_rate_for
from sim.errors import CrowdsweepError, InputError
from sim.fire.conditions import conditions_of
from sim.fire.facts import drawn_fire
from sim.fire.times import available_times, required_times
from sim.people.population import Floats
from sim.random_streams import RandomStreams
from sim.routing.floor_fields import field_cache_of
from sim.routing.records import SPACING
from sim.space.build import build_layout
from sim.space.layout import Layout
from sweep.analysis.estimators import rank_of
from sweep.analysis.folder import ResultsFolder

_MOST_POSITIONS = 10_000_000
_FRAME_RATE = 5.0


class NotReproducedError(CrowdsweepError):
    """The runs that would be mapped are not the stored ones."""


@dataclass(frozen=True)
class FireMaps:
    """By coarse node, each at the percentile from its bad end. NaN is unknown, or where few runs come."""

    layout: Layout
    available: Floats
    """Infinite where the place stays tenable to the end of the fire's data."""
    required: Floats
    """Infinite where somebody never left."""
    margin: Floats
    """Taken in each run, and at most to the end of the fire's data."""
    percentile: float
    method: str

    def table(self) -> pl.DataFrame:
        cache, layout = field_cache_of(self.layout), self.layout
        nodes = cache.grid.nodes[cache.coarse.fine[1:]]
        x, y = (
            ((nodes[axis] + 0.5) * SPACING + origin).round(3)
            for axis, origin in zip(("column", "row"), layout.origin, strict=True)
        )
        names = pl.Series([level.name for level in layout.levels]).gather(nodes["level"].astype(np.int64))
        times = {f"{name}_time": getattr(self, name)[1:].round(3) for name in ("available", "required")}
        frame = pl.DataFrame({"floor": names, "x": x, "y": y, **times, "margin": self.margin[1:].round(3)})
        return frame.fill_nan(None)


class _Percentile:
    """Of each place's values over a known number of runs, keeping only those at or above it."""

    def __init__(self, runs: int, share: float, places: int) -> None:
        self._highest = np.full((runs - rank_of(runs, share) + 1, places), -np.inf, np.float32)
        self._is_unknown = np.zeros(places, bool)

    def add(self, values: Floats) -> None:
        self._is_unknown |= np.isnan(values)
        least = self._highest.argmin(axis=0), np.arange(len(values))
        self._highest[least] = np.fmax(self._highest[least], values)

    def value(self) -> Floats:
        return np.where(self._is_unknown, np.nan, self._highest.min(axis=0)).astype(np.float64)


def first_runs(folder: ResultsFolder, case: str, most: int) -> list[Row]:
    """Those that a map can be made of."""
    runs = folder.drawn_runs().filter(pl.col("status") != "failed", pl.col("people") > 0, case=case)
    return folder.collect(runs.sort("run").head(most)).to_dicts()


def fire_maps(folder: ResultsFolder, case: str, rows: Sequence[Row], percentile: float) -> FireMaps:
    """On the case's plan with drawn values at their medians, and before any event."""
    if not rows:
        raise InputError(f"case {case}: no run with people has a result yet. See `crowdsweep summary`.")
    study = folder.study
    layout = build_layout(study.typical_scenario(case))
    places = len(field_cache_of(layout).coarse.fine)
    earliness, required, lateness = (_Percentile(len(rows), percentile / 100, places) for _ in range(3))
    for row in rows:
        outcome = study.simulate(case, row["run"], min(_FRAME_RATE, frame_rate_for(row, _MOST_POSITIONS)))
        if differences(row, outcome):
            raise NotReproducedError(
                f"{folder.path}: this release does not reproduce the stored runs, so it cannot map them. "
                f"Use crowdsweep {folder.manifest.versions['crowdsweep']}, or run the study in a new folder."
            )
        scenario = study.scenario(case, row["run"])
        fire = drawn_fire(scenario, RandomStreams(study.seed, row["run"]))
        assert fire is not None
        conditions = conditions_of(scenario, fire, layout)
        available, last = available_times(conditions, layout), required_times(outcome, layout)
        earliness.add(-available)
        required.add(last)
        lateness.add(last - np.minimum(available, conditions.limits["end"][0]))
    is_used = required.value() > -np.inf
    return FireMaps(
        layout,
        0.0 - earliness.value(),
        np.where(is_used, required.value(), np.nan),
        np.where(is_used, 0.0 - lateness.value(), np.nan),
        percentile,
        _method(folder, case, rows, percentile),
    )


def _method(folder: ResultsFolder, case: str, rows: Sequence[Row], percentile: float) -> str:
    count, worse = len(rows), len(rows) - rank_of(len(rows), percentile / 100)
    which = f"the worst but {worse:,}" if worse else "the worst"
    notes = [f"Each place shows {which} of the first {count:,} runs." if count > 1 else "From one run."]
    notes.append(
        "The least margin here is not a run's safety_margin: a place counts whoever comes within 0.3 m, and "
        "runs are late in different places."
    )
    if unfinished := sum(row["status"] in ("stalled", "time_limit") for row in rows):
        notes.append(f"{unfinished:,} are unfinished, and say nothing of the way that their people had left.")
    if failed := folder.statuses.filter(case=case)["failed"].item():
        notes.append(f"The case's {failed:,} failed runs are left out.")
    return " ".join([*notes, folder.fire_caveat([case])])
