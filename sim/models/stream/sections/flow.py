"""Runs of listed sections under the speed-density law. What all of them share is worked out once."""

import math
from collections.abc import Iterator

import numpy as np

from sim.models.stream.parameters import Parameters, Section
from sim.models.stream.sections.analytical import run_analytical
from sim.models.stream.sections.draws import SectionDraws
from sim.models.stream.sections.junctions import Flows, Tally
from sim.models.stream.sections.network import build_network
from sim.models.stream.sections.stepped import run_stepped
from sim.outcome import Metrics, Outcome
from sim.random_streams import RandomStreams

# The crowd is a fluid, so its first and last "person" are this share of a body.
_TRACE = 0.01
_TIMED_SHARES = np.array([0.1, 0.2, 0.5, 0.9])


def is_gate(section: Section) -> bool:
    """Whether its crossings are measured."""
    return section.kind == "door" or section.to is None


class SectionFlow:
    def __init__(self, parameters: Parameters) -> None:
        self._parameters = parameters
        self._names, self.network = build_network(parameters)
        starts = [parameters.sections[name].premovement for name in self._names]
        self._starts = SectionDraws("section start", self._names, starts)
        self._factors = SectionDraws("section speed", self._names, [parameters.speed_factor] * len(starts))
        network, first = self.network, self.network.first_feeder
        total = network.density * network.occupied * network.width
        self._people = round(math.fsum(total) / parameters.body_area)
        for k in range(len(total)):
            total[k] += math.fsum(total[network.feeders[first[k] : first[k + 1]]])
        trace = np.minimum(_TRACE * parameters.body_area, _TRACE * total)
        self._marks = np.column_stack([trace, total[:, None] * _TIMED_SHARES, total - trace])
        self._untimed = np.full(self._marks.shape, np.nan)
        self._gates = [
            _Gate(name, marks) if is_gate(parameters.sections[name]) else None
            for name, marks in zip(self._names, (self._marks / parameters.body_area).tolist(), strict=True)
        ]
        self._is_fed: list[bool] = (np.diff(first) > 0).tolist()

    def pass_crowd(self, streams: RandomStreams, time_limit: float) -> tuple[Tally, bool]:
        """Run the chosen form. Also returns whether everybody got out."""
        parameters, count, zeros = self._parameters, len(self._names), np.zeros
        network = self.network._replace(factor=self._factors.of(streams), start_time=self._starts.of(streams))
        tally = Tally(zeros(count), self._marks, self._untimed.copy(), zeros(count), zeros(count))
        flows = Flows(zeros(count), zeros(count, bool), zeros(count), zeros(count), zeros(count))
        if parameters.form == "analytical":
            return tally, run_analytical(network, flows, tally, parameters.head_density, time_limit)
        return tally, run_stepped(network, flows, tally, parameters.cell_length, time_limit)

    def outcome(self, streams: RandomStreams, time_limit: float) -> Outcome:
        tally, is_complete = self.pass_crowd(streams, time_limit)
        # NumPy is slow on so few numbers.
        times = [[None if math.isnan(time) else time for time in row] for row in tally.times.tolist()]
        counts = [passed / self._parameters.body_area for passed in tally.passed.tolist()]
        if is_complete:
            evacuated, end_time = self._people, max([row[-1] or 0.0 for row in times])
        else:
            evacuated, end_time = int(math.fsum(np.compress(self.network.is_last, counts))), time_limit
        metrics: Metrics = {
            "people": self._people,
            "evacuated": evacuated,
            "evacuation_time": end_time if is_complete else None,
            "end_time": end_time,
        }
        for k, gate in enumerate(self._gates):
            if gate:
                metrics.update(gate.metrics(times[k], counts[k]))
            if self._is_fed[k]:
                metrics[f"{self._names[k]}.queue_time"] = tally.queue_time.item(k)
        return Outcome("complete" if is_complete else "time_limit", metrics)


class _Gate:
    def __init__(self, name: str, marks: list[float]) -> None:
        """`marks` are in people."""
        self._columns = [f"{name}.{key}" for key in ("count", "first", "t20", "t50", "last", "flow")]
        self._people, self._middle = round(marks[0] + marks[-1]), marks[4] - marks[1]

    def metrics(self, times: list[float | None], count: float) -> Iterator[tuple[str, float | None]]:
        first, t10, t20, t50, t90, last = times
        flow = None if t10 is None or t90 is None else self._middle / (t90 - t10)
        passed = int(count) if last is None else self._people
        return zip(self._columns, (passed, first, t20, t50, last, flow), strict=True)
