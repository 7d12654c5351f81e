"""What a reader finds the way by: streets, water, parks, airfields and venues, with their names."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
import shapely

from riskterrain.grid import Array
from riskterrain.polygons import polygons_of
from riskterrain.sources.osm import STREETS, Tags
from riskterrain.sources.tags import airfield_kind, by_tags, is_underground

STREET_RANKS = ("main road", "street", "path")
AIRFIELDS = ("airfield", "runway", "helipad")
_KINDS = {
    **{("highway", value): "street" for value in (*STREETS, "road", "busway")},
    **{("highway", value): "main road" for value in ("motorway", "trunk", "primary", "secondary")},
    **{("highway", value): "path" for value in ("service", "track", "footway", "path", "cycleway")},
    **{("leisure", value): "park" for value in ("park", "garden", "golf_course", "nature_reserve")},
    **{("landuse", value): "park" for value in ("forest", "cemetery", "recreation_ground", "village_green")},
    ("natural", "wood"): "park",
    **dict.fromkeys((("leisure", "stadium"), ("tourism", "theme_park"), ("landuse", "fairground")), "venue"),
    **dict.fromkeys((("amenity", "festival_grounds"), ("theatre:type", "open_air")), "venue"),
}


def _kind(tags: Tags) -> str | None:
    kinds: Iterable[str | None] = (_KINDS.get((key, value.removesuffix("_link"))) for key, value in tags.items())
    kinds = chain(kinds, ["water"] * (tags.get("natural") == "water" and "name" in tags))  # for the sake of its name
    return airfield_kind(tags) or (
        None if is_underground(tags) or tags.get("tunnel") == "yes" else next(filter(None, kinds), None)
    )


@dataclass(frozen=True)
class Landmarks:
    """Arrays with a value for each landmark. `kind` is in `STREET_RANKS` or `AIRFIELDS`, or water, park or venue."""

    shapes: Array
    kind: Array
    name: Array

    @classmethod
    def of(cls, features: Iterable[tuple[Tags, Any]], water: Any) -> "Landmarks":
        kind_of = by_tags(_kind)
        rows = [(shape, kind, tags.get("name", "")) for tags, shape in features if (kind := kind_of(tags))]
        rows += [(shape, "water", "") for shape in polygons_of(water)]
        return cls(*np.array(rows, object).reshape(-1, 3).T)

    def __getitem__(self, index: Any) -> "Landmarks":
        return Landmarks(self.shapes[index], self.kind[index], self.name[index])

    def __len__(self) -> int:
        return len(self.shapes)

    def near(self, shape: Any, distance: float, *kinds: str) -> "Landmarks":
        """Those of these kinds within a distance of a shape."""
        own = self[np.isin(self.kind, kinds)]
        shapely.prepare(shape)
        return own[shapely.dwithin(shape, own.shapes, distance)]
