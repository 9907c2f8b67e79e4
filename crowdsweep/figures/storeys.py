"""Chosen floors for a report: one with its dimensions and labels, or several side by side."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from shapely.geometry.base import BaseGeometry

from crowdsweep.figures import canvas
from crowdsweep.figures.plan import CLOSED, GATE_COLORS, LIFT, REFUGE, STAIR, area_path, draw_plan
from sim.space.layout import Layout
from sweep.analysis.estimators import Floats

_LABEL_SIZE = 7.5
_CLEARANCE = 6
"""Between a label and what it does not name, if there is room, points."""
_MOST_LABELS = 40
_MOST_GROUPS = 8
_TALLEST = 3.2
"""The height of a plan, inches."""
_GROUP_COLOURS = (canvas.SKY, canvas.ORANGE, canvas.PURPLE, "#7f6000", "#444444")
# By kind of mark: its colour, and the hatching of its area.
_STYLES: dict[str, tuple[str, str | None]] = {
    **{kind: (colour, None) for kind, colour in GATE_COLORS.items()},
    "stair": ("#6b6455", None),
    "closed": (CLOSED, None),
    "event": (CLOSED, "xxx"),
    "hazard": ("#8c6d00", "\\\\\\"),
    "fire": ("#b2182b", "//"),
    "refuge": (REFUGE, "...."),
    "lift": (LIFT, None),
}
_OTHER = ("#525a64", None)
_MEANINGS = {"closed": "closed, or shuts", "event": "blocked by an event", "line": "measuring line"}
_FIRST = ("fire", "hazard", "event", "closed", "exit", "lift", "refuge", "stair", "door")


@dataclass(frozen=True)
class Mark:
    """Something on a plan that has a label. Its shape is in the layout's coordinates."""

    kind: str
    name: str
    detail: str
    shape: BaseGeometry
    is_closed: bool = False

    @property
    def style(self) -> str:
        return "closed" if self.is_closed else self.kind


def floor_panels(
    layout: Layout, floors: Sequence[int], tallest: float = 3.0
) -> tuple[Figure, list[Axes | None]]:
    """A figure of some floors, and for each level the axes that show it, if any do."""
    west, south, east, north = shapely.total_bounds([level.area for level in layout.levels])
    shape = min(max((north - south) / (east - west), 0.12), 2.0)
    columns = min(len(floors), 1 if shape < 0.25 else 2 if shape < 0.55 else 3)
    rows = math.ceil(len(floors) / columns)
    figure = canvas.Picture(rows * (min(shape * (6.9 / columns - 0.4), tallest) + 0.55))
    panels = {floor: figure.add_subplot(rows, columns, place) for place, floor in enumerate(floors, 1)}
    for floor, axes in panels.items():
        draw_plan(axes, layout, floor, labels=False)
        axes.set(xlabel="", ylabel="")
        axes.title.set_fontsize(canvas.FONT)
    return figure, [panels.get(floor) for floor in layout.floor_above]


