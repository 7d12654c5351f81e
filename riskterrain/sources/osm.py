"""Raw OSM elements: what every reader gives and the tag interpreter takes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from riskterrain.grid import Array, Bounds, Box

Tags = Mapping[str, str]
MAX_ELEMENTS = 5_000_000

# An element matters if it has one of these keys, with any value or with a listed one.
GROUND: dict[str, bool | list[str]] = {
    **dict.fromkeys(("building", "building:part", "highway", "area:highway", "leisure", "landuse"), True),
    **dict.fromkeys(("man_made", "aerialway"), True),
    "amenity": ["school", "kindergarten", "college", "university", "marketplace", "parking", "grave_yard"],
    "natural": ["beach", "wood", "tree", "tree_row"],
    "place": ["square"],
    "power": ["line", "minor_line", "tower", "generator"],
    "public_transport": ["platform"],
    "railway": ["platform"],
    "tourism": ["zoo", "theme_park", "camp_site"],
}
# What draws people to a street.
BARS = {"amenity": ["bar", "pub", "biergarten", "nightclub", "stripclub", "casino"]}
SHOPS = {
    "amenity": [
        *BARS["amenity"],
        *("restaurant", "cafe", "fast_food", "ice_cream", "food_court", "bank", "pharmacy", "cinema", "theatre"),
    ],
    "tourism": ["hotel", "hostel", "museum"],
}
STATIONS = {"railway": ["station", "halt", "subway_entrance", "train_station_entrance"]}


def _joined(*tables: Mapping[str, bool | list[str]]) -> dict[str, bool | list[str]]:
    joined: dict[str, bool | list[str]] = {}
    for key, values in (row for table in tables for row in table.items()):
        known = joined.get(key, [])
        joined[key] = known + values if isinstance(known, list) and isinstance(values, list) else True
    return joined


WANTED = _joined(GROUND, {"shop": True}, SHOPS, STATIONS)


def is_wanted(tags: Tags) -> bool:
    return any((values := WANTED[key]) is True or tags[key] in (values or ()) for key in WANTED.keys() & tags)


def is_wanted_area(tags: Tags) -> bool:
    """Whether a relation matters."""
    return tags.get("type") in ("multipolygon", "boundary") and is_wanted(tags)


class Way(NamedTuple):
    """`points` holds longitude and latitude, and NaN for a node that the file lacks."""

    tags: Tags
    points: Array
    closed: bool


class Relation(NamedTuple):
    """`members` are the ids of its ways, each with whether it is an inner one."""

    tags: Tags
    members: list[tuple[int, bool]]


@dataclass
class OsmData:
    """Elements by id. `bounds` is the box in which the source says that it is complete."""

    nodes: dict[int, tuple[Tags, float, float]] = field(default_factory=dict)
    ways: dict[int, Way] = field(default_factory=dict)
    relations: dict[int, Relation] = field(default_factory=dict)
    bounds: Box | None = None


def bounds_of(points: Array) -> Bounds:
    """The box of the points that are known; NaN if none is."""
    (west, south), (east, north) = np.fmin.reduce(points).tolist(), np.fmax.reduce(points).tolist()
    return west, south, east, north
