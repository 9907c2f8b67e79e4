"""`crowdsweep compare`."""

from typing import Annotated

import typer

from crowdsweep.cli.formats import Format, FormatOption, Metrics, print_frame, warn_about
from crowdsweep.cli.options import FolderArgument


def command(
    folder: FolderArgument,
    baseline: Annotated[
        str | None, typer.Option(metavar="CASE", help="The case to subtract; the first by default.")
    ] = None,
    output: FormatOption = Format.table,
    metrics: Metrics = None,
) -> None:
    """Print the paired differences between each case and a baseline."""
    from crowdsweep.api.compare import differences
    from crowdsweep.display.differences import comparison_sheet
    from crowdsweep.display.notes import with_study_notes
    from crowdsweep.display.sheet import print_sheets
    from sweep.analysis.folder import ResultsFolder

    results = ResultsFolder(folder)
    frame = differences(results, baseline, metrics)
    if output is Format.table:
        print_sheets(with_study_notes(results, [comparison_sheet(frame, results.metrics)]))
    else:
        print_frame(frame, output)
        warn_about(results, output)
