"""The values at a few ranks, without sorting millions of others."""

from bisect import bisect_left

import numpy as np
from numpy.typing import NDArray

_MOST_SORTED = 10_000


class Ranks:
    """Indexed like the sorted values, from 0."""

    def __init__(self, values: NDArray[np.float64]) -> None:
        self._is_sorted = len(values) <= _MOST_SORTED
        self._values = np.sort(values) if self._is_sorted else values.copy()
        self._settled = [-1, len(values)]
        """The places that have their value, with nothing greater before and nothing less after them."""

    def __len__(self) -> int:
        return len(self._values)

    def __getitem__(self, place: int) -> float:
        if not self._is_sorted and self._settled[after := bisect_left(self._settled, place)] != place:
            start, stop = self._settled[after - 1] + 1, self._settled[after]
            self._values[start:stop].partition(place - start)
            self._settled.insert(after, place)
        return self._values.item(place)
