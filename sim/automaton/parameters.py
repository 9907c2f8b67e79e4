"""The `[model.automaton]` table."""

from sim.scenario.table import Table


class Parameters(Table):
    """Parameters of the automaton model."""
