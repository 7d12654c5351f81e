"""The slabs as GeoJSON."""

from pathlib import Path

from riskterrain.formats.exports.options import ExportOptions
from riskterrain.formats.facts import ABOVE_GROUND, Facts, describe
from riskterrain.formats.geojson import write_features
from riskterrain.terrain.airspace import Airspace
from riskterrain.volume.slabs import slabs


def write_slabs(airspace: Airspace, path: Path, options: ExportOptions) -> Facts:
    facts = describe(airspace, ABOVE_GROUND, options.growth)
    features = (
        (
            {"type": "Polygon", "coordinates": slab.rings()},
            {"floor_m": slab.floor, "ceiling_m": slab.ceiling, "height_datum": ABOVE_GROUND},
        )
        for slab in slabs(airspace, step=options.step, margin=options.margin, rim=options.rim)
    )
    return facts | {"slabs": write_features(path, features, facts)}
