"""The clearance and the risk under a tile, on cells that suit its pixels. A large cell has the worst in it."""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import shapely

from riskterrain.atlas.tile import Tile
from riskterrain.engine.choice import TILE_STEP
from riskterrain.grid import Array, Grid, pool
from riskterrain.parallel import Memo, cores, each
from riskterrain.terrain.airspace import Airspace
from riskterrain.terrain.clearance import ClearanceMaps
from riskterrain.terrain.lookup import looked_up
from riskterrain.terrain.overview import pooled
from riskterrain.terrain.risk_fields import levels

_BLOCK = 512  # cells to the side of what is computed at once
_CLOSE = 2  # cells to a pixel, under which a tile is always computed from every cell
_SLOW_CELLS, _QUICK_CELLS = 4_000_000, 100_000_000  # of a terrain that may be computed whole, by its kind of fall
_BLOCKS: Memo[Any] = Memo(160)  # of up to 3.4 MB
_OVERVIEWS: Memo[ClearanceMaps | None] = Memo(32)  # of up to 5 MB
_SHEETS: Memo[Memo[Any]] = Memo(2)  # by terrain


class View(NamedTuple):
    """A terrain under one visitor's settings. `plain` lacks the `drawn` shapes, and holds wherever they are far.

    `terrain` is any object that stands for the stored terrain in the keys of what is kept.
    """

    terrain: Hashable
    airspace: Airspace
    plain: Airspace
    drawn: Sequence[Any] = ()

    def at(self, grid: Grid) -> tuple[Airspace, Hashable]:
        """A window with nothing kept, and a key to all that bears on it."""
        reach = shapely.box(*grid.grown(self.plain.cube.halo + 1).bounds)
        near = tuple(drawn for drawn in self.drawn if drawn.shape.intersects(reach))
        airspace = self.airspace if near else self.plain
        key = self.terrain, airspace.scenario.model_dump_json()
        return replace(airspace, grid=grid, _kept={}), (key, grid, near)


def factor_for(tile: Tile, grid: Grid) -> int:
    """The cells to the side of a large one, which is no larger than a pixel."""
    return int(2 ** min(12, max(0, math.floor(math.log2(tile.pixel(grid) / grid.cell)))))


def _blocks(whole: Grid, window: Grid) -> Iterator[Grid]:
    side = math.ceil(max(whole.shape) / max(1, round(max(whole.shape) / _BLOCK)))
    return (block for block in whole.tiles(min(side, _BLOCK + _BLOCK // 4)) if block.overlap(window).size)


def is_affordable(airspace: Airspace) -> bool:
    """Whether all its cells can be computed in about a minute."""
    cube = airspace.cube
    is_quick = not cube.deep and all(stack.separable for own in cube.stacks.values() for stack in own.values())
    return airspace.grid.size <= (_QUICK_CELLS if is_quick else _SLOW_CELLS)


def _is_computed(view: View, tile: Tile) -> bool:
    return factor_for(tile, view.plain.grid) < _CLOSE or is_affordable(view.plain)


def _merged(view: View, window: Grid, factor: int, name: Hashable, compute: Callable[[Airspace], Array]) -> Array:
    """The highest in each large cell of the maps that `compute` gives for blocks, as (maps, rows, columns)."""
    coarse, out = window.coarsened(factor), None
    for block in _blocks(view.plain.grid, coarse.refined(factor)):
        airspace, key = view.at(block)
        part = block.overlap(coarse.refined(factor))
        values = _BLOCKS.get((name, key), partial(compute, airspace))[:, *part.within(block)]
        out = np.full((len(values), *coarse.shape), -np.inf, np.float32) if out is None else out
        own = out[:, *part.coarsened(factor).within(coarse)]
        np.maximum(own, pool(values, part, factor, np.maximum, -np.inf), out=own)
    assert out is not None
    return out


def _exact(view: View, window: Grid, factor: int) -> ClearanceMaps:
    def compute(block: Airspace) -> Array:
        maps = block.clearance_maps()
        return np.array([*maps[:3], -maps.rim], np.float32)

    clearance, cause, risk, rim = _merged(view, window, factor, "clearance", compute)
    return ClearanceMaps(clearance, cause.astype(np.uint8), risk, -rim)


def _looked_up(airspace: Airspace, factor: int) -> ClearanceMaps | None:
    """In strips, which keeps the work in the processor's cache and on all cores."""
    coarse = airspace.grid.coarsened(factor)
    strips = (
        coarse.overlap(replace(coarse, row=coarse.row + row, rows=TILE_STEP))
        for row in range(0, coarse.rows, TILE_STEP)
    )
    windows = [strip.refined(factor).overlap(airspace.grid) for strip in strips]
    found = list(filter(None, each(lambda grid: looked_up(airspace.window(grid), factor), windows, cores())))
    return ClearanceMaps(*map(np.vstack, zip(*found, strict=True))) if len(found) == len(windows) else None


def _overview(view: View) -> ClearanceMaps | None:
    """That of the store, computed anew around what was drawn."""
    whole, layout = view.plain.grid, view.plain.store.layout
    assert layout
    plain, key = view._replace(drawn=()).at(whole)
    sheets = _SHEETS.get(view.terrain, lambda: Memo(200))
    if (
        not (found := _OVERVIEWS.get(key, partial(_looked_up, replace(plain, sheets=sheets), layout.factor)))
        or not view.drawn
    ):
        return found

    def amended() -> ClearanceMaps:
        maps = ClearanceMaps(*(values.copy() for values in found))
        for drawn in view.drawn:
            felt = Grid.covering(whole.crs, whole.cell, drawn.shape.bounds).grown(plain.cube.halo + 1).overlap(whole)
            for out, values in zip(maps, _exact(view, felt, layout.factor), strict=True) if felt.size else ():
                out[felt.coarsened(layout.factor).within(whole.coarsened(layout.factor))] = values
        return maps

    return _OVERVIEWS.get((key, tuple(view.drawn)), amended)


def clearance_under(view: View, tile: Tile) -> tuple[Grid, ClearanceMaps] | None:
    """For a tile that touches the terrain. None if it would take too long at this zoom."""
    whole, layout = view.plain.grid, view.plain.store.layout
    window, factor = tile.window(whole), factor_for(tile, whole)
    if layout and factor >= _CLOSE and (found := _overview(view)):
        grid, more = window.coarsened(layout.factor), max(1, factor // layout.factor)
        maps = ClearanceMaps(*(values[grid.within(whole.coarsened(layout.factor))] for values in found))
        return grid.coarsened(more), pooled(maps, grid, more)
    return (window.coarsened(factor), _exact(view, window, factor)) if _is_computed(view, tile) else None


def ratio_under(view: View, tile: Tile, height: float) -> tuple[Grid, Array] | None:
    """The highest of risk / limit in the two layers around a height. None as above, or above the ceiling."""

    def compute(block: Airspace) -> Array:
        fields, place = block.fields(), np.interp(height, block.cube.heights, range(len(block.cube.heights)))
        layers = range(math.floor(place), math.ceil(place) + 1)
        ratios = [fields.field(name, block.scenario, layers) / level for name, level in levels(block.scenario).items()]
        return np.asarray(np.max(ratios, axis=(0, 1))[None], np.float32)

    if not _is_computed(view, tile) or height > view.plain.cube.heights[-1]:
        return None
    window, factor = tile.window(view.plain.grid), factor_for(tile, view.plain.grid)
    return window.coarsened(factor), _merged(view, window, factor, height, compute)[0]
