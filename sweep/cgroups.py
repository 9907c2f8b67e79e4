"""The control groups whose limits hold for this process."""

from contextlib import suppress
from pathlib import Path


def own_groups(root: Path, controller: str) -> set[Path]:
    """Its own and each above it, in versions 2 and 1, as paths below their mount."""
    groups = {Path()}
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                own = Path(name.lstrip("/"))
                groups |= {own, *own.parents}
    return groups
