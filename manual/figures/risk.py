"""The two measures, the envelope and the tracer, computed from the sample at noon."""

from pathlib import Path
from typing import Any

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.artist import setp
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from pyproj import Transformer

from manual.figures.style import BLUE, BUILDING, CREDIT, GREEN, NOTE, RED, figure, title
from riskterrain import Terrain
from riskterrain.flight.point import traced_answer
from riskterrain.flight.tracer.motion import GROUND, ROOF, WALL
from riskterrain.terrain.airspace import Airspace, open_airspace
from riskterrain.terrain.answers import query

_HOUR, _AIRCRAFT = 12, "multirotor-4kg"
_POINT = (60.1697, 24.9452, 80.0)  # latitude, longitude and metres above the ground
_NOTE = f"{_AIRCRAFT}, {_POINT[2]:g} m above {_POINT[0]}, {_POINT[1]} in Helsinki at noon. {CREDIT}"
_WEST_END, _LENGTH = (60.16932, 24.9415), 520.0  # of the section, which runs east
_RATIOS = (0.1, 0.3, 1, 3, 10)  # of the risk to its limit, at which the colour changes
_ENDS = ((GROUND, "Lands on the ground", RED, "o"), (ROOF, "On a roof", BLUE, "s"), (WALL, "Hits a wall", "black", "^"))
_REACH = 75.0  # m that the map of the falls shows to each side


def section(sample: Terrain) -> Figure:
    """Both measures in one vertical cut through the city, over the people who cause them."""
    noon = sample.replace(hour=_HOUR)
    east, heights = np.arange(0, _LENGTH, 2.0), np.arange(2, noon.scenario.ceiling + 1, 2.0)
    lat, lon, _ = noon.to_geo(noon.to_local(*_WEST_END, 0) + np.outer(east, (1, 0, 0)))
    answers = noon.query(*np.broadcast_arrays(lat, lon, heights[:, None]))
    buildings = np.vectorize(lambda reasons: "building" in reasons)(answers["reasons"])

    note = f"A cut from west to east through central Helsinki at noon, for the default 25 kg aircraft. {CREDIT}"
    whole, panels = figure(7.2, note, rows=3, sharex=True, height_ratios=(3, 3, 1.1))
    colours = ListedColormap(colormaps["RdBu_r"]([0.25, 0.35, 0.45, 0.68, 0.8, 0.93]))
    for axes, measure in zip(panels, ("individual", "collective"), strict=False):
        ratio = answers[measure] / answers["limits"][measure]
        scale = BoundaryNorm(_RATIOS, colours.N, extend="both")
        image = axes.contourf(east, heights, ratio, _RATIOS, cmap=colours, norm=scale, extend="both")
        axes.contour(east, heights, ratio, [1], colors="black", linewidths=1.2)
        axes.contourf(east, heights, buildings, [0.5, 1.5], colors=[NOTE], zorder=3)
        axes.set(ylabel="Height above ground (m)", ylim=(0, heights[-1]))
        title(axes, f"{measure.capitalize()} risk")
    whole.colorbar(image, ax=panels[:2], label="Risk as a multiple of its limit (red is no-fly)", format="%g")
    keys = [Line2D([], [], color="black", label="The risk equals its limit"), Patch(color=NOTE, label="Building")]
    whole.legend(handles=keys, loc="outside upper right", ncols=2, frameon=False)
    panels[2].fill_between(east, _people_along(noon, lat, lon), step="mid", color=GREEN, linewidth=0)
    panels[2].set(xlabel="Distance east (m)", ylabel="People per m\u00b2", ylim=(0, None))
    title(panels[2], "People under the cut")
    return whole


def _people_along(terrain: Terrain, lat: Any, lon: Any) -> Any:
    people = terrain.exposure()
    x, y = Transformer.from_crs("EPSG:4326", people.crs.attrs["crs_wkt"], always_xy=True).transform(lon, lat)
    return people.pedestrians.sel(y=y[0], method="nearest").sel(x=x, method="nearest")


