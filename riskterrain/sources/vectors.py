"""Users' areas at the grid, from any file. A feature that is not among them is counted and named."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from riskterrain.errors import RiskTerrainError
from riskterrain.files.names import Columns, words_of
from riskterrain.files.notes import Notes, listed
from riskterrain.files.values import (
    METRES,
    area_unit,
    factor_in,
    length,
    length_unit,
    multiplied,
    number,
    split_unit,
    unit_words,
)
from riskterrain.grid import Array, Grid
from riskterrain.sources.placing import circle, in_degrees, misses, on_grid
from riskterrain.sources.vector_files import Layer, Record, Row, lower_keys, read_layers

_COUNTED = words_of("people persons visitors residents inhabitants floors levels storeys")
_SAME_COUNTRY = 5.0  # degrees within which a file with nothing in the area is still in the right place


def is_blank(value: Any) -> bool:
    return value is None or value != value or not str(value).strip()


def name_of(row: Row) -> str:
    name = next((row[key] for key in ("name", "identifier", "title") if not is_blank(row.get(key))), "")
    return str(lower_keys(name[0]).get("text", "") if name and isinstance(name, list) else name)


@dataclass(frozen=True)
class Vectors:
    """Polygons in the grid's CRS, with their properties under lower-case names and their numbers in the file."""

    path: Path
    shapes: Array
    properties: list[Row]
    numbers: list[int]

    @cached_property
    def keys(self) -> list[str]:
        return list(dict.fromkeys(key for row in self.properties for key in row))

    def lacks(self, what: str, role: str) -> RiskTerrainError:
        return RiskTerrainError(
            f"{self.path} needs a property named {what}. It has: {', '.join(self.keys) or 'none':.400}. "
            f"Name one with --columns {role}=NAME."
        )

    def label(self, index: int) -> str:
        return name_of(self.properties[index]) or f"feature {self.numbers[index]}"

    def error(self, index: int, problem: str) -> RiskTerrainError:
        return RiskTerrainError(f"{self.path}, feature {self.numbers[index]}: {problem}.")

    def amount(self, index: int, key: str | None, *, whole: bool = False) -> tuple[float | None, str]:
        """A property as a number and the words after it; None where it is empty."""
        value = self.properties[index].get(key or "")
        if is_blank(value):
            return None, ""
        digits, rest = split_unit(str(value))
        try:
            factor, rest = multiplied(rest)
            factor = max(factor, factor_in(key or ""))
            if (not area_unit(rest) and not words_of(rest) <= _COUNTED) or re.match(r"\W*\d", rest):
                raise ValueError("is not a plain number")
            return factor * number(digits, whole=whole and isinstance(value, str) and factor == 1), rest
        except ValueError as error:
            raise self.error(index, f"{key} = {value!r:.40} {error}") from None

    def tell(self, notes: Notes, indices: Iterable[int], what: str) -> None:
        if names := [self.label(index) for index in indices]:
            notes.warn(f"In {self.path.name}, {len(names):,} {what}: {listed(names)}.")


def as_area(shape: Any, row: Row) -> Any | None:
    """A point with a radius is a circle, and a line that ends where it began is an outline."""
    if shape is None or shape.geom_type.endswith("Polygon"):
        return shape
    if shape.geom_type == "Point" and (key := next((key for key in row if re.match("radius(?!_?u)", key)), None)):
        try:
            own = unit_words(" ".join([key, *(str(row[other]) for other in row if re.match("radius_?u", other))]))
            shared = [METRES.get(str(row.get(other)).lower(), 1.0) for other in ("unit", "units", "uom")]
            radius = length(str(row[key]), length_unit(own) or max(shared))[0]  # a shared unit may be for heights alone
        except ValueError:
            return None
        return circle(shape, radius) if 0 < radius < 1e6 and abs(shape.y) < 90 else None
    rings = [shapely.Polygon(part) for part in shapely.get_parts(shape) if _is_outline(part)]
    areas = rings + [part for part in shapely.get_parts(shape) if part.geom_type.endswith("Polygon")]
    return shapely.GeometryCollection(areas) if areas else None


def _is_outline(part: Any) -> bool:
    return bool(part.geom_type in ("LineString", "LinearRing") and part.is_closed and len(part.coords) > 3)


def _layers(path: Path, columns: Columns, is_one: bool) -> list[Layer]:
    layers = read_layers(path)
    if len(layers) > 1 and (index := columns.chosen("layer", [layer.name for layer in layers])) is not None:
        return [layers[index]]
    if is_one and len(layers) > 1:
        names = listed(layer.name for layer in layers)
        raise RiskTerrainError(f"{path} has several layers: {names}. Choose one with --columns layer=NAME.")
    return layers


def _renamed(records: list[Record], columns: Columns) -> list[Row]:
    keys = list(dict.fromkeys(key for record in records for key in record.row))
    names = dict(zip(keys, columns.renamed(keys), strict=True))
    return [{names[key]: value for key, value in record.row.items()} for record in records]


def read_vectors(path: Path, grid: Grid, columns: Columns, notes: Notes, *, is_one_layer: bool = False) -> Vectors:
    """The features that touch the grid. A file with none there is refused, unless they lie in the same region."""
    layers = _layers(path, columns, is_one_layer)
    records = [record for layer in layers for record in layer.records]
    rows = _renamed(records, columns)
    placed = [each for layer in layers for each in in_degrees([r.shape for r in layer.records], layer.crs, path)]
    areas = np.array(list(map(as_area, placed, rows)), object)
    shapes, window = on_grid(areas, grid), shapely.box(*grid.bounds)
    everything = Vectors(path, shapes, rows, [record.number for record in records])
    is_area, inside = shapely.area(areas) >= 0, shapely.intersects(window, shapes)
    if not is_area.any():
        raise RiskTerrainError(f"{path} has no polygon that can be read. Draw areas, or give each point a radius.")
    outside = np.flatnonzero(is_area & ~inside)
    flipped = shapely.transform(areas[outside], lambda points: points[:, ::-1])
    for index in outside[shapely.intersects(shapely.box(*grid.box), shapely.envelope(flipped))][:1]:
        if not shapely.intersects(shapely.box(*grid.box.grown(5000)), areas[index].envelope):
            raise everything.error(
                index, "its coordinates are swapped. Save it so that longitude comes before latitude"
            )
    if not inside.any() and not shapely.dwithin(shapely.box(*grid.box), shapely.envelope(areas), _SAME_COUNTRY).any():
        raise misses(path, grid)
    everything.tell(notes, np.flatnonzero(~is_area).tolist(), "features are no readable area, and are LEFT OUT")
    everything.tell(notes, outside.tolist(), "features lie outside the area")
    notes.update(features_unreadable=int((~is_area).sum()), features_outside=len(outside))
    kept = np.flatnonzero(inside).tolist()
    return Vectors(path, shapes[kept], [rows[index] for index in kept], [records[index].number for index in kept])
