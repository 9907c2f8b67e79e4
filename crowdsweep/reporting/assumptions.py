"""The section of scenarios and assumptions. A table of which it knows nothing is shown key by key."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from crowdsweep.display.sheet import Sheet, without_repeats
from crowdsweep.reporting.keys import Entry, entry_at, variation_of
from crowdsweep.reporting.merging import Cells, merged_sheet
from crowdsweep.reporting.occupants import CaseValues, occupant_sheets
from crowdsweep.reporting.page import Block, heading, paragraph, table
from crowdsweep.reporting.refuges import protection_sentences
from crowdsweep.reporting.tenability import FireLimits, limits_sheet
from crowdsweep.reporting.words import (
    capitalised,
    case_list,
    figure,
    key_words,
    name_list,
    path_words,
    share_text,
    uncapitalised,
    value_text,
)
from sim.continuous.itineraries import chooses_exits
from sim.scenario.fire import GASES, QUANTITIES
from sim.scenario.people import SIZE_KEYS
from sweep.analysis.folder import ResultsFolder
from sweep.study.paths import is_table

_MOST_ROWS = 40
_MOST_COLUMNS = 6
_LONGEST_SHAPE = 60
_PLACES = ("area", "walkable", "line", "center", "foot", "head", "corner", "obstacle", "up", "direction")
_OF_A_CORE = ("turn", "gap", "wall_thickness", "door", "exit")
"""Keys that the plans show better."""
_ON_THE_PLANS = ("floor", "floors", "walls", "obstacles", "lines", "areas")
_ELSEWHERE = ("", "groups", "cohorts", "events", "fires", *_ON_THE_PLANS)
_OF_THE_BUILDING = ("doors", "exits", "stairs", "cores", "lifts", "refuges", "rooms", "zones", "ring")
_TITLES = {
    "alarm.floors": "Alarm by floor",
    "cores": "Stair cores",
    "smoke": "Behaviour in smoke",
    "tenability": "Tenability limits and doses",
}
_ROUTES = {
    "shortest": "People follow the shortest way, whatever the queues on it.",
    "waypoints": "People follow the shortest path over a grid, whatever the queues on it.",
    "quickest": "People take the quickest way through the crowd, seen or not, which is optimistic.",
}
_SPEED_LAWS = {
    "frantzich-nilsson": (
        "In smoke of extinction coefficient K (1/m), people keep 1 − 0.057 K / 0.706 of their speed, and at "
        "least a tenth (Frantzich and Nilsson): 92 % at K = 1 and 76 % at K = 3."
    ),
    "fridolf": (
        "In smoke of extinction coefficient K (1/m) above 2/3, people lose 0.34 (3 − 2/K) m/s of their "
        "unimpeded speed, down to 0.2 m/s (Fridolf et al.): 0.34 m/s at K = 1 and 0.79 m/s at K = 3."
    ),
    "none": "Smoke slows nobody.",
}


def assumption_blocks(
    folder: ResultsFolder, cases: Sequence[CaseValues], fires: Sequence[FireLimits]
) -> list[Block]:
    """The tables describe `cases`; what each of the study's cases changes is listed for all."""
    # A model's constants are for the appendix, but its named tables describe the building.
    kinds = {
        kind: None
        for one in cases
        for kind, named in one.tables.items()
        if kind not in _ELSEWHERE and not (kind.startswith("model") and "" in named)
    }
    building = [kind for kind in kinds if kind in _OF_THE_BUILDING or kind.startswith("model")]
    parts: dict[str, list[Block]] = {
        "People": [*_tables(occupant_sheets(cases)), *_by_case(cases, _behaviour)],
        "Building": _tables([any_table(cases, kind) for kind in building]),
        "What happens": _tables(
            [
                _events(cases),
                *_fires(cases),
                *(any_table(cases, kind) for kind in kinds if kind not in building),
                limits_sheet(fires, [one.case for one in cases]),
            ]
        ),
    }
    parts["What happens"] += [*_by_case(cases, _in_smoke), *map(paragraph, folder.fire_notes)]
    parts["What happens"] += _by_case(cases, _absences)
    blocks = _tables([_changes(folder), _draws(folder)])
    if len(cases) < len(folder.cases):
        blocks.append(paragraph(f"The tables below are for {'; '.join(one.case for one in cases)}."))
    for title, own in parts.items():
        blocks += [heading(title), *own] if own else []
    return blocks


