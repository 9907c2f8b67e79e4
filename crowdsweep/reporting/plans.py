"""The section of plans: one for each kind of storey, with what happens on it in any of the cases."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import polars as pl
import shapely
from shapely.geometry.base import BaseGeometry

from crowdsweep.figures import canvas
from crowdsweep.figures.fire import draw_fire, drawn_moment
from crowdsweep.figures.storeys import Mark, dimensioned_figure, floor_panels
from crowdsweep.playback.stored import Row
from crowdsweep.reporting.page import Block, Picture, paragraph
from crowdsweep.reporting.tenability import per_cent
from crowdsweep.reporting.words import case_list, figure, name_list, value_text
from sim.fire.conditions import conditions_of
from sim.routing.floor_fields import field_cache_of
from sim.scenario.incidents import Hazard
from sim.scenario.scenario import Scenario
from sim.scenario.table import Area
from sim.space.build import build_layout
from sim.space.frame import Frame
from sim.space.layout import Gate, Layout
from sim.text import plural
from sweep.analysis.estimators import Floats
from sweep.analysis.folder import ResultsFolder

_MOST_PLANS, _MOST_FIRES, _MOST_SMOKY_FLOORS = 12, 4, 6
_BARE = re.compile(r"[\d.]+ m|for \d+|")
_NO_MARKS = ("floors", "groups", "obstacles", "walls", "doors", "exits", "lines", "zones", "stairs", "cores")
"""Tables that the layout holds already. Any other with an `area` or a `center` is drawn and labelled."""


def has_plan(folder: ResultsFolder, case: str) -> bool:
    scenario = folder.study.typical_scenario(case)
    return bool(scenario.floor or scenario.floors) and folder.study.model_of(case).uses_plan(scenario)


def plan_blocks(folder: ResultsFolder, cases: Sequence[str], drawn: str, row: Row | None) -> list[Block]:
    """On the walls of the case `drawn`, with the people of its run `row`."""
    scenarios = {case: folder.study.typical_scenario(case) for case in cases if has_plan(folder, case)}
    if drawn not in scenarios:
        return []
    layout = build_layout(scenarios[drawn])
    marks = marks_by_floor(scenarios, layout)
    alike: dict[object, list[int]] = {}
    for floor in layout.floors:
        marked = [(mark.style, mark.detail, mark.shape.wkb) for mark in marks[floor]]
        alike.setdefault((shapely.normalize(layout.levels[floor].area).wkb, *marked), []).append(floor)
    notes = [f"The walls are those of case {drawn}."] * (len(folder.study.cases) > 1)
    notes += ["Values that are drawn for each run are at their medians."] * bool(folder.study.draws)
    notes += ["Widths are clear widths, and dimensions span the walkable floor."]
    notes += [f"The first {_MOST_PLANS} of {len(alike)} different storeys are drawn."] * (
        len(alike) > _MOST_PLANS
    )
    blocks: list[Block] = [paragraph(" ".join(notes), "opening")]
    starts = _starts(folder, drawn, row)
    for floors in list(alike.values())[:_MOST_PLANS]:
        copies = zip(*(marks[floor] for floor in floors), strict=True)
        shared = [replace(own[0], name=name_list(mark.name for mark in own)) for own in copies]
        people = _people_on(starts, layout.levels[floors[0]].name)
        drawing, unlabelled = dimensioned_figure(layout, floors[0], shared, people)
        caption = _storeys_in_words(layout, floors)
        if people and row:
            where = f" on {layout.levels[floors[0]].name}" * (len(floors) > 1)
            caption += f" Dots show where people start{where} in run {row['run']}."
        caption += f" There is no room for {plural(unlabelled, 'label')}; the tables have all." * bool(
            unlabelled
        )
        blocks.append(Picture(drawing, caption))
    return blocks + _smoke(scenarios)


def _storeys_in_words(layout: Layout, floors: Sequence[int]) -> str:
    levels = [layout.levels[floor] for floor in floors]
    area, heights = f"{levels[0].area.area:,.0f} m² to walk on", [level.elevation for level in levels]
    if len(layout.floors) == 1:
        return f"The plan, with {area}."
    if len(floors) == 1:
        return f"Floor {levels[0].name}, at {figure(heights[0])} m, with {area}."
    span = f"{figure(min(heights))} to {figure(max(heights))} m"
    return f"Floors {name_list(level.name for level in levels)}, at {span}, which are alike; each has {area}."


def _starts(folder: ResultsFolder, case: str, row: Row | None) -> pl.DataFrame | None:
    people = folder.people()
    if people is None or row is None or "start_x" not in people.collect_schema():
        return None
    return folder.collect(people.filter(case=case, run=row["run"]).sort("person")).drop_nulls("start_x")


def _people_on(starts: pl.DataFrame | None, floor: str) -> dict[str, Floats]:
    if starts is None:
        return {}
    own = starts.filter(pl.col("floor").fill_null(floor) == floor) if "floor" in starts else starts
    return {
        name: part.select("start_x", "start_y").to_numpy()
        for (name,), part in own.group_by("group", maintain_order=True)
    }


def marks_by_floor(scenarios: Mapping[str, Scenario], layout: Layout) -> dict[int, list[Mark]]:
    """By floor. What holds in only some of the cases names them."""
    found: dict[tuple[str, str, str], tuple[Mark, dict[str, list[str]]]] = {}
    for case, scenario in scenarios.items():
        for floor, table, mark in _marks(scenario, layout.origin):
            first, details = found.setdefault((floor, table, mark.name), (mark, {}))
            details.setdefault(mark.detail, []).append(case)
            if mark.is_closed:
                found[floor, table, mark.name] = replace(first, is_closed=True), details
    by_name: dict[str, list[Mark]] = {layout.levels[floor].name: [] for floor in layout.floors}
    for (floor, _, _), (mark, details) in found.items():
        # Where cases differ, a bare width is what holds in all that are not named.
        usual = next(filter(_BARE.fullmatch, details), None) if len(details) > 1 else None
        parts = [usual] + [
            detail
            if len(cases) == len(scenarios)
            else f"{detail} in {case_list(cases, list(scenarios))}".strip()
            for detail, cases in details.items()
            if detail != usual
        ]
        by_name.get(floor, []).append(replace(mark, detail="; ".join(filter(None, parts))))
    return dict(zip(layout.floors, by_name.values(), strict=True))


def _marks(scenario: Scenario, origin: tuple[float, float]) -> Iterator[tuple[str, str, Mark]]:
    """Each with its floor and its table, relative to an origin that need not be the scenario's own."""
    layout, frame = build_layout(scenario), Frame(origin)
    floors = [layout.levels[floor].name for floor in layout.floor_above]

    def moved(shape: BaseGeometry) -> BaseGeometry:
        return shapely.transform(shape, lambda points: points + np.subtract(layout.origin, origin))

    for gate in layout.gates:
        mark = _gate_mark(scenario, gate)
        yield floors[gate.level], "gates", replace(mark, shape=moved(mark.shape))
    for name, stair in scenario.stairs.items():
        shape = moved(layout.levels[layout.level_of(name)].area)
        yield stair.upper, "stairs", Mark("stair", name, f"{figure(stair.width)} m", shape)
    for core in layout.cores:
        detail = f"{figure(scenario.cores[core.name].width)} m"
        for floor in core.floors:
            yield floors[floor], "cores", Mark("stair", core.name, detail, moved(core.outline))
    for terrain in layout.terrains:
        if zone := scenario.zones.get(terrain.name):
            detail = "stairs" if zone.kind == "stairs" else f"speed × {figure(zone.speed_factor)}"
            yield (
                floors[terrain.level],
                "zones",
                Mark("zone", terrain.name, detail, moved(terrain.area)),
            )
    for kind, tables in scenario.model_copy(update={"fires": scenario.possible_fires}):
        for name, table in tables.items() if isinstance(tables, dict) and kind not in _NO_MARKS else ():
            area: Area | None = getattr(table, "area", None) or getattr(table, "obstacle", None)
            center, noun = getattr(table, "center", ()), kind.removesuffix("s")
            if area or center:
                shape = frame.area(area, kind) if area else shapely.Point(frame.points(center, kind))
                mark = Mark(noun, name, _detail(table), shape)
                yield from ((own, kind, mark) for own in _floors_of(table, layout, shape))


