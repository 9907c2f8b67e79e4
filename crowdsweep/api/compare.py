"""`compare`: paired differences between cases."""

from collections.abc import Sequence
from os import PathLike

import polars as pl

from crowdsweep.arguments import checked
from crowdsweep.display.notes import warn_of_gaps
from sweep.analysis import comparison
from sweep.analysis.folder import ResultsFolder


@checked
def compare(
    folder: PathLike[str] | str, *, baseline: str | None = None, metrics: Sequence[str] | None = None
) -> pl.DataFrame:
    """Each case minus the baseline, run by run, with intervals.

    The baseline is the first case unless named. `metrics` are names or patterns; by default, those that
    describe a whole run.

    Example:
        >>> results = crowdsweep.run(room | {"vary": {"groups.crowd.count": [5, 30]}}, inline=True)
        >>> crowdsweep.compare(results)["finding"].to_list()
        ['higher']
    """
    return differences(warn_of_gaps(ResultsFolder(folder)), baseline, metrics)


def differences(folder: ResultsFolder, baseline: str | None, metrics: Sequence[str] | None) -> pl.DataFrame:
    """The table of `compare`, without its warnings."""
    return comparison.compare(folder, baseline, folder.choose_metrics(metrics or folder.leading_metrics))
