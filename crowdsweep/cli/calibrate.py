"""`crowdsweep calibrate`."""

import logging
import shlex
from typing import Annotated

from typer import Argument, Option

import crowdsweep
from crowdsweep.cli import options
from sim.errors import CrowdsweepError
from sim.text import plural


def command(
    calibration: Annotated[
        str, Argument(metavar="CALIBRATION", help="A TOML file or the name of a built-in calibration.")
    ],
    out: options.Out = None,
    trials: Annotated[
        int | None, Option("--trials", metavar="N", help="Parameter sets that the search tries.")
    ] = None,
    seed: options.Seed = None,
    plugins: options.Plugins = None,
    workers: options.Workers = None,
    address: options.Address = None,
    inline: options.Inline = False,
    run_timeout: options.RunTimeout = None,
) -> None:
    """Fit parameters to measurements. The same command again resumes; a larger --trials extends."""
    result = crowdsweep.calibrate(
        calibration,
        out=out,
        trials=trials,
        seed=seed,
        plugins=plugins,
        workers=workers,
        address=address,
        inline=inline,
        run_timeout=run_timeout,
    )
    from crowdsweep.display.fit import fit_sheets
    from crowdsweep.display.sheet import print_sheets

    print_sheets(fit_sheets(result))
    log = logging.getLogger("crowdsweep")
    best, plausible, folder = (
        shlex.quote(str(path)) for path in (result.parameters_file, result.plausible_file, result.folder)
    )
    if result.fit.busy_share is not None:
        log.info(
            "Took %.0f s; the actors were busy %.0f %% of the time.",
            result.fit.seconds,
            100 * result.fit.busy_share,
        )
    log.info("To use the fitted values: crowdsweep run STUDY --parameters %s", best)
    if not result.fit.no_posterior:
        log.info("To carry their uncertainty too: crowdsweep run STUDY --parameters %s", plausible)
    log.info("For charts: crowdsweep report %s", folder)
    if failed := result.fit.statuses.get("failed"):
        raise CrowdsweepError(
            f"{plural(failed, 'run')} failed; the warning above gives the first one's error."
        )