def _floors_of(table: object, layout: Layout, shape: BaseGeometry) -> list[str]:
    """A table that names no floor, as a lift does not, is on all that it touches."""
    if floor := getattr(table, "floor", None):
        return [floor]
    levels = (layout.levels[floor] for floor in layout.floors)
    return [level.name for level in levels if len(layout.floors) == 1 or level.area.distance(shape) < 0.5]


def _gate_mark(scenario: Scenario, gate: Gate) -> Mark:
    lines = shapely.MultiLineString(gate.segments.reshape(-1, 2, 2).tolist())
    details, shuts = [f"{figure(round(lines.length, 2))} m"] * (gate.area is None and gate.is_open), False
    details += ["closed"] * (not gate.is_open)
    for event in scenario.events.values():
        when, shuts = f"at {_moment(event.time)}", shuts or event.close == gate.name
        details += [f"shuts {when}"] * (event.close == gate.name) + [f"opens {when}"] * (
            event.open == gate.name
        )
        details += [
            f"{value_text(width, 'm')} {when}"
            for path, width in event.set.items()
            if path == f"{gate.kind}s.{gate.name}.width"
        ]
    return Mark(gate.kind, gate.name, ", ".join(details), gate.area or lines, shuts or not gate.is_open)


def _moment(time: object) -> str:
    return value_text(time, "s").partition(" (")[0]


