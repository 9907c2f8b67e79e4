"""The results of all cases side by side: those of the body, and the further ones of an appendix."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import polars as pl
from matplotlib.figure import Figure

from crowdsweep.display import differences, summary
from crowdsweep.display.notes import warnings_about
from crowdsweep.display.risk import fn_sheet, risk_sheet
from crowdsweep.display.sheet import UNKNOWN, Sheet, some_of
from crowdsweep.figures import answers, people, runs
from crowdsweep.figures.fire import fn_figure
from crowdsweep.figures.unknowns import unknowns_figure
from crowdsweep.reporting.by_fire import FireRuns, fire_sheet
from crowdsweep.reporting.page import Block, Picture, table, worded_table
from crowdsweep.reporting.paging import Draw, panel_charts, row_charts
from crowdsweep.reporting.refuges import staying
from crowdsweep.reporting.words import capitalised, name_list, path_words, uncapitalised, worded
from sim.metric import Metric
from sweep.analysis import people as leavers
from sweep.analysis.comparison import compare
from sweep.analysis.estimators import Sample
from sweep.analysis.folder import ResultsFolder
from sweep.analysis.reference import beside_reference
from sweep.analysis.risk import can_count_casualties, fn_curve, risk
from sweep.analysis.sensitivity import fitted_inputs, numeric_inputs, sensitivity
from sweep.analysis.unknowns import by_parameter_set, group_column, over_unknowns
from sweep.study.case_names import is_listed
from sweep.study.questions import Limit

_NO_SPREAD = 1e-9
_FEWEST_RUNS_TO_PLOT = 2
_FEWEST_RUNS_TO_CONVERGE = 10
_FEWEST_RUNS_FOR_A_MEAN = 10
"""The skew of fewer runs is mostly chance, and stretches a mean's interval beyond what is possible."""
_LOPSIDED = "A mean's interval is Student's, stretched on the side to which the runs trail off."
_PUSHED = "Above the person's unimpeded speed it is a moment's push from others, and no walking speed"
_FROM_THE_TOP = (
    "A verdict on a lower limit counts the runs from the top, so it may quote the run next above p05."
)
_INCAPACITATION = (
    "A person's chance is the share of people whose threshold lies below that person's dose, so it is above "
    "0 even if nobody falls. A figure for a year is that for a fire times the fires' frequency. "
    "2e-05 is 0.00002."
)
_KEY = (
    "sd is the standard deviation over the runs. 5 % of runs lie below p05, half below p50 and 95 % below "
    "p95. Brackets hold 95 % intervals. " + _LOPSIDED
)


def result_blocks(folder: ResultsFolder, main: pl.DataFrame, by_fire: Sequence[FireRuns]) -> list[Block]:
    """`main` has the statistics of the main metric."""
    most_runs, leading = _most_runs(main), folder.leading_metrics
    sheet, known = (
        summary.statistics_sheet(folder, leading, _FEWEST_RUNS_FOR_A_MEAN),
        {*folder.fire_notes, *warnings_about(folder)},
    )
    notes = [_KEY, _meanings(folder, leading), *(note for note in sheet.notes if note not in known)]
    if any(
        one.bound_on(folder.metrics[one.metric]) == "at_least" for one in folder.questions.all_limits.values()
    ):
        notes.insert(1, _FROM_THE_TOP)
    title = f"Statistics of {folder.metrics[leading[0]].label}" if sheet.labels == 1 else "Statistics"
    return [
        *([worded_table(replace(sheet, notes=notes), folder.metrics, title)] if sheet.rows else []),
        *[table(fire_sheet(by_fire))] * bool(by_fire),
        *(_distribution(folder) if most_runs >= _FEWEST_RUNS_TO_PLOT else []),
        *(_curves(folder) if leavers.has_exit_times(folder) else []),
        *_unknowns(folder),
        *_risk(folder),
        *_reference(folder),
        *(_sensitivity(folder) if most_runs >= _FEWEST_RUNS_TO_CONVERGE else []),
    ]


def further_blocks(folder: ResultsFolder, main: pl.DataFrame) -> list[Block]:
    most_runs = _most_runs(main)
    return [
        *(_comparison(folder) if most_runs >= _FEWEST_RUNS_TO_PLOT else []),
        *(_convergence(folder) if most_runs >= _FEWEST_RUNS_TO_CONVERGE else []),
        *([*_exits(folder), *_breakdowns(folder)] if leavers.has_exit_times(folder) else []),
        *_other_metrics(folder),
    ]


def _most_runs(main: pl.DataFrame) -> int:
    """Runs that are all alike have no spread to show."""
    return int(max(main.filter(pl.col("sd").is_null() | (pl.col("sd") > _NO_SPREAD))["n"], default=0))


