"""The lower and the upper end of a feature, from properties under whatever names a publisher gave them."""

import math
import re
from functools import lru_cache
from typing import Any, NamedTuple

from riskterrain.files.names import words_of
from riskterrain.files.values import DATUM_WORDS, METRES, datum_of, length, length_unit, unit_words
from riskterrain.sources.vector_files import Row, lower_keys
from riskterrain.sources.vectors import is_blank

_ENDS = {
    **dict.fromkeys(("lower", "low", "floor", "bottom", "base", "min", "minimum"), "lower"),
    **dict.fromkeys(("upper", "ceiling", "top", "max", "maximum", "roof"), "upper"),
}
_HEIGHT = {"height", "hgt", "alt", "altitude"}
_UNIT, _DATUM = {"unit", "units", "uom"}, {"datum", "reference", "ref", "code"}
_OTHER = words_of(
    "limit limits value val level vertical vert elevation elev building bldg measured in above dimensions"
)
_WORDS = re.compile(
    "|".join(sorted({*_ENDS, *_HEIGHT, *_UNIT, *_DATUM, *_OTHER, *METRES, *DATUM_WORDS}, key=len)[::-1])
)
_SURFACE, _NO_TOP = ("sfc", "gnd", "ground", "surface"), ("unl", "unlimited", "unltd", "inf", "infinity")
_NO_TOP_ABOVE = 9000.0  # m
_GEOID_DOUBT = 5.0  # m by which sea level may differ from the geoid at the area's centre, assumed
_PRESSURE = 500.0  # m by which the weather may move a flight level, assumed
_OPENAIP_UNITS, _OPENAIP_DATUMS = {0: "m", 1: "ft", 6: "fl"}, {0: "agl", 1: "amsl", 2: "amsl"}


class Level(NamedTuple):
    metres: float
    above_sea: bool = False


@lru_cache(maxsize=4096)
def _words(key: str) -> frozenset[str]:
    """The words of a key like `upperVerticalReference` or `max_alt_ft`; none if any is not about heights."""
    joined = key.replace("_", "")
    words = _WORDS.findall(joined)
    return frozenset(words if "".join(words) == joined else ())


def _ends_named_in(key: str) -> set[str]:
    return {_ENDS[word] for word in _words(key) if word in _ENDS}


def keys_of(keys: Any, end: str) -> list[str]:
    """The keys that hold the `lower` or the `upper` end, likeliest first. A height that names no end is upper."""
    found = [
        key
        for key in keys
        if not _words(key) & (_UNIT | _DATUM)
        and (_ends_named_in(key) == {end} or (end == "upper" and not _ends_named_in(key) and _words(key) & _HEIGHT))
    ]
    return sorted(found, key=lambda key: ("limit" not in _words(key), not _ends_named_in(key)))


def _beside(row: Row, end: str, kind: set[str]) -> str:
    """The unit or the datum that is stated for one end, or else for both."""
    keys = [key for key in row if _words(key) & kind and _ends_named_in(key) <= {end} and not is_blank(row[key])]
    keys = [key for key in keys if key not in ("code", "ref", "reference") or str(row[key]).lower() in DATUM_WORDS]
    return str(row[min(keys, key=lambda key: not _ends_named_in(key))]).lower() if keys else ""


def _hinted(row: Row, end: str) -> tuple[str, str]:
    """A unit and a datum that are only hinted at, by an unknown property or by the upper end's value.

    The hint may be about something else. So it is used only for the lower end, where it makes the feature larger.
    """
    values = {str(value).strip().lower() for key, value in row.items() if not _words(key) and "radius" not in key}
    is_feet, is_sea = values & {"ft", "feet"}, values & {"amsl", "msl", "absolute", "above sea level"}
    is_feet |= {key for key in keys_of(row, "upper") if length_unit(unit_words(f"{row[key]}")[:1]) == METRES["ft"]}
    return ("ft" if is_feet else "", "amsl" if is_sea else "") if end == "lower" else ("", "")


def _level(row: Row, key: str, end: str, geoid: float) -> Level:
    value, unit, datum = row[key], _beside(row, end, _UNIT), _beside(row, end, _DATUM)
    unit, datum = (stated or hint for stated, hint in zip((unit, datum), _hinted(row, end), strict=True))
    if isinstance(value, dict):  # as openAIP writes it
        parts = lower_keys(value)
        value, unit, datum = parts.get("value"), parts.get("unit", unit), parts.get("referencedatum", datum)
        unit, datum = str(_OPENAIP_UNITS.get(unit, unit)).lower(), str(_OPENAIP_DATUMS.get(datum, datum)).lower()
    text, sign = str(value).strip().lower(), 1 if end == "upper" else -1
    if text in _SURFACE or text in _NO_TOP or datum in _NO_TOP:
        return Level(0.0 if text in _SURFACE else math.inf)
    if text.startswith("fl") or unit == "fl":
        return Level(length(text.removeprefix("fl"))[0] * 100 * METRES["ft"] + sign * _PRESSURE, True)
    named, stated = length_unit(_words(key)), length_unit(unit_words(unit))
    if (unit and not stated) or (datum and not datum_of(unit_words(datum))):
        raise ValueError(f"has the unknown unit or datum {unit if unit and not stated else datum!r}")
    metres, own = length(text, named or stated or 1.0)
    above = own or datum_of(_words(key)) or datum_of(unit_words(f"{datum} {unit}"))
    if above == "home":
        raise ValueError("is above a take-off point")
    if metres > _NO_TOP_ABOVE:
        return Level(math.inf)
    is_elevation = above is None and bool(_words(key) & {"elevation", "elev"})
    return Level(
        metres + (sign * _GEOID_DOUBT - geoid) * (above == "ellipsoid"), is_elevation or above in ("sea", "ellipsoid")
    )


def level_of(row: Row, end: str, geoid: float, keys: list[str] | None = None) -> Level | None:
    """The `lower` or `upper` end of a feature, or None if it states none.

    Of several keys with the datum of the likeliest, the one that forbids most counts. If the likeliest cannot be read,
    this raises a ValueError that names it. Sea level lies `geoid` metres above the ellipsoid.
    """
    levels: list[Level] = []
    for key in keys_of(row, end) if keys is None else keys:
        try:
            levels += [] if is_blank(row.get(key)) else [_level(row, key, end, geoid)]
        except (ValueError, TypeError) as error:
            if not levels:
                raise ValueError(f"{key} = {row[key]!r:.40} {error}") from None
    alike = [level for level in levels if level.above_sea == levels[0].above_sea]
    return (max if end == "upper" else min)(alike, default=None)
