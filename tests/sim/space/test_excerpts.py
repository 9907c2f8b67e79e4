import numpy as np
import pytest
import shapely

from benchmarks.growth import many_rooms
from sim.scenario.scenario import Scenario
from sim.space.build import build_layout
from sim.space.excerpts import Excerpts


@pytest.mark.parametrize("angle", [0, 30])
def test_a_shape_cuts_the_same_out_of_an_excerpt_as_out_of_the_whole(angle):
    floor = build_layout(Scenario.model_validate(many_rooms(120))).levels[0].area
    whole = shapely.MultiPolygon([shapely.affinity.rotate(floor.buffer(-0.2), angle, (0, 0))])
    excerpts, random, sizes = Excerpts(whole), np.random.default_rng(1), []
    for x, y, radius in random.uniform((0, 0, 1), (240, 12, 12), (25, 3)):
        shape = shapely.affinity.rotate(shapely.Point(x, y).buffer(radius, quad_segs=2), angle, (0, 0))
        part = excerpts.around(shape)
        sizes.append(shapely.get_num_coordinates(part))
        assert shapely.equals_exact(part.intersection(shape), whole.intersection(shape), 0, normalize=True)
    assert min(sizes) < shapely.get_num_coordinates(whole) / 5
