"""A calibration's result as tables to read."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from calibration.result import CalibrationResult
from crowdsweep.display.sheet import Sheet, number, percent, with_interval, without_repeats

_BOUNDS = {"at_most": "at most ", "at_least": "at least ", None: ""}


def fit_sheets(result: CalibrationResult) -> list[Sheet]:
    """The fitted targets, the held-out ones if there are any, their errors, and the parameters."""
    targets = [_targets_sheet(result, held_out) for held_out in (False, True)]
    return [*(sheet for sheet in targets if sheet.rows), _errors_sheet(result), _parameters_sheet(result)]


def _targets_sheet(result: CalibrationResult, held_out: bool) -> Sheet:
    places = ["study", "case"] if result.targets["study"].n_unique() > 1 else ["case"]
    rows = [
        [
            *(row[key] for key in places),
            row["metric"] if row["statistic"] == "mean" else f"{row['metric']} ({row['statistic']})",
            _BOUNDS[row["bound"]] + number(row["value"]),
            number(row["tolerance"], row["value"]),
            _simulated(row, "before"),
            _simulated(row, "after"),
            percent(
                row["after"] / row["value"] - 1 if row["value"] and row["after"] is not None else None, "+"
            ),
        ]
        for row in result.targets.filter(held_out=held_out).iter_rows(named=True)
    ]
    return Sheet(
        f"{result.record.name}: {'held-out' if held_out else 'fitted'} targets",
        [*places, "metric", "measured", "tolerance", "before", "after", "error"],
        without_repeats(rows, len(places)),
        labels=len(places) + 1,
    )


def _simulated(row: Mapping[str, Any], when: str) -> str:
    unfinished = row[f"{when}_unfinished"]
    varies = row[f"{when}_low"] is not None and not math.isclose(row[f"{when}_low"], row[when])
    text = with_interval(row, when) if varies else number(row[when])
    return f"{text} ({unfinished} of {row['runs']} unfinished)" if unfinished else text


def _errors_sheet(result: CalibrationResult) -> Sheet:
    measures: dict[str, tuple[str, Callable[[float | None], str]]] = {
        "loss": ("loss", number),
        "relative": ("mean relative error", percent),
        "rmse": ("RMSE", number),
    }
    shown = {key: way for key, way in measures.items() if result.errors[f"after_{key}"].is_not_null().any()}
    rows = [
        [
            row["role"],
            row["group"],
            str(row["targets"]),
            *(_change(row[f"before_{key}"], row[f"after_{key}"], show) for key, (_, show) in shown.items()),
        ]
        for row in result.errors.iter_rows(named=True)
    ]
    return Sheet(
        "Errors, before → after",
        ["", "group", "targets", *(heading for heading, _ in shown.values())],
        without_repeats(rows),
        [
            f"All figures come from seed {result.record.seeds['check']}, which neither the search nor the "
            "choice of the winner used.",
            "Brackets hold 95 % intervals. A loss of 1 is an error of one tolerance.",
        ],
        labels=2,
    )


def _change(before: float | None, after: float | None, show: Callable[[float | None], str]) -> str:
    return "" if before is None and after is None else f"{show(before)} → {show(after)}"


def _parameters_sheet(result: CalibrationResult) -> Sheet:
    rows = [
        [
            row["parameter"],
            row["verdict"] + (", at a bound" if row["at_bound"] else ""),
            f"{row['low']:g} to {row['high']:g}",
            "" if row["before"] is None else f"{row['before']:.5g}",
            f"{row['value']:.5g}",
            f"{row['plausible_low']:.3g} to {row['plausible_high']:.3g}",
        ]
        for row in result.parameters.iter_rows(named=True)
    ]
    trials = result.trials
    pruned = (trials["state"] == "pruned").sum()
    note = (
        f"{trials['plausible'].sum():,} of {len(trials):,} trials fit about as well as the best "
        f"(loss up to {number(result.fit.loss_limit)}); {pruned:,} were cut short."
    )
    if front := trials["pareto"].sum():
        note += f" {front:,} form the Pareto front, marked in trials.parquet."
    headings = ["parameter", "the targets say", "range", "before", "fitted", "equally good fits"]
    return Sheet("Parameters", headings, rows, [note], labels=2)
