"""`crowdsweep init`."""

import logging
import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from crowdsweep.api.init import init


def command(
    name: Annotated[str, Argument(metavar="[NAME]", help="A built-in study.")] = "hall",
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Where to write it; by default NAME.toml.")
    ] = None,
) -> None:
    """Write a commented copy of a built-in study, to edit."""
    path = init(name, out=out)
    print(path)
    logging.getLogger("crowdsweep").info("Edit it, then: crowdsweep run %s", shlex.quote(str(path)))
