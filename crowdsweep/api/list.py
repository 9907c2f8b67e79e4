"""`crowdsweep.list`."""

import polars as pl

from crowdsweep.catalogue import BUILT_IN
from sim.people.cohorts import describe_cohorts


def list() -> pl.DataFrame:
    """The built-in studies, calibrations, cohorts and presets: `kind`, `name` and `description`."""
    presets = BUILT_IN.describe("presets")
    presets[BUILT_IN.default_preset] += " (default)"
    shelves = {
        "study": BUILT_IN.describe("studies"),
        "calibration": BUILT_IN.describe("calibrations"),
        "cohort": describe_cohorts(),
        "preset": presets,
    }
    rows = [(kind, name, text) for kind, shelf in shelves.items() for name, text in shelf.items()]
    return pl.DataFrame(rows, schema=["kind", "name", "description"], orient="row")
