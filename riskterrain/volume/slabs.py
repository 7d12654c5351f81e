"""The no-fly volume as polygons with a floor and a ceiling, in metres above the ground."""

import math
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import shapely

from riskterrain.grid import WGS84, Array, Grid, reproject
from riskterrain.polygons import polygons_of
from riskterrain.scenario import LAYER_STEP
from riskterrain.terrain.airspace import Airspace
from riskterrain.terrain.points import MAX_HEIGHT
from riskterrain.volume.mesh import MESH_TILE
from riskterrain.volume.voxels import forbidden_slabs, grown_solids, slab_edges

# rasterio silences this itself, in a way that threads undo.
warnings.filterwarnings("ignore", "Dataset has no geotransform", module="rasterio.features")
_ROUNDING = 0.1  # m that cover the change of projection and degrees with seven decimals


class Slab(NamedTuple):
    """One polygon in degrees, its outer ring anticlockwise."""

    shape: Any
    floor: float
    ceiling: float

    def rings(self) -> list[list[list[float]]]:
        return [shapely.get_coordinates(ring).round(7).tolist() for ring in shapely.get_rings(self.shape)]


def outlines(cells: Array, grid: Grid) -> Array:
    """The exact polygons of the cells that are set."""
    from rasterio.features import shapes

    found = shapes(cells.astype(np.uint8), cells, transform=grid.affine())
    return np.array([shapely.geometry.shape(shape) for shape, _ in found], object)


def simplified_outwards(shapes: Array, tolerance: float) -> Array:
    """Polygons with fewer vertices, each of which covers its original."""
    exact = shapely.buffer(shapes, _ROUNDING, join_style="mitre")
    simple = shapely.simplify(shapely.buffer(exact, tolerance + 0.01, join_style="mitre", mitre_limit=1.5), tolerance)
    return np.asarray(np.where(shapely.covers(simple, exact), simple, exact))


def _in_degrees(shapes: Any, grid: Grid, floor: float, ceiling: float) -> list[Slab]:
    shapes = reproject(shapely.segmentize(polygons_of(shapes), 500), grid.crs, WGS84)
    return [Slab(shape, floor, ceiling) for shape in shapely.orient_polygons(shapes)]


def _tile_slabs(airspace: Airspace, layers: int, margin: float, rim: bool) -> Iterator[Slab]:
    grid, edges = airspace.grid, slab_edges(airspace).tolist()
    starts = np.arange(0, len(edges) - 1, layers)
    bands = np.logical_or.reduceat(forbidden_slabs(airspace, margin=margin, rim=rim), starts)
    open_since: dict[Any, float] = {}
    for start, band in zip([*starts, len(edges) - 1], [*bands, np.zeros(grid.shape, bool)], strict=True):
        shapes = dict.fromkeys(outlines(band, grid))
        for shape in [shape for shape in open_since if shape not in shapes]:
            simple = simplified_outwards(np.array([shape]), 0.75 * grid.cell)
            yield from _in_degrees(simple, grid, open_since.pop(shape), edges[start])
        open_since = dict.fromkeys(shapes, edges[start]) | open_since
    solids, ground = grown_solids(airspace, margin), airspace.elevation()
    for shape, top in zip(solids.shapes, solids.top, strict=True):
        under = Grid.covering(grid.crs, grid.cell, shape.bounds).overlap(grid)
        if under.size and (height := top - float(ground[under.within(grid)].min())) > edges[-1]:
            inside = shape.intersection(shapely.box(*grid.bounds)).buffer(_ROUNDING, join_style="mitre")
            yield from _in_degrees(inside, grid, edges[-1], float(math.ceil(min(height, MAX_HEIGHT))))


def slabs(airspace: Airspace, *, step: float, margin: float, rim: bool) -> list[Slab]:
    """Bands of `step` metres, joined where they have the same outline. Solids go on above the ceiling."""
    layers = max(1, round(step / LAYER_STEP))
    return [slab for tile in airspace.tiles(MESH_TILE) for slab in _tile_slabs(tile, layers, margin, rim)]
