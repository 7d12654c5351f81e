"""Latitudes, longitudes and points, as they are typed or copied from a web map."""

import math
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from typing import Any
from urllib.parse import unquote

from riskterrain.errors import RiskTerrainError
from riskterrain.files.values import length

_PART = r"(\d+(?:[.,]\d+)?)"
_MINUTE = "'\u2032\u2019\u2018\u0301"
_ANGLE = re.compile(
    rf"([NSEW])?\s*([-+]?)\s*{_PART}(?:\s*(?:[\u00b0o:*\u030a]|deg|\s)\s*(?:{_PART}"
    rf"(?:\s*[{_MINUTE}:\s]\s*(?:{_PART}\s*[\"\u201d\u201c{_MINUTE}]{{0,2}})?)?)?)?\s*([NSEW])?",
    re.I,
)
_DECIMAL = r"(-?\d+\.\d+)"
# In the order of trust: a pin before the centre of the view.
_IN_ADDRESS = (
    rf"!3d{_DECIMAL}!4d{_DECIMAL}",
    rf"mlat={_DECIMAL}&mlon={_DECIMAL}",
    rf"(?:@|geo:|\b(?:q|ll|query)=){_DECIMAL},{_DECIMAL}",
    rf"#map=[\d.]+/{_DECIMAL}/{_DECIMAL}",
)
_LETTER = r"(?<![a-z])[NSEW](?![a-z])"
_LONGEST = 2000


def _tidy(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).replace("\u2212", "-").split())


def angle(text: str) -> tuple[float, str | None]:
    """Degrees from `-34.6` or `34 36 03.2 S` with any marks, and `lat` or `lon` if a letter says which."""
    found = _ANGLE.fullmatch(_tidy(text)) if len(text) < 100 else None
    if not found or (found[1] and found[6]):
        raise ValueError("is not an angle, like 60.17 or 60 10 12 N")
    parts, letter = [float(part.replace(",", ".")) for part in found.groups()[2:5] if part], found[1] or found[6] or ""
    if any(part % 1 for part in parts[:-1]) or any(part > 60 for part in parts[1:]):
        raise ValueError("has minutes or seconds that are not from 0 to 60")
    if found[2] == "-" and letter.upper() in ("N", "E"):
        raise ValueError("has a minus sign with north or east")
    sign = -1 if found[2] == "-" or letter.upper() in ("S", "W") else 1
    axis = {"N": "lat", "S": "lat", "E": "lon", "W": "lon"}.get(letter.upper())
    return sign * sum(part / 60**place for place, part in enumerate(parts)), axis


def _parts(text: str) -> list[str]:
    """The two angles, and the height if there is one."""
    if "://" in text or text.startswith("geo:"):
        address, _, height = text.partition(" ")
        found = next(filter(None, (re.search(pattern, unquote(address)) for pattern in _IN_ADDRESS)), None)
        return [*found.groups(), height] if found else []
    text = re.sub(r"(?i)\b(lat(itude)?|lon(gitude)?|lng)\b:?|[()\[\]]", " ", text).strip()
    gap = r"\s*(?:[;/]|,(?!\d))" if "." not in text and re.search(r"[\s;]", text) else r"\s*[;,/]"
    if found := re.fullmatch(rf"(\d.*?{_LETTER})[\s,;/]*(\d.*?{_LETTER})[\s,;]*(.*)", text, re.I):
        return list(found.groups())
    if re.match(_LETTER, text, re.I):
        return re.split(rf"{gap}\s*|\s+(?={_LETTER})", text, flags=re.I)
    start = r"[-+]?\d+\s*\u00b0" if re.search(r"\u00b0\s*\d+(?:[.,]\d+)?\s*['\u2032]", text) else r"[-+]?\d"
    return re.split(rf"{gap}\s*|\s+(?={start})", text)


def _typed(text: str) -> tuple[float, ...]:
    first, second, *rest = _parts(_tidy(text))
    (one, axis), (other, other_axis) = angle(first), angle(second)
    heights = [length(part) for part in rest if part.strip()]
    is_swapped = axis == "lon" or other_axis == "lat" or re.match(r"(?i)\W*(lon|lng)", text)
    if (axis and axis == other_axis) or any(datum not in (None, "ground") for _, datum in heights):
        raise ValueError
    return (*((other, one) if is_swapped else (one, other)), *(metres for metres, _ in heights))


def parse_numbers(value: Any, form: str, lengths: tuple[int, ...]) -> tuple[float, ...]:
    """Finite numbers from text with commas or from a sequence; `form` is shown in the error."""
    try:
        numbers = tuple(float(part) for part in (value.split(",") if isinstance(value, str) else value))
    except (TypeError, ValueError, OverflowError):
        numbers = ()
    if len(numbers) not in lengths or not all(map(math.isfinite, numbers)):
        raise RiskTerrainError(f"{value!r:.200} is not {form}. Give numbers with decimal points, between commas.")
    return numbers


def parse_point(value: str | Sequence[float], form: str, lengths: tuple[int, ...]) -> tuple[float, ...]:
    """Latitude, longitude and perhaps metres above the ground."""
    try:
        return parse_numbers(value, form, lengths)
    except RiskTerrainError:
        if not isinstance(value, str):
            raise
    with suppress(ValueError, RiskTerrainError):
        return parse_numbers(_typed(value[:_LONGEST]), form, lengths)
    height = ",120 for metres above the ground, or with a unit" if 3 in lengths else ""
    raise RiskTerrainError(
        f"{value!r:.200} is not {form}. Write it like 60.17,24.94{height}, or as a web map shows it."
    )
