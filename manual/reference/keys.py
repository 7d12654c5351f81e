"""The keys of a TOML file, from the model that validates it."""

from collections.abc import Iterator
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from manual.reference.markdown import choices, literal, paragraphs, sentence, span, table
from riskterrain.files.quantities import unit_of

_WORDS = {bool: "`true` or `false`", int: "whole number", float: "number", str: "text", Path: "path"}
_QUANTITIES = {
    "m": "length",
    "m2": "area",
    "m/s": "speed",
    "kg": "mass",
    "deg": "angle",
    "s": "time",
    "h": "time",
    "/h": "rate",
    "/m2": "number per area",
    "/m3": "number per volume",
}


def _bare(kind: Any, marks: list[Any]) -> tuple[Any, dict[str, float]]:
    """A type without its annotations and without None, and the narrowest of the bounds that it carries."""
    if get_origin(kind) is Annotated:
        return _bare(get_args(kind)[0], [*marks, *get_args(kind)[1:]])
    if get_origin(kind) in (Union, UnionType) and len(real := set(get_args(kind)) - {NoneType}) == 1:
        return _bare(real.pop(), marks)
    marks = [inner for mark in marks for inner in (mark.metadata if isinstance(mark, FieldInfo) else [mark])]
    bounds = {}
    for key, narrowest in (("gt", max), ("ge", max), ("lt", min), ("le", min)):
        if stated := [getattr(mark, key) for mark in marks if hasattr(mark, key)]:
            bounds[key] = narrowest(stated)
    if bounds.keys() >= {"gt", "ge"}:
        del bounds["gt" if bounds["ge"] > bounds["gt"] else "ge"]
    return kind, bounds


def _allowed(annotation: Any, marks: list[Any], unit: str = "") -> str:
    kind, bounds = _bare(annotation, marks)
    origin, inner = get_origin(kind), get_args(kind)
    if origin is Literal:
        return choices(inner)
    if origin in (Union, UnionType):
        return ", or ".join(_allowed(each, []) for each in inner if each is not NoneType)
    if origin is tuple:
        return "list of texts" if _bare(inner[0], [])[0] is str else "list of numbers"
    if origin is dict:
        return "table" if inner[1] is Any else f"table; in each row a {_allowed(inner[1], [])}"
    return ", ".join(filter(None, [_QUANTITIES[unit] if unit else _WORDS[kind], span(bounds, unit)]))


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    if field.default_factory or field.default in (None, "", ()):
        return ""
    if isinstance(field.default, dict):
        return "see below"
    unit = unit_of(field)
    return f'`"{literal(field.default)} {unit}"`' if unit else f"`{literal(field.default)}`"


def _table_in(field: FieldInfo) -> tuple[type[BaseModel], bool] | None:
    """The model of a key that is a table, and whether a file may have several such tables."""
    kind = _bare(field.annotation, [])[0]
    is_repeated = get_origin(kind) is tuple
    kind = get_args(kind)[0] if is_repeated else kind
    return (kind, is_repeated) if isinstance(kind, type) and issubclass(kind, BaseModel) else None


def _rows(name: str, rows: dict[str, Any]) -> Iterator[str]:
    yield f"The rows of `{name}` are by default:"
    if any(isinstance(value, tuple) for value in rows.values()):
        yield table(("row", "values"), ((f"`{row}`", literal(value)[1:-1]) for row, value in rows.items()))
    else:
        yield ", ".join(f"`{row}` {literal(value)}" for row, value in rows.items()) + "."


def sections(model: type[BaseModel], prefix: str = "") -> Iterator[str]:
    """The plain keys of a model, and then a section for each of its tables."""
    tables = {key: found for key, field in model.model_fields.items() if (found := _table_in(field))}
    plain = {key: field for key, field in model.model_fields.items() if key not in tables}
    yield table(
        ("key", "meaning", "values", "default"),
        (
            (f"`{key}`", sentence(f.description), _allowed(f.annotation, f.metadata, unit_of(f)), _default(f))
            for key, f in plain.items()
        ),
    )
    for key, field in plain.items():
        if isinstance(field.default, dict):
            yield from _rows(key, field.default)
    for key, (inner, is_repeated) in tables.items():
        yield f"## `[[{prefix}{key}]]`" if is_repeated else f"## `[{prefix}{key}]`"
        yield from paragraphs(inner.__doc__)
        yield from sections(inner, f"{prefix}{key}.")
