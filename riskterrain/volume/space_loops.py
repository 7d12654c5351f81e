"""The compiled loops that ask tiles of spans about points and segments.

A `frame` has the west and the south edge of some square cells, their side, and how many rows and columns there are.
`members` are the items that bear on a tile.
"""

import math

import numpy as np

from riskterrain.compiling import compiled
from riskterrain.grid import Array

TOUCH = 0.01  # m from a cell within which a point is over it too; degrees with seven decimals are no finer


@compiled
def _cells(one: float, other: float, reach: float, edge: float, side: float, count: float) -> range:
    """Along one axis, those within `reach` of a stretch."""
    low, high = (min(one, other) - reach - edge) / side, (max(one, other) + reach - edge) / side
    return range(math.floor(max(low, 0.0)), math.floor(min(high, count - 1)) + 1)


@compiled
def _within(start: float, end: float, low: float, high: float, first: float, last: float) -> tuple[float, float]:
    """Of the shares of a segment from `first` to `last`, those at which it is between two values."""
    if start == end:
        return first, last
    one, other = (low - start) / (end - start), (high - start) / (end - start)
    return max(first, min(one, other)), min(last, max(one, other))


@compiled
def are_inside(starts: Array, ends: Array, bounds: Array) -> Array:
    """Whether both ends of each segment are within the bounds, and not at their sides."""
    out = np.ones(len(starts), np.bool_)
    for item in range(len(starts)):
        for axis in range(3):
            low, high = bounds[0, axis] + TOUCH * (axis < 2), bounds[1, axis] - TOUCH * (axis < 2)
            out[item] &= (low < starts[item, axis] < high) & (low < ends[item, axis] < high)
    return out


@compiled
def by_tile(starts: Array, ends: Array, reaches: Array, wanted: Array, frame: Array) -> tuple[Array, Array, Array]:
    """The tiles within the reach of any wanted segment, where the members of each begin, and those members."""
    west, south, side, rows, cols = frame[0], frame[1], frame[2], frame[3], frame[4]
    places, members = np.zeros(int(rows * cols) + 1, np.int64), np.empty(0, np.int64)
    tiles = begins = places
    for is_filling in (False, True):
        for item in np.flatnonzero(wanted):
            x, y, to_x, to_y = starts[item, 0], starts[item, 1], ends[item, 0], ends[item, 1]
            reach = reaches[item % len(reaches)] + TOUCH
            for col in _cells(x, to_x, reach, west, side, cols):
                first, last = _within(x, to_x, west + col * side - reach, west + (col + 1) * side + reach, 0.0, 1.0)
                for row in _cells(y + first * (to_y - y), y + last * (to_y - y), reach, south, side, rows):
                    tile = row * int(cols) + col
                    if is_filling:
                        members[places[tile]] = item
                    places[tile + (not is_filling)] += 1
        if not is_filling:
            tiles, places = np.flatnonzero(places[1:]), np.cumsum(places)
            begins, members = np.append(places[tiles], places[-1]), np.empty(places[-1], np.int64)
    return tiles, begins, members


@compiled
def strike_blocked(
    first: Array, edges: Array, frame: Array, starts: Array, ends: Array, members: Array, is_clear: Array
) -> None:
    """A segment stays clear only if, over each cell, all of it lies within one span."""
    west, south, side, count = frame[0], frame[1], frame[2], frame[3]
    for item in members:
        x, y, z = starts[item, 0], starts[item, 1], starts[item, 2]
        to_x, to_y, rise, clear = ends[item, 0], ends[item, 1], ends[item, 2] - z, is_clear[item]
        for col in _cells(x, to_x, TOUCH, west, side, count):
            enters, leaves = _within(x, to_x, west + col * side - TOUCH, west + (col + 1) * side + TOUCH, 0.0, 1.0)
            for row in _cells(y + enters * (to_y - y), y + leaves * (to_y - y), TOUCH, south, side, count):
                one, other = _within(
                    y, to_y, south + row * side - TOUCH, south + (row + 1) * side + TOUCH, enters, leaves
                )
                low, high = z + min(one * rise, other * rise), z + max(one * rise, other * rise)
                is_held, cell = False, row * int(count) + col
                for index in range(first[cell], first[cell + 1], 2):
                    is_held |= (edges[index] < low) & (high < edges[index + 1])
                clear &= is_held
            if not clear:
                break
        is_clear[item] = clear


