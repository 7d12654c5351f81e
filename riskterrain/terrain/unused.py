"""What the map shows in the area and nothing reads."""

from collections import Counter
from functools import partial
from itertools import compress

import shapely

from riskterrain.exposure.activity.clues import is_clue
from riskterrain.exposure.landuse import is_land
from riskterrain.exposure.place_tags import has_seating, place_kinds
from riskterrain.exposure.streets import street_class
from riskterrain.scenario import Scenario
from riskterrain.sources.area import Area
from riskterrain.sources.osm import Tags, label_of
from riskterrain.sources.tags import airfield_kind, by_tags, is_building
from riskterrain.sources.water import is_water
from riskterrain.structures.obstacles import is_obstacle


def _is_used(tags: Tags, is_point: bool, scenario: Scenario) -> bool:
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
    used = [by_tags(partial(_is_used, is_point=is_point, scenario=scenario)) for is_point in (False, True)]
    left = [each for each in area.features if not used[isinstance(each.shape, shapely.Point)](each.tags)]
    inside = compress(left, shapely.intersects(shapely.box(*area.grid.bounds), [each.shape for each in left]))
    return Counter(label_of(each.tags) or f"{min(each.tags):.40}=*" for each in inside)
