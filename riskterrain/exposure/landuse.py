"""How busy a street is, from its class and the land around it."""

from collections.abc import Mapping
from typing import Any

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


def is_land(tags: Tags) -> bool:
    return (tags.get("landuse") or tags.get("leisure") or tags.get("natural")) in _LAND


class Densities:
    """Makes exposure shapes with an exposure `model`. `counted` holds profiles from the user's counts."""

    verge_share = 0.1  # of the people of a sidewalk, assumed for the side of a street that has none
    knows_medians = False  # whether the strip between the halves of a street has fewer people than a sidewalk

    def __init__(
        self,
        features: list[Feature],
        model: str,
        day: str,
        assumed: Assumptions,
        counted: Mapping[str, tuple[float, ...]],
    ) -> None:
        self.assumed, self.day, self.counted = assumed, day, counted
        self.scaled = model == "landuse"
        lands = [
            (f.shape, _LAND.get(f.tags.get("landuse") or f.tags.get("leisure") or f.tags.get("natural", "")))
            for f in (features if self.scaled else ())
        ]
        lands = [(shape, kind) for shape, kind in lands if kind and shape.area]
        self.kinds, self.tree = [str(kind) for _, kind in lands], shapely.STRtree([shape for shape, _ in lands])

    def _layer(self, target: str, profile: str) -> ExposureLayer:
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
        kinds: set[str] = {self.kinds[index] for index in near}
        if not self.tree.query(shape.point_on_surface(), "dwithin", _BESIDE).size:
            kinds.add("unmapped")
        return max(sorted(kinds), key=self.assumed.land_factor.__getitem__)

    def lanes(self, shape: Any, road: str) -> ExposureShape:
        return ExposureShape(
            shape, self._layer("vehicles", "traffic"), self.assumed.vehicle_density * self._road_factor(road)
        )

    def walkway(self, shape: Any, road: str, squeeze: float = 0.0) -> ExposureShape:
        """`squeeze` is the share of a street's people that it must carry, over its width. It is of no account here."""
        land = self._land(shape)
        factor = self._road_factor(road) * (self.assumed.land_factor[land] if self.scaled else 1)
        return ExposureShape(shape, self._layer("pedestrians", land), self.assumed.pedestrian_density * factor)

    def place(self, shape: Any, tags: Tags, kind: str, profile: str) -> list[ExposureShape]:
        return [ExposureShape(shape, self._layer("pedestrians", profile), self.assumed.place_density[kind])]