def _tables(sheets: Sequence[Sheet]) -> list[Block]:
    return [table(sheet, most_rows=_MOST_ROWS) for sheet in sheets if sheet.rows]


def _by_case(cases: Sequence[CaseValues], sentences: Callable[[CaseValues], Iterator[str]]) -> list[Block]:
    users: dict[str, list[str]] = {}
    for one in cases:
        for sentence in sentences(one):
            users.setdefault(sentence, []).append(one.case)
    everyone = [one.case for one in cases]
    by_cases: dict[str, list[str]] = {"all": []}
    for text, own in users.items():
        by_cases.setdefault("all" if own == everyone else f"In {case_list(own, everyone)}", []).append(text)
    # A paragraph for each set of cases, so that it is clear how far a condition reaches.
    return [
        paragraph(" ".join(texts) if which == "all" else f"{which}: {uncapitalised(' '.join(texts))}")
        for which, texts in by_cases.items()
        if texts
    ]


def _clock(values: CaseValues) -> Iterator[str]:
    if values.layout is None or not values.scenario.groups:
        return
    if not any(
        entry.variation for entry in values.entries if entry.table == "groups" and entry.key in SIZE_KEYS
    ):
        yield f"There are {sum(values.counts.values()):,} people in all."
    if (alarm := values.scenario.alarm).is_given:
        yield "Pre-evacuation times count from the alarm, after detection and delay, each 0 unless given."
        if all(one.detection is None for one in (alarm, *alarm.floors.values())):
            yield "No time is given for detection."
    else:
        yield (
            "No time is given for detection or alarm. Pre-evacuation times count from time 0, and allow for "
            "those only as far as the author has included them."
        )


def _behaviour(values: CaseValues) -> Iterator[str]:
    yield from _clock(values)
    navigation = values.tables.get("model.navigation", {}).get("", {})
    if "routing" in navigation:
        yield _ROUTES.get(navigation["routing"].value, f"Routing: {navigation['routing'].text()}.")
    if chooses_exits(values.scenario) and "sight" in navigation:
        sight, distance, chance = (
            navigation[key].text() for key in ("sight", "talk_distance", "talk_chance")
        )
        lost = "follow others, or else search" if navigation["follow_crowd"].value else "search"
        yield (
            f"They discover an exit in plain sight within {sight}, and hear of exits from people within "
            f"{distance} with a chance of {chance} each second. Those who know none {lost}."
        )
    if values.scenario.lifts or values.scenario.refuges:
        yield "Lifts and refuges are for those who cannot walk out; others use them only as the tables say."
        yield from protection_sentences(values.scenario)
    if values.scenario.events and "routing" in navigation:
        yield "Everybody learns at once of a way that an event opens or shuts."
    stall = (
        f", or after {navigation['stall_time'].text()} in which nobody gets further"
        if "stall_time" in navigation
        else ""
    )
    if values.scenario.ring is None:
        limit = values.tables[""][""]["time_limit"].text()
        yield f"A run counts as unfinished if people are still inside at {limit}{stall}."


def _in_smoke(values: CaseValues) -> Iterator[str]:
    scenario = values.scenario
    if not (fires := scenario.possible_fires):
        return
    if typed := [name for name, fire in fires.items() if fire.file is None]:
        yield (
            f"The conditions of fire{'s' * (len(typed) > 1)} {name_list(typed)} are values written "
            "in the study, and not read from the output of a fire model."
        )
    yield _SPEED_LAWS[scenario.smoke.speed_law]
    if scenario.smoke.speed_law != "none":
        yield "Speeds in a crowd and on stairs fall by the same share."
    yield (
        "A fractional effective dose (FED) adds up what somebody has breathed, or the heat that they have "
        "borne, as a share of the dose that incapacitates. FDS is the Fire Dynamics Simulator."
    )


