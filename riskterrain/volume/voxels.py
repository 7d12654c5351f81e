"""The no-fly volume as voxels, grown by a margin."""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise

import numpy as np

from riskterrain.errors import RiskTerrainError
from riskterrain.grid import Array, Grid
from riskterrain.models.chain.gale import gale_height, gale_in_words
from riskterrain.parallel import cores, streamed
from riskterrain.raster import mask
from riskterrain.scenario import LAYER_STEP
from riskterrain.structures.solids import Solids
from riskterrain.terrain.airspace import Airspace
from riskterrain.terrain.clearance import solid_tops
from riskterrain.terrain.risk_fields import FORBIDDEN


def highest_flight(airspace: Airspace) -> float:
    """The lower of the legal ceiling and the height up to which the risk is computed."""
    return min(airspace.scenario.legal_ceiling, airspace.scenario.ceiling)


def cruise_risk(airspace: Airspace, layers: int, grids: Iterable[Grid] | None = None) -> Array:
    """`collective` / its limit at the centres of the cells in the lowest layers. It is what a metre of flight costs.

    It is 0 beyond any `grids` that are given.
    """
    risk = np.zeros((layers, *airspace.grid.shape), np.float32)

    def work(tile: Airspace) -> None:
        fields = tile.fields(centred=True)
        risk[:, *tile.grid.within(airspace.grid)] = fields.field("collective", tile.scenario, range(layers))

    list(airspace.over(work, (tile.grid for tile in airspace.tiles()) if grids is None else grids))
    return np.divide(risk, np.float32(airspace.scenario.collective_limit), out=risk)


def spread(values: Array, axis: int, cells: int) -> Array:
    """The maximum within `cells` along one axis."""
    out, reached = values.swapaxes(axis, 0), 0
    while reached < cells:
        reached += (step := min(reached + 1, cells - reached))
        before, out = out, out.copy("K")
        np.maximum(out[step:], before[:-step], out=out[step:])
        np.maximum(out[:-step], before[step:], out=out[:-step])
    return out.swapaxes(0, axis)


def spread_across(values: Array, cells: int) -> Array:
    """The maximum within `cells` to each side, along the last two axes."""
    return spread(spread(values, -2, cells), -1, cells)


def slope_within(airspace: Airspace, grid: Grid, cells: int) -> float:
    """The most by which the ground differs between cells that are `cells` apart."""
    if not airspace.has_elevation or not cells:
        return 0.0
    ground = airspace.elevation(grid)
    return float((spread_across(ground, cells) - ground).max())


def margin_cells(airspace: Airspace, margin: float) -> int:
    return math.ceil(margin / airspace.grid.cell - 1e-9)


def _ratio_around(airspace: Airspace, margin: float, rim: bool, as_mask: bool) -> tuple[Array, Grid]:
    """Risk / limit over the window and as much of the margin as the terrain has, with its grid."""
    whole = airspace.store.grid.coarsened(round(airspace.grid.cell / airspace.store.grid.cell))
    grid = airspace.grid.grown(margin_cells(airspace, margin)).overlap(whole)
    fields = airspace.window(grid).voxel_fields()
    ratio = (fields.forbidden if as_mask else fields.ratio)(airspace.scenario)
    if rim and np.isfinite(fields.rim).any():
        for layer, height in zip(ratio, airspace.cube.heights.tolist(), strict=True):
            np.copyto(layer, ratio.dtype.type(FORBIDDEN), where=fields.rim < height)
    return ratio, grid


def _grown(ratio: Array, grid: Grid, airspace: Airspace, margin: float) -> Array:
    """From `grid` to the window, each voxel with the highest value within the margin. It reuses the array's memory."""
    cells, reached = margin_cells(airspace, margin), 0
    if not cells and grid == airspace.grid:
        return ratio
    layers = math.ceil((margin + slope_within(airspace, grid, cells)) / LAYER_STEP - 1e-9)
    while reached < layers:
        reached += (step := min(reached + 1, layers - reached))
        for order in (ratio, ratio[::-1]):
            for layer, other in zip(order, order[step:], strict=False):
                np.maximum(layer, other, out=layer)
    out = ratio.reshape(-1)[: len(ratio) * airspace.grid.size].reshape(-1, *airspace.grid.shape)
    spread_layers = streamed(lambda values: spread_across(values, cells), list(ratio), airspace.threads or cores())
    for layer, values in zip(out, spread_layers, strict=True):  # a layer of `out` ends before the next of `ratio`
        layer[:] = values[airspace.grid.within(grid)]
    return out


def _between_layers(forbidden: Array) -> Array:
    """From layers to slabs, in place. Between two layers, a field is no higher than in one of them."""
    for layer, below in pairwise(forbidden[::-1]):
        layer |= below
    return forbidden


