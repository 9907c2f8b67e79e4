"""The options and the output that the commands which print tables share."""

import logging
import sys
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    import polars as pl

    from sweep.analysis.folder import ResultsFolder


class Format(StrEnum):
    table = "table"
    json = "json"
    csv = "csv"


FormatOption = Annotated[
    Format,
    typer.Option("--format", case_sensitive=False, help="A table to read, or JSON or CSV for programs."),
]
Metrics = Annotated[
    list[str] | None,
    typer.Option(
        "--metric", metavar="NAME", help="Only this metric; * stands for any text. Can be repeated."
    ),
]


def print_frame(frame: "pl.DataFrame", output: Format) -> None:
    """Write a frame to standard output as JSON or CSV."""
    from crowdsweep.display.output import as_csv, as_json

    sys.stdout.write(as_json(frame) if output is Format.json else as_csv(frame))


def warn_about(folder: "ResultsFolder", output: Format) -> None:
    """Put the study's warnings on standard error, unless a table has just shown them in the terminal."""
    from crowdsweep.display.notes import warnings_about

    for note in folder.fire_notes if output is not Format.table else ():
        logging.getLogger("crowdsweep").info("%s", note)
    if output is not Format.table or not sys.stdout.isatty():
        for note in warnings_about(folder):
            # `run` has logged the study's own warnings before it prints its table.
            if output is not Format.table or note not in folder.study_warnings:
                logging.getLogger("crowdsweep").warning(note)