def _absences(values: CaseValues) -> Iterator[str]:
    scenario = values.scenario
    if values.layout and not (scenario.possible_fires or scenario.hazards):
        yield "No fire or smoke is simulated, so nothing here says whether conditions stay tenable."
    if values.layout and not scenario.events:
        yield "No door shuts and no way is blocked during a run."


def _changes(folder: ResultsFolder) -> Sheet:
    study = folder.study
    if len(study.cases) == 1 and not study.cases[folder.cases[0]].values:
        return Sheet("")
    rows = []
    for case in folder.cases:
        changes = (_change(path, value, folder) for path, value in study.cases[case].values.items())
        rows.append(
            (case, capitalised("; ".join(filter(None, changes)) or "nothing: the study as described below"))
        )
    return Sheet("The cases", ("case", "what it sets or changes"), rows, labels=2)


def _change(path: str, value: Any, folder: ResultsFolder) -> str:
    keys = path.split(".")
    owner = f"{keys[0].removesuffix('s')} {keys[1]}" if len(keys) > 1 else path
    if len(keys) == 3 and keys[2] == "open" and isinstance(value, bool):
        noun = _TITLES.get(keys[0], keys[0]).lower().removesuffix("s")
        return f"{noun} “{keys[1]}” is {'open' if value else 'closed'}"
    if is_table(path):
        return f"there is {owner}" if len(keys) == 2 and keys[0].endswith("s") else ""
    entry = entry_at(path, value, folder.study.scenario_type)
    is_shape = entry.key in ("walkable", "area") and len(entry.text()) > _LONGEST_SHAPE
    return f"{path_words(path)}: {'another outline' if is_shape else entry.text()}"


def _draws(folder: ResultsFolder) -> Sheet:
    study = folder.study
    rows = [
        (capitalised(path_words(path)), variation_of(study, path)) for path in (*study.draws, *study.samples)
    ]
    if study.set_count > 1:
        rows.append(
            ("The model's parameters", f"one of {study.set_count:,} equally plausible sets in each run")
        )
    rows += [
        (" and ".join(map(path_words, pair.between)), f"drawn with a rank correlation of {figure(pair.rank)}")
        for pair in study.design.correlations
    ]
    return Sheet("What differs from run to run, beside the people", ("input", "how"), rows, labels=2)


def any_table(cases: Sequence[CaseValues], kind: str) -> Sheet:
    """A row for each name if the keys are few, and else a row for each key."""
    members = {
        one.case: {
            name: {key: entry for key, entry in own.items() if _is_worth_a_cell(entry)}
            for name, own in one.tables.get(kind, {}).items()
        }
        for one in cases
    }
    keys = {
        key: entry
        for named in members.values()
        for own in named.values()
        for key, entry in own.items()
        if key != "floor"
    }
    title = _TITLES.get(kind) or capitalised(key_words(kind.replace(".", ": ").removeprefix("model: ")))
    noun = kind.rpartition(".")[2].removesuffix("s")
    if len(keys) > _MOST_COLUMNS or any("" in named for named in members.values()):
        rows: dict[str, list[Cells]] = {
            case: [
                (name, _floor(own), key_words(key), entry.text(), entry.meaning * (key != "open"))
                for name, own in named.items()
                for key, entry in own.items()
                if key != "floor"
            ]
            for case, named in members.items()
        }
        sheet = merged_sheet(title, (noun, "floor", "quantity", "value", "meaning"), rows, names=2)
        repeats = sum(name in (noun, "floor") for name in sheet.headings[:2])
        by_key = sorted(sheet.rows, key=lambda row: [*map(key_words, keys)].index(row[-3]))
        return Sheet(title, sheet.headings, without_repeats(by_key, repeats), labels=sheet.labels)
    rows = {
        case: [
            (name, _floor(own), *(own[key].text() if key in own else "" for key in keys))
            for name, own in named.items()
        ]
        for case, named in members.items()
    }
    notes = [
        " ".join(
            f"{capitalised(key_words(key))}: {uncapitalised(entry.meaning)}"
            for key, entry in keys.items()
            if _needs_a_note(entry)
        )
    ]
    if kind == "alarm.floors":
        repeated = {
            name: None for one in cases for name in members[one.case] if name not in one.scenario.floors
        }
        notes += [f"“{name}” stands for each of its storeys that is not named itself." for name in repeated]
    return (
        merged_sheet(
            title,
            (noun, "floor", *("clear width" if key == "width" else key_words(key) for key in keys)),
            rows,
            notes,
            names=2,
        )
        if keys
        else Sheet("")
    )


