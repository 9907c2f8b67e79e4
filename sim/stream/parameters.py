"""The `[model.stream]` table."""

from sim.scenario.table import Table


class Parameters(Table):
    """Parameters of the stream model."""
