"""A fire on the plan: its smoke, the maps of available and required time, and the F-N curve."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, ListedColormap, Normalize, to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter
from numpy.typing import NDArray

from crowdsweep.figures import canvas
from crowdsweep.figures.plan import area_path, draw_plan, panel_of
from crowdsweep.playback.fire_maps import FireMaps
from crowdsweep.playback.smoke import KEY_VISIBILITIES, NO_DATA_COLOUR, SMOKE_COLOUR, opacity
from sim.fire.conditions import conditions_of
from sim.people.population import Floats
from sim.routing.floor_fields import field_cache_of
from sim.routing.raster import Raster, raster_of
from sim.scenario.scenario import Scenario
from sim.space.layout import Layout

_TENABLE, _NEVER_LEFT, _UNTENABLE = "#d9f0d3", "#000000", "#b2182b"
_TIMES = ListedColormap(colormaps["plasma"](np.linspace(0.1, 0.95, 200)))
# Without the pale middle, so that a margin just below 0 does not look like one just above.
_MARGINS = ListedColormap(colormaps["RdBu"](np.r_[np.linspace(0, 0.3, 100), np.linspace(0.62, 1, 100)]))
_WIDTH = 11.0


class Overlay:
    """Colours the floor node by node. `axes` are those that show each level, or None."""

    def __init__(self, layout: Layout, axes: Sequence[Axes | None], rasters: Sequence[Raster] = ()) -> None:
        self._layout = layout
        self.rasters = rasters or [raster_of(layout, level) for level in range(len(layout.levels))]
        every = zip(layout.levels, axes, self.rasters, strict=True)
        self._shown = [(level, panel, raster) for level, panel, raster in every if panel]

    def add(self, colours: NDArray[Any]) -> list[Artist]:
        """`colours` has a row of red, green, blue and opacity for each node."""
        added: list[Artist] = []
        for level, axes, raster in self._shown:
            view = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
            pixels = colours[raster.nodes] * (raster.nodes > 0)[:, :, None]
            image = axes.imshow(pixels, origin="lower", extent=self._extent(raster), interpolation="none")
            image.set(zorder=0.5, in_layout=False)
            image.set_clip_path(area_path(self._layout, level.area), axes.transData)
            axes.set(**view)
            added.append(image)
        return added

    def add_smoke(self, extinction: Floats, visibility_factor: float) -> list[Artist]:
        colours = np.tile(np.array(to_rgba(SMOKE_COLOUR), np.float32), (len(extinction), 1))
        colours[:, 3] = opacity(extinction, visibility_factor)
        colours[np.isnan(extinction)] = to_rgba(NO_DATA_COLOUR)
        return self.add(colours)

    def hatch(self, is_marked: NDArray[np.bool_], colour: str) -> None:
        for level, axes, raster in self._shown:
            if (marked := is_marked[raster.nodes] & (raster.nodes > 0)).any():
                view = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
                style: dict[str, Any] = {"origin": "lower", "extent": self._extent(raster), "zorder": 0.6}
                area = axes.contourf(marked * 1.0, [0.5, 1.5], colors="none", hatches=["//"], **style)
                area.set(edgecolor=to_rgba(colour, 0.6), linewidth=0)
                area.set_clip_path(area_path(self._layout, level.area), axes.transData)
                axes.set(**view)

    def _extent(self, raster: Raster) -> tuple[float, float, float, float]:
        (west, east, south, north), (x, y) = raster.extent, self._layout.origin
        return west + x, east + x, south + y, north + y


def smoke_key(*, has_gaps: bool) -> list[Line2D]:
    shades = opacity(1 / np.array(KEY_VISIBILITIES), 1.0)
    key = [
        _swatch((SMOKE_COLOUR, float(shade)), f"visibility {metres:g} m")
        for metres, shade in zip(KEY_VISIBILITIES, shades, strict=True)
    ]
    return key + [_swatch(NO_DATA_COLOUR, "no fire data")] * has_gaps


def drawn_moment(lost: Floats) -> float:
    """The first whole second at which at least half of the places that are ever untenable are so."""
    return float(np.ceil(np.median(lost)))


def draw_fire(
    axes: Sequence[Axes | None], layout: Layout, scenario: Scenario, name: str
) -> tuple[str, list[Line2D]]:
    """As it is at `drawn_moment`. Returns a caption and a key."""
    conditions, overlay = conditions_of(scenario, name, layout), Overlay(layout, axes)
    on_floor = field_cache_of(layout).grid.nodes["clearance"] > 0
    available = conditions.available_times()
    lost = available[on_floor & np.isfinite(available)]
    time = drawn_moment(lost) if len(lost) else float(conditions.limits["end"][0])
    has_smoke = bool(len(conditions.smoke.rows))
    extinction = conditions.smoke.at(time) if has_smoke else np.where(np.isnan(available), np.nan, 0.0)
    overlay.add_smoke(extinction, scenario.tenability.visibility_factor)
    key = smoke_key(has_gaps=bool(np.isnan(extinction[on_floor]).any()))
    key = key[0 if has_smoke else len(KEY_VISIBILITIES) :]
    if len(lost):
        overlay.hatch(available <= time, _UNTENABLE)
        key.append(Line2D([], [], color=_UNTENABLE, marker=(2, 0, -45), ms=11, ls="", label="untenable"))
    return f"fire {name} at {time:.0f} s", key


def maps_figure(maps: FireMaps, title: str, caption: str = "", *, floors: Sequence[int] = ()) -> Figure:
    """Three maps for each floor: side by side, or above each other if there is one long floor."""
    layout, low = maps.layout, f"p{100 - maps.percentile:g}"
    floors = floors or layout.floors
    west, south, east, north = np.array([level.area.bounds for level in layout.levels]).T
    shape = float((north.max() - south.min()) / (east.max() - west.min()))
    is_stacked = len(floors) == 1 and shape < 0.5
    # Without a title it is a part of a page, whose width it keeps.
    width = _WIDTH if title and not is_stacked else canvas.WIDTH
    each = min(max(shape, 0.1), 2) * (width - 2 if is_stacked else width / 3 - 0.7) + 0.7
    lines = textwrap.wrap(caption, round(width * 16))
    height = each * (3 if is_stacked else len(floors)) + (0.8 if is_stacked else 1.7 if title else 1.0)
    below = 0.15 * len(lines) + 0.1
    figure = Figure(figsize=(width, height + below), layout="constrained")
    whole, foot = figure.subfigures(2, 1, squeeze=False, height_ratios=[height, below])[:, 0]
    foot.text(0.02, 1, "\n".join(lines), size=7.5, va="top", parse_math=False)
    whole.suptitle(canvas.label(title, 90), fontsize=11)
    grid = whole.subplots(*((3, 1) if is_stacked else (len(floors), 3)), squeeze=False)
    times, margins = _finite(np.append(maps.available, maps.required)), _finite(maps.margin)
    # A few places with time to spare must not wash out those where it is short.
    reach = max(-margins.min(), np.quantile(margins, 0.9), 1)
    clock = Normalize(min(times.min(), 0), max(times.max(), 1))
    kinds = (
        (f"available time, {low} (s)", maps.available, _TIMES, clock),
        (f"required time, p{maps.percentile:g} (s)", maps.required, _TIMES, clock),
        (f"margin, {low} (s)", maps.margin, _MARGINS, Normalize(-reach, reach)),
    )
    of_node, overlay, key = field_cache_of(layout).coarse.of_node, None, dict[str, Any]()
    for panels, (words, values, ramp, scale) in zip(grid if is_stacked else grid.T, kinds, strict=True):
        for floor, axes in zip(floors, panels, strict=True):
            draw_plan(axes, layout, floor, labels=False)
            axes.set(xlabel="", ylabel="")
        by_level = [panels[floors.index(floor)] if floor in floors else None for floor in panel_of(layout)]
        overlay = Overlay(layout, by_level, overlay.rasters if overlay else ())
        colours, own_key = _colours(maps, values, ramp, scale)
        overlay.add(colours[of_node] * (of_node > 0)[:, None])
        key |= own_key
        place: dict[str, Any] = {"aspect": 12 * each / 2} if is_stacked else {"location": "top", "aspect": 25}
        place["extend"] = "max" if _finite(values).max() > (scale.vmax or 0) else "neither"
        bar = whole.colorbar(ScalarMappable(scale, ramp), ax=list(panels), pad=0.02 / len(floors), **place)
        bar.ax.tick_params(labelsize=8)
        if is_stacked:
            panels[0].set_title(words, fontsize=10)
        else:
            bar.set_label(words, size=10)
    handles = [_swatch(colour, words) for words, colour in key.items()]
    whole.legend(handles=handles, loc="outside lower center", ncols=4, frameon=False, fontsize=canvas.FONT)
    return figure


def _colours(
    maps: FireMaps, values: Floats, ramp: Colormap, scale: Normalize
) -> tuple[NDArray[np.float32], dict[str, Any]]:
    """With the colours that stand for no number, by their meaning."""
    colours, key = ramp(scale(np.nan_to_num(values, posinf=0, neginf=0))).astype(np.float32), dict[str, Any]()
    is_unused, lacks_data = np.isnan(maps.required), np.isnan(maps.available)
    if values is maps.available:
        marks = {"tenable to the end of the data": (np.isinf(values), _TENABLE)}
    else:
        marks = {
            "seldom or never used": (is_unused, "#f4f2ed"),
            "never left": (np.isinf(values), _NEVER_LEFT),
        }
    if values is not maps.required:
        marks["no fire data"] = (lacks_data, NO_DATA_COLOUR)
    for words, (is_marked, colour) in marks.items():
        colours[is_marked] = to_rgba(colour)
        key |= {words: colour} if is_marked[1:].any() else {}
    return colours, key


def _finite(values: Floats) -> Floats:
    return values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)


def _swatch(colour: Any, words: str) -> Line2D:
    return Line2D([], [], color=colour, linewidth=8, solid_capstyle="butt", label=words)


def fn_figure(frame: pl.DataFrame, ax: Axes | None = None) -> Figure:
    """Per year if every case has a frequency, with the bands of the first few."""
    key = "chance" if frame["per_year_high"].has_nulls() or frame.is_empty() else "per_year"
    words = {"chance": "chance of at least N in a fire", "per_year": "fires a year with at least N"}[key]
    figure, axes = canvas.single("N, people incapacitated", words, ax=ax)
    cases = frame.drop_nulls(f"{key}_high").partition_by("case")[: len(canvas.COLOURS) * len(canvas.DASHES)]
    for number, own in enumerate(cases):
        (colour, dashes), count = canvas.line_style(number), own["at_least"].to_numpy()
        value, low, high = (own[key + end].to_numpy() for end in ("", "_low", "_high"))
        name = canvas.label(own["case"][0])
        axes.plot(count, np.where(value > 0, value, np.nan), c=colour, ls=dashes, marker=".", label=name)
        if len(cases) <= len(canvas.COLOURS):
            axes.fill_between(count, np.maximum(low, 1e-30), high, color=colour, alpha=0.12, linewidth=0)
            if len(count) == 1:
                # One point spans no band.
                axes.vlines(count, np.maximum(low, 1e-30), high, color=colour, linewidth=1)
                axes.plot(count, high, "_", color=colour, markersize=9)
    top = max(frame[f"{key}_high"].drop_nulls(), default=1.0)
    least = min(frame.filter(pl.col(key) > 0)[key], default=top / 100)
    first = min(frame.filter(pl.col(key) > 0, at_least=1)[key], default=top)
    axes.set(xscale="log", yscale="log", ylim=(max(least, min(top * 1e-6, first)) / 2, 1.5 * top))
    axes.set_xlim(0.9, 1.1 * max([*frame["at_least"], 10]))
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.xaxis.set_minor_formatter(NullFormatter())
    canvas.legend(figure, ax=ax)
    return figure
