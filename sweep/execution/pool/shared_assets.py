"""Keeps assets in Ray's object store, from which each node fetches one once for all its actors.

Import this only once Ray is running: see `sweep.execution.pool.local`.
"""

from collections.abc import Iterable
from functools import partial
from typing import Any

import ray
from ray.exceptions import RayError
from ray.util import deregister_serializer, register_serializer

from sim.assets import Asset
from sweep.execution.failures import MachineError


class SharedAssets:
    """Until it is closed, an asset that it holds travels as a reference in whatever is sent to an actor."""

    def __init__(self) -> None:
        self._references: dict[str, Any] = {}

    def add(self, assets: Iterable[Asset]) -> None:
        for asset in assets:
            if asset.digest not in self._references:
                self._references[asset.digest] = ray.put(dict(asset.arrays))
                register_serializer(Asset, serializer=self._packed, deserializer=_unpacked)

    def close(self) -> None:
        if self._references and ray.is_initialized():
            deregister_serializer(Asset)
        self._references.clear()

    def _packed(self, asset: Asset) -> tuple[Any, ...]:
        reference = self._references.get(asset.digest)
        fetch = asset.fetch if reference is None else partial(_fetched, reference)
        return asset.digest, asset.facts, asset.source, fetch


def _unpacked(fields: tuple[Any, ...]) -> Asset:
    return Asset(*fields)


def _fetched(reference: Any) -> Any:
    try:
        return ray.get(reference)
    except RayError as error:
        raise MachineError(f"a large input did not reach its node ({type(error).__name__})") from None
