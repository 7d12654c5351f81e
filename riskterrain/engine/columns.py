"""From values by the depth of a fall to values by the height at which it starts, over sloping ground.

A fall of depth d that lands on ground e metres above the ground under its start began d + e metres above that. Where
the landing may be anywhere in some area, e is a range, and all heights in that range get the value.
"""

import math

import numpy as np

from riskterrain.compiling import compiled
from riskterrain.grid import Array
from riskterrain.scenario import LAYER_STEP

LEVEL = 0.01  # m within which two heights are the same


def layer_index(heights: Array) -> Array:
    """For each multiple of the layer step, the first layer at or above it."""
    return np.searchsorted(heights, LAYER_STEP * np.arange(round(heights[-1] / LAYER_STEP) + 2) - LEVEL)


@compiled
def _first_layer(index: Array, height: float) -> int:
    return int(index[math.ceil(min(max(height / LAYER_STEP, 0.0), len(index) - 1))])


@compiled
def _slide(heights: Array, first: int, last: int, ends: Array, values: Array, node: int, out: Array) -> None:
    """Between two depths, the value and the end of the range are both linear."""
    for layer in range(min(first, last), max(first, last)):
        share = min(max((heights[layer] - ends[node]) / (ends[node + 1] - ends[node]), 0.0), 1.0)
        out[layer] = max(out[layer], values[node] + share * (values[node + 1] - values[node]))


@compiled
def raise_column(heights: Array, index: Array, values: Array, lows: Array, highs: Array, out: Array) -> None:
    """Raise each layer to the highest value of any depth whose range, from `lows` to `highs`, holds it.

    Under all ranges the ground is about as high as the aircraft, or higher, and the first depth's value holds.
    """
    first, last = _first_layer(index, lows[0] - LEVEL), _first_layer(index, highs[0] + LEVEL)
    was_first = was_last = 0
    for layer in range(first if values[0] else 0):
        out[layer] = max(out[layer], values[0])
    for node in range(len(values)):
        value, more, next_first, next_last = values[node], node + 1 < len(values), 0, 0
        if more:
            next_first, next_last = (
                _first_layer(index, lows[node + 1] - LEVEL),
                _first_layer(index, highs[node + 1] + LEVEL),
            )
            if value or values[node + 1]:
                _slide(heights, first, next_first, lows, values, node, out)
                _slide(heights, last, next_last, highs, values, node, out)
        if value:  # the part of the range that a neighbour with a higher value covers is left to it
            skip_from = skip_to = last
            if node and values[node - 1] >= value:
                skip_from, skip_to = was_first, was_last
            elif more and values[node + 1] > value:
                skip_from, skip_to = next_first, next_last
            for layer in range(first, min(last, skip_from)):
                out[layer] = max(out[layer], value)
            for layer in range(max(first, skip_to), last):
                out[layer] = max(out[layer], value)
        was_first, was_last, first, last = first, last, next_first, next_last


@compiled
def gather_columns(
    heights: Array, index: Array, values: Array, lows: Array, highs: Array, beyond: float, adds: bool, out: Array
) -> None:
    """The same for arrays of (columns, depths), into (columns, layers). With `adds`, the result is added to `out`.

    A fall that is deeper than the last depth has the value `beyond`.
    """
    column = np.empty(len(heights), np.float32)
    for at in range(len(out)):
        if not beyond and not values[at].any():
            continue
        column[:] = 0
        raise_column(heights, index, values[at], lows[at], highs[at], column)
        for layer in range(_first_layer(index, lows[at, -1] + LEVEL), len(heights)):
            column[layer] = max(column[layer], beyond)
        for layer in range(len(heights)):
            out[at, layer] = out[at, layer] + column[layer] if adds else max(out[at, layer], column[layer])
