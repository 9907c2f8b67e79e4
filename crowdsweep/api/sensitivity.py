"""`sensitivity`: which inputs matter."""

import logging
from collections.abc import Sequence
from os import PathLike

import polars as pl

from crowdsweep.arguments import checked
from crowdsweep.display.differences import unranked_notes
from crowdsweep.display.notes import warn_of_gaps
from sweep.analysis import sensitivity as analysis
from sweep.analysis.folder import ResultsFolder


@checked
def sensitivity(folder: PathLike[str] | str, *, metrics: Sequence[str] | None = None) -> pl.DataFrame:
    """Each input's rank correlation with the main metric and, from a Saltelli design, its Sobol indices.

    Where the design has replicates, the row `(chance)` holds the share of variance that no input explains.
    Where runs go in groups, `(unknowns)` holds the share that lies between those.

    Example:
        >>> drawn = {"groups.crowd.count": {"dist": "uniform", "low": 5, "high": 30}}
        >>> results = crowdsweep.run(room | {"vary": drawn}, runs=12, inline=True)
        >>> crowdsweep.sensitivity(results)["correlation"].item() > 0.5
        True
    """
    return explained_ranking(warn_of_gaps(ResultsFolder(folder)), metrics)


def explained_ranking(results: ResultsFolder, metrics: Sequence[str] | None) -> pl.DataFrame:
    """The table of `sensitivity`, with a warning for rows that are empty."""
    frame = ranking(results, metrics)
    for metric in frame.filter(pl.col("correlation").is_null())["metric"].unique(maintain_order=True):
        for note in unranked_notes(results, metric):
            logging.getLogger("crowdsweep").warning("%s", note)
    return frame


def ranking(folder: ResultsFolder, metrics: Sequence[str] | None) -> pl.DataFrame:
    """The table of `sensitivity`, without its warnings."""
    return analysis.sensitivity(folder, folder.choose_metrics(metrics or [folder.main_metric]))
