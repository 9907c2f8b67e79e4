"""What reading a plan has to tell the user, each with the geometry that it is about."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, Self

from shapely.geometry.base import BaseGeometry

from sim.errors import InputError

Action = Literal["skipped", "repaired", "assumed", "refused"]

_LISTED = 20


class Note(str):
    """A message that starts with its key, and carries geometry in the study's coordinates for a picture."""

    action: Action
    shapes: tuple[BaseGeometry, ...]

    def __new__(cls, text: str, action: Action = "skipped", shapes: Sequence[BaseGeometry] = ()) -> Self:
        note = super().__new__(cls, text)
        note.action, note.shapes = action, tuple(shapes)
        return note


@dataclass
class Findings:
    """Notes, and the faults that refuse a plan. These are collected so that one edit can mend them all."""

    notes: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)

    def add(self, text: str, action: Action, shapes: Sequence[BaseGeometry] = ()) -> None:
        """Record what was done with these shapes."""
        (self.faults if action == "refused" else self.notes).append(Note(text, action, shapes))

    def raise_faults(self) -> None:
        """Raise one `InputError` with a line for each fault, if there is any."""
        faults = list(dict.fromkeys(self.faults))
        if len(faults) > _LISTED:
            faults[_LISTED:] = [f"There are {len(faults) - _LISTED:,} more faults."]
        if faults:
            raise InputError("\n".join(faults))


def listed(items: Sequence[str], limit: int = 10) -> str:
    """The first few items, and how many more there are."""
    return ", ".join(items[:limit]) + f" and {len(items) - limit:,} more" * (len(items) > limit)
