"""The section on method and evidence: the model, what its preset was fitted to, and its measured error."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

from crowdsweep.catalogue import BUILT_IN
from crowdsweep.display.sheet import UNKNOWN, Sheet, percent
from crowdsweep.preset_accuracy import Accuracy, stored_accuracy
from crowdsweep.reporting.page import Block, point, table
from crowdsweep.reporting.words import case_list, key_words, name_list
from crowdsweep.validation.models import ModelVariant
from sim.registry import HAND_CALCULATION, MODEL_PACKAGES
from sim.run import NUMERICS_VERSION
from sim.text import plural
from sweep.analysis.folder import ResultsFolder
from sweep.analysis.passages import QUEUEING
from sweep.analysis.summary import summarise
from sweep.study.notes import model_in_words, unfitted
from sweep.study.parameters import ParameterFile, Scoped, read_parameters
from sweep.study.paths import value_at
from sweep.study.study import Study

_DESIGNS = {
    "latin-hypercube": "Drawn inputs are spread by Latin hypercubes, in independent blocks.",
    "sobol": "Drawn inputs are spread by Sobol points, in independent blocks.",
    "saltelli": "Drawn inputs follow a Saltelli design, of which only the independent points count.",
}
_STEERING = " People also steer into free room, and slow down with the density ahead of them."
_MOST_CHANGES = 6


@dataclass(frozen=True)
class _Basis:
    """What the runs of some cases rest on."""

    model: str
    method: str
    preset: str
    origin: str
    fitted: tuple[tuple[str, int], ...]
    accuracy: Accuracy | None
    changes: tuple[str, ...]
    """Constants of the model that are not the preset's."""
    dependence: str
    """Why the hand calculation is no independent check, if it is none."""


@cache
def _shipped(name: str) -> ParameterFile | None:
    path = BUILT_IN.files("presets").get(name)
    return read_parameters(path, BUILT_IN) if path else None


@cache
def _accuracies() -> dict[tuple[str, str], Accuracy]:
    return stored_accuracy(BUILT_IN)


def _basis(folder: ResultsFolder, case: str) -> _Basis:
    study = folder.study
    model, choice = study.model_of(case), study.model_choice(case)
    named = choice.pop("preset") or study.default_preset
    # `--parameters NAME` over the default preset stands for that preset.
    is_laid_over = study.parameters is not None and study.parameters_source != named
    name = study.parameters_source or named if is_laid_over else named
    file = study.parameters if is_laid_over and study.parameters else study.presets[named]
    values, shipped = file.values_for(**choice), _shipped(name)
    is_as_shipped = shipped is not None and shipped.values_for(**choice) == values
    origin = [f"{BUILT_IN.describe('presets')[name]}."] if is_as_shipped else []
    fits = [fit for fit in file.fits if Scoped(**fit.get("scope", {})).matches(**choice)]
    errors = [
        f"{percent(error['relative'])} on the {error['role'].replace(' ', '-')} targets"
        for fit in fits[:1]
        for error in fit.get("errors", ())
        if isinstance(error, dict) and error.get("group") == "all" and error.get("relative") is not None
    ]
    origin += [f"Its mean error was {' and '.join(errors)}."] * bool(errors)
    origin += ["It has no values for this model, which runs on its defaults."] * bool(unfitted(study, case))
    fitted = Counter(experiment for experiment, _ in sorted(file.fitted_cases(**choice)))
    is_measured = (
        is_as_shipped
        and folder.manifest.numerics_version == NUMERICS_VERSION
        and (not model.reads_speed_law or choice["speed"] == "adaptive")
    )
    variant = ModelVariant(model, model.body(study.typical_scenario(case))).name
    accuracy = _accuracies().get((name, variant)) if is_measured else None
    return _Basis(
        model_in_words(study, case),
        model.method
        + _STEERING
        * ("steering" in model.supported_features and study.typical_scenario(case).model.steering.enabled),
        study.preset_of(case),
        " ".join(origin) or "Its values are not those of a built-in preset of this release.",
        tuple(fitted.items()),
        accuracy,
        _changes(study, case, values),
        _dependence(study, case, [study.presets[named], file], choice),
    )


