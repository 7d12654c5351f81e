"""Open places that hold people, and the trees that shelter them."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import compress
from typing import Any

import numpy as np
import shapely

from riskterrain.exposure.landuse import Densities
from riskterrain.exposure.layers import ExposureLayer, ExposureShape
from riskterrain.exposure.place_tags import ON_ROOFS, PLACES, SEATING, SEATING_AREA, has_seating, place_kinds
from riskterrain.exposure.streets import lanes_of
from riskterrain.exposure.strips import drawn, lines_and_widths, polygon_of, strip
from riskterrain.grid import Array
from riskterrain.polygons import bounds_of, in_parts, without
from riskterrain.scenario.assumptions import Assumptions
from riskterrain.sources.features import Feature
from riskterrain.sources.osm import Tags
from riskterrain.sources.tags import by_tags, is_building, is_sheltered, largest

CROWN_RADIUS = 2.0  # m, assumed on the small side, since a tree lowers the risk
_COVERED = 0.7  # share under buildings from which a park or a square is taken to lie on them
_FARTHEST = 40.0  # m beyond its own radius at which a point looks for open ground


def is_canopy(tags: Tags) -> bool:
    return tags.get("natural") in ("wood", "tree", "tree_row") or tags.get("landuse") == "forest"


def _open_ground(points: Array, areas: Array, taken: Array) -> Array:
    """About `areas` m2 of the ground nearest to each point that is not `taken`. A point is often in a building."""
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


def is_cellar(tags: Tags) -> bool:
    """Whether a building may be a garage under the ground, which leaves the park above it whole."""
    return (
        is_building(tags)
        and (tags.get("parking") == "underground" or tags.get("layer", "").startswith("-"))
        and not {"height", "building:levels"} & tags.keys()
    )


def place_layers(features: list[Feature], densities: Densities) -> set[ExposureLayer]:
    """All the layers that `read_places` may give."""
    alike, ground = {(id(tags), kind): tags for _, tags, kind in _places(features, densities)}, shapely.box(0, 0, 1, 1)
    shapes = (densities.place(ground, tags, kind, PLACES[kind][0]) for (_, kind), tags in alike.items())
    return {each.layer for own in shapes for each in own if each.density > 0}


def _taken(
    around: list[Feature], footprints: Array, places: list[tuple[Any, Tags, str]], assumed: Assumptions
) -> Array:
    """The polygons of the buildings and the lanes that can bear on a place."""
    shapes = np.array([shape for shape, _, _ in places], object)
    radii = np.sqrt([max(SEATING_AREA, PLACES[kind][1]) / math.pi for _, _, kind in places])
    reach = 1.03 * (radii + _FARTHEST) * (shapely.get_dimensions(shapes) == 0)
    tree = shapely.STRtree(shapely.box(*(bounds_of(shapes) + reach[:, None] * (-1, -1, 1, 1)).T))

    def at_places(others: Any, margins: Any) -> Array:
        boxes = shapely.box(*(bounds_of(others) + np.reshape(margins, (-1, 1)) * (-1, -1, 1, 1)).T)
        return np.asarray(np.bincount(tree.query(boxes)[0], minlength=len(boxes)) > 0)

    ways = [way for way in around if "highway" in way.tags or "area:highway" in way.tags]
    lines, widths = lines_and_widths(lanes_of(ways, assumed))
    near = at_places(lines, widths / 2)
    return np.append(footprints[at_places(footprints, 0)], in_parts(drawn, lines[near], widths[near]))


def read_places(
    features: list[Feature], around: list[Feature], densities: Densities, footprints: Array
) -> list[ExposureShape]:
    """The exposure shapes of open places, less the lanes and the buildings. A stadium keeps its stands.

    `around` has all the features that can bear on them.
    """
    if not (found := list(_places(features, densities))):
        return []
    cellars, shapes = [shape for tags, shape in around if is_cellar(tags)], [each[0] for each in found]
    blocked = np.array(without(_taken(around, footprints, found, densities.assumed), cellars), object)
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
    crown = shapely.get_coordinates(shapely.Point(0, 0).buffer(CROWN_RADIUS, quad_segs=2))
    others = [shape for shape in shapes if not isinstance(shape, shapely.Point)]
    rows = [shape if shape.area else shape.buffer(CROWN_RADIUS, quad_segs=2) for shape in others]
    return [*rows, *shapely.polygons(trees[:, None] + crown)]
