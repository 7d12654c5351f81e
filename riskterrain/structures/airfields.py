"""Airfields and helipads, which are no-fly at every height."""

import math

from riskterrain.scenario.assumptions import Assumptions
from riskterrain.sources.features import Feature
from riskterrain.sources.tags import airfield_kind
from riskterrain.structures.solids import Solid


def read_airfields(features: list[Feature], assumed: Assumptions) -> list[Solid]:
    """The zones around airfields. One with an outline has a runway's margin, and one without has a wider one."""
    zones, margins = [], assumed.airfield_margin
    for tags, shape in features:
        if kind := airfield_kind(tags):
            margin = margins["runway" if kind == "airfield" and shape.area else kind]
            name = f"{kind} {tags.get('name', '')}".strip()
            zones.append(Solid(shape.buffer(1.02 * margin, quad_segs=4), 0.0, math.inf, "zone", name))
    return zones