def _dependence(study: Study, case: str, files: Sequence[ParameterFile], choice: Mapping[str, str]) -> str:
    if HAND_CALCULATION.startswith(f"{MODEL_PACKAGES.get(choice['kind'])}."):
        is_hydraulic = getattr(study.typical_scenario(case).model.own, "law", None) == "sfpe"
        return "the model is the same hydraulic method" * is_hydraulic
    is_fitted = any(
        re.search(r"calibrate sfpe\.", str(fit.get("command"))) or "sfpe" in fit.get("presets", ())
        for file in files
        for fit in file.fits
        if Scoped(**fit.get("scope", {})).matches(**choice)
    )
    return "the model's parameters come from a fit to the same SFPE flows" * is_fitted


def dependence_sentences(folder: ResultsFolder, cases: Sequence[str]) -> Iterator[str]:
    """For wherever the simulation stands beside the hand calculation."""
    users: dict[str, list[str]] = {}
    for case in cases:
        users.setdefault(_basis(folder, case).dependence, []).append(case)
    for cause, own in users.items():
        if cause:
            where = f" in {case_list(own, cases)}" * (len(users) > 1)
            yield f"Agreement with the hand calculation{where} is no independent check: {cause}."


def _changes(study: Study, case: str, preset: dict[str, object]) -> tuple[str, ...]:
    scenario = study.typical_scenario(case)
    choice = scenario.model
    tables = {"model.steering": choice.steering, f"model.{choice.kind}": choice.own}
    changed = [
        path
        for prefix, own in tables.items()
        for key, field in type(own).model_fields.items()
        if isinstance(value := getattr(own, key), int | float | str)
        and value != preset.get(path := f"{prefix}.{key}", field.default)
    ]
    changed += [
        path
        for path in (*study.draws, *study.samples)
        if path.startswith(tuple(tables)) and value_at(scenario, path) is not None
    ]
    return tuple(dict.fromkeys(changed))


def _bases(folder: ResultsFolder, cases: Sequence[str]) -> dict[_Basis, list[str]]:
    bases: dict[_Basis, list[str]] = {}
    for case in cases:
        bases.setdefault(_basis(folder, case), []).append(case)
    return bases


def model_error_sentences(folder: ResultsFolder, cases: Sequence[str]) -> Iterator[str]:
    """For the finding."""
    bases = _bases(folder, cases)
    if len({basis.accuracy for basis in bases}) > 1:
        yield "The cases differ in model or preset; the section on method gives the measured error of each."
    elif (accuracy := next(iter(bases)).accuracy) is None:
        yield "The error of this model with these parameters has not been measured on other experiments."
    else:
        yield from flow_error_sentences(accuracy)
        if all(basis.dependence for basis in bases):
            yield (
                "The preset follows SFPE's design flows, which are lower than laboratory ones: the results "
                "have the caution of the hand calculation, and no slack beyond it."
            )
        if any(basis.changes for basis in bases):
            yield "The study changes some of the model's constants, so those figures need not hold."


def flow_error_sentences(accuracy: Accuracy) -> Iterator[str]:
    """The range comes first: a mean that is too slow hides the openings at which the model is too quick."""

    def error(value: float) -> str:
        return f"{abs(value):.0f} % too {'low' if value < 0 else 'high'}"

    bias, reach = accuracy.flow_bias, 2 * accuracy.flow_spread
    yield (
        f"On experiments to which the preset “{accuracy.preset}” (the model's parameters) was not fitted, "
        "the model's flows were from "
        f"about {error(max(bias - reach, -100))} to {error(bias + reach)} (two standard deviations either "
        f"side of the mean, {error(bias)})."
    )
    if bias + reach > 0:
        risk = "a flow in this building may be too high, and a time too short."
        yield f"The low mean is therefore no margin of safety: {risk}" if bias < 0 else f"So {risk}"
    else:
        yield "Those were laboratory set-ups, so this is no measured margin of safety for a building."


