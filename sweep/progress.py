"""Shows on standard error how far a sweep has got."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.markup import escape
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn, TimeRemainingColumn

_LINE_SECONDS = 30.0


@contextmanager
def show_progress(name: str, done: int, total: int) -> Iterator[Callable[[int, int], None]]:
    """A function to call with the runs done and wanted. A terminal gets a bar, a log a line now and then."""
    console = Console(stderr=True)
    if console.is_terminal or console.is_jupyter:
        columns = (BarColumn(), MofNCompleteColumn(), "runs", TimeElapsedColumn(), TimeRemainingColumn())
        with Progress("{task.description}", *columns, console=console, speed_estimate_period=300) as bar:
            task = bar.add_task(escape(name), completed=done, total=total)
            yield lambda done, total: bar.update(task, completed=done, total=total)
        return
    last = time.monotonic()

    def write_line(done: int, total: int) -> None:
        nonlocal last
        if time.monotonic() - last >= _LINE_SECONDS:
            last = time.monotonic()
            logging.getLogger("crowdsweep").info("%s: %s of %s runs", name, f"{done:,}", f"{total:,}")

    yield write_line
