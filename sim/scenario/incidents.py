"""The tables for what happens during a run."""

from typing import Self

from pydantic import Field, model_validator

from sim.scenario.distribution import Value, bounds
from sim.scenario.space import OnFloor
from sim.scenario.table import Area, NonNegative, Number, Positive, Switch


class Event(OnFloor):
    """`[events.NAME]`: a change at a given moment."""

    time: Value
    """When it happens, s. A distribution is drawn once a run."""
    open: str | None = None
    """A door or exit that opens."""
    close: str | None = None
    """A door or exit that closes."""
    obstacle: Area | None = None
    """An area that becomes an obstacle."""
    speed_factor: Positive | None = Field(default=None, le=5)
    """From now on, multiplies everybody's desired speed."""
    set: dict[str, Switch | Number | str] = {}
    """New values by path: the model's parameters, a zone's `speed_factor`, a door's or exit's `width`."""

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        if not (self.open or self.close or self.obstacle or self.speed_factor or self.set):
            raise ValueError("the event changes nothing. Give it open, close, obstacle, speed_factor or set.")
        if bounds(self.time)[0] < 0:
            raise ValueError(
                "its time can be negative. Give a time from 0 on, or a distribution with min = 0."
            )
        return self


class Hazard(OnFloor):
    """`[hazards.NAME]`: an area, such as smoke, that slows people and that they avoid."""

    area: Area
    """Where it starts."""
    start: NonNegative = 0.0
    """When it appears, s."""
    end: Positive | None = None
    """When it clears, s; never if left out."""
    spread: NonNegative = 0.0
    """How fast its edge advances, round walls and along stairs, m/s."""
    speed_factor: Positive = Field(default=0.5, le=1)
    """Multiplies desired speeds inside it."""
    avoidance: NonNegative = Field(default=10.0, le=100)
    """The detour, in metres, that people accept to save a metre inside it."""

    @model_validator(mode="after")
    def _ends_after_start(self) -> Self:
        if self.end is not None and self.end <= self.start:
            raise ValueError(f"it ends at {self.end:g} s, no later than it starts. Give it a later end.")
        return self
