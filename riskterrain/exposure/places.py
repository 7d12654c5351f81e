"""Open places that hold people, and the trees that shelter them."""

from typing import Any

import shapely

from riskterrain.exposure.landuse import Densities
from riskterrain.exposure.layers import ExposureShape
from riskterrain.exposure.streets import strip
from riskterrain.polygons import without
from riskterrain.sources.features import Feature
from riskterrain.sources.osm import Tags
from riskterrain.sources.tags import is_building, is_sheltered

# Each row of `Assumptions.place_density`, with its profile under exposure = landuse and its tags.
_PLACES = {
    "stadium": ("leisure", "leisure=stadium building=stadium building=grandstand"),
    "market": ("downtown", "amenity=marketplace"),
    "platform": ("downtown", "railway=platform public_transport=platform highway=platform"),
    "plaza": ("downtown", "place=square leisure=outdoor_seating leisure=bleachers tourism=theme_park"),
    "playground": ("leisure", "leisure=playground leisure=water_park leisure=fitness_station tourism=zoo"),
    "school": ("work", "amenity=school amenity=kindergarten leisure=schoolyard"),
    "beach": ("leisure", "natural=beach leisure=beach_resort"),
    "pitch": ("leisure", "leisure=pitch leisure=track leisure=sports_centre leisure=ice_rink leisure=swimming_pool"),
    "campus": ("work", "amenity=college amenity=university"),
    "park": (
        "leisure",
        "leisure=park leisure=garden leisure=common leisure=dog_park leisure=recreation_ground "
        "landuse=recreation_ground landuse=village_green tourism=camp_site",
    ),
    "car_park": ("downtown", "amenity=parking"),
    "cemetery": ("leisure", "landuse=cemetery amenity=grave_yard"),
    "golf": ("leisure", "leisure=golf_course"),
}
_BY_TAG = {tuple(tag.split("=")): kind for kind, (_, tags) in _PLACES.items() for tag in tags.split()}
_POINT_RADIUS = {"playground": 10.0, "market": 15.0, "platform": 2.0, "pitch": 10.0}  # m, assumed
_CROWN_RADIUS = 2.0  # m, assumed on the small side, since a tree lowers the risk


def _kind(tags: Tags, densities: Densities) -> str | None:
    kinds = sorted(_BY_TAG[tag] for tag in tags.items() if tag in _BY_TAG)
    return max(kinds, key=densities.assumed.place_density.__getitem__, default=None)


def read_places(features: list[Feature], densities: Densities, taken: list[Any]) -> list[ExposureShape]:
    """The exposure shapes of open places, less the lanes and buildings in `taken`. A stadium keeps its stands."""
    whole: list[tuple[Any, Tags, str]] = []
    cut: list[tuple[Any, Tags, str]] = []
    for tags, shape in features:
        kind = _kind(tags, densities)
        if kind is None or is_sheltered(tags) or (is_building(tags) and kind != "stadium"):
            continue
        if shape.geom_type == "Point":
            shape = shape.buffer(_POINT_RADIUS.get(kind, 0), quad_segs=3)
        elif not shape.area:
            shape = strip(shape, densities.assumed.path_width)
        if not shape.is_empty:
            (whole if kind in ("stadium", "platform") else cut).append((shape, tags, kind))
    shapes = without([shape for shape, _, _ in cut], taken)
    whole += [(shape, tags, kind) for shape, (_, tags, kind) in zip(shapes, cut, strict=True)]
    return [each for shape, tags, kind in whole for each in densities.place(shape, tags, kind, _PLACES[kind][0])]


def read_canopy(features: list[Feature]) -> list[Any]:
    """Woods, rows of trees and single trees."""
    woods = ("wood", "tree", "tree_row")
    shapes = [shape for tags, shape in features if tags.get("natural") in woods or tags.get("landuse") == "forest"]
    trees = shapely.get_coordinates([shape for shape in shapes if isinstance(shape, shapely.Point)])
    crown = shapely.get_coordinates(shapely.Point(0, 0).buffer(_CROWN_RADIUS, quad_segs=2))
    others = [shape for shape in shapes if not isinstance(shape, shapely.Point)]
    rows = [shape if shape.area else shape.buffer(_CROWN_RADIUS, quad_segs=2) for shape in others]
    return [*rows, *shapely.polygons(trees[:, None] + crown)]
