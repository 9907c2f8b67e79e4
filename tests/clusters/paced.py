"""A cheap study that lasts until the test lets it finish."""

import polars as pl

import crowdsweep
from tests.sweep.studies import write

# At its slow pace the study would outlast every wait of a test.
RUNS = 1200
_TABLES = """
[model]
kind = "stream"
preset = "published"
[model.stream.sections.room]
length = 10
width = 4
count = 20
premovement = { dist = "normal", mean = 60, sd = 10, min = 0 }
"""
_PLUGIN = """
import os
import time

import crowdsweep


class Pace(crowdsweep.Measure):
    metrics = [crowdsweep.Metric("paced", "", "Always 1")]
    frame_rate = None

    def measure(self, run):
        if os.path.exists({flag!r}):
            open({begun!r}, "w").close()
            time.sleep({seconds})
        return {{"paced": 1.0}}
"""


class PacedStudy:
    def __init__(self, folder, seconds=0.5):
        self._flag, self._plugin = folder / "slowly", folder / "pace.py"
        self._flag.touch()
        begun = folder / "begun"
        self.has_begun = begun.exists
        self._plugin.write_text(_PLUGIN.format(flag=str(self._flag), begun=str(begun), seconds=seconds))
        self._file = write(folder, _TABLES, top=f"runs = {RUNS}")
        self.out = folder / "my results"
        self.command = ["run", self._file, "--plugin", self._plugin, "--out", self.out]

    def hurry(self):
        self._flag.unlink()

    def runs_by_host(self):
        parts = list(self.out.glob("runs/*.parquet"))
        if not parts:
            return {}
        return dict(pl.scan_parquet(parts).group_by("meta.host").len().collect().iter_rows())

    def inline(self):
        """The folder of the same study, computed in this process."""
        out = self.out.with_name("inline")
        return crowdsweep.run(self._file, out=out, plugins=[str(self._plugin)], inline=True).folder
