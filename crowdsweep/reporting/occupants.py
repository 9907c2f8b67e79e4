"""The assumptions about people: who is where, how fast they are, when they start and what they know."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from crowdsweep.display.sheet import Sheet
from crowdsweep.reporting.keys import Entry, entries_in_force
from crowdsweep.reporting.merging import Cells, merged_sheet
from crowdsweep.reporting.references import start_source
from crowdsweep.reporting.words import key_words, name_list, rounded, share_text, value_text
from sim.laws.stairs import pitch_factor
from sim.people.counts import head_counts
from sim.people.draw import group_cohorts
from sim.run import model_of
from sim.scenario.cohorts import built_in_cohorts
from sim.scenario.distribution import Value, mean, quantile
from sim.scenario.people import GAIT_KEYS, shares_of
from sim.scenario.scenario import Scenario
from sim.space.build import build_layout
from sim.space.layout import Layout
from sweep.study.study import Study

_SPEEDS = ("free_speed", "free_speed_spread", "down_speed", "up_speed", "body_area")
_DESCRIBED = {*_SPEEDS, *GAIT_KEYS, "mass", "premovement"}
_DESCRIBED_OF_GROUPS = {
    *_DESCRIBED,
    "floor",
    "room",
    "area",
    "count",
    "shares",
    "cohorts",
    "exit",
    "known_exits",
    "positions",
}


@dataclass(frozen=True)
class CaseValues:
    """A case with its draws at their medians, and the values that are in force in it."""

    study: Study
    case: str

    @cached_property
    def scenario(self) -> Scenario:
        return self.study.typical_scenario(self.case)

    @cached_property
    def entries(self) -> list[Entry]:
        return entries_in_force(self.study, self.case)

    @cached_property
    def tables(self) -> dict[str, dict[str, dict[str, Entry]]]:
        """By table, name and key."""
        tables: dict[str, dict[str, dict[str, Entry]]] = {}
        for entry in self.entries:
            tables.setdefault(entry.table, {}).setdefault(entry.name, {})[entry.key] = entry
        return tables

    @cached_property
    def layout(self) -> Layout | None:
        has_plan = (self.scenario.floor or self.scenario.floors) and model_of(self.scenario).uses_plan(
            self.scenario
        )
        return build_layout(self.scenario) if has_plan else None

    @cached_property
    def counts(self) -> dict[str, int]:
        return head_counts(self.scenario, self.layout) if self.layout else {}

    def trait(self, group: str, cohort: str, key: str) -> Entry | None:
        """The group's own, or else the cohort's."""
        return self.tables["groups"][group].get(key) or self.tables.get("cohorts", {}).get(cohort, {}).get(
            key
        )


def occupant_sheets(cases: Sequence[CaseValues]) -> list[Sheet]:
    """Those that have rows."""
    headings: Cells = ("group", "floor", "room", "people", "who", "pre-evacuation time", "way out")
    notes = [
        "A row holds for each of its groups. Each person draws their own pre-evacuation time, speed and size."
    ]
    starts = {
        traits["premovement"]: None
        for one in cases
        for group in one.scenario.groups
        for share, traits in group_cohorts(one.scenario, group).values()
        if share
    }
    notes += dict.fromkeys(map(start_source, starts))
    groups = merged_sheet(
        "Occupants", headings, {one.case: list(_group_rows(one)) for one in cases}, notes, names=3
    )
    headings = ("cohort", "in group", "on the level", "down stairs", "up stairs", "body area", "other")
    rows = {one.case: list(_speed_rows(one)) for one in cases}
    speeds = merged_sheet("Unimpeded speeds and bodies", headings, rows, _speed_notes(cases), names=2)
    return [sheet for sheet in (groups, speeds) if sheet.rows]


def _group_rows(values: CaseValues) -> Iterator[Cells]:
    for name, group in values.scenario.groups.items():
        own, cohorts = values.tables["groups"][name], group_cohorts(values.scenario, name)
        who = ", ".join(f"{share_text(share)} {cohort}" for cohort, (share, _) in cohorts.items() if share)
        heads = {
            cohort: round(share * values.counts.get(name, 0), 6) for cohort, (share, _) in cohorts.items()
        }
        if group.shares == "exact" and any(heads.values()) and not any(one % 1 for one in heads.values()):
            who = ", ".join(f"{count:,.0f} {cohort}" for cohort, count in heads.items() if count)
        if "cohorts" in own and own["cohorts"].variation:
            who += f"; {own['cohorts'].variation.removeprefix('; ')}"
        starts = {
            cohort: entry.text() for cohort in cohorts if (entry := values.trait(name, cohort, "premovement"))
        }
        start = next(iter(starts.values()), "") if len(set(starts.values())) < 2 else value_text(starts)
        size = (
            own["count"].text(with_unit=False)
            if "count" in own
            else f"{values.counts[name]:,}"
            if name in values.counts
            else ""
        )
        more = [
            entry for key, entry in own.items() if key not in _DESCRIBED_OF_GROUPS and not entry.is_default
        ]
        details = [
            size,
            *["at given places"] * ("positions" in own),
            *(
                f"{key_words(one.key).replace('.', ' ')} {one.text()}"
                for one in more
                if not _is_about_ways(one)
            ),
        ]
        ways = [
            _way_out(values, name),
            *(f"{key_words(one.key)} {one.text()}" for one in more if _is_about_ways(one)),
        ]
        yield (
            name,
            group.floor or "",
            group.room or "",
            "; ".join(filter(None, details)),
            who,
            start,
            "; ".join(filter(None, ways)),
        )


def _is_about_ways(entry: Entry) -> bool:
    return entry.key.startswith(("exit", "via", "lift", "takes"))


def _way_out(values: CaseValues, name: str) -> str:
    group = values.scenario.groups[name]
    if values.layout is None:
        return ""
    shares = {} if group.exit is None else shares_of(group.exit)
    choice = "quickest" if values.scenario.model.navigation.routing == "quickest" else "nearest"
    goal = (
        f"take the {choice}"
        if not shares
        else "sent to "
        + ", ".join(key + f" ({share_text(share)})" * (len(shares) > 1) for key, share in shares.items())
    )
    known = group.known_exits
    if known is None:
        knowledge = "know all exits"
    elif isinstance(known, Mapping):
        knowledge = "at first know " + ", ".join(
            f"{key} ({share_text(share)} of them)" for key, share in known.items()
        )
    else:
        knowledge = f"at first know {'only ' + name_list(known) if known else 'no exit'}"
    own = values.tables["groups"][name]
    varied = [
        f"{key_words(key)}: {own[key].variation.removeprefix('; ')}"
        for key in ("exit", "known_exits")
        if key in own and own[key].variation
    ]
    return "; ".join([knowledge, goal, *varied])


def _pitches(values: CaseValues) -> list[float]:
    return sorted({one.pitch for one in values.layout.terrains if one.pitch}) if values.layout else []


def _speed_rows(values: CaseValues) -> Iterator[Cells]:
    pitches, scenario = _pitches(values), values.scenario
    has_own = any(key in own for own in values.tables.get("groups", {}).values() for key in _SPEEDS)
    for group in scenario.groups:
        for cohort, (share, traits) in group_cohorts(scenario, group).items():
            if not share:
                continue
            level, body = (values.trait(group, cohort, key) for key in ("free_speed", "body_area"))
            spread = float(mean(traits["free_speed_spread"]))
            on_level = (
                level.text() + f", standard deviation {share_text(spread)}" * bool(spread) if level else ""
            )
            stairs = [
                _stair_speed(values.trait(group, cohort, f"{way}_speed"), traits, way, pitches)
                for way in ("down", "up")
            ]
            more = (
                entry
                for key, entry in values.tables.get("cohorts", {}).get(cohort, {}).items()
                if key not in _DESCRIBED
            )
            other = "; ".join(f"{key_words(entry.key)}: {entry.text()}" for entry in more)
            yield (
                cohort,
                group * has_own,
                on_level,
                *stairs,
                body.text().partition(", most")[0] if body else "",
                other,
            )


def _stair_speed(
    stated: Entry | None, traits: Mapping[str, Value], way: str, pitches: Sequence[float]
) -> str:
    if not pitches:
        return ""
    if not traits.get("takes_stairs", True):
        return "cannot"
    if stated:
        return stated.text()
    # Compiling the kernel for Python would take half a second.
    factor = getattr(pitch_factor, "py_func", pitch_factor)
    free = float(quantile(traits["free_speed"], np.array(0.5)))
    speeds = (
        rounded(round(free * mean(traits[f"{way}_ratio"]) * factor(pitch), 2))
        for pitch in (pitches[-1], pitches[0])
    )
    return f"{' to '.join(dict.fromkeys(speeds))} m/s"


def _speed_notes(cases: Sequence[CaseValues]) -> list[str]:
    notes = []
    if any(map(_pitches, cases)):
        notes.append(
            "Speeds on stairs are along the slope, for the median person on this building's steps. Who is "
            "faster on the level is as much faster there."
        )
    sources = {
        name: cohort.description
        for one in cases
        for name in one.tables.get("cohorts", {})
        for cohort in (built_in_cohorts().get(name), one.scenario.cohorts.get(name))
        if cohort and cohort.description
    }
    return notes + [f"{name}: {text}." for name, text in sources.items()]
