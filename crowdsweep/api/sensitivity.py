"""`sensitivity`: which inputs matter."""

from collections.abc import Sequence
from os import PathLike

import polars as pl

from sweep.analysis import sensitivity as analysis
from sweep.analysis.folder import ResultsFolder


def sensitivity(folder: PathLike[str] | str, *, metrics: Sequence[str] | None = None) -> pl.DataFrame:
    """Each input's rank correlation with the main metric and, from a Saltelli design, its Sobol indices.

    Where the design has replicates, the row `(chance)` holds the share of variance that no input explains.
    """
    results = ResultsFolder(folder)
    return analysis.sensitivity(results, results.choose_metrics(metrics or [results.main_metric]))
