"""What `run` returns: a study's results as Polars frames and Matplotlib figures."""

from collections.abc import Mapping, Sequence
from io import StringIO
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl
from rich.console import Console

from crowdsweep.api.compare import compare
from crowdsweep.api.sensitivity import sensitivity
from crowdsweep.api.summary import table_of
from crowdsweep.arguments import checked
from crowdsweep.display.notes import warn_of_gaps
from crowdsweep.display.sheet import Sheet, print_sheets
from crowdsweep.display.summary import summary_sheets
from sim.errors import InputError
from sim.metric import Metric
from sweep.analysis.estimators import Sample
from sweep.analysis.folder import ResultsFolder
from sweep.study.questions import Limit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Results:
    """The runs that a results folder held when this was made. It can stand wherever a folder is asked for.

    If a later command rewrites the folder's parts for an added case, it shows the folder as it then is.
    Each `plot_` method draws in `ax`, or else in a new figure made without `pyplot`, and returns the figure.

    Example:
        >>> folder = crowdsweep.run(room, inline=True).folder
        >>> results = crowdsweep.Results(folder, limit=60)
        >>> results.verdicts["limit"].item(), results.metrics["east.flow"].unit
        (60.0, 'people/s')
        >>> figure = results.plot_distribution()
    """

    @checked
    def __init__(
        self, folder: PathLike[str] | str, *, limit: float | Mapping[str, Any] | None = None
    ) -> None:
        """`limit` is as for `crowdsweep.summary`."""
        self.folder = Path(folder)
        self.limit = folder.limit if limit is None and isinstance(folder, Results) else limit
        self._opened = ResultsFolder(self.folder, self.limit)

    @property
    def _results(self) -> ResultsFolder:
        if self._opened.is_outdated:
            self._opened = ResultsFolder(self.folder, self.limit)
        return self._opened

    @property
    def metrics(self) -> dict[str, Metric]:
        """What each numeric column of the runs means, by name."""
        return dict(self._results.metrics)

    def __fspath__(self) -> str:
        return str(self.folder)

    @property
    def runs(self) -> pl.DataFrame:
        """A row for each run, by case and number."""
        return self._results.collect(self.scan_runs().sort(self._results.case_order(), "run"))

    @property
    def people(self) -> pl.DataFrame:
        """A row for each person in each run. For a large study, use `scan_people`."""
        return self._results.collect(self.scan_people().sort(self._results.case_order(), "run", "person"))

    def scan_runs(self) -> pl.LazyFrame:
        """The runs, unsorted and not yet read."""
        return self._results.runs()

    def scan_people(self) -> pl.LazyFrame:
        """The people, unsorted and not yet read."""
        if (people := self._results.people()) is None:
            raise InputError(f"{self.folder}: the study kept no rows for single people.")
        return people

    @property
    def summary(self) -> pl.DataFrame:
        """Statistics for each case and metric."""
        return self.table("statistics")

    @property
    def verdicts(self) -> pl.DataFrame:
        """Pass, fail or undecided for each limit and case."""
        return self.table("verdicts")

    @property
    def status_counts(self) -> dict[str, int]:
        """How many runs ended in each way."""
        return self._results.statuses.drop("case", "runs").sum().row(0, named=True)

    @checked
    def table(self, name: str) -> pl.DataFrame:
        """Any table of `crowdsweep.summary`, such as `reference`, `curve` or `exits`."""
        return table_of(warn_of_gaps(self._results), name)

    def compare(self, baseline: str | None = None, metrics: Sequence[str] | None = None) -> pl.DataFrame:
        """As `crowdsweep.compare`."""
        return compare(self.folder, baseline=baseline, metrics=metrics)

    def sensitivity(self, metrics: Sequence[str] | None = None) -> pl.DataFrame:
        """As `crowdsweep.sensitivity`."""
        return sensitivity(self.folder, metrics=metrics)

    @checked
    def plot_distribution(self, metric: str | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """How a metric is spread over the runs of each case."""
        from crowdsweep.figures.runs import distribution_figure

        return distribution_figure(*self._samples(metric), ax)

    @checked
    def plot_convergence(self, metric: str | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """How the mean and the 95th percentile settle as runs are added."""
        from crowdsweep.figures.runs import convergence_figure

        return convergence_figure(*self._samples(metric), ax)

    @checked
    def plot_curves(self, *, ax: "Axes | None" = None) -> "Figure":
        """People out against time, with the band that holds 90 % of runs."""
        from crowdsweep.figures.people import curve_figure

        return curve_figure(self.table("curve"), ax)

    @checked
    def plot_exits(self, *, ax: "Axes | None" = None) -> "Figure":
        """How many people use each exit."""
        from crowdsweep.figures.people import exit_figure

        return exit_figure(self.table("exits"), ax=ax)

    @checked
    def plot_fn_curve(self, *, ax: "Axes | None" = None) -> "Figure":
        """How often a fire incapacitates at least N people."""
        from crowdsweep.figures.fire import fn_figure

        return fn_figure(self.table("fn-curve"), ax)

    @checked
    def plot_reference(self, *, ax: "Axes | None" = None) -> "Figure":
        """The means against the study's reference values."""
        from crowdsweep.figures.answers import reference_figure

        return reference_figure(self.table("reference"), self._results.questions.reference, self.metrics, ax)

    @checked
    def plot_comparison(
        self, baseline: str | None = None, metric: str | None = None, *, ax: "Axes | None" = None
    ) -> "Figure":
        """The difference between each case and the baseline."""
        from crowdsweep.figures.answers import comparison_figure

        metric = self._one_metric(metric)
        return comparison_figure(self.compare(baseline, [metric]), self.metrics[metric], ax)

    @checked
    def plot_sensitivity(self, metric: str | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """The inputs by their influence."""
        from crowdsweep.figures.answers import sensitivity_figure

        return sensitivity_figure(self.sensitivity([self._one_metric(metric)]), ax)

    @checked
    def plot_unknowns(self, *, ax: "Axes | None" = None) -> "Figure":
        """Each group of runs that shares its unknowns, and the band of the percentile over them."""
        from crowdsweep.figures.unknowns import unknowns_figure

        metric = self.metrics[self._results.main_metric]
        return unknowns_figure(self.table("parameter-sets"), self.table("unknowns"), metric, ax)

    def _samples(self, metric: str | None) -> tuple[dict[str, Sample], Metric, list[Limit]]:
        results, metric = self._results, self._one_metric(metric)
        return results.samples_of(metric), results.metrics[metric], results.questions.limit_on(metric)

    def _one_metric(self, metric: str | None) -> str:
        return self._results.choose_metrics([metric or self._results.main_metric])[0]

    def _sheets(self) -> list[Sheet]:
        return summary_sheets(self._results, self._results.leading_metrics)

    def __repr__(self) -> str:
        return f"Results({str(self.folder)!r})"

    def __str__(self) -> str:
        text = StringIO()
        print_sheets(self._sheets(), Console(file=text, width=1000, force_jupyter=False))
        return text.getvalue()

    def _repr_html_(self) -> str:
        return "".join(sheet.html(most_rows=60) for sheet in self._sheets())
