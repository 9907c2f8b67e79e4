"""Answers keep those who stay in a refuge apart from those who are out."""

import re

import polars as pl
import pytest

import crowdsweep
from crowdsweep.cli import invoke
from crowdsweep.figures.overview import overview
from sim.scenario.scenario import Scenario
from tests.sim.access.plans import CHAIRS, building, refuge

GROUPS = {"staff": {"count": 5, "premovement": 0}, "chairs": CHAIRS | {"count": 2, "premovement": 0}}
PLAN = building(GROUPS, lift={}, refuges={"nook": refuge()})


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("refuge") / "results"
    study = PLAN | {
        "name": "refuge",
        "limit": 300,
        "model": {"preset": "imo"},
        "cases": {"lift": {}, "stay": {"lifts.car.open": False}},
    }
    crowdsweep.run(study, runs=2, inline=True, out=out)
    return out


def test_a_verdict_names_the_cases_in_which_people_stay(folder, capsys):
    invoke(["summary", str(folder)])
    shown = " ".join("".join(capsys.readouterr()).split())
    assert "People were still in a refuge, and no time counts their rescue, in 2 of the runs (stay)." in shown


def test_a_report_names_them_beside_each_time_that_leaves_them_out(folder):
    page = crowdsweep.report(folder, replays=False).read_text(encoding="utf-8")
    rows = [re.sub("(<[^>]+>)+", "|", row) for row in re.findall("<tr>.*?</tr>", page)]
    assert any(re.match(r"\|stay\|\w+\|up to 2 people left in refuges\|", row) for row in rows)
    assert any(re.search(r"\|stay\|\w+; more stay in refuges\|", row) for row in rows)
    assert "|stay|2|no lift|" in rows and page.count("has been left, but for those in its refuges") == 1
    assert "refuges and lifts are taken to be protected" in page and "no independent check" not in page


def test_the_table_by_group_counts_them(folder):
    table = crowdsweep.summary(folder, table="groups")
    rows = table.filter(pl.col("metric") == "in_refuge").select("case", "group", "mean").rows()
    assert [row for row in rows if row[2]] == [("stay", "chairs", 2)]


def test_the_picture_shows_lifts_and_refuges():
    figure = overview(Scenario.model_validate(PLAN), 1, "")
    names = [{text.get_text() for text in axes.texts} for axes in figure.axes]
    assert "car (discharges here)" in names[0]
    assert {"car", "nook"} <= names[1]
    assert {"lift", "refuge"} <= {text.get_text() for text in figure.legends[0].get_texts()}
