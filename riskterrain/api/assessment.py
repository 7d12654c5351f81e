"""An operation file with the files that it names, and SORA's areas as KML or GeoJSON."""

from pathlib import Path
from typing import Any

from riskterrain.assessment.case import Case, prepare
from riskterrain.assessment.operation import Operation, read_values
from riskterrain.formats.missions.table import read_mission
from riskterrain.scenario.base import merged
from riskterrain.terrain.airspace import open_airspace


def read_case(path: Path, **overrides: Any) -> Case:
    """Keywords that are not None override the file's keys."""
    values = merged(read_values(path), {key: value for key, value in overrides.items() if value is not None})
    operation = Operation.checked(values, str(path))
    if not operation.terrain or not operation.mission:
        return prepare(operation, None, None)
    mission = read_mission(operation.mission, operation.heights, operation.return_height)
    return prepare(operation, open_airspace(operation.terrain), mission)
