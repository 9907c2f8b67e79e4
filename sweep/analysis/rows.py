"""Columns of runs as arrays, by case and then by number, so that sums are the same on every reading."""

import sys
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from sim.errors import CrowdsweepError
from sweep.store.inventory import Inventory

_ROWS_PER_SCAN = 250_000


def scan(parts: Sequence[Path]) -> pl.LazyFrame:
    # A folder's name may hold `[`, `*` or `=`, which must not be read as a pattern or a partition.
    return pl.scan_parquet([part.absolute() for part in parts], glob=False, hive_partitioning=False)


def collect(query: pl.LazyFrame) -> pl.DataFrame:
    """Carry out a query on parts that were sound a moment ago."""
    try:
        return query.collect()
    except (pl.exceptions.ComputeError, pl.exceptions.SchemaError, OSError) as error:
        raise CrowdsweepError(
            f"A part of the results changed while it was read ({str(error).splitlines()[0]}). Try again."
        ) from error


class OrderedRows:
    run: NDArray[np.int64]
    """The number in each row."""
    cases: dict[str, slice]
    """The rows of each case that has any."""
    are_complete = False
    """Whether every run is known to be."""

    def values(self, groups: Sequence[Sequence[pl.Expr]]) -> list[list[NDArray[Any]]]:
        """An array for each expression, in the same groups, with NaN for null."""
        columns = [column for group in groups for column in group]
        arrays = iter(self._read([column.alias(str(place)) for place, column in enumerate(columns)]))
        return [list(islice(arrays, len(group))) for group in groups]

    def _read(self, columns: list[pl.Expr]) -> list[NDArray[Any]]:
        raise NotImplementedError


class QueriedRows(OrderedRows):
    """Those of any query that has `case` and `run`."""

    def __init__(self, runs: pl.LazyFrame, case_order: pl.Expr) -> None:
        self._runs = runs.sort(case_order, "run")
        keys = collect(self._runs.select("case", pl.col("run").cast(pl.Int64)))
        self.run, self.cases, end = keys["run"].to_numpy(), {}, 0
        for count, case in keys["case"].rle().struct.unnest().iter_rows():
            self.cases[case] = slice(end, end := end + count)

    def _read(self, columns: list[pl.Expr]) -> list[NDArray[Any]]:
        return [column.to_numpy() for column in collect(self._runs.select(columns))]


class _Move(NamedTuple):
    """Consecutive rows of a part, and their place in the order."""

    row: int
    place: int
    length: int


class StoredRows(OrderedRows):
    """Those of whole parts. Their footers give the order, so nothing is sorted or held twice."""

    def __init__(
        self,
        inventory: Inventory,
        cases: Sequence[str],
        below: int = sys.maxsize,
        scan: Callable[[Sequence[Path]], pl.LazyFrame] = scan,
    ) -> None:
        """Only the parts that have runs of the cases with numbers `below` are read."""
        self._scan = scan
        self._moves: dict[Path, list[_Move]] = {}
        self.cases, end, offsets = {}, 0, []
        for case in cases:
            first = end
            for start, stop, path, row in inventory.pieces[case]:
                if (length := min(stop, below) - start) > 0:
                    self._moves.setdefault(path, []).append(_Move(row, end, length))
                    offsets.append((slice(end, end + length), start - end))
                    end += length
            if end > first:
                self.cases[case] = slice(first, end)
        self.run = np.arange(end, dtype=np.int64)
        for span, offset in offsets:
            self.run[span] += offset
        self.are_complete = all(set(inventory.statuses[case]) <= {"complete"} for case in cases)
        self._heights = {path: inventory.heights[path] for path in self._moves}

    def _read(self, columns: list[pl.Expr]) -> list[NDArray[Any]]:
        arrays: list[NDArray[Any]] = []
        for parts in self._batches():
            found = [column.to_numpy() for column in collect(self._scan(parts).select(columns))]
            arrays = arrays or [np.empty(len(self.run), column.dtype) for column in found]
            tops = accumulate((self._heights[part] for part in parts), initial=0)
            for part, top in zip(parts, tops, strict=False):
                for row, place, length in self._moves[part]:
                    for array, column in zip(arrays, found, strict=True):
                        array[place : place + length] = column[top + row : top + row + length]
        return arrays or [np.empty(0) for _ in columns]

    def _batches(self) -> Iterator[list[Path]]:
        batch, rows = list[Path](), 0
        for path, height in self._heights.items():
            batch.append(path)
            if (rows := rows + height) >= _ROWS_PER_SCAN:
                yield batch
                batch, rows = [], 0
        if batch:
            yield batch
