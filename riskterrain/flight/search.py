"""A* over a lattice of the open space. A metre costs 1 + weight x risk / limit."""

import heapq
import math
from itertools import product
from typing import NamedTuple

import numpy as np

from riskterrain.compiling import compiled
from riskterrain.flight.search_space import SearchSpace
from riskterrain.grid import Array, pool
from riskterrain.scenario import LAYER_STEP

VERTICAL = 1e6  # a slope above this allows any angle
_AROUND = [step for step in product((-1, 0, 1), repeat=2) if any(step)]
_KNIGHTS = [step for step in product((-2, -1, 1, 2), repeat=2) if abs(step[0]) != abs(step[1])]


class End(NamedTuple):
    """An end of a route. With a `column` it stands `floor` above the ground, and may rise as far as `height`."""

    x: float
    y: float
    height: float
    column: bool
    floor: float = 0.0


def _moves(cell: float, rise: float, slope: float) -> Array:
    """Steps of (layers, rows, columns): level in 16 directions, and up or down on as long a run as the slope needs."""
    moves = [(0, *step) for step in _AROUND + _KNIGHTS]
    for (north, east), up in product(_AROUND, (1, -1)):
        run = max(1, math.ceil(rise / (slope * cell * math.hypot(north, east)) - 1e-9))
        moves.append((up, run * north, run * east))
    return np.array(moves + [(1, 0, 0), (-1, 0, 0)] * (slope > VERTICAL))


def _swept(move: Array) -> Array:
    """The nodes whose voxels a move touches, also at a corner."""
    along = np.linspace(0, 1, 16 * np.abs(move).max() + 1)[:, None, None] * move
    return np.unique(np.rint(along + list(product((-0.01, 0.01), repeat=3))).reshape(-1, 3).astype(int), axis=0)


@compiled
def _a_star(
    cost: Array, flat: Array, moves: Array, swept: Array, limits: Array, ends: Array, tolls: Array, size: Array
) -> Array:
    """The nodes of the cheapest path, last first; `cost` is infinite in blocked nodes and all around.

    `flat` holds the ground and whether only level moves are allowed. `ends` has the start's and the
    goal's cell, `tolls` what entering and leaving cost on each layer, and `size` the cell, rise and slope.
    """
    cells, width, price = flat[0].size, cost.shape[2], cost.ravel()
    ground, level, cell, rise, slope = flat[0].ravel(), flat[1].ravel(), size[0], size[1], size[2]
    spent, parent = np.full(cost.size, np.inf, np.float32), np.full(cost.size, -1, np.int32)
    done, heap, best, last = np.zeros(cost.size, np.bool_), [(0.0, 0)][:0], np.inf, -1
    for layer in range(cost.shape[0]):
        if tolls[0, layer] < np.inf and price[layer * cells + ends[0]] < np.inf:
            spent[layer * cells + ends[0]] = tolls[0, layer]
            heapq.heappush(heap, (tolls[0, layer], layer * cells + ends[0]))
    least_toll = tolls[1].min()
    while heap and heap[0][0] < best:
        node = heapq.heappop(heap)[1]
        if done[node]:
            continue
        done[node], here = True, node % cells
        if here == ends[1] and spent[node] + tolls[1, node // cells] < best:
            best, last = spent[node] + tolls[1, node // cells], node
        for move in range(len(moves)):
            up, north, east = moves[move, 0], moves[move, 1], moves[move, 2]
            there = here + north * width + east
            target = node - here + up * cells + there
            run, climb = cell * math.sqrt(north**2 + east**2), up * rise + ground[there] - ground[here]
            total = spent[node] + math.sqrt(run**2 + climb**2) * (price[node] + price[target]) / 2
            if done[target] or not total < spent[target] or (run and abs(climb) > slope * run + 1e-6):
                continue
            shut = up != 0 and (level[here] > 0 or level[there] > 0)
            for index in range(limits[move], limits[move + 1]):
                shut = shut or price[node + swept[index]] == np.inf
            if not shut:
                spent[target], parent[target] = total, node
                left = math.hypot(there // width - ends[1] // width, there % width - ends[1] % width)
                heapq.heappush(heap, (total + cell * left + least_toll, target))
    path = []
    while last >= 0:
        path.append(last)
        last = parent[last]
    return np.array(path)


def _tolls(end: End, heights: Array, rise: float, risk: Array, weight: float) -> Array:
    if end.column:
        climbed = np.interp(heights, LAYER_STEP * np.arange(len(risk) + 1), np.append(0, np.cumsum(1 + weight * risk)))
        return np.where((heights <= end.height) & (heights > end.floor), LAYER_STEP * climbed, np.inf)
    return np.where(np.abs(heights - end.height) <= rise / 2, 0.0, np.inf)


def search(space: SearchSpace, start: End, goal: End, factor: int, weight: float, slope: float) -> Array | None:
    """The cheapest path on nodes `factor` cells apart, as rows of x, y and elevation."""
    grid, stacked = space.grid.coarsened(factor), min(2, factor)
    layers, rise = len(space.blocked) // stacked, stacked * LAYER_STEP
    slabs = space.blocked[len(space.blocked) % stacked :].reshape(layers, stacked, *space.grid.shape).any(axis=1)
    heights = len(space.blocked) % stacked * LAYER_STEP + rise * (np.arange(layers) + 0.5)
    rows, cols = space.risk_grid.nearest(grid.x, grid.y)
    cost = 1 + np.float32(weight) * space.risk[np.ix_((heights / LAYER_STEP - 0.5).astype(int), rows, cols)]
    cost[pool(np.asarray(slabs), space.grid, factor, np.maximum, True)] = np.inf
    ground, level = pool(space.ground, space.grid, factor, np.add, 0) / factor**2, np.zeros(grid.shape)
    tolls = []
    for end in (start, goal):
        tolls.append(_tolls(end, heights, rise, space.risk[:, *space.risk_grid.index(end.x, end.y)], weight))
        if not end.column and slope < VERTICAL:  # room to get from the end's own height to the lattice's
            level += np.hypot(grid.x - end.x, grid.y[:, None] - end.y) < rise / slope + 2 * grid.cell
    moves = _moves(grid.cell, rise, slope)
    pad = int(np.abs(moves).max())
    cost = np.pad(cost, ((1, 1), (pad, pad), (pad, pad)), constant_values=np.inf)
    strides = np.array([cost[0].size, cost.shape[2], 1])
    swept = [_swept(move) @ strides for move in moves]
    path = _a_star(
        cost,
        np.pad(np.array([ground, level], float), ((0, 0), (pad, pad), (pad, pad))),
        moves,
        np.concatenate(swept),
        np.cumsum([0, *map(len, swept)]),
        np.array([np.add(grid.index(end.x, end.y), pad) @ strides[1:] for end in (start, goal)]),
        np.pad(np.array(tolls), ((0, 0), (1, 1)), constant_values=np.inf),
        np.array([grid.cell, rise, slope]),
    )
    if not len(path):
        return None
    layer, row, col = np.array(np.unravel_index(path[::-1], cost.shape)) - [[1], [pad], [pad]]
    return np.column_stack([grid.x[col], grid.y[row], heights[layer] + ground[row, col]])
