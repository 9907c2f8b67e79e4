"""Refuses a floor that will not fit in this machine's memory, before it is built."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from sim.errors import InputError
from sim.run import memory_needed
from sim.scenario.scenario import Scenario
from sweep.cgroups import own_groups

_NEGLIGIBLE = 200e6
"""A floor that needs less is never refused: the program itself takes more."""
_PROGRAM = 400e6
"""What a worker takes without a floor."""
_YET_TO_LOAD = 300e6
"""What this process may still take for kernels and libraries."""
# The files of a control group's limit and use, and the key of the file cache that it can drop.
_CGROUP_VERSIONS = (
    ("", "memory.max", "memory.current", "inactive_file"),
    ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
)


def check_memory(scenario: Scenario, workers: int = 0) -> None:
    """Raise `InputError` unless this process has room for the floor, and the machine for so many more."""
    if (needed := memory_needed(scenario)) < _NEGLIGIBLE:
        return
    from sim.routing.floor_fields import cached_bytes

    shared, reusable = list(shared_room()), cached_bytes() - _YET_TO_LOAD
    room, limit = min([*shared, *_own_room()])
    start = (
        f"{'floors' if scenario.floors else 'floor'}: the {scenario.model.kind} model needs about "
        f"{needed / 1e9:,.1f} GB for this plan and its route fields"
    )
    if needed > room + reusable:
        raise InputError(
            f"{start}, and {limit} leaves {max(room + reusable, 0) / 1e9:,.1f} GB. Check that the plan is in "
            'metres, cut it down to the ground that people use, choose model.kind = "stream", '
            "or use more memory."
        )
    room, limit = min(shared)
    if (fitting := int((room + reusable - needed) // (needed + _PROGRAM))) < workers:
        remedy = (
            f"Give --workers {fitting}." if fitting else "Give --inline, without --workers or --run-timeout."
        )
        raise InputError(
            f"{start}, here and in each of {workers} worker{'s' * (workers > 1)}, and {limit} leaves "
            f"{(room + reusable) / 1e9:,.1f} GB. {remedy}"
        )


def shared_room(root: Path = Path("/")) -> Iterator[tuple[int, str]]:
    """The bytes left under each limit that all our processes share, and what sets it."""
    yield psutil.virtual_memory().available, "this machine"
    groups = own_groups(root, "memory")
    for mount, limit, use, cache in _CGROUP_VERSIONS:
        for folder in (root / "sys/fs/cgroup" / mount / group for group in groups):
            # Without a limit, version 2 says `max`.
            with suppress(OSError, ValueError):
                left = int((folder / limit).read_text()) - int((folder / use).read_text())
                facts = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
                yield left + int(facts.get(cache, 0)), "the limit of the job or container"


def _own_room() -> Iterator[tuple[int, str]]:
    """Likewise for the limits that hold for each process on its own."""
    if sys.platform == "linux":
        import resource

        used = psutil.Process().memory_info()
        for kind, taken, flag in (
            (resource.RLIMIT_AS, used.vms, "v"),
            (resource.RLIMIT_DATA, used.data, "d"),
        ):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield limit - taken, f"`ulimit -{flag}`"
