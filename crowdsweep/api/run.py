"""`crowdsweep.run`."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from crowdsweep.arguments import checked, command_for
from crowdsweep.catalogue import BUILT_IN
from sweep.execution.executor import Executor
from sweep.execution.pool.engine import Engine
from sweep.runner import run_study
from sweep.study.load import load_study
from sweep.study.parameters import ParameterSource
from sweep.study.shards import shard_runs
from sweep.study.source import StudySource

if TYPE_CHECKING:
    from crowdsweep.results import Results


@checked
def run(
    study: StudySource,
    *,
    out: str | PathLike[str] | None = None,
    runs: int | None = None,
    seed: int | None = None,
    cases: Sequence[str] | None = None,
    set: Mapping[str, Any] | None = None,
    parameters: ParameterSource | None = None,
    plugins: Sequence[Any] | None = None,
    workers: int | None = None,
    address: str | None = None,
    inline: bool = False,
    run_timeout: float | None = None,
    shard: str | None = None,
) -> "Results":
    """Run a study, given as a TOML file, a built-in name or a mapping, and return its results.

    The same call again resumes, a larger `runs` extends, and stored runs serve new limits and added cases.
    `set` overrides values by dotted path. `parameters` is a parameter file, a preset or a mapping of values,
    and `plugins` are models and measures of your own. `workers`, `address`, `inline` and `run_timeout` say
    where the runs are computed; a Ray that this process has already joined is used and left running.
    `shard` limits the call to a range of each case's runs, such as `"2/4"` or `"250-499"`, for `merge`.

    Raises `InputError` before any work starts, and `CrowdsweepError` if the work cannot finish.

    Example:
        >>> study = {
        ...     "name": "office",
        ...     "floor": {"walkable": shapely.box(0, 0, 8, 5)},
        ...     "exits": {"east": {"center": shapely.Point(8, 2.5), "width": 1.0}},
        ...     "groups": {"staff": {"count": 20}},
        ... }
        >>> crowdsweep.run(study, runs=3, inline=True).runs["evacuated"].to_list()
        [20, 20, 20]
    """
    engine = Engine(workers, address, inline, run_timeout)
    loaded = load_study(
        study, BUILT_IN, runs=runs, seed=seed, set=set, parameters=parameters, plugins=plugins
    )
    options = {"out": out, "runs": runs, "seed": seed, "parameters": parameters, "case": cases, "set": set}
    command = command_for("run", study, **options, plugin=plugins, shard=shard, **engine.options)
    own_runs = None if shard is None else shard_runs(loaded, shard)
    folder = None if out is None else Path(out).expanduser()
    with Executor(engine) as executor:
        folder = run_study(loaded, folder, executor, cases, command, shard=own_runs)
    from crowdsweep.results import Results

    return Results(folder)
