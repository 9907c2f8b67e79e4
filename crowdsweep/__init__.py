"""Monte Carlo studies of crowd evacuation.

Each command of the command line is a function of the same name here, loaded on first use. The examples in
the docstrings import `crowdsweep` and `shapely`, and share this study:

    >>> room = {
    ...     "name": "room",
    ...     "runs": 4,
    ...     "floor": {"walkable": shapely.box(0, 0, 6, 4)},
    ...     "exits": {"east": {"center": (6, 2), "width": 1.2}},
    ...     "groups": {"crowd": {"count": 10, "premovement": 0}},
    ...     "model": {"preset": "laboratory"},
    ... }
"""

import builtins
import sys
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from crowdsweep.api.calibrate import calibrate as calibrate
    from crowdsweep.api.capacity import capacity as capacity
    from crowdsweep.api.check import check as check
    from crowdsweep.api.compare import compare as compare
    from crowdsweep.api.convert import convert as convert
    from crowdsweep.api.evaluate import evaluate as evaluate
    from crowdsweep.api.init import init as init
    from crowdsweep.api.list import list as list
    from crowdsweep.api.measure import measure as measure
    from crowdsweep.api.merge import merge as merge
    from crowdsweep.api.replay import replay as replay
    from crowdsweep.api.report import report as report
    from crowdsweep.api.run import run as run
    from crowdsweep.api.sensitivity import sensitivity as sensitivity
    from crowdsweep.api.size import size as size
    from crowdsweep.api.summary import summary as summary
    from crowdsweep.api.validate import validate as validate
    from crowdsweep.fits import Calibration as Calibration
    from crowdsweep.results import Results as Results
    from sim.continuous.stepped import ContinuousModel as ContinuousModel
    from sim.continuous.view import CrowdView as CrowdView
    from sim.measures.measure import Measure as Measure
    from sim.measures.measure import RunView as RunView
    from sim.metric import Metric as Metric
    from sim.model import Model as Model
    from sim.model import Parameters as Parameters
    from sim.outcome import Columns as Columns
    from sim.outcome import Outcome as Outcome

_FOLDER = Path(__file__).parent


def _import_sibling(name: str) -> None:
    """Import one of our packages from beside this one, though the user has a `sim.py` or `sweep.py`."""
    spec = PathFinder.find_spec(name, [str(_FOLDER.parent)])
    if spec is None or spec.loader is None or spec.origin is None:
        return
    if name not in sys.modules:
        sys.modules[name] = module_from_spec(spec)
        spec.loader.exec_module(sys.modules[name])
    other = getattr(sys.modules[name], "__file__", None)
    if other is None or not Path(other).samefile(spec.origin):
        raise ImportError(f"crowdsweep needs the module name {name!r}, which {other} has taken. Rename that.")


for _name in ("sim", "sweep", "calibration"):
    _import_sibling(_name)

from sim.errors import CrowdsweepError, InputError  # noqa: E402
from sweep import __version__  # noqa: E402

_FUNCTIONS = sorted(path.stem for path in (_FOLDER / "api").glob("[!_]*.py"))
_HOMES = {name: f"crowdsweep.api.{name}" for name in _FUNCTIONS} | {
    "Results": "crowdsweep.results",
    "Calibration": "crowdsweep.fits",
    "Metric": "sim.metric",
    **dict.fromkeys(("Measure", "RunView"), "sim.measures.measure"),
    **dict.fromkeys(("Model", "Parameters"), "sim.model"),
    **dict.fromkeys(("Columns", "Outcome"), "sim.outcome"),
    "ContinuousModel": "sim.continuous.stepped",
    "CrowdView": "sim.continuous.view",
}

# Without `list`, which a star import would put in the place of Python's own.
__all__ = ["CrowdsweepError", "InputError", "__version__"]
__all__ += [name for name in _HOMES if name != "list"]


def __getattr__(name: str) -> Any:
    if name == "testing":
        return import_module("crowdsweep.testing")
    if name not in _HOMES:
        raise AttributeError(f"module 'crowdsweep' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> builtins.list[str]:
    return sorted({*__all__, *_HOMES})
