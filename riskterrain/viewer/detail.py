"""What the scene draws of an airspace: every voxel of a district, and the clearance of a city on larger cells."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from riskterrain.engine.cube import layer_heights
from riskterrain.exposure.layers import factors_over
from riskterrain.exposure.maps import ExposureMaps, known_mask
from riskterrain.grid import Array, Grid
from riskterrain.scenario import Scenario
from riskterrain.terrain.airspace import Airspace
from riskterrain.terrain.clearance import ClearanceMaps
from riskterrain.terrain.lookup import large_cells
from riskterrain.terrain.risk_fields import FORBIDDEN, levels
from riskterrain.volume.lattice import Surface, iso_surface
from riskterrain.volume.mesh import on_ground
from riskterrain.volume.voxels import spread_across

_CITY_CELLS = 250_000  # of a city's surface
_GROUND_CELLS = 2_600_000  # of the picture on the ground
_SMALL_CELLS = 60_000  # under this, a lattice of every cell is still quick
_PEOPLE_BLUR = 4.0  # m
_NODES = 200  # along the side of a district's surface


def _factor(grid: Grid, cells: int) -> int:
    return math.ceil(math.sqrt(grid.size / cells))


def _city_factor(airspace: Airspace) -> int:
    """That of the store's overview, unless the window is so small that it can have far finer cells."""
    own, layout = max(2, _factor(airspace.grid, _CITY_CELLS)), airspace.store.layout
    return layout.factor if layout and layout.factor <= 1.6 * own else own


def _fineness(ratio: Array, heights: Array) -> float:
    """A factor on the lattice's spacing. A low volume is narrow, and would swell on a lattice that suits a tall one."""
    tops = ((ratio[:, ::5, ::5] >= 1) * heights[:, None, None].astype(np.float32)).max(axis=0)
    usual = np.median(tops[tops > 0]) if tops.any() else 0
    return 1 if usual >= 60 else 2 / 3 if usual >= 20 else 1 / 3


