"""Assessing an operation, with the terrain and the mission that it names or is given."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from riskterrain.api.arguments import as_place, parsed
from riskterrain.api.mission_input import AnyMission, read_any
from riskterrain.api.terrain import Terrain
from riskterrain.assessment.assess import assess as assess_case
from riskterrain.assessment.case import Case, prepare
from riskterrain.assessment.operation import Operation, read_values
from riskterrain.assessment.sora.determination import Determination
from riskterrain.assessment.template import write_template
from riskterrain.errors import RiskTerrainError, unknown_name
from riskterrain.files.output import FilePath, plain, require_ending, require_free
from riskterrain.flight.setup import Setup
from riskterrain.formats.buffers import BUFFER_WRITERS, outlines_of, write_buffers
from riskterrain.scenario import Scenario
from riskterrain.scenario.aircraft import AIRCRAFT
from riskterrain.scenario.base import merged
from riskterrain.scenario.when import spelled_out
from riskterrain.terrain.airspace import open_airspace

_OF_A_CLASS = (
    "kind",
    "mass",
    "span",
    "length",
    "speed",
    "top_speed",
    "frontal_area",
    "drag_coefficient",
    "glide_ratio",
)
_REPORTS = (".html", ".htm", ".pdf")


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
    if terrain is None:
        return prepare(checked, None, None)
    airspace = terrain._airspace if isinstance(terrain, Terrain) else open_airspace(terrain)
    if mission is None:
        return prepare(checked, airspace, None)
    flown = {key: getattr(checked, key) for key in ("heights", "return_height", "autopilot", "vehicle", "home_height")}
    setup = Setup(**flown, home=as_place(checked.home))
    return prepare(checked, airspace, *read_any(mission, airspace, setup, checked.columns))


def _assessed(case: Case, pages: list[Path], outlines: list[Path], overwrite: bool) -> dict[str, Any]:
    determined = Determination.of(case)
    if outlines:
        outlines_of(determined)  # its refusal comes before the long work
    result = assess_case(case, determined)
    for path in outlines:
        write_buffers(determined, path, overwrite)
    if pages:
        from riskterrain.report.page import write_reports

        result["warnings"] += write_reports(determined, result, pages, overwrite)
    return result


def _outputs(paths: FilePath | Sequence[FilePath] | None, endings: Collection[str], overwrite: bool) -> list[Path]:
    found = list(dict.fromkeys(map(Path, [paths] if isinstance(paths, str | PathLike) else paths or ())))
    for path in found:
        require_ending(path, endings)
        require_free(path, overwrite)
    return found


def _prefilled(operation: Any, terrain: Any, mission: Any, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The keys that a template takes from the call. An operation file becomes its base."""
    terrain = terrain._airspace.store.path if isinstance(terrain, Terrain) else terrain
    files = {"terrain": terrain, "mission": mission}
    paths = {key: Path(value) for key, value in files.items() if isinstance(value, str | PathLike)}
    values = operation if isinstance(operation, Mapping) else {"base": Path(operation)} if operation else {}
    return _overridden(values, {**settings, **paths})


@parsed
def assess(
    operation: FilePath | Mapping[str, Any] | Terrain | None = None,
    mission: AnyMission | None = None,
    *,
    terrain: Terrain | FilePath | None = None,
    report: FilePath | Sequence[FilePath] | None = None,
    buffers: FilePath | Sequence[FilePath] = (),
    template: FilePath | None = None,
    edition: str | None = None,
    population: FilePath | None = None,
    overwrite: bool = False,
    **settings: Any,
) -> dict[str, Any]:
    """Estimate the deaths that an operation causes, and take the operation through SORA.

    The options are the flags of `riskterrain assess`. The result has the keys of its `--json`, of which `verdict` and
    `sora` hold the answers.

    `operation` is an operation file or a dictionary of its keys. To assess one flight of a terrain's own aircraft, give
    the `Terrain` or its folder instead, and a `mission` in any form that `Terrain.check` takes. `settings` override
    keys of the operation, such as `target` or the table `sora`, or of its scenario, such as `hour`. If you give a
    `template` and no flight, only the template is written.
    """
    if isinstance(operation, Terrain) or (isinstance(operation, str | PathLike) and Path(operation).is_dir()):
        if terrain is not None:
            raise RiskTerrainError("Two terrains were given. Give one, or give an operation file with --terrain.")
        if mission is None and not template and "flight" not in settings:
            raise RiskTerrainError("There is no flight to assess. Give a terrain with a mission, or an operation file.")
        operation, terrain = None, operation
    people = population and ("auto" if str(population) == "auto" else Path(population))
    answers = {key: value for key, value in {"edition": edition, "population": people}.items() if value}
    settings |= {"sora": _table(settings, "sora") | answers} if answers else {}
    pages, outlines = _outputs(report, _REPORTS, overwrite), _outputs(buffers, BUFFER_WRITERS, overwrite)
    forms, result = _outputs(template, (".toml",), overwrite), dict[str, Any]()
    if forms and isinstance(operation, str | PathLike) and Path(operation).resolve() == forms[0].resolve():
        raise RiskTerrainError(f"The template would replace {operation}, which it builds on. Choose another name.")
    if operation is not None or mission is not None or "flight" in settings:
        result = _assessed(
            read_case({} if operation is None else operation, terrain, mission, **settings), pages, outlines, overwrite
        )
    elif pages or outlines or not forms:
        raise RiskTerrainError(
            "Give an operation file, or a terrain and a mission. --template writes a file to fill in."
        )
    for path in forms:
        write_template(_prefilled(operation, terrain, mission, settings), path, overwrite)
    return dict(plain(result | {"files": outlines + pages + forms}))
