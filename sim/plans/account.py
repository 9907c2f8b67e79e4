"""The account of a drawing: what was left out, and whether the floor honours all the rest."""

from collections.abc import Sequence

import numpy as np
import shapely
from shapely import LineString
from shapely.geometry.base import BaseGeometry

from sim.errors import CrowdsweepError
from sim.plans.linework import merged_lines
from sim.plans.placed import Omission, Placed, named, sources_of
from sim.plans.source import PlanFile, convert_command
from sim.space.findings import Findings, Note, listed
from sim.space.outline import as_lines
from sim.space.shapes import CLOSING_GAP, parts_of, place, place_of
from sim.text import plural

_REFUSALS = {
    Omission.UNREADABLE: (
        "cannot read",
        "Draw it as lines or polylines (EXPLODE, or export to plain AutoCAD)",
    ),
    Omission.MISSING: ("the file lacks the block for", "Bind it and export again"),
}
_HEADROOM = 2.0
_THICK_WALL, _LONG_WALL = 0.5, 6.0
_PEN_WIDTH = 0.02
"""A polyline up to this wide has its width for the look of it, m."""


def account_for(entities: Sequence[Placed], plan: PlanFile, findings: Findings) -> None:
    """Name each entity that is left out in whole or in part, and refuse those that may be walls."""
    types = sorted({*plan.skip, *(_type(entity) for entity in entities if entity.omission in _REFUSALS)})
    for omission in Omission:
        omitted = [entity for entity in entities if entity.omission is omission]
        if omission in _REFUSALS:
            if refused := [entity for entity in omitted if _type(entity) not in plan.skip]:
                cause, remedy = _REFUSALS[omission]
                waiver = f"To go on without it, write {plan.written(skip=types)}"
                findings.add(f"{plan.key}: {cause} {named(refused)}. {remedy}. {waiver}.", "refused")
            omitted = [entity for entity in omitted if _type(entity) in plan.skip]
        if omitted:
            shapes = [entity.shape for entity in omitted]
            findings.add(f"{plan.key}: skipped {omission.value}: {named(omitted)}.", "skipped", shapes)

    read = [entity for entity in entities if entity.omission is None]
    cut = {e: e.shape.difference(e.clip) for e in read if e.clip is not None and not e.clip.covers(e.shape)}
    if cut:
        text = f"{plan.key}: skipped what the clipping of a block hides of {named(list(cut))}."
        findings.add(text, "skipped", list(cut.values()))
    allowed = {"walkable": _PEN_WIDTH, "obstacles": _PEN_WIDTH, "walls": plan.wall_thickness}
    if wide := [entity for entity in read if entity.width > allowed.get(entity.role, np.inf) + 1e-9]:
        findings.add(
            f"{plan.key}: took only the centre line of polylines up to {max(e.width for e in wide):.3g} m "
            f"wide: {named(wide)}.",
            "assumed",
            [entity.shape for entity in wide],
        )


def note_strays(lines: list[LineString], entities: Sequence[Placed], key: str, findings: Findings) -> None:
    """Name the lines that are part of no outline, the longest first."""
    if lines:
        lines = sorted(lines, key=lambda line: -line.length)
        findings.add(
            f"{key}: skipped {plural(len(lines), 'stray line')}, the longest from "
            f"{place(*lines[0].coords[0])} to {place(*lines[0].coords[-1])}: {_located(lines, entities)}.",
            "skipped",
            lines,
        )


def note_storeys(entities: Sequence[Placed], key: str, findings: Findings) -> None:
    """In a model of several storeys, an upper door would become an exit of the one floor."""
    heights = {entity: min(points[:, 2].min() for points in entity.lines) for entity in entities}
    lowest = min(heights.values())
    if upper := [entity for entity, height in heights.items() if height > lowest + _HEADROOM]:
        findings.add(
            f"{key}: took {named(upper)} as part of the one floor, though up to "
            f"{max(heights.values()) - lowest:.3g} m higher. If there are several storeys, give each its own "
            "layers and [floors.NAME].",
            "assumed",
            [entity.shape for entity in upper],
        )


