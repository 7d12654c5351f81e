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
from riskterrain.flight.fences import fence_shapes
from riskterrain.flight.flown import departing, during, fly
from riskterrain.flight.flown_volume import flown_volume, footprint, in_elevations
from riskterrain.flight.ground import on_grid
from riskterrain.flight.mission import FenceArea, Mission, Place
from riskterrain.flight.prisms import Prisms
from riskterrain.flight.readings import as_flown
from riskterrain.flight.track import follow
from riskterrain.flight.verdict import verdict
from riskterrain.formats.exports.options import ExportOptions
from riskterrain.formats.facts import ABOVE_GROUND, Facts, describe
from riskterrain.formats.missions.plan import plan_of
from riskterrain.formats.missions.table import read_mission
from riskterrain.grid import WGS84, Grid, reproject
from riskterrain.polygons import polygons_of
from riskterrain.sources.vector_files import lower_keys
from riskterrain.terrain.airspace import Airspace
from riskterrain.volume.slabs import outlines
from riskterrain.volume.voxels import forbidden_in_band

# Whether areas with these counts of vertices fit; a circle has 1. PX4 has 63 free items. ArduPilot's Copter has 560
# bytes: 5 for itself, 13 for a circle, 2 for each polygon and 8 for each vertex.
BUDGETS: dict[str, Callable[[list[int]], bool]] = {
    "px4": lambda counts: sum(counts) <= 63,
    "ardupilot": lambda counts: 5 + sum(13 if count == 1 else 2 + 8 * count for count in counts) <= 560,
}
_WIDTHS = (60.0, 40.0, 25.0, 15.0, 10.0, 7.0, 5.0, 3.0, 2.0)  # m to each side of the route
_TOLERANCES = (1.5, 2.5, 4.0, 7.0, 12.0)
_REWRITTEN = ("version", "polygon", "polygons", "circles")
_SLACK = 0.3  # m kept from the no-fly air, for the rounding and the straight edges in degrees


def _candidates(line: Any, forbidden: Any, allowed: Any) -> Iterator[Any]:
    """Corridors from wide to narrow: cut to the open air and simplified inwards, or just straight."""
    for width, tolerance in product(_WIDTHS, (0.0, *_TOLERANCES)):
        corridor = line.buffer(width, cap_style="square", join_style="mitre", mitre_limit=1.5)
        if tolerance:
            near = shapely.clip_by_rect(forbidden, *corridor.buffer(2 * tolerance).bounds)
            corridor = corridor.difference(near.buffer(tolerance + _SLACK, join_style="mitre")).simplify(tolerance)
        else:
            corridor = corridor.simplify(min(0.5, width / 4))
        corridor = corridor if allowed is None else corridor.intersection(allowed)
        yield from (part for part in polygons_of(corridor) if part.contains(line))


def _fence(line: Any, forbidden: Any, allowed: Any, autopilot: str, kept: list[int]) -> Any:
    """The first corridor around `line` that keeps clear of `forbidden` and fits the autopilot's storage.

    `allowed` is what the mission's own fence includes, and `kept` counts the vertices of each area that stays of it.
    """
    if line.dwithin(forbidden, 1.0):
        raise RiskTerrainError(
            "The route touches air that is no-fly somewhere in the band, and a fence is flat. "
            "Plan it with a narrow --band, and give export the same one."
        )
    for shape in _candidates(line, forbidden, allowed):
        counts = [len(ring.coords) - 1 for ring in shapely.get_rings(shape)]
        if (
            BUDGETS[autopilot](counts + kept)
            and not shape.dwithin(forbidden, _SLACK / 2)
            and shape.boundary.distance(line) > 1
        ):
            return shape
    room = f" Air that is no-fly somewhere in the band comes within {line.distance(forbidden):.1f} m of the flight."
    raise RiskTerrainError(
        f"No safe fence around this route fits the storage of {autopilot}.{room * line.dwithin(forbidden, 10.0)} "
        "Split the route, or plan it with a larger --margin or a narrower --band."
    )


