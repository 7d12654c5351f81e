"""Open places that hold people, and the trees that shelter them."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import compress
from typing import Any

import numpy as np
import shapely

from riskterrain.exposure.landuse import Densities
from riskterrain.exposure.layers import ExposureShape
from riskterrain.exposure.place_tags import ON_ROOFS, PLACES, SEATING, SEATING_AREA, has_seating, place_kinds
from riskterrain.exposure.strips import drawn, lines_and_widths, polygon_of, strip
from riskterrain.grid import Array
from riskterrain.polygons import in_parts, without
from riskterrain.sources.features import Feature
from riskterrain.sources.osm import Tags
from riskterrain.sources.tags import by_tags, is_building, is_sheltered, largest

_CROWN_RADIUS = 2.0  # m, assumed on the small side, since a tree lowers the risk
_COVERED = 0.7  # share under buildings from which a park or a square is taken to lie on them
_FARTHEST = 40.0  # m beyond its own radius at which a point looks for open ground


def is_canopy(tags: Tags) -> bool:
    return tags.get("natural") in ("wood", "tree", "tree_row") or tags.get("landuse") == "forest"


def _open_ground(points: Array, areas: Array, taken: Array) -> Array:
    """About that much ground for each, the nearest to a point that often lies inside its building."""
    found, left = points.copy(), np.arange(len(points))
    for more in (0, 2, 4, 7, 11, 16, 23, 30, _FARTHEST):
        found[left] = without(
            shapely.buffer(points[left], 1.03 * (np.sqrt(areas[left] / math.pi) + more), quad_segs=3), taken
        )
        left = left[shapely.area(found[left]) < 0.8 * areas[left]]
    return found


def _places(features: list[Feature], densities: Densities) -> Iterator[tuple[Any, Tags, str]]:
    kinds_of = [by_tags(partial(place_kinds, is_point=is_point)) for is_point in (False, True)]
    for tags, shape in features:
        if kinds := kinds_of[isinstance(shape, shapely.Point)](tags):
            yield shape, tags, max(kinds, key=densities.assumed.place_density.__getitem__)
        if has_seating(tags) and not is_sheltered(tags):
            yield shape.point_on_surface(), SEATING, "plaza"


def _without_cellars(taken: Array, features: list[Feature]) -> list[Any]:
    """A garage that may be under the ground leaves the park above it whole."""
    cellars = [
        shape
        for tags, shape in features
        if is_building(tags)
        and (tags.get("parking") == "underground" or tags.get("layer", "").startswith("-"))
        and not {"height", "building:levels"} & tags.keys()
    ]
    return without(taken, cellars)


def _within_reach(taken: list[Any], places: list[tuple[Any, Tags, str]]) -> Array:
    """The polygons of those that can bear on a place."""
    (lines, widths), shapes = lines_and_widths(taken), np.array([shape for shape, _, _ in places], object)
    radii = np.sqrt([max(SEATING_AREA, PLACES[kind][1]) / math.pi for _, _, kind in places])
    reach = widths.max(initial=0) / 2 + (radii + _FARTHEST) * (shapely.get_dimensions(shapes) == 0)
    boxes = shapely.box(*(shapely.bounds(shapes).reshape(-1, 4) + reach[:, None] * (-1, -1, 1, 1)).T)
    near = np.unique(shapely.STRtree(lines).query(boxes)[1])
    return in_parts(drawn, lines[near], widths[near])


def read_places(features: list[Feature], densities: Densities, taken: list[Any]) -> list[ExposureShape]:
    """The exposure shapes of open places, less the lanes and buildings in `taken`. A stadium keeps its stands."""
    found = list(_places(features, densities))
    blocked, shapes = (
        np.array(_without_cellars(_within_reach(taken, found), features), object),
        [each[0] for each in found],
    )
    outlines, grounds, areas = shapely.STRtree(shapes), without(shapes, blocked), {}
    for number, (shape, tags, kind) in enumerate(found):
        rest = grounds[number]
        if shape.geom_type == "Point":
            kinds = {found[index][2] for index in outlines.query(shape, "intersects") if found[index][0].area}
            is_small = (
                tags is SEATING or tags.get("leisure") == "outdoor_seating" or ("amenity" in tags and kind == "plaza")
            )
            if (kind in kinds and tags is not SEATING) or (kind in ("grounds", "pitch") and rest.is_empty):
                grounds[number] = shapely.Polygon()  # it only marks a place that is drawn, or is indoors
            else:
                areas[number] = SEATING_AREA if is_small else PLACES[kind][1]
        elif not shape.area:
            grounds[number] = polygon_of(strip(shape, largest(tags, "width", most=80) or densities.assumed.path_width))
        elif kind in ("stadium", "platform") or is_building(tags):
            grounds[number] = shape
        elif kind in ON_ROOFS and (
            rest.area < (1 - _COVERED) * shape.area or tags.get("location") in ("roof", "rooftop")
        ):
            grounds[number] = shape if "amenity" not in tags else rest
    points = np.array([shapes[number] for number in areas], object)
    for number, ground in zip(areas, _open_ground(points, np.array([*areas.values()]), blocked), strict=True):
        grounds[number] = ground
    kept = compress(zip(grounds, found, strict=True), ~shapely.is_empty(grounds))
    return [each for ground, (_, tags, kind) in kept for each in densities.place(ground, tags, kind, PLACES[kind][0])]


def read_canopy(features: list[Feature]) -> list[Any]:
    """Woods, rows of trees and single trees."""
    shapes = [shape for tags, shape in features if is_canopy(tags)]
    trees = shapely.get_coordinates([shape for shape in shapes if isinstance(shape, shapely.Point)])
    crown = shapely.get_coordinates(shapely.Point(0, 0).buffer(_CROWN_RADIUS, quad_segs=2))
    others = [shape for shape in shapes if not isinstance(shape, shapely.Point)]
    rows = [shape if shape.area else shape.buffer(_CROWN_RADIUS, quad_segs=2) for shape in others]
    return [*rows, *shapely.polygons(trees[:, None] + crown)]
