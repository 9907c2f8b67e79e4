"""Shows on standard error how far a calibration has got."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

_LINE_SECONDS = 30.0

Report = Callable[[str, int, int, float], None]
"""Told the stage, how many parameter sets are done, how many there will be, and the least loss so far."""


@contextmanager
def show_progress() -> Iterator[Report]:
    """A terminal gets a bar, a log a line now and then."""
    console = Console(stderr=True)
    if console.is_terminal or console.is_jupyter:
        columns = (BarColumn(), MofNCompleteColumn(), "trials", TimeElapsedColumn(), "{task.fields[loss]}")
        with Progress("{task.description}", *columns, console=console, transient=True) as bar:
            task = bar.add_task("Starting", total=None, loss="")
            yield lambda stage, done, total, least: bar.update(
                task, description=stage, completed=done, total=total, loss=f"least loss {least:.3f}"
            )
        return
    last = time.monotonic()

    def write_line(stage: str, done: int, total: int, least: float) -> None:
        nonlocal last
        if time.monotonic() - last >= _LINE_SECONDS:
            last = time.monotonic()
            logging.getLogger("crowdsweep").info(
                "%s: %d of %d trials, least loss %.3f", stage, done, total, least
            )

    yield write_line
