"""Kernels as tables for the loops that visit single cells."""

import math
from collections.abc import Sequence
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from riskterrain.engine.kernels import LANES, Stack
from riskterrain.grid import Array

MAX_ENTRIES = 20_000_000  # kernels with more weights than this are not laid out
CLASS_BITS = 19  # a float32 without these last bits is a class, so there are 16 classes to each doubling
_OCTAVE = 1 << (23 - CLASS_BITS)
TOP_SIDE = 32
GUARD = 5 * LANES  # zeros before and after the planes, for vectors that hang over an edge


class Planes(NamedTuple):
    """Each target's densities over a tile and its halo, in one flat array. `first` is the tile's first cell.

    `tops` has the highest density in reach of each square of `TOP_SIDE` cells of the tile.
    """

    values: Array
    size: int
    width: int
    first: int
    tops: Array

    @classmethod
    def of(cls, maps: Sequence[Array], halo: int) -> "Planes":
        guard, width = np.zeros(GUARD, np.float32), maps[0].shape[1]
        values = np.concatenate([guard, *(each.ravel() for each in maps), guard], dtype=np.float32)
        tops = reduce(np.maximum, maps)
        for _ in range(2):
            edges = range(0, len(tops), TOP_SIDE)
            strips, span = [tops[edge : edge + TOP_SIDE].max(axis=0) for edge in edges], 1 + -(-2 * halo // TOP_SIDE)
            tops = np.array([np.max(strips[index : index + span], axis=0) for index in range(len(strips))]).T
        return cls(values, maps[0].size, width, GUARD + halo * (width + 1), np.ascontiguousarray(tops, np.float32))


class Segments(NamedTuple):
    """The rows of all targets' kernels times their scales, in pieces of 16 weights.

    Those of a layer begin at `starts[layer]`, in falling order of `bounds`, their largest weights. `places` has the
    target of each, and how far north and east it begins.
    """

    starts: Array
    places: Array
    weights: Array
    bounds: Array


class Stamps(NamedTuple):
    """For each target and class of density over level: how many layers it may forbid at the cells around it.

    `boxes[target, class - lowest]` has where a stamp begins in `counts`, its first row and column from the source, and
    its numbers of rows and columns. No stamp reaches farther than `reach` cells.
    """

    counts: Array
    boxes: Array
    lowest: int
    reach: int


def _segments(stacks: Sequence[Stack]) -> Segments:
    places, weights, bounds = [], [], []
    for layer in range(len(stacks[0].kernels)):
        rows, at = [], []
        for target, stack in enumerate(stacks):
            kernel = stack.kernels[layer]
            side, west = 2 * kernel.radius + 1, kernel.radius + (LANES // 2 - kernel.radius) % LANES
            padded = np.zeros((side, -(-(west + kernel.radius + 1) // LANES) * LANES), np.float32)
            padded[:, west - kernel.radius : west + kernel.radius + 1] = kernel.square * stack.scales[layer]
            padded[padded < 1e-30] = 0  # a denormal product would be slow
            north, east = np.divmod(np.arange(padded.size, step=LANES), padded.shape[1])
            rows.append(padded.reshape(-1, LANES))
            at.append(np.column_stack([np.full(len(north), target), north - kernel.radius, east - west]))
        largest = (pieces := np.concatenate(rows)).max(axis=1)
        order = np.argsort(-largest)[: np.count_nonzero(largest)]
        places.append(np.concatenate(at)[order])
        weights.append(pieces[order])
        bounds.append(largest[order])
    starts = np.cumsum([0, *map(len, bounds)], dtype=np.int32)
    return Segments(starts, np.concatenate(places, dtype=np.int32), np.concatenate(weights), np.concatenate(bounds))


def can_be_laid(stacks: Sequence[Stack]) -> bool:
    return sum(stack.entries for stack in stacks) <= MAX_ENTRIES


def segments_of(stacks: Sequence[Stack]) -> Segments:
    prepared, key = stacks[0].prepared, ("segments", *stacks[1:])
    if key not in prepared:
        prepared[key] = _segments(stacks)
    found: Segments = prepared[key]
    return found


def _class_of(ratio: float) -> int:
    return int(np.float32(min(max(ratio, 1e-30), 1e30)).view(np.int32)) >> CLASS_BITS


def _counts(stack: Stack, ratios: Array) -> Array:
    """For each ratio, at the offsets from a source to the aircraft."""
    layers = np.flatnonzero(stack.scales * ratios[-1] >= 1).tolist()
    radius = max((stack.kernels[layer].radius for layer in layers), default=0)
    counts = np.zeros((len(ratios), 2 * radius + 1, 2 * radius + 1), np.uint16)
    for layer in layers:
        kernel = stack.kernels[layer]
        weights = kernel.square[::-1, ::-1] * stack.scales[layer]
        rows, cols = np.nonzero(weights * ratios[-1] >= 1)
        first = np.searchsorted(ratios, 1 / weights[rows, cols]).clip(0, len(ratios) - 1)
        counts[first, rows + radius - kernel.radius, cols + radius - kernel.radius] = layer + 1
    for lower, higher in pairwise(counts):
        np.maximum(lower, higher, out=higher)
    return counts


def _stamps(stacks: Sequence[Stack], highest: int) -> Stamps:
    lowest = min(highest, _class_of(0.99 / max(stack.scales.max() for stack in stacks)))
    tops = ((np.arange(lowest, highest + 1, dtype=np.int32) + 1) << CLASS_BITS).view(np.float32)
    boxes, stamps, used, reach = np.zeros((len(stacks), len(tops), 5), np.int32), [np.zeros(LANES)], LANES, 0
    for own, stack in zip(boxes, stacks, strict=True):
        for box, counts in zip(own, _counts(stack, tops.astype(float) * (1 + 1e-5)), strict=True):
            rows, cols = (np.flatnonzero(counts.any(axis=axis)) - len(counts) // 2 for axis in (1, 0))
            if len(rows):
                stamp = counts[len(counts) // 2 + rows[0] :, len(counts) // 2 + cols[0] :]
                stamp = stamp[: np.ptp(rows) + 1, : np.ptp(cols) + 1]
                stamps.append(np.pad(stamp, ((0, 0), (0, -stamp.shape[1] % LANES))))
                box[:] = used, rows[0], cols[0], *stamps[-1].shape
                used, reach = used + stamps[-1].size, max(reach, np.abs(rows).max(), np.abs(cols).max())
    return Stamps(np.concatenate([stamp.ravel() for stamp in stamps], dtype=np.float32), boxes, lowest, int(reach))


def stamps_of(stacks: Sequence[Stack], ratio: float) -> Stamps | None:
    """For densities up to `ratio` times the level. None if they would be too large."""
    prepared, key = stacks[0].prepared, ("stamps", *stacks[1:])
    highest, (held, stamps) = math.ceil((_class_of(ratio) + 1) / _OCTAVE) * _OCTAVE, prepared.get(key, (-1, None))
    if held < highest:
        classes = highest - _class_of(1 / max(stack.scales.max() for stack in stacks))
        if classes * sum((2 * stack.radius + 1) ** 2 for stack in stacks) > 2 * MAX_ENTRIES:
            return None
        prepared[key] = highest, (stamps := _stamps(stacks, highest))
    return stamps  # type: ignore[no-any-return]
