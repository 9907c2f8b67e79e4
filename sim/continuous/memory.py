"""The memory that a run's floors and route fields take at their peak."""

from collections import Counter
from collections.abc import Hashable

from sim.continuous.itineraries import chooses_exits
from sim.people.body import Body
from sim.people.draw import assigned_exits
from sim.people.sizes import group_widths, widest_bodies
from sim.routing.floor_fields import LARGEST_SPARE
from sim.routing.footprint import FIELD_BYTES, GRID_BYTES, MARCHING_BYTES, nodes_as_drawn, nodes_by_level
from sim.scenario.access import barred_ways
from sim.scenario.scenario import Scenario
from sim.space.build import build_layout
from sim.space.layout import Layout
from sim.space.reach import narrow_passages
from sim.space.ways import barred_terrains, permitted_exits

_WORTH_A_CLOSER_LOOK = 200e6
# Bytes for each node.
_PLACES, _HAZARD, _FIRE = 8, 8, 24
_REROUTING, _REROUTING_FOR_A_ROUTE, _AVOIDING_FOR_A_ROW = 20, 10, 6
_CARRYING_HAZARDS_OVER = 40
_ONE_STOREY = 70
"""For each node of a storey that is marched on its own."""


def floor_memory(scenario: Scenario, body: Body) -> int:
    """About how many bytes. It builds no grid, and for a small building no layout."""
    if (
        rough := _peak(scenario, nodes_as_drawn(scenario), _routes(scenario, body, None))
    ) < _WORTH_A_CLOSER_LOOK:
        return round(rough)
    layout = build_layout(scenario)
    return round(_peak(scenario, nodes_by_level(layout), _routes(scenario, body, layout)))


def _peak(scenario: Scenario, nodes: list[float], routes: int) -> float:
    rows, has_places = routes * scenario.model.navigation.lanes, bool(scenario.lifts or scenario.refuges)
    kept = GRID_BYTES + FIELD_BYTES * rows + _PLACES * bool(scenario.rooms or has_places)
    kept += _HAZARD * len(scenario.hazards) + _FIRE * len(scenario.possible_fires)
    is_avoiding = bool(scenario.hazards or scenario.possible_fires)
    if is_avoiding or scenario.model.navigation.routing == "quickest":
        kept += _REROUTING + _REROUTING_FOR_A_ROUTE * routes + _AVOIDING_FOR_A_ROW * rows * is_avoiding
    peak = sum(nodes) * (kept + MARCHING_BYTES)
    if len(nodes) > 1 and has_places:
        peak += _ONE_STOREY * max(nodes)
    if scenario.events:
        # The building before an event is still there while that after it is prepared.
        peak += sum(nodes) * (kept + _CARRYING_HAZARDS_OVER * bool(scenario.hazards))
    # So may be that of another case.
    return peak + sum(nodes) * kept * (sum(nodes) * (GRID_BYTES + FIELD_BYTES * rows) <= LARGEST_SPARE)


def _routes(scenario: Scenario, body: Body, layout: Layout | None) -> int:
    """At most how many there are. The layout shows which kinds of people share theirs."""
    widest = max(widest_bodies(scenario, body).values(), default=0.0)
    all_fit = layout is not None and not narrow_passages(layout, widest)
    refuges = Counter(refuge.floor for refuge in scenario.refuges.values())
    slots = len(scenario.lifts) + max(refuges.values(), default=0)
    for_all: set[Hashable] = {*range(slots), *(scenario.exits if chooses_exits(scenario) else ())}
    goals: dict[Hashable, set[Hashable]] = {}
    for name, group in scenario.groups.items():
        own = {key if key in scenario.exits else None for key in assigned_exits(scenario, name)}
        for cohort, width in group_widths(scenario, name, body).items():
            barred = barred_ways(scenario, name, cohort)
            ways = (barred_terrains(layout, barred), permitted_exits(layout, barred)) if layout else barred
            found = goals.setdefault((ways, all_fit or width), set(for_all))
            found |= {*own, *(("via", one) for one in group.via), *[None] * bool(barred or scenario.events)}
    return sum(map(len, goals.values()))
