"""What all settings share: they are frozen, refuse unknown keys and explain their errors."""

import re
from collections.abc import Mapping
from contextlib import suppress
from difflib import get_close_matches
from typing import Annotated, Any, Self, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from riskterrain.errors import RiskTerrainError

_COMPASS = ("n", "nne", "ne", "ene", "e", "ese", "se", "sse", "s", "ssw", "sw", "wsw", "w", "wnw", "nw", "nnw")


def _no_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


def _degrees(value: Any) -> float:
    """A number of degrees, or a compass point such as `SW` or `south-west`, as degrees."""
    if isinstance(value, str) and (point := re.sub(r"orth|outh|ast|est|[-\s]", "", value.lower())) in _COMPASS:
        return _COMPASS.index(point) * 360 / len(_COMPASS)
    with suppress(TypeError, ValueError, OverflowError):
        if 0 <= (degrees := float(_no_flag(value))) <= 360:
            return degrees
    raise ValueError("should be degrees from true north, from 0 to 360, or a compass point such as SW")


Lower = BeforeValidator(lambda value: value.strip().lower() if isinstance(value, str) else value)
Number = Annotated[float, BeforeValidator(_no_flag)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
Direction = Annotated[float, BeforeValidator(_degrees)]
Name = Annotated[str, Lower]
Text = Annotated[str, Field(max_length=500)]
Day = Annotated[tuple[NonNegative, ...], Field(min_length=24, max_length=24)]


class Settings(BaseModel):
    """A table of validated settings."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @classmethod
    def checked(cls, values: Mapping[str, Any], origin: str) -> Self:
        """Validate; an error names `origin`, each bad key and what it should be."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            raise explain(cls, error, origin) from None


class Tables(Settings):
    """Settings with tables of named rows. Overriding one row keeps the others."""

    @classmethod
    def _may_add(cls, key: str, row: str) -> bool:
        """Whether a table takes a row that it does not have by default."""
        return False

    @model_validator(mode="before")
    @classmethod
    def _keep_other_rows(cls, values: Any) -> Any:
        if not isinstance(values, dict):
            return values
        values = dict(values)
        for key, field in cls.model_fields.items():
            if isinstance(field.default, dict) and isinstance(values.get(key), dict):
                if unknown := [row for row in values[key] if row not in field.default and not cls._may_add(key, row)]:
                    raise ValueError(f"{key} has no row {min(unknown)!r}; it has {', '.join(field.default)}")
                values[key] = field.default | values[key]
        return values


def explain(model: type[BaseModel], error: ValidationError, origin: str) -> RiskTerrainError:
    """One message for all that is wrong in a table."""
    problems = []
    for item in error.errors():
        key = ".".join(str(part + 1 if isinstance(part, int) else part) for part in item["loc"])
        if item["type"] == "extra_forbidden":
            keys = _keys_at(model, item["loc"][:-1])
            near = get_close_matches(str(item["loc"][-1]), keys, n=1)
            hint = f"did you mean {near[0]!r}?" if near else f"the keys there are {', '.join(keys)}"
            problems.append(f"unknown key {key!r} ({hint})")
        elif item["type"] == "model_type" and key:
            keys = _keys_at(model, item["loc"])
            problems.append(f"{key} = {item['input']!r:.60}: should be a table with keys of {', '.join(keys)}")
        elif item["type"] == "missing":
            problems.append(f"{key} is missing")
        else:
            message = item["msg"].removeprefix("Value error, ").removeprefix("Input ")
            given = "" if isinstance(item["input"], dict) else f" = {item['input']!r:.60}"
            problems.append(f"{key}{given}: {message}" if key else message)
    return RiskTerrainError(f"{origin}: {'; '.join(problems)}.")


def _keys_at(model: type[BaseModel], path: tuple[int | str, ...]) -> list[str]:
    for part in path:
        field = model.model_fields.get(str(part))
        pending = [field.annotation] if field else []
        while pending:
            kind = pending.pop()
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                model = kind
            pending.extend(get_args(kind))
    return list(model.model_fields)


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`base` with `changes` laid over it, table by table."""
    result = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = merged(result[key], value) if both_tables else value
    return result
