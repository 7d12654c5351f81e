"""A population as its file has it: zones with residents, and the ground for which the file speaks."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from riskterrain.grid import Array, Grid
from riskterrain.polygons import polygons_of
from riskterrain.raster import fill, runs_of

_SEAM = 0.5  # m by which zones may fail to meet
_FEWEST_CELLS = 4
_WIDEST_GAP = 2  # cells between others that a grid is taken to have left out
_LARGEST_HOLE = 4e6  # m2; a larger one may be another town, of which the file knows nothing
_FINER, _MOST_SAMPLES = 5, 5_000_000  # samples along a cell of a raster, and in all of it
_WELL_SAMPLED = 2500  # samples in a zone


@dataclass(frozen=True)
class Census:
    """`counts` has the residents of each zone, and `blanks` are those with no number. All are in a projected CRS."""

    zones: Array
    counts: Array
    blanks: Array

    @classmethod
    def of(cls, zones: Array, counts: Array) -> "Census":
        """A count of NaN or None makes a blank."""
        counts, has_area = np.asarray(counts, float), shapely.area(zones) > 0
        kept = has_area & ~np.isnan(counts)
        return cls(zones[kept], counts[kept], zones[has_area & ~kept])

    @classmethod
    def empty(cls) -> "Census":
        return cls.of(np.empty(0, object), np.empty(0))

    @cached_property
    def densities(self) -> Array:
        """The residents per m2 of each zone."""
        return np.asarray(self.counts / shapely.area(self.zones))

    @cached_property
    def _tree(self) -> Any:
        return shapely.STRtree(self.zones)

    @cached_property
    def _cell_side(self) -> float | None:
        """The side of a cell, if the zones are cells of a grid that lists only the inhabited ones."""
        if len(self.zones) < _FEWEST_CELLS or not self.counts.all():
            return None
        areas = shapely.area(self.zones)
        usual = float(np.median(areas))
        is_cell = (np.abs(areas / usual - 1) < 0.1) & (shapely.length(self.zones) ** 2 < 20 * areas)
        return usual**0.5 if is_cell.mean() >= 0.8 else None

    def touching(self, shape: Any) -> Array:
        """The indices of the zones that share a point with a shape."""
        return np.asarray(self._tree.query(shape, "intersects"))

    def listed(self, near: Any) -> Any:
        """The ground of the zones that touch a shape."""
        return shapely.union_all(self.zones[self.touching(near)]).buffer(_SEAM, join_style="mitre")

    def with_holes(self, near: Any) -> Any:
        """Near a shape, the cells of a grid with those that it leaves out because nobody lives there.

        Such a hole is a gap of up to two cells between others, or a small one that they enclose. A blank is none.
        For a file that lists any empty zone, or is no grid, this is empty.
        """
        blank = shapely.union_all(self.blanks[shapely.intersects(near.envelope, self.blanks)])
        if blank.covers(near) or not (side := self._cell_side):
            return shapely.Polygon()
        reach = 0.55 * min(_WIDEST_GAP * side, _LARGEST_HOLE**0.5)
        cells = self.zones[self.touching(near.envelope.buffer(2 * reach + _LARGEST_HOLE**0.5, join_style="mitre"))]
        grown = shapely.union_all(shapely.buffer(cells, reach, join_style="mitre"))
        closed = grown.simplify(_SEAM / 5).buffer(_SEAM - reach, join_style="mitre")
        rings = [ring for polygon in polygons_of(closed) for ring in polygon.interiors]
        enclosed = [hole for hole in map(shapely.Polygon, rings) if hole.area <= _LARGEST_HOLE]
        return shapely.union_all([closed, *enclosed]).difference(blank)

    def painted(self, grid: Grid) -> Array:
        """The residents per m2 of each cell."""
        factor = max(1, min(_FINER, int((_MOST_SAMPLES / grid.size) ** 0.5)))
        return np.asarray(self._sampled(grid.refined(factor)).reshape(grid.rows, factor, -1, factor).mean(axis=(1, 3)))

    def _sampled(self, grid: Grid) -> Array:
        """A zone too small to be sampled well keeps its number, on the cells that it gets."""
        near = self.touching(window := shapely.box(*grid.bounds))
        near = near[self.counts[near] > 0]
        zones, counts, out = self.zones[near], self.counts[near], np.zeros(grid.shape)
        if not len(near):
            return out
        runs = runs_of(zones, grid)
        cells = np.bincount(runs.shapes, runs.stops - runs.starts, len(near))
        is_small = (shapely.area(zones) < _WELL_SAMPLED * grid.cell**2) & shapely.covers(window, zones)
        fill(runs, np.where(is_small, counts / grid.cell**2 / np.maximum(cells, 1), self.densities[near]), out, True)
        missed = is_small & (cells == 0)
        x, y = shapely.get_coordinates(shapely.point_on_surface(zones[missed])).T
        np.add.at(out, grid.nearest(x, y), counts[missed] / grid.cell**2)
        return out
