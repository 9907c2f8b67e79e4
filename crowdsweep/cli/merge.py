"""`crowdsweep merge`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def command(
    folders: Annotated[list[Path], Argument(metavar="DIR...", help="Results folders of one study.")],
    out: Annotated[
        Path,
        Option("--out", metavar="DIR", help="A new folder, or one of the same study, which keeps its runs."),
    ],
) -> None:
    """Join results folders of one study, such as the shards of several machines, and print the summary."""
    from crowdsweep.api.merge import merged
    from crowdsweep.cli.summary import print_summary

    print_summary(merged(folders, out))
