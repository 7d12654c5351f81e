"""The polygons and lines that a user has drawn in a file."""

from pathlib import Path
from typing import Any

from riskterrain.errors import RiskTerrainError
from riskterrain.files.text import require_file
from riskterrain.polygons import valid_area
from riskterrain.sources.placing import in_degrees
from riskterrain.sources.vector_files import read_layers
from riskterrain.sources.vectors import as_area


def _parts(shape: Any) -> list[Any]:
    return [part for each in shape.geoms for part in _parts(each)] if hasattr(shape, "geoms") else [shape]


def read_outline(path: Path) -> list[Any]:
    """Every part of every feature, in degrees. A point with a radius and a line that closes are areas."""
    require_file(path)
    found = []
    for layer in read_layers(path):
        shapes = in_degrees([record.shape for record in layer.records], layer.crs, path) if layer.records else ()
        for record, shape in zip(layer.records, shapes, strict=True):
            if shape is None or shape.is_empty or max(map(abs, shape.bounds[1::2])) > 90:
                raise RiskTerrainError(
                    f"{path}, feature {record.number}: its shape cannot be read, or is off the globe."
                )
            for part in _parts(shape):
                area = as_area(part, record.row)
                filled = [] if area is None else [valid_area(each) for each in _parts(area)]
                found += [each for each in filled if each.area] or [getattr(part, "exterior", part)]
    if not found:
        raise RiskTerrainError(f"{path} has no polygon and no line. Draw the area or the corridor that is flown.")
    return found