def _meanings(folder: ResultsFolder, names: list[str]) -> str:
    metrics = (folder.metrics[name] for name in names)
    return " ".join(
        f"{capitalised(worded(one).name)}: {uncapitalised(one.meaning)}." for one in metrics if one.meaning
    ).replace("[tenability]", "tenability")


def _risk(folder: ResultsFolder) -> list[Block]:
    if not folder.has_fires or (risks := risk(folder)).is_empty():
        return []
    curve = fn_curve(folder) if can_count_casualties(folder) else None
    sheet = risk_sheet(risks, folder.cases, curve)
    blocks: list[Block] = [
        worded_table(replace(sheet, notes=[*sheet.notes, _INCAPACITATION]), folder.metrics)
    ]
    if curve is not None and curve.height:
        if (curve["chance"] > 0).any():
            caption = (
                "The F-N curve: how often at least N people are incapacitated, in its 95 % interval. "
                "Runs cannot rule out what is rarer than one of them, so an interval may reach far above its "
                "curve, and down to 0."
            )
            blocks.append(Picture(fn_figure(curve), caption))
        blocks.append(table(fn_sheet(curve)))
    return blocks


def _unknowns(folder: ResultsFolder) -> list[Block]:
    if group_column(folder) is None or (groups := by_parameter_set(folder)).is_empty():
        return []
    answers, metric = over_unknowns(folder), worded(folder.metrics[folder.main_metric])
    caption = (
        "Each group's own runs, in the order of their medians: a line from its 5th to its 95th percentile. "
        "The length of a line is chance, and the rise from left to right is the unknowns."
    )
    return panel_charts(
        *_from_rows(groups, partial(unknowns_figure, answers=answers, metric=metric)), caption
    )


def _from_rows(frame: pl.DataFrame, figure: Callable[[pl.DataFrame], Figure]) -> tuple[list[str], Draw]:
    cases = frame["case"].unique(maintain_order=True).to_list()
    return cases, lambda page: figure(frame.filter(pl.col("case").is_in(page)))


def _from_samples(
    folder: ResultsFolder, figure: Callable[[Mapping[str, Sample], Metric, list[Limit]], Figure]
) -> tuple[list[str], Draw]:
    metric, limits = folder.metrics[folder.main_metric], folder.questions.limit_on(folder.main_metric)
    samples = folder.samples_of(metric.name)
    return list(samples), lambda page: figure({case: samples[case] for case in page}, worded(metric), limits)


def _reference(folder: ResultsFolder) -> list[Block]:
    if (reference := folder.questions.reference) is None:
        return []
    beside = beside_reference(folder)
    blocks: list[Block] = [
        worded_table(sheet, folder.metrics) for sheet in reversed(summary.reference_sheets(folder))
    ]
    if beside["error"].is_not_null().any():
        caption = "The mean of the runs against the reference, with its 95 % interval."
        cases, draw = _from_rows(
            beside, lambda part: answers.reference_figure(part, reference, folder.metrics)
        )
        blocks[:0] = [Picture(draw(cases), caption)] if reference.cases else row_charts(cases, draw, caption)
    return blocks


def _distribution(folder: ResultsFolder) -> list[Block]:
    caption = "How the runs of each case are spread. Every histogram is scaled to the same height."
    return row_charts(*_from_samples(folder, runs.distribution_figure), caption)


def _curves(folder: ResultsFolder) -> list[Block]:
    curves = leavers.evacuation_curve(folder)
    if curves.is_empty():
        return []
    caption = (
        "The mean number of people out by each time, in a band from the 5th to the 95th percentile of runs."
    )
    if leavers.CURVE_RUNS in curves["n"]:
        caption += f" From at most the first {leavers.CURVE_RUNS:,} runs of a case."
    return panel_charts(*_from_rows(curves, people.curve_figure), caption)


def _convergence(folder: ResultsFolder) -> list[Block]:
    caption = "The estimates as runs were added. A band starts once the runs can bound it on both sides."
    return panel_charts(*_from_samples(folder, runs.convergence_figure), caption)


