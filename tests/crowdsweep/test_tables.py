"""What `summary`, `compare` and `sensitivity` print."""

import csv
import io
import json

import pytest
from rich.console import Console
from rich.text import Text

import crowdsweep
from crowdsweep.cli import invoke
from crowdsweep.cli.summary import TableName
from crowdsweep.display import sheet
from tests.sweep.analysis.made_up import lasting, noise, results_of

NAMES = ["=1+1", "<script>alert(1)</script>", "[bold]x[/]", "-2"]
CASES = "".join(f'[cases."{name}"]\nexits.east.width = {index + 1}\n' for index, name in enumerate(NAMES))
CONTRACT = "case metric n censored mean mean_low mean_high sd p05 p50 p95 p95_low p95_high"


def formula(scenario, run):
    return lasting(100 / scenario.exits["east"].width + noise(run), cut_off=101)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    tables = f"{CASES}[reference.values]\nevacuation_time = 50\neast.first = 5"
    return results_of(tmp_path_factory.mktemp("tables"), formula, "runs = 80\nlimit = 60", tables)


def printed(capsys, *arguments):
    assert invoke(arguments) == 0
    return capsys.readouterr().out


def test_json_has_the_promised_keys_and_a_warning_beside_it(results, capsys):
    assert invoke(["summary", results.folder, "--format", "json"]) == 0
    output = capsys.readouterr()
    rows = json.loads(output.out)
    assert list(rows[0]) == [*CONTRACT.split(), "preset"]
    assert rows == crowdsweep.summary(results).to_dicts()
    assert set(crowdsweep.summary(results, metrics="people")["metric"]) == {"people"}
    assert "reached the time limit" in output.err


@pytest.mark.parametrize("command", ["summary", "compare"])
def test_names_stay_text_in_csv_and_numbers_stay_numbers(results, capsys, command):
    rows = list(csv.DictReader(io.StringIO(printed(capsys, command, results.folder, "--format", "csv"))))
    names = {row[key] for row in rows for key in ("case", "baseline") if key in row}
    assert names == {"'=1+1", "<script>alert(1)</script>", "[bold]x[/]", "'-2"}
    assert command == "summary" or float(rows[0]["difference_high"]) < 0


@pytest.mark.parametrize("table", [name for name in TableName if name not in ("risk", "fn-curve")])
def test_every_table_names_the_preset_and_the_unfinished_runs(results, capsys, table, tmp_path):
    if table in ("unknowns", "parameter-sets"):
        unknown = '[vary]\ntime_limit = { dist = "uniform", low = 200, high = 300, unknown = true }'
        results = results_of(tmp_path, formula, "runs = 80\ndesign.groups = 8", CASES + unknown)
    text = printed(capsys, "summary", results.folder, "--table", table.value)
    assert "Preset: published" in text
    assert "reached the time limit; in =1+1" in text
    assert json.loads(printed(capsys, "summary", results.folder, "--table", table.value, "--format", "json"))


def test_the_summary_gives_verdicts_with_their_caveat(results, capsys):
    text = printed(capsys, "summary", results.folder, "--metric", "evac*time")
    verdicts = text.partition("Verdict: is p95 of evacuation_time at most 60 s?")[2]
    assert [line.split()[:2] for line in verdicts.splitlines()[3:7]] == [[NAMES[0], "fail"]] + [
        [name, "pass"] for name in NAMES[1:]
    ]
    assert "sampling error only" in verdicts
    assert "mean relative error" in text


def test_compare_and_sensitivity_print_tables(results, capsys):
    assert "Differences from -2" in printed(capsys, "compare", results.folder, "--baseline=-2")
    assert "exits.east.width" in printed(capsys, "sensitivity", results.folder)


def test_a_notebook_gets_escaped_tables_and_pictures(results):
    assert "&lt;script&gt;" in results._repr_html_()
    assert "<script" not in results._repr_html_()
    assert results.plot_distribution()._repr_png_().startswith(b"\x89PNG")
    assert (results.runs.height, results.people.height) == (320, 3200)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--metric", "evacuation"], "Did you mean"),
        (["--table", "curve", "--metric", "people"], "Leave it out"),
    ],
)
def test_bad_options_end_with_code_2(results, capsys, arguments, message):
    assert invoke(["summary", results.folder, *arguments]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("colours", [None, "standard"])
def test_a_long_table_looks_as_rich_would_print_it(colours, monkeypatch):
    rows = [["出口", "pass", "1.0"], ["[bold]a\x1b[2J", "undecided", ""], ["", "fail", "1,000.25"]]
    table = sheet.Sheet("Title", ("case", "verdict", "n"), rows, ["Note"], 2, sheet.VERDICT_STYLES)

    def printed():
        text = io.StringIO()
        console = Console(file=text, width=200, color_system=colours, force_terminal=bool(colours))
        sheet.print_sheets([table], console)
        shown = Text.from_ansi(text.getvalue())
        letters = (place for place, letter in enumerate(shown.plain) if not letter.isspace())
        return shown.plain, [shown.get_style_at_offset(console, place) for place in letters]

    by_rich = printed()
    monkeypatch.setattr(sheet, "_MOST_FOLDED_ROWS", 2)
    assert printed() == by_rich
