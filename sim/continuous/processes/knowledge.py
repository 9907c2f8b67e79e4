"""The deliberative layer: seeing exits, telling others, choosing, and following the crowd when unsure."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.compiled.hashing import uniform_at
from sim.compiled.kernel import inline_kernel, kernel
from sim.compiled.references import by_reference
from sim.continuous.itineraries import chooses_exits
from sim.continuous.neighbours import find_near, in_sight
from sim.continuous.processes.fire import conditions_in
from sim.continuous.processes.process import Hooks, Process
from sim.continuous.records import (
    NO_WAY,
    TICKS_PER_SECOND,
    WAITING,
    WALKING,
    Crowd,
    RoutingState,
    Walker,
    time_of,
)
from sim.errors import InputError, suggest
from sim.fire.field import NO_FIELD, Field, optical_depth
from sim.routing.lookup import is_visible
from sim.routing.records import NavigationGrid, Record, Records, record_type
from sim.scenario.scenario import Scenario
from sim.space.layout import Layout

if TYPE_CHECKING:
    from sim.continuous.run import ContinuousRun

MOST_EXITS = 62
"""What a person knows is a set of bits."""
_SEARCHING = 1000
"""The `hops_from_informed` of somebody who knows no way out and follows nobody."""
_FOLLOW_DISTANCE = 3.0

# `known` and `news` have a bit for each exit. Who knows their `target` has 0 hops, a follower 1 more.
# The `preferred` exit counts as nearer by `preference`; it is -1 once given up.
_MIND = record_type(f8="preference", i8="known news", i4="target hops_from_informed preferred")
_SIGN = record_type(f8="x y", i4="level")
_SETTINGS = record_type(f8="sight visibility_factor talk_distance talk_chance", i8="seed", b1="follow_crowd")


@by_reference
class _State(NamedTuple):
    period: int
    settings: Records
    """One record."""
    minds: Records
    """For each walker."""
    signs: Records
    """For each exit."""
    smoke: Field = NO_FIELD


@kernel
def _deliberate(grid: NavigationGrid, routing: RoutingState, crowd: Crowd, state: _State) -> None:
    """Everybody listens before anybody learns, so that news does not cross a crowd at once."""
    settings, count = state.settings[0], crowd.clock[0].present
    for slot in range(count):
        index = crowd.present[slot]
        mind = state.minds[index]
        mind.news = 0
        if _chance(settings, crowd, index, 0) < settings.talk_chance and mind.known != -1:
            _listen(grid, crowd, state, crowd.walkers[index], mind)
    for slot in range(count):
        index = crowd.present[slot]
        walker, mind = crowd.walkers[index], state.minds[index]
        if walker.state == WALKING or walker.state == WAITING:
            mind.known |= mind.news
            _look_for_exits(grid, state, walker, mind, time_of(crowd))
            if routing.legs[walker.leg].chooses:
                _choose(grid, routing, crowd, state, index)


@inline_kernel
def _chance(settings: Record, crowd: Crowd, index: int, purpose: int) -> float:
    """A uniform number that depends on the run, the moment and the person alone."""
    moment = (crowd.clock[0].tick * len(crowd.walkers) + np.int64(index)) * 2 + purpose
    return uniform_at(settings.seed, moment)


@kernel
def _listen(grid: NavigationGrid, crowd: Crowd, state: _State, walker: Walker, mind: Record) -> None:
    for entry in range(find_near(crowd, walker.x, walker.y, walker.z, state.settings[0].talk_distance)):
        other = crowd.spots[crowd.found[entry]].walker
        known = state.minds[other].known
        if known & ~(mind.known | mind.news) and in_sight(grid, walker, crowd.walkers[other]):
            mind.news |= known


@kernel
def _look_for_exits(grid: NavigationGrid, state: _State, walker: Walker, mind: Record, time: float) -> None:
    for index in range(len(state.signs)):
        sign = state.signs[index]
        is_near = (sign.x - walker.x) ** 2 + (sign.y - walker.y) ** 2 <= state.settings[0].sight ** 2
        is_new = not mind.known >> index & 1 and sign.level == walker.level
        if is_near and is_new and is_visible(grid, walker.level, walker.x, walker.y, sign.x, sign.y):
            depth = optical_depth(grid, state.smoke, time, walker.level, (walker.x, walker.y, sign.x, sign.y))
            mind.known |= (depth <= state.settings[0].visibility_factor) << index


@inline_kernel
def _cost_to(routing: RoutingState, walker: Walker, exit_index: int) -> float:
    route = routing.exit_routes[routing.legs[walker.leg].size_class, exit_index]
    row = route * routing.rules[0].variants + walker.variant
    cost: float = routing.floor_field[row, walker.node].remaining
    if len(routing.live_field) and cost < NO_WAY:
        route += walker.live_layer * len(routing.goals)
        live: float = routing.live_field[route, routing.coarse_nodes[walker.node]].remaining
        return min(live, 0.99 * NO_WAY) if live < 10 * NO_WAY else cost
    return cost


@kernel
def _choose(grid: NavigationGrid, routing: RoutingState, crowd: Crowd, state: _State, index: int) -> None:
    walker, mind, settings = crowd.walkers[index], state.minds[index], state.settings[0]
    best, lowest, reachable = -1, NO_WAY, 0
    for exit_index in range(len(state.signs)):
        cost = _cost_to(routing, walker, exit_index)
        reachable += cost < NO_WAY
        if exit_index == mind.preferred and cost < NO_WAY:
            cost -= mind.preference
        if mind.known >> exit_index & 1 and cost < lowest:
            best, lowest = exit_index, cost
    if best >= 0:
        mind.target, mind.hops_from_informed = best, 0
        mind.preferred = best if best == mind.preferred else -1
    else:
        if mind.target >= 0 and _cost_to(routing, walker, mind.target) >= NO_WAY:
            mind.target, mind.hops_from_informed = -1, _SEARCHING
        if settings.follow_crowd:
            _follow(grid, routing, crowd, state, index)
        if mind.target < 0:
            mind.target = _guess(routing, state, walker, int(_chance(settings, crowd, index, 1) * reachable))
    if mind.target >= 0:
        walker.route = routing.exit_routes[routing.legs[walker.leg].size_class, mind.target]


@kernel
def _follow(grid: NavigationGrid, routing: RoutingState, crowd: Crowd, state: _State, index: int) -> None:
    """Go the way of the surest person nearby; among searchers, that of whoever set out first."""
    walker, mind = crowd.walkers[index], state.minds[index]
    for entry in range(find_near(crowd, walker.x, walker.y, walker.z, _FOLLOW_DISTANCE)):
        near = crowd.spots[crowd.found[entry]].walker
        other, target, hops = (
            crowd.walkers[near],
            state.minds[near].target,
            state.minds[near].hops_from_informed,
        )
        is_surer = target >= 0 and (mind.target < 0 or hops + 1 < mind.hops_from_informed)
        can_lead = is_surer and other.state == WALKING and _cost_to(routing, walker, target) < NO_WAY
        if can_lead and in_sight(grid, walker, other):
            mind.target, mind.hops_from_informed = target, hops + 1


@inline_kernel
def _guess(routing: RoutingState, state: _State, walker: Walker, rank: int) -> int:
    """Searching is modelled as setting out for any reachable exit, however far."""
    for index in range(len(state.signs)):
        if _cost_to(routing, walker, index) < NO_WAY:
            if rank == 0:
                return index
            rank -= 1
    return -1


class Knowledge(Process):
    hooks = Hooks(update=_deliberate)

    def __init__(self, run: "ContinuousRun") -> None:
        super().__init__(run)
        self.state = _State(0, np.zeros(1, _SETTINGS), np.zeros(0, _MIND), np.zeros(0, _SIGN))
        if not chooses_exits(run.scenario):
            return
        settings, minds = self.state.settings, np.zeros(len(run.people), _MIND)
        for name in ("sight", "talk_distance", "talk_chance", "follow_crowd"):
            settings[name] = getattr(run.scenario.model.navigation, name)
        settings["visibility_factor"] = run.scenario.tenability.visibility_factor
        settings["seed"] = run.streams.generator("behaviour").integers(2**63)
        own_exit = np.where(run.people.exit < len(run.scenario.exits), run.people.exit, -1)
        minds["known"], minds["target"] = self._known_at_first(), own_exit
        minds["hops_from_informed"] = np.where(own_exit < 0, _SEARCHING, 0)
        preferences = np.array([group.exit_preference or 0.0 for group in run.scenario.groups.values()])
        minds["preferred"], minds["preference"] = own_exit, preferences[run.people.group]
        self.state = self.state._replace(period=TICKS_PER_SECOND, minds=minds)

    @staticmethod
    def check(scenario: Scenario, layout: Layout) -> None:
        _check_known_exits(scenario)

    def configure(self) -> None:
        if self.state.period:
            smoke = conditions_in(self._run).smoke
            self.state = self.state._replace(signs=_exit_signs(self._run.layout), smoke=smoke)

    def begin(self) -> bool:
        if self.state.period:
            _deliberate(self._run.grid, self._run.routing, self._run.crowd, self.state)
        return bool(self.state.period)

    def _known_at_first(self) -> NDArray[np.int64]:
        """A bit for each exit that a walker knows; all bits for those whose group knows them all."""
        run, people = self._run, self._run.people
        known = np.full(len(people), -1)
        for index, group in enumerate(run.scenario.groups.values()):
            if group.known_exits is not None:
                given, members = group.known_exits, people.group == index
                chances = given if isinstance(given, dict) else dict.fromkeys(given, 1.0)
                known[members] = 0
                for bit, name in enumerate(run.scenario.exits):
                    knows = (run.uniform("knowledge", name) < chances.get(name, 0.0)) | (people.exit == bit)
                    known[members & knows] |= 1 << bit
        return known


def _exit_signs(layout: Layout) -> Records:
    """A point just before the middle of each exit; seeing it is discovering the exit."""
    exits = [gate for gate in layout.gates if gate.kind == "exit"]
    signs = np.zeros(len(exits), _SIGN)
    for index, gate in enumerate(exits):
        signs[index] = (0.0, 0.0, -1)
        if gate.is_open:
            starts, spans = gate.segments[:, :2], gate.segments[:, 2:] - gate.segments[:, :2]
            lengths = np.sqrt((spans * spans).sum(axis=1))
            longest = np.argmax(lengths)
            inward = spans[longest, ::-1] * (-1, 1) / lengths[longest]
            signs[index] = (*(starts[longest] + spans[longest] / 2 + 0.05 * inward), gate.level)
    return signs


def _check_known_exits(scenario: Scenario) -> None:
    for name, group in scenario.groups.items():
        for key in ("known_exits", "exit_preference"):
            if getattr(group, key) is not None and len(scenario.exits) > MOST_EXITS:
                raise InputError(
                    f"groups.{name}.{key}: this works with at most {MOST_EXITS} exits, and the study has "
                    f"{len(scenario.exits)}. Join neighbouring exits into one."
                )
        for known in group.known_exits or ():
            if known not in scenario.exits:
                raise InputError(
                    f"groups.{name}.known_exits: there is no exit {known!r}. {suggest(known, scenario.exits)}"
                )
