"""`report`: one HTML page, or a workbook of its tables, for a study or a calibration."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from crowdsweep.arguments import checked
from crowdsweep.reporting.background import background
from crowdsweep.reporting.garbage import few_collections
from crowdsweep.reporting.selection import select
from sim.errors import InputError
from sweep.analysis.folder import ResultsFolder
from sweep.files import require_utf8, whole_file
from sweep.progress import show_progress
from sweep.store.manifest import CALIBRATION_NAME
from sweep.study.load import with_models

if TYPE_CHECKING:
    from calibration.result import CalibrationResult


@checked
def report(
    folder: os.PathLike[str] | str,
    *,
    out: os.PathLike[str] | str | None = None,
    case: str | None = None,
    replays: bool = True,
    limit: float | Mapping[str, Any] | None = None,
    plugins: Sequence[Any] | None = None,
) -> Path:
    """Write the report of a results folder, by default as `report.html` in it, and return its path.

    If `out` ends in `.xlsx`, it is a workbook of the report's tables. The six worst cases get a section
    each; `case` is one of them in any event, and is the one drawn and animated. Flows, maps and animations
    recompute a few runs; `replays=False` leaves them out. A plug-in's model must be among the `plugins`
    for them. `limit` is as for `summary`.

    Example:
        >>> crowdsweep.report(crowdsweep.run(room, inline=True), replays=False).name
        'report.html'
    """
    given, folder = folder, Path(folder)
    require_utf8(folder.absolute())
    source = _opened(given, limit)
    path = folder / "report.html" if out is None else Path(out)
    if path.suffix.lower() not in (".html", ".htm", ".xlsx") or path.is_dir():
        raise InputError(f"--out {path}: the report is one file. Give a name that ends in .html or .xlsx.")
    if not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
        raise InputError(
            f"{path}: its folder does not exist or cannot be written. Choose another with --out."
        )
    if not isinstance(source, ResultsFolder):
        if case is not None:
            raise InputError(f"--case {case}: a calibration's report shows all its cases. Leave it out.")
        if limit is not None:
            raise InputError("--limit: a calibration has no verdicts. Leave it out.")
    elif source.cases:
        source.study = with_models(source.study, plugins)
    else:
        raise InputError(
            f"{folder}: no run has finished yet, so there is nothing to report. Try again later."
        )
    is_workbook = path.suffix.lower() == ".xlsx"
    with show_progress("steps") as show, background() as pool, few_collections():
        # Matplotlib is imported only once the other processes have their runs.
        if isinstance(source, ResultsFolder):
            others = pool if replays else None
            selection = select(source, case, others)
            from crowdsweep.reporting.study import study_report

            made = study_report(source, selection, others, is_page=not is_workbook, show=show)
        else:
            from crowdsweep.reporting.calibration import calibration_report

            made = calibration_report(source)
        from crowdsweep.reporting.page import render
        from crowdsweep.reporting.workbook import workbook

        content = workbook(made, _frames(source)) if is_workbook else render(made).encode()
    with whole_file(path) as file:
        file.write_bytes(content)
    return path


def _opened(
    folder: os.PathLike[str] | str, limit: float | Mapping[str, Any] | None
) -> "ResultsFolder | CalibrationResult":
    if Path(folder, CALIBRATION_NAME).exists():
        # The modules of calibration are slow to import.
        from calibration.result import read_calibration

        return read_calibration(Path(folder))
    return ResultsFolder(folder, limit)


def _frames(source: "ResultsFolder | CalibrationResult") -> dict[str, pl.DataFrame]:
    """The tables of `summary` that apply, or those of a calibration."""
    if not isinstance(source, ResultsFolder):
        return {name: getattr(source, name) for name in ("parameters", "targets", "errors", "trials")}
    from crowdsweep.api.summary import TABLES, table_of

    frames = {}
    for name in TABLES:
        with suppress(InputError):
            frames[name] = table_of(source, name)
    return {name: frame for name, frame in frames.items() if frame.height}