def risk_ratio(airspace: Airspace, *, margin: float = 0.0, rim: bool = False, as_mask: bool = False) -> Array:
    """Risk / limit over the window, without solids. With a margin, each voxel has the highest value that near."""
    return _grown(*_ratio_around(airspace, margin, rim, as_mask), airspace, margin)


def ratio_and_slabs(
    airspace: Airspace, *, margin: float, rim: bool, seen: Callable[[Array], None] | None = None
) -> tuple[Array, Array]:
    """The ratio with one cell more than the margin, and the `risk_slabs` that its surface is to hold.

    `seen` is shown the ratio before it is grown.
    """
    wider = margin + airspace.grid.cell
    ratio, grid = _ratio_around(airspace, wider, rim, as_mask=False)
    if seen:
        seen(ratio)
    slabs = _between_layers(_grown(ratio >= 1, grid, airspace, margin))
    return _grown(ratio, grid, airspace, wider), slabs


def footprints(solids: Solids, grid: Grid) -> Iterator[tuple[Grid, Array, float, float]]:
    """For each solid, the part of the grid around it, the cells of that which it touches, its bottom and its top."""
    for shape, bottom, top in zip(solids.shapes, solids.bottom, solids.top, strict=True):
        if (part := Grid.covering(grid.crs, grid.cell, shape.bounds).overlap(grid)).size:
            yield part, mask([shape], part, touched=True), bottom, top


def add_solids(voxels: Array, solids: Solids, grid: Grid, ground: Array, edges: Array) -> None:
    """Set each voxel that a solid touches. `edges` are the heights above `ground` between the layers."""
    solids = solids.around(grid.bounds)
    standing = solids.bottom == -np.inf
    tops = np.max(
        [np.full(grid.shape, -np.inf, np.float32), *dict(solid_tops(solids[standing], grid, ground)).values()], axis=0
    )
    for layer, floor in zip(voxels, edges[edges <= tops.max()].tolist(), strict=False):
        layer |= tops >= floor
    for part, touched, bottom, top in footprints(solids[~standing], grid):
        rows, cols = part.within(grid)
        levels = edges[:, None, None] + ground[rows, cols]
        voxels[:, rows, cols] |= touched & (levels[:-1] <= top) & (levels[1:] >= bottom)


def grown_solids(airspace: Airspace, margin: float) -> Solids:
    """The solids that bear on the window, with a margin."""
    solids = airspace.solids.near(airspace.grid.bounds, 2 * margin)
    return solids.grown(margin) if margin else solids


def slab_edges(airspace: Airspace) -> Array:
    """The heights that bound the slabs: the ground, then every layer."""
    return np.append(0, airspace.cube.heights)


def risk_slabs(airspace: Airspace, *, margin: float, rim: bool) -> Array:
    """Whether the risk forbids any point of each cell between one layer and the next, as (slabs, rows, columns)."""
    return _between_layers(risk_ratio(airspace, margin=margin, rim=rim, as_mask=True))


def forbidden_slabs(airspace: Airspace, *, margin: float, rim: bool) -> Array:
    """`risk_slabs` with the solids."""
    slabs = risk_slabs(airspace, margin=margin, rim=rim)
    add_solids(slabs, grown_solids(airspace, margin), airspace.grid, airspace.elevation(), slab_edges(airspace))
    return slabs


def band_slabs(airspace: Airspace, band: tuple[float, float]) -> slice:
    """The slabs that a band of heights above the ground lies in."""
    low, high = band
    if not 0 <= low <= high <= airspace.cube.heights[-1]:
        raise RiskTerrainError(
            f"The band {low:g},{high:g} is not LOW,HIGH between 0 and the ceiling of {airspace.cube.heights[-1]:g} m."
        )
    first = min(int(low / LAYER_STEP), len(airspace.cube.heights) - 1)
    return slice(first, max(first + 1, math.ceil(high / LAYER_STEP)))


def forbidden_in_band(airspace: Airspace, band: tuple[float, float], *, margin: float, rim: bool) -> Array:
    """Whether any point of each cell is forbidden between two heights above the ground."""
    if band[1] >= gale_height(airspace.scenario):
        raise RiskTerrainError(f"{gale_in_words(airspace.scenario)}. Keep the flight and its --band under that.")
    layers, found = band_slabs(airspace, band), np.empty(airspace.grid.shape, bool)

    def work(tile: Airspace) -> None:
        found[tile.grid.within(airspace.grid)] = forbidden_slabs(tile, margin=margin, rim=rim)[layers].any(axis=0)

    list(airspace.over(work, (tile.grid for tile in airspace.tiles())))
    return found
