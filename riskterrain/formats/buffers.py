"""SORA's areas as KML or GeoJSON."""

from pathlib import Path

from riskterrain.assessment.case import Case, MissingError
from riskterrain.assessment.sora import outlines_in_degrees
from riskterrain.errors import RiskTerrainError
from riskterrain.files.output import require_ending, staged
from riskterrain.formats import geojson, kml
from riskterrain.sources.credit import OSM_CREDIT

BUFFER_WRITERS = {".kml": kml, ".geojson": geojson}


def write_buffers(case: Case, path: Path, overwrite: bool) -> None:
    try:
        shapes = outlines_in_degrees(case)
    except MissingError as missing:
        raise RiskTerrainError(f"The buffers need {missing}. Add that to the operation.") from None
    facts = {"name": f"{case.operation.name}: indicative SORA 2.5 areas", "height_datum": "above ground"}
    with staged(path, overwrite=overwrite) as new:
        BUFFER_WRITERS[require_ending(path, BUFFER_WRITERS)].write_outlines(
            shapes, new, facts | ({"credit": OSM_CREDIT} if case.flight else {})
        )
