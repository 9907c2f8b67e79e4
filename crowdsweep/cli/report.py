"""`crowdsweep report`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from crowdsweep.cli.options import FolderArgument, Limit, Plugins, parse_limit


def command(
    folder: FolderArgument,
    out: Annotated[
        Path | None,
        Option(
            metavar="FILE", help="The page, or a workbook if it ends in .xlsx; by default DIR/report.html."
        ),
    ] = None,
    case: Annotated[
        str | None,
        Option(metavar="NAME", help="The case to draw and animate. It gets a section in any event."),
    ] = None,
    replays: Annotated[
        bool, Option(help="Recompute a few runs for the flows, the maps and the animations.")
    ] = True,
    limit: Limit = None,
    plugins: Plugins = None,
) -> None:
    """Write the report of a study or a calibration, as one HTML page or a workbook, and print its path."""
    from crowdsweep.api.report import report

    print(report(folder, out=out, case=case, replays=replays, limit=parse_limit(limit), plugins=plugins))
