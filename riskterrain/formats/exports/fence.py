"""A geofence around one route, as a `.plan`. An autopilot's fence is flat, so it holds for one band of heights."""

from collections.abc import Callable, Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from riskterrain.errors import RiskTerrainError, unknown_name
from riskterrain.files.output import write_json
from riskterrain.files.text import read_json
from riskterrain.flight.track import follow
from riskterrain.formats.exports.options import ExportOptions
from riskterrain.formats.facts import ABOVE_GROUND, Facts, describe
from riskterrain.formats.missions.plan import plan_of
from riskterrain.formats.missions.table import read_mission
from riskterrain.grid import WGS84, Grid, reproject
from riskterrain.polygons import polygons_of
from riskterrain.terrain.airspace import Airspace
from riskterrain.volume.slabs import outlines
from riskterrain.volume.voxels import forbidden_in_band

# Whether polygons with these counts of vertices fit. PX4 has 63 free items. ArduPilot's Copter has 560 bytes:
# 5 for itself, 2 for each polygon and 8 for each vertex.
BUDGETS: dict[str, Callable[[list[int]], bool]] = {
    "px4": lambda counts: sum(counts) <= 63,
    "ardupilot": lambda counts: 5 + 2 * len(counts) + 8 * sum(counts) <= 560,
}
_WIDTHS = (60.0, 40.0, 25.0, 15.0, 10.0, 7.0, 5.0, 3.0, 2.0)  # m to each side of the route
_TOLERANCES = (1.5, 2.5, 4.0, 7.0, 12.0)
_SLACK = 0.3  # m kept from the no-fly air, for the rounding and the straight edges in degrees


def _candidates(line: Any, forbidden: Any) -> Iterator[Any]:
    """Corridors from wide to narrow: cut to the open air and simplified inwards, or just straight."""
    for width, tolerance in product(_WIDTHS, (0.0, *_TOLERANCES)):
        corridor = line.buffer(width, cap_style="square", join_style="mitre", mitre_limit=1.5)
        if tolerance:
            near = shapely.clip_by_rect(forbidden, *corridor.buffer(2 * tolerance).bounds)
            corridor = corridor.difference(near.buffer(tolerance + _SLACK, join_style="mitre")).simplify(tolerance)
        yield from (part for part in polygons_of(corridor) if part.contains(line))


def _fence(line: Any, forbidden: Any, autopilot: str) -> Any:
    if line.dwithin(forbidden, 1.0):
        raise RiskTerrainError(
            "The route touches air that is no-fly somewhere in the band, and a fence is flat. "
            "Plan it with the same --band, such as route --band 100,110."
        )
    for shape in _candidates(line, forbidden):
        counts = [len(ring.coords) - 1 for ring in shapely.get_rings(shape)]
        if (
            BUDGETS[autopilot](counts)
            and not shape.dwithin(forbidden, _SLACK / 2)
            and shape.boundary.distance(line) > 1
        ):
            return shape
    raise RiskTerrainError(
        f"No safe fence around this route fits the storage of {autopilot}. "
        "Split the route, or plan it with a larger --margin."
    )


def write_fence(airspace: Airspace, path: Path, options: ExportOptions) -> Facts:
    if options.autopilot not in BUDGETS:
        raise unknown_name("autopilot", options.autopilot, BUDGETS)
    if options.route is None:
        raise RiskTerrainError("A fence lies around a route. Pass it as --route MISSION.")
    mission = read_mission(options.route, options.heights)
    track = follow(airspace, mission, max(1.0, airspace.scenario.aircraft.speed))
    if problems := mission.unchecked + track.unchecked:
        raise RiskTerrainError(f"{options.route} cannot be fenced. {problems[0]}")
    cruise = track.z[track.column < 0] if (track.column < 0).any() else track.z
    band = options.band or (max(0.0, float(cruise.min())), float(cruise.max()))
    line = shapely.linestrings(
        *airspace.grid.from_degrees(*np.transpose([(p.lon, p.lat) for p in mission.waypoints]))
    ).simplify(0.01)
    grid = Grid.covering(airspace.grid.crs, airspace.grid.cell, line.buffer(3 * _WIDTHS[0]).bounds)
    airspace = airspace.window(grid.overlap(airspace.grid)).under(hour="all" if mission.endless else None)
    # Where the mission states its departure, the fence holds for that hour and for the terrain's.
    times = [airspace.under(hour=hour).during(track.duration) for hour in dict.fromkeys((None, mission.departure))]
    airspace, cells = times[0], np.ones(grid.shape, bool)
    cells[airspace.grid.within(grid)] = np.any(
        [forbidden_in_band(then, band, margin=options.margin, rim=options.rim) for then in times], axis=0
    )
    shape = _fence(line, shapely.union_all(outlines(cells, grid)), options.autopilot)
    polygons = [
        {
            "version": 1,
            "inclusion": not index,
            "polygon": np.round((ring.reverse() if ring.is_ccw else ring).coords, 7)[:-1, ::-1],
        }
        for index, ring in enumerate(shapely.get_rings(reproject(shape, grid.crs, WGS84)))
    ]
    home = mission.home or (mission.waypoints[0].lat, mission.waypoints[0].lon)
    # A plan keeps its own items, since loading the fence replaces what the ground station has.
    plan = (
        read_json(options.route)
        if options.route.suffix.lower() == ".plan"
        else plan_of([], (*home, 0), airspace.scenario.aircraft.speed)
    )
    write_json(path, plan | {"geoFence": {"version": 2, "polygons": polygons, "circles": []}})
    warnings = [
        f"The fence holds from {band[0]:.0f} to {band[1]:.0f} m above ground. It does not keep the aircraft there."
    ]
    if options.route.suffix.lower() != ".plan":
        warnings.append("The file holds the fence alone. Give the route as a .plan to have the mission in it too.")
    vertices = sum(len(polygon["polygon"]) for polygon in polygons)
    return describe(
        airspace,
        ABOVE_GROUND,
        options.growth,
        band_m=band,
        autopilot=options.autopilot,
        vertices=vertices,
        warnings=warnings,
    )