def evidence_blocks(folder: ResultsFolder, cases: Sequence[str], has_replays: bool) -> list[Block]:
    bases, blocks = _bases(folder, cases), list[Block]()
    models = {(basis.model, basis.method): None for basis in bases}
    blocks += [point("Model:", f"{name[0].upper()}{name[1:]}. {method}") for name, method in models]
    presets: dict[tuple[str, str], list[str]] = {}
    for basis, own in bases.items():
        changes = ", ".join(basis.changes[:_MOST_CHANGES]) + " and more" * (
            len(basis.changes) > _MOST_CHANGES
        )
        text = basis.origin + f" The study changes {changes}." * bool(changes)
        presets.setdefault((basis.preset, text), []).extend(own)
    for (name, text), own in presets.items():
        blocks.append(point(f"Preset {name}{f', in {case_list(own, cases)}' * (len(presets) > 1)}:", text))
    blocks.append(point("Sampling:", " ".join(_sampling(folder))))
    if has_replays:
        text = (
            "A case's reference run is the one that 95 % of its runs do no worse than in "
            f"{key_words(folder.main_metric)}. It was computed again from its seed, and matches the stored "
            f"run exactly. {QUEUEING} How dense a queue stands depends on the preset, so the congestion maps "
            "rank places better than they predict densities."
        )
        blocks.append(point("Single runs:", text))
    sheets = [_accuracy_sheet(folder, bases), _fitted_sheet(list(bases))]
    return blocks + [table(sheet) for sheet in sheets if sheet.rows]


def _sampling(folder: ResultsFolder) -> Iterator[str]:
    runs = folder.statuses["runs"].to_list()
    each = plural(runs[0], "run") if min(runs) == max(runs) else f"{min(runs):,} to {max(runs):,} runs"
    yield f"Each case has {each}. A run is one evacuation, with people, places and times drawn afresh."
    yield "Cases share their random numbers."
    if design := _DESIGNS.get(folder.study.design.kind):
        yield design
    yield (
        "A 95 % interval says how closely this many runs fix a figure: intervals made in this way hold the "
        "figure of unlimited runs 95 times in 100. An unfinished run counts as longer than it lasted."
    )


def _accuracy_sheet(folder: ResultsFolder, bases: dict[_Basis, list[str]]) -> Sheet:
    metric = folder.metrics.get("evacuation_time") or folder.metrics[folder.main_metric]
    main = summarise(folder, [metric.name])
    key = "p95" if metric.is_moment else "mean"
    by_case, rows = {row["case"]: row for row in main.to_dicts()}, []
    for basis, cases in bases.items():
        one = basis.accuracy
        errors = (
            ["not measured", "", "", ""]
            if one is None
            else [
                f"{one.flow_bias:+.0f} %",
                f"{one.flow_spread:.0f} %",
                f"{one.speed_bias:+.0f} %",
                f"{one.speed_spread:.0f} %",
            ]
        )
        for row in (by_case[case] for case in cases if case in by_case):
            ends = [
                UNKNOWN
                if row[key + end] is None or not row[key]
                else percent((row[key + end] - row[key]) / abs(row[key]), "+")
                for end in ("_low", "_high")
            ]
            rows.append([row["case"], " to ".join(ends), *errors])
    headings = (
        "case",
        f"sampling interval of the {key} {key_words(metric.name)}",
        "flow: bias",
        "flow: spread",
        "speed: bias",
        "speed: spread",
    )
    notes = [
        "Bias is the mean relative error over laboratory runs that the preset was not fitted to, and spread "
        "its standard deviation. A positive bias is a crowd that is quicker than the real one. Those runs "
        "share people and set-up with the fitted ones, so errors in a building may be larger. The bias mixes "
        "narrow gaps, doors and wide passages, and is no correction for any one of them. Neither figure "
        "covers pre-evacuation times, route choice or a fire."
    ]
    return Sheet(
        "The error of sampling beside the error of the model",
        headings,
        rows,
        notes[: any(basis.accuracy for basis in bases)],
    )


def _fitted_sheet(bases: Sequence[_Basis]) -> Sheet:
    described = BUILT_IN.describe("studies")
    users: dict[tuple[str, int], list[str]] = {}
    for basis in bases:
        for entry in basis.fitted:
            users.setdefault(entry, []).append(basis.preset)
    rows = [
        [name_list(presets), described.get(name, name), str(count)]
        for (name, count), presets in users.items()
    ]
    return Sheet(
        "What the preset was fitted to", ("preset", "experiment or set-up", "cases fitted"), rows, labels=2
    )
