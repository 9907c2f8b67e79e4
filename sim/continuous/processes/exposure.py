"""What a fire does to people: it slows them, doses them and can bring them down.

Margins follow every tick. The air is sampled less often, but at once where a limit may be passed.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from sim.compiled.kernel import inline_kernel, kernel
from sim.compiled.references import by_reference
from sim.continuous.records import FALLEN, LEAVING, TICK, Crowd, RoutingState, Walker, rider, time_of
from sim.continuous.wayfinding import locate
from sim.fire.conditions import GAS, HEAT, NO_CONDITIONS, SMOKE, Conditions, available_at, is_judged
from sim.fire.dose import heat_rate
from sim.fire.field import NO_DATA, Field, Frame, frame_at, has_begun, value_in
from sim.routing.records import NavigationGrid, Record, Records, record_type

_SPEED_LAWS = ("none", "frantzich-nilsson", "fridolf")
_NONE, _FRANTZICH_NILSSON, _FRIDOLF = range(3)
_SAMPLING_STEP = 0.5
_LACKING = NO_DATA - 1

# What every tick reads, kept small for the cache. `margin` is the least of the available times less the time,
# up to `time`, when they were at `node`, which is `available` until then. Their next sample is `due`.
TRACK = record_type(f8="margin time available due", f4="speed_share", i4="node", b1="is_untenable is_down")
# `sampled` is when their air was last sampled, with the rates of both doses. `extinction` is the greatest so
# far, and `last_judged` the last time at a place whose data a limit applies to. `overcome_time` is when a
# dose of their own passed its limit or their threshold. Times that have not come are infinite.
EXPOSURE = record_type(
    f8="untenable_time incapacitation_time overcome_time sampled extinction heat_fed fed heat_rate gas_rate "
    "threshold last_judged",
    i4="smoke_frame",
    b1="met_smoke met_heat met_gas was_outside",
)
_FIRST_TRACK = np.array([(inf, -inf, inf, -inf, 1.0, -1, False, False)], TRACK)
_FIRST_EXPOSURE = np.zeros(1, EXPOSURE)
_FIRST_EXPOSURE[["untenable_time", "incapacitation_time", "overcome_time", "threshold"]] = inf
_FIRST_EXPOSURE[["sampled", "last_judged"]] = -inf


@by_reference
class ExposureState(NamedTuple):
    period: int
    speed_law: int
    conditions: Conditions
    tracks: Records
    exposures: Records
    """Both for each walker."""

    @classmethod
    def at_start(cls, speed_law: str, count: int) -> "ExposureState":
        records = _FIRST_TRACK.repeat(count), _FIRST_EXPOSURE.repeat(count)
        return cls(1, _SPEED_LAWS.index(speed_law), NO_CONDITIONS, *records)


class _Moment(NamedTuple):
    time: float
    smoke: Frame
    heat: Frame
    gas: Frame
    burns: float
    """1, or 0 before the fire."""


@inline_kernel
def _moment(conditions: Conditions, time: float) -> _Moment:
    smoke, heat, gas = conditions.smoke, conditions.heat, conditions.gas
    burns = 1.0 if has_begun(smoke, time) or has_begun(heat, time) or has_begun(gas, time) else 0.0
    return _Moment(time, frame_at(smoke, time), frame_at(heat, time), frame_at(gas, time), burns)


@inline_kernel
def _row_of(field: Field, node: int) -> int:
    return int(field.rows[np.uint32(node)]) if len(field.rows) else _LACKING


@inline_kernel
def _expose(state: ExposureState, index: int, walker: Walker, moment: _Moment) -> None:
    """For the stretch of time that ends at the moment."""
    track = state.tracks[index]
    if walker.node != track.node:
        track.node, track.available = walker.node, available_at(state.conditions, walker.node)
    track.margin, track.time = min(track.margin, track.available - moment.time), moment.time
    if moment.time >= track.due or (moment.time + 1e-9 > track.available and not track.is_untenable):
        extinction = _sample(state.conditions, track, state.exposures[index], moment)
        track.speed_share = speed_share(state.speed_law, extinction, walker.free_speed)


@inline_kernel
def _sample(conditions: Conditions, track: Record, own: Record, moment: _Moment) -> float:
    """Bring a person's doses up to the moment, and return the extinction coefficient where they are."""
    smoke, heat, gas, limits = conditions.smoke, conditions.heat, conditions.gas, conditions.limits[0]
    in_smoke, in_heat, in_gas = (
        _row_of(smoke, track.node),
        _row_of(heat, track.node),
        _row_of(gas, track.node),
    )
    is_first = own.sampled == -inf
    extinction, temperature, heating, dosing, judged = 0.0, -inf, 0.0, 0.0, False
    if in_smoke >= 0:
        extinction, judged = (
            moment.burns * value_in(smoke, in_smoke, moment.smoke),
            is_judged(conditions, SMOKE),
        )
        own.extinction, own.met_smoke = max(own.extinction, extinction), True
        # A peak lies on a frame, and so mostly between two samples.
        for frame in range(own.smoke_frame + 1, 0 if is_first else int(moment.smoke[0]) + 1):
            own.extinction = max(own.extinction, moment.burns * smoke.values[in_smoke, frame])
    if in_heat >= 0:
        temperature = moment.burns * value_in(heat, in_heat, moment.heat)
        heating, own.met_heat = heat_rate(conditions.heat_table, temperature), True
        judged = judged | is_judged(conditions, HEAT)
    if in_gas >= 0:
        dosing, own.met_gas = moment.burns * value_in(gas, in_gas, moment.gas), True
        judged = judged | is_judged(conditions, GAS)
    if is_first:
        own.sampled, own.heat_rate, own.gas_rate = moment.time - TICK, heating, dosing
    own.heat_fed += (own.heat_rate + heating) * (moment.time - own.sampled) / 2
    own.fed += (own.gas_rate + dosing) * (moment.time - own.sampled) / 2
    own.sampled, own.heat_rate, own.gas_rate, own.smoke_frame = moment.time, heating, dosing, moment.smoke[0]
    own.last_judged = moment.time if judged else own.last_judged
    own.was_outside = own.was_outside | (in_smoke == NO_DATA) | (in_heat == NO_DATA) | (in_gas == NO_DATA)
    _judge(track, own, limits, (extinction >= limits.extinction) | (temperature >= limits.temperature))
    return extinction


