"""The report of a study, in the order of an engineer's submission."""

from itertools import count

import polars as pl

from crowdsweep.display.notes import preset_note
from crowdsweep.reporting.assumptions import assumption_blocks
from crowdsweep.reporting.background import Background
from crowdsweep.reporting.by_fire import runs_by_fire
from crowdsweep.reporting.case_sections import animation_blocks, case_blocks, flow_series, passage_blocks
from crowdsweep.reporting.evidence import dependence_sentences, evidence_blocks
from crowdsweep.reporting.finding import finding_blocks, warnings_of
from crowdsweep.reporting.hand import check_case, component_blocks, hand_blocks
from crowdsweep.reporting.inputs import key_blocks, record_blocks
from crowdsweep.reporting.occupants import CaseValues
from crowdsweep.reporting.page import Block, Picture, Report, Section, table
from crowdsweep.reporting.plans import has_plan, plan_blocks
from crowdsweep.reporting.references import reference_sheet
from crowdsweep.reporting.replays import Replay, replay_case
from crowdsweep.reporting.results import further_blocks, result_blocks
from crowdsweep.reporting.selection import Selection
from crowdsweep.reporting.tenability import fire_limits
from sim.text import plural
from sweep.analysis.folder import ResultsFolder
from sweep.progress import Show

_MOST_CASES_OF_KEYS = 200


def study_report(
    folder: ResultsFolder, selection: Selection, others: Background | None, *, is_page: bool, show: Show
) -> Report:
    """Without the `others`, no run is computed again."""
    main, rows, cases = selection.main, selection.rows, list(selection.rows)
    values = {one: CaseValues(folder.study, one) for one in (*folder.cases[:_MOST_CASES_OF_KEYS], *cases)}
    drawn = selection.asked or next((one for one in cases if has_plan(folder, one)), cases[0])
    steps = count()

    def step(title: str) -> None:
        show(title, next(steps), 2 * len(cases) + 5)

    def drawn_ahead(blocks: list[Block]) -> list[Block]:
        return [block.drawn() if is_page and isinstance(block, Picture) else block for block in blocks]

    step("Results")
    by_fire = runs_by_fire(folder)
    results = drawn_ahead(result_blocks(folder, main, by_fire))
    further = drawn_ahead(further_blocks(folder, main))
    step("Compiling, if this machine has not yet")
    if others:
        others.wait_for_kernels()
    step("Assumptions")
    fires = fire_limits({one: values[one].scenario for one in cases})
    assumptions = assumption_blocks(folder, [values[one] for one in cases], fires)
    keys = key_blocks(folder, list(values.values()))
    step("Hand calculation")
    checks = [own for one, row in rows.items() if (own := check_case(folder, one, row))]
    step("Plans")
    plans = drawn_ahead(plan_blocks(folder, cases, drawn, rows[drawn]))
    replayed, details, animated = {}, {}, []
    for one in others.as_finished(cases) if others else cases:
        step("Computing runs again")
        is_animated = is_page and one == selection.animated
        replayed[one] = (
            replay_case(
                folder, one, rows[one], others.outcome(one), among=len(cases), is_animated=is_animated
            )
            if others
            else Replay(one, rows[one])
        )
        step("Flows and maps")
        title = f"Case {one}" if len(folder.study.cases) > 1 else "The evacuation in detail"
        details[one] = Section(title, drawn_ahead(case_blocks(folder, replayed[one])))
        animated += animation_blocks(folder, replayed[one])
    found = [replayed[one] for one in cases]
    evidence = evidence_blocks(folder, cases, any(one.passages for one in found))
    dependence = list(dependence_sentences(folder, [one.case for one in checks]))
    sections = [
        Section("Finding", finding_blocks(folder, main, found, checks, fires, by_fire)),
        Section("Scenarios and assumptions", assumptions),
        Section("Plans", plans),
        Section("Results", results),
        *(details[one] for one in cases),
        Section("Hand calculation", hand_blocks(checks, dependence)),
    ]
    cited = reference_sheet([*(block for section in sections for block in section.blocks), *evidence])
    sections.append(Section("Method and evidence", evidence + [table(cited)] * bool(cited.rows)))
    step("Writing")
    appendices = {
        "Further results": [
            *(block for one in found for block in passage_blocks(one)),
            *component_blocks(checks),
            *further,
        ],
        "Animations": animated,
        "Every key in force": keys,
        "Command and software": record_blocks(folder),
    }
    sections += [Section(title, blocks, is_appendix=True) for title, blocks in appendices.items()]
    size = f"{plural(int(folder.statuses['runs'].sum()), 'run')} in {plural(len(folder.cases), 'case')}"
    flows = [flow_series(one) for one in found if one.passages]
    return Report(
        folder.study.name,
        f"An evacuation study of {size}, seed {folder.study.seed}. {preset_note(folder)}",
        sections,
        {name.capitalize(): text for name, text in folder.study.title_block if text and name != "note"},
        [*filter(None, [folder.study.title_block.note]), *warnings_of(folder)],
        {"flows": pl.concat(flows)} if flows else {},
    )
