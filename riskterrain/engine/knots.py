"""The knots: a few layers that are raised until the straight line between two of them passes above every layer.

Both a weighted sum and a weighted maximum of densities keep that order, so it is enough to raise the kernels.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from riskterrain.engine.kernels import Kernel, Stack
from riskterrain.grid import Array
from riskterrain.models.chain.bundles import rungs

_MOST_RAISED = 1.25  # a round normal stays one while a factor up to this will do


def knots_of(heights: Array) -> Array:
    """The layers at the rungs of a ladder, between which all that bundles add is straight already."""
    at = np.searchsorted(heights, rungs(heights[-1], False)).clip(0, len(heights) - 1)
    return np.union1d(at, [0, len(heights) - 1])


def _between(heights: Array) -> Iterator[tuple[int, int, int, int, float]]:
    """Each other layer with the number of the knot under it, the layers of both knots, and its share of the way."""
    for number, (low, high) in enumerate(pairwise(knots_of(heights).tolist())):
        for layer in range(low + 1, high):
            yield layer, number, low, high, float((heights[layer] - heights[low]) / (heights[high] - heights[low]))


def raised(values: Array, heights: Array) -> Array:
    """From any values by layer to values by knot."""
    more = np.zeros_like(own := values[knots_of(heights)])
    for layer, number, low, high, share in _between(heights):
        lack = values[layer] - (1 - share) * values[low] - share * values[high]
        more[number : number + 2] = np.maximum(more[number : number + 2], lack)
    return np.asarray(own + more)


def _padded(squares: Sequence[Array]) -> list[Array]:
    side = max(map(len, squares))
    return [np.pad(square, (side - len(square)) // 2) for square in squares]


def _with_line(stack: Stack, heights: Array) -> Iterator[tuple[int, Array, Array]]:
    """The number of the knot under each other layer, that layer's weights, and the line between the knots there."""
    for layer, number, low, high, share in _between(heights):
        own, below, above = _padded([stack.kernels[at].square * stack.scales[at] for at in (layer, low, high)])
        yield number, own, (1 - share) * below + share * above


def _scaled(stack: Stack, heights: Array) -> Stack | None:
    knots = knots_of(heights)
    factors = np.ones(len(knots))
    for number, own, line in _with_line(stack, heights):
        if (own > _MOST_RAISED * line).any():
            return None
        factors[number : number + 2] = factors[number : number + 2].clip((own[own > 0] / line[own > 0]).max(initial=1))
    return Stack(tuple(stack.kernels[knot] for knot in knots), stack.scales[knots] * factors)


def _added(stack: Stack, heights: Array) -> Stack:
    knots = knots_of(heights)
    more = [np.zeros((1, 1)) for _ in knots]
    for number, own, line in _with_line(stack, heights):
        for at in (number, number + 1):
            more[at] = np.maximum(*_padded([more[at], own - line]))
    squares = (
        np.add(*_padded([stack.kernels[knot].square * stack.scales[knot], lack]))
        for knot, lack in zip(knots, more, strict=True)
    )
    return Stack.of((Kernel(square / (square.sum() or 1)), square.sum()) for square in squares)


def at_knots(stack: Stack, heights: Array) -> Stack:
    """A kernel and a scale for each knot."""
    if "knots" not in stack.prepared:
        stack.prepared["knots"] = (stack.separable and _scaled(stack, heights)) or _added(stack, heights)
    found: Stack = stack.prepared["knots"]
    return found