@inline_kernel
def _judge(track: Record, own: Record, limits: Record, is_beyond: bool) -> None:
    """Note which limits a sample has passed, and when the next is due."""
    is_down = max(own.fed, own.heat_fed) >= own.threshold
    is_overcome = is_down | (own.fed >= limits.fed) | (own.heat_fed >= limits.heat_fed)
    if is_overcome | is_beyond:
        own.untenable_time = min(own.untenable_time, own.sampled)
        own.overcome_time = min(own.overcome_time, own.sampled if is_overcome else inf)
        own.incapacitation_time = min(own.incapacitation_time, own.sampled if is_down else inf)
        track.is_untenable, track.is_down = True, is_down
    track.margin = min(track.margin, own.overcome_time - own.sampled)
    gas, heat = own.fed + own.gas_rate * _SAMPLING_STEP, own.heat_fed + own.heat_rate * _SAMPLING_STEP
    may_fall = not is_down and max(gas, heat) >= own.threshold
    may_pass = not is_overcome and (gas >= limits.fed or heat >= limits.heat_fed)
    track.due = own.sampled if may_fall or may_pass else own.sampled + _SAMPLING_STEP - 1e-6


@kernel
def expose_all(grid: NavigationGrid, routing: RoutingState, crowd: Crowd, state: ExposureState) -> None:
    clock = crowd.clock[0]
    moment = _moment(state.conditions, (clock.tick + 1) * TICK)
    for slot in range(clock.present):
        index = crowd.present[slot]
        walker = crowd.walkers[index]
        if walker.state == LEAVING:
            continue
        _expose(state, index, walker, moment)
        if state.tracks[index].is_down:
            clock.down += walker.state != FALLEN
            # Undoing the move keeps them where they fell, whatever the model and whoever pushes.
            walker.x, walker.y, walker.vx, walker.vy = walker.tick_x, walker.tick_y, 0.0, 0.0
            walker.state, walker.start_time, walker.returns_until = FALLEN, inf, 0.0
    # Whoever is overcome in a car falls once they are let out.
    for turn in range(clock.riding):
        _expose(state, rider(crowd, turn), crowd.walkers[rider(crowd, turn)], moment)
    if clock.admitted < len(crowd.queue):
        _expose_queue(crowd, state, moment, time_of(crowd))


