"""Each run's speed factors and start times, drawn for the following runs too, which is much faster."""

from collections.abc import Sequence

import numpy as np

from sim.models.stream.sections.junctions import Floats
from sim.random_streams import RandomStreams
from sim.scenario.distribution import Value, quantile

_MOST_RUNS = 256


class SectionDraws:
    """A value for each section: what `parameters.drawn` gives for this purpose and the section's name."""

    def __init__(self, purpose: str, names: Sequence[str], values: Sequence[Value]) -> None:
        self._purpose, self._sections = purpose, list(zip(names, values, strict=True))
        self._ahead: tuple[int | None, range, Floats] = None, range(0), np.empty(0)
        """A seed, some runs, and a row for each."""

    def of(self, streams: RandomStreams) -> Floats:
        seed, runs, rows = self._ahead
        if seed != streams.seed or streams.run not in runs:
            # Only as far ahead as runs have come in order, so at most half of the draws are in vain.
            count = min(2 * len(runs), _MOST_RUNS) if (seed, runs.stop) == (streams.seed, streams.run) else 1
            runs = range(streams.run, streams.run + count)
            rows = np.column_stack([self._draw(*section, streams.seed, runs) for section in self._sections])
            self._ahead = streams.seed, runs, rows
        row: Floats = rows[streams.run - runs.start]
        return row

    def _draw(self, name: str, value: Value, seed: int, runs: range) -> Floats:
        if isinstance(value, int | float):
            return np.full(len(runs), float(value))
        shares = [RandomStreams(seed, run).generator(self._purpose, name).random() for run in runs]
        return quantile(value, np.array(shares))
