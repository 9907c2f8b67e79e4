"""The names of Ray that we use though it does not promise them. `pyproject.toml` bounds its version."""

from functools import reduce
from importlib import import_module
from typing import Any
from unittest.mock import patch

from sim.errors import CrowdsweepError


def internal(module: str, name: str) -> Any:
    ray = import_module("ray")
    try:
        return reduce(getattr, name.split("."), import_module(f"ray.{module}"))
    except (ImportError, AttributeError):
        raise CrowdsweepError(
            f"Ray {ray.__version__} has no ray.{module}.{name}, without which crowdsweep does not start it. "
            "Install crowdsweep again with pip, which then picks a version of Ray that fits."
        ) from None


def replaced(module: str, name: str, value: Any) -> Any:
    """A context in which the name has another value."""
    internal(module, name)
    return patch(f"ray.{module}.{name}", value)
