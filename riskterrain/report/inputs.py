"""The inputs that reproduce an assessment, as rows for its dossier."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from riskterrain.assessment.case import Case
from riskterrain.files.ownership import digest
from riskterrain.files.quantities import unit_of
from riskterrain.scenario import Scenario
from riskterrain.scenario.template import toml_value

_ALWAYS = ("", "aircraft.", "wind.")  # tables of a terrain's scenario that are shown with their defaults too
_DENSITY_UNITS = {"/m2": ("/km2", 1e6), "/m3": ("/km3", 1e9)}


def _quantity(value: float, unit: str) -> str:
    """In the unit in which people state it. Densities and regions are held per metre, and stated per kilometre."""
    if unit in _DENSITY_UNITS:
        unit, factor = _DENSITY_UNITS[unit]
        return f"{value * factor:.7g} {unit}"
    return f"{value / 1e6:.7g} km2" if unit == "m2" and value >= 1e6 else f"{value:.7g} {unit}"


def _written(value: Any, unit: str = "") -> str:
    if unit:
        return toml_value(_quantity(value, unit))
    return f"{value:.7g}" if isinstance(value, float) else toml_value(value.name if isinstance(value, Path) else value)


def _tables(table: BaseModel, name: str) -> Iterator[tuple[str, str]]:
    keys, inner = [], list[tuple[str, BaseModel]]()
    for key, field in type(table).model_fields.items():
        if isinstance(value := getattr(table, key), BaseModel):
            inner.append((key, value))
        elif isinstance(value, tuple) and value and isinstance(value[0], BaseModel):
            inner += [(f"{key} {number}", each) for number, each in enumerate(value, 1)]
        elif isinstance(value, dict):
            keys += [f"{key}.{row} = {_written(each)}" for row, each in value.items() if key != "scenario"]
        elif key == "airspace" and value:  # its classes have capitals, unlike the air risk classes
            keys.append(f"{key} = {_written(value.upper())}")
        elif value not in (None, (), ""):
            keys.append(f"{key} = {_written(value, unit_of(field))}")
    yield from [(name or "general", ";  ".join(keys))] * bool(keys)
    for key, each in inner:
        yield from _tables(each, f"{name}.{key}".lstrip("."))


def operation_rows(case: Case) -> list[tuple[str, str]]:
    """Each table of the operation, with its keys as a file would have them."""
    return list(_tables(case.operation, ""))


def _settings(
    table: BaseModel, usual: BaseModel | None, prefix: str, always: tuple[str, ...]
) -> Iterator[tuple[str, str, str]]:
    for key, field in type(table).model_fields.items():
        value, default = getattr(table, key), getattr(usual, key, None)
        if isinstance(value, BaseModel):
            yield from _settings(value, default, f"{prefix}{key}.", always)
        elif key == "modes":
            for number, mode in enumerate(value, 1):
                yield from _settings(mode, None, f"modes {number}.", always)
        elif isinstance(value, dict):
            changed = {row: each for row, each in value.items() if each != (default or {}).get(row)}
            yield from (
                (f"{prefix}{key}.{row}", _written(each), field.description or "") for row, each in changed.items()
            )
        elif value is not None and (value != default or prefix in always):
            yield prefix + key, _written(value), field.description or ""


def scenario_rows(case: Case) -> list[tuple[str, str, str]]:
    """The key, the value and the meaning of the main settings, and of all others that are not at their default."""
    return list(_settings(case.scenario, Scenario(), "", _ALWAYS if case.airspace else ()))


def file_rows(case: Case) -> list[tuple[str, str, str]]:
    """The role, the name and the SHA-256 of each file that was read. A terrain goes by its index."""
    given, store = case.operation, case.airspace and case.airspace.store
    files = {"Mission": given.mission, "Outline": given.flight.outline, "Population": given.sora.population}
    rows = [(role, path.name, found) for role, path in files.items() if path and (found := digest(path))]
    index = [("Terrain", f"{store.path.name}/zarr.json", digest(store.path / "zarr.json") or "")] if store else []
    return index + rows
