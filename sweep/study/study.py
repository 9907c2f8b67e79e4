"""A loaded study: frozen, self-contained, and able to give the scenario and outcome of any case and run."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Annotated, Any, Literal, Self, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from sim.assets import Asset
from sim.errors import InputError, suggest
from sim.fire.facts import drawn_fire
from sim.measures.measure import Measure, apply_measure
from sim.model import Model
from sim.outcome import Columns, Metrics, Outcome
from sim.random_streams import RandomStreams
from sim.run import columns, model_of, simulate
from sim.scenario.distribution import Distribution, bounds, quantile, whole_quantile
from sim.scenario.model import ModelChoice
from sim.scenario.scenario import Scenario
from sweep.study.case_names import has_parts, parts_of
from sweep.study.cases import label, refuse_varied
from sweep.study.design import GROUP, PARAMETER_SET, Design
from sweep.study.messages import validated
from sweep.study.parameters import ParameterFile
from sweep.study.paths import (
    Tables,
    Values,
    flatten,
    is_table,
    kind_of,
    merged,
    missing_name,
    overlay,
    underlay,
    value_at,
)
from sweep.study.plugins.plugin import Plugin, scenario_type_with
from sweep.study.questions import Questions
from sweep.study.samples import Samples
from sweep.study.settings import Output, Settings, TitleBlock

Remembered = TypeVar("Remembered")
InputType = Literal["integer", "number", "text", "switch"]

STUDY_KEYS = (*Settings.model_fields, *Questions.model_fields)
_MAX_REMEMBERED = 512
_MAX_CELL = 200
# How far into an unbounded tail a draw must still give a scenario that can run.
_TAIL = 1e-6
_EDGE = 1e-9


def is_plan_value(path: str, value: Any) -> bool:
    """Whether a value may name a file or say how to read one, so that loading must apply it."""
    keys = path.split(".")
    depth = 1 if keys[0] == "floor" else 2
    if keys[depth:] in (["positions"], ["file"]):
        return isinstance(value, str | dict)
    if keys[depth : depth + 1] not in (["walkable"], ["area"]):
        return False
    inner = keys[depth + 1 :]
    return not inner[0].isdecimal() if inner else isinstance(value, str | dict)


@dataclass(frozen=True)
class Case:
    """One column of the comparison."""

    values: Values
    """What it overrides, as written."""
    plan: int = 0
    """Which of the study's `plans` it starts from."""
    assets: dict[str, str] = field(default_factory=dict)
    """By the path that names a large file: the digest of the study's asset that stands for it."""


