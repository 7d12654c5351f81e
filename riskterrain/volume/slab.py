"""A polygon with a floor and a ceiling. It is apart from `slabs.py`, which is slow to import."""

from typing import Any, NamedTuple

import shapely


class Slab(NamedTuple):
    """One polygon in degrees, its outer ring anticlockwise."""

    shape: Any
    floor: float
    ceiling: float

    def rings(self) -> list[list[list[float]]]:
        return [shapely.get_coordinates(ring).round(7).tolist() for ring in shapely.get_rings(self.shape)]