def _comparison(folder: ResultsFolder) -> list[Block]:
    # Cases that stand for measurements are no alternatives to choose between.
    if folder.questions.reference and folder.questions.reference.cases:
        return []
    if len(folder.cases) < 2 or (frame := compare(folder, None, [folder.main_metric])).is_empty():
        return []
    caption = (
        f"How each case differs from {frame['baseline'][0]}. "
        "An interval that does not reach the vertical line is a difference that chance does not explain."
    )
    frame, caveats = _unlike_in_refuges(folder, frame)
    sheet = differences.comparison_sheet(frame, folder.metrics)
    return [
        *row_charts(
            *_from_rows(
                frame, partial(answers.comparison_figure, metric=worded(folder.metrics[folder.main_metric]))
            ),
            " ".join([caption, *caveats]),
        ),
        worded_table(replace(sheet, notes=[*caveats, *sheet.notes, _LOPSIDED]), folder.metrics),
    ]


def _unlike_in_refuges(folder: ResultsFolder, frame: pl.DataFrame) -> tuple[pl.DataFrame, list[str]]:
    """A case can seem quicker for leaving more people behind."""
    means, baseline = {case: mean for case, (mean, _) in staying(folder).items()}, frame["baseline"][0]
    more = {case: means.get(case, 0) - means.get(baseline, 0) for case in frame["case"]}
    unlike = {
        case: f"; {'more' if own > 0 else 'fewer'} stay in refuges" for case, own in more.items() if own
    }
    if not unlike or folder.main_metric == "in_refuge":
        return frame, []
    remark = pl.col("case").replace_strict(unlike, default="", return_dtype=pl.String)
    return frame.with_columns(pl.col("finding") + remark), [
        f"Not like for like: {some_of(list(unlike))} and {baseline} leave different numbers of people in "
        "refuges. No time counts their rescue, so a case that leaves more is not better for being quicker."
    ]


def _sensitivity(folder: ResultsFolder) -> list[Block]:
    drawn, listed = numeric_inputs(folder)
    # A few named cases change several things at once, which the comparison shows better.
    is_swept = folder.study.design.cases or any(is_listed(folder.cases[0], path) for path in listed)
    if not (drawn or fitted_inputs(folder) or (listed and is_swept)):
        return []
    frame = sensitivity(folder, [folder.main_metric])
    if frame["correlation"].is_null().all():
        return []
    frame = frame.with_columns(
        pl.col("input").replace({path: path_words(path) for path in (*drawn, *listed)})
    )
    named = frame.with_columns(metric=pl.lit(worded(folder.metrics[folder.main_metric]).name))
    figure = Picture(answers.sensitivity_figure(named), "The further from zero, the more the input matters.")
    return [
        figure,
        *(worded_table(sheet, folder.metrics) for sheet in differences.sensitivity_sheets(folder, frame)),
    ]


def _exits(folder: ResultsFolder) -> list[Block]:
    frame = leavers.breakdown(folder, "exit")
    if len(exits := sorted(frame["exit"].unique())) < 2:
        return []
    sheet = summary.breakdown_sheet(
        folder, frame.filter(pl.col("metric") != "mean_exit_time"), "exit", _FEWEST_RUNS_FOR_A_MEAN
    )
    return [
        *row_charts(
            *_from_rows(frame, lambda part: people.exit_figure(part, exits)), "Who leaves where, on average."
        ),
        worded_table(sheet, leavers.BREAKDOWN_METRICS),
    ]


def _breakdowns(folder: ResultsFolder) -> list[Block]:
    kinds: tuple[leavers.Breakdown, ...] = ("group", "cohort")
    frames = {by: leavers.breakdown(folder, by).filter(pl.col("metric") != "people") for by in kinds}
    return [
        worded_table(
            summary.breakdown_sheet(folder, frame, by, _FEWEST_RUNS_FOR_A_MEAN), leavers.BREAKDOWN_METRICS
        )
        for by, frame in frames.items()
        if frame[by].n_unique() > 1
    ]


def _other_metrics(folder: ResultsFolder) -> list[Block]:
    names = [name for name in folder.metrics if name not in folder.leading_metrics]
    if not (sheet := summary.statistics_sheet(folder, names, _FEWEST_RUNS_FOR_A_MEAN)).rows:
        return []
    alike: dict[tuple[str, str, str], list[str]] = {}
    for metric in (folder.metrics[name] for name in names):
        place, _, own = metric.name.rpartition(".")
        meaning = metric.meaning + f". {_PUSHED}" * (metric.name == "max_speed")
        alike.setdefault((own, metric.unit, meaning), []).append(place)
    rows = [(own, name_list(places), unit, meaning) for (own, unit, meaning), places in alike.items()]
    return [
        table(Sheet("What the other metrics mean", ("metric", "of", "unit", "meaning"), rows, labels=4)),
        table(
            replace(sheet, notes=[_KEY, *(note for note in sheet.notes if note.startswith(UNKNOWN))]),
            "Other metrics" if sheet.labels > 1 else sheet.title.rpartition("; ")[2],
        ),
    ]
