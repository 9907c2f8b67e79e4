"""Replaces the plan files that a study names by their WKT, so that the study stands on its own."""

from pathlib import Path
from typing import Any

from sim.errors import InputError


def inline_plans(tables: dict[str, Any], folder: Path) -> tuple[dict[str, Any], list[str]]:
    """The raw tables with each plan file's path replaced by its WKT, and notes for the user."""

    def inlined(value: Any, key: str) -> Any:
        if isinstance(value, dict):
            return {name: inlined(item, f"{key}.{name}".lstrip(".")) for name, item in value.items()}
        if key.endswith((".walkable", ".area")) and isinstance(value, str) and value.lower().endswith(".wkt"):
            try:
                return (folder / value).read_text(encoding="utf-8-sig")
            except (OSError, ValueError) as error:
                raise InputError(f"{key} = {value!r}: cannot be read ({error}). Check the path.") from None
        return value

    return inlined(tables, ""), []
