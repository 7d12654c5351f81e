"""Lanes and walkways from OSM's highways."""

import math
from collections import Counter
from typing import Any

import shapely

from riskterrain.exposure.landuse import Densities
from riskterrain.exposure.layers import ExposureShape
from riskterrain.polygons import without
from riskterrain.scenario.assumptions import Assumptions
from riskterrain.sources.features import Feature
from riskterrain.sources.osm import Tags
from riskterrain.sources.tags import has, is_sheltered, largest

_UNBUILT = ("proposed", "planned", "construction", "abandoned", "disused", "razed", "no", "platform")
_PATHS = ("path", "steps", "cycleway", "bridleway", "via_ferrata")
_SHARED = ("service", "track")  # people walk on the road itself
_SAME_SIDEWALK = 6.0  # m within which a mapped sidewalk is the one that a street implies


def street_class(tags: Tags, assumed: Assumptions) -> str | None:
    """The row of `road_factor` for a way; an unknown value counts as a road."""
    value = tags.get("highway") or tags.get("area:highway")
    if value is None or value in _UNBUILT:
        return None
    value = "path" if value in _PATHS else value.removesuffix("_link")
    return (
        "footway"
        if value in ("crossing", "sidewalk", "traffic_island")
        else value
        if value in assumed.road_factor
        else "road"
    )


def carriageway_width(tags: Tags, road: str, assumed: Assumptions) -> float:
    """The tagged width, else the tagged lanes, else the lanes of the class."""
    if width := largest(tags, "width", "est_width", most=80):
        return width
    one_way = has(tags, "oneway") or tags.get("junction") == "roundabout" or tags.get("highway", "").endswith("_link")
    usual = assumed.lanes.get(road, 2)
    usual = math.ceil(usual / 2) if one_way or (road == "motorway" and "oneway" not in tags) else usual
    return assumed.lane_width * (largest(tags, "lanes", most=24) or usual)


def sidewalk_sides(tags: Tags, road: str) -> dict[str, str]:
    """For `left` and `right`: yes, no, separate, or unknown."""
    sides = {}
    for side in ("left", "right"):
        value = (tags.get(f"sidewalk:{side}") or tags.get("sidewalk:both") or tags.get("sidewalk", "")).lower()
        if value in ("left", "right"):
            value = "yes" if value == side else "no"
        meaning = {"yes": "yes", "both": "yes", "lane": "yes", "no": "no", "none": "no", "separate": "separate"}
        sides[side] = meaning.get(value, "no" if road in ("motorway", *_SHARED) else "unknown")
    return sides


def strip(line: Any, width: float) -> Any:
    """A line at its width, rounded up to the half metre at which shapes are sampled."""
    return line.buffer(math.ceil(2 * width - 1e-6) / 4, quad_segs=2)


def _walkway_width(tags: Tags, road: str, assumed: Assumptions) -> float:
    usual = {"footway": assumed.sidewalk_width, "path": assumed.path_width}.get(road, assumed.pedestrian_street_width)
    return largest(tags, "width", "est_width", most=80) or usual


def read_streets(features: list[Feature], densities: Densities, notes: Counter[str]) -> list[ExposureShape]:
    """The exposure shapes of every street in the open."""
    assumed, exposed, mapped = densities.assumed, [], []
    implied: list[tuple[Any, float, str]] = []
    for tags, shape in features:
        road = street_class(tags, assumed)
        if road is None or shape.geom_type == "Point":
            continue
        if is_sheltered(tags):
            notes["streets_under_cover"] += 1
        elif road in ("footway", "path", "pedestrian", "living_street"):
            area = shape if shape.area else strip(shape, _walkway_width(tags, road, assumed))
            exposed.append(densities.walkway(area, road))
            if tags.get("footway") == "sidewalk":
                mapped.append(shape.buffer(_SAME_SIDEWALK, quad_segs=2, cap_style="flat"))
        elif shape.area:
            exposed.append(densities.lanes(shape, road))
        else:
            width, sides = carriageway_width(tags, road, assumed), sidewalk_sides(tags, road)
            exposed.append(densities.lanes(strip(shape, width), road))
            if road in _SHARED and set(sides.values()) == {"no"} and tags.get("foot") != "no":
                exposed.append(densities.walkway(strip(shape, min(width / 2, assumed.path_width)), road))
            for side, sign in (("left", 1), ("right", -1)):
                if sides[side] in ("yes", "unknown"):
                    keys = (f"sidewalk:{side}:width", "sidewalk:both:width", "sidewalk:width")
                    walk = largest(tags, *keys, most=30) or assumed.sidewalk_width
                    lines = shapely.offset_curve(shapely.get_parts(shape), sign * (width + walk) / 2, quad_segs=2)
                    implied += [(line, walk, road) for line in lines]
                    notes["sidewalks_assumed"] += sides[side] == "unknown"
    for line, (_, walk, road) in zip(without([line for line, *_ in implied], mapped), implied, strict=True):
        if not line.is_empty:
            exposed.append(densities.walkway(strip(line, walk), road))
    return exposed
