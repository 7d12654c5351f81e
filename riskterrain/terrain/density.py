"""People per km2 in a moving square, as SORA counts them: residents by their census, and everybody by the terrain."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely

from riskterrain.exposure.census import Census
from riskterrain.exposure.layers import factors_over, times_over
from riskterrain.exposure.people import RESIDENTS
from riskterrain.grid import WGS84, Array, Bounds, Grid, reproject
from riskterrain.models.sora.ground import DENSITIES
from riskterrain.raster import mask
from riskterrain.scenario import Hours
from riskterrain.sources.world import land_cells
from riskterrain.terrain.airspace import Airspace

ALL_DAY = Hours(0, 24)
_STEPS = 50  # of the moving square, along its side
_TILE, _KEPT_TILES = 200, 120  # steps of the square to the side of what is computed at once, and how much is kept
_LEAST_KNOWN = 0.05  # of a square
_SLIVER = 50.0  # m2


class Peak(NamedTuple):
    """People per km2 around a place, perhaps at a `time` of day."""

    density: float
    x: float
    y: float
    time: float | None = None


class When(NamedTuple):
    hours: Hours
    confidence: float


class Coverage(NamedTuple):
    """The ground whose residents are `known`, and the part of it that a census leaves out as empty."""

    known: Any
    holes: Any

    def unknown(self, ground: Any) -> float:
        """The m2 of some ground within its bounds whose residents are not known."""
        area = float(ground.difference(self.known).area)
        return area if area > _SLIVER else 0.0


def tiles_over(lattice: Grid, ground: Any) -> Iterator[tuple[Grid, Array]]:
    """The tiles that touch some ground, each with its cells that do. They lie in the same places for any ground."""
    large = lattice.coarsened(_TILE)
    whole = replace(large.refined(_TILE), cell=lattice.cell)
    shapely.prepare(ground)
    for tile in whole.tiles(_TILE):
        if ground.intersects(shapely.box(*tile.bounds)) and (inside := mask([ground], tile, touched=True)).any():
            yield tile, inside


def moving_mean(values: Array, side: float, grid: Grid, known: Array | None = None) -> Array:
    """The mean over a square around each cell. Around a `known` one, unknown ground is taken to be like the rest."""
    from scipy.ndimage import uniform_filter1d

    width = side / grid.cell
    whole = 2 * math.floor((width - 1) / 2) + 1 if width > 1 else 1
    part = max(0.0, width - whole) / 2  # of the cell at each end
    for axis in (-2, -1):
        inner, outer = (size * uniform_filter1d(values, size, axis, float, "constant") for size in (whole, whole + 2))
        values = np.maximum(0, (1 - part) * inner + part * outer) / (whole + 2 * part)
    if known is None:
        return values
    return np.asarray(values / np.where(known, np.maximum(moving_mean(known * 1.0, side, grid), _LEAST_KNOWN), 1))


@dataclass(frozen=True)
class Squares:
    """Per km2 around each cell of a grid. `layers` are the terrain's at their peak, with the people in vehicles.

    `known` marks the cells whose residents are known, and `crowded` those in which an assembly stands at some hour.
    """

    people: "People"
    grid: Grid
    residents: Array
    layers: Array
    known: Array
    crowded: Array

    @cached_property
    def busiest(self) -> tuple[Array, Array]:
        return self.everybody(self.people.busiest)

    def everybody(self, when: When) -> tuple[Array, Array]:
        """At the fullest of the hours, and which time that is. Residents count by the higher of their two maps."""
        most, times = self.residents.copy(), np.full(self.grid.shape, when.hours.start, float)
        if airspace := self.people.airspace:
            layers, lives_here = airspace.store.layers, self.people.resident_layers
            for time, factors in zip(times_over(layers, when.hours), factors_over(layers, *when), strict=True):
                residents, others = np.tensordot([factors * lives_here, factors * ~lives_here], self.layers, 1)
                total = others + np.maximum(residents, self.residents)
                times[total > most * (1 + 1e-6)] = time % 24
                np.maximum(most, total, out=most)
        return most, times


@dataclass(frozen=True)
class People:
    """The people of a census and of a terrain. A census that `is_complete` leaves out only empty ground."""

    crs: str
    census: Census
    airspace: Airspace | None = None
    is_complete: bool = False
    _kept: dict[tuple[Grid, float], Squares] = field(default_factory=dict, repr=False, compare=False)

    @classmethod
    def of(cls, airspace: Airspace) -> "People":
        return cls(airspace.grid.crs, airspace.store.census, airspace)

    @property
    def has_residents(self) -> bool:
        return bool(len(self.census.zones) or (self.airspace and not self.airspace.store.populated.is_empty))

    @property
    def busiest(self) -> When:
        return When(ALL_DAY, self.airspace.scenario.confidence if self.airspace else 0.5)

    @property
    def resident_layers(self) -> Array:
        layers = self.airspace.store.layers if self.airspace else ()
        return np.array([layer.name in RESIDENTS for layer in layers], bool)

    def heads(self, grid: Grid) -> Array:
        """The terrain's layers as people per m2."""
        if not self.airspace:
            return np.zeros((0, *grid.shape))
        store, aboard = self.airspace.store, self.airspace.scenario.assumptions.vehicle_occupants
        each = np.array([aboard if layer.target == "vehicles" else 1 for layer in store.layers], np.float32)
        return np.asarray(store.reduced("mean", grid, np.add) * each[:, None, None])

    def crowds(self, grid: Grid) -> Array:
        """For each layer, the cells in which it is a user's crowd that stands as closely as an assembly."""
        layers = self.airspace.store.layers if self.airspace else ()
        if not self.airspace or not (is_crowd := np.array([layer.hours is not None for layer in layers])).any():
            return np.zeros((len(layers), *grid.shape), bool)
        is_close = self.airspace.store.reduced("peak", grid, np.maximum) >= 0.999e-6 * DENSITIES[-1]
        return np.asarray(is_close & is_crowd[:, None, None])

    def lattice(self, side: float, bounds: Bounds, steps: int = _STEPS) -> Grid:
        """The places of the moving square. They are a multiple of the terrain's cell apart."""
        cell = self.airspace.store.grid.cell if self.airspace else side / steps
        return Grid.covering(self.crs, cell * max(1, round(side / steps / cell)), bounds)

    def coverage(self, bounds: Bounds) -> Coverage:
        """Where the residents are known. That includes the map's water and the open sea, where nobody lives."""
        near = shapely.box(*bounds)
        if not self.has_residents:
            return Coverage(shapely.Polygon(), shapely.Polygon())
        parts, mapped = [self.census.listed(near)], shapely.Polygon()
        if self.airspace:
            store, mapped = self.airspace.store, self.airspace.store.known
            parts += [store.populated, *(store.landmarks.near(near, 0, "water").shapes if store.landmarks else ())]
        if not mapped.covers(rest := near.difference(shapely.union_all(parts))) and not rest.is_empty:
            land = shapely.union_all(land_cells(Grid.covering(self.crs, 100, rest.bounds).box))
            rest = rest.intersection(reproject(land, WGS84, self.crs).union(mapped))
        holes = rest if self.is_complete or rest.is_empty else rest.intersection(self.census.with_holes(near))
        return Coverage(near.difference(rest.difference(holes).buffer(-0.1).buffer(0.1)), holes)

    def squares_on(self, tile: Grid, side: float) -> Squares:
        """The densities on a tile, in squares of `side` metres. The latest tiles are kept."""
        if (tile, side) not in self._kept:
            if len(self._kept) >= _KEPT_TILES:
                del self._kept[next(iter(self._kept))]
            self._kept[tile, side] = self._squares(tile, side)
        return self._kept[tile, side]

    def _squares(self, grid: Grid, side: float) -> Squares:
        wider = grid.grown(math.ceil(side / 2 / grid.cell) + 1)
        own, residents, layers = grid.within(wider), self.census.painted(wider), self.heads(wider)
        known = mask([self.coverage(wider.bounds).known], wider)
        if self.airspace:
            store, lives_here = self.airspace.store, self.resident_layers
            stored = (known & mask([shapely.box(*store.outer.bounds)], wider), mask([store.known], wider))
            for chosen, ground in zip((lives_here, ~lives_here), stored, strict=True):
                layers[chosen] = moving_mean(layers[chosen], side, wider, ground)
        residents = moving_mean(residents, side, wider, known | (residents > 0))
        crowded = np.asarray(self.crowds(grid).any(axis=0))
        return Squares(self, grid, 1e6 * residents[own], 1e6 * layers[:, *own], known[own], crowded)

    def means(self, ground: Any, side: float) -> dict[str, float]:
        """Per km2 over some ground: the residents of the census and of the terrain, and everybody at most."""
        sums, cells = np.zeros(3), 0
        for tile, inside in tiles_over(self.lattice(side, ground.bounds), ground):
            squares, cells = self.squares_on(tile, side), cells + inside.sum()
            maps = squares.residents, squares.layers[self.resident_layers].sum(axis=0), squares.busiest[0]
            sums += [values[inside].sum() for values in maps]
        return dict(zip(("census", "terrain", "everybody"), (sums / cells).tolist(), strict=True))

    def coarse_zones(self, ground: Any, side: float) -> Array:
        """The zones on some ground that are as large as a square, and so count without smoothing."""
        zones = self.census.touching(ground)
        return np.asarray(zones[shapely.area(self.census.zones[zones]) >= 0.98 * side**2])

    def peaks(self, ground: Any, side: float, whens: Sequence[When] = ()) -> tuple[dict[str, Peak], list[Peak]]:
        """The static readings on some ground, by name; and everybody in its fullest square at each of `whens`."""
        found: dict[Any, Peak] = {}

        def note(name: Any, grid: Grid, values: Array, times: Array | None = None) -> None:
            row, col = np.unravel_index(np.argmax(values), grid.shape)
            if name not in found or values[row, col] > found[name].density:
                time = None if times is None else float(times[row, col])
                found[name] = Peak(round(float(values[row, col]), 6), float(grid.x[col]), float(grid.y[row]), time)

        for grid, inside in tiles_over(self.lattice(side, ground.bounds), ground):
            squares = self.squares_on(grid, side)
            if len(self.census.zones):
                note("residents", grid, np.where(inside, squares.residents, -1))
            for name, when in [("busiest_hour", self.busiest), *enumerate(whens)] if self.airspace else ():
                values, times = squares.busiest if when == self.busiest else squares.everybody(when)
                note(name, grid, np.where(inside, values, -1), times)
            if (crowded := squares.crowded & inside).any():
                note("assembly", grid, crowded * float(DENSITIES[-1]))
        if len(zones := self.coarse_zones(ground, side)):
            zone = zones[np.argmax(self.census.densities[zones])]
            place = self.census.zones[zone].intersection(ground).representative_point()
            found["census_zone"] = Peak(1e6 * float(self.census.densities[zone]), place.x, place.y)
        timed = [found.pop(at) for at in range(len(whens)) if at in found]
        return found, timed
