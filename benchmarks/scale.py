"""Ten million runs of the smallest real scenario: time, the driver's memory, files, summary and resume."""

import tempfile
from pathlib import Path

from benchmarks._command import measure

STUDY = """
name = "passage"

[model]
kind = "stream"

[model.stream]
form = "analytical"
speed_factor = { dist = "normal", mean = 1, sd = 0.05, min = 0.8, max = 1.2 }

[model.stream.sections.passage]
length = 5
width = 2
area_density = 0.2
"""


def main() -> None:
    print("      runs   time  driver   actor  files  summary  resume finds its place")
    with tempfile.TemporaryDirectory() as scratch:
        study = Path(scratch) / "passage.toml"
        study.write_text(STUDY)
        for runs in (1_000_000, 10_000_000):
            out = Path(scratch) / str(runs)
            command = ("run", study, "--runs", runs, "--out", out)
            run, summary, resume = measure(*command), measure("summary", out), measure(*command)
            files = sum(path.is_file() for path in out.rglob("*"))
            print(
                f"{runs:10,} {run.seconds:4.0f} s {run.driver_megabytes:4.0f} MB"
                f" {run.actor_megabytes:4.0f} MB {files:6}"
                f" {summary.seconds:6.1f} s {resume.first_message_seconds:5.1f} s",
                flush=True,
            )
