"""The report of real runs, in a real browser."""

import base64
import json
import re
import shutil
import warnings

import openpyxl
import pytest
from playwright.sync_api import expect

import crowdsweep
from crowdsweep.cli import invoke
from tests.sweep.analysis.made_up import lasting, results_of

ATTACK = "<script>alert(1)</script>"
STUDY = f"""
name = "../{ATTACK}"
project = '"</style>{ATTACK} 東京'
author = "=2+2"
revision = 3
note = "The room is made up."
runs = 12
limit = 300

[floor]
walkable = [[0, 0], [6, 0], [6, 4], [0, 4]]
[exits.east]
center = [6, 2]
width = 0.8
[exits."=2+2"]
center = [0, 2]
width = 0.8
[groups."{ATTACK}"]
count = 30
premovement = 0
[groups."=1+1"]
count = 20
premovement = 0
[groups."観客"]
count = 10
premovement = 0
[model]
kind = "automaton"
preset = "published"
[vary]
"groups.*.free_speed" = {{ dist = "uniform", low = 1.0, high = 1.4 }}
[cases."{ATTACK}"]
[cases."=1+1"]
exits.east.width = 1.6
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    study = tmp_path_factory.mktemp("report") / "study.toml"
    study.write_text(STUDY, encoding="utf-8")
    return crowdsweep.run(study, out=study.with_name("out"), inline=True).folder


@pytest.fixture(scope="module")
def report(folder):
    with warnings.catch_warnings(action="error", category=UserWarning):
        return crowdsweep.report(folder)


def sections_of(page):
    return page.locator("h2").all_inner_texts()


def test_the_answer_comes_first_and_names_stay_text(folder, report, open_page):
    assert report == folder / "report.html"
    page = open_page(report)
    assert sections_of(page) == [
        *("Finding", "Scenarios and assumptions", "Plans", "Results", f"Case {ATTACK}", "Case =1+1"),
        *("Hand calculation", "Method and evidence", "Further results", "Animations"),
        *("Every key in force", "Command and software"),
    ]
    assert page.inner_text("h1") == f"../{ATTACK}"
    answer, inputs = page.inner_text("section"), " ".join(page.locator(".appendix").all_inner_texts())
    assert all(text in answer for text in (ATTACK, "=1+1", "2 undecided", "sampling error only", "published"))
    assert all(
        text in inputs for text in ("crowdsweep run", f"groups.{ATTACK}.count", "model.automaton.", "numpy")
    )
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert page.evaluate(
        "[...document.querySelectorAll('.sheet, html')].every(e => e.scrollWidth <= e.clientWidth)"
    )


def test_it_speaks_to_a_reviewer_on_a_phone_and_in_print(report, open_page):
    page = open_page(report)
    assert page.locator("header dd").all_inner_texts() == [f'"</style>{ATTACK} 東京', "=2+2", "3"]
    assert "has no upper end, as that takes 72 runs and there are 12" in page.inner_text("section")
    body = " ".join(page.locator(".body").all_inner_texts())
    assert "Width of exit east: 1.6 m" in body and "drawn for each run: 1 to 1.4 m/s (uniform)" in body
    # By hand, an exit of 0.8 m passes 1.3 people a second for each of its 0.5 effective metres.
    assert re.search(r"exit east[^\t]*\t0.80\t0.50\t0.65\t", body)
    assert not re.search("Raise|--runs|run the study", page.inner_text("main"))
    assert "The room is made up." in page.inner_text("section") and "incomplete" not in body
    assert "evacuation_time" not in body and "evacuation time (s)\t" in body
    page.set_viewport_size({"width": 360, "height": 700})
    scrolling = (
        "[...document.querySelectorAll('html, .sheet, figure div')]"
        ".filter(e => e.scrollWidth > e.clientWidth).length"
    )
    assert page.evaluate(scrolling) == 0
    page.locator("figure img").first.click()
    assert page.evaluate(scrolling) == 1
    rules = page.evaluate("[...document.styleSheets[0].cssRules].map(rule => rule.cssText).join()")
    assert "counter(page)" in rules and "東京 · ../<script>" in rules and "revision 3" in rules


def test_the_finding_of_a_shard_says_first_what_it_lacks(folder, tmp_path):
    shard = crowdsweep.run(folder.with_name("study.toml"), out=tmp_path, shard="2/4", inline=True)
    page = crowdsweep.report(shard, replays=False).read_text(encoding="utf-8")
    lead, warning = re.findall('<p class="(?:lead|warning)">(.*?)</p>', page)[:2]
    assert lead.startswith("The study is incomplete.")
    assert "It lacks 18 runs: 0-2 of" in warning and "Merge" not in page


def test_a_figure_keeps_a_japanese_name_as_text(report):
    images = re.findall(r"svg\+xml;base64,([^\"]+)", report.read_text(encoding="utf-8"))
    assert "group 観客 (10)</text>" in base64.b64decode(images[0]).decode()


def test_a_workbook_has_every_table_with_numbers_as_numbers_and_text_as_text(folder, report, tmp_path):
    book = openpyxl.load_workbook(crowdsweep.report(folder, out=tmp_path / "tables.XLSX"))
    on_the_page = re.findall(r"<h3>(Table \d+)\. ", report.read_text(encoding="utf-8"))
    assert [name for name in book.sheetnames if name.startswith("Table")] == on_the_page
    cells = [cell for sheet in book for row in sheet.rows for cell in row]
    assert {cell.data_type for cell in cells} <= {"s", "n", "b"} and not any(cell.hyperlink for cell in cells)
    judged = crowdsweep.summary(folder, table="verdicts").row(1, named=True)
    case, verdict, *estimate = list(book["Table 1"].values)[4][:5]
    assert (case, verdict, estimate[2]) == ("=1+1", "undecided", "?")
    assert estimate[:2] == pytest.approx([judged["value"], judged["value_low"]], abs=0.051)
    headings, *rows = book["verdicts"].values
    assert rows[1][headings.index("value")] == pytest.approx(judged["value"], rel=1e-14)


def test_an_animation_plays_and_scrubs(report, open_page):
    player = open_page(report).locator(".crowd-player").last
    clock, time = player.locator("[name=clock]"), player.locator("[name=time]")

    def drawing():
        return player.locator("canvas").evaluate("canvas => canvas.toDataURL()")

    expect(clock).not_to_contain_text("Loading")
    start = drawing()
    player.get_by_role("button", name="Play").click()
    expect(time).not_to_have_value("0")
    player.locator("[name=play]").click()
    time.fill("5")
    expect(clock).to_contain_text("5.0")
    assert drawing() != start


def test_runs_that_this_release_does_not_reproduce_are_not_animated(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")
    manifest = json.loads((copy / "manifest.json").read_text())
    manifest["study"]["seed"] = 2
    (copy / "manifest.json").write_text(json.dumps(manifest))
    page = crowdsweep.report(copy, out=tmp_path / "copy.html").read_text(encoding="utf-8")
    assert page.count("does not reproduce") == 2
    assert "Worst place:</strong> Nothing is mapped for" in page
    assert not any(text in page for text in ("crowd-player", "specific flow", "Congestion"))


def test_only_the_sections_that_apply_are_shown(tmp_path, open_page):
    results = crowdsweep.run("corridor-stream", out=tmp_path, inline=True)
    assert sections_of(open_page(crowdsweep.report(results))) == [
        *("Finding", "Scenarios and assumptions", "Results", "Method and evidence"),
        *("Further results", "Every key in force", "Command and software"),
    ]


def test_a_study_in_which_no_run_finished_has_a_report(tmp_path):
    results = results_of(tmp_path, lambda *_: lasting(100, cut_off=5), "runs = 10")
    page = crowdsweep.report(results, replays=False).read_text()
    assert "Too many runs are unfinished" in page
    assert "10 reached the time limit" in page


@pytest.mark.parametrize(
    ("option", "value", "message"),
    [
        ("--out", "manifest.json", ".html"),
        ("--out", "no/such.html", "does not exist"),
        ("--case", "x", "no case"),
    ],
)
def test_bad_options_overwrite_nothing(folder, capsys, monkeypatch, option, value, message):
    monkeypatch.chdir(folder)
    before = (folder / "manifest.json").read_bytes()
    assert invoke(["report", ".", option, value]) == 2
    assert message in capsys.readouterr().err
    assert (folder / "manifest.json").read_bytes() == before


def test_the_report_of_a_calibration(tmp_path, open_page):
    file = tmp_path / "fit.toml"
    file.write_text(f"""
    name = "{ATTACK}"
    study = "corridor-stream"
    trials = 16
    runs = 1
    targets = [
        {{ metric = "opening.last", value = 70 }},
        {{ metric = "opening.first", value = 5.5, held_out = true }},
    ]
    [parameters]
    "model.stream.speed_factor" = [0.5, 2]
    """)
    page = open_page(crowdsweep.report(crowdsweep.calibrate(file, out=tmp_path / "out", inline=True).folder))
    assert sections_of(page) == [
        "Answer",
        "Model against measurement",
        "Search",
        "What the data determine",
        "Inputs",
    ]
    assert page.inner_text("h1") == ATTACK
    assert "of the held-out targets went from" in page.inner_text("section")
    assert page.evaluate("[...document.images].filter(image => image.naturalWidth > 0).length") == 5
