"""Whether the groups fit into their areas, and how many people do."""

import math
from dataclasses import replace

import numpy as np
import shapely

from sim.errors import InputError
from sim.people.body import Body
from sim.people.draw import draw_people
from sim.people.placement import group_grounds, place
from sim.people.sizes import group_widths, mean_body_area
from sim.random_streams import RandomStreams
from sim.scenario.people import SIZE_KEYS
from sim.scenario.scenario import Scenario
from sim.space.layout import Layout

# Shares of the ground that bodies cover.
_SAFE_COVER = 0.45
_LIKELY_COVER = 0.77
_DENSEST_COVER = 0.9
_LARGE_CROWD_COVER = 0.72
"""What crowds too large to try out in seconds are allowed."""
_LARGEST_TRIAL = 3000
_TRIALS = 3
# Trial bodies are a little too large, so that no run's own draw fails where the trials succeeded.
_TRIAL_GROWTH = 1.03


def check_fit(scenario: Scenario, layout: Layout, counts: dict[str, int], body: Body) -> None:
    """Raise `InputError` unless everybody who is there from the start can be placed."""
    standing = {
        name: counts[name]
        for name, group in scenario.groups.items()
        if counts[name] and not (group.inflow or group.positions)
    }
    for names, grounds, cover in _crowds(scenario, layout, standing, body):
        crowd = {name: standing[name] for name in names}
        total = sum(crowd.values())
        is_large = total / max(cover, _LARGE_CROWD_COVER) * _LARGE_CROWD_COVER > _LARGEST_TRIAL
        limit = _LARGE_CROWD_COVER if is_large else _DENSEST_COVER
        if cover <= _SAFE_COVER and total > 20:
            continue
        if cover <= limit and (is_large or _fits(scenario, layout, crowd, body)):
            continue
        fitting = min(int(total * min(limit, _LIKELY_COVER) / cover), total - 1)
        while not is_large and fitting > 0:
            scaled = {name: math.ceil(count * fitting / total) for name, count in crowd.items()}
            if _fits(scenario, layout, scaled, body):
                break
            fitting = int(fitting * 0.94)
        raise _too_many(scenario, crowd, fitting, shapely.union_all(grounds).area)


def _crowds(
    scenario: Scenario, layout: Layout, counts: dict[str, int], body: Body
) -> list[tuple[list[str], list[shapely.MultiPolygon], float]]:
    """Each group, then each set of groups that touch: names, their grounds, and the share covered."""
    names = list(counts)
    grounds = [[*group_grounds(scenario, layout, name, body).values()][-1] for name in names]
    needed = [counts[name] * mean_body_area(scenario, name) for name in names]
    # Bodies reach beyond the ground that their centres keep to.
    reach = np.array(
        [
            ground.centres.buffer(min(group_widths(scenario, name, body).values()) / 2, quad_segs=2)
            for name, ground in zip(names, grounds, strict=True)
        ]
    )
    crowds: list[tuple[int, ...]] = [(index,) for index in range(len(names))]
    on_level: dict[int, list[int]] = {}
    for index, ground in enumerate(grounds):
        on_level.setdefault(ground.level, []).append(index)
    trees = {level: shapely.STRtree(reach[own]) for level, own in on_level.items()}
    for shape, ground in zip(reach, grounds, strict=True):
        touching = np.sort(trees[ground.level].query(shape, "intersects"))
        crowds.append(tuple(on_level[ground.level][other] for other in touching))
    return [
        (
            [names[index] for index in crowd],
            [grounds[index].floor for index in crowd],
            sum(needed[index] for index in crowd) / shapely.union_all(reach[[*crowd]]).area,
        )
        for crowd in dict.fromkeys(crowds)
    ]


def _fits(scenario: Scenario, layout: Layout, counts: dict[str, int], body: Body) -> bool:
    for trial in range(_TRIALS):
        streams = RandomStreams(0, trial)
        people = draw_people(scenario, counts, streams)
        grown = replace(people, body_area=people.body_area * _TRIAL_GROWTH)
        if place(scenario, layout, grown, streams, body) is None:
            return False
    return True


def _too_many(scenario: Scenario, crowd: dict[str, int], fitting: int, ground: float) -> InputError:
    name = max(crowd, key=crowd.__getitem__)
    group = scenario.groups[name]
    key = next(key for key in SIZE_KEYS if getattr(group, key) is not None)
    people = "" if key == "count" and len(crowd) == 1 else f", not {sum(crowd.values()):,}"
    others = " and ".join(f"groups.{other}" for other in crowd if other != name)
    area = f"the area that it shares with {others}" if others else "the group's area"
    step = 10 ** max(len(str(fitting)) - 3, 0)
    remedy = f"Lower the {key} or enlarge groups.{name}.{group.written_key('area')}."
    if group.load:
        remedy = "Give a greater load_factor or a count, or remove obstacles."
    return InputError(
        f"groups.{name}.{key} = {getattr(group, key)}: only about {fitting // step * step:,} people of this "
        f"size fit in {area} ({ground:,.{int(ground < 10)}f} m²){people}. {remedy}"
    )
