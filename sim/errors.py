"""The errors that users see."""

from collections.abc import Iterable
from difflib import get_close_matches


class CrowdsweepError(Exception):
    """The work could not be done; the message says why and what to do."""


class InputError(CrowdsweepError):
    """Bad input. The message reads `key = value: what is wrong. How to mend it.`

    Whoever knows the file puts its name in front, with `within`.
    """

    def within(self, place: object) -> "InputError":
        """The same error, saying which file or case it is in."""
        return InputError(f"{place}: {self}")


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or lists the names if none is near."""
    names = sorted(known)
    nearest = get_close_matches(name.lower(), names, n=1)
    if nearest:
        return f"Did you mean {nearest[0]!r}?"
    return f"Choose from: {', '.join(names)}." if names else "There are none to choose from."
