"""Measurements of real crowds: doors, a corridor, wide bottlenecks and a narrow gate."""

from collections.abc import Iterator
from functools import partial

from crowdsweep.validation.criteria import NONE, Arm, Check, Test, at_most, case_arms, mean_of, within
from crowdsweep.validation.evidence import Evidence
from crowdsweep.validation.references import References

_DOORS = ("70cm", "80cm", "90cm", "100cm", "120cm")
_HELD_OUT = ("300cm", "440cm")
_HERMES = {"model.preset": "hermes"}


def experiment_tests() -> Iterator[Test]:
    yield _doors()
    yield _speed_density()
    yield _wide_bottlenecks()
    yield from _gate()


def _doors() -> Test:
    flows = References("doors").of_metric("door.flow")
    checks = [
        Check(f"flow at {_metres(case)}, people/s", within(flows[case], 12), mean_of("door.flow", case))
        for case in _DOORS
    ]
    return Test("doors", case_arms("doors", _DOORS), checks, runs=40)


def _speed_density() -> Test:
    metric = "areas.middle.speed"
    speeds = References("speed-density").of_metric(metric)
    error = partial(Evidence.rms_error, metric=metric, reference=speeds)
    check = Check("RMS error of speed, m/s", at_most(0.12), error)
    return Test("speed-density", case_arms("speed-density", list(speeds)), [check], runs=12)


def _wide_bottlenecks() -> Test:
    measured = References("wide-bottlenecks")
    quantities = {
        "gap.flow": ("flow", "people/s"),
        "areas.front.density": ("density", "people/m²"),
        "areas.front.speed": ("speed", "m/s"),
    }
    checks = [
        Check(
            f"{quantity} at {_metres(case)}{' (held out)' * (case in _HELD_OUT)}, {unit}",
            within(value, 10),
            mean_of(metric, case),
        )
        for metric, (quantity, unit) in quantities.items()
        for case, value in measured.of_metric(metric).items()
    ]
    arms = {case: Arm("wide-bottlenecks", case, _HERMES) for case in measured.study.cases}
    return Test("wide-bottlenecks", arms, checks, runs=30)


def _gate() -> Iterator[Test]:
    cases = References("gate").study.case_names
    stalls = Check("unfinished runs at the 0.5 m gate", NONE, Evidence.unfinished, has_interval=False)
    for name, values in (("gate", {}), ("gate-hermes", _HERMES)):
        yield Test(name, {case: Arm("gate", case, values) for case in cases}, [stalls], runs=3)


def _metres(case: str) -> str:
    return f"{int(case.removesuffix('cm')) / 100:.1f} m"
