"""The first section: the verdicts in sentences, how sure they are, and the worst place."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import polars as pl

from crowdsweep.display import summary, unknowns
from crowdsweep.display.notes import check_warnings, run_warnings, shortfall_notes
from crowdsweep.display.sheet import VERDICT_STYLES, Sheet, number, some_of, with_interval
from crowdsweep.reporting.by_fire import FireRuns, fire_sentences
from crowdsweep.reporting.case_sections import clearing_times, congestion_sentence, peaks_of, queue_sentence
from crowdsweep.reporting.evidence import dependence_sentences, model_error_sentences
from crowdsweep.reporting.hand import Check, flow_sentences, hand_sentences
from crowdsweep.reporting.page import Block, paragraph, point, table, worded_table
from crowdsweep.reporting.refuges import protection_sentences, staying
from crowdsweep.reporting.replays import Replay
from crowdsweep.reporting.tenability import FireLimits, confinement_sentences, governing_sentences
from crowdsweep.reporting.words import (
    PLAINLY_NAMED,
    capitalised,
    figure,
    in_words,
    metric_words,
    uncapitalised,
    with_unit,
)
from sim.metric import Metric
from sim.text import plural
from sweep.analysis.folder import ResultsFolder
from sweep.analysis.remedies import facts_in
from sweep.analysis.samples import runs_needed
from sweep.analysis.search import SEVERITY
from sweep.analysis.summary import summarise
from sweep.analysis.unknowns import group_column, over_unknowns
from sweep.analysis.verdicts import CAVEAT, verdicts

Row = Mapping[str, Any]
_NO_VERDICT = "without a verdict"
_RUNS = (
    "A run is one simulated evacuation. One that is named here, unless as the worst, is its case's "
    "reference run: at least 95 % of the case's runs do no worse."
)
_VERDICTS = (
    "A case passes or fails only if the whole 95 % interval lies on one side of the limit; otherwise it is "
    "undecided."
)


def finding_blocks(
    folder: ResultsFolder,
    main: pl.DataFrame,
    replays: Sequence[Replay],
    checks: Sequence[Check],
    fires: Sequence[FireLimits],
    by_fire: Sequence[FireRuns],
) -> list[Block]:
    """`main` has the statistics of the main metric. The cases of `replays` get sentences."""
    judged = verdicts(folder).to_dicts() if folder.questions.all_limits else []
    shortfalls = facts_in(shortfall_notes(folder))
    headline = _headline(folder, main, judged) + _probability_of_passing(folder) + _doubt(judged, checks)
    is_partial = folder.gaps or folder.lost_runs or len(folder.cases) < len(folder.study.cases)
    blocks: list[Block] = [
        paragraph("The study is incomplete. " * bool(is_partial) + headline, "lead"),
        *(paragraph(note, "warning") for note in shortfalls),
    ]
    if note := folder.study.title_block.note:
        blocks.append(point("The author notes:", note))
    blocks += [table(sheet) for sheet in _verdict_sheets(folder, judged, checks)]
    blocks += [paragraph(warning, "warning") for warning in _cautions(folder)]
    cases, names_case = [one.case for one in replays], len(folder.study.cases) > 1
    doubted = {one.case for one in checks if one.is_in_doubt}
    stated = [
        name
        for name in dict.fromkeys([folder.main_metric, "evacuation_time", "in_refuge"])
        if name in folder.metrics
    ]
    if terms := [_definition(folder.metrics[name]) for name in stated if name in PLAINLY_NAMED]:
        terms += [_RUNS] * (bool(checks) or any(one.passages for one in replays))
        blocks.append(paragraph(" ".join(terms)))
    statistics = summarise(folder, stated).to_dicts()
    for replay in replays:
        own = [[row for row in rows if row["case"] == replay.case] for rows in (judged, statistics)]
        lead = f"{replay.case}:" if names_case else "Result:"
        text = " ".join(_case_sentences(folder, own[0], own[1], replay.case in doubted))
        blocks += [point(lead, text)] if text else []
    if len(replays) < len(folder.cases):
        blocks.append(
            paragraph(f"These are {len(replays)} of the {len(folder.cases):,} cases, with the worst.")
        )
    protection = (
        text for case in cases for text in protection_sentences(folder.study.typical_scenario(case))
    )
    for lead, sentences in (
        ("By fire:", fire_sentences(by_fire, cases, names_case=names_case)),
        ("Governing limit:", governing_sentences(fires, cases)),
        ("Worst place:", _worst_place(folder, replays)),
        ("By hand:", _by_hand(folder, checks, replays)),
        ("Assumed:", iter([*confinement_sentences(fires), *dict.fromkeys(protection)])),
        ("Certainty:", _certainty(folder, replays, bool(judged))),
    ):
        blocks += [point(lead, text)] if (text := " ".join(sentences)) else []
    return blocks + [worded_table(sheet, folder.metrics) for sheet in unknowns.unknowns_sheets(folder)]


def _by_hand(folder: ResultsFolder, checks: Sequence[Check], replays: Sequence[Replay]) -> Iterator[str]:
    names_case = len(folder.study.cases) > 1
    yield from hand_sentences(checks, names_case=names_case)
    peaks = {one.case: peaks_of(one) for one in replays if one.passages}
    yield from flow_sentences(checks, peaks, names_case=names_case)
    yield from dependence_sentences(folder, [one.case for one in checks if not isinstance(one.result, str)])


def _definition(metric: Metric) -> str:
    meaning = f"The {metric_words(metric)} is {uncapitalised(metric.meaning)}"
    return meaning + ("; below 0, somebody meets them." if metric.name == "safety_margin" else ".")


def warnings_of(folder: ResultsFolder) -> list[str]:
    return [*facts_in(shortfall_notes(folder)), *_cautions(folder)]


def _cautions(folder: ResultsFolder) -> list[str]:
    """Stored warnings are plain text, so they are quoted whole, with their advice."""
    return [
        *(in_words(note, folder.metrics) for note in run_warnings(folder)),
        *(f"The program warned the study's author: {note}" for note in check_warnings(folder)),
    ]


def _doubt(judged: Sequence[Row], checks: Sequence[Check]) -> str:
    passing = {row["case"] for row in judged} - {row["case"] for row in judged if row["verdict"] != "pass"}
    cases = [f"“{one.case}”" for one in checks if one.is_in_doubt and one.case in passing]
    whose = f" of {', '.join(cases)}" * (len(checks) > 1)
    return f" The hand calculation does not support the pass{whose}." if cases else ""


def _case_sentences(
    folder: ResultsFolder, judged: Sequence[Row], statistics: Sequence[Row], is_in_doubt: bool
) -> Iterator[str]:
    for row in judged:
        is_floor, metric = row.get("bound") == "at_least", folder.metrics[row["metric"]]
        limit = with_unit(figure(row["limit"]), metric.unit)
        but = ", but only in the simulation" * (is_in_doubt and _is_pass_on_time(row))
        yield f"{capitalised(row['verdict'])} against the limit of {'at least ' * is_floor}{limit}{but}."
        yield from _percentile_sentences(folder, metric, row, "value", row["percentile"], is_floor)
    for row in statistics:
        metric = folder.metrics[row["metric"]]
        if any(one["metric"] == metric.name for one in judged):
            continue
        if metric.name == "in_refuge" != folder.main_metric:
            if row["p95"]:
                left = "up to " * (row["p05"] != row["p95"]) + plural(round(row["p95"]), "person", "people")
                yield f"That time leaves {left} in refuges, to be rescued."
        elif metric.is_moment:
            yield from _percentile_sentences(folder, metric, row, "p95", 95, False)
        elif row["mean"] is None:
            yield f"The average of the {metric_words(metric)} is not known: {_unfinished(row)}."
        else:
            mean = with_unit(number(row["mean"]), metric.unit)
            yield f"On average, the {metric_words(metric)} is {mean}{_between(row, 'mean', metric)}."


def _is_pass_on_time(row: Row) -> bool:
    return row["verdict"] == "pass" and row["metric"] in PLAINLY_NAMED


def _unfinished(row: Row) -> str:
    return f"{row['censored']:,} of {plural(row['n'], 'run')} did not finish"


def _between(row: Row, key: str, metric: Metric) -> str:
    low, high = row[f"{key}_low"], row[f"{key}_high"]
    if low is None or high is None or low == high:
        return ""
    ends = with_unit(f"{number(low, high)} and {number(high)}", metric.unit)
    return f"; with 95 % confidence, that figure lies between {ends}"


def _percentile_sentences(
    folder: ResultsFolder, metric: Metric, row: Row, key: str, share: float, is_floor: bool
) -> Iterator[str]:
    def shown(value: float) -> str:
        return with_unit(number(value), metric.unit)

    value, words = row[key], metric_words(metric)
    good, bad = (row[f"{key}_{end}"] for end in (("high", "low") if is_floor else ("low", "high")))
    if value is None:
        yield f"The {words} that {share:g} % of evacuations keep to is not known: {_unfinished(row)}."
    else:
        bound = f"at {'least' if is_floor else 'most'} {shown(value)}"
        bound = "estimated to be " * (bad is None) + bound
        yield f"In {share:g} % of evacuations the {words} is {bound}{_between(row, key, metric)}."
    if bad is None:
        needed = runs_needed(folder.study, share)
        cause = (
            _unfinished(row)
            if row["censored"]
            else f"that takes {needed:,} runs and there {'is' if row['n'] == 1 else 'are'} {row['n']:,}"
            if row["n"] < needed
            else "the runs do not bound it"
        )
        start = "" if good is None else f"{'ends' if is_floor else 'starts'} at {shown(good)} and "
        yield (
            f"Its 95 % interval {start}has no {'lower' if is_floor else 'upper'} end, as {cause}: "
            f"the true figure may be {'lower' if is_floor else 'higher'} by any amount."
        )
    elif good is None:
        yield f"With 95 % confidence, that figure is no {'less' if is_floor else 'more'} than {shown(bad)}."


def _worst_place(folder: ResultsFolder, replays: Sequence[Replay]) -> Iterator[str]:
    def in_case(case: str) -> str:
        return f", in case “{case}”" * (len(folder.study.cases) > 1)

    def out_of(count: int, case: str) -> str:
        return f"{count:,} of the case's {plural(folder.statuses.filter(case=case)['runs'].item(), 'run')}"

    if lacking := [one.case for one in replays if one.obstacle]:
        yield (f"Nothing is mapped for {some_of(lacking)}, as the stored runs could not be computed again.")
    margins = [(*found, one.case, one.fire_runs) for one in replays if (found := one.least_margin())]
    if margins:
        margin, place, case, runs = min(margins)
        late = (
            f"people are still there {number(-margin)} s after it is untenable"
            if margin < 0
            else f"it is left {number(margin)} s before it is untenable or the fire's data end"
        )
        yield f"On the fire's maps it is {place}{in_case(case)}: {late} (from {out_of(runs, case)})."
    if mapped := [(one.congestion, one.case) for one in replays if one.congestion]:
        congestion, case = max(mapped, key=lambda pair: pair[0].severity)
        sentence = congestion_sentence(congestion, in_case(case)).removesuffix(".")
        yield f"{sentence} (from {out_of(congestion.runs, case)})."
    if queued := [one for one in replays if one.passages]:
        longest = max(queued, key=lambda one: max(each.queue.max() for each in one.passages))
        yield from queue_sentence(longest, in_case(longest.case))
    floors = clearing_times(folder, "floors", "occupants_clearing_time")
    if floors["place"].n_unique() > 1:
        row = floors.sort("p95", descending=True, nulls_last=False, maintain_order=True).row(0, named=True)
        when = (
            "at a time that unfinished runs leave open"
            if row["p95"] is None
            else f"at about {number(row['p95'])} s (95th percentile)"
        )
        floor = f"“{row['place']}”{in_case(row['case'])}"
        yield f"The last floor to be left by its own occupants is {floor}: {when}."
        if row["case"] in staying(folder):
            yield "That counts somebody in a refuge as having left."


def _certainty(folder: ResultsFolder, replays: Sequence[Replay], has_verdicts: bool) -> Iterator[str]:
    if has_verdicts:
        yield _VERDICTS
    elif not folder.questions.all_limits:
        yield "The study sets no limit, so there is no verdict."
    yield CAVEAT.replace("model.", "model or of the assumptions.")
    yield from model_error_sentences(folder, [one.case for one in replays])


def _caveats(row: Row, checks: Sequence[Check], in_refuges: Mapping[str, tuple[float, int]]) -> Iterator[str]:
    """What a verdict must not be quoted without."""
    own = next((one for one in checks if one.case == row["case"]), None)
    if checks and _is_pass_on_time(row):
        if own is None or isinstance(own.result, str):
            yield "not checked by hand"
        elif own.is_in_doubt:
            yield "the hand calculation does not support it"
    if row["case"] in in_refuges:
        yield f"up to {plural(in_refuges[row['case']][1], 'person', 'people')} left in refuges"


def _verdict_sheets(folder: ResultsFolder, judged: Sequence[Row], checks: Sequence[Check]) -> Iterator[Sheet]:
    in_refuges = staying(folder)
    for key, limit in folder.questions.all_limits.items():
        rows = [row for row in judged if row.get("limit_name", key) == key.removeprefix("limits.")]
        metric, named = folder.metrics[limit.metric], f" on {key.removeprefix('limits.')}" * (key != "limit")
        if not rows:
            yield Sheet(f"No verdict{named}: no run has a value for the {metric_words(metric)}")
            continue
        bound = f"{limit.bound_on(metric).replace('_', ' ')} {with_unit(figure(limit.value), metric.unit)}"
        headings = ["case", *summary.judgement_headings(rows[0])]
        headings[2] = (
            f"{limit.percentile:g} % of runs keep to{f' ({metric.unit})' * bool(metric.unit)} [95 %]"
        )
        present = {row["case"] for row in rows}
        lacking = [case for case in folder.cases if limit.is_for(case) and case not in present]
        notes = ["Brackets hold 95 % intervals, and ? an end that the runs cannot tell."]
        notes += [f"No verdict, as no run has a value: {some_of(lacking)}."] * bool(lacking)
        title = (
            f"Verdict{named}: is the {metric_words(metric)} {bound} in {limit.percentile:g} % of evacuations?"
        )
        cells = [[row["case"], *summary.judgement_cells(row)] for row in rows]
        caveats = ["; ".join(_caveats(row, checks, in_refuges)) for row in rows]
        if any(caveats):
            for line, caveat in zip([headings, *cells], ["caveat", *caveats], strict=True):
                line.insert(2, caveat)
        yield Sheet(title, headings, cells, notes, 2 + any(caveats), VERDICT_STYLES)


def _probability_of_passing(folder: ResultsFolder) -> str:
    if not (folder.questions.all_limits and group_column(folder)):
        return ""
    answers = over_unknowns(folder)
    if answers.is_empty() or answers["pass_probability"].has_nulls():
        return ""
    least = unknowns.share_with_interval(
        answers.sort("pass_probability").row(0, named=True), "pass_probability"
    )
    where = " where it is least" * (answers.height > 1)
    return f" Over the unknowns, the probability of passing is {least}{where}."


def _case_verdicts(folder: ResultsFolder, judged: Sequence[Row]) -> list[str]:
    """A case is as good as its worst verdict, and passes only if each of its limits gives one."""
    by_case, found = dict[str, list[str]](), []
    for row in judged:
        by_case.setdefault(row["case"], []).append(row["verdict"])
    for case in folder.cases:
        own = by_case.get(case, [])
        if asked := sum(limit.is_for(case) for limit in folder.questions.all_limits.values()):
            worst = max(own, key=SEVERITY.__getitem__, default="pass")
            found.append(_NO_VERDICT if worst == "pass" and len(own) < asked else worst)
    return found


def _headline(folder: ResultsFolder, main: pl.DataFrame, judged: Sequence[Row]) -> str:
    if main.is_empty():
        return f"No run has a value for {folder.main_metric}."
    metric = folder.metrics[folder.main_metric]
    unit, name = metric.unit, metric.name.replace("_", " ")
    if limits := list(folder.questions.all_limits.values()):
        found = _case_verdicts(folder, judged)
        against = f"against the limit of {limits[0].value:g} {unit}".strip()
        against += f" on the {name}" * (metric.name != "evacuation_time")
        against = against if len(limits) == 1 else f"against {len(limits)} limits"
        if set(found) <= {_NO_VERDICT}:
            return f"There is no verdict {against}."
        if len(found) == 1:
            return f"The verdict {against}: {found[0]}."
        words = ("pass", "undecided", "fail", _NO_VERDICT)
        counts = [f"{found.count(word)} {word}" for word in words if word in found]
        return f"Of {len(found)} cases, {against}: {', '.join(counts)}."
    key, statistic = ("p95", "95th percentile of the") if metric.is_moment else ("mean", "expected")
    if main[key].has_nulls():
        return f"Too many runs are unfinished to give the {statistic} {name} in every case."
    if main.height == 1:
        return f"The {statistic} {name} is {with_interval(main.row(0, named=True), key)} {unit}."
    low, high = (number(value) for value in (min(main[key]), max(main[key])))
    if low == high:
        return f"The {statistic} {name} is {high} {unit} in every case."
    return f"The {statistic} {name} is between {low} and {high} {unit}, depending on the case."
