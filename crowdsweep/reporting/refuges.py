"""Those who stay in a refuge. Every time stops counting them there, so a report says so beside each."""

from collections.abc import Iterator

import polars as pl

from sim.scenario.scenario import Scenario
from sweep.analysis.folder import ResultsFolder


def staying(folder: ResultsFolder) -> dict[str, tuple[float, int]]:
    """By case, how many stay on average and at most, where anybody ever does."""
    if "in_refuge" not in folder.metrics:
        return {}
    count = pl.col("in_refuge")
    found = folder.collect(folder.runs().group_by("case").agg(mean=count.mean(), most=count.max()))
    return {case: (mean, most) for case, mean, most in found.rows() if most}


def staying_by_floor(folder: ResultsFolder, case: str) -> dict[str, int]:
    """The most in any run, on the floors where anybody stays."""
    columns: dict[str, list[str]] = {}
    for name, refuge in folder.study.typical_scenario(case).refuges.items():
        if refuge.floor and f"{name}.count" in folder.metrics:
            columns.setdefault(refuge.floor, []).append(f"{name}.count")
    if not columns:
        return {}
    sums = (pl.sum_horizontal(own).max().alias(str(index)) for index, own in enumerate(columns.values()))
    most = folder.collect(folder.runs().filter(case=case).select(sums)).row(0)
    return {floor: int(count) for floor, count in zip(columns, most, strict=True) if count}


def protection_sentences(scenario: Scenario) -> Iterator[str]:
    kinds = " and ".join(kind for kind in ("refuges", "lifts") if getattr(scenario, kind))
    if kinds and scenario.possible_fires:
        yield (
            f"People in {kinds} breathe the air that the fire's data give there. "
            "Where that is clean, their protection is assumed and not shown."
        )
    elif kinds:
        yield f"The {kinds} are taken to be protected from fire and smoke; nothing here shows that they are."
