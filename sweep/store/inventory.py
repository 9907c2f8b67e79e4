"""Which part holds which runs, as the footers say."""

import bisect
from collections import Counter, defaultdict
from pathlib import Path
from typing import NamedTuple

from sweep.store.encoding import Contents, Stretch


class Piece(NamedTuple):
    """Consecutive runs of a case, from `start` up to, but without, `stop`, in consecutive rows of a part."""

    start: int
    stop: int
    path: Path
    row: int


class Inventory:
    """Parts that have no run in common."""

    def __init__(self) -> None:
        self.heights: dict[Path, int] = {}
        """By part, its rows. A part without any is left out."""
        self.pieces: defaultdict[str, list[Piece]] = defaultdict(list)
        """By case, in the order of the runs."""
        self.statuses: defaultdict[str, Counter[str]] = defaultdict(Counter)
        """By case, how many runs have each status."""

    def add(self, path: Path, contents: Contents) -> None:
        row = 0
        for case, start, stop in contents.spans:
            bisect.insort(self.pieces[case], Piece(start, stop, path, row))
            row += stop - start
        for case, statuses in contents.statuses.items():
            self.statuses[case].update(statuses)
        if row:
            self.heights[path] = row

    def holder_of(self, span: Stretch) -> Path | None:
        """A part that has any of these runs."""
        pieces = self.pieces[span.case]
        place = bisect.bisect_left(pieces, span.stop, key=lambda piece: piece.start)
        return pieces[place - 1].path if place and pieces[place - 1].stop > span.start else None

    def has(self, case: str, run: int) -> bool:
        return self.holder_of(Stretch(case, run, run + 1)) is not None

    def missing(self, case: str, runs: range) -> list[Stretch]:
        """Which of these runs of a case no part has."""
        pieces, gaps, start = self.pieces[case], [], runs.start
        first, last = (bisect.bisect(pieces, end, key=lambda piece: piece.stop) for end in (start, runs.stop))
        for piece in pieces[first : last + 1]:
            if start < min(piece.start, runs.stop):
                gaps.append(Stretch(case, start, min(piece.start, runs.stop)))
            start = piece.stop
        return [*gaps, Stretch(case, start, runs.stop)] if start < runs.stop else gaps
