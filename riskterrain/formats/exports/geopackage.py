"""The slabs, the solids, the unknown ground and a route as one GeoPackage, with styles and metadata for QGIS."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np
import shapely

from riskterrain.errors import RiskTerrainError
from riskterrain.files.text import printable
from riskterrain.flight.flown import cruise_speed, departing
from riskterrain.flight.readings import as_flown
from riskterrain.flight.setup import Setup
from riskterrain.flight.track import follow
from riskterrain.formats.exports.geopackage_file import Layer, Rows, write_layers
from riskterrain.formats.exports.options import ExportOptions
from riskterrain.formats.exports.qgis import BLUES, ONLY_ABOVE, Symbol, steps, vector_style
from riskterrain.formats.facts import ABOVE_GROUND, Facts, describe, notice
from riskterrain.formats.missions.table import read_mission
from riskterrain.grid import WGS84, reproject
from riskterrain.polygons import polygons_by_source
from riskterrain.structures.solids import Solids
from riskterrain.terrain.airspace import Airspace
from riskterrain.terrain.points import MAX_HEIGHT
from riskterrain.volume.slabs import slabs
from riskterrain.volume.voxels import highest_flight

_AT_ONCE = 20_000  # slabs in memory


def _slabs(airspace: Airspace, options: ExportOptions) -> Layer:
    def rows() -> Iterator[Rows]:
        found = slabs(airspace, step=options.step, margin=options.margin, rim=options.rim)
        while True:
            shapes, floors, ceilings = np.array(list(islice(found, _AT_ONCE)), object).reshape(-1, 3).T
            heights = {"floor_m": floors.astype(float), "ceiling_m": ceilings.astype(float)}
            yield reproject(shapes, WGS84, airspace.grid.crs), heights
            if len(shapes) < _AT_ONCE:
                return

    top, low, symbols = highest_flight(airspace), 0.0, []
    for high, colour, label in steps(top, BLUES, "No-fly air reaches {} to {} m"):
        symbols.append(Symbol(f"ceiling_m > {low} AND ceiling_m <= {high} AND ceiling_m < {top}", colour, label))
        low = high
    symbols.append(Symbol(f"floor_m < {top} AND ceiling_m >= {top}", ONLY_ABOVE, f"No-fly at {top:g} m"))
    about = "The no-fly volume, as slabs from floor_m to ceiling_m above the ground."
    return Layer(about, "Polygon", vector_style(symbols, "ceiling_m"), rows())


def _solids(airspace: Airspace, solids: Solids, about: str, symbols: list[Symbol]) -> Layer:
    """A layer of solids. The heights of each are above the ground at one point of its footprint."""
    x, y = shapely.get_coordinates(shapely.point_on_surface(solids.shapes)).T
    west, south, east, north = airspace.grid.bounds
    ground = airspace.elevation_at(x.clip(west, east - 0.01), y.clip(south, north - 0.01))
    fields = {
        "kind": solids.kind,
        "name": np.array([printable(name) for name in solids.name], object),
        "floor_m": np.maximum(0, solids.bottom - ground).round(2),
        "ceiling_m": np.minimum(MAX_HEIGHT, solids.top - ground).round(2),
        "height_guessed": solids.guessed,
        "hours": solids.hours,
    }
    return Layer(about, "Polygon", vector_style(symbols), iter([(solids.shapes, fields)]))


def _route(airspace: Airspace, options: ExportOptions, path: Path) -> tuple[Layer, Airspace, list[str]]:
    """The route's layer, the terrain at its departure, and the warnings."""
    mission = as_flown(airspace, read_mission(path, options.setup.heights, options.columns), options.setup)
    airspace = departing(airspace, mission, options.stated)
    track = follow(airspace, mission, cruise_speed(airspace, options.speed))
    if not (fixes := track.fixes) or not np.isfinite(fixes.x + fixes.above_ground).all():
        why = [*mission.unchecked, *track.unchecked, "It has no leg."][0]
        raise RiskTerrainError(f"{mission.name} cannot be drawn. {why}")
    line = shapely.linestrings(fixes.x, fixes.y, fixes.above_ground)
    fields = {
        "name": np.array([printable(mission.name)], object),
        "length_m": [round(track.length, 1)],
        "duration_s": [round(track.duration, 1)],
    }
    style = vector_style([Symbol("", "#c5007a", "Route", "line")])
    layer = Layer(
        "The route. z is its height above the ground.", "LineString Z", style, iter([(np.array([line]), fields)])
    )
    return layer, airspace, [*mission.warnings, *mission.unchecked, *track.unchecked]


def _layers(airspace: Airspace, options: ExportOptions) -> dict[str, Layer]:
    solids, window = airspace.solids.near(airspace.grid.bounds), shapely.box(*airspace.grid.bounds)
    is_building = solids.kind == "building"
    buildings = [
        Symbol("NOT height_guessed", "#20202070", "Building"),
        Symbol("height_guessed", "#80808050", "Building, height guessed"),
    ]
    others = [
        Symbol("kind = 'obstacle'", "#009e7360", "Tree, mast, wire or other obstacle"),
        Symbol("kind = 'zone'", "#d55e00", "Zone or airfield", "f_diagonal"),
    ]
    unknown = polygons_by_source(np.array([window.difference(airspace.store.known)]))[0]
    hatched = vector_style([Symbol("", "#000000", "No data, so closed", "diagonal_x")])
    return {
        "no_fly": _slabs(airspace, options),
        "buildings": _solids(airspace, solids[is_building], "The buildings, from floor_m to ceiling_m.", buildings),
        "obstacles_and_zones": _solids(
            airspace, solids[~is_building], "The other solids, from floor_m to ceiling_m.", others
        ),
        "unknown_ground": Layer("The ground for which the map has no data.", "Polygon", hatched, iter([(unknown, {})])),
    }


def write_geopackage(airspace: Airspace, path: Path, options: ExportOptions) -> Facts:
    route, notes = {}, list[str]()
    if options.route:
        route["route"], airspace, notes = _route(airspace, options, options.route)
    elif options.setup != Setup() or options.columns:
        raise RiskTerrainError("The flags that say how a mission is flown need a --route. Leave them out.")
    layers = _layers(airspace, options) | route
    facts = describe(airspace, ABOVE_GROUND, options.growth, layers=list(layers), warnings=notes)
    counts = write_layers(path, layers, airspace.grid.crs, facts, notice(facts)[:-1])  # the credit has its own field
    return facts | {"slabs": counts["no_fly"]}
