"""The congestion map, laid over the plan."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from crowdsweep.figures import canvas
from crowdsweep.figures.plan import plan_figure
from sim.space.layout import Layout
from sweep.analysis.congestion import CongestionMap

# Without its palest end, which would not show on the floor. It darkens steadily, so it also prints in grey.
_COLOURS = ListedColormap(colormaps["magma_r"](np.linspace(0.08, 1, 200)))


def congestion_figure(layout: Layout, maps: Sequence[CongestionMap], density: float) -> Figure:
    """For how long each place held more than this many people/m²."""
    figure, panels = plan_figure(layout, labels=False)
    grids = [each.seconds_above(density) for each in maps]
    longest = max(float(grid.max()) for grid in grids)
    for each, grid in zip(maps, grids, strict=True):
        axes = panels[each.level]
        view = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
        seconds = np.ma.masked_less(grid, longest / 100)
        image = axes.imshow(
            seconds,
            _COLOURS,
            vmin=0,
            vmax=longest,
            origin="lower",
            extent=each.extent,
            interpolation="none",
            zorder=1,
        )
        axes.set(**view)
    figure.set_figheight(figure.get_figheight() + 0.7)
    bar = figure.colorbar(image, ax=figure.axes, location="bottom", shrink=0.5, aspect=40, pad=0.02)
    bar.set_label(f"time above {density:g} people/m² (s)", size=canvas.FONT + 1)
    return figure
