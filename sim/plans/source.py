"""How a study names a plan file, and finding that file."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sim.errors import InputError, suggest

MAX_FILE_BYTES = 500_000_000
METRES_PER_UNIT = {"m": 1.0, "dm": 0.1, "cm": 0.01, "mm": 0.001, "km": 1000.0, "in": 0.0254, "ft": 0.3048}
DEFAULT_LAYERS = {
    "walkable": ("jps-walkablearea", "walkablearea"),
    "obstacles": ("jps-obstacles", "obstacles"),
    "walls": (),
    "exits": ("jps-exits", "exits"),
    "crowds": ("jps-distributions", "distributions"),
}
"""What a drawing's layers can stand for, with JuPedSim's names for them."""

_WKT = re.compile(r"\s*(SRID=\d+\s*;)?[A-Za-z\s]+(\(.*[\d)]|EMPTY)\s*", re.DOTALL | re.IGNORECASE)
_LONGEST_PATH = 4096


def names_file(value: object) -> bool:
    """Whether an area of a study is a path or a table with `file`, rather than points or WKT."""
    if isinstance(value, str):
        return len(value) <= _LONGEST_PATH and not _WKT.fullmatch(value)
    return isinstance(value, dict)


@dataclass(frozen=True)
class PlanFile:
    """`"plan.dxf"`, or `{ file = "plan.dxf", units = "mm", layers = { walkable = "FLOOR" } }`."""

    key: str
    """The study's key and the file's name, with which messages start."""
    path: Path
    units: str | None = None
    layers: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """The user's own layer names, for the roles that have any."""
    wall_thickness: float = 0.1

    @classmethod
    def of(cls, value: str | dict[str, Any], key: str, folder: Path) -> "PlanFile":
        """Checks the options and that the file is there and not too large."""
        table: dict[str, Any] = {"file": value} if isinstance(value, str) else value
        is_floor = key.endswith("walkable")
        known = ("file", "units", "layers", "wall_thickness") if is_floor else ("file", "units", "layer")
        for option in table:
            if option not in known:
                raise InputError(f"{key}.{option}: unknown key. {suggest(option, known)}")
        name, units, thickness = table.get("file"), table.get("units"), table.get("wall_thickness", 0.1)
        if not isinstance(name, str):
            raise InputError(f'{key}.file = {name!r}: must be a path in quotes, such as "plan.dxf".')
        if units is not None and str(units).lower() not in METRES_PER_UNIT:
            raise InputError(f"{key}.units = {units!r}: unknown. Choose from: {', '.join(METRES_PER_UNIT)}.")
        if type(thickness) not in (int, float) or not 0.005 <= thickness <= 100:
            raise InputError(f"{key}.wall_thickness = {thickness!r}: must be from 0.005 to 100, in metres.")
        layers = _roles(table.get("layers", {}), f"{key}.layers")
        if "layer" in table:
            layers = {"walkable": _names(table["layer"], f"{key}.layer")}
        named = f"{key} = {name!r}"
        plan = cls(named, _located(name, folder, named), units and units.lower(), layers, thickness)
        if layers and not plan.is_dxf:
            raise InputError(f"{named}: only a DXF drawing has layers. Remove them.")
        if plan.is_dxf and not is_floor and not layers:
            raise InputError(f'{named}: say which layer is meant: {{ file = "{name}", layer = "NAME" }}.')
        return plan

    @property
    def is_dxf(self) -> bool:
        """Any other file is read as WKT."""
        return self.path.suffix.lower() == ".dxf"


def _roles(layers: object, key: str) -> dict[str, tuple[str, ...]]:
    if not isinstance(layers, dict):
        raise InputError(f'{key} = {layers!r}: must be a table, such as {{ walkable = "FLOOR" }}.')
    for role in layers:
        if role not in DEFAULT_LAYERS:
            raise InputError(f"{key}.{role}: unknown key. {suggest(role, DEFAULT_LAYERS)}")
    return {role: _names(names, f"{key}.{role}") for role, names in layers.items()}


def _names(names: object, key: str) -> tuple[str, ...]:
    listed: list[Any] | tuple[Any, ...] = names if isinstance(names, list | tuple) else [names]
    if not all(isinstance(name, str) for name in listed):
        raise InputError(f"{key} = {names!r}: must be a layer's name in quotes, or a list of them.")
    return tuple(listed)


def _located(name: str, folder: Path, key: str) -> Path:
    try:
        path = folder / Path(name).expanduser()
        if not path.exists():
            path = folder / Path(name.replace("\\", "/")).expanduser()  # a study written on Windows
        if not path.is_file():
            nearby = [file.name for file in path.parent.glob("*") if file.suffix.lower() in (".wkt", ".dxf")]
            raise InputError(
                f"{key}: this is not WKT, and there is no file {path}. "
                + (suggest(path.name, nearby) if nearby else "Paths are relative to the study file.")
            )
        size = path.stat().st_size
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"{key}: the path cannot be used ({error}). Correct it.") from None
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{key}: the file has {size / 1e6:,.0f} MB, and the limit is {MAX_FILE_BYTES / 1e6:.0f} MB. "
            "Export only the layers of the floor."
        )
    if path.suffix.lower() in (".dwg", ".ifc", ".rvt", ".pdf", ".svg", ".png", ".jpg", ".shp", ".geojson"):
        raise InputError(f"{key}: plans are read from DXF and WKT files only. Export it as DXF.")
    return path


def read_bytes(plan: PlanFile) -> bytes:
    """The file's content, which must not be blank."""
    try:
        content = plan.path.read_bytes()
    except OSError as error:
        raise InputError(f"{plan.key}: cannot be read ({error.strerror}). Check its permissions.") from None
    if not content or content.isspace():
        raise InputError(f"{plan.key}: the file is empty. Export the plan again.")
    return content