@compiled
def lower_to_nearest(
    first: Array,
    edges: Array,
    begins: Array,
    frame: Array,
    points: Array,
    members: Array,
    is_free: Array,
    nearest: Array,
) -> None:
    """For a free point, to the distance of the tile's forbidden air; for any other, to that of its free air."""
    top = begins.shape[1] - 1
    blocks, bounds = np.empty((4 * top + 4, 3), np.int64), np.empty(4 * top + 4)
    for item in members:
        x, y, z, kind = points[item, 0] - frame[0], points[item, 1] - frame[1], points[item, 2], int(is_free[item])
        best, grown, size, level, row, col = nearest[item] ** 2, TOUCH * (2 * kind - 1), 0, top + 1, 0, 0
        while level:
            side, count, below = frame[2] * (1 << level - 1), 1 << top + 1 - level, size
            for child in range(4 if level <= top else 1):
                north, east = 2 * row + (child >> 1), 2 * col + (child & 1)
                bound = max(abs(x - (east + 0.5) * side) - side / 2 - grown, 0.0) ** 2
                bound += max(abs(y - (north + 0.5) * side) - side / 2 - grown, 0.0) ** 2
                if bound >= best:
                    continue
                cell, room, passed = begins[kind, level - 1] + north * count + east, np.inf, 0
                for index in range(first[cell], first[cell + 1]):
                    room, passed = min(room, abs(edges[index] - z)), passed + (edges[index] <= z)
                bound += room**2 if passed & 1 == kind else 0.0
                if bound < best and level == 1:
                    best = bound
                elif bound < best:  # the nearest block goes on top
                    to, size = size, size + 1
                    while to > below and bounds[to - 1] < bound:
                        bounds[to], blocks[to, 0], blocks[to, 1] = bounds[to - 1], blocks[to - 1, 0], blocks[to - 1, 1]
                        to -= 1
                    bounds[to], blocks[to, 0], blocks[to, 1], blocks[size - 1, 2] = bound, north, east, level - 1
            level = 0
            while size and not level:
                size -= 1
                row, col, level = blocks[size, 0], blocks[size, 1], blocks[size, 2] * (bounds[size] < best)
        nearest[item] = min(nearest[item], math.sqrt(best))


@compiled
def add_risk(
    risk: Array, ground: Array, frame: Array, step: float, starts: Array, ends: Array, members: Array, means: Array
) -> None:
    """The tile's part of the mean risk along each segment. `risk` has a layer for each `step` above `ground`.

    Both lie on the frame's square, `ground` on its cells and `risk` on larger ones.
    """
    west, south, side, count = frame[0], frame[1], frame[2], frame[3]
    factor = int(count) // risk.shape[1]
    for item in members:
        x, y, z = starts[item, 0] - west, starts[item, 1] - south, starts[item, 2]
        east, north, up = ends[item, 0] - west - x, ends[item, 1] - south - y, ends[item, 2] - z
        samples = int(math.sqrt(east**2 + north**2 + up**2) / min(side, step)) + 1
        for sample in range(samples):
            share = (sample + 0.5) / samples
            row, col = math.floor((y + share * north) / side), math.floor((x + share * east) / side)
            if 0 <= row < count and 0 <= col < count:
                layer = min(max(math.floor((z + share * up - ground[row, col]) / step), 0), len(risk) - 1)
                means[item] += risk[layer, row // factor, col // factor] / samples
