"""`crowdsweep run`."""

import shlex
from typing import Annotated

from typer import Option

import crowdsweep
from crowdsweep.cli import options
from sim.errors import CrowdsweepError
from sim.text import plural


def command(
    study: options.StudyArgument,
    out: options.Out = None,
    runs: options.Runs = None,
    seed: options.Seed = None,
    case: options.Cases = None,
    shard: Annotated[
        str | None,
        Option(
            metavar="K/N|FIRST-LAST",
            help="Only the Kth of N equal ranges of runs, or the runs FIRST to LAST, for `merge`.",
        ),
    ] = None,
    set: options.Set = None,
    parameters: options.Parameters = None,
    plugins: options.Plugins = None,
    workers: options.Workers = None,
    address: options.Address = None,
    inline: options.Inline = False,
    run_timeout: options.RunTimeout = None,
) -> None:
    """Run a study and print its summary. The same command again resumes; a larger --runs extends."""
    results = crowdsweep.run(
        study,
        out=out,
        runs=runs,
        seed=seed,
        cases=case,
        set=options.parse_settings(set),
        parameters=parameters,
        plugins=plugins,
        workers=workers,
        address=address,
        inline=inline,
        run_timeout=run_timeout,
        shard=shard,
    )
    from crowdsweep.cli.summary import print_summary

    print_summary(results.folder)
    if failed := results.status_counts.get("failed"):
        folder = shlex.quote(str(results.folder))
        raise CrowdsweepError(
            f"{plural(failed, 'run')} failed. The column `error` in {folder}/runs says why."
        )
