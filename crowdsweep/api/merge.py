"""`crowdsweep.merge`."""

import shlex
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from crowdsweep.arguments import checked
from crowdsweep.display.notes import warn_of_gaps
from crowdsweep.results import Results
from sim.errors import InputError
from sweep.analysis.folder import ResultsFolder
from sweep.merging.merge import merge_folders


@checked
def merge(*folders: PathLike[str] | str | Sequence[PathLike[str] | str], out: PathLike[str] | str) -> Results:
    """Join results folders of one study, such as the shards of several machines, and return the results.

    A run that several folders have counts once. Runs that none has are named in every answer, and `run`
    computes them. `out` may be one of the folders; the others are only read.

    Raises `InputError`, and changes nothing, if the folders differ in study, seed or numerics, if they differ
    in a run, or if a part is damaged.

    Example:
        >>> halves = [crowdsweep.run(room, shard=shard, inline=True) for shard in ("1/2", "2/2")]
        >>> crowdsweep.merge(*halves, out="whole").runs["run"].to_list()
        [0, 1, 2, 3]
    """
    given = [one for entry in folders for one in ([entry] if isinstance(entry, str | PathLike) else entry)]
    folder = merged(given, out)
    warn_of_gaps(ResultsFolder(folder))
    return Results(folder)


def merged(folders: Sequence[PathLike[str] | str], out: PathLike[str] | str) -> Path:
    """The work of `merge`, without its warnings."""
    if not folders:
        raise InputError("there is nothing to merge. Give the results folders.")
    paths, target = [Path(folder).expanduser() for folder in folders], Path(out).expanduser()
    merge_folders(paths, target, shlex.join(["crowdsweep", "merge", *map(str, paths), "--out", str(target)]))
    return target
