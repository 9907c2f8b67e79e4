"""The `[model]` table, with a sub-table for each registered model."""

from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal, TypeVar

from pydantic import Field, create_model, field_validator

from sim.errors import suggest
from sim.registry import MODEL_PACKAGES
from sim.scenario.navigation import Navigation
from sim.scenario.table import Table

ParameterTable = TypeVar("ParameterTable", bound=Table)


class _Choices(Table):
    kind: str = "social-force"
    """Which model moves the people."""
    speed: Literal["adaptive", "fixed", "headway"] = "adaptive"
    """How the social force model sets desired speeds."""
    body: Literal["circle", "ellipse"] = "circle"
    """The shape of a body in the social force model."""
    preset: str | None = None
    """A named set of parameter values, which the study's own values override."""
    navigation: Navigation = Navigation()
    """How people find their way in the social force and headway models."""

    @field_validator("kind")
    @classmethod
    def _is_registered(cls, kind: str) -> str:
        if kind not in MODEL_PACKAGES:
            raise ValueError(f"there is no such model. {suggest(kind, MODEL_PACKAGES)}")
        return kind

    def parameters(self, table: type[ParameterTable]) -> ParameterTable:
        """The sub-table of the given class."""
        return next(value for _, value in self if isinstance(value, table))


def _sub_tables() -> dict[str, Any]:
    tables = {kind: import_module(f"{name}.parameters").Parameters for kind, name in MODEL_PACKAGES.items()}
    return {
        kind.replace("-", "_"): (table, Field(default=table(), alias=kind)) for kind, table in tables.items()
    }


if TYPE_CHECKING:
    ModelChoice = _Choices
else:
    ModelChoice = create_model("ModelChoice", __base__=_Choices, __module__=__name__, **_sub_tables())
