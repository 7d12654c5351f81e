"""The open space as nodes with moves between them. A metre costs 1 + weight x risk / limit."""

import math
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from riskterrain.flight.search_space import SearchSpace
from riskterrain.grid import Array, Grid, pool
from riskterrain.scenario import LAYER_STEP

VERTICAL = 1e6  # a slope above this allows any angle
_MOST_LAYERS = 6  # that one move climbs, between nodes that are far apart
_AROUND = [step for step in product((-1, 0, 1), repeat=2) if any(step)]
_KNIGHTS = [step for step in product((-2, -1, 1, 2), repeat=2) if abs(step[0]) != abs(step[1])]


class End(NamedTuple):
    """A stop of a route. With a `column` it stands `floor` above the ground, and may rise as far as `height`.

    One in the air whose `height` is NaN may be passed at any.
    """

    x: float
    y: float
    height: float
    column: bool
    floor: float = 0.0


def _moves(cell: float, rise: float, slope: float) -> Array:
    """Steps of (layers, rows, columns): level in 16 directions, and up or down on as long a run as the slope needs."""
    moves, steep = (
        [(0, *step) for step in _AROUND + _KNIGHTS],
        int(min(min(slope, 1) * cell / rise + 1e-9, _MOST_LAYERS)),
    )
    for (north, east), up in product(_AROUND, (1, -1)):
        run = max(1, math.ceil(rise / (slope * cell * math.hypot(north, east)) - 1e-9))
        moves += [(up, run * north, run * east)] + [(up * steep, north, east)] * (steep > 2)
    return np.array(moves + [(1, 0, 0), (-1, 0, 0)] * (slope > VERTICAL))


def _swept(move: Array) -> Array:
    """The nodes whose voxels a move touches, also at a corner."""
    along = np.linspace(0, 1, 16 * np.abs(move).max() + 1)[:, None, None] * move
    return np.unique(np.rint(along + list(product((-0.01, 0.01), repeat=3))).reshape(-1, 3).astype(int), axis=0)


class Graph(NamedTuple):
    """What the compiled searches take. Nodes and cells are numbered row by row, with a blocked border.

    `price` is that of a metre at each node, and infinite in a blocked one; `risk` is a share of the limit. From a cell
    that `is_level`, no move climbs.
    `moves` has the step in nodes and in cells, and where its `swept` nodes begin and end; `sizes` its run and its rise.
    """

    price: Array
    risk: Array
    ground: Array
    is_level: Array
    moves: Array
    sizes: Array
    swept: Array
    slope: float


@dataclass(frozen=True)
class Lattice:
    """`grid` and `heights` include the border."""

    space: SearchSpace
    weight: float
    grid: Grid
    heights: Array
    rise: float
    graph: Graph

    def cell_of(self, end: End) -> int:
        row, col = self.grid.index(end.x, end.y)
        return int(row * self.grid.cols + col)

    def tolls(self, end: End) -> Array:
        """What it costs to get between an end and each layer over it."""
        heights = self.heights
        if end.column:
            climbed = column_cost(self.space, end, heights, self.weight)
            return np.where((heights <= end.height) & (heights > end.floor), climbed, np.inf)
        return np.where(np.abs(heights - end.height) > self.rise / 2, np.inf, 0.0)

    def points(self, nodes: Array) -> Array:
        """Rows of x, y and elevation."""
        layer, cell = np.divmod(nodes, self.grid.size)
        row, col = np.divmod(cell, self.grid.cols)
        return np.column_stack([self.grid.x[col], self.grid.y[row], self.heights[layer] + self.graph.ground[cell]])


def column_cost(space: SearchSpace, end: End, heights: Array, weight: float) -> Array:
    """The cost of going straight up from the foot of an end to these heights above the ground."""
    risk = space.risk[:, *space.risk_grid.index(end.x, end.y)]
    edges, climbed = LAYER_STEP * np.arange(len(risk) + 1), LAYER_STEP * np.append(0, np.cumsum(1 + weight * risk))
    return np.asarray(np.interp(heights, edges, climbed) - np.interp(end.floor, edges, climbed))


def lattice_of(space: SearchSpace, ends: tuple[End, ...], factor: int, weight: float, slope: float) -> Lattice:
    """The lattice of a space, with nodes that are `factor` cells apart."""
    grid, stacked = space.grid.coarsened(factor), min(2, factor)
    layers, rise, spare = len(space.blocked) // stacked, stacked * LAYER_STEP, len(space.blocked) % stacked
    moves = _moves(grid.cell, rise, slope)
    above, beside = int(np.abs(moves[:, 0]).max()), int(np.abs(moves[:, 1:]).max())
    heights, wider = spare * LAYER_STEP + rise * (np.arange(-above, layers + above) + 0.5), grid.grown(beside)
    price, cells = (
        np.full((len(heights), *wider.shape), np.inf, np.float32),
        np.ix_(*space.risk_grid.nearest(grid.x, grid.y)),
    )
    risk = np.zeros(price.shape, np.float32)
    for number, (layer, own) in enumerate(
        zip(*(each[above:-above, *grid.within(wider)] for each in (price, risk)), strict=True)
    ):
        slabs = space.blocked[spare + stacked * number :][:stacked].any(axis=0)
        own[:] = space.risk[int(heights[above + number] / LAYER_STEP - 0.5)][cells]
        layer[:] = 1 + np.float32(weight) * own
        layer[pool(np.asarray(slabs), space.grid, factor, np.maximum, True)] = np.inf
    ground, is_level = pool(space.ground, space.grid, factor, np.add, 0) / factor**2, np.zeros(wider.shape, bool)
    for end in ends:
        if not end.column and not math.isnan(end.height) and slope < VERTICAL:  # room to get to the lattice's height
            is_level |= np.hypot(wider.x - end.x, wider.y[:, None] - end.y) < rise / slope + 2 * grid.cell
    strides = np.array([wider.size, wider.cols, 1])
    swept = [_swept(move) @ strides for move in moves]
    limits = np.cumsum([0, *map(len, swept)])
    graph = Graph(
        price.ravel(),
        risk.ravel(),
        np.pad(ground.astype(float), beside).ravel(),
        is_level.ravel(),
        np.column_stack([moves @ strides, moves[:, 1:] @ strides[1:], limits[:-1], limits[1:]]),
        np.column_stack([grid.cell * np.hypot(moves[:, 1], moves[:, 2]), rise * moves[:, 0]]),
        np.concatenate(swept),
        slope,
    )
    return Lattice(space, weight, wider, heights, rise, graph)
