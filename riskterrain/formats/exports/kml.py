"""The slabs as KML or KMZ."""

import zipfile
from pathlib import Path

from riskterrain.formats.exports.options import ExportOptions
from riskterrain.formats.facts import ABOVE_GROUND, Facts, describe
from riskterrain.formats.kml import add_slab, new_document
from riskterrain.formats.xml_text import document
from riskterrain.terrain.airspace import Airspace
from riskterrain.volume.slabs import slabs


def write_slabs(airspace: Airspace, path: Path, options: ExportOptions) -> Facts:
    facts, found = (
        describe(airspace, ABOVE_GROUND, options.growth),
        slabs(airspace, step=options.step, margin=options.margin, rim=options.rim),
    )
    root, body = new_document(f"No-fly volume at {airspace.scenario.hour} h", facts)
    for slab in found:
        add_slab(body, f"{slab.floor:g} to {slab.ceiling:g} m above ground", slab)
    if path.suffix.lower() == ".kml":
        path.write_bytes(document(root))
    else:
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("doc.kml", document(root))
    return facts | {"slabs": len(found)}
