"""The user's own no-fly zones: GeoJSON with heights, ED-269, ED-318 or a mesh.

A zone holds at all hours, whatever schedule it has.
"""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from riskterrain.errors import RiskTerrainError
from riskterrain.files.text import read_json
from riskterrain.grid import Grid
from riskterrain.sources.vectors import SHAPE_ERRORS, geojson_crs, geojson_features, lower_keys, to_grid
from riskterrain.structures.own_buildings import MESH_ENDINGS, read_mesh
from riskterrain.structures.solids import Solid

_UNITS = {"m": 1.0, "ft": 0.3048}
_GEOID = 110.0  # m; the ellipsoid is nowhere farther from sea level
_LOWER = ("lower", "lowerlimit", "floor", "floor_m", "bottom", "min_height")
_UPPER = ("upper", "upperlimit", "ceiling", "ceiling_m", "top", "height")


def _circle(centre: Sequence[float], radius: float) -> Any:
    from pyproj import Geod

    if not 0 < radius < 1e6:
        raise ValueError("a circle needs a radius above 0")
    around = np.full((3, 64), [[centre[0]], [centre[1]], [radius / math.cos(math.pi / 64)]], float)
    lon, lat, _ = Geod(ellps="WGS84").fwd(around[0], around[1], np.arange(64) * 360 / 64, around[2])
    return shapely.Polygon(np.column_stack([lon, lat]))


def _limit(layer: dict[str, Any], keys: tuple[str, ...], default: float, unit: float) -> tuple[float, bool]:
    """A height in metres, and whether it is above sea level."""
    value = next((layer[key] for key in keys if layer.get(key) not in (None, "")), None)
    if value is None:
        return default, False
    end = keys[0]
    datum = layer.get(f"{end}reference") or layer.get(f"{end}verticalreference") or layer.get("datum") or "AGL"
    widening = {"AGL": 0.0, "AMSL": 0.0, "WGS84": _GEOID if end == "upper" else -_GEOID}
    if str(datum).upper() not in widening:
        raise ValueError(f"the datum {datum!r} is not AGL, AMSL or WGS84")
    return float(value) * unit + widening[datum.upper()], datum.upper() != "AGL"


def _solid(geometry: dict[str, Any], layer: dict[str, Any], name: str) -> Solid:
    unit = _UNITS[str(layer.get("uom") or layer.get("uomdimensions") or "m").lower()]
    kind = str(geometry["type"]).lower()
    if kind == "circle":
        shape = _circle(geometry["center"], float(geometry["radius"]) * unit)
    elif kind == "point":
        shape = _circle(geometry["coordinates"], float(lower_keys(geometry.get("extent")).get("radius", 0)))
    elif kind.endswith("polygon"):
        shape = shapely.geometry.shape(geometry)
    else:
        raise ValueError(f"a {kind} is no area")
    (bottom, low_sea), (top, high_sea) = _limit(layer, _LOWER, 0.0, unit), _limit(layer, _UPPER, math.inf, unit)
    if math.isnan(bottom + top) or (low_sea == high_sea and bottom >= top):
        raise ValueError("its top is not above its bottom")
    return Solid(shape, bottom, top, "zone", name, False, low_sea, high_sea)


def _zone_solids(zone: dict[str, Any], fallback: str) -> Iterator[Solid]:
    facts = zone if isinstance(zone["geometry"], list) else lower_keys(zone.get("properties"))
    if "NO_RESTRICTION" in (str(facts.get("restriction")).upper(), str(facts.get("type")).upper()):
        return
    name = facts.get("name") or facts.get("identifier") or fallback
    name = str(lower_keys(name[0])["text"] if isinstance(name, list) else name)
    if isinstance(zone["geometry"], list):
        for volume in map(lower_keys, zone["geometry"]):
            yield _solid(lower_keys(volume["horizontalprojection"]), volume, name)
        return
    whole = lower_keys(zone["geometry"])
    for geometry in map(lower_keys, whole.get("geometries", [whole])):
        yield _solid(geometry, lower_keys(geometry.get("layer") or whole.get("layer")) or facts, name)


def read_zones(path: Path, origin: str | Sequence[float] | None, grid: Grid) -> list[Solid]:
    """The zones at the grid. One with no top reaches to any height."""
    if path.suffix.lower() in MESH_ENDINGS:
        return read_mesh(path, origin, grid, "zone")
    content = lower_keys(read_json(path))
    solids: list[Solid] = []
    if "uaszonelist" in content:
        content["features"] = content["uaszonelist"]
    for number, zone in enumerate(geojson_features(content, path), 1):
        try:
            solids += _zone_solids(zone, f"{path.stem} {number}")
        except SHAPE_ERRORS as error:
            problem = f"{error} is missing or unknown" if isinstance(error, KeyError) else error
            raise RiskTerrainError(f"{path}, zone {number}, cannot be read: {problem}.") from None
    shapes: Any = to_grid([solid.shape for solid in solids], geojson_crs(content), path, grid) if solids else []
    window = shapely.box(*grid.bounds)
    return [solid._replace(shape=shape.intersection(window)) for solid, shape in zip(solids, shapes, strict=True)]
