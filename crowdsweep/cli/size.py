"""`crowdsweep size`."""

from typing import Annotated

from typer import Option

from crowdsweep.cli import options
from crowdsweep.cli.formats import Format, FormatOption, print_frame


def command(
    study: options.StudyArgument,
    vary: Annotated[str, Option(metavar="PATH", help="The key to size, such as exits.main.width.")],
    between: Annotated[tuple[float, float], Option(metavar="LOW HIGH", help="The range to search.")],
    step: Annotated[float | None, Option(metavar="SIZE", help="Try only multiples of this.")] = None,
    output: FormatOption = Format.table,
    runs: options.Runs = None,
    seed: options.Seed = None,
    cases: options.Cases = None,
    settings: options.Set = None,
    parameters: options.Parameters = None,
    workers: options.Workers = None,
    address: options.Address = None,
    inline: options.Inline = False,
) -> None:
    """Find the smallest door, or the largest crowd, whose verdict is pass."""
    from crowdsweep.api.size import size
    from crowdsweep.display.sheet import print_sheets
    from crowdsweep.display.sizing import sizing_sheets

    found = size(
        study,
        vary=vary,
        between=between,
        step=step,
        runs=runs,
        seed=seed,
        cases=cases,
        set=options.parse_settings(settings),
        parameters=parameters,
        workers=workers,
        address=address,
        inline=inline,
    )
    if output is Format.table:
        print_sheets(sizing_sheets(found.answers, found.trials))
    else:
        print_frame(found.answers, output)
