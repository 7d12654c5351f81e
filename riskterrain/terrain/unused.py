"""What the map shows in the area and nothing reads."""

from collections import Counter

import shapely

from riskterrain.exposure.activity.clues import is_clue
from riskterrain.exposure.landuse import is_land
from riskterrain.exposure.place_tags import has_seating, place_kinds
from riskterrain.exposure.streets import street_class
from riskterrain.scenario import Scenario
from riskterrain.sources.area import Area
from riskterrain.sources.features import Feature
from riskterrain.sources.osm import label_of
from riskterrain.sources.tags import is_building
from riskterrain.sources.water import is_water
from riskterrain.structures.airfields import airfield_kind
from riskterrain.structures.obstacles import is_obstacle


def _is_used(feature: Feature, scenario: Scenario) -> bool:
    tags, is_point = feature.tags, feature.shape.geom_type == "Point"
    return bool(
        is_building(tags)
        or (not is_point and street_class(tags, scenario.assumptions))
        or is_obstacle(tags)
        or is_water(tags)
        or airfield_kind(tags)
        or place_kinds(tags, is_point)
        or has_seating(tags)
        or (scenario.exposure == "activity" and is_clue(tags))
        or (scenario.exposure == "landuse" and is_land(tags))
    )


def unused_tags(area: Area, scenario: Scenario) -> Counter[str]:
    inside = shapely.intersects(shapely.box(*area.grid.bounds), [feature.shape for feature in area.features])
    left = (each for each, is_in in zip(area.features, inside, strict=True) if is_in and not _is_used(each, scenario))
    return Counter(label_of(each.tags) or f"{min(each.tags):.40}=*" for each in left)
