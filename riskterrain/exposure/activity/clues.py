"""What the map shows of a town's life, as weighted points."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import shapely

from riskterrain.exposure.activity.network import Pieces, centrality
from riskterrain.exposure.streets import street_class
from riskterrain.exposure.transects import MINOR_WAYS
from riskterrain.grid import Array, Grid
from riskterrain.scenario.assumptions import Assumptions
from riskterrain.sources.area import Area
from riskterrain.sources.features import Feature
from riskterrain.sources.osm import BARS, SHOPS, STATIONS, Tags
from riskterrain.sources.tags import has

NOT_STREETS = (*MINOR_WAYS, "motorway")  # ways along which a town does not line up
_LINED = 50.0  # m within which a building lines a street
_SOME, _NONE = 0.3, 0.1  # buildings for each street of a map; a whole one has several
_MALL_SHOPS = 1 / 300  # shops per m2 of a mall's or a department store's footprint, assumed
_MOST_MALL_SHOPS = 100
# The shops that some other things count for, assumed.
_DRAWS = {
    **dict.fromkeys((("shop", "mall"), ("leisure", "stadium"), ("tourism", "theme_park"), ("tourism", "zoo")), 10),
    **dict.fromkeys((("amenity", "marketplace"), ("amenity", "university"), ("amenity", "hospital")), 5),
    **dict.fromkeys((("amenity", "school"), ("amenity", "college"), ("natural", "beach")), 2),
}


class Points(NamedTuple):
    """Places as complex numbers, each with a weight."""

    places: Array
    weights: Array

    @classmethod
    def at(cls, shapes: Any, weights: Any = 1.0) -> "Points":
        places = shapely.get_coordinates(shapely.centroid(np.array(shapes, object))) @ (1, 1j)
        return cls(places, np.broadcast_to(weights, len(places)).astype(float))

    def within(self, grid: Grid) -> "Points":
        inside = grid.holds(self.places.real, self.places.imag)
        return Points(self.places[inside], self.weights[inside])

    def summed(self, grid: Grid) -> Array:
        """The weight in each cell."""
        places, weights = self.within(grid)
        rows, cols = grid.index(places.real, places.imag)
        return np.bincount(rows * grid.cols + cols, weights, grid.size).reshape(grid.shape).astype(float)


@dataclass(frozen=True)
class Clues:
    """`zones` hold `residents` per m2. `blank` goes from 0 to 1 for a map that has next to no buildings at all."""

    points: Mapping[str, Points]
    known: Any
    zones: Array
    residents: Array
    blank: float

    def around(self, grid: Grid) -> "Clues":
        near = shapely.intersects(shapely.box(*grid.bounds), self.zones)
        points = {name: each.within(grid) for name, each in self.points.items()}
        return replace(self, points=points, zones=self.zones[near], residents=self.residents[near])

    def contents(self) -> Iterator[bytes]:
        yield from (values.tobytes() for points in self.points.values() for values in points)
        yield b"".join(shapely.to_wkb(self.zones)) + self.residents.tobytes() + repr(self.blank).encode()


def _has_tag_in(tags: Tags, table: Mapping[str, Sequence[str]]) -> bool:
    return any(tags.get(key) in values for key, values in table.items())


def _as_shops(tags: Tags) -> float:
    is_shop = _has_tag_in(tags, SHOPS) or (has(tags, "shop") and tags["shop"] != "vacant")
    return max([is_shop, *(_DRAWS[tag] for tag in tags.items() if tag in _DRAWS)])


def is_clue(tags: Tags) -> bool:
    return bool(_as_shops(tags)) or _has_tag_in(tags, STATIONS)


def _shops(features: list[Feature]) -> Points:
    """The shops, each with the number that it counts for. A mall stands for the seldom mapped shops within it."""
    found = [(f, count) for f in features if (count := _as_shops(f.tags))]
    inside = [_MALL_SHOPS * f.shape.area * (f.tags.get("shop") in ("mall", "department_store")) for f, _ in found]
    return Points.at([f.shape for f, _ in found], np.clip(inside, [count for _, count in found], _MOST_MALL_SHOPS))


def read_clues(area: Area, floors: tuple[Array, Array], zones: tuple[Array, Array], assumed: Assumptions) -> Clues:
    """`floors` are the footprints of buildings with their storeys, and `zones` shapes with their residents per m2."""
    features = [feature for feature in area.features if not feature.shape.is_empty]
    lines = [
        (road, shape)
        for tags, shape in features
        if (road := street_class(tags, assumed)) and shapely.get_dimensions(shape) == 1
    ]
    streets = Pieces.of([shape for road, shape in lines if road not in NOT_STREETS])
    footways = Pieces.of([shape for road, shape in lines if road in ("footway", "pedestrian")])
    middles, lined = shapely.points(streets.middles.real, streets.middles.imag), np.zeros(len(streets.starts))
    lined[shapely.STRtree(floors[0]).query(middles, "dwithin", _LINED)[0]] = 1
    probes, central = centrality(streets)
    points = {
        "shops": _shops(features),
        "bars": Points.at([shape for tags, shape in features if _has_tag_in(tags, BARS)]),
        "stations": Points.at([shape for tags, shape in features if _has_tag_in(tags, STATIONS)]),
        "floor": Points.at(floors[0], shapely.area(floors[0]) * floors[1]),
        "streets": Points(streets.middles, streets.lengths),
        "lined": Points(streets.middles, streets.lengths * lined),
        "footways": Points(footways.middles, footways.lengths),
        "probes": Points(probes, np.ones(len(probes))),
        "centrality": Points(probes, central),
    }
    return Clues(points, area.mapped, *zones, blank=float(np.clip((_SOME - area.built) / (_SOME - _NONE), 0, 1)))
