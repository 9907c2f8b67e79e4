"""What steering keeps. A vector's lanes hold either the headings of one fan, or so many neighbours."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.compiled.references import by_reference
from sim.routing.records import Records, record_type

SETTINGS = record_type(
    f8="view_distance view_width open_speed jam_density curvature boundary_layer"
    " down_jam_density up_jam_density"
    # `per_area` turns a sum of weights into people/m².
    " shuffle_speed detour_cost oncoming_weight keep_right per_area"
)
# (cos, sin) is the turn from the route, and (x, y) the heading that it gave when it was chosen.
# `size` is how many people the body counts as.
PERSON = record_type(f8="cos sin x y size")
# By spot. Somebody who stands has no route.
PLACE = record_type(f4="x y size unused")
ROUTE = record_type(f4="x y unused unused_too")
# Rows of `Fan.seen`: a neighbour's offset along the route and to its left, in units of `view_width`; what
# turns the first into how squarely ahead they are; their weight; and that again if they lead.
ALONG, LEFT, NEARNESS, WEIGHT, AS_LEADER = range(5)


@by_reference
class Fan(NamedTuple):
    period: int
    settings: Records
    """One record."""
    people: Records
    turns: NDArray[np.float32]
    """The cosine and the sine of each heading's angle to the route. The first is the route."""
    places: Records
    routes: Records
    near: NDArray[np.uint32]
    """Room for one person's neighbours, for what they see of them, and for the walls that may hide them."""
    seen: NDArray[np.float32]
    hiding: NDArray[np.uint32]