def _detail(table: object) -> str:
    if isinstance(table, Hazard):
        end, spread = (
            f" to {_moment(table.end)}" * bool(table.end),
            f", spreads at {figure(table.spread)} m/s",
        )
        return f"from {_moment(table.start)}{end}{spread * bool(table.spread)}"
    if (time := getattr(table, "time", None)) is not None:
        return f"blocked at {_moment(time)}"
    if not getattr(table, "open", True):
        return "closed"
    return f"for {capacity}" if (capacity := getattr(table, "capacity", None)) is not None else ""


def _smoke(scenarios: Mapping[str, Scenario]) -> list[Block]:
    fires = {
        name: scenario for scenario in reversed([*scenarios.values()]) for name in scenario.possible_fires
    }
    blocks: list[Block] = []
    for name, scenario in list(fires.items())[:_MOST_FIRES]:
        layout = build_layout(scenario)
        available = conditions_of(scenario, name, layout).available_times()
        levels = field_cache_of(layout).grid.nodes["level"]
        reached = np.unique(levels[np.isfinite(available)]) if np.isfinite(available).any() else [0]
        floors = sorted({layout.floor_above[level] for level in reached})
        drawing, axes = floor_panels(layout, floors[:_MOST_SMOKY_FLOORS], 1.7)
        moment, key = draw_fire(axes, layout, scenario, name)
        drawing.legend(handles=key, loc="outside right center", frameon=False, fontsize=canvas.FONT)
        on_floor = field_cache_of(layout).grid.nodes["clearance"] > 0
        if len(lost := available[on_floor & np.isfinite(available)]):
            share = per_cent(float((lost <= drawn_moment(lost)).mean()))
            caption = (
                f", when {share} of the area that ever becomes untenable has done so. "
                f"The first place is untenable at {lost.min():.0f} s."
            )
        else:
            caption = ", the end of its data. It makes no place untenable."
        caption += f" It reaches {len(floors)} floors." * (len(floors) > _MOST_SMOKY_FLOORS)
        blocks.append(Picture(drawing, f"The smoke of {moment}{caption}"))
    return blocks + [paragraph(f"The first {_MOST_FIRES} of {len(fires)} fires are drawn.")] * (
        len(fires) > _MOST_FIRES
    )
