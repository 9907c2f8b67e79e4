"""Values, names and notes in the words that a reviewer reads."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from sim.assets import Asset
from sim.metric import Metric
from sim.scenario.distribution import Empirical, Triangular, Uniform, bounds, quantile
from sim.scenario.table import Table
from sweep.study.case_names import has_parts, parts_of

PLAINLY_NAMED = ("evacuation_time", "safety_margin")
_LONGEST_VALUE = 600
_FAMILIES = {"lognormal": "log-normal", "weibull": "Weibull"}
_COLUMN = re.compile(r"[\w-]+(?:\.[\w-]+)*")
_LAST_NUMBER = re.compile(r"(.*?)([1-9]\d{0,8}|0)(\D*)", re.DOTALL)


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def uncapitalised(text: str) -> str:
    """An acronym or a symbol at its start stays as it is."""
    return text[0].lower() + text[1:] if text[1:2].islower() or text.startswith("A ") else text


def name_list(names: Iterable[str]) -> str:
    """Three or more that count up read `office-1 to office-5`."""
    series: dict[tuple[str, ...], dict[int, str]] = {}
    for name in filter(None, names):
        found = _LAST_NUMBER.fullmatch(name)
        series.setdefault(found.group(1, 3) if found else (name,), {})[int(found[2]) if found else 0] = name
    parts = []
    for by_number in series.values():
        for _, run in groupby(enumerate(sorted(by_number)), lambda pair: pair[1] - pair[0]):
            own = [by_number[number] for _, number in run]
            parts += [f"{own[0]} to {own[-1]}"] if len(own) > 2 else own
    return ", ".join(parts)


def case_list(names: Sequence[str], everyone: Sequence[str]) -> str:
    """By a part of their name, if it picks out just these cases."""
    if list(names) == list(everyone):
        return "all"
    for part in parts_of(names[0]) if len(names) > 1 else ():
        if [case for case in everyone if has_parts(case, part)] == list(names):
            return f"all with {part}"
    others = [case for case in everyone if case not in names]
    return f"all but {'; '.join(others)}" if len(others) < len(names) - 1 else "; ".join(names)


def figure(value: float) -> str:
    """An input, as it was written."""
    return f"{value:,.0f}" if abs(value) >= 1e4 and value % 1 == 0 else f"{value:.10g}"


def rounded(value: float) -> str:
    """Something worked out from the inputs."""
    return figure(float(f"{value:.3g}"))


def with_unit(text: str, unit: str) -> str:
    return f"{text} {unit}".strip()


def value_text(value: Any, unit: str = "") -> str:
    """Whatever a key may hold."""
    text = _value_text(value, unit)
    if len(text) > _LONGEST_VALUE:
        return f"{text[:_LONGEST_VALUE]}… ({len(text):,} characters; all are in the results folder)"
    return text


def _value_text(value: Any, unit: str) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return with_unit(str(value) if isinstance(value, int) else figure(value), unit)
    if isinstance(value, Asset):
        return f"{value.source} ({value})"
    if hasattr(value, "dist"):
        return _distribution_text(value, unit)
    if isinstance(value, Table):
        value = {key: inner for key, inner in value if inner not in (None, (), {})}
    if isinstance(value, Mapping):
        return ", ".join(f"{key}: {_value_text(inner, unit)}" for key, inner in value.items())
    if isinstance(value, tuple | list):
        parts = [
            f"({_value_text(one, '')})" if isinstance(one, tuple | list) else _value_text(one, "")
            for one in value
        ]
        return with_unit(", ".join(parts), unit * (not isinstance(value[0], str))) if value else "none"
    return str(value)


def _distribution_text(value: Any, unit: str) -> str:
    low, high = bounds(value)
    span = with_unit(f"{figure(low)} to {figure(high)}", unit)
    if isinstance(value, Uniform):
        return f"{span} (uniform)"
    if isinstance(value, Triangular):
        mode = min(max(value.mode + value.shift, low), high)
        return f"{span}, most likely {with_unit(figure(mode), unit)} (triangular)"
    given = value.model_dump(exclude={"dist"}, exclude_defaults=True)
    details = ", ".join(f"{key} {_value_text(inner, '')}" for key, inner in given.items())
    if isinstance(value, Empirical):
        return f"{span} (one of the {details})"
    early, middle, late = map(rounded, quantile(value, np.array([0.05, 0.5, 0.95])))
    return (
        f"median {with_unit(middle, unit)}, 90 % from {early} to {with_unit(late, unit)} "
        f"({_FAMILIES.get(value.dist, value.dist)}: {details})"
    )


def share_text(share: float) -> str:
    return f"{rounded(100 * share)} %"


def key_words(key: str) -> str:
    """A key or the last part of a metric's name."""
    words = key.replace("premovement", "pre-evacuation time").replace("_", " ")
    return re.sub(r"\bfed\b", "FED", words)


def path_words(path: str) -> str:
    """`doors.east.width` reads `width of door east`."""
    table, *rest = path.split(".")
    if table == "model" or len(rest) < 2:
        return key_words(" ".join([table, *rest]))
    if not table.endswith("s") and len(rest) > 2:
        return f"{table} {path_words('.'.join(rest))}"
    owner = f"every {table.removesuffix('s')}" if rest[0] == "*" else f"{table.removesuffix('s')} {rest[0]}"
    return f"{key_words(' '.join(rest[1:]))} of {owner}"


def _name_words(name: str) -> str:
    place, _, own = name.rpartition(".")
    return path_words(name) if "." in place else key_words(own) + f" at {place}" * bool(place)


def metric_words(metric: Metric) -> str:
    """With its meaning, unless the name says it."""
    is_plain = metric.name in PLAINLY_NAMED or not metric.meaning
    return _name_words(metric.name) + f" ({uncapitalised(metric.meaning)})" * (not is_plain)


def worded(metric: Metric) -> Metric:
    """For a heading or an axis: named in words, and not as its column is."""
    return replace(metric, name=_name_words(metric.name))


def in_words(text: str, metrics: Mapping[str, Metric]) -> str:
    """Prose in which each name of a column that is no plain word is put into words."""
    return _COLUMN.sub(lambda found: _name_words(found[0]) if found[0] in metrics else found[0], text)
