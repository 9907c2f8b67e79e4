"""The congestion map, laid over the plan."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure

from crowdsweep.figures import canvas
from crowdsweep.figures.storeys import floor_panels
from sim.space.layout import Layout
from sweep.analysis.congestion import CongestionMap, Peak

# Without its palest end, which would not show on the floor. It darkens steadily, so it also prints in grey.
_COLOURS = ListedColormap(colormaps["magma_r"](np.linspace(0.08, 1, 200)))


def congestion_figure(
    layout: Layout,
    floors: Sequence[int],
    maps: Sequence[CongestionMap],
    density: float,
    peaks: Sequence[Peak],
) -> Figure:
    """For how long each place held more than this many people/m², with the peaks numbered."""
    figure, panels = floor_panels(layout, floors, 2.6)
    grids = [each.seconds_above(density) for each in maps]
    longest = max(float(grid.max()) for grid in grids)
    scale = Normalize(0, longest)
    for each, grid in zip(maps, grids, strict=True):
        if (axes := panels[each.level]) and grid.any():
            view = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
            seconds = np.ma.masked_less(grid, longest / 100)
            axes.imshow(
                seconds, _COLOURS, scale, origin="lower", extent=each.extent, interpolation="none", zorder=1
            )
            axes.set(**view)
    for number, peak in enumerate(peaks, 1):
        if axes := panels[peak.level]:
            inwards = np.sign(
                [np.mean(axes.get_xlim()) - peak.x + 1e-9, np.mean(axes.get_ylim()) - peak.y + 1e-9]
            )
            axes.annotate(
                str(number),
                (peak.x, peak.y),
                (28 * inwards[0], 14 * inwards[1]),
                textcoords="offset points",
                size=canvas.FONT,
                weight="bold",
                ha="center",
                va="center",
                bbox={"boxstyle": "circle,pad=0.2", "fc": "white", "ec": canvas.BLUE},
                arrowprops={"arrowstyle": "-", "color": canvas.BLUE, "shrinkB": 0},
                zorder=6,
            )
    bar = figure.colorbar(
        ScalarMappable(scale, _COLOURS), ax=figure.axes, aspect=25, pad=0.02, shrink=0.9, panchor=False
    )
    bar.set_label(f"s above {density:g} people/m²", size=canvas.FONT)
    bar.ax.tick_params(labelsize=canvas.FONT)
    return figure