def dimensioned_figure(
    layout: Layout, floor: int, marks: Sequence[Mark], people: Mapping[str, Floats]
) -> tuple[Figure, int]:
    """With the number of labels for which there was no room. `people` are places by group."""
    west, south, east, north = np.array(layout.levels[floor].area.bounds) + np.tile(layout.origin, 2)
    inches = min((canvas.WIDTH - 2.2) / (east - west), _TALLEST / (north - south))
    key = _key(marks, people)
    below = 0.5 + 0.19 * math.ceil(len(key) / 4)
    size = np.array([canvas.WIDTH - 0.9, (north - south) * inches + 1.0])
    figure = Figure(figsize=(canvas.WIDTH, size[1] + below))
    axes = figure.add_axes(
        (0.8 / canvas.WIDTH, below / (size[1] + below), size[0] / canvas.WIDTH, size[1] / (size[1] + below))
    )
    draw_plan(axes, layout, floor, labels=False)
    middle = np.array([west + east, south + north]) / 2
    view = np.array([middle - size / inches / 2, middle + size / inches / 2])
    axes.set(xlim=view[:, 0], ylim=view[:, 1], title="")
    for axis in (axes.xaxis, axes.yaxis):
        axis.label.set_fontsize(canvas.FONT)
    for number, places in enumerate(people.values()):
        colour = _GROUP_COLOURS[number % len(_GROUP_COLOURS)]
        diameter = min(max(0.3 * inches * 72, 1.2), 6)
        axes.plot(*places.T, "o", color=colour, ms=diameter, mew=0, zorder=1.5, rasterized=len(places) > 2000)
    for mark in marks:
        _draw_mark(axes, layout, mark)
    taken, lines = _draw_dimensions(axes, (west, south, east, north), 0.38 / inches)
    # A label may lie on a room, but must not hide a door or a stair.
    small = (mark.shape for mark in marks if mark.shape.area * inches * inches < 0.5)
    taken += [shapely.transform(shape, lambda points: points + layout.origin) for shape in small]
    ranked = sorted(marks, key=lambda mark: _FIRST.index(mark.style) if mark.style in _FIRST else len(_FIRST))
    walls = shapely.transform(layout.levels[floor].area.boundary, lambda points: points + layout.origin)
    placed = sum(
        _place_label(axes, layout, mark, taken, lines, walls, view, 1 / 72 / inches)
        for mark in ranked[:_MOST_LABELS]
    )
    figure.legend(
        handles=key, loc="lower center", ncols=4, frameon=False, fontsize=canvas.FONT - 0.5, borderaxespad=0
    )
    return figure, len(marks) - placed


def _key(marks: Sequence[Mark], people: Mapping[str, Floats]) -> list[Any]:
    key: list[Any] = []
    for kind, is_area in {mark.style: bool(mark.shape.area) for mark in marks}.items():
        (colour, hatch), words = _STYLES.get(kind, _OTHER), _MEANINGS.get(kind, kind)
        if is_area and kind not in GATE_COLORS:
            key.append(
                Patch(fc=STAIR if kind == "stair" else "none", ec=colour, hatch=hatch, lw=0.8, label=words)
            )
        else:
            key.append(Line2D([], [], color=colour, linewidth=2.5, label=words))
    for number, (name, places) in enumerate(list(people.items())[:_MOST_GROUPS]):
        colour, words = (
            _GROUP_COLOURS[number % len(_GROUP_COLOURS)],
            canvas.label(name, 999)[:18].rstrip("\\"),
        )
        key.append(
            Line2D([], [], marker="o", ms=4, ls="", color=colour, label=f"group {words} ({len(places):,})")
        )
    return key


def _draw_mark(axes: Axes, layout: Layout, mark: Mark) -> None:
    colour, hatch = _STYLES.get(mark.style, _OTHER)
    if mark.kind == "stair":
        return
    if mark.shape.area:
        dashes = "-" if hatch else "--"
        outline = PathPatch(
            area_path(layout, mark.shape),
            fill=False,
            ec=(colour, 0.7),
            hatch=hatch,
            lw=0.8,
            ls=dashes,
            zorder=1,
        )
        axes.add_artist(outline)
    elif mark.shape.length:
        lines = [shapely.get_coordinates(part) + layout.origin for part in shapely.get_parts(mark.shape)]
        width = 1.0 if mark.kind == "line" else 3.0
        axes.add_collection(LineCollection(lines, colors=colour, linewidths=width, zorder=4), autolim=False)
    else:
        axes.plot(*(shapely.get_coordinates(mark.shape) + layout.origin).T, "s", color=colour, ms=4, zorder=4)


