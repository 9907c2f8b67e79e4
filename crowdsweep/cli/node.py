"""`crowdsweep node`, which the cluster recipes run on each machine."""

import socket
from typing import Annotated

from typer import Argument, Exit, Option

from sweep.execution.pool.node import serve


def command(
    options: Annotated[list[str], Argument(metavar="RAY OPTIONS", help="Those of `ray start`.")],
    known_as: Annotated[
        str | None,
        Option(
            "--known-as", metavar="NAME", help="This machine's name or address; by default its host name."
        ),
    ] = None,
) -> None:
    """Be a node of a Ray cluster until interrupted. Prints the cluster's address once the node is up."""
    raise Exit(serve(options, known_as or socket.gethostname()))
