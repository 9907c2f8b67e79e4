"""The decision of `[stop]`."""

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

import polars as pl

from sweep.analysis import estimators
from sweep.analysis.estimators import Sample
from sweep.analysis.folder import ResultsFolder
from sweep.analysis.rows import StoredRows, collect, scan
from sweep.analysis.samples import split_into_samples
from sweep.store.inventory import Inventory
from sweep.store.manifest import Manifest
from sweep.study.questions import Stop


def is_narrow_enough(sample: Sample, stop: Stop) -> bool:
    """Whether the watched interval has both its ends, and close enough together."""
    value, low, high = estimators.statistic(sample, stop.statistic)
    if value is None or low is None or high is None:
        return False
    return high - low <= (stop.width or (stop.relative_width or 0.0) * abs(value))


def is_settled(manifest: Manifest, inventory: Inventory, case: str, look: int) -> bool:
    """Whether a case may end after its first `look` runs. No later run has a say, so a resume agrees."""
    if (stop := manifest.study.questions.stop) is None:
        return False
    metric = next(metric for metric in manifest.declarations if metric.name == stop.metric)

    def read(parts: Sequence[Path]) -> pl.LazyFrame:
        return pl.concat([_watched(part.absolute(), metric.name) for part in parts], rechunk=False).lazy()

    samples = split_into_samples(manifest.study, StoredRows(inventory, [case], look, read), [metric])
    return any(is_narrow_enough(sample, stop) for _, _, sample in samples)


@lru_cache(maxsize=64)
def _watched(part: Path, metric: str) -> pl.DataFrame:
    """Hundreds of cases may share a part. Its name holds its checksum, so what it has cannot change."""
    return collect(scan([part]).select(*dict.fromkeys(["status", "end_time", metric])))


def unsettled_cases(folder: ResultsFolder, stop: Stop) -> list[str]:
    """The cases whose interval is still wider than was asked for."""
    samples = folder.samples_of(stop.metric)
    return [case for case in folder.cases if case not in samples or not is_narrow_enough(samples[case], stop)]
