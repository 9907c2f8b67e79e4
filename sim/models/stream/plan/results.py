"""An evacuation's columns, as they stand at the time limit."""

from itertools import accumulate
from math import inf, isfinite

import numpy as np
import shapely

from sim.measures.access import lift_columns, refuge_columns
from sim.measures.areas import area_columns
from sim.measures.journeys import Journeys, journey_columns, journey_results, room_outlines
from sim.measures.record import floor_columns, floor_outcome
from sim.models.stream.plan.evacuation import Evacuation
from sim.models.stream.plan.totals import Totals, totals_of
from sim.models.stream.plan.tracks import Tracks
from sim.outcome import Columns, Metrics, Outcome, Status
from sim.people.population import Floats
from sim.scenario.memo import per_scenario
from sim.scenario.scenario import Scenario
from sim.space.layout import Layout, Segments
from sim.space.outline import ring_segments


def columns(scenario: Scenario) -> Columns:
    """Those that the other models share, without rows for people."""
    parts = (floor_columns, journey_columns, lift_columns, refuge_columns)
    return Columns({name: metric for part in parts for name, metric in part(scenario).run.items()})


def outcome(scenario: Scenario, evacuation: Evacuation) -> Outcome:
    layout, limit = evacuation.plan.layout, scenario.time_limit
    totals, safe = totals_of(evacuation, limit), evacuation.safe_times
    is_safe = np.isfinite(safe)
    last = max(safe[is_safe].max(initial=0.0), totals.level_left.max())
    status: Status = "time_limit" if last > limit else "complete" if is_safe.all() else "stalled"
    level_left, own_left = _last_on_levels(evacuation, totals)
    tracks = Tracks(evacuation) if scenario.rooms or scenario.lines else None
    for column, line in enumerate(layout.gates):
        if tracks and line.kind == "line":
            near = tracks.near(line.level, line.segments)
            np.minimum.at(totals.crossings[:, column], *tracks.crossings(near, line.segments))
    end = float(last) if status == "complete" else inf
    journeys = Journeys(
        totals.distance,
        totals.queueing_time,
        _by(limit, own_left),
        _by(limit, _room_times(scenario, evacuation, tracks, end) if tracks else np.zeros(0)),
    )
    metrics, _ = journey_results(scenario, layout, evacuation.starts, journeys)
    metrics |= dict.fromkeys(column for name in scenario.areas for column in area_columns(name))
    gate, departed = evacuation.departures
    return floor_outcome(
        *(scenario, layout, evacuation.population, evacuation.starts),
        status=status,
        end_time=min(float(last), limit),
        crossings=_by(limit, totals.crossings),
        exit_gate=np.where(departed <= limit, gate, -1),
        floor_left=level_left,
        levels_in_use=set(np.flatnonzero(level_left > limit).tolist()),
        metrics=metrics | _lift_metrics(scenario, evacuation) | _refuge_metrics(scenario, evacuation),
        refuge_time=_by(limit, safe),
        lists_people=False,
    )


def _by(limit: float, times: Floats) -> Floats:
    return np.where(times <= limit, times, np.nan)


def _left_floor(evacuation: Evacuation) -> dict[int, float]:
    """When those who go to a lift or refuge are done with their floor, after their walk."""
    return {
        person: min(stay.aboard, stay.walks_on, evacuation.safe_times[person])
        for person, stay in evacuation.stays.people.items()
    }


def _last_on_levels(evacuation: Evacuation, totals: Totals) -> tuple[Floats, Floats]:
    """When each level is last used, and when each person last is on the one that they start on."""
    level_left, own_left = totals.level_left.copy(), totals.home_left.copy()
    for one, time in _left_floor(evacuation).items():
        own_left[one] = max(own_left[one], time)
    np.maximum.at(level_left, evacuation.starts.level, own_left)
    return level_left, own_left


def _room_times(scenario: Scenario, evacuation: Evacuation, tracks: Tracks, end: float) -> Floats:
    """Whoever stays in a refuge keeps its room in use until the `end` of the run."""
    times, staying = np.zeros(len(scenario.rooms)), _left_floor(evacuation)
    for person, stay in evacuation.stays.people.items():
        if isfinite(stay.entered) and not isfinite(stay.called):
            staying[person] = end
    beyond = evacuation.passages.network.nodes["beyond"]
    for number, level, outline, edges in _rooms(scenario, evacuation.plan.layout):
        near = tracks.near(level, edges)
        inside = near[shapely.intersects_xy(outline, *tracks.lines[near, 2:].T)]
        ending = inside[beyond[tracks.legs["point"][inside]] < 0]
        later = [staying.get(person, 0.0) for person in tracks.person[ending].tolist()]
        _, crossings = tracks.crossings(near, edges)
        times[number] = np.concatenate([crossings, tracks.legs["passed"][inside], later]).max(initial=0.0)
    return times


@per_scenario
def _rooms(scenario: Scenario, layout: Layout) -> list[tuple[int, int, shapely.MultiPolygon, Segments]]:
    outlines = room_outlines(layout, tuple(scenario.rooms.items()))
    return [(number, level, area, ring_segments(area)[0]) for number, level, area in outlines]


def _lift_metrics(scenario: Scenario, evacuation: Evacuation) -> Metrics:
    if not scenario.lifts:
        return {}
    limit, stays = scenario.time_limit, evacuation.stays.people.values()
    waits = (min(stay.boarded, stay.gave_up, limit) - stay.called for stay in stays)
    metrics: Metrics = {
        "by_lift": sum(stay.alighted <= limit for stay in stays),
        "in_lift": sum(stay.boarded <= limit < stay.alighted for stay in stays),
        "gave_up_lift": sum(stay.gave_up <= limit for stay in stays),
        "max_lift_wait": max(0.0, max(waits, default=0.0)),
    }
    for name, trips in evacuation.stays.trips.items():
        times = [stay.alighted for stay in stays if stay.lift == name and stay.alighted <= limit]
        metrics[f"{name}.count"], metrics[f"{name}.last"] = len(times), max(times, default=None)
        metrics[f"{name}.trips"] = sum(time <= limit for time in trips)
    return metrics


def _refuge_metrics(scenario: Scenario, evacuation: Evacuation) -> Metrics:
    if not scenario.refuges:
        return {}
    limit, stays = scenario.time_limit, evacuation.stays.people
    inside = {person for person, stay in stays.items() if stay.entered <= limit < stay.boarded}
    refused = {person for person, stay in stays.items() if min(stay.full.values(), default=inf) <= limit}
    metrics: Metrics = {
        "in_refuge": len(inside),
        "found_refuge_full": len(refused),
        "without_refuge": sum(bool(evacuation.departures[1][person] > limit) for person in refused - inside),
    }
    for refuge in evacuation.plan.layout.refuges:
        place = evacuation.plan.places[refuge.name, refuge.level]
        own = [stay for stay in stays.values() if stay.refuge == place and stay.entered <= limit]
        changes = sorted(
            [(one.entered, 1) for one in own] + [(one.boarded, -1) for one in own if isfinite(one.boarded)]
        )
        metrics[f"{refuge.name}.count"] = sum(stay.boarded > limit for stay in own)
        metrics[f"{refuge.name}.most"] = max(accumulate((change for _, change in changes), initial=0))
    return metrics
