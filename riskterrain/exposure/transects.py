"""Lines across the streets at a counting site. A density that is summed along one gives people per m of street."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from riskterrain.exposure.streets import street_class
from riskterrain.grid import Array, Grid
from riskterrain.scenario.assumptions import Assumptions
from riskterrain.sources.features import Feature
from riskterrain.sources.tags import is_sheltered

SPEEDS = {"pedestrians": 1.34, "vehicles": 25 / 3.6}  # m/s, assumed; a flow over its speed is a number per m
MINOR_WAYS = ("footway", "path", "service", "track")
_HALF_WIDTH, _STEP, _APART = 20.0, 0.5, 5.0  # m
_MIDBLOCK, _CROSSING = (0.0, 35.0), (25.0, 50.0)  # m from the site


class Transects(NamedTuple):
    """`places` is (transects, samples), as complex numbers. `ways` has the index of the way that each crosses."""

    places: Array
    ways: Array

    def grid(self, crs: str, cell: float) -> Grid:
        x, y = self.places.real, self.places.imag
        return Grid.covering(crs, cell, (x.min(), y.min(), x.max(), y.max()))

    def sums(self, values: Array, grid: Grid) -> Array:
        """Sum maps of density along each transect. Their last two axes become one, with a value for each transect."""
        return np.asarray(values[..., *grid.nearest(self.places.real, self.places.imag)].sum(axis=-1) * _STEP)


class Ways:
    """The ways in the open on which something can be counted."""

    def __init__(self, features: list[Feature], assumed: Assumptions) -> None:
        found = [
            (road, tags, line)
            for tags, shape in features
            if (road := street_class(tags, assumed)) and shapely.get_dimensions(shape) == 1 and not is_sheltered(tags)
            for line in shapely.get_parts(shape)
        ]
        self.roads = np.array([road for road, _, _ in found], object)
        self.names = np.array([tags.get("name") or index for index, (_, tags, _) in enumerate(found)], object)
        self.lines = np.array([line for _, _, line in found], object)
        self.is_street = np.array([road not in MINOR_WAYS for road in self.roads], bool)
        self.is_sidewalk = np.array([tags.get("footway") in ("sidewalk", "crossing") for _, tags, _ in found], bool)
        self.is_named = np.array(["name" in tags for _, tags, _ in found], bool) & ~self.is_sidewalk
        self.squares = shapely.STRtree(
            [f.shape for f in features if f.shape.area and {"highway", "place", "leisure"} & {*f.tags}]
        )
        self.tree = shapely.STRtree(self.lines)

    def near(self, site: Any, distance: float) -> Array:
        """The indices of the ways within a distance of a site, the nearest first."""
        found = np.sort(self.tree.query(site, "dwithin", distance))
        return np.asarray(found[np.argsort(shapely.distance(site, self.lines[found]), kind="stable")])

    def transects(self, site: Any, ways: Array, crossing: bool) -> Transects:
        """Lines across some ways, up to 35 m from a site, or 25 to 50 m from a crossing."""
        (least, most), places, crossed = _CROSSING if crossing else _MIDBLOCK, [], []
        across = 1j * np.arange(_STEP / 2 - _HALF_WIDTH, _HALF_WIDTH, _STEP)
        for way in ways.tolist():
            line = self.lines[way]
            along = np.arange(min(_APART, line.length) / 2, line.length, _APART)
            before, after = (
                shapely.get_coordinates(line.interpolate(np.maximum(0, along + step))) @ (1, 1j) for step in (-0.5, 0.5)
            )
            middle = (before + after) / 2
            apart = np.abs(middle - complex(site.x, site.y))
            kept = (apart >= least) & (apart <= most) & (before != after)
            places.append(middle[kept, None] + np.exp(1j * np.angle(after - before))[kept, None] * across)
            crossed += [way] * int(kept.sum())
        return Transects(np.concatenate([np.empty((0, len(across)), complex), *places]), np.array(crossed, int))
