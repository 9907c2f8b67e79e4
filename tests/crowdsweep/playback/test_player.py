import io

import numpy as np
import polars as pl
import pytest
from PIL import Image

import crowdsweep
from crowdsweep.playback.player import player_html
from crowdsweep.playback.recording import record
from sweep.store.manifest import read_manifest
from tests.crowdsweep.playback import studies

room, house = studies.room, studies.house


def opened(open_page, path):
    page = open_page(path)
    page.locator("[name=clock]", has_text="0.0 s").last.wait_for()
    return page


def scrub(page, time):
    page.locator("[name=time]").fill(str(time))


def pixels(page):
    return np.asarray(Image.open(io.BytesIO(page.locator("canvas").screenshot())).convert("RGB")).astype(int)


def count_of(colour, image):
    return int((abs(image - colour).max(axis=2) < 4).sum())


def test_it_plays_pauses_and_scrubs_and_names_stay_text(room, tmp_path, open_page):
    crowdsweep.replay(room, case="../=1+1", run=0, out=tmp_path / "run.html")
    page = opened(open_page, tmp_path / "run.html")
    assert page.locator("h1").inner_text() == page.title() == f"{studies.ATTACK}, case ../=1+1, run 0"
    page.select_option("[name=colour]", "group")
    assert page.locator(".key").inner_text() == studies.ATTACK

    page.click("[name=play]")
    page.locator("[name=clock]", has_not_text="0.0 s").wait_for()
    page.get_by_text("Pause").click()
    times = pl.read_parquet(room / "people/*.parquet").filter(case="../=1+1", run=0)["exit_time"].sort()
    moment = round((times[19] + times[20]) / 2, 3)
    scrub(page, moment)
    assert page.locator("[name=clock]").inner_text().endswith("20 of 40 out")
    assert page.locator("[name=time]").input_value() == str(moment)


def test_bodies_have_their_true_size_and_a_click_shows_the_view_sector(room, tmp_path, open_page):
    replayed = crowdsweep.replay(room, case="ellipse", run=0, out=tmp_path / "run.html")
    people = pl.read_parquet(room / "people/*.parquet").filter(case="ellipse", run=0)
    page = opened(open_page, tmp_path / "run.html")
    page.select_option("[name=colour]", "group")
    image = pixels(page)
    rows, columns = np.nonzero(abs(image - (244, 242, 237)).max(axis=2) == 0)
    top, bottom, left, right = (*np.quantile(rows, [0.002, 0.998]), *np.quantile(columns, [0.002, 0.998]))
    scale = (right - left) / 12
    blue = (image[..., 0] < 122) & (image[..., 2] - image[..., 0] > 60)
    assert blue[:, : int(left + 5.9 * scale)].sum() / scale**2 == pytest.approx(
        people["body_area"].sum(), rel=0.08
    )

    scrub(page, 4)
    where = replayed.positions.filter(time=4, person=7).row(0, named=True)
    spot = {
        "x": (left + right) / 2 + (where["x"] - 500006) * scale,
        "y": (top + bottom) / 2 - (where["y"] - 3) * scale,
    }
    page.locator("canvas").click(position=spot)
    details = page.locator("[name=details]").inner_text()
    assert details.startswith("Person 7 ") and f"±{people['view_angle'][7]:.1f}°" in details
    sector = (238, 209, 142)
    before = count_of(sector, pixels(page))
    assert before > 200 and count_of(sector, image) < 20
    page.click("[name=further]")
    assert count_of(sector, pixels(page)) == pytest.approx(before / 1.5**2, rel=0.3)


def test_floors_and_events(house, tmp_path, open_page):
    crowdsweep.replay(house, out=tmp_path / "run.html")
    page = opened(open_page, tmp_path / "run.html")
    closed = (213, 94, 0)
    assert count_of(closed, pixels(page)) > 5
    scrub(page, 7)
    ground = pixels(page)
    assert count_of(closed, ground) == 0
    assert "unlock at 6.0 s" in page.locator("[name=details]").inner_text()
    page.select_option("[name=floor]", "top")
    assert count_of((0, 158, 115), pixels(page)) < 100 < count_of((0, 158, 115), ground)


def test_several_players_share_a_page_and_keep_to_their_budget(room, tmp_path, open_page):
    ring = read_manifest(studies.results_of(studies.RING, tmp_path)).study
    recording = record(read_manifest(room).study, "grid", 0)
    full, small = player_html(recording), player_html(recording, budget=1500)
    assert len(small) < len(full) - 1000
    path = tmp_path / "page.html"
    path.write_text(
        f"<!doctype html><meta charset=utf-8>{small}{player_html(record(ring, 'base', 0))}", "utf-8"
    )
    page = opened(open_page, path)
    page.locator("[name=time]").first.press("End")
    clocks = page.locator("[name=clock]").all_inner_texts()
    assert clocks[0].endswith("40 of 40 out") and clocks[1] == "0.0 s"


def test_a_notebook_gets_a_working_player(house, tmp_path, open_page):
    path = tmp_path / "cell.html"
    path.write_text(f"<!doctype html><meta charset=utf-8>{crowdsweep.replay(house)._repr_html_()}", "utf-8")
    clock = open_page(path).frame_locator("iframe").locator("[name=clock]", has_text="0.0 s")
    assert clock.inner_text() == "0.0 s · 0 of 18 out"
