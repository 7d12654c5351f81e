"""A map of where the falls from one point land."""

import math
from typing import Any

import numpy as np
import shapely
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure

from riskterrain.exposure.layers import factors_over
from riskterrain.flight.point import Footprints
from riskterrain.flight.tracer.motion import GROUND, ROOF, WALL
from riskterrain.grid import Grid
from riskterrain.report.charts import COLOURS, figure, footnote
from riskterrain.sources.credit import brief
from riskterrain.terrain.airspace import Airspace

_ENDS = {
    GROUND: ("on the ground", COLOURS[1], "o"),
    ROOF: ("on a roof", COLOURS[0], "s"),
    WALL: ("at the foot of a wall", "#000000", "^"),
}
_PEOPLE = ListedColormap(["#d9f0e3", "#b2e0c6", "#7cc7a2", "#3fa77c", "#0b7f57"])


def footprint_chart(airspace: Airspace, footprints: Footprints, answer: dict[str, Any]) -> Figure:
    start, traced = complex(footprints.start.x[0], footprints.start.y[0]), answer["traced"]
    places, met = footprints.places - start, footprints.met
    x, y = np.append(places.real, 0), np.append(places.imag, 0)
    middle, half = complex(x.min() + x.max(), y.min() + y.max()) / 2, 0.55 * max(np.ptp(x), np.ptp(y), 40)
    low, high = start + middle - half * (1 + 1j), start + middle + half * (1 + 1j)
    grid = Grid.covering(airspace.grid.crs, airspace.grid.cell, (low.real, low.imag, high.real, high.imag))
    exposure, edges = airspace.exposure(grid), np.subtract(grid.bounds, (start.real, start.imag) * 2)[[0, 2, 1, 3]]
    layers = exposure.of("pedestrians")
    people = exposure.peak_density(
        layers, factors_over(exposure.layers, airspace.scenario.hours, airspace.scenario.confidence)[:, layers]
    )
    whole, (axes,) = figure(1, 1, (7.6, 7.0))
    image = axes.imshow(np.ma.masked_equal(people, 0), _PEOPLE, LogNorm(1e-4, 10), origin="lower", extent=edges)
    whole.colorbar(image, label=f"People per m\u00b2 at {answer['hour']} h", shrink=0.7, panchor=False)
    axes.imshow(
        np.ma.masked_array(exposure.known * 1.0, exposure.known),
        ListedColormap(["#f3e3c3"]),
        origin="lower",
        extent=edges,
    )
    solids = airspace.solids.near(grid.bounds)
    for ring in shapely.get_rings(solids.shapes[solids.kind == "building"][:5000]):
        axes.plot(*(shapely.get_coordinates(ring) - (start.real, start.imag)).T, color="#555555", linewidth=0.7)
    for kind, (label, colour, marker) in _ENDS.items():
        if (own := met == kind).any():
            axes.scatter(
                x[:-1][own],
                y[:-1][own],
                6,
                colour,
                marker=marker,
                alpha=0.6,
                linewidths=0,
                label=f"{label}, {own.mean():.0%}",
            )
    bearing = math.radians(footprints.start.heading[0])
    if traced["speed_m_s"]:
        axes.annotate(
            "", (half / 5 * math.sin(bearing), half / 5 * math.cos(bearing)), (0, 0), arrowprops={"arrowstyle": "->"}
        )
    axes.plot(0, 0, "*", color="#000000", markeredgecolor="white", markersize=14, label="the failure")
    title = (
        f"Falls from {answer['height_m']:g} m at {traced['speed_m_s']:g} m/s, heading {traced['heading_deg']:g}\u00b0"
    )
    axes.set(title=title, xlabel="m east", ylabel="m north", xlim=edges[:2], ylim=edges[2:])
    axes.grid(visible=False)
    whole.legend(frameon=False, ncols=4, loc="outside upper center", fontsize=8.5, markerscale=1.3)
    sand = " Sand-coloured ground has no data." * (not exposure.known.all())
    footnote(whole, f"Collective risk {traced['collective']:.2e} per hour.{sand}\n{brief(airspace.credit)}")
    return whole
