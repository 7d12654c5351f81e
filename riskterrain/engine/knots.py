"""The knots: a few layers that are raised until the straight line between two of them passes above every layer.

Both a weighted sum and a weighted maximum of densities keep that order, so it is enough to raise the kernels.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from riskterrain.engine.kernels import Kernel, Stack
from riskterrain.grid import Array
from riskterrain.models.chain.bundles import rungs

_MOST_RAISED = 1.5  # a round normal stays one while a factor up to this will do
_FELT = 3e-6  # of the highest weight on an axis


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


def _with_line(stack: Stack, heights: Array, at_knots: Sequence[Kernel]) -> Iterator[tuple[int, Array, Array]]:
    """The number of the knot under each other layer, that layer's weights, and the line between the knots there."""
    for layer, number, low, high, share in _between(heights):
        kernels = zip((stack.kernels[layer], *at_knots[number : number + 2]), (layer, low, high), strict=True)
        own, below, above = _padded([kernel.square * stack.scales[at] for kernel, at in kernels])
        yield number, own, (1 - share) * below + share * above


def _with_tail(kernel: Kernel, radius: int) -> Kernel:
    """A kernel that ends on a weight that shows, continued at its last rate of fall up to `radius`.

    Without that, the wider layer above it would stand out beyond its end.
    """
    weights = kernel.weights
    if radius <= kernel.radius or kernel.radius < 2 or weights[-1] < _FELT * weights.max():
        return kernel
    tail = (weights[-1] * (weights[-1] / weights[-2]) ** np.arange(1, radius - kernel.radius + 1)).clip(1e-12)
    return Kernel(np.concatenate([tail[::-1], weights, tail], dtype=weights.dtype))


def _scaled(stack: Stack, heights: Array) -> Stack | None:
    """Round normals at the knots, each raised by a factor. None if one would have to be raised much."""
    knots = knots_of(heights)
    own, factors = [stack.kernels[knot] for knot in knots], np.ones(len(knots))
    kernels = tuple(_with_tail(kernel, above.radius) for kernel, above in pairwise([*own, own[-1]]))
    for number, layer, line in _with_line(stack, heights, kernels):
        if (layer > _MOST_RAISED * line).any():
            return None
        factor = (layer[layer > 0] / line[layer > 0]).max(initial=1)
        factors[number : number + 2] = factors[number : number + 2].clip(factor)
    return Stack(kernels, stack.scales[knots] * factors)


def _added(stack: Stack, heights: Array) -> Stack:
    """Any kernels at the knots, raised offset by offset."""
    knots = knots_of(heights)
    more = [np.zeros((1, 1)) for _ in knots]
    for number, own, line in _with_line(stack, heights, [stack.kernels[knot] for knot in knots]):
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
