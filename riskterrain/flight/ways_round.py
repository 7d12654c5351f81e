"""How far it is to a place around the ground over which all air is closed."""

import math
from collections.abc import Callable

import numpy as np

from riskterrain.flight.search_space import SearchSpace
from riskterrain.grid import pool

_OCTAGON = 0.92  # of a way in eight directions, that a straight one is at least


def way_round(space: SearchSpace, goal: complex, step: float) -> Callable[[complex], float]:
    """The m from any place, on cells about `step` wide. Such a cell is open if any of its air is."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import dijkstra

    grid = space.grid.coarsened(factor := max(1, round(step / space.grid.cell)))
    is_open = pool(~np.asarray(space.blocked.all(axis=0)), space.grid, factor, np.maximum, False)
    is_open[end := grid.nearest(goal.real, goal.imag)] = True
    numbers = np.pad(np.where(is_open, np.arange(grid.size).reshape(grid.shape), -1), 1, constant_values=-1)
    edges = []
    for up, across in ((0, 1), (1, 0), (1, 1), (1, -1)):
        other = np.roll(numbers, (up, across), (0, 1))
        both = (numbers >= 0) & (other >= 0)
        edges.append((numbers[both], other[both], np.full(both.sum(), grid.cell * math.hypot(up, across))))
    starts, ends, lengths = map(np.concatenate, zip(*edges, strict=True))
    graph = coo_array((lengths, (starts, ends)), shape=(grid.size, grid.size)).tocsr()
    metres = _OCTAGON * dijkstra(graph, directed=False, indices=end[0] * grid.cols + end[1]).reshape(grid.shape)
    return lambda place: float(metres[grid.nearest(place.real, place.imag)])
