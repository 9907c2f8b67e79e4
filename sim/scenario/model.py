"""The `[model]` table, with a sub-table for each model."""

from collections.abc import Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any, ClassVar, Literal, TypeVar

from pydantic import Field, create_model, field_validator

from sim.errors import suggest
from sim.registry import DEFAULT_KIND, MODEL_PACKAGES
from sim.scenario.navigation import Navigation
from sim.scenario.steering import Steering
from sim.scenario.table import Table

ParameterTable = TypeVar("ParameterTable", bound=Table)
Body = Literal["circle", "ellipse"]
SpeedLaw = Literal["adaptive", "fixed", "headway"]

BUILT_IN_TABLES: dict[str, type[Table]] = {
    kind: import_module(f"{package}.parameters").Parameters for kind, package in MODEL_PACKAGES.items()
}


class _Choices(Table):
    plugins: ClassVar[Mapping[str, Any]] = {}
    """The models from outside the package, by kind."""

    kind: str = DEFAULT_KIND
    """Which model moves the people."""
    speed: SpeedLaw = "adaptive"
    """The law that sets desired speeds, in a model that offers the choice."""
    body: Body = "circle"
    """The shape of a body, in a model that offers the choice."""
    preset: str | None = None
    """A named set of parameter values, which the study's own values override."""
    steering: Steering = Steering()
    """How people in continuous space step into free room, and slow down in a crowd."""
    navigation: Navigation = Navigation()
    """How people find their way in continuous space."""

    @field_validator("kind")
    @classmethod
    def _is_registered(cls, kind: str) -> str:
        if kind not in cls.kinds():
            choices = suggest(kind, cls.kinds())
            raise ValueError(f"there is no such model. {choices} A plug-in's model needs --plugin.")
        return kind

    def parameters(self, table: type[ParameterTable]) -> ParameterTable:
        """The sub-table of the given class."""
        found: ParameterTable = next(value for value in vars(self).values() if table in type(value).__mro__)
        return found

    @classmethod
    def kinds(cls) -> list[str]:
        """The models that have a sub-table."""
        return [*MODEL_PACKAGES, *cls.plugins]

    @property
    def own(self) -> Any:
        """The sub-table of the model that `kind` names."""
        return getattr(self, _field_of(self.kind))


def _field_of(kind: str) -> str:
    # A plug-in's kind, such as `copy`, must not hide a method or another table.
    return kind.replace("-", "_") if kind in MODEL_PACKAGES else f"plugin_{kind}"


def with_tables(base: type[Table], tables: Mapping[str, type[Table]]) -> Any:
    """A class for `[model]` with more sub-tables, by kind."""
    fields: dict[str, Any] = {
        _field_of(kind): (table, Field(default=table(), alias=kind)) for kind, table in tables.items()
    }
    return create_model("ModelChoice", __base__=base, __module__=__name__, **fields)


def kind_with(table: type[Table]) -> str:
    """The built-in model whose sub-table is of this class."""
    return next(kind for kind, own in BUILT_IN_TABLES.items() if issubclass(own, table))


if TYPE_CHECKING:
    ModelChoice = _Choices
else:
    ModelChoice = with_tables(_Choices, BUILT_IN_TABLES)
