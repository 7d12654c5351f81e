"""Writing GeoJSON. Its own heights are ellipsoidal, so ours are properties with a datum."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import shapely

from riskterrain.files.output import plain, write_json_list
from riskterrain.formats.facts import ABOVE_GROUND, Facts


def write_features(path: Path, features: Iterable[tuple[Any, dict[str, Any]]], facts: Facts) -> int:
    """Write the features, each a geometry with its properties, and return their number."""
    listed = ({"type": "Feature", "geometry": geometry, "properties": plain(values)} for geometry, values in features)
    return write_json_list(path, {"type": "FeatureCollection", "riskterrain": facts}, "features", listed)


def write_outlines(outlines: Mapping[str, tuple[Any, float]], path: Path, facts: Facts) -> None:
    """Named polygons in degrees, each with its height above the ground."""
    features = [
        (shapely.geometry.mapping(shape), {"name": name, "floor_m": 0, "ceiling_m": top, "height_datum": ABOVE_GROUND})
        for name, (shape, top) in outlines.items()
    ]
    write_features(path, features, facts)
