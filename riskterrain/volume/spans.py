"""The free air over each cell, as spans of elevation."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from riskterrain.engine.cube import canopy_layer
from riskterrain.grid import Array, Grid
from riskterrain.models.chain.gale import gale_height
from riskterrain.scenario import LAYER_STEP
from riskterrain.structures.solids import Solids
from riskterrain.terrain.airspace import Airspace
from riskterrain.terrain.clearance import solid_tops
from riskterrain.terrain.risk_fields import LEAST_RATIO
from riskterrain.volume.span_loops import between, crossings, shared
from riskterrain.volume.voxels import footprints, margin_cells

_ROUNDING = 0.002  # m that cover an elevation in float32


class Spans(NamedTuple):
    """Cell i, counted row by row, has the floor and the top of each span in `edges[first[i]:first[i + 1]]`, rising."""

    first: Array
    edges: Array


def _numbers(wanted: Grid, held: Grid, north: int = 0, east: int = 0) -> Array:
    """For each cell of `wanted`, the number in `held` of the one that is so many cells away; -1 if it has none."""
    rows = np.arange(wanted.rows, dtype=np.int32)[:, None] + (wanted.row - held.row + north)
    cols = np.arange(wanted.cols, dtype=np.int32) + (wanted.col - held.col + east)
    is_held = (rows >= 0) & (rows < held.rows) & (cols >= 0) & (cols < held.cols)
    return np.where(is_held, rows * held.cols + cols, -1).astype(np.int32).ravel()


def _floating(solids: Solids, grid: Grid) -> Iterator[tuple[Array, Array, Array]]:
    """The cells that each solid touches, with its bottom and its top."""
    for part, touched, bottom, top in footprints(solids, grid):
        cells = _numbers(part, grid)[touched.ravel()]
        yield cells, np.full(len(cells), bottom), np.full(len(cells), top)


def _by_cell(part: Airspace, margin: float, rim: bool) -> Spans:
    """The spans of each cell on its own, with the margin up and down but not yet to the sides."""
    scenario, grid, heights, fields = part.scenario, part.grid, part.cube.heights, part.fields()
    jump = canopy_layer(scenario, heights) or -1
    cells, lows, highs = crossings(
        fields.ratio(scenario).reshape(len(heights), -1), LEAST_RATIO, float(LAYER_STEP), jump
    )
    ground, solids = part.elevation().ravel().astype(float), part.solids.around(grid.bounds)
    is_standing = solids.bottom == -np.inf
    stretches = [(cells, lows + ground[cells], highs + ground[cells]), *_floating(solids[~is_standing], grid)]
    cells, lows, highs = map(np.concatenate, zip(*stretches, strict=True))
    roofs = [tops.ravel() for _, tops in solid_tops(solids[is_standing], grid, np.zeros(grid.shape, np.float32))]
    tops = ground + (np.minimum(fields.rim.ravel(), heights[-1]) if rim else heights[-1])
    order, gap = np.argsort(cells, kind="stable"), margin + _ROUNDING
    floors = np.max([ground, *roofs], axis=0)
    return Spans(*between(floors + gap, tops - gap, cells[order], lows[order] - gap, highs[order] + gap))


def _narrowed(spans: Spans, grid: Grid, cells: int) -> Spans:
    """What is free in all cells within this many to each side."""
    for north, east in ((1, 0), (0, 1)):
        reached = 0
        while reached < cells:
            reached += (step := min(2 * reached + 1, cells - reached))
            members = np.array([_numbers(grid, grid, way * north, way * east) for way in (-step, 0, step)])
            spans = Spans(*shared(*spans, members, 3))
    return spans


def free_spans(window: Airspace, tile: Grid, margin: float, rim: bool) -> Spans:
    """The spans of a tile, of which the part beyond the window has none.

    They end at the legal ceiling or where the wind gets too strong, and neither takes a margin.
    """
    cells = margin_cells(window, margin)
    part = window.window(tile.grown(cells).overlap(window.grid))
    first, edges = _narrowed(_by_cell(part, margin, rim), part.grid, cells)
    top = min(window.scenario.legal_ceiling, gale_height(window.scenario))
    legal = (part.elevation().ravel() + (top - _ROUNDING)).astype(np.float32)
    return Spans(*shared(first, np.minimum(edges, legal.repeat(np.diff(first))), _numbers(tile, part.grid)[None], 1))


def pyramids(spans: Spans, side: int) -> tuple[Array, Array, Array]:
    """The spans of a square tile, then those of blocks of 2, 4, 8... cells to a side, and where each level begins.

    Row 0 of the beginnings is for the air that is free in any cell of a block, and row 1 for what is in all.
    """
    parts, begins = [spans], np.zeros((2, side.bit_length()), np.int64)
    for own, need in zip(begins, (1, 4), strict=True):
        level = spans
        for number in range(1, len(own)):
            count = side >> number
            members = np.arange(4 * count**2, dtype=np.int32).reshape(count, 2, count, 2).transpose(1, 3, 0, 2)
            own[number] = sum(len(part.first) - 1 for part in parts)
            parts.append(level := Spans(*shared(*level, np.ascontiguousarray(members.reshape(4, -1)), need)))
    first = np.concatenate([[0], *(np.diff(part.first) for part in parts)]).cumsum(dtype=np.int32)
    return first, np.concatenate([part.edges for part in parts]), begins
