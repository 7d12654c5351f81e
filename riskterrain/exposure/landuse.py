"""How busy a street is, from its class and the land around it."""

from collections.abc import Mapping
from copy import copy
from typing import Any, Self

import shapely

from riskterrain.exposure.layers import ExposureLayer, ExposureShape
from riskterrain.exposure.strips import polygon_of
from riskterrain.scenario.assumptions import Assumptions
from riskterrain.sources.features import Feature
from riskterrain.sources.osm import Tags

_LAND = {
    **dict.fromkeys(("retail", "commercial", "education", "religious"), "downtown"),
    **dict.fromkeys(("residential", "garages"), "residential"),
    **dict.fromkeys(("industrial", "railway", "port", "construction", "depot", "military", "quarry"), "work"),
    **dict.fromkeys(("recreation_ground", "village_green", "cemetery", "allotments", "park"), "leisure"),
    **dict.fromkeys(("farmland", "farmyard", "forest", "meadow", "orchard", "vineyard", "wood"), "rural"),
}
_PROFILES = {"rural": "residential", "unmapped": "downtown"}
_BESIDE = 20.0  # m within which land bears on a walkway


def _land_of(tags: Tags) -> str:
    return tags.get("landuse") or tags.get("leisure") or tags.get("natural", "")


def is_land(tags: Tags) -> bool:
    return _land_of(tags) in _LAND


class Densities:
    """Makes exposure shapes with an exposure `model`. `counted` holds profiles from the user's counts."""

    tree: Any
    verge_share = 0.1  # of the people of a sidewalk, assumed for the side of a street that has none
    knows_medians = False  # whether the strip between the halves of a street has fewer people than a sidewalk

    def __init__(self, model: str, day: str, assumed: Assumptions, counted: Mapping[str, tuple[float, ...]]) -> None:
        self.assumed, self.day, self.counted = assumed, day, counted
        self.scaled = model == "landuse"
        self.lands: list[Feature] = []
        self.promenades: list[ExposureShape] = []  # what `walkway` has found beside the shapes that it returned
        self._layers: dict[tuple[str, str], ExposureLayer] = {}

    def looks_at(self, tags: Tags) -> bool:
        """Whether a feature can bear on the streets beside it."""
        return self.scaled and is_land(tags)

    def among(self, lands: list[Feature]) -> Self:
        """A copy for reading one part of the map. `lands` are the features there that it `looks_at`."""
        local, lands = copy(self), [land for land in lands if land.shape.area or not self.scaled]
        local.lands, local.promenades, local._layers = lands, [], {}
        local.tree = shapely.STRtree([land.shape for land in lands])
        return local

    def street_layers(self) -> list[ExposureLayer]:
        """All the layers that `lanes` and `walkway` may give."""
        kinds = {_LAND[_land_of(land.tags)] for land in self.lands} | {"unmapped"}
        return [self._layer("vehicles", "traffic"), *(self._layer("pedestrians", kind) for kind in kinds)]

    def _layer(self, target: str, profile: str) -> ExposureLayer:
        if (target, profile) not in self._layers:
            self._layers[target, profile] = self._new_layer(target, profile)
        return self._layers[target, profile]

    def _new_layer(self, target: str, profile: str) -> ExposureLayer:
        if target in self.counted:
            return ExposureLayer(f"{target}, counted", target, self.counted[target])
        if target == "pedestrians":
            profile = _PROFILES.get(profile, profile) if self.scaled else "downtown"
        return ExposureLayer(f"{target}, {profile}", target, self.assumed.profile(profile, self.day))

    def _road_factor(self, road: str) -> float:
        return self.assumed.road_factor.get(road, 1.0) if self.scaled else 1.0

    def _land(self, shape: Any) -> str:
        """The busiest land beside a shape; a stretch with none beside it counts as unmapped."""
        if not self.scaled:
            return "downtown"
        shape = polygon_of(shape)
        near = self.tree.query(shape, "dwithin", _BESIDE)
        kinds: set[str] = {_LAND[_land_of(self.lands[index].tags)] for index in near}
        if not self.tree.query(shape.point_on_surface(), "dwithin", _BESIDE).size:
            kinds.add("unmapped")
        return max(sorted(kinds), key=self.assumed.land_factor.__getitem__)

    def lanes(self, shape: Any, road: str) -> ExposureShape:
        return ExposureShape(
            shape, self._layer("vehicles", "traffic"), self.assumed.vehicle_density * self._road_factor(road)
        )

    def walkway(self, shape: Any, road: str, squeeze: float = 0.0) -> ExposureShape:
        """The people on a walkway. Only `activity` uses `squeeze`: its share of the street's people over its width."""
        land = self._land(shape)
        factor = self._road_factor(road) * (self.assumed.land_factor[land] if self.scaled else 1)
        return ExposureShape(shape, self._layer("pedestrians", land), self.assumed.pedestrian_density * factor)

    def place(self, shape: Any, tags: Tags, kind: str, profile: str) -> list[ExposureShape]:
        return [ExposureShape(shape, self._layer("pedestrians", profile), self.assumed.place_density[kind])]
