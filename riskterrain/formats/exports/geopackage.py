"""The slabs, the solids, the unknown ground and a route as one GeoPackage, with styles and metadata for QGIS."""

import sqlite3
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from pyogrio import errors, raw

from riskterrain.errors import RiskTerrainError
from riskterrain.files.output import to_json
from riskterrain.files.text import printable
from riskterrain.flight.flown import cruise_speed, departing
from riskterrain.flight.readings import as_flown
from riskterrain.flight.setup import Setup
from riskterrain.flight.track import follow
from riskterrain.formats.exports.options import ExportOptions
from riskterrain.formats.exports.qgis import BLUES, ONLY_ABOVE, Symbol, layer_metadata, steps, vector_style
from riskterrain.formats.facts import ABOVE_GROUND, Facts, describe
from riskterrain.formats.missions.table import read_mission
from riskterrain.grid import WGS84, Array, reproject
from riskterrain.polygons import polygons_by_source
from riskterrain.structures.solids import Solids
from riskterrain.terrain.airspace import Airspace
from riskterrain.terrain.points import MAX_HEIGHT
from riskterrain.volume.slabs import slabs
from riskterrain.volume.voxels import highest_flight

_AT_ONCE = 20_000  # slabs in memory
_PROBE = 1 << 25  # bytes that are written to learn why a write failed
Rows = tuple[Array, Mapping[str, Any]]  # the shapes, and a column for each field
_STYLES = """CREATE TABLE layer_styles (
    id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT, f_table_schema TEXT, f_table_name TEXT,
    f_geometry_column TEXT, styleName TEXT, styleQML TEXT, styleSLD TEXT, useAsDefault BOOLEAN, description TEXT,
    owner TEXT, ui TEXT, update_time DATETIME)"""


class _Layer(NamedTuple):
    about: str
    geometry: str
    style: str
    rows: Iterator[Rows]


def _slabs(airspace: Airspace, options: ExportOptions) -> _Layer:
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
    return _Layer(about, "Polygon", vector_style(symbols, "ceiling_m"), rows())


def _solids(airspace: Airspace, solids: Solids, about: str, symbols: list[Symbol]) -> _Layer:
    """Their heights are above the ground at one point of each."""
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
    return _Layer(about, "Polygon", vector_style(symbols), iter([(solids.shapes, fields)]))


def _route(airspace: Airspace, options: ExportOptions, path: Path) -> tuple[_Layer, Airspace, list[str]]:
    """With the terrain at its departure, and the warnings."""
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
    layer = _Layer(
        "The route. z is its height above the ground.", "LineString Z", style, iter([(np.array([line]), fields)])
    )
    return layer, airspace, [*mission.warnings, *mission.unchecked, *track.unchecked]


def _layers(airspace: Airspace, options: ExportOptions) -> dict[str, _Layer]:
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
        "unknown_ground": _Layer(
            "The ground for which the map has no data.", "Polygon", hatched, iter([(unknown, {})])
        ),
    }


@contextmanager
def _showing_the_cause(path: Path) -> Iterator[None]:
    """GDAL and SQLite do not say why a write failed, and GDAL may only warn. So Python tries one of its own."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("error", category=RuntimeWarning, module="pyogrio")
            yield
    except (errors.DataSourceError, errors.DataLayerError, sqlite3.Error, RuntimeWarning) as error:
        with path.open("ab") as file:
            file.write(bytes(_PROBE))
        raise RiskTerrainError(f"The GeoPackage cannot be written: {error}. Try another folder.") from None


def _describe(path: Path, layers: Mapping[str, _Layer], counts: Mapping[str, int], facts: Facts) -> None:
    with closing(sqlite3.connect(path)) as base, base:
        base.execute(_STYLES)
        base.execute(
            "INSERT INTO gpkg_contents (table_name, data_type, identifier) "
            "VALUES ('layer_styles', 'attributes', 'layer_styles')"
        )
        for name, layer in layers.items():
            if base.execute(f"SELECT count(*) FROM {name}").fetchone()[0] != counts[name]:
                raise sqlite3.DataError(f"features of {name} are missing")
            base.execute("UPDATE gpkg_contents SET description = ? WHERE table_name = ?", (layer.about, name))
            base.execute(
                "INSERT INTO layer_styles (f_table_catalog, f_table_schema, f_table_name, f_geometry_column, "
                "styleName, styleQML, useAsDefault) VALUES ('', '', ?, 'geom', 'riskterrain', ?, 1)",
                (name, layer.style),
            )
            row = base.execute(
                "INSERT INTO gpkg_metadata (md_scope, md_standard_uri, mime_type, metadata) "
                "VALUES ('dataset', 'http://mrcc.com/qgis.dtd', 'text/xml', ?)",
                (layer_metadata(name.replace("_", " "), layer.about, facts),),
            ).lastrowid
            base.execute(
                "INSERT INTO gpkg_metadata_reference (reference_scope, table_name, md_file_id) VALUES ('table', ?, ?)",
                (name, row),
            )


def write_geopackage(airspace: Airspace, path: Path, options: ExportOptions) -> Facts:
    route, notes = {}, list[str]()
    if options.route:
        route["route"], airspace, notes = _route(airspace, options, options.route)
    elif options.setup != Setup() or options.columns:
        raise RiskTerrainError("The flags that say how a mission is flown need a --route. Leave them out.")
    layers, counts = _layers(airspace, options) | route, Counter[str]()
    facts = describe(airspace, ABOVE_GROUND, options.growth, layers=list(layers), warnings=notes)
    # GDAL knows the format by its ending, and a GeoPackage of version 1.2 opens in every QGIS 3.
    file, first = path.with_name("new.gpkg"), {"dataset_options": {"VERSION": "1.2"}}
    first["dataset_metadata"] = {"COPYRIGHT": facts["credit"], "riskterrain": to_json(facts, None)}
    for name, layer in layers.items():
        for shapes, fields in layer.rows:
            columns, how = list(map(np.asarray, fields.values())), {"append": name in counts} | first
            with _showing_the_cause(file):
                raw.write(
                    str(file),
                    shapely.to_wkb(shapes),
                    columns,
                    list(fields),
                    layer=name,
                    driver="GPKG",
                    geometry_type=layer.geometry,
                    crs=airspace.grid.crs,
                    **how,
                )
            counts[name], first = counts[name] + len(shapes), {}
    with _showing_the_cause(file):
        _describe(file, layers, counts, facts)
    file.replace(path)
    return facts | {"slabs": counts["no_fly"]}
