"""The appendices of what went into the runs: every key in force, and how to repeat them."""

import json
import shlex
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from crowdsweep.display.sheet import Sheet
from crowdsweep.reporting.keys import Entry, entry_at, table_entries, variation_of
from crowdsweep.reporting.occupants import CaseValues
from crowdsweep.reporting.page import Block, command, paragraph, table
from crowdsweep.reporting.words import case_list, name_list
from sweep.analysis.folder import ResultsFolder
from sweep.provenance import Code
from sweep.study.settings import Settings

_LONGEST_VALUE = 600
_MOST_NAMED = 3


def _written(value: Any) -> str:
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    if len(text) > _LONGEST_VALUE:
        return f"{text[:_LONGEST_VALUE]}… ({len(text):,} characters; all are in the results folder)"
    return text


def dotted(tables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Each value under its dotted path, as text. A distribution is one value."""
    for key, value in tables.items():
        if isinstance(value, dict) and "dist" in value:
            details = (
                f"{name} {_written(part)}"
                for name, part in value.items()
                if name != "dist" and part is not None
            )
            yield f"{prefix}{key}", f"{value['dist']}: {', '.join(details)}"
        elif isinstance(value, dict):
            yield from dotted(value, f"{prefix}{key}.")
        elif value not in (None, []):
            yield f"{prefix}{key}", _written(value)


def code_parts(code: Code | None) -> dict[str, str]:
    """Rows for the table of software."""
    if code is None:
        return {}
    return {
        "hash of the code": code.digest,
        "commit": (code.commit or "unknown") + ", edited" * code.is_edited,
    }


def key_blocks(folder: ResultsFolder, cases: Sequence[CaseValues]) -> list[Block]:
    """A table for the study's own keys, and one for each kind of table of these cases."""
    everyone = [one.case for one in cases]
    users: dict[str, dict[tuple[str, str, str], tuple[Entry, list[str]]]] = {}
    for case, entries in ((one.case, [*_study_entries(folder), *one.entries]) for one in cases):
        for entry in entries:
            found = users.setdefault(_part_of(entry), {})
            found.setdefault(
                (entry.table, entry.name, f"{entry.key}={entry.text(with_unit=False)}"), (entry, [])
            )[1].append(case)
    text = "Every value that has a say in the runs, whether the study, its preset or a default gives it."
    if len(cases) < len(folder.cases):
        text += f" These are of {len(cases)} cases; manifest.json has all {len(folder.cases):,}."
    origin = start_origin(cases)
    sheets = [_key_sheet(part, list(found.values()), everyone, origin) for part, found in users.items()]
    return [paragraph(text), *(table(sheet, most_rows=None) for sheet in sheets)]


def start_origin(cases: Sequence[CaseValues]) -> str:
    """What pre-evacuation times count from. Their key speaks of an alarm, which a study may lack."""
    alarmed, everyone = (
        [one.case for one in cases if one.scenario.alarm.is_given],
        [one.case for one in cases],
    )
    if alarmed == everyone:
        return "from the alarm"
    return f"from time 0 (in {case_list(alarmed, everyone)}, from the alarm)" if alarmed else "from time 0"


def _part_of(entry: Entry) -> str:
    is_general = entry.table.partition(".")[0] in ("", "design", "output", "vary", "limit", "limits", "stop")
    return "The study" if is_general else f"[{entry.table}{'.NAME' * bool(entry.name)}]"


def _study_entries(folder: ResultsFolder) -> Iterator[Entry]:
    study = folder.study
    for key in ("seed", "runs"):
        yield Entry("", "", key, getattr(study, key), Settings.model_fields[key])
    design = table_entries(study.design, "design")
    yield from (
        entry
        for entry in design
        if (entry.key != "groups" or study.unknown) and (study.draws or not entry.is_default)
    )
    yield from table_entries(study.questions.model_copy(update={"reference": None, "main_metrics": ()}))
    for path in (*study.draws, *study.samples):
        yield Entry(
            "vary", "", path, None, entry_at(path, None, study.scenario_type).field, variation_of(study, path)
        )


def _key_sheet(
    title: str, found: Sequence[tuple[Entry, list[str]]], everyone: Sequence[str], origin: str
) -> Sheet:
    """Names that share a value share a row, and a key's meaning is given once."""
    alike: dict[tuple[str, str], dict[tuple[str, str], list[Entry]]] = {}
    for entry, cases in found:
        value = (entry.text(with_unit=False), case_list(cases, everyone))
        alike.setdefault((entry.table, entry.key), {}).setdefault(value, []).append(entry)
    rows = [
        (
            _paths(own),
            text,
            own[0].unit,
            cases,
            own[0].meaning.replace("from the alarm until", f"{origin} until") * (index == 0),
        )
        for values in alike.values()
        for index, ((text, cases), own) in enumerate(values.items())
    ]
    kept = [0, 1, 2, *[3] * any(row[3] != "all" for row in rows), 4]
    headings = ("key", "value", "unit", "cases", "meaning")
    return Sheet(
        title, [headings[index] for index in kept], [[row[index] for index in kept] for row in rows], labels=5
    )


def _paths(entries: Sequence[Entry]) -> str:
    if len(entries) <= _MOST_NAMED:
        return ", ".join(entry.path for entry in entries)
    return f"{entries[0].table}.{{{name_list(entry.name for entry in entries)}}}.{entries[0].key}"


def record_blocks(folder: ResultsFolder) -> list[Block]:
    """The command and the versions."""
    study, manifest = folder.study, folder.manifest
    software = manifest.versions | {"version of the numerics": str(manifest.numerics_version)}
    software |= {"platform": manifest.platform, "hash of the study": manifest.digest}
    software |= code_parts(manifest.code) | {f"plug-in {one.name}": one.digest[:16] for one in study.plugins}
    return [
        paragraph(
            "With the same version of the numerics, the study and its seed give the same runs on any "
            "machine. The results were last written by this command:"
        ),
        command(manifest.command or shlex.join(["crowdsweep", "run", study.source])),
        table(Sheet("Software", ("part", "version"), list(software.items()), labels=2)),
    ]
