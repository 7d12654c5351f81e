"""The slabs as KML or KMZ."""

import zipfile
from contextlib import ExitStack
from pathlib import Path
from typing import IO

from riskterrain.formats.exports.options import ExportOptions
from riskterrain.formats.facts import ABOVE_GROUND, Facts, describe
from riskterrain.formats.kml import new_document, slab_placemark
from riskterrain.formats.xml_text import document
from riskterrain.terrain.airspace import Airspace
from riskterrain.volume.slabs import slabs


def write_slabs(airspace: Airspace, path: Path, options: ExportOptions) -> Facts:
    facts, count = describe(airspace, ABOVE_GROUND, options.growth), 0
    root, _ = new_document(f"No-fly volume at {airspace.scenario.hour} h", facts)
    head, *tail = document(root).rpartition(b"</Document>")
    with ExitStack() as stack:
        if path.suffix.lower() == ".kml":
            file: IO[bytes] = stack.enter_context(path.open("wb"))
        else:
            archive = stack.enter_context(zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED))
            file = stack.enter_context(archive.open("doc.kml", "w", force_zip64=not airspace.is_district))
        file.write(head)
        for slab in slabs(airspace, step=options.step, margin=options.margin, rim=options.rim):
            file.write(slab_placemark(f"{slab.floor:g} to {slab.ceiling:g} m above ground", slab))
            count += 1
        file.write(b"".join(tail))
    return facts | {"slabs": count}
