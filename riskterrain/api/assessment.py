"""An operation file with the files that it names, and SORA's areas as KML or GeoJSON."""

from pathlib import Path
from typing import Any

from riskterrain.api.terrain import open_airspace
from riskterrain.assessment.case import Case, MissingError, prepare
from riskterrain.assessment.operation import Operation, read_values
from riskterrain.assessment.sora import outlines_in_degrees
from riskterrain.errors import RiskTerrainError
from riskterrain.files.output import staged
from riskterrain.formats import geojson, kml
from riskterrain.formats.missions.table import module_for, read_mission
from riskterrain.scenario.base import merged
from riskterrain.sources.source import OSM_CREDIT

BUFFER_WRITERS = {".kml": kml, ".geojson": geojson}


def read_case(path: Path, **overrides: Any) -> Case:
    """Keywords that are not None override the file's keys."""
    values = merged(read_values(path), {key: value for key, value in overrides.items() if value is not None})
    operation = Operation.checked(values, str(path))
    if not operation.terrain or not operation.mission:
        return prepare(operation, None, None)
    mission = read_mission(operation.mission, operation.heights, operation.return_height)
    return prepare(operation, open_airspace(operation.terrain), mission)


def write_buffers(case: Case, path: Path, overwrite: bool) -> None:
    try:
        shapes = outlines_in_degrees(case)
    except MissingError as missing:
        raise RiskTerrainError(f"The buffers need {missing}. Add that to the operation.") from None
    facts = {"name": f"{case.operation.name}: indicative SORA 2.5 areas", "height_datum": "above ground"}
    with staged(path, overwrite=overwrite) as new:
        module_for(path, BUFFER_WRITERS).write_outlines(
            shapes, new, facts | ({"credit": OSM_CREDIT} if case.flight else {})
        )
