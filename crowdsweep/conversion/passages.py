"""Which openings of a storey are doors and which lead outside, and their places as a study gives them."""

from dataclasses import dataclass, field, replace

import numpy as np
import shapely
from shapely import LineString
from shapely.geometry.base import BaseGeometry

from crowdsweep.conversion.geometry import DECIMALS, common, extent, tidied, united
from crowdsweep.conversion.parts import Opening, Storey
from sim.errors import InputError
from sim.scenario.space import Door
from sim.space.doors import doorway_in_solid
from sim.space.excerpts import Excerpts
from sim.space.findings import Action, listed
from sim.space.frame import Frame
from sim.space.outline import NoRoomError, Outline
from sim.space.shapes import Points, parts_of, snapped

_LINING = 0.3
"""The floor may start this far from an opening's face: a wall may have layers that are not cut, m."""
_NARROWEST = 0.3
_CLEAR = 0.01
_NOTICEABLE = 0.02

_FATES: dict[str, tuple[str, Action]] = {
    "nowhere": ("left out doors with floor on neither side", "skipped"),
    "blind": (
        "left shut doors that lead neither to a floor nor outdoors, as to a shaft or courtyard",
        "skipped",
    ),
    "blocked": ("left shut doors that a wall or an obstacle blocks", "skipped"),
    "narrowed": ("narrowed doors to the free floor in front of them", "repaired"),
    "merged": ("made doors part of the floor, with no table, as the wall beside them is uneven", "repaired"),
}


@dataclass
class Passages:
    """From west to east."""

    doors: list[Opening] = field(default_factory=list)
    outside: list[Opening] = field(default_factory=list)
    """With their centres on the floor's edge."""


def passages_of(storey: Storey) -> Passages:
    """Sorts the openings. Those that a `[doors]` table cannot cut are added to the storey's floor."""
    found, fates = Passages(), {fate: list[Opening]() for fate in _FATES}
    floor, ground = storey.floor, storey.ground
    outline = Outline.of(snapped(ground))
    for opening in sorted(storey.openings, key=lambda opening: tuple(np.round(opening.center, 2))):
        faces = [face for side in (-1, 1) if (face := _face(opening, side, floor)) is not None]
        if not faces or (len(faces) == 1 and not _leads_outdoors(opening, faces[0], storey.envelope)):
            fates["blind" if faces else "nowhere"] += [opening] * opening.has_door
            continue
        if len(faces) == 2:
            fitted = _fitted(opening, faces, floor)
        else:
            fitted = _fitted(opening, faces, ground)
            fitted = fitted and _cut(fitted, outline)
        if fitted is None:
            fates["blocked"].append(opening)
            continue
        if fitted.width < opening.width - _NOTICEABLE:
            fates["narrowed"].append(fitted)
        if len(faces) == 1:
            found.outside.append(fitted)
        elif shapely.intersects(fitted.outline(-_CLEAR), [other.shape for other in found.doors]).any():
            continue  # The same doorway in another layer of the wall.
        elif _can_be_cut(fitted, ground):
            found.doors.append(fitted)
        else:
            fates["merged"].append(fitted)
    if merged := [opening.outline(deeper=_CLEAR) for opening in fates["merged"]]:
        storey.floor = tidied(united([floor, *merged]))
    for fate, (text, action) in _FATES.items():
        if own := fates[fate]:
            storey.note(f"{text}: {listed([o.name for o in own])}.", action, [o.outline() for o in own])
    return found


def _face(opening: Opening, side: int, floor: BaseGeometry) -> float | None:
    """Where the floor starts on one side, measured across the opening from its centre."""
    outward = opening.across * side
    starts = []
    for share in (-0.3, 0.0, 0.3):
        start = opening.center + opening.along * opening.width * share
        ray = LineString([start, start + outward * (opening.depth / 2 + _LINING)])
        if (met := floor.intersection(ray)).length:
            starts.append(extent(met, start, outward)[0])
    return side * max(float(np.median(starts)), 1e-6) if len(starts) > 1 else None


def _leads_outdoors(opening: Opening, face: float, envelope: BaseGeometry) -> bool:
    beyond = opening.center - np.sign(face) * opening.across * (opening.depth / 2 + 2 * _LINING)
    return not shapely.intersects_xy(envelope, *beyond)


def _fitted(opening: Opening, faces: list[float], floor: BaseGeometry) -> Opening | None:
    """The part of the opening that has floor in front of it at each face."""
    low, high = -opening.width / 2, opening.width / 2
    for face in faces:
        middle = opening.center + opening.across * (face + np.sign(face) * 2 * _CLEAR)
        front = floor.intersection(LineString(middle + np.outer((low, high), opening.along)))
        if not front.length:
            return None
        longest = max(parts_of(shapely.line_merge(front)), key=lambda part: part.length)
        low, high = extent(longest, middle, opening.along)
    if high - low < _NARROWEST:
        return None
    center = opening.center + opening.along * (low + high) / 2 + opening.across * np.mean(faces)
    width = round(high - low - 2e-4, 3)
    return replace(opening, center=np.round(center, DECIMALS), width=width, depth=float(np.ptp(faces)))


def _cut(opening: Opening, outline: Outline) -> Opening | None:
    """The opening, a little narrower if it would otherwise turn a corner of the outline."""
    for width in np.round(opening.width - np.array([0, 0.01, 0.05, 0.1]), 3).tolist():
        try:
            outline.cut(opening.center, width, "another exit")
        except NoRoomError:
            continue
        return replace(opening, width=width)
    return None


def _can_be_cut(opening: Opening, ground: BaseGeometry) -> bool:
    """Whether a table would cut just this doorway. It would also go on through a cupboard behind it."""
    near = common(ground, opening.outline(wider=1.0, deeper=1.0))
    if not near.area:
        return False
    door = Door(center=point_of(opening.center), width=opening.width)
    try:
        gap = doorway_in_solid("", door, Excerpts(snapped(near)), Frame((0.0, 0.0))).gap
    except InputError:
        return False
    return bool(opening.outline(_CLEAR, _NOTICEABLE).covers(gap))


def point_of(point: Points) -> tuple[float, float]:
    """As a study gives it."""
    x, y = (np.round(point, DECIMALS) + 0.0).tolist()
    return x, y
