"""Single numbers and lengths as people type them. Each function raises ValueError with what is wrong."""

import math
import re
import unicodedata
from collections.abc import Iterable

METRES = {
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0),
    **dict.fromkeys(("ft", "feet", "foot", "ftus", "'", "\u2032", "\u2019"), 0.3048),
    **dict.fromkeys(("cm", "centimeter", "centimeters", "centimetre", "centimetres"), 0.01),
    **dict.fromkeys(("mm", "millimeter", "millimeters", "millimetre", "millimetres"), 0.001),
    **dict.fromkeys(("dm", "decimeter", "decimeters", "decimetre", "decimetres"), 0.1),
    **dict.fromkeys(("km", "kilometer", "kilometers", "kilometre", "kilometres"), 1000.0),
    **dict.fromkeys(("yd", "yard", "yards"), 0.9144),
    **dict.fromkeys(("nm", "nmi"), 1852.0),
}
# The words for what a height is above.
DATUM_WORDS = {
    **dict.fromkeys(("agl", "ground", "gnd", "sfc", "surface", "terrain", "relativetoground"), "ground"),
    **dict.fromkeys(("amsl", "msl", "asl", "sea", "sealevel", "absolute", "abs", "geoid", "nn", "qnh"), "sea"),
    **dict.fromkeys(("orthometric", "egm", "navd"), "sea"),
    **dict.fromkeys(("home", "takeoff", "take", "ato", "launch", "relative", "rel"), "home"),
    **dict.fromkeys(("wgs", "ellipsoid", "ellipsoidal", "hae"), "ellipsoid"),
}
_SQUARE_METRES = {
    r"\b(km|kilomet(er|re)s?|sqkm|kmsq)\b": 1e6,
    r"\b(ha|hectares?|pph)\b": 1e4,
    r"\b(mi|miles?|sqmi)\b": 2_589_988.11,
    r"\b(acres?|ac)\b": 4046.856,
    r"\b(ft|feet|foot|sqft)\b": 0.092903,
    r"\b(m|met(er|re)s?|sqm)\b": 1.0,
}
AMBIGUOUS_MARK = "may have a decimal mark or a thousands separator; write it without"
GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ",."}
_RUN_TOGETHER = re.compile(r"^(m|ft|height|alt|altitude)(agl|amsl|msl|asl|m|ft|feet|meters|metres)$")
_NUMBER_FIRST = re.compile(r"([-+]?[.,]?\d(?:[\d.,]|[\s'\u2019](?=\d{3}))*(?:e[-+]?\d+)?)\s*(.*)", re.S)


def split_unit(text: str) -> tuple[str, str]:
    """The digits of a number, and the words after it in lower case. Text that starts with no number is all digits."""
    text = unicodedata.normalize("NFKC", text).strip().lower().replace("\u2212", "-")
    found = _NUMBER_FIRST.fullmatch(text)
    return (re.sub(r"[\s'\u2019]", "", found[1]), found[2]) if found else (text, "")


def number(digits: str, *, whole: bool = False) -> float:
    """A number with either decimal mark. `4,000` is refused as ambiguous, and so is `4.000` in a `whole` count."""
    decimal = max(",.", key=digits.rfind)
    grouping = "." if decimal == "," else ","
    if digits.count(decimal) > 1 and GROUPED[decimal].fullmatch(digits):
        digits = digits.replace(decimal, "")
    elif GROUPED[decimal].fullmatch(digits) and (whole or decimal == ","):
        raise ValueError(AMBIGUOUS_MARK)
    elif GROUPED[grouping].fullmatch(digits.partition(decimal)[0]):
        digits = digits.replace(grouping, "")
    try:
        value = float(digits.replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ValueError("is not a number")
    return value


def unit_words(text: str) -> list[str]:
    """The separate words, in lower case, of text like `ft AGL`, `ftMSL` or `' (AGL)`."""
    words = re.findall(r"[^\W\d_]+|['\u2032\u2019]", text.lower())
    return [part for word in words for part in _RUN_TOGETHER.sub(r"\1 \2", word).split()]


def length_unit(words: Iterable[str]) -> float | None:
    """The metres in the unit that is among these words."""
    found = {METRES[word] for word in words if word in METRES}
    if len(found) > 1:
        raise ValueError("has two different units")
    return found.pop() if found else None


def datum_of(words: Iterable[str]) -> str | None:
    """`ground`, `sea`, `home` or `ellipsoid`, if these words name one."""
    found = {DATUM_WORDS[word] for word in words if word in DATUM_WORDS}
    found -= {"home"} if len(found) > 1 else set()  # as in "relative to ground"
    if len(found) > 1:
        raise ValueError("names two different datums")
    return found.pop() if found else None


def length(text: str, unit: float = 1.0) -> tuple[float, str | None]:
    """The metres in text like `400 ft AGL`, and the datum that it names. A bare number has the `unit`."""
    digits, rest = split_unit(text)
    words = unit_words(rest)
    if re.search(r"\d", rest.replace("84", "")) or set(words) - {*METRES, *DATUM_WORDS, "above", "level", "mean", "to"}:
        raise ValueError("is not a length, like 120 m or 400 ft")
    if re.fullmatch(r"[1-9]\d?\.\d00", digits):
        raise ValueError(AMBIGUOUS_MARK)
    factor = length_unit(words) or unit
    is_grouped = factor == METRES["ft"] and GROUPED[","].fullmatch(digits)  # nobody writes feet with a decimal comma
    return number(digits.replace(",", "") if is_grouped else digits) * factor, datum_of(words)


def area_unit(text: str) -> float | None:
    """The m2 in the unit of area that a density like `people/ha` or `pop_per_km2` names."""
    words = " ".join(re.findall(r"[a-z]+", text.lower()))
    return next((area for pattern, area in _SQUARE_METRES.items() if re.search(pattern, words)), None)


def factor_in(name: str) -> float:
    """The factor that a name like `count (thousands)` gives its values."""
    return max((multiplied(word)[0] for word in unit_words(name) if word != "k"), default=1.0)


def multiplied(text: str) -> tuple[float, str]:
    """The factor in words like `k` or `thousand people`, and the other words."""
    found = re.match(r"(k|thousands?)\b|(millions?)\b", text.lower())
    return (1e3 if found[1] else 1e6, text[found.end() :].strip()) if found else (1.0, text)
