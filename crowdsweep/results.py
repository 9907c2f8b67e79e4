"""What `run` returns: a study's results as Polars frames and Matplotlib figures."""

from collections.abc import Sequence
from io import StringIO
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl
from rich.console import Console

from crowdsweep.api.compare import compare
from crowdsweep.api.sensitivity import sensitivity
from crowdsweep.api.summary import table_of
from crowdsweep.display.sheet import Sheet, print_sheets
from crowdsweep.display.summary import summary_sheets
from sim.errors import InputError
from sweep.analysis.folder import ResultsFolder

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Results:
    """The runs that a results folder held when this was made. It can stand wherever a folder is asked for.

    Matplotlib is imported only by the `plot_` methods, which make figures without `pyplot`.
    """

    def __init__(self, folder: PathLike[str] | str) -> None:
        self.folder = Path(folder)
        self._results = ResultsFolder(self.folder)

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
        """Pass, fail or undecided for each case of a study with a `limit`."""
        return self.table("verdicts")

    @property
    def status_counts(self) -> dict[str, int]:
        """How many runs ended in each way."""
        return self._results.statuses.drop("case", "runs").sum().row(0, named=True)

    def table(self, name: str) -> pl.DataFrame:
        """Any table of `crowdsweep.summary`, such as `reference`, `curve` or `exits`."""
        return table_of(self._results, name)

    def compare(self, baseline: str | None = None, metrics: Sequence[str] | None = None) -> pl.DataFrame:
        """As `crowdsweep.compare`."""
        return compare(self.folder, baseline=baseline, metrics=metrics)

    def sensitivity(self, metrics: Sequence[str] | None = None) -> pl.DataFrame:
        """As `crowdsweep.sensitivity`."""
        return sensitivity(self.folder, metrics=metrics)

    def plot_distribution(self, metric: str | None = None) -> "Figure":
        """How a metric is spread over the runs of each case."""
        from crowdsweep.figures.runs import distribution_figure

        metric = self._one_metric(metric)
        return distribution_figure(self._results.samples_of(metric), metric, self._results.questions.limit)

    def plot_convergence(self, metric: str | None = None) -> "Figure":
        """How the mean and the 95th percentile settle as runs are added."""
        from crowdsweep.figures.runs import convergence_figure

        metric = self._one_metric(metric)
        return convergence_figure(self._results.samples_of(metric), metric, self._results.questions.limit)

    def plot_curves(self) -> "Figure":
        """People out against time, with the band that holds 90 % of runs."""
        from crowdsweep.figures.people import curve_figure

        return curve_figure(self.table("curve"))

    def plot_exits(self) -> "Figure":
        """How many people use each exit."""
        from crowdsweep.figures.people import exit_figure

        return exit_figure(self.table("exits"))

    def plot_reference(self) -> "Figure":
        """The means against the study's reference values."""
        from crowdsweep.figures.answers import reference_figure

        return reference_figure(self.table("reference"), self._results.questions.reference)

    def plot_comparison(self, baseline: str | None = None, metric: str | None = None) -> "Figure":
        """The difference between each case and the baseline."""
        from crowdsweep.figures.answers import comparison_figure

        return comparison_figure(self.compare(baseline, [self._one_metric(metric)]))

    def plot_sensitivity(self, metric: str | None = None) -> "Figure":
        """The inputs by their influence."""
        from crowdsweep.figures.answers import sensitivity_figure

        return sensitivity_figure(self.sensitivity([self._one_metric(metric)]))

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
