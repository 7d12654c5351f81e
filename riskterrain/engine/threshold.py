"""The heights at which a field crosses a level, found the plain way: from all its layers, a band at a time."""

from collections.abc import Callable
from typing import Any

import numpy as np

from riskterrain.engine.device import Device, cpu
from riskterrain.engine.reducer import Reducer, may_reach
from riskterrain.grid import Array

BAND = 16  # layers held at once
HOST = cpu(1)
_FLOOR_STEP = 4


def top_crossing(
    field: Callable[[range], Any], level: float, bound: Array, heights: Array, shape: tuple[int, int], device: Device
) -> Array:
    """The height above which the field stays under `level`; infinite if the top layer reaches it.

    Layers are taken from the top down, starting where `bound` first allows a crossing. Between layers the
    field is linear, which overstates one that falls like 1 / height^2.
    """
    xp, size = device.xp, shape[0] * shape[1]
    possible = np.flatnonzero(may_reach(bound, level))
    if not len(possible):
        return np.zeros(shape, np.float32)
    found, waiting = xp.zeros(size, np.float32), xp.ones(size, bool)
    above, left = None, size
    for stop in range(min(len(heights), possible[-1] + 2), 0, -BAND):
        layers = range(max(0, stop - BAND), stop)
        band = field(layers).reshape(len(layers), size)
        for layer in reversed(layers):
            values = band[layer - layers.start]
            cells = xp.flatnonzero((values >= level) & waiting)
            if above is None:
                found[cells] = np.inf
            elif len(cells):
                share = (values[cells] - level) / (values[cells] - above[cells])
                found[cells] = float(heights[layer]) + share * float(heights[layer + 1] - heights[layer])
            waiting[cells] = False
            above, left = values, left - len(cells)
        if not left:
            break
    return device.to_host(found).reshape(shape)


def crossing_of(field: Array, level: float, heights: Array) -> Array:
    """The `top_crossing` of a field that is at hand."""
    rows, cols = field.shape[1:]
    return top_crossing(
        lambda layers: field[layers.start : layers.stop], level, field.max(axis=(1, 2)), heights, (rows, cols), HOST
    )


def clearance(reducer: Reducer, measure: str, rate: float, level: float) -> Array:
    """The top of the air in which a measure, times `rate`, reaches `level`."""
    return top_crossing(
        lambda layers: reducer.field(measure, layers, rate, level),
        level,
        reducer.bound(measure) * rate,
        reducer.cube.heights,
        reducer.shape,
        reducer.device,
    )


def floor_layers(heights: Array) -> range:
    """The rim needs no finer steps than every fourth layer."""
    return range((len(heights) - 1) % _FLOOR_STEP, len(heights), _FLOOR_STEP)


def floor(reducer: Reducer, measure: str, level: float) -> Array:
    """The last height under the first at which `level` is exceeded; infinite where it never is."""
    xp, heights = reducer.device.xp, reducer.cube.heights
    found, below = xp.full(reducer.shape, np.inf, np.float32), 0.0
    layers = floor_layers(heights)
    for start in range(0, len(layers), BAND) if reducer.bound(measure).max() > level else ():
        band = layers[start : start + BAND]
        for layer, values in zip(band, reducer.field(measure, band, 1.0), strict=True):
            found[(values > level) & (found == np.inf)], below = below, float(heights[layer])
    return reducer.device.to_host(found)
