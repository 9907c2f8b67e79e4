"""The `[model.navigation]` table."""

from pydantic import Field

from sim.scenario.table import Count, Positive, Table


class Navigation(Table):
    """How people find their way."""

    lanes: Count = Field(default=3, ge=1, le=8)
    """How many different berths people give a corner, from hugging it to the middle of the passage."""
    stall_time: Positive = 60.0
    """A run is `stalled` when nobody has got half a metre nearer their goal for this long, s."""
