"""The lines of a DXF drawing, by role and in metres, with curves flattened and blocks placed."""

import codecs
import io
import logging
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from itertools import islice

import ezdxf.path
import numpy as np
from ezdxf import recover
from ezdxf.document import Drawing
from ezdxf.entities.dxfentity import DXFEntity
from ezdxf.entities.insert import Insert
from ezdxf.entities.polygon import DXFPolygon
from ezdxf.entities.polyline import Polyline
from ezdxf.filemanagement import readfile

from sim.errors import InputError, suggest
from sim.plans.source import DEFAULT_LAYERS, METRES_PER_UNIT, PlanFile, read_bytes
from sim.space.shapes import MAX_WALL_POINTS, Points, checked_points, refuse_too_many

CURVE_ERROR = 0.005
"""The chords that stand for a curve stay this close to it, m."""

_CURVES = {"LINE", "LWPOLYLINE", "POLYLINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "SOLID", "TRACE"}
# By the code in the header's $INSUNITS; 21 is the US survey foot.
_METRES = {1: 0.0254, 2: 0.3048, 4: 1e-3, 5: 0.01, 6: 1.0, 7: 1e3, 10: 0.9144, 14: 0.1, 21: 1200 / 3937}
_DEEPEST_BLOCK = 32
_LAYER_TAG = re.compile(rb"\n *8\r?\n([^\r\n]*)")

Stroke = tuple[str, Points]
"""A role, and the points along one line. A closed line ends on its first point."""


def read_strokes(plan: PlanFile, roles: Iterable[str], notes: list[str]) -> dict[str, list[Points]]:
    """The lines on the layers that have one of these roles."""
    patterns = {role: plan.layers.get(role, DEFAULT_LAYERS[role]) for role in roles}
    reader = _Reader(plan.key, patterns)
    content = read_bytes(plan)
    reader.refuse_large(content)
    with _as_input_error(plan.key):
        drawing = _opened(plan, content)
        scale = _metres_per_unit(plan, drawing, notes)
        strokes = reader.strokes(drawing.modelspace(), "0", CURVE_ERROR / scale, ())
    by_role: dict[str, list[Points]] = {role: [] for role in patterns}
    for role, points in strokes:
        by_role[role].append(checked_points(points[:, :2], plan.key) * scale)
    reader.check_layers(plan, by_role)
    if reader.skipped:
        kinds = ", ".join(f"{count} {kind}" for kind, count in sorted(reader.skipped.items()))
        notes.append(f"{plan.key}: skipped what is not an outline: {kinds}.")
    if unused := sorted(layer for layer, role in reader.role_of.items() if role is None):
        more = f" and {len(unused) - 10} more" * (len(unused) > 10)
        notes.append(f"{plan.key}: skipped the layers {', '.join(unused[:10])}{more}.")
    return by_role


@contextmanager
def _as_input_error(key: str) -> Iterator[None]:
    """A damaged drawing makes ezdxf log at length and raise errors of any built-in type."""
    logger = logging.getLogger("ezdxf")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        with np.errstate(all="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{key}: cannot be read as DXF ({str(error).strip()[:160] or 'it ends early'}). "
            "Audit the drawing in a CAD program and save it as DXF again."
        ) from None
    finally:
        logger.disabled = was_disabled


def _opened(plan: PlanFile, content: bytes) -> Drawing:
    """No entity is dropped to make a file readable: a lost wall would go unnoticed."""
    if content.startswith(b"AutoCAD Binary DXF"):
        return readfile(plan.path)
    if content.startswith(b"AC10"):
        raise InputError(f"{plan.key}: this is a DWG file with another name. Save the drawing as DXF.")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        content = content.decode("utf-16").encode()
    content = content.removeprefix(codecs.BOM_UTF8).lstrip()
    if b"\n" not in content:
        content = content.replace(b"\r", b"\n")
    if b"SECTION " in content[:4096]:
        content = b"\n".join(line.rstrip() for line in content.splitlines())
    if b"EOF" not in content[-4096:]:
        raise InputError(f"{plan.key}: the file is cut short or is not a DXF drawing. Export it again.")
    if number := re.search(rb"\n *[1-4]\d\r?\n *(-?\d+,\d+)\s", content):
        raise InputError(
            f"{plan.key}: the number {number[1].decode()} has a decimal comma. Export it with decimal points."
        )
    try:
        return Drawing.read(io.StringIO(content.decode(), newline=None))
    except UnicodeDecodeError:
        # Before 2007 a drawing names its own code page, which this reader looks up.
        stream = io.BytesIO(content)
        encoding = recover.detect_encoding(recover.bytes_loader(stream))
        return Drawing.read(io.StringIO(content.decode(encoding, errors="replace"), newline=None))


def _metres_per_unit(plan: PlanFile, drawing: Drawing, notes: list[str]) -> float:
    if plan.units:
        return METRES_PER_UNIT[plan.units]
    # Release 12 has no unit in its header, and ezdxf would fill one in.
    code = drawing.units if drawing.dxfversion > "AC1009" else 0
    remedy = f'write {{ file = "{plan.path.name}", units = "mm" }}, with one of {", ".join(METRES_PER_UNIT)}'
    if code == 0:
        notes.append(f"{plan.key}: the drawing states no units, so metres are assumed. If not, {remedy}.")
    elif code not in _METRES:
        raise InputError(
            f"{plan.key}: its units ($INSUNITS = {code}) are not a building's. To say so, {remedy}."
        )
    return _METRES.get(code, 1.0)


@dataclass
class _Reader:
    key: str
    patterns: dict[str, tuple[str, ...]]
    role_of: dict[str, str | None] = field(default_factory=dict)
    """For each layer on which something is drawn."""
    skipped: Counter[str] = field(default_factory=Counter)
    _blocks: dict[tuple[str, str, float], list[Stroke]] = field(default_factory=dict)

    def refuse_large(self, content: bytes) -> None:
        """Count the points on the wanted layers without parsing, which takes a minute at the limit."""

        def points(start: int, end: int) -> int:
            return sum(
                content.count(tag, start, end) for tag in (b"\n 10\n", b"\n 10\r", b"\n10\n", b"\n10\r")
            )

        if points(0, len(content)) <= MAX_WALL_POINTS:
            return
        wanted: dict[bytes, bool] = {}
        total, start, counts = 0, 0, False
        for tag in _LAYER_TAG.finditer(content):
            if tag[1] not in wanted:
                wanted[tag[1]] = self._role(tag[1].decode(errors="replace")) is not None
            if wanted[tag[1]] != counts:
                total += points(start, tag.start()) if counts else 0
                start, counts = tag.start(), not counts
        refuse_too_many(total + (points(start, len(content)) if counts else 0), self.key)

    def strokes(
        self, entities: Iterable[DXFEntity], inherited: str, error: float, within: tuple[str, ...]
    ) -> list[Stroke]:
        """What the entities draw. In a block, those on layer 0 take the layer of its insertion."""
        strokes: list[Stroke] = []
        total = 0
        for entity in entities:
            layer = entity.dxf.get("layer", "0") if entity.dxf.is_supported("layer") else "0"
            layer = inherited if layer == "0" else layer
            if isinstance(entity, Insert):
                drawn = self._placed(entity, layer, error, within)
            elif role := self._noted_role(layer):
                drawn = [(role, points) for points in self._flattened(entity, error)]
            else:
                continue
            total += sum(len(points) for _, points in drawn)
            refuse_too_many(total, self.key)
            strokes += drawn
        return strokes

    def check_layers(self, plan: PlanFile, by_role: dict[str, list[Points]]) -> None:
        """Refuse a layer name that matches nothing, and a drawing without a floor."""
        for pattern in (pattern for patterns in plan.layers.values() for pattern in patterns):
            if not any(_matches(layer, pattern) for layer in self.role_of):
                raise InputError(
                    f"{self.key}: nothing is drawn on a layer {pattern!r}. {suggest(pattern, self.role_of)}"
                )
        if not by_role["walkable"]:
            raise InputError(
                f"{self.key}: no outline was found on a layer {' or '.join(self.patterns['walkable'])}. "
                f'Name yours: {{ file = "{plan.path.name}", layers = {{ walkable = "NAME" }} }}. '
                f"The layers are: {', '.join(sorted(self.role_of)[:50]) or 'none'}."
            )

    def _role(self, layer: str) -> str | None:
        roles = [role for role, names in self.patterns.items() if any(_matches(layer, n) for n in names)]
        if len(roles) > 1:
            raise InputError(
                f"{self.key}: the layer {layer!r} stands for both {roles[0]} and {roles[1]}. "
                "Give it one role; an empty list switches a role's default layers off."
            )
        return roles[0] if roles else None

    def _noted_role(self, layer: str) -> str | None:
        if layer not in self.role_of:
            self.role_of[layer] = self._role(layer)
        return self.role_of[layer]

    def _flattened(self, entity: DXFEntity, error: float) -> list[Points]:
        is_mesh = isinstance(entity, Polyline) and not (entity.is_2d_polyline or entity.is_3d_polyline)
        if isinstance(entity, DXFPolygon):
            paths = list(ezdxf.path.from_hatch(entity))
        elif entity.dxftype() in _CURVES and not is_mesh:
            paths = [ezdxf.path.make_path(entity)]
        else:
            self.skipped[entity.dxftype()] += 1
            return []
        lines = []
        for path in (part for whole in paths for part in whole.sub_paths() if len(part)):
            # Flattening a curve with a wild control point would never end.
            checked_points(np.array([point.xyz for point in path.control_vertices()]), self.key)
            lines.append(np.array([v.xyz for v in islice(path.flattening(error), MAX_WALL_POINTS + 1)]))
        return lines

    def _placed(self, insert: Insert, layer: str, error: float, within: tuple[str, ...]) -> list[Stroke]:
        name, block = insert.dxf.name, insert.block()
        if name in within or len(within) > _DEEPEST_BLOCK:
            raise InputError(f"{self.key}: the block {name!r} contains itself or lies too deep. Explode it.")
        if block is None or (block.block is not None and block.block.is_xref):
            if self._noted_role(layer):
                raise InputError(
                    f"{self.key}: the block {name!r} is not in the file. Bind it and export again."
                )
            return []
        error /= max(abs(insert.dxf.xscale), abs(insert.dxf.yscale))
        if (name, layer, error) not in self._blocks:
            self._blocks[name, layer, error] = self.strokes(block, layer, error, (*within, name))
        strokes = self._blocks[name, layer, error]
        if not strokes:
            return []
        refuse_too_many(insert.mcount * sum(len(points) for _, points in strokes), self.key)
        placed = []
        for copy in insert.multi_insert() if insert.mcount > 1 else [insert]:
            matrix = np.array(list(copy.matrix44().rows()))
            placed += [(role, points @ matrix[:3, :3] + matrix[3, :3]) for role, points in strokes]
        return placed


def _matches(layer: str, pattern: str) -> bool:
    layer, pattern = layer.strip().casefold(), pattern.strip().casefold()
    return layer == pattern or fnmatchcase(layer, pattern)
