"""`crowdsweep list`."""

import crowdsweep

_HEADINGS = {
    "study": "Studies (run NAME, init NAME)",
    "calibration": "Calibrations (calibrate NAME)",
    "cohort": "Cohorts (a group's cohorts)",
    "preset": "Presets (model.preset, --parameters NAME)",
}


def command() -> None:
    """List the built-in studies, calibrations, cohorts and presets."""
    entries = crowdsweep.list()
    width = max(map(len, entries["name"]))
    sections = [
        "\n".join([_HEADINGS[kind], *(f"  {name:{width}}  {text}" for _, name, text in shelf.rows())])
        for (kind,), shelf in entries.group_by("kind", maintain_order=True)
    ]
    print("\n\n".join(sections))
