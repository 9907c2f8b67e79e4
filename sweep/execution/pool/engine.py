"""The engine options, and the pool that they ask for."""

import socket
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass

from sim.errors import CrowdsweepError, InputError
from sweep.execution.cores import usable_cores
from sweep.execution.pool.inline import InlinePool
from sweep.execution.pool.interface import Pool
from sweep.execution.pool.local import connected
from sweep.execution.pool.local_pool import LocalPool


@dataclass(frozen=True)
class Engine:
    """Where runs are computed. It changes no result."""

    workers: int | None = None
    """At most this many actors; by default one for each core that we may use."""
    address: str | None = None
    """A Ray cluster to join, as `HOST:PORT` or `auto`."""
    inline: bool = False
    run_timeout: float | None = None
    """Seconds of computing after which a run is taken to hang."""

    @property
    def options(self) -> dict[str, object]:
        """As a command gives them."""
        return {
            "workers": self.workers,
            "address": self.address,
            "run_timeout": self.run_timeout,
            "inline": self.inline,
        }

    @property
    def local_workers(self) -> int:
        """How many processes it may start on this machine. A cluster has its own."""
        return 0 if self.inline or self.address or _is_ray_running() else self.workers or usable_cores()

    def __post_init__(self) -> None:
        if self.workers is not None and self.workers < 1:
            raise InputError(f"--workers {self.workers}: at least one worker is needed. Raise it.")
        if self.run_timeout is not None and not self.run_timeout > 0:
            raise InputError(f"--run-timeout {self.run_timeout:g}: must be greater than 0. Raise it.")
        if self.inline and (self.address or self.run_timeout or (self.workers or 1) > 1):
            raise InputError(
                "--inline uses no actors, so --workers, --address and --run-timeout cannot apply. "
                "Leave one side out."
            )
        if self.address is not None and self.address != "auto":
            host, _, port = self.address.rpartition(":")
            if not host or "/" in host or not (port.isdecimal() and 0 < int(port) < 65536):
                raise InputError(
                    f"--address {self.address}: give the head node as HOST:PORT, as in head:6379, "
                    "or `auto` on a node of the cluster."
                )


@contextmanager
def open_pool(engine: Engine) -> Iterator[Pool]:
    """A pool on the cluster at the address, on the Ray that this process already uses, or on this machine."""
    if engine.inline:
        yield InlinePool()
        return
    with ExitStack() as stack:
        running = _is_ray_running()
        if not (running or engine.address):
            yield stack.enter_context(
                closing(LocalPool(engine.workers, actors_only=bool(engine.run_timeout)))
            )
            return
        if engine.address and not running:
            _join(engine.address, stack)
        from sweep.execution.pool.actors import ActorPool

        yield stack.enter_context(closing(ActorPool(engine.workers, shared_cluster=True)))


def _is_ray_running() -> bool:
    return "ray" in sys.modules and bool(sys.modules["ray"].is_initialized())


def _join(address: str, stack: ExitStack) -> None:
    try:
        if address != "auto":
            # Ray itself keeps trying for many minutes.
            host, _, port = address.rpartition(":")
            socket.create_connection((host.strip("[]"), int(port)), timeout=10).close()
        from ray.exceptions import RayError

        try:
            stack.enter_context(connected(address=address))
        except RayError as error:
            raise ConnectionError(error) from None
    except (OSError, RuntimeError, ValueError) as error:
        cause = str(error).strip().partition("\n")[0]
        raise CrowdsweepError(
            f"--address {address}: cannot join the cluster ({cause}). Check that "
            "Ray runs there and on this machine, and that RAY_AUTH_MODE and the token are the cluster's."
        ) from None
