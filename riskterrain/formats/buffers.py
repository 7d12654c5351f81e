"""SORA's areas as KML or GeoJSON."""

from pathlib import Path

from riskterrain.assessment.case import Case, MissingError
from riskterrain.assessment.sora import outlines_in_degrees
from riskterrain.errors import RiskTerrainError
from riskterrain.files.output import require_ending, staged
from riskterrain.formats import geojson, kml
from riskterrain.formats.facts import Facts

BUFFER_WRITERS = {".kml": kml, ".geojson": geojson}


def write_buffers(case: Case, path: Path, overwrite: bool) -> None:
    try:
        shapes = outlines_in_degrees(case)
    except MissingError as missing:
        raise RiskTerrainError(f"The buffers need {missing}. Add that to the operation.") from None
    facts: Facts = {"name": f"{case.operation.name}: indicative SORA 2.5 areas", "height_datum": "above ground"}
    if case.flight:
        facts |= {"credit": case.flight.airspace.credit, "sources": case.flight.airspace.sources}
    with staged(path, overwrite=overwrite) as new:
        BUFFER_WRITERS[require_ending(path, BUFFER_WRITERS)].write_outlines(shapes, new, facts)
