"""Which inputs matter, by every measure that the study's design supports."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from sim.errors import InputError
from sweep.analysis.censoring import bounds
from sweep.analysis.estimators import UNKNOWN, Estimate, Floats, Sampling
from sweep.analysis.folder import ResultsFolder
from sweep.analysis.indices import SaltelliRows, chance_from_replicates, rank_correlation
from sweep.analysis.remedies import Advised, more_runs, unfinished_remedy
from sweep.study.design import PARAMETER_SET

CHANCE = "(chance)"
"""Stands in the `input` column for what differs between runs with equal inputs."""
UNKNOWNS = "(unknowns)"
"""Stands there for all that differs between groups of runs: the parameter set and the unknown inputs."""
SETS = "(parameter set)"
"""Stands there, in a Saltelli design, for all the fitted parameters together."""
ALL_CASES = "(all cases)"
"""Stands in the `case` column for an input that differs between cases."""

_MEASURES = ("correlation", "first_order", "total")
_SCHEMA = pl.Schema(
    dict.fromkeys(("case", "metric", "input"), pl.String)
    | {"n": pl.Int64, "censored": pl.Int64}
    | {f"{measure}{end}": pl.Float64 for measure in _MEASURES for end in ("", "_low", "_high")}
    | {"preset": pl.String}
)
_Measures = tuple[Estimate, Estimate, Estimate]


def numeric_inputs(folder: ResultsFolder) -> tuple[list[str], list[str]]:
    """The inputs that are drawn for each run, and those that are set for each case."""
    kinds = folder.manifest.columns
    drawn = [*folder.study.draws, *(path for path in folder.study.samples if kinds[path] != "text")]
    listed = [path for path in folder.study.listed_paths if kinds[path] != "text" and path not in drawn]
    distinct = folder.collect(folder.runs().select(pl.col(path).drop_nulls().n_unique() for path in listed))
    return drawn, [path for path in listed if distinct[path][0] > 1]


def fitted_inputs(folder: ResultsFolder) -> dict[str, pl.Expr]:
    """Each run's value of the parameters that differ between the sets of a file such as `plausible.toml`."""
    sets = folder.study.parameters.sets if folder.study.parameters else ()
    columns = {path: [each.get(path) for each in sets] for path in (sets[0] if sets else ())}
    return {
        path: pl.lit(pl.Series(values, dtype=pl.Float64, strict=False)).gather(pl.col(PARAMETER_SET))
        for path, values in columns.items()
        if all(isinstance(value, int | float) for value in values)
        and len(set(values)) > 1
        and path not in folder.manifest.columns
    }


def sensitivity(folder: ResultsFolder, metrics: Sequence[str]) -> pl.DataFrame:
    """A row for each case, metric and input, the strongest input first."""
    drawn, listed = numeric_inputs(folder)
    fitted = fitted_inputs(folder)
    if not (drawn or listed or fitted):
        raise InputError(
            f"{folder.path}: no number varies in this study, so nothing can be ranked. Give a key a "
            "distribution or a list under [vary], or use `crowdsweep compare` for cases that differ in kind."
        )
    rows = []
    for metric in metrics:
        runs = _outputs(folder, metric, {path: pl.col(path) for path in (*drawn, *listed)} | fitted)
        parts = runs.partition_by("case", as_dict=True) if drawn or fitted else {}
        tables = [
            (case, parts[case,], _within_case(folder, parts[case,], [*drawn, *fitted])) for (case,) in parts
        ]
        tables.append((ALL_CASES, runs, _between_cases(folder, runs, listed)))
        for case, table, measures in tables:
            used = table.drop_nulls("output")
            counts = used.height, int(used["output"].is_infinite().sum())
            for name, found in sorted(measures, key=_weakness) if used.height else ():
                estimates = (end for estimate in found for end in estimate)
                rows.append((case, metric, name, *counts, *estimates, folder.preset_of(case)))
    return pl.DataFrame(rows, _SCHEMA, orient="row")


def why_unranked(folder: ResultsFolder, metric: str) -> dict[Advised, list[str]]:
    """The cases in which the metric never changes, so that no input can be ranked, by cause and remedy."""
    drawn, listed = numeric_inputs(folder)
    runs = _outputs(folder, metric, {}).drop_nulls("output")
    parts = runs.partition_by("case", as_dict=True) if drawn or fitted_inputs(folder) else {}
    causes: dict[Advised, list[str]] = {}
    for (case,), part in [*parts.items(), *[((ALL_CASES,), runs)] * bool(listed)]:
        if part["output"].n_unique() != 1:
            continue
        if np.isinf(value := part["output"][0]):
            remedy = unfinished_remedy(folder, set(part["case"]))
            cause = Advised(f"{metric} is unknown, as no run finished.", remedy)
        elif part.height == 1:
            cause = Advised("there is only one run.", more_runs(folder.study))
        else:
            cause = Advised(
                f"{metric} is {value:g} in every run.", "Choose another --metric, or vary what it depends on."
            )
        causes.setdefault(cause, []).append(case)
    return causes


