"""What OSM's tag values mean, as mappers really write them."""

import re
from collections.abc import Callable
from typing import TypeVar

from riskterrain.sources.osm import OUT_OF_USE, STRUCTURES, Tags

MAX_HEIGHT = 1100.0  # m; a larger tagged height is a mistake
MAX_LEVELS = 200
Result = TypeVar("Result")
_NUMBER = r"\d{1,6}(?:[.,]\d+)?"
_FEET_AND_INCHES = re.compile(rf"({_NUMBER})\s*(?:'|\u2032|\u2019|ft)\s*({_NUMBER})\s*(?:\"|''|\u2033|\u201d|in)?")
_LENGTH = re.compile(rf"[~<>+\u2248]?\s*(?:ca\.?|approx\.?)?\s*({_NUMBER})\s*([a-z'\u2032\u2019]*)\.?\+?")
_METRES = {
    **dict.fromkeys(("", "m", "meter", "meters", "metre", "metres"), 1.0),
    **dict.fromkeys(("ft", "feet", "foot", "'", "\u2032", "\u2019"), 0.3048),
    "cm": 0.01,
    "km": 1000.0,
    "yd": 0.9144,
}
_AIRFIELDS = {
    **dict.fromkeys(("aerodrome", "airstrip", "airport"), "airfield"),
    **dict.fromkeys(("runway", "taxiway", "apron"), "runway"),
    **dict.fromkeys(("helipad", "heliport"), "helipad"),
}


def numbers(value: str | None) -> list[float]:
    """The lengths in metres, or plain counts, in a value such as `4,85`, `7'4"`, `10;12` or `30-40 ft`."""
    text = (value or "").strip().lower()
    if not text or text.startswith("-"):
        return []
    found, unit = [], ""
    text = re.sub(r"\b(\d)[,.](\d{3})(?=\s*(ft|feet|'))", r"\1\2", text)
    for part in reversed(re.split(r"\s*(?:[;/\u2013-]|, |\bto\b)\s*", text)):
        if both := _FEET_AND_INCHES.fullmatch(part):
            feet, inches = (float(number.replace(",", ".")) for number in both.groups())
            found.append(0.3048 * (feet + inches / 12))
        elif (one := _LENGTH.fullmatch(part)) and one[2] in _METRES:
            unit = one[2] or (unit if ";" not in text else "")
            found.append(float(one[1].replace(",", ".")) * _METRES[unit])
    if not found and (first := re.match(_NUMBER, text)):  # with words of another language, or a remark
        is_feet = re.match(r"\s*(ft|feet|foot|')", text[first.end() :])
        found = [float(first[0].replace(",", ".")) * (0.3048 if is_feet else 1)]
    return found


def largest(tags: Tags, *keys: str, most: float) -> float | None:
    """The largest plausible value above 0 in the first of the keys that has one."""
    for key in keys:
        if key in tags and (values := [value for value in numbers(tags[key]) if 0 < value <= most]):
            return max(values)
    return None


def has(tags: Tags, key: str) -> bool:
    """Whether a key is there with another value than no."""
    return key in tags and tags[key].lower() not in ("no", "none", "false", "0")


def standing(tags: Tags) -> Tags:
    """The tags, with those of a structure that is out of use, like `disused:man_made`, as if it were in use."""
    keys = [key for key in tags if key.startswith(OUT_OF_USE) and key.partition(":")[2] in STRUCTURES]
    return {key.partition(":")[2]: tags[key] for key in keys} | dict(tags) if keys else tags


def values_of(tags: Tags, key: str) -> list[str]:
    """The values of a key in lower case. It may have several, between semicolons."""
    return [value.strip() for value in tags[key].lower().split(";")] if key in tags else []


def is_building(tags: Tags) -> bool:
    return ("building" in tags or "building:part" in tags) and (has(tags, "building") or has(tags, "building:part"))


def airfield_kind(tags: Tags) -> str | None:
    """The row of `Assumptions.airfield_margin`, for what is in use."""
    if has(tags, "disused") or has(tags, "abandoned"):
        return None
    kinds = [_AIRFIELDS[value] for value in values_of(tags, "aeroway") if value in _AIRFIELDS]
    return "airfield" if tags.get("military") == "airfield" else next(iter(kinds), None)


def is_underground(tags: Tags) -> bool:
    """A negative `layer` is only a stacking order, and `parking=underground` speaks of the cars alone."""
    return "underground" in (tags.get("location"), tags.get("building"))


def is_sheltered(tags: Tags) -> bool:
    """Whether people there are out of a falling aircraft's reach."""
    partly = tags.get("covered") in ("partial", "partly", "booth")  # such as a platform with a shelter
    return (
        has(tags, "tunnel")
        or has(tags, "indoor")
        or (has(tags, "covered") and not partly)
        or is_underground(tags)
        or tags.get("location") == "indoor"
        or tags.get("highway") in ("corridor", "elevator")
    )


def is_area(tags: Tags, closed: bool) -> bool:
    """Whether a way outlines an area. A building or a park that an extract has cut open still does."""
    if is_building(tags) or "area:highway" in tags or tags.get("area") == "yes":
        return True
    if tags.get("area") == "no" or tags.get("natural") == "tree_row" or tags.get("leisure") in ("track", "slipway"):
        return closed and tags.get("area") != "no" and "highway" not in tags and "natural" not in tags
    if tags.get("natural") in ("coastline", "cliff") or (not closed and tags.get("amenity") == "bench"):
        return False
    if "highway" in tags:
        is_place = tags["highway"] == "pedestrian" and ("amenity" in tags or "leisure" in tags)
        return closed and (is_place or tags["highway"] == "platform" or tags.get("place") == "square")
    if tags.get("power") in ("line", "minor_line", "cable") or ("aerialway" in tags and tags["aerialway"] != "station"):
        return False
    return closed or any(key in tags for key in ("leisure", "landuse", "amenity", "natural", "place", "tourism"))


def by_tags(function: Callable[[Tags], Result]) -> Callable[[Tags], Result]:
    """Cache a function of tags for one pass over a map, in which many elements share one dictionary of them."""
    seen: dict[int, tuple[Tags, Result]] = {}

    def once(tags: Tags) -> Result:
        return (seen.get(id(tags)) or seen.setdefault(id(tags), (tags, function(tags))))[1]

    return once