class Detail:
    """A city's surface has no overhangs and is the highest clearance nearby, so it is never the smaller one.

    `given` fetches the surface for the airspace's own scenario, if another process makes it.
    """

    def __init__(self, airspace: Airspace, given: Callable[[], Surface] | None = None) -> None:
        self.airspace, self.given = airspace, given
        self.factor = 1 if airspace.is_district else _city_factor(airspace)
        self.grid = airspace.grid.coarsened(self.factor)
        self._finest = 1 / 3 if self.grid.size < _SMALL_CELLS else 2 / 3
        self._maps: dict[str, ClearanceMaps] = {}

    @cached_property
    def elevation(self) -> Array:
        """Cells that hang over the edge of the store take the ground next to them."""
        return (
            np.pad(self.airspace.elevation(self.grid)[1:-1, 1:-1], 1, "edge")
            if min(self.grid.shape) > 2
            else self.airspace.elevation(self.grid)
        )

    @cached_property
    def ground(self) -> ExposureMaps:
        """Its `mean` is the peak too, since only the picture of the people needs the real one."""
        grid, store = self.airspace.grid.coarsened(_factor(self.airspace.grid, _GROUND_CELLS)), self.airspace.store
        peak = store.reduced("peak", grid, np.maximum)
        return ExposureMaps(grid, store.layers, peak, peak, np.zeros(grid.shape, bool), known_mask(store.known, grid))

    @cached_property
    def _people(self) -> ExposureMaps:
        return replace(self.ground, mean=self.airspace.store.reduced("mean", self.ground.grid, np.add))

    @cached_property
    def unknown(self) -> Array:
        return ~known_mask(self.airspace.store.known, self.grid)

    def density(self, target: str, scenario: Scenario) -> Array:
        """The highest in each cell of the ground, at the hours of a scenario."""
        layers = self.ground.of(target)
        return self.ground.peak_density(
            layers, factors_over(self.ground.layers, scenario.hours, scenario.confidence)[:, layers]
        )

    def people_per_hectare(self, scenario: Scenario) -> Array:
        """Those outdoors, smoothed so that a whole street shows and not only its sidewalks."""
        from scipy.ndimage import gaussian_filter

        people = self._people.outdoors(
            "pedestrians", factors_over(self.ground.layers, scenario.hours, scenario.confidence)
        )
        return np.asarray(1e4 * gaussian_filter(people, _PEOPLE_BLUR / self.ground.grid.cell))

    def clearance_maps(self, scenario: Scenario) -> ClearanceMaps:
        key, airspace = scenario.model_dump_json(), self.airspace.under_scenario(scenario)
        if key not in self._maps:
            self._maps = dict(list(self._maps.items())[-3:]) | {
                key: airspace.clearance_maps(keep=True) if self.factor == 1 else large_cells(airspace, self.factor)
            }
        return self._maps[key]

    def _surface(self, ratio: Array, heights: Array, spacing: float) -> Surface:
        """The vertices have a fourth column, the height above the ground."""
        flat = iso_surface(ratio, heights, self.grid, spacing, 0.0)
        faces = flat.faces[flat.vertices[flat.faces, 2].max(axis=1) > 0]  # the underside is never seen
        return Surface(
            np.column_stack([on_ground(flat, self.elevation, self.grid).vertices, flat.vertices[:, 2]]), faces
        )

    def _under_map(self, top: Array, heights: Array, sign: int = 1) -> Array:
        """A ratio that passes 1 at the heights of a map."""
        steps = np.clip(top, -1e3, 1e4).astype(np.float32) - heights[:, None, None].astype(np.float32)
        steps *= np.float32(sign / 20)
        return np.asarray(np.exp(steps.clip(-math.log(FORBIDDEN), math.log(FORBIDDEN), out=steps), out=steps))

    @property
    def _spacing(self) -> float:
        return max(6.0, self.grid.cell, math.sqrt(self.grid.size) * self.grid.cell / _NODES * (self.factor == 1))

    def surface_of(self, ratio: Array, heights: Array) -> Surface:
        """The no-fly volume without the solids and the unknown ground, which the scene draws on their own."""
        ratio[:, self.unknown] = 0
        surface = self._surface(ratio, heights, self._spacing * max(self._finest, _fineness(ratio, heights)))
        ratio[:, self.unknown] = FORBIDDEN
        return surface

    def risk_surface(self, scenario: Scenario) -> Surface:
        airspace, heights = self.airspace.under_scenario(scenario), layer_heights(scenario.ceiling)
        if self.given and scenario == self.airspace.scenario:
            return self.given()
        if self.factor == 1:
            return self.surface_of(airspace.kept_fields().ratio(scenario), heights)
        top = spread_across(self.clearance_maps(scenario).risk, 1)
        return self.surface_of(self._under_map(np.where(top > 0, top, -np.inf), heights), heights)

    def rim_surface(self, scenario: Scenario) -> Surface:
        heights = layer_heights(scenario.ceiling)[::-5][::-1]
        floor = np.where(self.unknown, -np.inf, self.clearance_maps(scenario).rim)
        return self._surface(self._under_map(floor, heights, -1), heights, 2 * self._spacing)

    def ratio_at(self, scenario: Scenario, height: float) -> Array:
        """The highest of risk / limit in the layer nearest to a height."""
        airspace = self.airspace.under_scenario(scenario)
        airspace = airspace if self.factor == 1 else airspace.coarsened(self.factor)
        fields, layer = (
            airspace.kept_fields() if self.factor == 1 else airspace.fields(),
            int(np.abs(airspace.cube.heights - height).argmin()),
        )
        ratios = [
            fields.field(name, scenario, range(layer, layer + 1))[0] / level for name, level in levels(scenario).items()
        ]
        return np.asarray(np.max(ratios, axis=0))
