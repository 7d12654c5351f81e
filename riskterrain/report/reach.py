"""A picture of where a depot reaches: the distance, the risk and, where it was chosen, the hour."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import BoundaryNorm, ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from riskterrain.flight.reach import Found
from riskterrain.grid import Array
from riskterrain.report.charts import figure, footnote
from riskterrain.scenario import Hours
from riskterrain.sources.credit import brief

_PIXELS, _MOST_NUMBERS = 900, 40
_BEYOND, _NO_LANDING, _ROUTE = "#d9d9d9", "#ffffff", "#c5007a"


def _sampled(found: Found) -> tuple[Array, Array]:
    """The bands at some of the cells, and whether the air over each of those is reached."""
    reached, grid = found.map, found.map.window.grid
    step, coarse = math.ceil(max(grid.shape) / _PIXELS), grid.coarsened(reached.factor)
    rows, cols = coarse.index(grid.x[::step], grid.y[::step])
    values = reached.values[:, rows[:, None], cols]
    return np.ma.masked_array(values, np.broadcast_to(~reached.landable[::step, ::step], values.shape)), np.isfinite(
        values[0]
    )


def _marks(axes: Any, found: Found, rows: Sequence[Mapping[str, Any]]) -> None:
    grid, depot = found.map.window.grid, np.array(found.depot[:2])
    for number, (row, delivery) in enumerate(zip(rows, found.deliveries, strict=True), 1):
        if planned := delivery.planned:
            line = np.transpose(grid.from_degrees(planned.route.lon, planned.route.lat)) - depot
            axes.plot(*line.T, color=_ROUTE, linewidth=0.9)
        place = np.subtract(grid.from_degrees(row["lon"], row["lat"]), depot)
        axes.plot(
            *place,
            "o" if planned else "X",
            color=_ROUTE if planned else "#000000",
            markeredgecolor="white",
            markersize=7,
        )
        if len(rows) <= _MOST_NUMBERS:
            box = {"facecolor": "white", "edgecolor": "none", "pad": 0.6, "alpha": 0.85}
            axes.annotate(str(number), place, (5, 5), textcoords="offset points", fontsize=7, bbox=box)
    axes.plot(0, 0, "*", color="#000000", markeredgecolor="white", markersize=15)


def reach_chart(found: Found, summary: Mapping[str, Any]) -> Figure:
    (bands, is_flown), grid, hours = _sampled(found), found.map.window.grid, sorted(found.areas, key=Hours.parse)
    harm = np.ma.compressed(bands[2])
    most = 10 ** math.ceil(math.log10(max(float(harm.max(initial=0)), 1e-15)))
    panels: list[tuple[str, str, Any, Any, Normalize]] = [
        (
            "Distance flown",
            "m",
            bands[0],
            "viridis_r",
            Normalize(0, max(1.0, float(np.ma.compressed(bands[0]).max(initial=0)))),
        ),
        (
            "Risk of the flight",
            "Expected number of people harmed, roughly",
            np.ma.maximum(bands[2], most / 1e3),
            "cividis_r",
            LogNorm(most / 1e3, most),
        ),
    ]
    if len(hours) > 1:
        index = np.searchsorted([Hours.parse(hour).start for hour in hours], np.ma.filled(bands[3], 0) - 1e-3)
        norm = BoundaryNorm(np.arange(len(hours) + 1) - 0.5, len(hours))
        panels.append(
            (
                "Best hour to leave",
                "h",
                np.ma.masked_array(index, np.ma.getmaskarray(bands[3])),
                colormaps["plasma"].resampled(len(hours)),
                norm,
            )
        )
        counts = BoundaryNorm(np.arange(len(hours) + 1) + 0.5, len(hours))
        panels.append(
            ("Hours that reach it", f"of {len(hours)}", bands[4], colormaps["winter_r"].resampled(len(hours)), counts)
        )
    height = float(np.clip(5 * grid.rows / grid.cols, 2.5, 7))
    whole, all_axes = figure(len(panels) // 2, 2, (11.6, len(panels) // 2 * (height + 1.3) + 1.1), sharey=True)
    whole.set_layout_engine("constrained", h_pad=0.12)
    edges = np.subtract(grid.bounds, found.depot[:2] * 2)[[0, 2, 1, 3]]
    for axes, (title, unit, values, colours, scale) in zip(all_axes, panels, strict=True):
        axes.imshow(is_flown, ListedColormap([_BEYOND, _NO_LANDING]), vmin=0, vmax=1, origin="lower", extent=edges)
        image = axes.imshow(values, colours, scale, origin="lower", extent=edges, interpolation="nearest")
        bar = whole.colorbar(image, ax=axes, label=unit, location="bottom", shrink=0.85, pad=0.02)
        if unit == "h":
            bar.set_ticks(range(0, len(hours), step := math.ceil(len(hours) / 12)), labels=hours[::step])
        elif isinstance(scale, BoundaryNorm):
            bar.set_ticks(range(len(hours), 0, -math.ceil(len(hours) / 12)))
        bar.minorticks_off()
        _marks(axes, found, summary["destinations"])
        axes.set(title=title, xlabel="m east of the depot", xlim=edges[:2], ylim=edges[2:])
        axes.grid(visible=False)
    for axes in all_axes[::2]:
        axes.set(ylabel="m north of the depot")
    keys: list[Any] = [
        Line2D([], [], marker="*", color="#000000", linestyle="", markersize=11, label="depot"),
        Patch(color=_BEYOND, label="closed or beyond the range"),
        Patch(facecolor=_NO_LANDING, edgecolor="#999999", label="no room to land"),
    ]
    if summary["destinations"]:
        keys.append(Line2D([], [], marker="o", color=_ROUTE, label="destination, with its route"))
        keys.append(Line2D([], [], marker="X", color="#000000", linestyle="", label="not reached"))
    when = f"at {hours[0]} h" if len(hours) == 1 else f"at the best of {len(hours)} hours"
    title = f"Within {summary['range_m']:,.0f} m of flight, leaving {when}: {summary['area_km2']:.3g} km\u00b2"
    whole.legend(
        handles=keys, title=title, title_fontsize=13, frameon=False, ncols=5, loc="outside upper center", fontsize=9
    )
    caution = "The map does not show whether the ground is dry, flat and free of people."
    footnote(whole, f"{caution} Counts {summary['harm']}.\n{brief(summary['credit'])}")
    return whole
