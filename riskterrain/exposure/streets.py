"""Lanes and walkways from OSM's highways."""

import math
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import shapely

from riskterrain.exposure.landuse import Densities
from riskterrain.exposure.layers import ExposureShape
from riskterrain.exposure.strips import strip
from riskterrain.grid import Array
from riskterrain.parallel import cores, each
from riskterrain.polygons import in_parts, without
from riskterrain.scenario.assumptions import Assumptions
from riskterrain.sources.features import Feature
from riskterrain.sources.osm import Tags
from riskterrain.sources.tags import has, is_sheltered, largest

_UNBUILT = ("proposed", "planned", "construction", "abandoned", "disused", "razed", "no", "platform")
_PATHS = ("path", "steps", "cycleway", "bridleway", "via_ferrata")
_SHARED = ("service", "track")  # people walk on the road itself
WALKWAYS = ("footway", "path", "pedestrian", "living_street")  # the classes that have no lanes
_SEPARATE = 12.0  # m from the kerb within which a sidewalk that is said to be mapped must be found
_TWIN = 12.0  # m from the kerb at which the other half of a divided street is looked for
_PROBES = (0.25, 0.5, 0.75)  # of the length of a street
_SIGNS = {"left": 1, "right": -1}
_WIDTH_KEYS = {side: (f"sidewalk:{side}:width", "sidewalk:both:width", "sidewalk:width") for side in _SIGNS}
_SAME_SIDEWALK = 6.0  # m within which a mapped sidewalk is the one that a street implies


def street_class(tags: Tags, assumed: Assumptions) -> str | None:
    """The row of `road_factor` for a way; an unknown value counts as a road."""
    value = tags.get("highway") or tags.get("area:highway")
    if value is None or value in _UNBUILT:
        return None
    value = "path" if value in _PATHS else value.removesuffix("_link")
    if value in ("crossing", "sidewalk", "traffic_island"):
        return "footway"
    return value if value in assumed.road_factor else "road"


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


def _walkway_width(tags: Tags, road: str, assumed: Assumptions) -> float:
    usual = {"footway": assumed.sidewalk_width, "path": assumed.path_width}.get(road, assumed.pedestrian_street_width)
    return largest(tags, "width", "est_width", most=80) or usual


class _Street(NamedTuple):
    tags: Tags
    line: Any
    road: str
    width: float
    sides: dict[str, str]


def _probes(lines: Any) -> Array:
    """Some points along each line, one line after the other."""
    return np.ravel(shapely.line_interpolate_point(np.array(lines, object)[:, None], _PROBES, normalized=True))


def _all_found(found: Array, lines: int) -> Array:
    """Whether all the `_probes` of each line are among those that found something."""
    return np.asarray(np.isin(np.arange(lines * len(_PROBES)), found).reshape(lines, len(_PROBES)).all(axis=1))


def _mark_verges(streets: list[_Street]) -> None:
    """People also walk on the `verge` of a street that has no sidewalk."""
    for tags, _, road, _, sides in streets:
        if set(sides.values()) == {"no"} and road != "motorway" and tags.get("foot") not in ("no", "use_sidepath"):
            sides.update(dict.fromkeys(sides, "verge"))


def _doubt_separate(streets: list[_Street], footways: list[Any]) -> None:
    """Mark a `separate` sidewalk as unknown where the map has no footway beside the street."""
    streets = [street for street in streets if "separate" in street.sides.values()]
    within = np.repeat([street.width / 2 + _SEPARATE for street in streets], len(_PROBES))
    found = shapely.STRtree(footways).query(_probes([street.line for street in streets]), "dwithin", within)[0]
    for street in compress(streets, ~_all_found(found, len(streets))):
        street.sides.update({side: "unknown" for side, value in street.sides.items() if value == "separate"})


def _is_half(tags: Tags) -> bool:
    """Whether a way may be one half of a divided street."""
    return "name" in tags and has(tags, "oneway")


