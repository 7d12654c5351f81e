"""The compiled loops that make and combine spans of free air. `first` and `edges` are those of `Spans`."""

import numpy as np

from riskterrain.compiling import compiled
from riskterrain.grid import Array

_LEVEL = 0.995  # of the limit; a point's own value is summed in another order than a whole layer's


@compiled
def _swept(levels: Array, steps: Array, count: int, need: int, out: Array, at: int) -> int:
    """Write the levels at which the sum of the steps so far reaches `need` or leaves it, and return the next place."""
    for index in range(1, count):
        level, step, to = levels[index], steps[index], index
        while to and levels[to - 1] > level:
            levels[to], steps[to], to = levels[to - 1], steps[to - 1], to - 1
        levels[to], steps[to] = level, step
    total, is_free = 0, False
    for index in range(count):
        total += steps[index]
        if (index + 1 == count or levels[index + 1] > levels[index]) and (total >= need) != is_free:
            out[at], at, is_free = levels[index], at + 1, not is_free
    return at


@compiled
def crossings(ratio: Array, least: float, step: float, jump: int) -> tuple[Array, Array, Array]:
    """The cell and the two heights of each stretch that the risk forbids. `ratio` is (layers, cells).

    It is linear between layers, but over the whole step up to the layer `jump` it has the higher of its two values.
    A value under `least` counts as that.
    """
    since, found = np.where(ratio[0] >= _LEVEL, -np.inf, np.nan), [(0, 0.0, 0.0)][:0]
    for layer in range(1, len(ratio)):
        for cell in range(ratio.shape[1]):
            below, above = max(ratio[layer - 1, cell], least), max(ratio[layer, cell], least)
            if (below >= _LEVEL) != (above >= _LEVEL):
                is_whole = layer == jump or not max(below, above) < np.inf
                height = step * (layer + (1.0 * (below > above) if is_whole else (_LEVEL - below) / (above - below)))
                if below > above:
                    found.append((cell, since[cell], height))
                since[cell] = np.nan if below > above else height
    found += [(last, since[last], np.inf) for last in range(len(since)) if since[last] < np.inf]
    return np.array([row[0] for row in found]), np.array([row[1] for row in found]), np.array([row[2] for row in found])


@compiled
def between(floors: Array, tops: Array, cells: Array, lows: Array, highs: Array) -> tuple[Array, Array]:
    """Each cell is free from its floor to its top, but for the stretches that name it. Those come in its order."""
    first, edges = np.zeros(len(floors) + 1, np.int32), np.empty(2 * (len(floors) + len(cells)), np.float32)
    levels, steps, stretch = np.empty(2 * len(cells) + 2, np.float32), np.empty(2 * len(cells) + 2, np.int32), 0
    for cell in range(len(floors)):
        levels[0], steps[0], levels[1], steps[1], count = floors[cell], 1, tops[cell], -1, 2
        while stretch < len(cells) and cells[stretch] == cell:
            levels[count], steps[count], levels[count + 1], steps[count + 1] = lows[stretch], -1, highs[stretch], 1
            stretch, count = stretch + 1, count + 2
        first[cell + 1] = _swept(levels, steps, count, 1, edges, first[cell])
    return first, edges[: first[-1]].copy()


@compiled
def shared(first: Array, edges: Array, members: Array, need: int) -> tuple[Array, Array]:
    """For each column of `members`, the air that is free in `need` of those cells. The cell -1 has none."""
    most = len(members) * np.diff(first).max()
    levels, steps = np.empty(most, np.float32), np.empty(most, np.int32)
    starts, out = np.zeros(members.shape[1] + 1, np.int32), np.empty(len(members) * len(edges), np.float32)
    for cell in range(members.shape[1]):
        count = 0
        for member in members[:, cell]:
            if member >= 0:
                for index in range(first[member], first[member + 1]):
                    levels[count], steps[count], count = edges[index], 1 - 2 * (count & 1), count + 1
        starts[cell + 1] = _swept(levels, steps, count, need, out, starts[cell])
    return starts, out[: starts[-1]].copy()
