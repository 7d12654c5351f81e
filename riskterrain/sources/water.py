"""The sea and the lakes of a map: ground that is known although it has no streets, and that holds few people."""

from itertools import compress
from typing import Any

import numpy as np
import shapely

from riskterrain.polygons import polygons_of
from riskterrain.sources.coast import Coast, dry_shapes, sea_of_extract
from riskterrain.sources.features import CUT, Feature
from riskterrain.sources.osm import Tags
from riskterrain.sources.tags import has, is_building, is_sheltered

CUT_WATER = "Lakes or rivers of which the map has only a part, so that what looks like land may be water: {}."
_LAKES = ("lake", "reservoir", "lagoon", "pond", "oxbow", "harbour")
_LEAST_LAKE = 1e4  # m2
_NOTABLE = 200.0  # m of coast
_SMALL = 200.0  # m of outline; a longer thing may stick out far beyond a cut
_AT_SHORE, _LONELY = 100.0, 600.0  # m from a shore to the nearest small thing, where a cut is suspected and elsewhere
_OFFSHORE = 400.0  # m to which a pier may reach, assumed
_BANK = 20.0  # m beside a road that is taken to be dry, whatever the map says


def is_water(tags: Tags) -> bool:
    return tags.get("natural") in ("water", "coastline") or tags.get("landuse") == "reservoir"


def _is_land(tags: Tags) -> bool:
    kind = tags.get("natural") or tags.get("landuse") or tags.get("leisure")
    return kind in ("wood", "beach", "forest", "grass", "meadow", "residential", "industrial", "park", "garden")


def _is_lake(tags: Tags, shape: Any) -> bool:
    """Whether an area is a whole lake that is always wet. A river is not, since it has bridges and tour boats."""
    if not is_water(tags) or tags.get("natural") == "coastline" or tags.get("water", "lake") not in _LAKES:
        return False
    is_doubtful = (
        CUT in tags or is_sheltered(tags) or any(has(tags, key) for key in ("intermittent", "seasonal", "waterway"))
    )
    return not is_doubtful and shape.area >= _LEAST_LAKE


def _off_unseen_shores(features: list[Feature], shores: list[Any], beyond: Any) -> Any:
    """The water in which an extract may lack a pier, a crane or a bridge.

    A shore comes along whole where it reaches `beyond` the cut. Only small things show that the map is really there.
    """
    shapes = np.array([shape for tags, shape in features if not is_water(tags) and "seamark:type" not in tags], object)
    small = shapely.STRtree(shapely.centroid(shapes[shapely.length(shapes) < _SMALL]))
    points = shapely.points(shapely.get_coordinates(shapely.segmentize(shores, _AT_SHORE)))
    points = points[np.unique(shapely.get_coordinates(points) // (_AT_SHORE / 2) @ (1, 1j), return_index=True)[1]]
    distance = np.full(len(points), np.inf)
    (found, _), metres = small.query_nearest(points, _LONELY, return_distance=True)
    distance[found] = metres
    is_unseen = (distance > _LONELY) | ((distance > _AT_SHORE) & shapely.intersects(beyond, points))
    return shapely.union_all(shapely.buffer(points[is_unseen], np.minimum(_OFFSHORE, distance[is_unseen]), quad_segs=4))


def _standing_in(water: Any, features: list[Feature]) -> Any:
    """Buildings, roads, and islands that the outline of their lake leaves out."""
    shapely.prepare(water)
    wet = list(compress(features, shapely.intersects(water, [shape for _, shape in features])))
    roads = dry_shapes([each for each in wet if not is_building(each.tags)])
    houses = [shape for tags, shape in wet if is_building(tags)]
    islands = [shape for tags, shape in wet if _is_land(tags) and water.contains(shape)]
    return shapely.union_all([*shapely.buffer(roads, _BANK), *shapely.buffer(houses + islands, 1.0)])


def read_water(features: list[Feature], frame: Any, beyond: Any | None, crs: str) -> Any:
    """The water in a frame. `beyond` is None if the map fills that, and else the ground that seems cut off."""
    lakes = [shape for tags, shape in features if _is_lake(tags, shape)]
    found, shores = list(shapely.intersection(lakes, frame)), list(shapely.boundary(lakes))
    if coast := Coast.of(features):
        is_whole = beyond is None and not frame.intersects(coast.loose_ends).any()
        found.append(coast.wet_faces(frame) if is_whole else sea_of_extract(coast, frame, crs))
        shores += list(coast.lines)
    if (water := shapely.union_all(polygons_of(found))).is_empty:
        return shapely.Polygon()
    if beyond is not None:
        water = water.difference(_off_unseen_shores(features, list(shapely.intersection(shores, frame)), beyond))
    return shapely.multipolygons(polygons_of(water.difference(_standing_in(water, features))))


def cut_waters(features: list[Feature]) -> int:
    """How many lakes and rivers lack a part of their outline."""
    return sum(CUT in tags and tags.get("natural") != "coastline" and is_water(tags) for tags, _ in features)


def lost_sea(features: list[Feature], unknown: Any) -> list[str]:
    """A warning if a stretch of the coast has unknown ground on both sides."""
    drawn = [shape for tags, shape in features if tags.get("natural") == "coastline"]
    if not drawn or (length := shapely.length(shapely.intersection(drawn, unknown.buffer(-2))).sum()) < _NOTABLE:
        return []
    return [
        f"Along {length / 1000:,.1f} km of the coast the sea is unknown, since the coastline is broken there, or "
        "there is land nearby that the map lacks."
    ]
