"""A maximum over sloping ground, bounded by the maxima over level ground at every depth.

The target that sets a maximum lies in one of some nested boxes around the kernel's peak. In each box the ground has a
range of elevations, which gives the range of heights from which a fall has that depth. In the outer boxes the kernel
is low, which caps the value. On level ground nothing is added.
"""

from collections.abc import Callable

import numpy as np

from riskterrain.compiling import compiled
from riskterrain.engine.columns import LEVEL, layer_index, raise_column
from riskterrain.engine.cube import Deep
from riskterrain.engine.kernels import Kernel, Stack
from riskterrain.engine.site import Site
from riskterrain.grid import Array, Grid, pool
from riskterrain.parallel import each

_FLOORS = (0.99, 0.85, 0.45, 0.05, -1)  # each box holds the weights above one of these
_RADII = np.unique(np.rint([0, *1.42 ** np.arange(24)])).astype(int)  # in blocks
_STRIP = 128  # rows whose level maxima are held at once


def _boxes(kernel: Kernel, block: int) -> Array:
    """For each box: its centre in blocks north and east, its index in the radii, and the most that a target weighs
    which is in no earlier box."""
    if ("boxes", block) not in kernel.prepared:
        peaks = [kernel.weights] * 2 if kernel.separable else [kernel.weights.max(axis=axis) for axis in (1, 0)]
        rows, cap, offsets = [], 1.0, (np.arange(len(kernel.weights)) - kernel.radius) / block
        for floor in _FLOORS:
            ends = np.array([offsets[(weights > floor) | (weights == weights.max())][[0, -1]] for weights in peaks])
            centre = np.rint(ends.mean(axis=1))
            index = np.searchsorted(_RADII, np.abs(ends - centre[:, None]).max())
            rows.append([*centre, index, cap])
            outside = [weights[np.abs(offsets - at) > _RADII[index]] for weights, at in zip(peaks, centre, strict=True)]
            cap = min(cap, float(np.concatenate(outside).max(initial=0)))
        kernel.prepared["boxes", block] = np.array(rows)
    return np.asarray(kernel.prepared["boxes", block])


def _highest_within(values: Array, count: int) -> Array:
    """Maps as (rows, columns, maps), each at its highest within the first `count` radii."""
    found, reached = [], 0
    for radius in _RADII[:count]:
        for axis in (0, 1) if radius else ():
            source, step = np.moveaxis(values, axis, 0), radius - reached
            grown = source.copy(order="K")
            np.maximum(grown[step:], source[:-step], out=grown[step:])
            np.maximum(grown[:-step], source[step:], out=grown[:-step])
            values = np.moveaxis(grown, 0, axis)
        found.append(values)
        reached = radius
    return np.ascontiguousarray(found)


@compiled
def _lift(
    level: Array,
    nearby: Array,
    own: Array,
    boxes: Array,
    nodes: Array,
    corner: Array,
    heights: Array,
    index: Array,
    out: Array,
) -> None:
    """`level` is (depths, rows, columns), and `nodes` has each depth with its kernel's scale and its run.

    `nearby` has minus the lowest occupied ground, the highest, the highest density and the steepest slope.
    """
    values, lows, highs = np.empty((3, len(level)), np.float32)
    for row in range(level.shape[1]):
        for col in range(level.shape[2]):
            y, x = row + corner[0], col + corner[1]
            for box in range(len(_FLOORS)):
                sloped = False
                for node in range(len(level)):
                    values[node], lows[node], highs[node] = 0, nodes[node, 0], nodes[node, 0]
                    if level[node, row, col]:
                        north = min(max(y + int(boxes[node, box, 0]), 0), nearby.shape[1] - 1)
                        east = min(max(x + int(boxes[node, box, 1]), 0), nearby.shape[2] - 1)
                        found = nearby[int(boxes[node, box, 2]), north, east]
                        low, high = -found[0] - own[1, y, x], found[1] - own[0, y, x]
                        if found[2] and max(-low, high) > LEVEL:
                            # Impacts lie closer together on a slope that faces the fall.
                            value = min(level[node, row, col], boxes[node, box, 3] * nodes[node, 1] * found[2])
                            values[node], sloped = value * (1 + nodes[node, 2] * found[3]), True
                            lows[node], highs[node] = nodes[node, 0] + low, nodes[node, 0] + high
                if sloped:
                    raise_column(heights, index, values, lows, highs, out[row, col])


def slope_maximum(
    deep: Deep,
    stack: Stack,
    heights: Array,
    site: Site,
    tile: Grid,
    density: Array,
    level: Callable[[Grid, int], Array],
    threads: int,
) -> Array:
    """As (layers, rows, columns) of blocks. `level(grid, count)` gives the level maxima at the first `count` depths."""
    block, ground, occupied = site.block, site.ground, density > 0
    whole, blocks = site.grid.coarsened(block), tile.coarsened(block)
    lowest, highest = site.cell_range
    deepest = heights[-1] + highest[tile.within(site.grid)].max() - lowest[occupied].min()
    count = min(len(deep.depths), int(np.searchsorted(deep.depths, deepest)) + 2)
    boxes = np.array([_boxes(kernel, block) for kernel in stack.kernels[:count]])
    slope = np.hypot(*np.gradient(ground, site.grid.cell)) * occupied
    maps = [np.where(occupied, values, np.float32(-1e9)) for values in (-lowest, highest)] + [density, slope]
    pooled = np.stack([pool(values.astype(np.float32), site.grid, block, np.maximum, -1e9) for values in maps], -1)
    nearby, own = _highest_within(pooled, int(boxes[..., 2].max()) + 1), np.array(site.ground_range)
    nodes = np.column_stack([deep.depths, stack.scales, deep.runs])[:count]
    out, index = np.zeros((*blocks.shape, len(heights)), np.float32), layer_index(heights)
    for start in range(0, blocks.rows, _STRIP // block):
        strip = blocks.overlap(
            Grid(blocks.crs, blocks.cell, blocks.row + start, blocks.col, _STRIP // block, blocks.cols)
        )
        cells = strip.refined(block)
        maxima = pool(level(cells, count), cells, block, np.maximum, 0)

        def lift(first: int, maxima: Array = maxima, strip: Grid = strip, start: int = start) -> None:
            part, corner = (
                np.ascontiguousarray(maxima[:, first : first + 8]),
                (strip.row - whole.row + first, strip.col - whole.col),
            )
            _lift(
                part,
                nearby,
                own,
                boxes,
                nodes,
                np.array(corner),
                heights,
                index,
                out[start + first : start + first + 8],
            )

        each(lift, range(0, strip.rows, 8), threads)
    return np.ascontiguousarray(np.moveaxis(out, 2, 0))
