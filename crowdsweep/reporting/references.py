"""The works that a report cites, and the source of its pre-evacuation times."""

import re
from collections.abc import Iterable, Iterator

import numpy as np
from markupsafe import Markup

from crowdsweep.display.sheet import Sheet
from crowdsweep.reporting.page import Block, Table
from sim.scenario.distribution import Value, parse_distribution, quantile
from sim.scenario.traits import built_in_tables

_SECOND_HAND = " Known to this program's authors only from other accounts of it."
# By the words that cite each.
_WORKS = {
    r"Adrian et al": "Adrian et al. (2020), doi:10.1098/rsif.2019.0871.",
    r"Cao et al": "Cao, Zhang, Salden, Ma, Shi and Zhang (2016), Phys. Rev. E 94, 012312.",
    r"Frantzich and Nilsson": "Frantzich and Nilsson's walking speeds in smoke, as FDS+Evac has them.",
    r"Fridolf et al": f"Fridolf et al. (2019), walking speed in smoke, method 3.{_SECOND_HAND}",
    r"hydraulic method": (
        "Gwynne and Rosenbaum, the hydraulic method, in the SFPE Handbook of Fire Protection Engineering, "
        f"5th edition.{_SECOND_HAND}"
    ),
    r"Hermes": "Hermes experiments of Forschungszentrum Jülich (2009), trajectories at doi:10.34735/ped.da.",
    r"\bIMO\b": f"International Maritime Organization, MSC.1/Circ.1533.{_SECOND_HAND}",
    r"Kretz et al": "Kretz, Grünebohm and Schreckenberg (2006), J. Stat. Mech. P10014.",
    r"Lovreglio et al": f"Lovreglio et al. (2019), pre-evacuation times.{_SECOND_HAND}",
    r"Nilsson et al": (
        "Nilsson, Thompson, McGrath, Boyce and Frantzich (2020), Crowd safety: prototyping for the future, "
        "Lund University, Fire Safety Engineering report 3231."
    ),
    r"Odeychuk \(?2025": (
        "Odeychuk (2025), Devising a method to adaptively determine human movement speed in crowd behavior "
        "simulation at extreme events, Eastern-European Journal of Enterprise Technologies 2(3 (134)), "
        "66-74, doi:10.15587/1729-4061.2025.327279."
    ),
    r"Odeychuk et al|Predtechenskii": (
        "Odeychuk, Adamenko and Tkachenko (2015), Comparative analysis of models for computer calculations "
        "of crowd behavior, East Eur. J. Phys. 2(3), 4-16."
    ),
    r"Predtechenskii": "Predtechenskii and Milinskii's stream method, as Odeychuk et al. (2015) describe it.",
    r"Seyfried et al": (
        "Seyfried, Passon, Steffen, Boltes, Rupprecht and Klingsch (2009), Transp. Sci. 43, 395."
    ),
    r"Yu and Yang": (
        "Yu and Yang, Simulation of running crowd dynamics: potential-based cellular automata model."
    ),
    r"Zhang et al\. \(2011": "Zhang et al. (2011), J. Stat. Mech. P06004.",
}
_SHARES = np.array([0.001, 0.25, 0.5, 0.75, 0.999])
_OF_NAMED_TIMES = {"imo": "IMO MSC.1/Circ.1533", "lovreglio": "Lovreglio et al. (2019)"}


def reference_sheet(blocks: Iterable[Block]) -> Sheet:
    """The works that the text and the tables of these blocks name."""
    text = "\n".join(part for block in blocks for part in _texts(block))
    rows = [[work] for words, work in _WORKS.items() if re.search(words, text)]
    return Sheet("References", ("work",), rows)


def _texts(block: Block) -> Iterator[str]:
    if isinstance(block, Table):
        yield from block.sheet.notes
        yield from (cell for row in block.sheet.rows for cell in row)
    elif isinstance(block, Markup):
        yield block


def start_source(premovement: Value) -> str:
    """A sentence. A study keeps a named distribution's values and not its name."""
    for name, table in built_in_tables()["named"]["premovement"].items():
        if np.allclose(quantile(parse_distribution(table), _SHARES), quantile(premovement, _SHARES)):
            work = _OF_NAMED_TIMES[name.partition("-")[0]]
            return f"The pre-evacuation times “{name}” are after {work}, at second hand."
    if premovement == 0:
        return "A pre-evacuation time of 0 allows no time to notice, decide or get ready."
    return (
        "Pre-evacuation times that are written in the study are its author's choice: they have no source "
        "unless the author's note gives one."
    )