@dataclass(frozen=True)
class Study:
    """Everything that the runs depend on. It needs no file any more."""

    name: str
    seed: int
    runs: int
    """For each case; a whole number of the design's blocks."""
    plans: tuple[Tables, ...]
    """The study's own scenario tables with plan files inlined: once for each plan that a case uses."""
    cases: dict[str, Case]
    presets: dict[str, ParameterFile]
    """Those that a case uses, by name."""
    default_preset: str
    parameters: ParameterFile | None = None
    overrides: Values = field(default_factory=dict)
    """From `--set`."""
    listed_paths: tuple[str, ...] = ()
    """The paths that differ between cases, from lists and from named cases."""
    draws: dict[str, Distribution] = field(default_factory=dict)
    design: Design = field(default_factory=Design)
    output: Output = field(default_factory=Output)
    questions: Questions = field(default_factory=Questions)
    source: str = ""
    """The file or built-in name, as it was given."""
    parameters_source: str | None = None
    notes: tuple[str, ...] = ()
    """What the user should know about how the study was read."""
    plan_notes: Annotated[tuple[tuple[str, ...], ...], Field(exclude=True)] = field(default=(), compare=False)
    """Those of `notes` that belong to each of `plans`. They are not stored."""
    samples: Samples = field(default_factory=dict)
    """The table of `design.samples`."""
    plugins: tuple[Plugin, ...] = ()
    assets: dict[str, Asset] = field(default_factory=dict)
    """By digest."""
    unknown: tuple[str, ...] = ()
    """Those of `draws` that have one true value, which nobody knows."""
    nests: bool = False
    """Whether runs go in groups. In a study stored before they did, each run drew its parameter set."""
    title_block: TitleBlock = field(default_factory=TitleBlock)

    @cached_property
    def scenario_type(self) -> type[Scenario]:
        """With a table for each plug-in's model."""
        return scenario_type_with(self.plugins)

    def kind_of(self, path: str) -> Literal["integer", "number", "other"]:
        return kind_of(path, self.scenario_type)

    def model_of(self, case: str) -> Model:
        return model_of(self.typical_scenario(case))

    def measures_of(self, case: str) -> list[Plugin]:
        """The plug-ins that measure the case's runs. Those that need a trajectory need individuals."""
        measures = [plugin for plugin in self.plugins if plugin.role == "measure"]
        if not measures or self.model_of(case).follows_individuals:
            return measures
        return [plugin for plugin in measures if plugin.instance().frame_rate is None]

    def columns(self, case: str) -> Columns:
        """Those that the case's model and measures fill."""
        filled = columns(self.typical_scenario(case))
        for plugin in self.measures_of(case):
            for metric in plugin.instance().metrics:
                if metric.name in filled.run:
                    raise InputError(
                        f"plug-in {plugin.name}: there is a metric {metric.name!r} already. Rename it."
                    )
                filled |= Columns({metric.name: metric})
        return filled

    @property
    def case_names(self) -> list[str]:
        """In the order of the file."""
        return list(self.cases)

    @property
    def block_runs(self) -> int:
        """Runs `k * block_runs` up to `(k + 1) * block_runs` are independent of all others."""
        return self.design.block_runs(len(self._designed))

    @property
    def set_count(self) -> int:
        return len(self.parameters.sets) if self.parameters else 0

    @property
    def groups(self) -> int:
        """How many groups of runs share a parameter set and the unknown inputs; 0 if there are none."""
        if not self.nests or self.design.kind == "saltelli":
            return 0
        sets = max(self.set_count, 1)
        return -(-self.design.groups // sets) * sets if self.unknown else sets * (sets > 1)

    def group_of(self, run: int) -> int:
        """Groups take turns, so all grow together and adding runs changes no earlier one."""
        return run // self.design.replicates % self.groups

    @cached_property
    def _designed(self) -> list[str]:
        """The design's inputs. A Saltelli row must hold the parameter set fixed like any other."""
        has_sets = self.nests and self.design.kind == "saltelli" and self.set_count > 1
        return [*self.draws, *[PARAMETER_SET] * has_sets]

    def whole_blocks(self, runs: int) -> int:
        """The run count rounded up to whole blocks."""
        return -(-runs // self.block_runs) * self.block_runs

    def select(self, names: Iterable[str] | None) -> list[str]:
        """The cases that have any of the names, in full or as parts between commas; all if none is given."""
        wanted = [names] if isinstance(names, str) else list(names or ())
        chosen: set[str] = set()
        for name in wanted:
            matches = {case for case in self.cases if has_parts(case, name)}
            if not matches:
                known = {part for case in self.cases for part in parts_of(case)}
                raise InputError(f"--case {name}: the study has no such case. {suggest(name, known)}")
            chosen |= matches
        return [case for case in self.cases if case in chosen or not wanted]

    def with_seed(self, seed: int) -> Self:
        """The same study on other random numbers."""
        return replace(self, seed=seed)

    def with_values(self, values: Mapping[str, Any]) -> Self:
        """The study with more values, as if from `--set`. They cannot name files."""
        flat = flatten(values)
        refuse_varied(flat, [*self.draws, *self.samples], "--set")
        if plans := [path for path, value in flat.items() if is_plan_value(path, value)]:
            raise InputError(f"{plans[0]}: a loaded study cannot read another plan. Load the study anew.")
        return replace(self, overrides=merged(self.overrides, flat))

    def with_parameters(self, parameters: ParameterFile | Mapping[str, Any]) -> Self:
        """The study with more values, as if from `--parameters`."""
        if not isinstance(parameters, ParameterFile):
            parameters = validated(ParameterFile, {"values": dict(parameters)})
        return replace(self, parameters=parameters.over(self.parameters) if self.parameters else parameters)

    def model_choice(self, case: str) -> dict[str, Any]:
        """The case's `kind`, `speed`, `body` and `preset`, before validation."""
        own = self.plans[self.cases[case].plan].get("model")
        later = merged(self.overrides, self.cases[case].values)
        written = own if isinstance(own, dict) else {}
        return {
            key: later.get(f"model.{key}", written.get(key, ModelChoice.model_fields[key].default))
            for key in ("kind", "speed", "body", "preset")
        }

    def preset_of(self, case: str) -> str:
        """The name of the case's preset, and of the parameter file laid over it."""
        preset = self.model_choice(case)["preset"] or self.default_preset
        return preset if self.parameters_source in (None, preset) else f"{preset} + {self.parameters_source}"

    def scenario(self, case: str, run: int = 0) -> Scenario:
        """What one run simulates."""
        if self._has_same_inputs:
            return self._remember(("only", case), lambda: self.scenario_at(case, {}))
        return self.scenario_at(case, self._varied(run), self._parameter_set(run))

    @cached_property
    def _has_same_inputs(self) -> bool:
        """In all runs of a case. Finding that out for each would be a tenth of a small run's cost."""
        return not (self.draws or self.samples or self.set_count or self.block_runs > 1)

    @cached_property
    def median_draws(self) -> Values:
        """The middle of each distribution, and the first of the samples."""
        return {path: self.draw(path, np.array([0.5]))[0] for path in self.draws} | self.sample(0)

    def sample(self, row: int) -> Values:
        """The values in one row of `design.samples`."""
        return {path: column[row] for path, column in self.samples.items() if column[row] is not None}

    def typical_scenario(self, case: str) -> Scenario:
        """The case with each draw at its median, whatever the seed."""
        return self.scenario_at(case, self.median_draws)

    def scenario_at(self, case: str, drawn: Values, parameter_set: int = 0) -> Scenario:
        """The case's scenario with the given values in place of the draws."""
        if case not in self.cases:
            raise InputError(f"the study has no case {case!r}. {suggest(case, self.cases)}")
        tables = self._remember(("tables", case, parameter_set), lambda: self._tables(case, parameter_set))
        if drawn:
            return validated(self.scenario_type, overlay(tables, drawn), beside=STUDY_KEYS)
        return self._remember(
            ("scenario", case, parameter_set),
            lambda: validated(self.scenario_type, tables, beside=STUDY_KEYS),
        )

    def simulate(self, case: str, run: int, frame_rate: float | None = None) -> Outcome:
        """One run. With a frame rate, the outcome has a trajectory."""
        return simulate(self.scenario(case, run), self.seed, run, frame_rate=frame_rate)

    def measured(self, case: str, run: int) -> Outcome:
        """One run with the metrics of its measures. None sees other frames for being beside another."""
        measures: list[Measure] = self._remember(
            ("measures", case), lambda: [plugin.instance() for plugin in self.measures_of(case)]
        )
        if not measures:
            return self.simulate(case, run, None)
        rates: list[float | None] = [measure.frame_rate for measure in measures if measure.frame_rate]
        rates = list(dict.fromkeys(rates)) or [None]
        metrics: Metrics = {}
        for rate in rates:
            outcome = self.simulate(case, run, rate)
            for measure in measures:
                if (measure.frame_rate or rates[0]) == rate:
                    metrics |= apply_measure(measure, self.scenario(case, run), outcome)
        return replace(outcome, metrics=outcome.metrics | metrics, trajectory=None)

    def inputs(self, case: str, run: int) -> Values:
        """A run's value in each of `input_columns`."""
        if self._has_same_inputs and not self.draws_fires:
            return dict(self.listed(case))
        inputs = self.listed(case) | self._drawn(run) | self.design.labels(run, self._designed)
        if self.unknown and self.groups:
            inputs[GROUP] = self.group_of(run)
        if self.samples:
            row = run // self.design.replicates
            cells = {
                path: _cell(column[row], self.input_columns[path]) for path, column in self.samples.items()
            }
            inputs |= {"sample": row} | cells
        if self.set_count:
            inputs[PARAMETER_SET] = self._parameter_set(run)
        if self.draws_fires and (fire := drawn_fire(self.scenario(case, run), RandomStreams(self.seed, run))):
            inputs["fire"] = fire
        return inputs

    def listed(self, case: str) -> Values:
        """The case's value in the column of each of `listed_paths`."""
        return self._remember(("listed", case), lambda: self._listed(case))

    @cached_property
    def input_columns(self) -> dict[str, InputType]:
        """The columns that say what went into a run."""
        columns: dict[str, InputType] = {"sample": "integer"} if self.samples else {}
        columns |= {path: self._column_type(path, column) for path, column in self.samples.items()}
        for path in self.listed_paths:
            values = [case.values.get(path) for case in self.cases.values()]
            columns[path] = self._column_type(path, values)
        columns |= {path: "integer" if self.kind_of(path) == "integer" else "number" for path in self.draws}
        for name, value in self.design.labels(0, self._designed).items():
            columns[name] = "text" if isinstance(value, str) else "integer"
        if self.unknown and self.groups:
            columns[GROUP] = "integer"
        if self.set_count:
            columns[PARAMETER_SET] = "integer"
        if self.draws_fires:
            columns["fire"] = "text"
        return columns

    @cached_property
    def draws_fires(self) -> bool:
        """Whether the runs of any case draw one of several fires."""
        paths = [*self.plans[0], *self.overrides, *self.listed_paths]
        has_fires = any(path.partition(".")[0] == "fires" for path in paths)
        return has_fires and any(len(self.typical_scenario(case).possible_fires) > 1 for case in self.cases)

    def draw(self, path: str, shares: NDArray[np.float64]) -> list[Any]:
        """The values of a drawn path below which these shares of its distribution lie."""
        invert = whole_quantile if self.kind_of(path) == "integer" else quantile
        values: list[Any] = invert(self.draws[path], shares).tolist()
        return values

    def draw_ends(self) -> Iterator[tuple[str, float]]:
        """For each drawn path in turn, the least and the greatest value to be reckoned with."""
        for path, distribution in self.draws.items():
            low, high = bounds(distribution)
            # The end itself is never drawn, and may be a value, such as zero, that the key does not allow.
            shares = [_EDGE if np.isfinite(low) else _TAIL, 1 - (_EDGE if np.isfinite(high) else _TAIL)]
            yield from ((path, value) for value in self.draw(path, np.array(shares)))

    def _tables(self, case: str, parameter_set: int) -> Tables:
        later = merged(self.overrides, self.cases[case].values)
        shared = (
            self.cases[case].plan,
            self.model_choice(case),
            list(filter(is_table, later)),
            parameter_set,
        )
        tables = self._remember(("shared", repr(shared)), lambda: self._shared_tables(*shared))
        own = {path: value for path, value in later.items() if not is_plan_value(path, value)}
        return overlay(
            tables, own | {path: self.assets[one] for path, one in self.cases[case].assets.items()}
        )

    def _shared_tables(
        self, plan: int, choice: dict[str, Any], added: list[str], parameter_set: int
    ) -> Tables:
        """A plan with its preset and parameters, which is most of the work and the same for most cases."""
        name = choice.pop("preset")
        preset = self.presets.get(name if isinstance(name, str) else self.default_preset)
        if preset is None:
            raise InputError(
                f"model.preset = {name!r}: a loaded study cannot change it. Load the study anew."
            )
        tables = overlay(self.plans[plan], {path: {} for path in added})
        tables = underlay(tables, _applicable(tables, preset.values_for(**choice)))
        if parameters := self.parameters:
            tables = overlay(
                tables, _applicable(tables, parameters.values_for(**choice, drawn_set=parameter_set))
            )
        return tables

    def _varied(self, run: int) -> Values:
        return self._drawn(run) | self.sample(run // self.design.replicates)

    def _drawn(self, run: int) -> Values:
        if not self.draws:
            return {}
        columns, place = self._page_of(run)
        return {path: columns[path][place] for path in self.draws}

    def _page_of(self, run: int) -> tuple[dict[str, list[Any]], int]:
        page, place = divmod(run, self.design.page_runs(len(self._designed)))
        return self._remember(("page", page), lambda: self._page(page)), place

    def _page(self, page: int) -> dict[str, list[Any]]:
        shares = self.design.shares(self.seed, page, self._designed, self.unknown, self.groups)
        return {
            path: self.draw(path, column)
            if path in self.draws
            else [int(one * self.set_count) for one in column]
            for path, column in zip(self._designed, shares.T, strict=True)
        }

    def _parameter_set(self, run: int) -> int:
        if self.set_count < 2:
            return 0
        if not self.nests:
            return int(RandomStreams(self.seed, run).generator("parameter set").integers(self.set_count))
        if self.groups:
            return self.group_of(run) % self.set_count
        columns, place = self._page_of(run)
        return int(columns[PARAMETER_SET][place])

    def _column_type(self, path: str, values: list[Any]) -> InputType:
        types = {type(value) for value in values if value is not None}
        if types <= {int, float}:
            return "integer" if types == {int} and self.kind_of(path) == "integer" else "number"
        return "switch" if types == {bool} else "text"

    def _listed(self, case: str) -> Values:
        """A case that leaves a path alone shows the study's value, if the column can hold it."""
        values = self.cases[case].values
        cells: Values = {}
        for path in self.listed_paths:
            value = values[path] if path in values else value_at(self.typical_scenario(case), path)
            if value is None:
                # Repeating a floor uses up its own keys.
                value = value_at(self._tables(case, 0), path)
            cells[path] = None if is_table(path) else _cell(value, self.input_columns[path])
        return cells

    @cached_property
    def _memory(self) -> dict[object, Any]:
        return {}

    def _remember(self, key: object, compute: Callable[[], Remembered]) -> Remembered:
        if key not in self._memory:
            if len(self._memory) >= _MAX_REMEMBERED:
                self._memory.clear()
            self._memory[key] = compute()
        remembered: Remembered = self._memory[key]
        return remembered

    def __getstate__(self) -> dict[str, Any]:
        return {member.name: getattr(self, member.name) for member in fields(self)}


def _applicable(tables: Tables, values: Values) -> Values:
    """One parameter file serves many studies, so it may name groups or doors that this one lacks."""
    return {path: value for path, value in values.items() if not missing_name(tables, path)}


def _cell(value: Any, kind: InputType) -> Any:
    if kind != "text" or value is None:
        return value if isinstance(value, int | float) else None
    text = label(value.model_dump(exclude_unset=True) if hasattr(value, "dist") else value)
    return text if len(text) <= _MAX_CELL else f"{text[:_MAX_CELL]}..."
