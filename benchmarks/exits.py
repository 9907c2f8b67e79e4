"""What each preset makes of a square room with one exit, for crowds and widths that it was not fitted to."""

from statistics import fmean

from benchmarks.real_plans import MODELS
from crowdsweep.catalogue import BUILT_IN
from sim.outcome import Metrics
from sweep.study.load import load_study

_PRESETS = ("laboratory", "hermes", "imo")
_WIDTHS = (0.7, 2.0, 5.0)
_CROWDS = (50, 200, 1000)
_PEOPLE_A_METRE = 150
_PEOPLE_A_FIGURE = 1000


def runs_of(preset: str, model: str, width: float, people: int) -> list[Metrics]:
    """People start at up to 2 a square metre. The queue is measured from 0.5 to 2.5 m before the exit."""
    side = max((people / 2) ** 0.5, 6)
    west, east, south, north = side - 2.5, side - 0.5, side / 2 - 1, side / 2 + 1
    values = {f"model.{key}": value for key, value in (MODELS[model] | {"preset": preset}).items()}
    changes = {
        "floor.walkable": [[0, 0], [side, 0], [side, side], [0, side]],
        "exits.door.center": [side, side / 2],
        "exits.door.width": width,
        "areas.queue": {"area": [[west, south], [east, south], [east, north], [west, north]]},
        "groups.passengers.count": people,
        "groups.passengers.cohorts": "imo-men-30-50" if preset == "imo" else "adult",
        "time_limit": 3000,
    }
    study = load_study("imo-04", BUILT_IN, set=values | changes)
    return [study.simulate("base", run).metrics for run in range(max(_PEOPLE_A_FIGURE // people, 2))]


def mean_of(runs: list[Metrics], metric: str) -> float:
    return fmean(float(run[metric] or "nan") for run in runs)


def main() -> None:
    print(f"{'':21}{'people/s at 1 m, by crowd':>27}{'people/m/s, by width':>24}{'people/m²':>12}")
    headings = "".join(f"{people:9,}" for people in _CROWDS) + "".join(f"{width:8.1f}" for width in _WIDTHS)
    print(f"{'preset':12}{'model':9}{headings}{'in queue':>12}")
    for preset in _PRESETS:
        for model in MODELS:
            crowds = [runs_of(preset, model, 1.0, people) for people in _CROWDS]
            row = "".join(f"{mean_of(runs, 'door.flow'):9.2f}" for runs in crowds)
            for width in _WIDTHS:
                runs = runs_of(preset, model, width, round(_PEOPLE_A_METRE * width))
                row += f"{mean_of(runs, 'door.flow') / width:8.2f}"
            print(f"{preset:12}{model:9}{row}{mean_of(crowds[-1], 'areas.queue.density'):12.1f}", flush=True)