@kernel
def _expose_queue(crowd: Crowd, state: ExposureState, moment: _Moment, due: float) -> None:
    """Those who are due to enter, and find no room, wait in the air of their spot."""
    for turn in range(crowd.clock[0].admitted, len(crowd.queue)):
        walker = crowd.walkers[crowd.queue[turn]]
        if walker.entry_time > due + 1e-9:
            break
        _expose(state, crowd.queue[turn], walker, moment)


@kernel
def expose_to_the_end(grid: NavigationGrid, crowd: Crowd, state: ExposureState) -> None:
    """Until the fire's data end, whoever is inside stays where they are, and arrivals stay at their spots."""
    time, end = time_of(crowd), state.conditions.limits[0].end
    for turn in range(crowd.clock[0].admitted, len(crowd.queue)):
        locate(grid, crowd.walkers[crowd.queue[turn]])
    while time < end:
        time = min(time + _SAMPLING_STEP, end)
        moment = _moment(state.conditions, time)
        for slot in range(crowd.clock[0].present):
            index = crowd.present[slot]
            if crowd.walkers[index].state != LEAVING:
                _expose(state, index, crowd.walkers[index], moment)
        for turn in range(crowd.clock[0].riding):
            _expose(state, rider(crowd, turn), crowd.walkers[rider(crowd, turn)], moment)
        _expose_queue(crowd, state, moment, time)
    for turn in range(crowd.clock[0].admitted, len(crowd.queue)):
        walker = crowd.walkers[crowd.queue[turn]]
        if walker.entry_time > time:
            _expose(state, crowd.queue[turn], walker, _moment(state.conditions, walker.entry_time))


@kernel
def catch_up(state: ExposureState) -> None:
    """Add the time since everybody's last sample. Some have left, so it brings nobody down."""
    for index in range(len(state.tracks)):
        track, own = state.tracks[index], state.exposures[index]
        if track.time > own.sampled:
            fell = own.incapacitation_time
            _sample(state.conditions, track, own, _moment(state.conditions, track.time))
            own.incapacitation_time, track.is_down = fell, fell < inf
        # An event may follow, which numbers the nodes anew.
        track.node = -1


@inline_kernel
def speed_share(law: int, extinction: float, free_speed: float) -> float:
    """What smoke leaves of a person's speed."""
    if law == _FRANTZICH_NILSSON:
        return max(1 - (0.057 / 0.706) * extinction, 0.1)
    if law == _NONE or extinction <= 2 / 3:
        return 1.0
    return min(max(free_speed - 0.34 * (3 - 2 / extinction), 0.2) / free_speed, 1.0)


@kernel
def slow_down(grid: NavigationGrid, routing: RoutingState, crowd: Crowd, state: ExposureState) -> None:
    for slot in range(crowd.clock[0].present):
        index = crowd.present[slot]
        walker = crowd.walkers[index]
        # The pace of those who have left or fallen is no longer set anew, so it would fall at every tick.
        if walker.state != LEAVING and walker.state != FALLEN:
            walker.pace *= state.tracks[index].speed_share
