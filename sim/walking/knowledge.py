"""The deliberative layer: seeing exits, telling others, choosing, and following the crowd when unsure."""

import numpy as np

from sim.kernel import inline_kernel, kernel
from sim.routing.records import Record, Site
from sim.walking.neighbours import find_near, in_sight
from sim.walking.records import NO_WAY, WAITING, WALKING, Crowd, Guide
from sim.walking.walls import is_visible

MOST_EXITS = 62
"""What a person knows is a set of bits."""
SEARCHING = 1000
"""The doubt of somebody who knows no way out and follows nobody. Who knows one has 0, a follower 1 more."""
_FOLLOW_DISTANCE = 3.0


@kernel
def deliberate(site: Site, guide: Guide, crowd: Crowd) -> None:
    """Once a second. Everybody listens before anybody learns, so that news does not cross a crowd at once."""
    rules, count = guide.rules[0], crowd.clock[0].present
    for slot in range(count):
        index = crowd.present[slot]
        walker = crowd.walkers[index]
        walker.news = 0
        if _chance(rules, crowd, index, 0) < rules.talk_chance and walker.known_exits != -1:
            _listen(site, crowd, walker, rules.talk_distance)
    for slot in range(count):
        index = crowd.present[slot]
        walker = crowd.walkers[index]
        if walker.state == WALKING or walker.state == WAITING:
            walker.known_exits |= walker.news
            _look_for_exits(site, guide, walker)
            if guide.legs[walker.leg].chooses:
                _choose(site, guide, crowd, walker, _chance(rules, crowd, index, 1))


@inline_kernel
def _chance(rules: Record, crowd: Crowd, index: int, purpose: int) -> float:
    """A uniform number that depends on the run, the moment and the person alone (the SplitMix64 mixer)."""
    moment = (crowd.clock[0].tick * len(crowd.walkers) + np.int64(index)) * 2 + purpose
    bits = rules.seed + np.uint64(moment) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) / 9007199254740992.0


@kernel
def _listen(site: Site, crowd: Crowd, walker: Record, distance: float) -> None:
    for entry in range(find_near(crowd, walker.x, walker.y, walker.z, distance)):
        other = crowd.walkers[crowd.spots[crowd.found[entry]].walker]
        if other.known_exits & ~(walker.known_exits | walker.news) and in_sight(site, walker, other):
            walker.news |= other.known_exits


@kernel
def _look_for_exits(site: Site, guide: Guide, walker: Record) -> None:
    for index in range(len(guide.exits)):
        sign = guide.exits[index]
        is_near = (sign.x - walker.x) ** 2 + (sign.y - walker.y) ** 2 <= guide.rules[0].sight ** 2
        is_new = not walker.known_exits >> index & 1 and sign.level == walker.level
        if is_near and is_new and is_visible(site, walker.level, walker.x, walker.y, sign.x, sign.y):
            walker.known_exits |= 1 << index


@inline_kernel
def _cost_to(guide: Guide, walker: Record, exit_index: int) -> float:
    route = guide.exit_routes[guide.legs[walker.leg].size_class, exit_index]
    cost: float = guide.signposts[route * guide.rules[0].lanes + walker.lane, walker.node].remaining
    if len(guide.live_signposts) and cost < NO_WAY:
        live: float = guide.live_signposts[route, guide.coarse_nodes[walker.node]].remaining
        return min(live, 0.99 * NO_WAY) if live < 10 * NO_WAY else cost
    return cost


@kernel
def _choose(site: Site, guide: Guide, crowd: Crowd, walker: Record, chance: float) -> None:
    best, least, reachable = -1, NO_WAY, 0
    for index in range(len(guide.exits)):
        cost = _cost_to(guide, walker, index)
        reachable += cost < NO_WAY
        if walker.known_exits >> index & 1 and cost < least:
            best, least = index, cost
    if best >= 0:
        walker.aim, walker.doubt = best, 0
    else:
        if walker.aim >= 0 and _cost_to(guide, walker, walker.aim) >= NO_WAY:
            walker.aim, walker.doubt = -1, SEARCHING
        if guide.rules[0].follows_crowd:
            _follow(site, guide, crowd, walker)
        if walker.aim < 0:
            walker.aim = _guess(guide, walker, int(chance * reachable))
    if walker.aim >= 0:
        walker.route = guide.exit_routes[guide.legs[walker.leg].size_class, walker.aim]


@kernel
def _follow(site: Site, guide: Guide, crowd: Crowd, walker: Record) -> None:
    """Go the way of the surest person nearby; among searchers, that of whoever set out first."""
    for entry in range(find_near(crowd, walker.x, walker.y, walker.z, _FOLLOW_DISTANCE)):
        other = crowd.walkers[crowd.spots[crowd.found[entry]].walker]
        is_surer = other.aim >= 0 and (walker.aim < 0 or other.doubt + 1 < walker.doubt)
        can_lead = is_surer and other.state == WALKING and _cost_to(guide, walker, other.aim) < NO_WAY
        if can_lead and in_sight(site, walker, other):
            walker.aim, walker.doubt = other.aim, other.doubt + 1


@inline_kernel
def _guess(guide: Guide, walker: Record, rank: int) -> int:
    """Searching is modelled as setting out for any reachable exit, however far."""
    for index in range(len(guide.exits)):
        if _cost_to(guide, walker, index) < NO_WAY:
            if rank == 0:
                return index
            rank -= 1
    return -1
