"""Writing GeoJSON. Its own heights are ellipsoidal, so ours are properties with a datum."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import shapely

from riskterrain.files.output import write_json
from riskterrain.formats.facts import ABOVE_GROUND, Facts


def write_features(path: Path, features: list[tuple[Any, dict[str, Any]]], facts: Facts) -> None:
    listed = [{"type": "Feature", "geometry": geometry, "properties": properties} for geometry, properties in features]
    write_json(path, {"type": "FeatureCollection", "riskterrain": facts, "features": listed}, indent=None)


def write_outlines(outlines: Mapping[str, tuple[Any, float]], path: Path, facts: Facts) -> None:
    """Named polygons in degrees, each with its height above the ground."""
    features = [
        (shapely.geometry.mapping(shape), {"name": name, "floor_m": 0, "ceiling_m": top, "height_datum": ABOVE_GROUND})
        for name, (shape, top) in outlines.items()
    ]
    write_features(path, features, facts)
