"""The sea and the lakes of a map: ground that is known although it has no streets, and that holds few people."""

from itertools import compress
from typing import Any

import shapely

from riskterrain.polygons import polygons_of
from riskterrain.sources.coast import Coast, dry_shapes, sea_of_extract
from riskterrain.sources.features import CUT, Feature
from riskterrain.sources.osm import Tags
from riskterrain.sources.tags import has, is_building, is_sheltered

_LAKES = ("lake", "reservoir", "lagoon", "pond", "oxbow", "harbour")
_LEAST_LAKE = 1e4  # m2
_NOTABLE = 200.0  # m of coast
_BANK = 20.0  # m beside a road that is taken to be dry, whatever the map says


def is_water(tags: Tags) -> bool:
    return tags.get("natural") in ("water", "coastline") or tags.get("landuse") == "reservoir"


def _is_lake(tags: Tags, shape: Any) -> bool:
    """A river is none, since it has bridges and tour boats. Nor is a lake of which a shore or an island is missing."""
    is_doubtful = (
        CUT in tags or is_sheltered(tags) or any(has(tags, key) for key in ("intermittent", "seasonal", "waterway"))
    )
    is_still = is_water(tags) and tags.get("natural") != "coastline" and tags.get("water", "lake") in _LAKES
    return is_still and not is_doubtful and shape.area >= _LEAST_LAKE


def read_water(features: list[Feature], frame: Any, is_complete: bool, crs: str) -> Any:
    """The water in a frame. If the map `is_complete` there, no shore and no island is missing from it."""
    found = [shape.intersection(frame) for tags, shape in features if is_water(tags) and _is_lake(tags, shape)]
    coast = Coast.of(features)
    if coast:
        is_whole = is_complete and not frame.intersects(coast.loose_ends).any()
        found.append(coast.wet_faces(frame) if is_whole else sea_of_extract(coast, frame, crs))
    water = shapely.union_all(polygons_of(found))
    if water.is_empty:
        return shapely.Polygon()
    shapely.prepare(water)
    wet = list(compress(features, shapely.intersects(water, [shape for _, shape in features])))
    roads = dry_shapes([each for each in wet if not is_building(each.tags)])
    houses = [shape for tags, shape in wet if is_building(tags)]
    standing = [*shapely.buffer(roads, _BANK), *shapely.buffer(houses, 1.0)]
    return shapely.multipolygons(polygons_of(water.difference(shapely.union_all(standing))))


def lost_sea(features: list[Feature], unknown: Any) -> list[str]:
    """A warning if a stretch of the coast has unknown ground on both sides."""
    drawn = [shape for tags, shape in features if tags.get("natural") == "coastline"]
    if not drawn or (length := shapely.length(shapely.intersection(drawn, unknown.buffer(-2))).sum()) < _NOTABLE:
        return []
    return [
        f"Along {length / 1000:,.1f} km of the coast the sea is unknown, since the coastline is broken there, or "
        "there is land nearby that the map lacks."
    ]
