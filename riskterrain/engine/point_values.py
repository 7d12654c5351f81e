"""The values of a field at single voxels, without the field around them. This runs on the CPU."""

from collections.abc import Mapping

import numpy as np

from riskterrain.engine.kernels import Stack
from riskterrain.engine.lattices import FEW_CELLS
from riskterrain.engine.reducer import MAXIMA, Reducer
from riskterrain.engine.segments import TOP_SIDE, can_be_laid, segments_of
from riskterrain.engine.threshold import BAND
from riskterrain.grid import Array
from riskterrain.parallel import each

_FEW_VOXELS = 200  # for fewer, it is not worth loading the compiled loop
_TASK_VOXELS = 10_000
_AROUND = np.indices((3, 3)).reshape(2, 9, 1) - 1


def _in_bulk(reducer: Reducer, maps: Mapping[str, Array], stacks: list[Stack], maximum: bool, voxels: Array) -> Array:
    """Layer by layer and row by row, so that the weights and the densities stay in the cache."""
    from riskterrain.engine.point_loops import maxima_at, sums_at

    planes, segments, out = reducer.planes(maps), segments_of(stacks), np.empty(voxels.shape[1])
    offsets, cells = (
        segments.places @ (planes.size, planes.width, 1),
        planes.first + voxels[1] * planes.width + voxels[2],
    )

    def work(own: Array) -> None:
        found, tables = np.empty(len(own)), (planes.values, segments, offsets, voxels[0, own], cells[own])
        if maximum:
            maxima_at(*tables, planes.tops[*voxels[1:, own] // TOP_SIDE], found)
        else:
            sums_at(*tables, found)
        out[own] = found

    order = np.argsort(voxels[0] * planes.size + cells)
    each(work, np.array_split(order, -(-len(order) // _TASK_VOXELS)), reducer.device.threads)
    return out


def _reduced(reducer: Reducer, measure: str, maps: Mapping[str, Array], voxels: Array) -> Array:
    """Over level, open ground, at the centres of the cells. `voxels` is (layer, row, column) by any shape."""
    stacks, (layers, rows, cols) = [reducer.cube.stacks[measure][target] for target in maps], voxels.reshape(3, -1)
    out, combine = np.zeros(len(layers)), np.maximum if measure in MAXIMA else np.add
    if len(layers) > _FEW_VOXELS and reducer.tile.size > FEW_CELLS:
        return _in_bulk(reducer, maps, stacks, measure in MAXIMA, voxels.reshape(3, -1)).reshape(voxels.shape[1:])
    for stack, values in zip(stacks, maps.values(), strict=True):
        for index, (layer, row, col) in enumerate(zip(layers, rows + reducer.halo, cols + reducer.halo, strict=True)):
            radius = stack.kernels[layer].radius
            around = values[row - radius : row + radius + 1, col - radius : col + radius + 1]
            found = combine.reduce(around * stack.kernels[layer].square, None) * stack.scales[layer]
            out[index] = combine(out[index], found)
    return out.reshape(voxels.shape[1:])


def _neighbours(voxels: Array) -> Array:
    """Each voxel with the eight around it in its layer, as (3, 9, voxels)."""
    return np.asarray(voxels[:, None] + np.concatenate([0 * _AROUND[:1], _AROUND]))


def _sum_at(reducer: Reducer, measure: str, number: int, voxels: Array, precise: bool) -> Array:
    means, found = reducer.moments(measure)[number][0], np.zeros(voxels.shape[1])
    if measure in reducer.cube.stacks:
        narrow = voxels[0] < reducer.narrow(measure)
        found[~narrow] = _reduced(reducer, measure, means, voxels[:, ~narrow])
        around = _reduced(reducer, measure, means, _neighbours(voxels[:, narrow])).reshape(3, 3, -1)
        rows = around[1:] + around[:-1]
        found[narrow] = np.maximum(around[1, 1], (rows[:, 1:] + rows[:, :-1]).max(axis=(0, 1)) / 4)
    if bundles := reducer.bundles(measure, number, precise):
        layers, layer = np.unique(voxels[0], return_inverse=True)
        keys, weights = bundles.rungs(layers)
        for key, shares in zip(keys, weights.T, strict=True):
            own = np.flatnonzero(shares[layer])
            found[own] += shares[layer[own]] * bundles.rung(key, bundles.tile)[*voxels[1:, own] + reducer.coarse]
    return np.asarray(np.minimum(found, reducer.caps(measure)[voxels[0]]))


def _from_field(reducer: Reducer, measure: str, voxels: Array, level: float) -> Array:
    out = np.zeros(voxels.shape[1])
    for band in np.unique(voxels[0] // BAND):
        layers, rows, cols = voxels[:, (own := voxels[0] // BAND == band)]
        field = reducer.device.to_host(reducer.field(measure, range(layers.min(), layers.max() + 1), 1.0, level))
        out[own] = field[layers - layers.min(), rows, cols]
    return out


def field_at(reducer: Reducer, measure: str, layers: Array, rows: Array, cols: Array, level: float) -> Array:
    """What `reducer.field` has at rate 1 in these voxels."""
    voxels, stacks = np.array([layers, rows, cols]).reshape(3, -1), list(reducer.cube.stacks.get(measure, {}).values())
    if not reducer.bound(measure)[voxels[0]].any():
        found = np.zeros(layers.size)
    elif not reducer.is_level or not (reducer.tile.size <= FEW_CELLS or can_be_laid(stacks[:1])):
        found = _from_field(reducer, measure, voxels, level)
    elif measure in MAXIMA:
        found = _reduced(reducer, measure, reducer.present(measure, reducer.exposure.peak), voxels)
    else:
        around, precise = (
            _neighbours(voxels).reshape(3, -1) if reducer.coarse else voxels,
            reducer.needs_double(measure, level),
        )
        sums = [_sum_at(reducer, measure, number, around, precise) for number in range(len(reducer.moments(measure)))]
        found = np.reshape(sums, (-1, layers.size)).max(axis=0)
    return found.astype(np.float32).reshape(layers.shape)