def _is_worth_a_cell(entry: Entry) -> bool:
    is_drawn = entry.key in _PLACES or (entry.table == "cores" and entry.key in _OF_A_CORE)
    return not is_drawn or bool(entry.variation)


def _needs_a_note(entry: Entry) -> bool:
    return bool(entry.meaning) and entry.key not in ("open", "lower", "upper", "width")


def _floor(own: dict[str, Entry]) -> str:
    return own["floor"].text() if "floor" in own else ""


def _events(cases: Sequence[CaseValues]) -> Sheet:
    def effects(values: CaseValues, own: dict[str, Entry]) -> Iterator[str]:
        words = {"open": "{} opens", "close": "{} shuts", "speed_factor": "all speeds are multiplied by {}"}
        for key, entry in own.items():
            if key == "set":
                root = values.study.scenario_type
                yield from (
                    f"{path_words(path)} becomes {entry_at(path, value, root).text()}"
                    for path, value in entry.value.items()
                )
            elif key == "obstacle":
                yield "an area, drawn on the plan, is blocked"
            elif key not in ("time", "floor"):
                yield words.get(key, f"{key_words(key)}: {{}}").format(entry.text())

    rows = {
        one.case: [
            (name, _floor(own), own["time"].text(), "; ".join(effects(one, own)))
            for name, own in one.tables.get("events", {}).items()
        ]
        for one in cases
    }
    return merged_sheet("Events", ("event", "floor", "when", "what happens"), rows, names=2)


def _fires(cases: Sequence[CaseValues]) -> list[Sheet]:
    rows = {one.case: list(_fire_rows(one)) for one in cases}
    headings = ("fire", "floor", "share of runs", "frequency", "conditions")
    series = {one.case: list(_series_rows(one)) for one in cases}
    fires = [own for one in cases for own in one.tables.get("fires", {}).values()]
    units = {key: next((own[key].unit for own in fires if key in own), "") for key in QUANTITIES}
    columns = ("fire", "time (s)", *(f"{GASES.get(key, key)} ({unit})" for key, unit in units.items()))
    notes = ["Values between these times lie on straight lines."]
    values = merged_sheet(
        "Conditions in each fire's area", columns, series, notes, names=0, numbers=len(columns) - 1
    )
    return [
        merged_sheet("Fires", headings, rows, names=2),
        Sheet(
            values.title, values.headings, without_repeats(values.rows, values.labels), notes, values.labels
        ),
    ]


def _fire_rows(values: CaseValues) -> Iterator[Cells]:
    fires = values.scenario.possible_fires
    total = sum(fire.weight or 1 for fire in fires.values())
    for name, own in values.tables.get("fires", {}).items():
        where = "in the area on the plan, with clean air elsewhere" if "area" in own else "everywhere"
        parts = [f"from {own['file'].text()}" if "file" in own else f"uniform {where}"]
        parts += [
            f"{key_words(key)} {entry.text()}"
            for key, entry in own.items()
            if entry.variation
            or not (
                entry.is_default
                or key in (*QUANTITIES, "times", "area", "file", "floor", "weight", "frequency")
            )
        ]
        frequency = own["frequency"].text() if "frequency" in own else ""
        yield name, _floor(own), share_text((fires[name].weight or 1) / total), frequency, "; ".join(parts)


def _series_rows(values: CaseValues) -> Iterator[Cells]:
    for name, fire in values.scenario.possible_fires.items():
        given = [getattr(fire, key) for key in QUANTITIES]
        for index, time in enumerate(fire.times or [None]) if fire.file is None else ():
            cells = (value[index] if isinstance(value, tuple) else value for value in given)
            yield (
                name,
                "always" if time is None else figure(time),
                *("" if cell is None else value_text(cell) for cell in cells),
            )
