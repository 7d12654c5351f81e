"""Assessing an operation, with the terrain and the mission that it names or is given."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from riskterrain.api.arguments import as_place, parsed
from riskterrain.api.mission import AnyMission, read_any
from riskterrain.api.terrain import Terrain
from riskterrain.assessment.assess import assess as assess_case
from riskterrain.assessment.case import Case, prepare
from riskterrain.assessment.operation import Operation, read_values
from riskterrain.errors import RiskTerrainError, unknown_name
from riskterrain.files.output import FilePath, plain, require_ending, require_free
from riskterrain.flight.setup import Setup
from riskterrain.formats.buffers import BUFFER_WRITERS, write_buffers
from riskterrain.scenario import Scenario
from riskterrain.scenario.aircraft import AIRCRAFT
from riskterrain.scenario.base import merged
from riskterrain.scenario.when import spelled_out
from riskterrain.terrain.airspace import open_airspace

_OF_A_CLASS = ("kind", "mass", "span", "length", "speed", "top_speed", "frontal_area", "drag_coefficient")


def _table(values: Mapping[str, Any], key: str) -> dict[str, Any]:
    if not isinstance(table := values.get(key, {}), Mapping):
        raise RiskTerrainError(f"An operation's {key} is a table of keys, not {table!r:.60}.")
    return dict(table)


def _overridden(values: Mapping[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    """The operation's keys under keywords that are not None. Those that it lacks go into its `scenario`."""
    given = {key: value for key, value in settings.items() if value is not None}
    given = _table(given, "scenario") | {key: value for key, value in given.items() if key != "scenario"}
    values = {**values, "scenario": _table(values, "scenario")}
    if isinstance(given.get("failure_rate"), str) and given["failure_rate"].strip().lower() == "subsystems":
        given["failure_rate"] = Scenario(failure_rate=given["failure_rate"]).failure_rate
    if isinstance(name := given.get("aircraft"), str):
        if name.strip().lower() not in AIRCRAFT:
            raise unknown_name("aircraft", name, AIRCRAFT)
        values["scenario"].pop("aircraft", None)
        values["aircraft"] = {key: value for key, value in _table(values, "aircraft").items() if key not in _OF_A_CLASS}
        given["aircraft"] = {"name": name.strip()}
    if "when" in given:
        values["scenario"] = {key: value for key, value in values["scenario"].items() if key not in ("hour", "date")}
    elif "when" in values["scenario"] and {"hour", "date"} & {*given}:
        values["scenario"] = spelled_out(values["scenario"], {})
    own = {key: value for key, value in given.items() if key in Operation.model_fields}
    return merged(values, own | {"scenario": {key: value for key, value in given.items() if key not in own}})


def read_case(
    operation: FilePath | Mapping[str, Any],
    terrain: Terrain | FilePath | None = None,
    mission: AnyMission | None = None,
    **settings: Any,
) -> Case:
    """The arguments that are not None override the operation's keys."""
    if not isinstance(operation, Mapping | str | PathLike):
        raise RiskTerrainError(f"An operation is a file, a dictionary of its keys or a Terrain, not {operation!r:.60}.")
    values = operation if isinstance(operation, Mapping) else read_values(Path(operation))
    terrain = values.get("terrain") if terrain is None else terrain
    mission = values.get("mission") if mission is None else mission
    named = {
        "terrain": terrain._airspace.store.path if isinstance(terrain, Terrain) else terrain,
        "mission": mission if mission is None or isinstance(mission, str | PathLike) else "given in Python",
    }
    origin = "Operation" if isinstance(operation, Mapping) else str(operation)
    checked = Operation.checked(_overridden(values, settings | named), origin)
    if terrain is None or mission is None:
        return prepare(checked, None, None)
    airspace = terrain._airspace if isinstance(terrain, Terrain) else open_airspace(terrain)
    flown = {key: getattr(checked, key) for key in ("heights", "return_height", "autopilot", "vehicle", "home_height")}
    setup = Setup(**flown, home=as_place(checked.home))
    return prepare(checked, airspace, *read_any(mission, airspace, setup, checked.columns))


@parsed
def assess(
    operation: FilePath | Mapping[str, Any] | Terrain,
    mission: AnyMission | None = None,
    *,
    terrain: Terrain | FilePath | None = None,
    report: FilePath | None = None,
    buffers: FilePath | Sequence[FilePath] = (),
    overwrite: bool = False,
    **settings: Any,
) -> dict[str, Any]:
    """What `riskterrain assess --json` prints. The options are its flags, and `verdict` has the answer.

    `operation` is an operation file, a dictionary of its keys, or a `Terrain` for one flight of that terrain's
    aircraft. `mission` takes whatever `Terrain.check` does. `settings` override keys of the operation, such as
    `target`, or of its scenario, such as `hour`.
    """
    if isinstance(operation, Terrain):
        if mission is None or terrain is not None:
            raise RiskTerrainError("To assess a terrain, give it once, and with a mission: assess(terrain, mission).")
        terrain = operation
        operation = {}
    outlines = [Path(path) for path in ([buffers] if isinstance(buffers, str | PathLike) else buffers)]
    pages = [] if report is None else [Path(report)]
    for path in outlines + pages:
        require_ending(path, BUFFER_WRITERS if path in outlines else (".html", ".htm"))
        require_free(path, overwrite)
    case = read_case(operation, terrain, mission, **settings)
    result = assess_case(case)
    for path in outlines:
        write_buffers(case, path, overwrite)
    for path in pages:
        from riskterrain.report.page import write_report

        write_report(case, result, path, overwrite)
    return dict(plain(result | {"files": outlines + pages}))
