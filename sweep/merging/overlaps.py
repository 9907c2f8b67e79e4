"""Runs that several parts hold. A run is a pure function, so its copies must be equal to the last bit."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import polars as pl

from sim.errors import CrowdsweepError, InputError
from sweep.store.encoding import Contents, Part, Stretch
from sweep.store.verifying import sound_part

_KEYS = ["case", "run"]


@dataclass(frozen=True)
class SourcePart:
    path: Path
    contents: Contents
    names: Mapping[str, str]
    """For each of its cases, the name in the merged study."""

    @property
    def spans(self) -> list[Stretch]:
        return [span._replace(case=self.names[span.case]) for span in self.contents.spans]

    def read(self) -> Part:
        if (part := sound_part(self.path)) is None:
            raise CrowdsweepError(f"{self.path}: this part changed while it was merged. Merge again.")
        return part


def compare_copies(parts: Sequence[SourcePart], metrics: Sequence[str]) -> set[tuple[str, int]]:
    """Raise `InputError` if copies of a run differ. Returns the runs that failed in only some copies."""
    mended: set[tuple[str, int]] = set()
    for pair in _overlapping(parts):
        read = [one.read() for one in pair]
        if read[0] == read[1]:
            continue
        first, second = (_frame(part.runs, one) for part, one in zip(read, pair, strict=True))
        has_failed, other_has_failed = pl.col("status") == "failed", pl.col("status_right") == "failed"
        both = first.select(*_KEYS, "status").join(second.select(*_KEYS, "status"), _KEYS)
        mended.update(both.filter(has_failed != other_has_failed).select(_KEYS).iter_rows())
        worked = both.filter(~has_failed & ~other_has_failed).select(_KEYS)
        found = _differences(first, second, worked, _KEYS, ["status", *metrics])
        if all(part.people for part in read):
            first, second = (_frame(part.people, one) for part, one in zip(read, pair, strict=True))
            found = chain(found, _differences(first, second, worked, [*_KEYS, "person"], first.columns))
        if difference := next(found, None):
            raise InputError(
                f"{pair[0].path} and {pair[1].path} differ {difference}. Other code must have computed "
                "one of them. Nothing was changed. Leave its folder out, and compute its runs again."
            )
    return mended


def _overlapping(parts: Sequence[SourcePart]) -> Iterator[tuple[SourcePart, SourcePart]]:
    begun: defaultdict[str, list[tuple[int, int]]] = defaultdict(list)
    pairs = set()
    for span, place in sorted((span, place) for place, part in enumerate(parts) for span in part.spans):
        running = [(stop, other) for stop, other in begun[span.case] if stop > span.start]
        pairs |= {(min(place, other), max(place, other)) for _, other in running}
        begun[span.case] = [*running, (span.stop, place)]
    return ((parts[first], parts[second]) for first, second in sorted(pairs))


def _frame(content: bytes | memoryview, part: SourcePart) -> pl.DataFrame:
    return pl.read_parquet(bytes(content)).with_columns(pl.col("case").replace(dict(part.names)))


def _differences(
    first: pl.DataFrame, second: pl.DataFrame, runs: pl.DataFrame, keys: list[str], columns: Sequence[str]
) -> Iterator[str]:
    shared = [name for name in columns if name in first and name in second and name not in keys]
    ours, theirs = (
        frame.join(runs, _KEYS, "semi").select(*keys, values=pl.struct(shared)) for frame in (first, second)
    )
    both = ours.join(theirs, keys, "full", coalesce=True)
    for name in shared:
        one, other = (pl.col(side).struct.field(name) for side in ("values", "values_right"))
        unequal = both.filter(one.ne_missing(other)).select(*keys, one=one, other=other)
        for case, run, *person, before, after in unequal.sort(keys).head(1).iter_rows():
            whose = f" of person {person[0]}" if person else ""
            yield f"in run {run} of case {case}: {name}{whose} is {before} and {after}"
