"""The no-fly volume as voxels, grown by a margin."""

import math

import numpy as np

from riskterrain.city.painting import mask
from riskterrain.city.solids import Solids
from riskterrain.grid import Array, Grid
from riskterrain.scenario import LAYER_STEP
from riskterrain.terrain.airspace import Airspace
from riskterrain.terrain.block import FORBIDDEN


def spread(values: Array, axis: int, cells: int) -> Array:
    """The maximum within `cells` along one axis."""
    out = np.moveaxis(values.copy(), axis, 0)
    reached = 0
    while reached < cells:
        step = min(reached + 1, cells - reached)
        out[step:] = np.maximum(out[step:], out[:-step])
        out[:-step] = np.maximum(out[:-step], out[step:])
        reached += step
    return np.moveaxis(out, 0, axis)


def slope_within(air: Airspace, grid: Grid, cells: int) -> float:
    """The most by which the ground differs between cells that are `cells` apart."""
    if not air.has_elevation or not cells:
        return 0.0
    ground = air.elevation(grid)
    return float((spread(spread(ground, 0, cells), 1, cells) - ground).max())


def risk_ratio(air: Airspace, *, margin: float = 0.0, rim: bool = False) -> Array:
    """Risk / limit over the window, without solids. With a margin, each voxel has the highest value that near."""
    cells = math.ceil(margin / air.grid.cell - 1e-9)
    grid = air.grid.grown(cells).overlap(air.store.grid.coarsened(round(air.grid.cell / air.store.grid.cell)))
    block = air.window(grid).block()
    ratio = block.ratio(air.scenario)
    if rim and np.isfinite(block.rim).any():
        for layer, height in zip(ratio, air.cube.heights, strict=True):
            layer[height > block.rim] = FORBIDDEN
    if cells:
        layers = math.ceil((margin + slope_within(air, grid, cells)) / LAYER_STEP - 1e-9)
        ratio = spread(spread(spread(ratio, 0, layers), 1, cells), 2, cells)
    return np.ascontiguousarray(ratio[:, *air.grid.within(grid)])


def add_solids(voxels: Array, solids: Solids, grid: Grid, ground: Array, edges: Array) -> None:
    """Set each voxel that a solid touches. `edges` are the heights above `ground` between the layers."""
    solids = solids.near(grid.bounds)
    for shape, bottom, top in zip(solids.shapes, solids.bottom, solids.top, strict=True):
        part = Grid.covering(grid.crs, grid.cell, shape.bounds).overlap(grid)
        if part.size:
            rows, cols = part.within(grid)
            base = ground[rows, cols]
            layers = slice(
                max(0, int(np.searchsorted(edges, bottom - base.max())) - 1),
                min(len(voxels), int(np.searchsorted(edges, top - base.min()))),
            )
            low, high = edges[:-1][layers, None, None], edges[1:][layers, None, None]
            voxels[layers, rows, cols] |= (
                mask([shape], part, touched=True) & (base + low < top) & (base + high >= bottom)
            )


def slab_edges(air: Airspace) -> Array:
    """The heights that bound the slabs: the ground, then every layer."""
    return np.append(0, air.cube.heights)


def forbidden_slabs(air: Airspace, *, margin: float = 0.0, rim: bool = True) -> Array:
    """Whether any point of each cell is forbidden, between one layer and the next, as (slabs, rows, columns).

    A field is linear between layers, so it is enough to look at a slab's floor and ceiling.
    """
    slabs = risk_ratio(air, margin=margin, rim=rim) >= 1
    slabs[1:] |= slabs[:-1].copy()
    solids = air.solids.near(air.grid.bounds, 2 * margin)
    add_solids(slabs, solids.grown(margin) if margin else solids, air.grid, air.elevation(), slab_edges(air))
    return slabs
