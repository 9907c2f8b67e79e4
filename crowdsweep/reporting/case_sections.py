"""The section of one case: when its floors and rooms are clear, its flows and queues, and its maps."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
import polars as pl
from markupsafe import Markup

from crowdsweep.display.sheet import Sheet, number, with_interval
from crowdsweep.figures.congestion import congestion_figure
from crowdsweep.figures.fire import maps_figure
from crowdsweep.figures.flows import flow_figure, remaining_figure
from crowdsweep.playback.player import player_html
from crowdsweep.playback.stored import Row
from crowdsweep.reporting.hand import Peaks
from crowdsweep.reporting.page import Block, Picture, heading, paragraph, table
from crowdsweep.reporting.refuges import staying, staying_by_floor
from crowdsweep.reporting.replays import Congestion, Replay
from crowdsweep.reporting.words import figure, in_words, key_words, with_unit
from sim.routing.floor_fields import field_cache_of
from sweep.analysis.congestion import DENSITIES
from sweep.analysis.folder import ResultsFolder
from sweep.analysis.passages import QUEUEING, Passage, flow_window
from sweep.analysis.summary import summarise

_PLAYER_BYTES = 2_000_000
_MOST_PLACES, _MOST_PASSAGES, _MOST_MAPS = 10, 36, 2
_QUEUEING = {
    "mean_queueing_time": "people queue for {} on average",
    "max_queueing_time": "the longest that one person queues is {}",
    "crowded_time": "the density is above 4 people/m² somewhere for {}",
}


@lru_cache(maxsize=4)
def clearing_times(folder: ResultsFolder, table: str, key: str = "clearing_time") -> pl.DataFrame:
    """The statistics of every `table.PLACE.key`, with the column `place`."""
    names = [name for name in folder.metrics if name.startswith(f"{table}.") and name.endswith(f".{key}")]
    place = pl.col("metric").str.strip_prefix(f"{table}.").str.strip_suffix(f".{key}")
    return summarise(folder, names).with_columns(place=place)


def case_blocks(folder: ResultsFolder, replay: Replay) -> list[Block]:
    blocks: list[Block] = [paragraph(replay.obstacle, "warning")] if replay.obstacle else []
    blocks += [
        table(sheet, most_rows=_MOST_PLACES) for sheet in _clearing_sheets(folder, replay.case) if sheet.rows
    ]
    blocks += (
        [paragraph(text)]
        if (text := " ".join([*_queueing(folder, replay.case), *queue_sentence(replay)]))
        else []
    )
    if replay.row and replay.layout and replay.by_level is not None:
        run = f"run {replay.row['run']}"
        where = " on each floor, wherever they started," * (len(replay.layout.floors) > 1)
        caption = f"People remaining{where} in {run}, the case's reference run: {ending(folder, replay.row)}."
        blocks.append(Picture(remaining_figure(replay.layout, replay.by_level, replay.frame_rate), caption))
        blocks += _flows(replay, run)
    return blocks + _congestion(replay.congestion) + _margins(folder, replay)


def ending(folder: ResultsFolder, row: Row) -> str:
    if row["status"] == "casualties":
        return f"{row['incapacitated']:,} incapacitated"
    if row["status"] != "complete":
        return f"unfinished at {number(row['end_time'])} s"
    metric = folder.metrics[folder.main_metric]
    fire = f", with fire “{row['fire']}”" if row.get("fire") else ""
    return f"{key_words(metric.name)} {with_unit(number(row[metric.name]), metric.unit)}{fire}"


def _clearing_sheets(folder: ResultsFolder, case: str) -> Iterator[Sheet]:
    own, used = (
        {row["place"]: row for row in clearing_times(folder, "floors", key).filter(case=case).to_dicts()}
        for key in ("occupants_clearing_time", "clearing_time")
    )
    left = staying_by_floor(folder, case)
    # The slowest come first where not all can be shown.
    order = (
        list(used) if len(used) <= _MOST_PLACES else sorted(used, key=lambda name: _slowness(own.get(name)))
    )
    rows = [
        [
            name,
            *([number(own[name]["p50"]), _p95(own[name])] if name in own else ["", ""]) * bool(own),
            _p95(used[name]),
            *[f"{left.get(name, 0):,}"] * bool(left),
        ]
        for name in order
    ]
    headings = [
        "floor",
        *["its own occupants, median", "its own occupants, p95 [95 %]"] * bool(own),
        "anybody, p95 [95 %]",
        *["people still in its refuges, at most"] * bool(left),
    ]
    notes = ["Anybody includes people from other floors who cross its landings."]
    stay = ["Those who stay in a refuge are not out, and no time counts their rescue."] * (
        case in staying(folder)
    )
    title = f"When each floor has been left{', but for those in its refuges' * bool(stay)} (s)"
    yield Sheet(title, headings, rows, notes + stay)
    rooms = sorted(clearing_times(folder, "rooms").filter(case=case).to_dicts(), key=_slowness)
    rows = [[row["place"], number(row["p50"]), _p95(row)] for row in rooms]
    yield Sheet(
        "When each room is clear, the slowest first (s)", ("room", "median", "p95 [95 %]"), rows, stay
    )


def _p95(row: Row) -> str:
    return with_interval(row, "p95")


def _slowness(row: Row | None) -> float:
    return 0.0 if row is None else -np.inf if row["p95"] is None else -float(row["p95"])


def _queueing(folder: ResultsFolder, case: str) -> Iterator[str]:
    medians = summarise(folder, [name for name in _QUEUEING if name in folder.metrics]).filter(case=case)
    parts = [
        _QUEUEING[name].format(f"{number(value)} s")
        for name, value in medians.select("metric", "p50").rows()
        if value is not None
    ]
    if parts:
        yield f"As medians over the runs: {'; '.join(parts)}."


def queue_sentence(replay: Replay, where: str = "") -> Iterator[str]:
    """Names the longest queue of the reference run, if there is any."""
    longest = max(replay.passages, key=lambda one: one.queue.max(), default=None)
    if longest and replay.row and longest.queue.max() > 1:
        moment = int(longest.queue.argmax()) / replay.frame_rate
        yield (
            f"The longest queue is for {longest.kind} “{longest.name}”{where}: "
            f"{longest.queue.max():,} people at {moment:.0f} s of run {replay.row['run']}."
        )


def congestion_sentence(congestion: Congestion, where: str = "") -> str:
    if not congestion.peaks:
        return f"No place averages a second above {congestion.density:g} people/m²."
    density, seconds = congestion.severity
    place = congestion.name(congestion.peaks[0])
    return f"The crowd is dense for longest {place}{where}: above {density:g} people/m² for {seconds:.0f} s."


def _window(replay: Replay) -> float:
    return flow_window(len(replay.passages[0].queue) / replay.frame_rate)


def peaks_of(replay: Replay) -> Peaks:
    window = _window(replay)
    gates = (one for one in replay.passages if one.kind in ("door", "exit"))
    return Peaks(window, {one.name: one.peak_flow(window) for one in gates})


def _flows(replay: Replay, run: str) -> list[Block]:
    if not replay.passages:
        return []
    busiest = sorted(replay.passages, key=lambda one: (-one.queue.sum(), -len(one.times)))[:_MOST_PASSAGES]
    shown = [one for one in replay.passages if any(one is other for other in busiest)]
    caption = (
        f"Each door, exit and stair that was used in {run}, with the number who passed it. Flows are "
        f"means over {_window(replay):g} s, and specific flow is per metre of clear width. "
        "The rows of a column share one scale."
    )
    if len(shown) < len(replay.passages):
        caption += f" These are the {len(shown)} of {len(replay.passages):,} with the most queueing."
    return [Picture(flow_figure(shown, replay.frame_rate, _window(replay)), caption)]


def passage_blocks(replay: Replay) -> list[Block]:
    """The figures behind the chart of flows."""
    if not (replay.passages and replay.row):
        return []
    window = _window(replay)

    def cells(one: Passage) -> list[str]:
        peak = one.peak_flow(window)
        per_metre = (
            [figure(one.width), number(peak, 1), number(peak / one.width, 1)]
            if one.width
            else ["", number(peak, 1), ""]
        )
        times = (number(float(time), 10) for time in one.times[[0, -1]])
        return [
            one.name,
            one.kind,
            f"{len(one.times):,}",
            *times,
            *per_metre,
            f"{one.queue.max():,}" * (one.kind != "line"),
        ]

    headings = (
        "name",
        "kind",
        "people",
        "first (s)",
        "last (s)",
        "clear width (m)",
        "peak flow (people/s)",
        "peak specific flow (people/m/s)",
        "longest queue (people)",
    )
    notes = [f"Flows are means over {window:g} s. {QUEUEING}"]
    title = f"Doors, exits and stairs in case {replay.case}, run {replay.row['run']}"
    return [table(Sheet(title, headings, [*map(cells, replay.passages)], notes, 2))]


def flow_series(replay: Replay) -> pl.DataFrame:
    """The chart of flows as a table, at steps of half the window."""
    window = _window(replay)
    times = np.arange(0, len(replay.passages[0].queue) / replay.frame_rate, window / 2)
    frames = (times * replay.frame_rate).astype(int).clip(max=len(replay.passages[0].queue) - 1)
    return pl.concat(
        pl.DataFrame({"time": times, "flow": one.flow(times, window), "queue": one.queue[frames]}).select(
            case=pl.lit(replay.case),
            name=pl.lit(one.name),
            kind=pl.lit(one.kind),
            time="time",
            flow="flow",
            specific_flow=pl.col("flow") / pl.lit(one.width, pl.Float64),
            queue="queue",
        )
        for one in replay.passages
    )


def _congestion(congestion: Congestion | None) -> list[Block]:
    if congestion is None:
        return []
    runs = f"{congestion.runs} runs, averaged" if congestion.runs > 1 else "the reference run"
    method = f"From {runs}, counting all in sight within {congestion.maps[0].radius:.2g} m."
    if not congestion.peaks:
        return [paragraph(f"{congestion_sentence(congestion)} {method}")]
    layout = congestion.layout
    floors = list(dict.fromkeys(layout.floor_above[peak.level] for peak in congestion.peaks))[:_MOST_MAPS]
    drawing = congestion_figure(layout, sorted(floors), congestion.maps, congestion.density, congestion.peaks)
    rows = [
        [str(index), congestion.name(peak), *(f"{time:.0f}" for time in peak.seconds)]
        for index, peak in enumerate(congestion.peaks, 1)
    ]
    headings = ("no.", "place", *(f"s above {density:g} people/m²" for density in DENSITIES))
    which = " The table covers all floors, and the map only the worst." * (len(floors) < len(layout.floors))
    return [
        Picture(
            drawing,
            f"Congestion: for how long each place is above {congestion.density:g} people/m². The numbers "
            f"are those of the next table, and the symbols those of the plans.{which} {method}",
        ),
        table(Sheet("The worst places", headings, rows, labels=2)),
    ]


def _margins(folder: ResultsFolder, replay: Replay) -> list[Block]:
    if (maps := replay.fire_maps) is None:
        return []
    cache, layout = field_cache_of(maps.layout), maps.layout
    on_floor = np.array(layout.floor_above)[cache.grid.nodes["level"][cache.coarse.fine]]
    margins = np.nan_to_num(maps.margin, nan=np.inf, posinf=np.inf, neginf=-np.inf)
    floors = sorted(layout.floors, key=lambda floor: margins[1:][on_floor[1:] == floor].min(initial=np.inf))[
        :2
    ]
    caption = (
        "When each place becomes untenable (available time), when it is last left (required time), and the "
        "margin between them. Red places are left too late."
    )
    caption += " The floors with the least margins are shown." * (len(floors) < len(layout.floors))
    if least := replay.least_margin():
        caption += f" The least is {number(least[0])} s, {least[1]}."
    return [
        Picture(
            maps_figure(maps, "", floors=sorted(floors)), f"{caption} {in_words(maps.method, folder.metrics)}"
        )
    ]


def animation_blocks(folder: ResultsFolder, replay: Replay) -> list[Block]:
    named = f"Case {replay.case}. " * (len(folder.study.cases) > 1)
    blocks: list[Block] = [
        paragraph(f"{named}These play on screen only. Each was computed again and matches its stored run.")
    ]
    for which, row, recording in replay.animated:
        title = heading(f"The {which} run: number {row['run']}, {ending(folder, row)}")
        player = Markup(player_html(recording, budget=_PLAYER_BYTES))
        blocks.append(Markup('<div class="together">{}{}</div>').format(title, player))
    return blocks if replay.animated else []
