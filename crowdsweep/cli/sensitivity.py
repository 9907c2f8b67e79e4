"""`crowdsweep sensitivity`."""

from crowdsweep.cli.formats import Format, FormatOption, Metrics, print_frame, warn_about
from crowdsweep.cli.options import FolderArgument


def command(folder: FolderArgument, output: FormatOption = Format.table, metrics: Metrics = None) -> None:
    """Print which inputs matter, and how much is left to chance."""
    from crowdsweep.api.sensitivity import explained_ranking, ranking
    from crowdsweep.display.differences import sensitivity_sheets
    from crowdsweep.display.notes import with_study_notes
    from crowdsweep.display.sheet import print_sheets
    from sweep.analysis.folder import ResultsFolder

    results = ResultsFolder(folder)
    if output is Format.table:
        print_sheets(with_study_notes(results, sensitivity_sheets(results, ranking(results, metrics))))
    else:
        print_frame(explained_ranking(results, metrics), output)
        warn_about(results, output)