def _weakness(entry: tuple[str, _Measures]) -> tuple[bool, bool, float]:
    name, (correlation, _, total) = entry
    return (
        name == CHANCE,
        name == UNKNOWNS,
        -(total.value if total.value is not None else abs(correlation.value or 0.0)),
    )


def _outputs(folder: ResultsFolder, metric: str, inputs: dict[str, pl.Expr]) -> pl.DataFrame:
    """`output` is infinite in a censored run, so that it ranks as the worst."""
    declared = folder.metrics[metric]
    (lower, upper), beyond = (
        bounds(declared),
        -np.inf if declared.when_unfinished == "upper_bound" else np.inf,
    )
    cases = [case for case in folder.cases if folder.has_metric(case, metric)]
    query = folder.runs().select(
        "case",
        "run",
        *(values.cast(pl.Float64).alias(path) for path, values in inputs.items()),
        output=pl.when(pl.col("case").is_in(cases)).then(
            pl.when(lower != upper).then(beyond).otherwise(lower)
        ),
        role=pl.col("design.role") if folder.is_saltelli else pl.lit("A"),
    )
    return folder.collect(query.sort(folder.case_order(), "run"))


def _correlation(folder: ResultsFolder, runs: pl.DataFrame, path: str) -> Estimate:
    """Runs of one number share their random numbers, and replicates their inputs, so each counts once."""
    runs = runs.filter(pl.col("role").is_in(["A", "B"])).drop_nulls(["output", path])
    sampling = folder.sampling(runs["run"].n_unique())
    independent = (runs["run"] // sampling.replicates).n_unique()
    study = folder.study
    if study.groups and (path in study.unknown or path not in folder.manifest.columns):
        independent = min(independent, study.groups)
    return rank_correlation(
        runs[path].to_numpy(), runs["output"].to_numpy(), independent, sampling.error_rate
    )


def _between_cases(
    folder: ResultsFolder, runs: pl.DataFrame, paths: list[str]
) -> Iterator[tuple[str, _Measures]]:
    # Under [stop] some cases have more runs than others, and must not weigh more for that.
    shared = runs.filter(pl.col("run") <= pl.col("run").max().over("case").min())
    for path in paths:
        yield path, (_correlation(folder, shared, path), UNKNOWN, UNKNOWN)


def _within_case(
    folder: ResultsFolder, runs: pl.DataFrame, paths: list[str]
) -> Iterator[tuple[str, _Measures]]:
    sampling = folder.sampling(runs.height)
    outputs = _whole_rows(runs, folder.study.block_runs if folder.is_saltelli else sampling.replicates)
    # A variance has no bound if a run is censored, and no meaning where the metric does not apply.
    has_variance = len(outputs) > 1 and bool(np.isfinite(outputs).all())
    if folder.is_saltelli and has_variance:
        column = dict(runs.select("role", pl.col("run") % folder.study.block_runs).unique().iter_rows())
        rows = SaltelliRows(*(outputs[:, column[role]] for role in ("A", "B", "replicate")))
        for path in paths:
            indices = UNKNOWN, UNKNOWN
            if (place := column.get(f"AB:{path}")) is not None:
                indices = rows.first_order(outputs[:, place]), rows.total(outputs[:, place])
            yield path, (_correlation(folder, runs, path), *indices)
        if (place := column.get(f"AB:{PARAMETER_SET}")) is not None:
            yield SETS, (UNKNOWN, rows.first_order(outputs[:, place]), rows.total(outputs[:, place]))
        # Before runs were nested, a row's replicate drew another parameter set.
        if folder.study.nests or folder.study.set_count < 2:
            yield CHANCE, (UNKNOWN, UNKNOWN, rows.chance())
        return
    for path in paths:
        yield path, (_correlation(folder, runs, path), UNKNOWN, UNKNOWN)
    if not has_variance:
        return
    study, chance = folder.study, None
    if sampling.replicates > 1 and (study.nests or study.set_count < 2):
        chance = chance_from_replicates(outputs, sampling)
    turns = _whole_rows(runs, study.groups * sampling.replicates) if study.groups else outputs[:0]
    if len(turns) > 1:
        within = chance_from_replicates(
            turns[:, :: sampling.replicates].T, Sampling(error_rate=sampling.error_rate)
        )
        rest = (None if end is None else 1 - end for end in (within.value, within.high, within.low))
        yield UNKNOWNS, (UNKNOWN, UNKNOWN, Estimate(*rest))
        has_random_inputs = study.samples or set(study.draws) - set(study.unknown)
        chance = chance or (None if has_random_inputs else within)
    if chance:
        yield CHANCE, (UNKNOWN, UNKNOWN, chance)


def _whole_rows(runs: pl.DataFrame, width: int) -> Floats:
    """The outputs in rows of consecutive runs, without the rows that are still being computed."""
    whole = runs.filter(pl.len().over(pl.col("run") // width) == width)
    return whole["output"].to_numpy().reshape(-1, width)
