"""Features as bytes, which are small to hold and to send. They become shapes again only where they are read."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely

from riskterrain.grid import Array, Bounds
from riskterrain.polygons import bounds_of
from riskterrain.sources.features import Feature


def touching(bounds: Array, box: Bounds | Array, margin: float = 0.0) -> Array:
    """Whether each row of bounds comes within a margin of a box."""
    west, south, east, north = box
    across = (bounds[:, 0] <= east + margin) & (bounds[:, 2] >= west - margin)
    return np.asarray(across & (bounds[:, 1] <= north + margin) & (bounds[:, 3] >= south - margin))


@dataclass(frozen=True)
class PackedFeatures:
    tags: Array
    data: Array
    bounds: Array

    @classmethod
    def of(cls, features: Sequence[Feature]) -> Self:
        shapes = np.array([feature.shape for feature in features], object)
        tags = np.fromiter((feature.tags for feature in features), object, len(features))
        return cls(tags, shapely.to_wkb(shapes), bounds_of(shapes))

    def __getitem__(self, chosen: Array) -> Self:
        return type(self)(self.tags[chosen], self.data[chosen], self.bounds[chosen])

    def near(self, box: Bounds, margin: float) -> Self:
        return self[touching(self.bounds, box, margin)]

    def unpacked(self) -> list[Feature]:
        return list(map(Feature, self.tags, shapely.from_wkb(self.data)))

    def contents(self) -> Iterator[bytes]:
        yield json.dumps(self.tags.tolist(), sort_keys=True).encode()
        yield b"".join(self.data)
