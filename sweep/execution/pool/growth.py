"""When to ask an autoscaler for more cores. What it responds to is actors that wait for one."""

import math

_SECONDS_FOR_GROWTH = 30.0
# With less than this to go for each core, more cores would mostly wait for the driver.
_LEAST_BACKLOG_SECONDS = 0.5
_MEMORY_SECONDS = 60.0
_LONGEST_STEP_SECONDS = 2.0


class Growth:
    """The time for which work has waited counts too, as `size` and `calibrate` show one batch at a time."""

    def __init__(self) -> None:
        self._cores = 0
        self._waited = 0.0
        self._last_backlog = self._last_ask = -math.inf

    def room(self, now: float, cores: int, seconds: float) -> int:
        """How many actors to have at most, given the waiting work in seconds of one core."""
        if cores != self._cores or now - self._last_backlog > _MEMORY_SECONDS:
            self._cores, self._waited = cores, 0.0
        if seconds <= _LEAST_BACKLOG_SECONDS * cores:
            return cores
        self._waited += min(now - self._last_backlog, _LONGEST_STEP_SECONDS)
        self._last_backlog = now
        if self._waited * cores + seconds <= _SECONDS_FOR_GROWTH * cores:
            return cores
        self._last_ask = now
        return max(2 * cores, 1)

    def is_asking(self, now: float) -> bool:
        """A request stands through the end of a batch, since a node takes longer than that to start."""
        return now - self._last_ask < _MEMORY_SECONDS
