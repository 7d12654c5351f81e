"""Raw OSM elements: what every reader gives and the tag interpreter takes."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from riskterrain.grid import Array, Box

Tags = Mapping[str, str]
MAX_ELEMENTS = 5_000_000

# An element matters if it has one of these keys, with any value or with a listed one.
# Leave `GROUND` as it is: release 0.1 downloaded just these, and they are part of the key of the maps that it cached.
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
OUT_OF_USE = ("disused", "abandoned", "ruins", "construction")  # prefixes of a key for what stands all the same
STRUCTURES = ("building", "building:part", "man_made", "power", "aerialway", "attraction")
_MORE: dict[str, bool | list[str]] = {
    **dict.fromkeys(("height", "est_height", "building:height", "building:levels", "height:hub"), True),
    **dict.fromkeys(("min_height", "tower:type"), True),
    "landcover": ["trees"],
    **dict.fromkeys(("amenity", "tourism", "sport", "shop", "historic", "piste:type", "outdoor_seating"), True),
    **dict.fromkeys(("aeroway", "power", "attraction", "roller_coaster", "bridge:support", "seamark:type"), True),
    **{f"{prefix}:{key}": True for prefix in ("disused", "abandoned") for key in ("building", "man_made", "power")},
    "communication": ["line"],
    "military": ["airfield"],
    "natural": ["coastline", "water"],
    "railway": ["tram_stop"],
}
# The keys that say what a thing is, with the most telling first. What is not used is counted by these.
_KINDS = (
    *STRUCTURES,
    *("aeroway", "highway", "area:highway", "railway", "amenity", "leisure", "tourism", "shop", "historic", "barrier"),
    *("waterway", "natural", "landuse", "military", "emergency", "advertising", "office", "craft", "healthcare"),
    *("public_transport", "sport", "landcover", "place", "boundary", "route", "indoor", "entrance"),
)
STREETS = ("trunk", "primary", "secondary", "tertiary", "residential", "unclassified", "living_street", "pedestrian")
# What draws people to a street.
BARS = {"amenity": ["bar", "pub", "biergarten", "nightclub", "stripclub", "casino"]}
SHOPS = {
    "amenity": [
        *BARS["amenity"],
        *("restaurant", "cafe", "fast_food", "ice_cream", "food_court", "bank", "pharmacy", "cinema", "theatre"),
    ],
    "tourism": ["hotel", "hostel", "museum"],
}
STATIONS = {
    "railway": ["station", "halt", "subway_entrance", "train_station_entrance"],
    "amenity": ["bus_station", "ferry_terminal"],
}


def _joined(*tables: Mapping[str, bool | list[str]]) -> dict[str, bool | list[str]]:
    joined: dict[str, bool | list[str]] = {}
    for key, values in (row for table in tables for row in table.items()):
        known = joined.get(key, [])
        joined[key] = known + values if isinstance(known, list) and isinstance(values, list) else True
    return joined


WANTED = _joined(GROUND, _MORE, STATIONS)
_SITE_IDS = 1 << 61
NO_AREAS = ("route", "route_master", "network", "associatedStreet", "street", "restriction", "waterway")


def is_height_key(key: str) -> bool:
    """Whether a key is like `height` or `seamark:landmark:height`, and not `maxheight` or `source:height`."""
    parts = key.split(":")
    return parts[-1] in ("height", "est_height") and not {"source", "note", "fixme", "check_date", "light"} & {*parts}


def is_wanted(tags: Tags) -> bool:
    if any((values := WANTED[key]) is True or tags[key] in (values or ()) for key in WANTED.keys() & tags):
        return True
    return any(":" in key and (is_height_key(key) or key.partition(":")[0] in OUT_OF_USE) for key in tags)


def is_wanted_area(tags: Tags) -> bool:
    """Whether a relation matters."""
    return tags.get("type") not in NO_AREAS and is_wanted(tags)


def is_pylon(tags: Any) -> bool:
    """Whether a node is a pylon with a height. However far away it stands, it may raise a wire in the area."""
    return "height" in tags and ("power" in tags or "aerialway" in tags)


def label_of(tags: Tags) -> str | None:
    """The tag that says what a thing is; None for one that has only an address or the like."""
    key = next((key for key in _KINDS if key in tags), None)
    return key and f"{key}={tags[key]:.40}"


class Way(NamedTuple):
    """`points` holds longitude and latitude, and NaN for a node that the file lacks."""

    tags: Tags
    points: Array
    closed: bool


class Relation(NamedTuple):
    """`members` are the ids of its ways, each with its role."""

    tags: Tags
    members: list[tuple[int, str]]


@dataclass
class OsmData:
    """Elements by id. `bounds` are the boxes in which the source says that it is complete.

    `others` has the label and a place of each element that does not matter, and `repeats` counts those that came twice.
    The ways that are `buildings` and `streets` are counted in the whole source, also beyond the box that was read.
    `day` is the date of the map, if the source states it.
    """

    nodes: dict[int, tuple[Tags, float, float]] = field(default_factory=dict)
    ways: dict[int, Way] = field(default_factory=dict)
    relations: dict[int, Relation] = field(default_factory=dict)
    bounds: list[Box] = field(default_factory=list)
    others: list[tuple[str, float, float]] = field(default_factory=list)
    repeats: int = 0
    buildings: int = 0
    streets: int = 0
    day: str | None = None

    def add_site(self, tags: Tags, places: Iterable[tuple[float, float]]) -> None:
        """A site that has only nodes is taken to be at each of them."""
        for lon, lat in places if tags.get("type") == "site" else ():
            self.nodes[_SITE_IDS + len(self.nodes)] = (tags, lon, lat)

    def count_way(self, tags: Any) -> None:
        self.buildings += "building" in tags
        self.streets += tags.get("highway") in STREETS


def day_of(stamp: object) -> str | None:
    """The date of a moment like 2024-03-31T17:30:00Z."""
    found = re.match(r"\d{4}-\d\d-\d\d", str(stamp), re.A)
    return found[0] if found else None


def middle_of(points: Array) -> tuple[float, float]:
    lon, lat = points[len(points) // 2].tolist()
    return lon, lat
