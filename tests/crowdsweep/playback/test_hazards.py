import math

import numpy as np
import pytest
from PIL import Image

import crowdsweep
from crowdsweep.playback.hazards import hazard_areas
from tests.crowdsweep.playback import studies

SMOKE = """
name = "smoke"
runs = 1
floor.walkable = [[0, 0], [12, 0], [12, 8], [0, 8]]
exits.east = { center = [12, 4], width = 1.2 }
groups.one = { count = 1, area = [[10, 3], [11, 3], [11, 5], [10, 5]], premovement = 10 }
hazards.smoke = { area = [[0, 0], [1, 0], [1, 1], [0, 1]], start = 1, spread = 0.5 }
"""


@pytest.fixture(scope="module")
def replayed(tmp_path_factory):
    return crowdsweep.replay(studies.results_of(SMOKE, tmp_path_factory.mktemp("smoke")), frame_rate=1)


def orange_share(image):
    red, green, blue = np.asarray(image.convert("RGB")).astype(int).transpose(2, 0, 1)
    return ((red > 225) & (red - green > 20) & (green - blue > 15)).mean()


def test_the_area_grows_as_a_rounded_square(replayed):
    before, _, later = hazard_areas(replayed._recording, [0.5, 3, 9])
    assert before == {}
    assert later[0].area == pytest.approx(1 + 2 * 4 + math.pi * 4**2 / 4, rel=0.06)


def test_pictures_show_the_spread(replayed, tmp_path):
    replayed.save(tmp_path / "run.gif")
    replayed.save(tmp_path / "run.png", time=9)
    with Image.open(tmp_path / "run.gif") as animation, Image.open(tmp_path / "run.png") as still:
        assert orange_share(animation) < 0.001
        animation.seek(9)
        assert orange_share(animation) == pytest.approx(orange_share(still), rel=0.2)
        assert orange_share(still) > 0.05


def test_the_player_shows_the_spread(replayed, tmp_path, open_page):
    replayed.save(tmp_path / "run.html")
    page = open_page(tmp_path / "run.html")
    page.locator("[name=clock]", has_text="0.0 s").wait_for()
    shares = []
    for time in (3, 9):
        page.locator("[name=time]").fill(str(time))
        page.locator("canvas").screenshot(path=tmp_path / "page.png")
        with Image.open(tmp_path / "page.png") as image:
            shares.append(orange_share(image))
    assert shares[1] / shares[0] == pytest.approx(21.6 / 3.8, rel=0.15)
