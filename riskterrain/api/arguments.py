"""What a caller passes, turned into what the command line's parser would give."""

from __future__ import annotations

import inspect
import os
from collections.abc import Callable, Sequence, Sized
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from pydantic import InstanceOf, TypeAdapter, ValidationError

from riskterrain.errors import RiskTerrainError
from riskterrain.files.coordinates import parse_numbers, parse_point
from riskterrain.files.output import FilePath
from riskterrain.scenario import Scenario
from riskterrain.scenario.hours import departures

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
# By annotation: what a value must be, and how to say so.
_KINDS = {
    "float": (float, "a number"),
    "int": (int, "a whole number"),
    "bool": (bool, "True or False"),
    "str": (str, "text"),
    "FilePath": (Path, "a path"),
    "Scenario": (InstanceOf[Scenario], "a Scenario"),
}
PLACE = "LAT,LON or LAT,LON,HEIGHT"
Numbers = str | Sequence[float]  # numbers, or text with commas between them


def as_band(band: Numbers | None) -> tuple[float, float] | None:
    if band is None:
        return None
    low, high = parse_numbers(band, "LOW,HIGH", (2,))
    return low, high


def as_place(place: Numbers | None) -> tuple[float, float] | None:
    if place is None:
        return None
    lat, lon = parse_point(place, "LAT,LON", (2,))
    return lat, lon


def as_vias(via: Any) -> list[tuple[float, ...]]:
    """From a list of places, or from one."""
    if not isinstance(via, str) and not is_array(via) and via is not None:
        raise RiskTerrainError(f"via must be a list of places, not {via!r:.60}.")
    places: list[Any] = [] if via is None else [via] if isinstance(via, str) else list(via)
    is_one = bool(places) and not any(isinstance(each, str) or is_array(each) for each in places)
    return [parse_point(place, PLACE, (2, 3)) for place in ([places] if is_one else places)]


def as_departures(best_hour: Any, settings: dict[str, Any]) -> list[str]:
    if best_hour is not None and settings.get("hour") is not None:
        raise RiskTerrainError("--best-hour chooses the hour. Leave out --hour.")
    return [] if best_hour is None else departures(best_hour)


def _parsed(value: Any, parameter: inspect.Parameter) -> Any:
    if value is None and parameter.default is not parameter.empty:
        return parameter.default
    annotation = parameter.annotation.removesuffix(" | None")
    return _checked(value, annotation, parameter.name) if annotation in _KINDS else value


def as_number(value: Any, name: str) -> float:
    return float(_checked(value, "float", name))


def is_array(value: Any) -> bool:
    return isinstance(value, Sized) and not isinstance(value, str | bytes) and getattr(value, "ndim", 1) > 0


def _checked(value: Any, annotation: str, name: str) -> Any:
    kind, words = _KINDS[annotation]
    try:
        return TypeAdapter(kind).validate_python(os.fspath(value) if isinstance(value, os.PathLike) else value)
    except ValidationError:
        raise RiskTerrainError(f"{name} must be {words}, not {value!r:.60}.") from None


def parsed(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Check each plain argument against its annotation, which must be text. None stands for an option's default."""
    signature = inspect.signature(function)

    @wraps(function)
    def call(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        bound = signature.bind(*arguments, **keywords)
        for name, value in bound.arguments.items():
            if name != "self":
                bound.arguments[name] = _parsed(value, signature.parameters[name])
        return function(*bound.args, **bound.kwargs)

    return call


def as_path(path: FilePath | None) -> Path | None:
    return None if path is None else Path(path)
