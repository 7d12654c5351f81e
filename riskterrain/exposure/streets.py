"""Lanes and walkways from OSM's highways."""

import math
from collections import Counter
from typing import Any

import numpy as np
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
_WALKWAYS = ("footway", "path", "pedestrian", "living_street")
_SEPARATE = 12.0  # m from the kerb within which a sidewalk that is said to be mapped must be found
_TWIN = 12.0  # m from the kerb at which the other half of a divided street is looked for
_PROBES = (0.25, 0.5, 0.75)  # of the length of a street
_SIGNS = {"left": 1, "right": -1}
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


class _Sidewalks:
    """Where people walk along a street, whatever its tags say."""

    def __init__(self, features: list[Feature], assumed: Assumptions, medians: bool) -> None:
        self.medians = medians
        self.footways = shapely.STRtree([shape for tags, shape in features if street_class(tags, assumed) in _WALKWAYS])
        one_way = [f for f in features if "highway" in f.tags and "name" in f.tags and has(f.tags, "oneway")]
        self.names, self.one_way = (
            np.array([f.tags["name"] for f in one_way]),
            shapely.STRtree([f.shape for f in one_way]),
        )

    def _faces_twin(self, street: Feature, offset: float) -> bool:
        """Whether the other half of a divided street runs along this side."""
        beside = shapely.offset_curve(street.shape, offset, quad_segs=1)
        if beside.is_empty:
            return False
        probes, found = self.one_way.query(_along(beside), "dwithin", _TWIN - 2)
        return len(set(probes[self.names[found] == street.tags["name"]])) == len(_PROBES)

    def sides(self, street: Feature, road: str, sides: dict[str, str], width: float) -> dict[str, str]:
        """People also walk on the `verge` of a street that has no sidewalk, and on one that is missing from the map.

        An untagged side that lies between the halves of a divided street becomes a `median`.
        """
        tags = street.tags
        if set(sides.values()) == {"no"} and road != "motorway" and tags.get("foot") not in ("no", "use_sidepath"):
            return dict.fromkeys(sides, "verge")
        if "separate" in sides.values():
            probes = self.footways.query(_along(street.shape), "dwithin", width / 2 + _SEPARATE)[0]
            if len(set(probes)) < len(_PROBES):
                sides = {side: "unknown" if value == "separate" else value for side, value in sides.items()}
        if self.medians and "name" in tags and has(tags, "oneway"):
            inner = [
                side
                for side, sign in _SIGNS.items()
                if sides[side] == "unknown" and self._faces_twin(street, sign * (width / 2 + _TWIN))
            ]
            return sides | dict.fromkeys(inner if len(inner) == 1 else (), "median")
        return sides


def _along(line: Any) -> Any:
    return shapely.line_interpolate_point(line, _PROBES, normalized=True)


def read_streets(features: list[Feature], densities: Densities, notes: Counter[str]) -> list[ExposureShape]:
    """The exposure shapes of every street in the open."""
    assumed, exposed, mapped = densities.assumed, [], []
    implied: list[tuple[Any, float, str, float, float]] = []
    walked = _Sidewalks(features, assumed, densities.knows_medians)
    for tags, shape in features:
        road = street_class(tags, assumed)
        if road is None or shape.geom_type == "Point":
            continue
        if is_sheltered(tags):
            notes["streets_under_cover"] += 1
        elif road in _WALKWAYS:
            width = _walkway_width(tags, road, assumed)
            share = 1.0 if road in ("pedestrian", "living_street") else 0.5 * (tags.get("footway") == "sidewalk")
            exposed.append(densities.walkway(shape if shape.area else strip(shape, width), road, share / width))
            if tags.get("footway") == "sidewalk":
                mapped.append(shape.buffer(_SAME_SIDEWALK, quad_segs=2, cap_style="flat"))
        elif shape.area:
            exposed.append(densities.lanes(shape, road))
        else:
            width, sides = carriageway_width(tags, road, assumed), sidewalk_sides(tags, road)
            exposed.append(densities.lanes(strip(shape, width), road))
            if road in _SHARED and set(sides.values()) == {"no"} and tags.get("foot") != "no":
                exposed.append(densities.walkway(strip(shape, min(width / 2, assumed.path_width)), road))
            if road not in _SHARED:
                sides = walked.sides(Feature(tags, shape), road, sides, width)
            share = 1.0 if "no" in sides.values() and not has(tags, "oneway") else 0.5
            for side, sign in _SIGNS.items():
                if sides[side] in ("yes", "unknown", "median", "verge"):
                    keys = (f"sidewalk:{side}:width", "sidewalk:both:width", "sidewalk:width")
                    walk = largest(tags, *keys, most=30) or assumed.sidewalk_width
                    lines = shapely.offset_curve(shapely.get_parts(shape), sign * (width + walk) / 2, quad_segs=2)
                    kind = "median" if sides[side] == "median" else road
                    factor = densities.verge_share if sides[side] == "verge" else 1.0
                    implied += [(line, walk, kind, share, factor) for line in lines]
                    notes["sidewalks_assumed"] += sides[side] == "unknown"
    for line, (_, walk, road, share, factor) in zip(
        without([line for line, *_ in implied], mapped), implied, strict=True
    ):
        if not line.is_empty:
            full = densities.walkway(strip(line, walk), road, share / walk)
            exposed.append(full._replace(density=factor * full.density))
    return exposed
