"""The report of a calibration."""

import shlex
from collections.abc import Mapping
from itertools import combinations, islice
from typing import Any

from markupsafe import Markup

from calibration.result import CalibrationResult
from crowdsweep.display.sheet import Sheet, number, percent, with_interval, without_repeats
from crowdsweep.figures import calibration as figures
from crowdsweep.report.inputs import dotted
from crowdsweep.report.page import Section, command, paragraph, picture, render, table
from sweep.analysis.metrics import with_unit

_MOST_FRONTS = 6


def calibration_report(result: CalibrationResult) -> str:
    """The page."""
    presets = dict.fromkeys(name for names in result.record.presets.values() for name in names)
    subtitle = (
        f"A calibration of {result.parameters.height} parameters to {result.targets.height} targets "
        f"in {result.trials.height:,} trials. Preset: {', '.join(presets)}."
    )
    sections = [
        Section("Answer", _answer(result)),
        Section("Model against measurement", _fit(result)),
        Section("Search", _search(result)),
        Section("What the data determine", _determinacy(result)),
        Section("Inputs", _inputs(result)),
    ]
    return render(result.record.name, subtitle, sections)


def _answer(result: CalibrationResult) -> list[Markup]:
    errors = result.errors.to_dicts()
    rows = [
        [
            row["role"],
            row["group"],
            str(row["targets"]),
            *(_change(row, key) for key in ("relative", "rmse", "loss")),
        ]
        for row in errors
    ]
    headings = ("targets", "group", "count", "mean relative error", "root mean square error", "loss")
    notes = ["Before → after. Both are from seeds used neither for the search nor for choosing the winner."]
    if not result.targets["held_out"].any():
        notes.append(
            "No target was held out, so nothing here shows how the fit carries over to other situations."
        )
    values = [[path, f"{value:.6g}"] for path, value in result.fit.values.items()]
    return [
        paragraph(" ".join(_headline(row) for row in errors if row["group"] == "all"), "lead"),
        *(paragraph(warning, "warning") for warning in result.fit.warnings),
        table(Sheet("Errors", headings, without_repeats(rows), notes, labels=2)),
        table(Sheet("Fitted values", ("parameter", "value"), values, labels=2)),
    ]


def _change(row: Mapping[str, Any], key: str) -> str:
    values = row[f"before_{key}"], row[f"after_{key}"]
    return "" if values == (None, None) else " → ".join(map(percent if key == "relative" else number, values))


def _headline(row: Mapping[str, Any]) -> str:
    key, name = ("loss", "loss") if row["after_relative"] is None else ("relative", "mean relative error")
    return f"{row['role'].capitalize()} targets: {name} {_change(row, key)}."


def _fit(result: CalibrationResult) -> list[Markup]:
    several = result.targets["study"].n_unique() > 1
    rows = []
    for row in result.targets.to_dicts():
        metric = with_unit(row["metric"]) + (f", {row['statistic']}" if row["statistic"] != "mean" else "")
        measured = f"{(row['bound'] or '').replace('_', ' ')} {number(row['value'])}".strip()
        simulated = [
            with_interval(row, stage)
            + (f" ({count} unfinished)" if (count := row[f"{stage}_unfinished"]) else "")
            for stage in ("before", "after")
        ]
        case = f"{row['study']}: {row['case']}" if several else row["case"]
        rows.append(
            [
                case,
                metric,
                "held out" if row["held_out"] else "fitted",
                measured,
                number(row["tolerance"]),
                *simulated,
            ]
        )
    headings = ("case", "metric", "role", "measured", "tolerance", "before [95 %]", "after [95 %]")
    caption = (
        "Each target, with the 95 % interval of what was simulated. Hollow marks were held out of the fit."
    )
    return [
        picture(figures.fit_figure(result.targets), caption),
        table(Sheet("Targets", headings, without_repeats(rows), labels=3)),
    ]


def _search(result: CalibrationResult) -> list[Markup]:
    caption = (
        "The loss of each trial on the search's seeds. The winner is chosen among the best, on fresh seeds."
    )
    blocks = [picture(figures.history_figure(result.trials), caption)]
    if result.trials["pareto"].any():
        losses = [name for name in result.trials.columns if name.startswith("loss.")]
        blocks += [
            picture(
                figures.front_figure(result.trials, *pair),
                "Along the front, one loss falls only as another rises.",
            )
            for pair in islice(combinations(losses, 2), _MOST_FRONTS)
        ]
    return blocks


def _determinacy(result: CalibrationResult) -> list[Markup]:
    rows = []
    for row in result.parameters.to_dicts():
        remarks = [row["verdict"], *["at a bound"] * bool(row["at_bound"])]
        remarks += [f"trades off with {row['trades_with']}"] * bool(row["trades_with"])
        ranges = (f"{row[f'{kind}low']:.4g} to {row[f'{kind}high']:.4g}" for kind in ("plausible_", ""))
        rows.append(
            [row["parameter"], "; ".join(remarks), number(row["before"]), number(row["value"]), *ranges]
        )
    headings = ("parameter", "finding", "before", "after", "fits about as well", "searched")
    caption = "A parameter is determined if the loss rises on both sides of a narrow shaded range."
    return [
        table(Sheet("", headings, rows, labels=2)),
        picture(figures.parameter_figure(result.trials, result.parameters), caption),
        paragraph(
            "To carry this uncertainty into a study, let each run draw one of the sets that fit about as well:"
        ),
        command(f"crowdsweep run STUDY --parameters {shlex.quote(str(result.plausible_file))}"),
    ]


def _inputs(result: CalibrationResult) -> list[Markup]:
    record = result.record
    settings = {key: value for key, value in record.calibration.items() if key != "targets"}
    settings |= {"seeds": record.seeds, "runs per case": record.runs, "presets": record.presets}
    software = record.versions | {
        "version of the numerics": str(record.numerics_version),
        "hash": record.digest,
    }
    return [
        paragraph("This command gives the same parameters:"),
        command(record.command),
        table(Sheet("The calibration", ("key", "value"), list(dotted(settings)), labels=2), most_rows=None),
        table(Sheet("Software", ("part", "version"), list(software.items()), labels=2)),
    ]