def _flown(airspace: Airspace, mission: Mission, speed: float | None) -> tuple[Any, tuple[float, float], float]:
    """The ground under all that any reading may fly, the band of heights outside its columns, and its duration."""
    volumes, duration = [], 0.0
    for reading in mission.readings:
        track = follow(airspace, reading, speed or max(1.0, airspace.scenario.aircraft.speed))
        if problems := reading.unchecked + track.unchecked:
            raise RiskTerrainError(f"{mission.name} cannot be fenced. {problems[0]}")
        volumes.append(flown_volume(airspace, reading, track))
        duration = max(duration, track.duration)
    prisms, least, greatest = in_elevations(airspace, Prisms.joined(volumes))
    if not np.isfinite(least + greatest).all():
        raise RiskTerrainError(
            f"{mission.name} cannot be fenced. It may leave the terrain: run riskterrain check to see where."
        )
    cruise = ~prisms.is_column if not prisms.is_column.all() else prisms.is_column
    band = round(max(0.0, float(least[cruise].min())), 3), round(float(greatest[cruise].max()), 3)
    return footprint(prisms), band, duration


def _own_fence(airspace: Airspace, mission: Mission, line: Any) -> tuple[Any, list[FenceArea]]:
    """What the mission's fence includes, or None, and the areas that stay beside the new one."""
    allowed, kept = None, []
    for area, (shape, _) in zip(mission.fence, fence_shapes(airspace, mission.fence), strict=True):
        if not shape.contains(line) if area.is_inclusion else shape.intersects(line):
            raise RiskTerrainError(
                f"{mission.name} leaves its own fence, which would be kept beside the new one. "
                "Run riskterrain check to see where."
            )
        if area.is_inclusion:
            shape = shape.simplify(0.2).buffer(-0.2, join_style="mitre") if area.radius else shape
            allowed = shape if allowed is None else allowed.intersection(shape)
        elif area not in kept:
            kept.append(area)
    return allowed, kept


def _entries(areas: list[FenceArea]) -> dict[str, list[dict[str, Any]]]:
    heads = [{"version": 1, "inclusion": area.is_inclusion} for area in areas]
    pairs = list(zip(heads, areas, strict=True))
    return {
        "polygons": [head | {"polygon": area.places} for head, area in pairs if not area.radius],
        "circles": [
            head | {"circle": {"center": area.places[0], "radius": area.radius}} for head, area in pairs if area.radius
        ],
    }


def _plan(path: Path, mission: Mission, airspace: Airspace, areas: list[FenceArea]) -> dict[str, Any]:
    """A plan keeps all else that it has, since loading the fence replaces what the ground station holds."""
    aircraft, home = airspace.scenario.aircraft, mission.home_place
    is_plan = path.suffix.lower() == ".plan"
    plan: dict[str, Any] = (
        read_json(path) if is_plan else plan_of([], (*home, 0), aircraft.speed, aircraft.min_speed > 0)
    )
    if not is_plan:
        plan["rallyPoints"]["points"] = [
            (*point.place, point.height) for point in mission.rally if point.datum == "home"
        ]
    old = plan.pop(next((key for key in plan if key.lower() == "geofence"), "geoFence"), None)
    rest = {key: value for key, value in old.items() if key.lower() not in _REWRITTEN} if isinstance(old, dict) else {}
    return plan | {"geoFence": {"version": 2, **_entries(areas), **rest}}


def _breach_return(plan: dict[str, Any]) -> list[Place]:
    match lower_keys(plan["geoFence"]).get("breachreturn"):
        case [int() | float() as lat, int() | float() as lon, *_]:
            return [(lat, lon)]
    return []