def envelope(sample: Terrain) -> Figure:
    """The terrain's one value at a point, against the tracer's for each speed and heading."""
    noon = sample.replace(hour=_HOUR, aircraft=_AIRCRAFT)
    cruise, headings = noon.scenario.aircraft.speed, list(range(0, 360, 15))

    def traced(speed: float, heading: float) -> float:
        return float(1e6 * noon.query(*_POINT, speed=speed, heading=heading)["traced"]["collective"])

    whole, (axes,) = figure(4.2, _NOTE)
    worst = 1e6 * noon.query(*_POINT)["collective"]
    axes.axhline(worst, color="black", linewidth=2.5)
    axes.text(180, 1.02 * worst, "The terrain: one value for every speed and heading", ha="center", va="bottom")
    for speed, colour, line in ((cruise, RED, "o-"), (cruise / 2, BLUE, "s--")):
        risks = [traced(speed, heading) for heading in headings]
        axes.plot([*headings, 360], [*risks, risks[0]], line, color=colour, ms=4, label=f"The tracer at {speed:g} m/s")
    axes.axhline(traced(0, 0), color=GREEN, linestyle=":", linewidth=2, label="The tracer in a hover")
    axes.set_xticks(range(0, 361, 90), ["0\nnorth", "90\neast", "180\nsouth", "270\nwest", "360\nnorth"])
    axes.set(xlim=(0, 360), ylim=(0, 1.15 * worst), xlabel="Heading (degrees)")
    axes.set_ylabel("Collective risk\n(deaths per million flight hours)")
    axes.legend(frameon=False, loc="center", bbox_to_anchor=(0.68, 0.58))
    return whole


def tracer(terrain: Path) -> Figure:
    """Where the falls from one point end, for two headings."""
    airspace = open_airspace(terrain).under(hour=_HOUR, aircraft=_AIRCRAFT)
    answer = query(airspace, *_POINT)
    whole, panels = figure(5.5, _NOTE, columns=2, sharey=True)
    for axes, name, heading in zip(panels, ("north", "east"), (0, 90), strict=True):
        found, falls = traced_answer(airspace, answer, None, heading)
        start = complex(falls.start.x[0], falls.start.y[0])
        _draw_buildings(axes, airspace, start)
        for kind, label, colour, marker in _ENDS:
            ends = falls.places[falls.met == kind] - start
            axes.scatter(ends.real, ends.imag, 4, colour, marker=marker, linewidths=0, label=label)
        ahead = 14j * np.exp(-1j * np.radians(falls.start.heading[0]))
        axes.annotate("", (ahead.real, ahead.imag), (0, 0), arrowprops={"arrowstyle": "-|>", "color": "black"})
        axes.scatter(0, 0, 30, "black", marker="X", label="The failure")
        title(axes, f"Flying {name} at {found['traced']['speed_m_s']:g} m/s")
        axes.set(xlim=(-_REACH, _REACH), ylim=(-_REACH, _REACH), aspect=1, xlabel="Distance east (m)")
    panels[0].set_ylabel("Distance north (m)")
    keys = [*panels[0].get_legend_handles_labels()[0], Patch(color=BUILDING, label="Building")]
    legend = whole.legend(handles=keys, loc="outside upper center", ncols=5, frameon=False)
    for key in filter(None, legend.legend_handles[:-1]):
        setp(key, sizes=[40])
    return whole


def _draw_buildings(axes: Any, airspace: Airspace, centre: complex) -> None:
    solids = airspace.solids
    east, north = np.meshgrid(*[np.arange(-_REACH, _REACH + 0.1, 0.25)] * 2)
    built = shapely.union_all(solids.shapes[solids.kind == "building"])
    inside = shapely.contains_xy(built, east + centre.real, north + centre.imag)
    axes.contourf(east, north, inside, [0.5, 1.5], colors=[BUILDING], zorder=0)
