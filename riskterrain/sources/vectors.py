"""Users' polygon files: GeoJSON, GeoPackage, Shapefile and FlatGeobuf."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from riskterrain.errors import RiskTerrainError
from riskterrain.files.table import column_name
from riskterrain.files.text import MAX_TEXT_BYTES, read_json, require_file
from riskterrain.grid import WGS84, Array, Grid, reproject
from riskterrain.polygons import valid_area

_MAGIC = (b"SQLite format 3", b"\x00\x00\x27\x0a", b"fgb")
SHAPE_ERRORS = (ValueError, TypeError, LookupError, AttributeError, RecursionError, shapely.errors.ShapelyError)


@dataclass(frozen=True)
class Vectors:
    """Polygons in the grid's CRS, with their properties under lower-case names."""

    path: Path
    shapes: Array
    properties: list[dict[str, Any]]

    def column(self, *names: str) -> str | None:
        """The first of these properties that any feature has."""
        return next((name for name in names if any(name in row for row in self.properties)), None)

    def required(self, *names: str) -> str:
        if name := self.column(*names):
            return name
        found = ", ".join(sorted({key for row in self.properties for key in row})) or "none"
        raise RiskTerrainError(f"{self.path} needs a property named {' or '.join(names[:3])}. It has: {found}.")

    def error(self, index: int, problem: str) -> RiskTerrainError:
        return RiskTerrainError(f"{self.path}, feature {index + 1}: {problem}.")

    def number(self, index: int, name: str | None) -> float | None:
        """A property as a number of 0 or more; None where it is empty."""
        value = self.properties[index].get(name or "")
        if value is None or value != value or not str(value).strip():
            return None
        text = str(value).strip()
        if len(text.rpartition(",")[2]) != 3:  # 1,500 could be either
            text = text.replace(",", ".")
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        if not 0 <= number < math.inf:
            raise self.error(index, f"{name} = {value!r:.40} is not a plain number of 0 or more")
        return number


def no_crs(path: Path) -> RiskTerrainError:
    return RiskTerrainError(f"{path} does not say which CRS it is in. Save it again with one.")


def misses(path: Path, grid: Grid) -> RiskTerrainError:
    return RiskTerrainError(
        f"{path} has no data in the area {grid.box}. Check its CRS, and that longitude comes before latitude."
    )


def to_grid(shapes: Any, crs: str, path: Path, grid: Grid) -> Array:
    """Shapes in the grid's CRS, of which at least one touches the grid; those far from it are empty."""
    from pyproj import CRS
    from pyproj.exceptions import ProjError

    shapes = shapely.force_2d(np.array(shapes, object))
    try:
        degrees = CRS(crs).is_geographic
        if not np.isfinite(shapely.get_coordinates(shapes)).all():
            raise RiskTerrainError(f"{path} has coordinates that are not numbers.")
        if degrees and (np.abs(shapely.get_coordinates(shapes)) > 360).any():
            raise no_crs(path)
        window = reproject(shapely.box(*grid.bounds).buffer(5000).segmentize(500), grid.crs, crs)
        shapes = np.array([valid_area(shape) for shape in shapes], object)
        large = ~shapely.covered_by(shapes, window)
        share = shapely.intersection(shapes[large], window)
        # What lies wholly near is kept whole, and what is cut keeps its place in the list.
        shapes[large] = np.where(shapely.length(shapes[large]) < (10 if degrees else 1e6), shapes[large], share)
        shapes[~shapely.intersects(shapes, window)] = shapely.Polygon()
        shapes = reproject(shapely.segmentize(shapes, 0.005 if degrees else 500), crs, grid.crs)
    except ProjError:
        raise no_crs(path) from None
    except shapely.errors.GEOSException:
        raise misses(path, grid) from None
    if not shapely.intersects(shapes, shapely.box(*grid.bounds)).any():
        raise misses(path, grid)
    return np.array([valid_area(shape) for shape in shapes], object)


def lower_keys(value: Any) -> dict[str, Any]:
    return {column_name(str(key)): item for key, item in value.items()} if isinstance(value, dict) else {}


def geojson_features(content: Any, path: Path) -> list[dict[str, Any]]:
    """The features of a collection, or the one that a lone feature or geometry is."""
    content = lower_keys(content)
    kind = str(content.get("type")).lower()
    features = content.get("features", [content if kind == "feature" else {"geometry": content}])
    if not isinstance(features, list) or not features or not ("features" in content or "type" in content):
        raise RiskTerrainError(f"{path} has no GeoJSON features.")
    return [lower_keys(feature) for feature in features]


def geojson_crs(content: Any) -> str:
    """WGS 84, unless an old-style `crs` member names another."""
    return str(lower_keys(lower_keys(lower_keys(content).get("crs")).get("properties")).get("name", WGS84))


def _from_geojson(path: Path) -> tuple[list[Any], list[dict[str, Any]], str]:
    content = read_json(path)
    features, shapes = geojson_features(content, path), []
    for number, feature in enumerate(features, 1):
        try:
            shapes.append(shapely.geometry.shape(lower_keys(feature["geometry"])))
        except SHAPE_ERRORS:
            raise RiskTerrainError(f"{path}, feature {number}, has no valid geometry.") from None
    return shapes, [lower_keys(feature.get("properties")) for feature in features], geojson_crs(content)


def _from_gdal(path: Path) -> tuple[list[Any], list[dict[str, Any]], str]:
    import pyogrio

    try:
        if len(layers := [name for name, kind in pyogrio.list_layers(path) if kind]) != 1:
            raise RiskTerrainError(f"{path} has {len(layers)} layers with shapes. Save the one to use on its own.")
        meta, _, geometry, columns = pyogrio.raw.read(path.resolve(), layer=layers[0])
    except RuntimeError as error:
        raise RiskTerrainError(f"{path} cannot be read ({error}). Save it again.") from None
    if not meta["crs"] or "undefined" in meta["crs"].lower():
        raise no_crs(path)
    names = [column_name(name) for name in meta["fields"]]
    rows = [{name: column[row] for name, column in zip(names, columns, strict=True)} for row in range(len(geometry))]
    return list(shapely.from_wkb(geometry)), rows, meta["crs"]


def read_vectors(path: Path, grid: Grid) -> Vectors:
    """Read a file of polygons. GDAL gets only the binary formats, so no file can send it to another source."""
    require_file(path, 4 * MAX_TEXT_BYTES)
    with path.open("rb") as file:
        binary = file.read(16).startswith(_MAGIC)
    shapes, properties, crs = _from_gdal(path) if binary else _from_geojson(path)
    for number, shape in enumerate(shapes, 1):
        if shape is None or not shape.geom_type.endswith("Polygon"):
            raise RiskTerrainError(f"{path}, feature {number}, is not a polygon. Draw it as an area.")
    return Vectors(path, to_grid(shapes, crs, path, grid), properties)