def note_door_symbols(
    regions: Sequence[BaseGeometry], entities: Sequence[Placed], key: str, findings: Findings
) -> None:
    """A door's leaf and swing close an outline with its threshold, which is then read as an area."""
    arcs = [entity.shape for entity in entities if entity.kind == "ARC"]
    if symbols := [region for region in regions if shapely.dwithin(arcs, region, CLOSING_GAP).any()]:
        findings.add(
            f"{key}: took what looks like a door's swing for an exit area, which does not limit the flow as "
            f"a door does, at {listed([place_of(symbol) for symbol in symbols])}. Leave only the line across "
            "the opening on this layer.",
            "assumed",
            symbols,
        )


def note_double_lines(
    floor: BaseGeometry, walls: Sequence[Placed], plan: PlanFile, findings: Findings
) -> None:
    """An architect draws both faces of a wall. Each would be thickened, or the wall become the floor."""
    lines = parts_of(shapely.GeometryCollection([entity.visible for entity in walls]))
    rings = [line for line in merged_lines(n for n in lines if isinstance(n, LineString)) if line.is_ring]
    outlines = [floor, *(shapely.Polygon(ring) for ring in rings)]
    if any(area.length > _LONG_WALL and area.buffer(-_THICK_WALL / 2).is_empty for area in outlines):
        findings.add(
            f"{plan.key}: its lines look like the two faces of walls, which are misread here. "
            f"To find the floor from an architect's walls and doors: {convert_command(plan.path)}",
            "assumed",
        )


def check_floor(floor: BaseGeometry, by_role: dict[str, list[Placed]], key: str, findings: Findings) -> None:
    """Hold the floor against the drawing: people cross no line of it that a note does not name."""
    if joins := _crossable(floor, by_role["walkable"], findings):
        findings.add(
            f"{key}: there is floor on both sides of these lines, so they are no walls: "
            f"{_located(joins, by_role['walkable'])}.",
            "assumed",
            joins,
        )
    solids = [*by_role["obstacles"], *by_role["walls"]]
    if lost := _crossable(floor, solids, findings):
        raise CrowdsweepError(
            f"{key}: people could walk through {_located(lost, solids)}. This is a fault in crowdsweep; "
            "please report it with the drawing. Meanwhile, draw that shape as one closed polyline."
        )


def _type(entity: Placed) -> str:
    return entity.kind.strip().partition(" ")[0].upper()


def _located(lines: Sequence[LineString], entities: Sequence[Placed]) -> str:
    """Each entity that drew any of the lines, with a place on the first of them."""
    places: dict[Placed, str] = {}
    for line, entity in zip(lines, sources_of(lines, entities), strict=True):
        places.setdefault(entity, place(*line.interpolate(0.5, normalized=True).coords[0]))
    return listed([f"{entity.name} at {where}" for entity, where in places.items()])


def _crossable(floor: BaseGeometry, entities: Sequence[Placed], findings: Findings) -> list[LineString]:
    """The segments whose middles lie in the open floor. It knows nothing of how the floor was made."""
    lines = parts_of(shapely.GeometryCollection([entity.visible for entity in entities]))
    points, line = shapely.get_coordinates(np.array(lines, dtype=object), return_index=True)
    segments = np.hstack([points[:-1], points[1:]])[
        (line[:-1] == line[1:]) & np.diff(points, axis=0).any(axis=1)
    ]
    middles = np.asarray(shapely.points((segments[:, :2] + segments[:, 2:]) / 2))
    shapely.prepare(floor)
    suspects = np.flatnonzero(shapely.contains(floor, middles))
    notes = [note for note in findings.notes if isinstance(note, Note) and note.action != "assumed"]
    noted = parts_of(shapely.GeometryCollection([shape for note in notes for shape in note.shapes]))
    explained = shapely.MultiLineString(
        [p for p in (*parts_of(floor.boundary), *noted) if isinstance(p, LineString)]
    )
    shapely.prepare(explained)
    suspects = suspects[~shapely.dwithin(explained, middles[suspects], CLOSING_GAP)]
    return list(as_lines(segments[suspects]))
