"""Quantities with units, such as "54 kt" or "415 /mi2", as field types that hold SI values."""

import re
from functools import cache, partial
from typing import Annotated, Any, cast, get_args

from pydantic import BeforeValidator, Field
from pydantic.fields import FieldInfo

_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.{0,40})")
_TERM = re.compile(r"([a-z]*)\^?([23]?)")
# Aviation's spellings. To pint, nm is a nanometre.
_SPELLINGS = {"kts": "knot", "kt": "knot", "kn": "knot", "nm": "nmi", "hrs": "hour", "lbs": "lb", "j": "J"}
_COUNTS = ("", "people", "buildings", "aircraft")


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _unit(text: str) -> Any:
    """One name with a power, or two with a slash between them. No expression is evaluated."""
    text = text.lower().translate(str.maketrans({"\u00b2": "2", "\u00b3": "3", "\u00b0": "deg"}))
    unit = _registry().dimensionless
    for sign, part in zip((1, -1), re.sub(r"\bper\b", "/", text).replace(" ", "").split("/", 1), strict=False):
        if not (term := _TERM.fullmatch(part)):
            raise ValueError(part)
        if term[1] not in _COUNTS:
            unit *= _registry().Unit(_SPELLINGS.get(term[1], term[1])) ** (sign * int(term[2] or 1))
    return unit


def _convert(target: str, example: str, bare: bool, value: Any) -> Any:
    if isinstance(value, int | float) and not isinstance(value, bool) and (bare or value == 0):
        return value
    found = _QUANTITY.fullmatch(str(value).strip())
    if not found or found[2].startswith(","):
        raise ValueError(f'should be a number with a decimal point and a unit, like "{example}"')
    if not found[2]:
        if bare:
            return float(found[1])
        raise ValueError(f'needs a unit, like "{example}"')
    try:
        return float((float(found[1]) * _unit(found[2])).to(target).magnitude)
    except (ValueError, TypeError, AttributeError):  # pint's errors derive from these
        raise ValueError(f'has a wrong or unknown unit; it should be like "{example}"') from None


def _converted_to(unit: str, example: str, bare: bool = False) -> BeforeValidator:
    return BeforeValidator(partial(_convert, unit, example, bare))


Length = Annotated[float, _converted_to("m", "120 m"), Field(ge=0, le=1e7)]
Size = Annotated[Length, Field(ge=1e-3)]
Speed = Annotated[float, _converted_to("m/s", "54 kt"), Field(ge=0.1, le=1000)]
Mass = Annotated[float, _converted_to("kg", "4.2 lb"), Field(ge=1e-3, le=20_000)]
Area = Annotated[float, _converted_to("m**2", "0.38 m2"), Field(ge=1e-6, le=1e15)]
Angle = Annotated[float, _converted_to("deg", "3 deg"), Field(ge=0.1, le=90)]
Seconds = Annotated[float, _converted_to("s", "1 s"), Field(ge=0, le=600)]
PerArea = Annotated[float, _converted_to("1/m**2", "415 /mi2"), Field(ge=0, le=10)]
PerVolume = Annotated[float, _converted_to("1/m**3", "4e-6 /km3"), Field(ge=0, le=1)]
# These two are in hours, as everywhere in riskterrain, and so may go without a unit.
Duration = Annotated[float, _converted_to("h", "1.1 h", bare=True), Field(ge=1e-4, le=1e7)]
Rate = Annotated[float, _converted_to("1/h", "1e-5 /h", bare=True), Field(ge=1e-15, le=100)]


def unit_of(field: FieldInfo) -> str:
    """The unit in which a field of these types holds its value, as one may write it; empty for any other."""
    pending = [*field.metadata, field.annotation]
    while pending:
        if isinstance(each := pending.pop(), BeforeValidator) and getattr(each.func, "func", None) is _convert:
            return str(cast(Any, each.func).args[0]).replace("**", "").removeprefix("1")
        pending += get_args(each)
    return ""
