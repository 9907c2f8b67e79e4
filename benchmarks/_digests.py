"""Short tables for the docs, from the saved results and the presets' own files."""

import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from crowdsweep.catalogue import BUILT_IN
from crowdsweep.preset_accuracy import stored_accuracy
from sweep.study.parameters import read_parameters

_MOST_NAMED_CASES = 5


def markdown(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (headings, ["---"] * len(headings), *rows))


def _headlines(folder: Path) -> str:
    """The README's figures of speed, each with what it measures."""

    def found(part: str, pattern: str) -> list[tuple[str, ...]]:
        text = (folder / f"benchmark-{part}.txt").read_text(encoding="utf-8")
        matches = [match.groups() for match in re.finditer(pattern, text, re.MULTILINE)]
        if not matches:
            raise ValueError(f"benchmark-{part}.txt has no line like {pattern}")
        return matches

    def against_jupedsim(row: str) -> tuple[str, ...]:
        """The ratio, and our seconds for a run."""
        return found("speed", rf"^{row}  +[\d.]+ +\d+ +(\d+) +\d+-\d+ +\d+ +([\d.]+) ")[0]

    ratio, seconds = against_jupedsim("hall, default")
    hall, corridor = (against_jupedsim(f"{place}, published")[0] for place in ("hall", "corridor"))
    [(many,)] = found("scale", r"^ *10,000,000 +(\d+) s")
    rows = [
        (
            f"{float(seconds):.2f} s a run",
            "A hall of 1,000 people at default settings, whole runs on one core",
        ),
        (
            f"{ratio} times JuPedSim's speed",
            "The same against its social force model, for each simulated person-second. "
            "The hall does not take equally long to empty in the two programs",
        ),
        (
            f"{hall} and {corridor} times",
            "The same for the hall and a corridor of 64, with the published constants and fixed speed",
        ),
        (
            f"Ten million runs in {many} s",
            "Stream-method calculations of one passage, on two cores. No people are simulated: this measures "
            "how runs are handed out and stored",
        ),
    ]
    return markdown(("Figure", "What it measures"), rows)


def _accuracy(_: Path) -> str:
    rows = [
        (
            f"`{one.preset}`",
            f"`{one.model}`",
            f"{one.flow_bias:+.0f} ± {one.flow_spread:.0f}",
            f"{one.speed_bias:+.0f} ± {one.speed_spread:.0f}",
        )
        for one in stored_accuracy(BUILT_IN).values()
        if one.model in ("social-force", "headway")
    ]
    return markdown(("Preset", "Model", "Error of flow, %", "Error of speed, %"), rows)


def _fitted_cases(_: Path) -> str:
    rows = []
    for preset, path in BUILT_IN.files("presets").items():
        by_study: dict[str, dict[str, None]] = {}
        for fit in read_parameters(path, BUILT_IN).fits:
            for study, cases in fit.get("fitted_cases", {}).items():
                by_study.setdefault(study, {}).update(dict.fromkeys(cases))
        for index, (study, cases) in enumerate(by_study.items()):
            named = ", ".join(f"`{case}`" for case in cases)
            cell = (
                named
                if len(cases) <= _MOST_NAMED_CASES
                else f"{len(cases)} cases, listed in the preset's file"
            )
            rows.append((f"`{preset}`" * (index == 0), f"`{study}`", cell))
    return markdown(("Preset", "Study", "Fitted cases"), rows)


DIGESTS: dict[str, Callable[[Path], str]] = {
    "headlines": _headlines,
    "accuracy": _accuracy,
    "fitted-cases": _fitted_cases,
}
