"""The dossier's maps: SORA's three areas, and the density of people in them."""

import math
from typing import Any

import numpy as np
import shapely
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from riskterrain.assessment.sora.determination import Determination
from riskterrain.assessment.sora.footprint import AREA_COLOURS
from riskterrain.grid import Bounds, pool
from riskterrain.models.sora.ground import DENSITIES
from riskterrain.report.street_map import HALO, StreetMap
from riskterrain.sources.credit import brief
from riskterrain.terrain.density import tiles_over

_PIXELS = 1000  # along the density's picture
_CLOSE = 500.0  # m to each side of a place on a closer map
_WIDE = 2500.0  # m across, from which the one map hides the narrow areas


def _started(found: Determination, bounds: Bounds, height: float) -> StreetMap:
    drawn = StreetMap(found.sized.crs, bounds, height)
    drawn.scale_and_north()
    if found.case.airspace:
        drawn.ground(found.case.airspace.store)
    return drawn


def _whole(found: Determination) -> Bounds:
    ground = found.sized.areas.buffer
    return tuple(ground.buffer(max(0.03 * ground.envelope.length, 60)).bounds)


def _finished(drawn: StreetMap, found: Determination) -> Figure:
    """Add the route, the fullest square, the names and the legend."""
    axes, airspace, peak, side = drawn.axes, found.case.airspace, found.density.peak, found.density.side
    if flight := found.case.flight:
        x, y = flight.track.x, flight.track.y
        axes.plot(x, y, color="#003a70", linewidth=0.8, label="route", zorder=5)
        for at, marker, name in ((-1, "s", "end"), (0, "o", "start")):
            axes.plot(
                x[at], y[at], marker, color="#003a70", markeredgecolor="white", markersize=7, label=name, zorder=7
            )
            drawn.taken.append(shapely.Point(x[at], y[at]).buffer(0.06 * drawn.scale))
    if peak and peak.density:
        square = shapely.Point(peak.x, peak.y).buffer(side / 2, cap_style="square")
        axes.plot(
            peak.x,
            peak.y,
            "k+",
            markersize=9,
            markeredgewidth=1.5,
            path_effects=HALO,
            zorder=7,
            label="highest density",
        )
        axes.plot(*square.exterior.xy, "k--", linewidth=1, zorder=5, label=f"its square of {side:,.0f} m")
    drawn.names(airspace.store.landmarks if airspace else None, found.sized.areas.geography)
    lat, lon = found.sized.place(*drawn.view.centroid.coords[0]).values()
    credit = f" Map {brief(airspace.credit)}." if airspace else ""
    drawn.legend(f"The middle is at latitude {lat:.5f}, longitude {lon:.5f}. Projection {drawn.crs}.{credit}")
    return drawn.figure


def _areas(found: Determination, bounds: Bounds, height: float) -> Figure:
    drawn, areas = _started(found, bounds, height), found.sized.areas
    rings = [areas.geography, *map(shapely.difference, areas[1:], areas[:-1])]
    for number, ((name, colour), ring) in enumerate(zip(AREA_COLOURS.items(), rings, strict=True)):
        look = {"facecolor": f"{colour}{'30' if number else '66'}", "edgecolor": colour, "zorder": 4 - number / 10}
        drawn.fill(ring, linewidth=1.1, label=name, **look)
    return _finished(drawn, found)


def area_maps(found: Determination) -> list[tuple[str, Figure]]:
    """The maps, each with its caption. A large footprint gets closer ones of its ends and its fullest square."""
    maps = [
        ("The flight geography, the contingency volume and the ground risk buffer.", _areas(found, _whole(found), 6.6))
    ]
    (west, south, east, north), places = _whole(found), dict[str, Any]()
    if found.case.flight:
        track = found.case.flight.track
        places |= {"the start": (track.x[0], track.y[0]), "the end": (track.x[-1], track.y[-1])}
    if peak := found.density.peak:
        places["the highest density"] = peak.x, peak.y
    shown: list[Any] = []
    for name, (x, y) in places.items() if found.case.airspace and max(east - west, north - south) > _WIDE else ():
        if not shapely.dwithin(shapely.Point(x, y), shown, _CLOSE / 2).any():
            shown.append(shapely.Point(x, y))
            maps.append((f"A closer view of {name}.", _areas(found, (x - _CLOSE, y, x + _CLOSE, y), 3.7)))
    return maps


def density_map(found: Determination) -> Figure | None:
    """A map of the static density, in a square around each point of the footprint."""
    people, side, ground = found.people, found.density.side, found.sized.areas.buffer
    if not (people and found.density.peaks):
        return None
    west, south, east, north = _whole(found)
    beside_its_scale = west - 0.18 * (east - west), south, east, north
    drawn, lattice = _started(found, beside_its_scale, 3.4), people.lattice(side, ground.bounds)
    grid = lattice.coarsened(factor := math.ceil(max(lattice.shape) / _PIXELS))
    values = np.full(grid.shape, np.nan)
    for tile, inside in tiles_over(lattice, ground):
        part, everybody = tile.overlap(lattice), np.maximum(people.squares_on(tile, side).busiest[0], 1)
        own = values[part.coarsened(factor).within(grid)]
        np.fmax(
            own, pool(np.where(inside, everybody, np.nan)[part.within(tile)], part, factor, np.fmax, np.nan), out=own
        )
    most = max(10 * DENSITIES[0], 2 * np.nanmax(values))
    norm = LogNorm(max(1, min(most / 30, np.nanmin(values))), most)
    edges = grid.bounds[0], grid.bounds[2], grid.bounds[1], grid.bounds[3]
    image = drawn.axes.imshow(values, "YlOrBr", norm, origin="lower", extent=edges, alpha=0.8, zorder=3, aspect="auto")
    coverage = people.coverage(ground.bounds)
    for shape, hatch, name in (
        (ground.difference(coverage.known), "xx", "no data on residents"),
        (ground.intersection(coverage.holes), "..", "empty in the census"),
    ):
        drawn.fill(shape.buffer(-0.5), facecolor="none", edgecolor="#444444", hatch=hatch, label=name, zorder=4)
    drawn.fill(
        ground,
        facecolor="none",
        edgecolor=AREA_COLOURS["ground risk buffer"],
        linewidth=1.1,
        label="footprint",
        zorder=4,
    )
    drawn.axes.add_artist(Rectangle((0, 0.3), 0.145, 0.7, transform=drawn.axes.transAxes, facecolor="white", zorder=9))
    ticks = [step * 10**power for power in range(7) for step in (1, 2, 5) if norm.vmin <= step * 10**power <= most]
    bar = drawn.figure.colorbar(
        image, drawn.axes.inset_axes((0.015, 0.34, 0.022, 0.56), zorder=10), ticks=ticks, format="{x:,.0f}"
    )
    bar.ax.tick_params(labelsize=7)
    bar.ax.minorticks_off()
    bar.ax.set_title("People per km\u00b2", fontsize=7, loc="left")
    west, south, east, north = drawn.view.bounds
    drawn.taken.append(shapely.box(west, south + 0.3 * (north - south), west + 0.145 * (east - west), north))
    return _finished(drawn, found)
