"""SORA's three areas as KML, GeoJSON or a GeoPackage."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from riskterrain.assessment.case import MissingError
from riskterrain.assessment.sora.determination import Determination
from riskterrain.assessment.sora.footprint import AREA_COLOURS
from riskterrain.errors import RiskTerrainError
from riskterrain.files.output import require_ending, staged
from riskterrain.files.text import printable
from riskterrain.formats import geojson, kml
from riskterrain.formats.exports.qgis import Symbol, vector_style
from riskterrain.formats.facts import ABOVE_GROUND, Facts, conditions
from riskterrain.grid import WGS84
from riskterrain.polygons import polygons_of
from riskterrain.terrain.airspace import FLAT

Outlines = Mapping[str, tuple[Any, float]]


def _write_geopackage(outlines: Outlines, path: Path, facts: Facts) -> None:
    """Each area gets a layer of its own."""
    from riskterrain.formats.exports.geopackage_file import Layer, write_layers

    layers = {}
    for name, (shape, top) in outlines.items():
        fields = {"name": np.array([name], object), "floor_m": [0.0], "ceiling_m": [top]}
        rows = iter([(np.array([shapely.multipolygons(polygons_of(shape))]), fields)])
        style = vector_style([Symbol("", f"{AREA_COLOURS[name]}50", name.capitalize())])
        layers[name.replace(" ", "_")] = Layer(
            f"The {name}, up to ceiling_m above the ground.", "MultiPolygon", style, rows
        )
    write_layers(path, layers, WGS84, {"credit": ""} | facts, [printable(facts["name"]), *conditions(facts)])


def _write_kml(outlines: Outlines, path: Path, facts: Facts) -> None:
    kml.write_outlines(outlines, path, facts, AREA_COLOURS)


BUFFER_WRITERS = {".kml": _write_kml, ".geojson": geojson.write_outlines, ".gpkg": _write_geopackage}


def outlines_of(found: Determination) -> Outlines:
    try:
        return found.sized.in_degrees()
    except MissingError as missing:
        raise RiskTerrainError(f"The buffers need {missing}. Add that to the operation.") from None


def write_buffers(found: Determination, path: Path, overwrite: bool) -> None:
    outlines, case = outlines_of(found), found.case
    facts: Facts = {"name": f"{case.operation.name}: indicative SORA 2.5 areas", "height_datum": ABOVE_GROUND}
    facts |= found.sized.volumes._asdict()
    if case.airspace:
        facts |= {"credit": case.airspace.credit, "sources": case.airspace.sources, "cautions": case.airspace.cautions}
        facts["assumes"] = [FLAT] * (not case.airspace.has_elevation)  # the areas' wind is the operation's own
    with staged(path, overwrite=overwrite) as new:
        BUFFER_WRITERS[require_ending(path, BUFFER_WRITERS)](outlines, new, facts)
