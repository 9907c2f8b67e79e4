"""The `[model.headway]` table."""

from sim.scenario.table import Table


class Parameters(Table):
    """Parameters of the headway model."""
