"""The no-fly volume as polygons with a floor and a ceiling, in metres above the ground."""

import warnings
from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np
import rasterio.features
import shapely

from riskterrain.grid import WGS84, Array, Grid, reproject
from riskterrain.polygons import polygons_by_source
from riskterrain.scenario import LAYER_STEP
from riskterrain.terrain.airspace import Airspace
from riskterrain.terrain.points import MAX_HEIGHT
from riskterrain.volume.mesh import MESH_TILE
from riskterrain.volume.slab import Slab
from riskterrain.volume.voxels import forbidden_slabs, grown_solids, slab_edges

# rasterio silences this itself, in a way that threads undo.
warnings.filterwarnings("ignore", "Dataset has no geotransform", module="rasterio.features")
_ROUNDING = 0.1  # m that cover the change of projection and degrees with seven decimals


def outlines(cells: Array, grid: Grid) -> Array:
    """The exact polygons of the cells that are set."""
    if not cells.any():
        return np.empty(0, object)
    if cells.all():
        return np.array([shapely.box(*grid.bounds)])
    found = rasterio.features.shapes(cells.astype(np.uint8), cells, transform=grid.affine())
    rings = [[np.array(ring) for ring in shape["coordinates"]] for shape, _ in found]
    return np.array([shapely.Polygon(outer, holes) for outer, *holes in rings], object)


def _simplified(shapes: Array, tolerance: float) -> Array:
    """Simplify polygons. Keeping rings from crossing is slow, so only those that would vanish or split get that."""
    simple = shapely.simplify(shapes, tolerance, preserve_topology=False)
    lost = (shapely.get_type_id(simple) != shapely.GeometryType.POLYGON) | shapely.is_empty(simple)
    simple[lost] = shapely.simplify(shapes[lost], tolerance)
    return np.asarray(simple)


def simplified_outwards(shapes: Array, tolerance: float) -> Array:
    """Polygons with fewer vertices, each of which covers its original with room for rounding."""
    simple = shapely.buffer(_simplified(shapes, tolerance), 1.02 * tolerance, join_style="mitre", mitre_limit=1.5)
    if (short := ~shapely.covers(simple, shapes)).any():  # where a ring begins, simplifying may move it farther
        wider = shapely.buffer(shapes[short], 1.02 * tolerance, join_style="mitre", mitre_limit=1.5)
        simple[short] = shapely.simplify(wider, tolerance)
        simple[short] = np.where(shapely.covers(simple[short], shapes[short]), simple[short], shapes[short])
    return np.asarray(shapely.buffer(simple, _ROUNDING, join_style="mitre"))


def _in_degrees(shapes: Array, grid: Grid, floors: Array, ceilings: Array) -> list[Slab]:
    polygons, source = polygons_by_source(shapes)
    polygons = shapely.orient_polygons(reproject(shapely.segmentize(polygons, 500), grid.crs, WGS84))
    return list(map(Slab, polygons, floors[source].tolist(), ceilings[source].tolist()))


def _under_ceiling(airspace: Airspace, layers: int, margin: float, rim: bool) -> list[Slab]:
    grid, edges, forbidden = (
        airspace.grid,
        slab_edges(airspace).tolist(),
        forbidden_slabs(airspace, margin=margin, rim=rim),
    )
    open_since, ended, below = dict[Any, float](), [], np.zeros(grid.shape, bool)
    for start in [*range(0, len(forbidden), layers), len(forbidden)]:
        band = np.asarray(forbidden[start : start + layers].any(axis=0))
        if not np.array_equal(band, below):
            shapes, below = {shape: float(edges[start]) for shape in outlines(band, grid)}, band
            ended += [(shape, open_since.pop(shape), edges[start]) for shape in list(open_since) if shape not in shapes]
            open_since = shapes | open_since
    polygons, floors, ceilings = np.array(ended, object).reshape(-1, 3).T
    return _in_degrees(simplified_outwards(polygons, 0.75 * grid.cell), grid, floors, ceilings)


def _above_ceiling(airspace: Airspace, margin: float) -> Iterator[Slab]:
    grid, ceiling = airspace.grid, slab_edges(airspace)[-1:]
    solids, ground = grown_solids(airspace, margin), airspace.elevation()
    solids = solids[solids.top - ground.min() > ceiling]
    for shape, top in zip(solids.shapes, solids.top, strict=True):
        under = Grid.covering(grid.crs, grid.cell, shape.bounds).overlap(grid)
        if under.size and (height := top - float(ground[under.within(grid)].min())) > ceiling:
            inside = shape.intersection(shapely.box(*grid.bounds)).buffer(_ROUNDING, join_style="mitre")
            yield from _in_degrees(inside, grid, ceiling, np.ceil([min(height, MAX_HEIGHT)]))


def _not_computed(airspace: Airspace) -> list[Slab]:
    """The air between the computed ceiling and a legal one above it. Readers take what no slab covers for free."""
    grid, ceiling, legal = airspace.grid, slab_edges(airspace)[-1:], np.array([airspace.scenario.legal_ceiling])
    whole = shapely.box(*grid.bounds).buffer(_ROUNDING, join_style="mitre")
    return _in_degrees(whole, grid, ceiling, legal) if ceiling < legal else []


def slabs(airspace: Airspace, *, step: float, margin: float, rim: bool) -> Iterator[Slab]:
    """Bands of `step` metres, joined where they have the same outline. Solids go on above the ceiling.

    They come tile by tile, so a city takes no more memory than a district.
    """

    def of_tile(tile: Airspace) -> list[Slab]:
        layers = max(1, round(step / LAYER_STEP))
        return [*_under_ceiling(tile, layers, margin, rim), *_above_ceiling(tile, margin), *_not_computed(tile)]

    return chain.from_iterable(airspace.over(of_tile, airspace.grid.tiles(MESH_TILE)))