def _mark_medians(streets: list[_Street], halves: list[Feature]) -> None:
    """An untagged side along which the other half of a divided street runs is a `median`."""
    streets, tree = [street for street in streets if _is_half(street.tags)], shapely.STRtree([f.shape for f in halves])
    names, own = (np.array([way.tags["name"] for way in group], object) for group in (halves, streets))
    lines, offsets = (
        np.array([street.line for street in streets], object),
        np.array([street.width / 2 + _TWIN for street in streets]),
    )

    def faces_twin(side: str) -> Array:
        probes = _probes(shapely.offset_curve(lines, _SIGNS[side] * offsets, quad_segs=1))
        probe, half = tree.query(probes, "dwithin", _TWIN - 2)
        return _all_found(probe[names[half] == own[probe // len(_PROBES)]], len(streets))

    for street, *twins in zip(streets, *each(faces_twin, list(_SIGNS), cores()), strict=True):
        if len(inner := [side for side in compress(_SIGNS, twins) if street.sides[side] == "unknown"]) == 1:
            street.sides[inner[0]] = "median"


def _sidewalks(streets: list[_Street], mapped: list[Any], densities: Densities) -> Iterator[ExposureShape]:
    """The sidewalks that the streets imply, except beside the `mapped` ones."""
    walks = [
        (street, side, largest(street.tags, *_WIDTH_KEYS[side], most=30) or densities.assumed.sidewalk_width)
        for street in streets
        for side, value in street.sides.items()
        if value in ("yes", "unknown", "median", "verge")
    ]
    lines, owners = shapely.get_parts([street.line for street, _, _ in walks], return_index=True)
    offsets = np.array([_SIGNS[side] * (street.width + width) / 2 for street, side, width in walks])[owners]
    lines = in_parts(partial(shapely.offset_curve, quad_segs=2), lines, offsets)
    lines = without(lines, shapely.buffer(mapped, _SAME_SIDEWALK, quad_segs=2, cap_style="flat"))
    for line, owner in compress(zip(lines, owners.tolist(), strict=True), ~shapely.is_empty(lines)):
        (tags, _, road, _, sides), side, width = walks[owner]
        share = 1.0 if "no" in sides.values() and not has(tags, "oneway") else 0.5
        full = densities.walkway(strip(line, width), "median" if sides[side] == "median" else road, share / width)
        yield full._replace(density=densities.verge_share * full.density) if sides[side] == "verge" else full


class _Way(NamedTuple):
    number: int
    tags: Tags
    shape: Any
    road: str
    is_area: bool


def _ways(features: list[Feature], assumed: Assumptions) -> list[_Way]:
    """The lines and areas that are streets, with their places in the list."""
    dimensions = shapely.get_dimensions([feature.shape for feature in features]).tolist()
    return [
        _Way(number, tags, shape, road, dimension == 2)
        for number, ((tags, shape), dimension) in enumerate(zip(features, dimensions, strict=True))
        if dimension and (road := street_class(tags, assumed))
    ]


def _lane(way: _Way, assumed: Assumptions) -> Any:
    return way.shape if way.is_area else strip(way.shape, carriageway_width(way.tags, way.road, assumed))


def lanes_of(features: list[Feature], assumed: Assumptions) -> list[Any]:
    """Where vehicles drive in the open."""
    ways = _ways(features, assumed)
    return [_lane(way, assumed) for way in ways if way.road not in WALKWAYS and not is_sheltered(way.tags)]


def read_streets(
    features: list[Feature], around: list[Feature], densities: Densities, is_counted: Array
) -> tuple[list[ExposureShape], Counter[str]]:
    """The exposure shapes of every street in the open, and notes on those that are counted.

    `around` has all the features that can bear on them.
    """
    assumed, exposed, streets, notes = densities.assumed, [], {}, Counter[str]()
    for way in _ways(features, assumed):
        number, tags, shape, road, is_area = way
        if is_sheltered(tags):
            notes["streets_under_cover"] += int(is_counted[number])
        elif road in WALKWAYS:
            width = _walkway_width(tags, road, assumed)
            share = 1.0 if road in ("pedestrian", "living_street") else 0.5 * (tags.get("footway") == "sidewalk")
            exposed.append(densities.walkway(shape if is_area else strip(shape, width), road, share / width))
        else:
            exposed.append(densities.lanes(_lane(way, assumed), road))
            if not is_area:
                width, sides = carriageway_width(tags, road, assumed), sidewalk_sides(tags, road)
                if road in _SHARED and set(sides.values()) == {"no"} and tags.get("foot") != "no":
                    exposed.append(densities.walkway(strip(shape, min(width / 2, assumed.path_width)), road))
                streets[number] = _Street(tags, shape, road, width, sides)
    walkways = [way for way in around if street_class(way.tags, assumed) in WALKWAYS]
    _mark_verges(kerbed := [street for street in streets.values() if street.road not in _SHARED])
    _doubt_separate(kerbed, [way.shape for way in walkways])
    if densities.knows_medians:
        _mark_medians(kerbed, [way for way in around if "highway" in way.tags and _is_half(way.tags)])
    counted = [street for number, street in streets.items() if is_counted[number]]
    notes["sidewalks_assumed"] += sum(value == "unknown" for street in counted for value in street.sides.values())
    sidewalks = [way for way in walkways if way.tags.get("footway") == "sidewalk" and not is_sheltered(way.tags)]
    return [
        *exposed,
        *_sidewalks([*streets.values()], [way.shape for way in _ways(sidewalks, assumed)], densities),
    ], notes
