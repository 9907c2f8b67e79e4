"""`crowdsweep capacity`."""

from typing import Annotated, Any

import typer

from crowdsweep.cli.formats import Format, FormatOption, print_frame
from crowdsweep.cli.options import Parameters, Set, parse_settings
from sim.errors import InputError

_HEADINGS = {
    "peak_flow": "peak flow",
    "file_flow": "file flow",
    "speed": "speed",
    "headway": "headway",
    "wide_flow": "wide flow",
    "wide_density": "at density",
}
_NOTES = (
    "Peak flow: single file, everybody at their own best speed, people/s.",
    "File flow: single file, all at one speed (m/s) and mean headway (m), people/s.",
    "Wide flow: people/(m s) at a density in people/m², by eq. 9. A rough estimate, not a door's flow.",
)


def command(
    cohorts: Annotated[
        list[str] | None,
        typer.Argument(metavar="[COHORT]...", help="A cohort, or a mix such as adult=0.7,elderly=0.3."),
    ] = None,
    study: Annotated[
        str | None, typer.Option("--study", metavar="STUDY", help="Use this study's cohorts and options.")
    ] = None,
    parameters: Parameters = None,
    settings: Set = None,
    output: FormatOption = Format.table,
) -> None:
    """Print the peak flow of cohorts or mixes by the headway equation."""
    from crowdsweep.api.capacity import capacity
    from crowdsweep.display.sheet import Sheet, print_sheets

    choices = [_parse_mix(text) for text in cohorts or []]
    frame = capacity(*choices, study=study, parameters=parameters, set=parse_settings(settings))
    if output is not Format.table:
        print_frame(frame, output)
        return
    rows = [[row["cohort"], *(f"{row[key]:.3f}" for key in _HEADINGS)] for row in frame.iter_rows(named=True)]
    print_sheets([Sheet("Capacity (Nilsson et al. 2020)", ["cohort", *_HEADINGS.values()], rows, _NOTES)])


def _parse_mix(text: str) -> str | dict[str, Any]:
    from sweep.study.spreadsheet import parse_value

    if "=" not in text and "," not in text:
        return text
    parts = [[word.strip() for word in part.split("=")] for part in text.split(",")]
    shares = {part[0]: parse_value(part[1]) for part in parts if len(part) == 2 and all(part)}
    if len(shares) < len(parts):
        raise InputError(
            f"{text}: this is no mix. Name each cohort once, with its share: adult=0.7,elderly=0.3."
        )
    return shares
