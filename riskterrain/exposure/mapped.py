"""The people and vehicles on a map's streets and places. Each tile reads its own, wherever it is computed."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any, Self

import numpy as np
import shapely

from riskterrain.exposure.landuse import Densities
from riskterrain.exposure.layers import ExposureLayer, ExposureShape
from riskterrain.exposure.painting import Painter
from riskterrain.exposure.place_tags import has_seating, place_kinds
from riskterrain.exposure.places import is_cellar, place_layers, read_places
from riskterrain.exposure.streets import read_streets, street_class
from riskterrain.exposure.strips import line_and_width
from riskterrain.grid import Array, Bounds, Grid
from riskterrain.polygons import bounds_of
from riskterrain.sources.area import no_streets
from riskterrain.sources.features import Feature
from riskterrain.sources.osm import Tags
from riskterrain.sources.packed import PackedFeatures, touching
from riskterrain.sources.tags import by_tags

_REACH = 100.0  # m from its line to which a street or a place can reach, and from which another can bear on it


def _beside(bounds: Array, own: Array, box: Bounds) -> Array:
    """The rows of `bounds` that can bear on any part of the `own` ones, which all come near the box."""
    found = touching(bounds, box, 1.5 * _REACH)
    long = own[((own - box) * (-1, -1, 1, 1) > 0.5 * _REACH).any(axis=1)]
    if len(long):
        near = np.flatnonzero(touching(bounds, np.append(long[:, :2].min(axis=0), long[:, 2:].max(axis=0)), _REACH))
        near = near[~found[near]]
        for part in np.array_split(long, -(-len(long) // 200)):
            found[near[touching(bounds[near, :, None], part.T, _REACH).any(axis=1)]] = True
    return found


@dataclass(frozen=True)
class MappedPeople:
    """`features` are the streets, the places and the cellars. `lands` are what `densities` looks for beside them.

    `footprints` are those of the buildings, and `outlines` their bounds.
    """

    features: PackedFeatures
    lands: PackedFeatures
    footprints: Array
    outlines: Array
    densities: Densities
    layers: frozenset[ExposureLayer]
    grid: Grid | None = None  # that it was cut to

    @classmethod
    def of(cls, features: list[Feature], area: Grid, wider: Grid, densities: Densities, footprints: list[Any]) -> Self:
        """`wider` is the area with all the ground that impacts reach."""

        def matters(tags: Tags) -> bool:
            is_place = place_kinds(tags, False) or place_kinds(tags, True) or has_seating(tags)
            return bool(street_class(tags, densities.assumed) or "highway" in tags or is_place or is_cellar(tags))

        is_kept, is_land = by_tags(matters), by_tags(densities.looks_at)
        lands, kept = ([each for each in features if test(each.tags)] for test in (is_land, is_kept))
        reached = shapely.box(*wider.grown(math.ceil(_REACH / wider.cell)).bounds)
        kept = list(compress(kept, shapely.intersects(reached, [each.shape for each in kept])))
        _require_streets(kept, area, local := densities.among(lands))
        layers = frozenset([*local.street_layers(), *place_layers(kept, local)])
        packed, shapes = map(PackedFeatures.of, (kept, lands)), np.array(footprints, object)
        return cls(next(packed), next(packed), shapes, bounds_of(shapes), densities, layers)

    def around(self, grid: Grid) -> Self:
        """With only what bears on a grid. A street or a place is read whole, also where it leaves the grid."""
        own = self.features.near(grid.bounds, _REACH).bounds
        features, lands = (each[_beside(each.bounds, own, grid.bounds)] for each in (self.features, self.lands))
        built = _beside(self.outlines, own, grid.bounds)
        return replace(
            self,
            features=features,
            lands=lands,
            footprints=self.footprints[built],
            outlines=self.outlines[built],
            grid=grid,
        )

    def read(self, grid: Grid, counted: Bounds | None = None) -> tuple[list[ExposureShape], Counter[str]]:
        """The shapes at a grid, and notes on the streets whose bounds have their south-west corner in `counted`."""
        part = self if self.grid == grid else self.around(grid)
        around, densities = part.features.unpacked(), self.densities.among(part.lands.unpacked())
        is_own = touching(part.features.bounds, grid.bounds, _REACH)
        own, corners = list(compress(around, is_own)), part.features.bounds[is_own, :2]
        is_counted = np.zeros(len(own), bool)
        if counted:
            is_counted[:] = ((corners >= counted[:2]) & (corners < counted[2:])).all(axis=1)
        streets, notes = read_streets(own, around, densities, is_counted)
        places = read_places(own, around, densities, part.footprints)
        return streets + places + densities.promenades, notes

    def contents(self) -> Iterator[bytes]:
        yield from self.features.contents()
        yield from self.lands.contents()
        yield b"".join(shapely.to_wkb(self.footprints))


def _require_streets(features: list[Feature], area: Grid, densities: Densities) -> None:
    window = shapely.box(*area.bounds)
    ways = [
        each
        for each in features
        if not isinstance(each.shape, shapely.Point) and street_class(each.tags, densities.assumed)
    ]
    apart = shapely.distance(window, np.array([way.shape for way in ways], object))
    for index in np.argsort(apart, kind="stable")[: np.count_nonzero(apart <= _REACH)].tolist():
        for each in read_streets([ways[index]], [], densities, np.zeros(1, bool))[0]:
            if window.dwithin((line := line_and_width(each.shape)).line, line.width / 2):
                return
    why = f"Those that it has are under cover, not built, or outside its whole cells of {area.cell:g} m."
    raise no_streets(area.box, f"{why} Choose a larger area or a smaller --cell.")


class MapPainter:
    """Paints the map's people, and the shapes that are `given`. `others` are layers that have no shapes."""

    def __init__(
        self, mapped: MappedPeople, given: Sequence[ExposureShape], others: Sequence[ExposureLayer] = ()
    ) -> None:
        self.mapped, self.given = mapped, Painter(given, [*mapped.layers, *others])
        self.layers = self.given.layers

    def contents(self) -> Iterator[bytes]:
        """All that bears on what is painted, but for the scenario."""
        yield from self.mapped.contents()
        yield from self.given.contents()

    def around(self, grid: Grid) -> Self:
        """A painter with only what bears on a grid, small enough to send to a worker."""
        part = copy(self)
        part.mapped, part.given = self.mapped.around(grid), self.given.around(grid)
        return part

    def paint(
        self, grid: Grid, counted: Bounds | None = None, notes: Counter[str] | None = None
    ) -> tuple[Array, Array]:
        """Mean and peak, each as (layers, rows, columns). `notes` are told of the streets that are `counted`."""
        shapes, noted = self.mapped.read(grid, counted)
        if notes is not None:
            notes.update(noted)
        painter = Painter(shapes + self.given.exposed(grid), self.layers)
        assert painter.layers == self.layers
        return painter.paint(grid)
