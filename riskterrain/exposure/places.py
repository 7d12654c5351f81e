"""Open places that hold people, and the trees that shelter them."""

import math
from collections.abc import Iterator
from typing import Any

import shapely

from riskterrain.exposure.landuse import Densities
from riskterrain.exposure.layers import ExposureShape
from riskterrain.exposure.place_tags import ON_ROOFS, PLACES, SEATING, SEATING_AREA, has_seating, place_kinds
from riskterrain.exposure.streets import strip
from riskterrain.polygons import without
from riskterrain.sources.features import Feature
from riskterrain.sources.osm import Tags
from riskterrain.sources.tags import is_building, is_sheltered, largest

_CROWN_RADIUS = 2.0  # m, assumed on the small side, since a tree lowers the risk
_COVERED = 0.7  # share under buildings from which a park or a square is taken to lie on them
_FARTHEST = 40.0  # m beyond its own radius at which a point looks for open ground


def is_canopy(tags: Tags) -> bool:
    return tags.get("natural") in ("wood", "tree", "tree_row") or tags.get("landuse") == "forest"


def _open_ground(point: Any, area: float, taken: Any) -> Any:
    """About that much ground, the nearest to a point that often lies inside its building."""
    radius = math.sqrt(area / math.pi)
    around = shapely.union_all(taken.geometries[taken.query(point, "dwithin", radius + _FARTHEST)])
    for more in (0, 2, 4, 7, 11, 16, 23, 30, _FARTHEST):
        found = point.buffer(1.03 * (radius + more), quad_segs=3).difference(around)
        if found.area >= 0.8 * area:
            break
    return found


def _places(feature: Feature, densities: Densities) -> Iterator[tuple[Any, Tags, str]]:
    tags, shape = feature
    if kinds := place_kinds(tags, shape.geom_type == "Point"):
        yield shape, tags, max(kinds, key=densities.assumed.place_density.__getitem__)
    if has_seating(tags) and not is_sheltered(tags):
        yield shape.point_on_surface(), SEATING, "plaza"


def _without_cellars(taken: list[Any], features: list[Feature]) -> list[Any]:
    """A garage that may be under the ground leaves the park above it whole."""
    cellars = [
        shape
        for tags, shape in features
        if is_building(tags)
        and (tags.get("parking") == "underground" or tags.get("layer", "").startswith("-"))
        and not {"height", "building:levels"} & tags.keys()
    ]
    return without(taken, cellars)


def read_places(features: list[Feature], densities: Densities, taken: list[Any]) -> list[ExposureShape]:
    """The exposure shapes of open places, less the lanes and buildings in `taken`. A stadium keeps its stands."""
    found = [place for feature in features for place in _places(feature, densities)]
    tree = shapely.STRtree(_without_cellars(taken, features))
    drawn = shapely.STRtree([shape for shape, _, _ in found])
    exposed, open_parts = [], without([shape for shape, _, _ in found], tree.geometries)
    for (shape, tags, kind), rest in zip(found, open_parts, strict=True):
        if shape.geom_type == "Point":
            kinds = {found[index][2] for index in drawn.query(shape, "intersects") if found[index][0].area}
            if (kind in kinds and tags is not SEATING) or (kind in ("grounds", "pitch") and rest.is_empty):
                continue  # it only marks a place that is drawn, or is indoors
            is_small = (
                tags is SEATING or tags.get("leisure") == "outdoor_seating" or ("amenity" in tags and kind == "plaza")
            )
            rest = _open_ground(shape, SEATING_AREA if is_small else PLACES[kind][1], tree)
        elif not shape.area:
            rest = strip(shape, largest(tags, "width", most=80) or densities.assumed.path_width)
        elif kind in ("stadium", "platform") or is_building(tags):
            rest = shape
        elif kind in ON_ROOFS and (
            rest.area < (1 - _COVERED) * shape.area or tags.get("location") in ("roof", "rooftop")
        ):
            rest = shape if "amenity" not in tags else rest
        if not rest.is_empty:
            exposed += densities.place(rest, tags, kind, PLACES[kind][0])
    return exposed


def read_canopy(features: list[Feature]) -> list[Any]:
    """Woods, rows of trees and single trees."""
    shapes = [shape for tags, shape in features if is_canopy(tags)]
    trees = shapely.get_coordinates([shape for shape in shapes if isinstance(shape, shapely.Point)])
    crown = shapely.get_coordinates(shapely.Point(0, 0).buffer(_CROWN_RADIUS, quad_segs=2))
    others = [shape for shape in shapes if not isinstance(shape, shapely.Point)]
    rows = [shape if shape.area else shape.buffer(_CROWN_RADIUS, quad_segs=2) for shape in others]
    return [*rows, *shapely.polygons(trees[:, None] + crown)]
