"""Airfields and helipads, which are no-fly at every height."""

import math

from riskterrain.scenario.assumptions import Assumptions
from riskterrain.sources.features import Feature
from riskterrain.sources.osm import Tags
from riskterrain.sources.tags import has, values_of
from riskterrain.structures.solids import Solid

# The row of `Assumptions.airfield_margin` for each value of aeroway.
_KINDS = {
    **dict.fromkeys(("aerodrome", "airstrip", "airport"), "airfield"),
    **dict.fromkeys(("runway", "taxiway", "apron"), "runway"),
    **dict.fromkeys(("helipad", "heliport"), "helipad"),
}


def airfield_kind(tags: Tags) -> str | None:
    if has(tags, "disused") or has(tags, "abandoned"):
        return None
    kinds = [_KINDS[value] for value in values_of(tags, "aeroway") if value in _KINDS]
    return "airfield" if tags.get("military") == "airfield" else next(iter(kinds), None)


def read_airfields(features: list[Feature], assumed: Assumptions) -> list[Solid]:
    """An airfield's margin stands for its outline where it is only a point. With one, it has that of a runway."""
    zones, margins = [], assumed.airfield_margin
    for tags, shape in features:
        if kind := airfield_kind(tags):
            margin = margins["runway" if kind == "airfield" and shape.area else kind]
            name = f"{kind} {tags.get('name', '')}".strip()
            zones.append(Solid(shape.buffer(1.02 * margin, quad_segs=4), 0.0, math.inf, "zone", name))
    return zones