def write_fence(airspace: Airspace, path: Path, options: ExportOptions) -> Facts:
    if options.autopilot not in BUDGETS:
        raise unknown_name("autopilot", options.autopilot, BUDGETS)
    if options.route is None:
        raise RiskTerrainError("A fence lies around a route. Pass it as --route MISSION.")
    mission = as_flown(airspace, read_mission(options.route, options.setup.heights, options.columns), options.setup)
    airspace = departing(airspace, mission, options.stated)
    line, flown, duration = _flown(airspace, mission, options.speed)
    (allowed, kept), band = _own_fence(airspace, mission, line), options.band or flown
    if not options.band and flown[1] > airspace.cube.heights[-1]:
        raise RiskTerrainError(
            f"{mission.name} cannot be fenced. It flies up to {flown[1]:.0f} m, and the risk was computed only up to "
            f"{airspace.cube.heights[-1]:g} m. Fly lower, or generate the terrain with a higher --ceiling."
        )
    passes = verdict(fly(airspace, mission, options.speed, brief=True), brief=True)["passes"]
    grid = Grid.covering(airspace.grid.crs, airspace.grid.cell, line.buffer(3 * _WIDTHS[0]).bounds)
    endless = next((reading for reading in mission.readings if reading.endless), mission)
    airspace = airspace.window(grid.overlap(airspace.grid)).under(hour=str(during(airspace, endless, 0, duration + 60)))
    cells = np.ones(grid.shape, bool)
    cells[airspace.grid.within(grid)] = forbidden_in_band(airspace, band, margin=options.margin, rim=options.rim)
    counts = [len(area.places) for area in kept]
    shape = _fence(line, shapely.union_all(outlines(cells, grid)), allowed, options.autopilot, counts)
    rings = [ring.reverse() if ring.is_ccw else ring for ring in shapely.get_rings(reproject(shape, grid.crs, WGS84))]
    areas = [
        FenceArea(tuple(map(tuple, np.round(ring.coords, 7)[:-1, ::-1].tolist())), 0.0, not index)
        for index, ring in enumerate(rings)
    ]
    areas += [area for area in kept if area not in areas]
    write_json(path, plan := _plan(options.route, mission, airspace, areas))
    warnings = [
        f"The fence holds from {band[0]:.0f} to {band[1]:.0f} m above ground. "
        "It limits no height, so it does not keep the aircraft there.",
        *(warning for reading in mission.readings for warning in reading.warnings),
    ]
    if not passes:
        warnings.append("The mission does not pass its check, and no fence mends that. riskterrain check says why.")
    if leaves_band := flown[0] < band[0] - 0.5 or flown[1] > band[1] + 0.5:
        warnings.append(f"The mission flies from {flown[0]:.0f} to {flown[1]:.0f} m, which is beyond that band.")
    if options.route.suffix.lower() != ".plan":
        warnings.append("The file holds the fence alone. Give the route as a .plan to have the mission in it too.")
        if any(point.datum != "home" for point in mission.rally):
            warnings.append(
                "The file leaves out the rally points whose heights are not above home. Add them again in the planner."
            )
    havens = {"A rally point": [point.place for point in mission.rally], "The breach return": _breach_return(plan)}
    warnings += [
        f"{name} lies outside the new fence, so the autopilot may refuse it or breach the fence."
        for name, places in havens.items()
        if not shapely.contains_xy(shape, *on_grid(airspace, places)).all()
    ]
    home = np.ravel(on_grid(airspace, [mission.home_place]))
    if not shapely.covers(shape, shapely.linestrings([(home, place) for place in shapely.get_coordinates(line)])).all():
        warnings.append("A straight return home would leave the fence. On a lost link, let the mission continue.")
    vertices = sum(len(area.places) for area in areas)
    stated = {"band_m": band, "mission_leaves_band": leaves_band, "autopilot": options.autopilot, "vertices": vertices}
    warnings = list(dict.fromkeys(warnings))
    return describe(airspace, ABOVE_GROUND, options.growth, **stated, mission_passes=passes, warnings=warnings)
