"""Finds, before any run starts, what would make runs fail or their answers mislead."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from sim import run as single
from sim.errors import InputError
from sim.metric import Metric
from sim.outcome import Columns
from sim.scenario.cohorts import cohort_shares, states_premovement
from sim.scenario.fire import FIRE_KEYS
from sim.scenario.scenario import Scenario
from sim.scenario.storeys import Tables, named, once_for_all_storeys, repeated_floors
from sweep.study.load import in_case
from sweep.study.memory import check_memory
from sweep.study.notes import unfitted
from sweep.study.questions import Questions, check_names
from sweep.study.settings import TitleBlock
from sweep.study.study import STUDY_KEYS, Study

# Doors had these names before tables did, and their columns do not clash.
_FREE = {"limits", *TitleBlock.model_fields, *FIRE_KEYS, "alarm", "rooms", "cores"}
_RESERVED = {"meta", *STUDY_KEYS, *Scenario.model_fields} - _FREE
_OWN_COLUMNS = ("case", "run", "status", "error", "replicate", "meta.seconds", "meta.host")


@dataclass(frozen=True)
class Outputs:
    """The columns that any case of a study fills."""

    columns: Columns
    absent: dict[str, list[str]]
    """For each case that lacks some of the metrics, which."""


def check_study(study: Study, cases: Iterable[str] | None = None) -> list[str]:
    """Raise `InputError` if the questions or one of the cases (by default all) are at fault; else warn."""
    cases = study.case_names if cases is None else list(cases)
    return [*check_cases(study, cases), *check_questions(study, cases, outputs_of(study).columns.run)]


def check_cases(study: Study, cases: Iterable[str]) -> list[str]:
    """Each case is tried at the middle of the draws, at both ends of each, and with each parameter set."""
    warnings = []
    for case in cases:
        tables = study.plans[study.cases[case].plan]
        try:
            warnings += once_for_all_storeys(_check_case(study, case), tables) + _repeated_exits(tables)
        except InputError as error:
            raise in_case(error, study, case).within(study.source) from None
    return list(dict.fromkeys(warnings))


def check_questions(study: Study, cases: Sequence[str], metrics: Mapping[str, Metric]) -> list[str]:
    """This builds no geometry, so that new questions about stored runs are answered at once."""
    if study.questions == Questions():
        return []
    try:
        check_names(study.questions, metrics, study.case_names)
        for case in cases:
            for key, limit in study.questions.all_limits.items():
                if limit.is_for(case) and (cause := unchosen_default(study, case)):
                    raise in_case(InputError(f"{key}: {cause}"), study, case)
    except InputError as error:
        raise error.within(study.source) from None
    return limit_warnings(study, cases, metrics)


def unchosen_default(study: Study, case: str) -> str | None:
    """Why a verdict on the case would rest on defaults that its author never chose, if it would."""
    scenario = study.typical_scenario(case)
    implied = (study.parameters_source, study.parameters.fitted_over) if study.parameters else ()
    if scenario.model.preset is None and study.default_preset not in implied:
        return (
            "a verdict depends on the model's parameters, so they must be your choice. "
            "Name a preset in model.preset; `crowdsweep list` shows them."
        )
    for name, group in scenario.groups.items():
        cohorts = cohort_shares(group.cohorts, scenario.cohorts, f"groups.{name}.cohorts")
        if group.premovement is None and not all(
            states_premovement(one, scenario.cohorts) for one in cohorts
        ):
            return (
                "a verdict depends on how long people take to start moving, so that must be your "
                f"choice. Set groups.{name}.premovement; 0 is allowed."
            )
    if cause := unfitted(study, case):
        return (
            f"{cause}, so a verdict would rest on defaults. "
            "Choose another model.kind, or a model.preset "
            "that is fitted to this model or not fitted at all; `crowdsweep list` shows them."
        )
    return None


def limit_warnings(study: Study, cases: Iterable[str], metrics: Mapping[str, Metric]) -> list[str]:
    """Of limits that the runs are too short to exceed."""
    limits = [limit for limit in study.questions.all_limits.values() if metrics[limit.metric].is_moment]
    is_moot = any(
        limit.is_for(case) and study.typical_scenario(case).time_limit <= limit.value
        for case in cases
        for limit in limits
    )
    return ["time_limit is not above the limit, so no run can exceed it. Raise time_limit."] * is_moot


def outputs_of(study: Study) -> Outputs:
    """Where cases declare a metric differently, the first holds."""
    run: dict[str, Metric] = {}
    people, filled = Columns().people, {}
    try:
        for case in study.cases:
            columns = study.columns(case)
            filled[case] = columns.run.keys()
            run |= {name: metric for name, metric in columns.run.items() if name not in run}
            people |= {
                name: kind if people.get(name, kind) == kind else "number"
                for name, kind in columns.people.items()
            }
        _check_plugins(study, run)
    except InputError as error:
        raise error.within(study.source) from None
    absent = {
        case: [name for name in run if name not in own] for case, own in filled.items() if len(own) < len(run)
    }
    return Outputs(Columns(run, people), absent)


def _check_plugins(study: Study, metrics: Mapping[str, Metric]) -> None:
    if taken := [name for name in metrics if name in _OWN_COLUMNS or name in study.input_columns]:
        raise InputError(f"a plug-in's metric {taken[0]!r} has the name of another column. Rename it.")
    for plugin in study.plugins:
        if plugin.role == "measure" and plugin.instance().metrics[0].name not in metrics:
            raise InputError(
                f"plug-in {plugin.name}: it needs trajectories, and no case's model follows single people. "
                "Choose another model.kind, or leave the plug-in out."
            )


def _check_case(study: Study, case: str) -> list[str]:
    middle = study.median_draws
    scenario = study.scenario_at(case, middle)
    _check_column_names(scenario)
    warnings = list(_check_scenario(scenario))
    for path, value in study.draw_ends():
        try:
            warnings += _check_scenario(study.scenario_at(case, middle | {path: value}))
        except InputError as error:
            raise InputError(f"vary.{path} can draw {value:g}, so narrow it if need be: {error}") from None
    for number in range(1, len(study.parameters.sets) if study.parameters else 0):
        try:
            study.scenario_at(case, middle, number)
        except InputError as error:
            raise error.within(f"parameter set {number}") from None
    return warnings + _check_samples(study, case)


def _check_scenario(scenario: Scenario) -> list[str]:
    # First, since a model's own check may build the floor.
    if not single.unsupported_key(scenario):
        check_memory(scenario)
    return single.check(scenario)


def _repeated_exits(tables: Tables) -> list[str]:
    floors = repeated_floors(tables)
    return [
        f"exits.{name}.floor = {floor!r}: each of its {len(floors[floor])} storeys has this exit, and people "
        "count as out there without taking a stair. "
        f'For the lowest alone, write floor = "{floor}-{floors[floor][0]}".'
        for name, table in named(tables, "exits").items()
        if len(floors.get(floor := str(table.get("floor")), ())) > 1
    ]


def _check_samples(study: Study, case: str) -> list[str]:
    """Every row by the schema, and in full those that have the least or greatest value of a column."""
    rows = range(study.runs // study.design.replicates if study.samples else 0)
    extremes = set()
    for column in study.samples.values():
        numbers = [(column[row], row) for row in rows if isinstance(column[row], int | float)]
        extremes |= {min(numbers)[1], max(numbers)[1]} if numbers else set()
        extremes.update({column[row]: row for row in rows if isinstance(column[row], str)}.values())
    warnings = []
    for row in rows:
        try:
            scenario = study.scenario(case, row * study.design.replicates)
            warnings += _check_scenario(scenario) if row in extremes else []
        except InputError as error:
            raise error.within(f"sample {row}") from None
    return warnings


def _check_column_names(scenario: Scenario) -> None:
    for table in ("doors", "exits", "lines"):
        for name in getattr(scenario, table):
            if name in _RESERVED:
                raise InputError(
                    f"{table}.{name}: this name is taken by other columns of the results. Choose another."
                )