def _draw_dimensions(
    axes: Axes, bounds: tuple[float, float, float, float], gap: float
) -> tuple[list[BaseGeometry], list[BaseGeometry]]:
    """Above and to the right. Returns the ground that their figures take, and their lines."""
    west, south, east, north = bounds
    taken, lines = list[BaseGeometry](), list[BaseGeometry]()
    for ends, turn in (
        (((west, north + gap), (east, north + gap)), 0),
        (((east + gap, south), (east + gap, north)), 90),
    ):
        arrow = {
            "arrowstyle": "|-|,widthA=0.3,widthB=0.3",
            "shrinkA": 0,
            "shrinkB": 0,
            "lw": 0.6,
            "color": canvas.INK,
        }
        axes.annotate("", ends[0], ends[1], arrowprops=arrow)
        x, y = np.mean(ends, axis=0)
        box = {"fc": "white", "lw": 0, "pad": 2}
        axes.text(
            x,
            y,
            f"{math.dist(*ends):,.2f} m",
            ha="center",
            va="center",
            rotation=turn,
            size=canvas.FONT,
            bbox=box,
        )
        half_x, half_y = (gap * 0.8, gap * 0.25) if turn == 0 else (gap * 0.25, gap * 0.8)
        taken.append(shapely.box(x - half_x, y - half_y, x + half_x, y + half_y))
        lines.append(shapely.LineString(ends))
    return taken, lines


def _place_label(
    axes: Axes,
    layout: Layout,
    mark: Mark,
    taken: list[BaseGeometry],
    lines: list[BaseGeometry],
    walls: BaseGeometry,
    view: Floats,
    point: float,
) -> bool:
    """At the nearest free spot, with a leader. `point` is a typographic point in metres.

    It never covers what is `taken`, and covers `lines` only for want of room. It adds to both.
    """
    text = "\n".join(canvas.label(part, 30) for part in (f"{mark.kind} {mark.name}", mark.detail) if part)
    half = (np.array([canvas.letters(text), 1.2 * (text.count("\n") + 1)]) * _LABEL_SIZE / 2 + 2) * point
    anchor = (
        shapely.get_coordinates(
            mark.shape.representative_point() if mark.shape.area else mark.shape.centroid
        )[0]
        + layout.origin
    )
    inwards = np.sign(view.mean(axis=0) - anchor + 1e-9)
    ways = np.array([(1, 0), (0, 1), (-1, 0), (0, -1), (1, 1), (1, -1), (-1, 1), (-1, -1)]) * inwards
    spots = [anchor] * bool(mark.shape.area > 16 * half.prod())
    spots += [anchor + way * (half + reach * point) for reach in (11, 26, 45, 70) for way in ways]
    own = shapely.Point(anchor).buffer(_CLEARANCE * point)
    others = [shape for shape in taken if not shape.intersects(own)]

    def is_clear(spot: Floats) -> bool:
        """Whether it stands apart from other things, and its leader crosses none and follows no wall."""
        box = shapely.box(*(spot - half), *(spot + half))
        leader = shapely.LineString([anchor, np.clip(anchor, spot - half, spot + half)])
        return not (
            shapely.dwithin(box, others, _CLEARANCE * point).any()
            or shapely.intersects(box, lines).any()
            or shapely.intersects(leader, others).any()
            or (leader.length and shapely.dwithin(leader.centroid, walls, 2 * point))
        )

    for spot in chain(filter(is_clear, spots), spots):
        box = shapely.box(*(spot - half), *(spot + half))
        if (
            (spot - half >= view[0]).all()
            and (spot + half <= view[1]).all()
            and not shapely.intersects(box, taken).any()
        ):
            colour = _STYLES.get(mark.style, _OTHER)[0]
            taken += [box, shapely.Point(anchor).buffer(5 * point)]
            # The text may be narrower than its estimate, so the leader runs on beneath it.
            edge = np.clip(anchor, spot - half, spot + half)
            lines.append(shapely.LineString([anchor, edge]))
            axes.plot(*np.array([anchor, edge, spot]).T, color=colour, lw=0.6, zorder=5)
            backing = {"fc": "white", "ec": colour, "lw": 0.4, "pad": 1.5}
            axes.text(
                spot[0],
                spot[1],
                text,
                ha="center",
                va="center",
                size=_LABEL_SIZE,
                color=canvas.INK,
                bbox=backing,
                zorder=6,
            )
            return True
    return False
