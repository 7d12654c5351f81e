"""A few layers of a sum from which all the others follow, and a bound on what that leaves out.

Neighbouring layers have similar kernels, so each kernel is nearly a weighted sum of some others. Where it exceeds that
sum, the excess can add no more to a field than its total times the highest density in reach.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from riskterrain.engine.kernels import Kernel, Stack
from riskterrain.grid import Array

_TOLERANCE = 2e-5  # the most by which a weighted sum may differ from a kernel, as a share of the kernel's total
_GROWTH = 1.14  # of the height, from one computed layer to the next
_NEIGHBOURS = 8
_ROUND_OFF = 2e-6  # of float32 in a computed layer


class Basis(NamedTuple):
    """Layer k is at most `weights[k]` times the computed `layers`, plus `excess[k]` times each target's top density."""

    layers: Array
    weights: Array
    excess: Array

    @classmethod
    def whole(cls, stacks: Sequence[Stack]) -> "Basis":
        count = len(stacks[0].kernels)
        return cls(np.arange(count), np.eye(count), np.zeros((count, len(stacks))))


def _flat(kernels: Sequence[Kernel]) -> tuple[Array, Array]:
    """The kernels as rows over the same offsets, and the number of cells that each offset stands for."""
    radius = max(kernel.radius for kernel in kernels)
    if not all(kernel.separable for kernel in kernels):
        rows = np.array([np.pad(kernel.square, radius - kernel.radius).ravel() for kernel in kernels])
        return rows, np.ones(rows.shape[1])
    axes = np.zeros((len(kernels), radius + 1))
    for axis, kernel in zip(axes, kernels, strict=True):
        axis[: kernel.radius + 1] = kernel.weights[kernel.radius :]
    far, near = np.tril_indices(radius + 1)  # one eighth of a round kernel
    return axes[:, far] * axes[:, near], 8.0 / (1 + (far == 0)) / (1 + (near == 0)) / (1 + (far == near))


def _fit(stacks: Sequence[Stack], layer: int, others: Array) -> tuple[Array, Array] | None:
    """The weights of the other layers and the excess of each target, or None if they miss the tolerance."""
    layers, tables = [*others, layer], []
    if not all(stack.scales[layers].all() for stack in stacks):
        return None
    for stack in stacks:
        rows, cells = _flat([stack.kernels[each] for each in layers])
        tables.append((rows * (stack.scales[layers] / stack.scales[layer])[:, None], cells))
    products = np.sum([np.einsum("ik,jk->ij", rows * cells, rows) for rows, cells in tables], axis=0)
    sizes = np.sqrt(np.diag(products))[:-1]
    alike = products[:-1, :-1] / sizes / sizes[:, None]
    weights = (np.linalg.lstsq(alike, products[:-1, -1] / sizes, rcond=1e-15)[0] / sizes).astype(np.float32)
    excess = []
    for stack, (rows, cells) in zip(stacks, tables, strict=True):
        rest = (rows[-1] - np.einsum("i,ik->k", weights, rows[:-1])) * cells
        rounding = _ROUND_OFF * np.abs(weights) @ stack.scales[others] / stack.scales[layer]
        if np.abs(rest).sum() + rounding > _TOLERANCE:
            return None
        excess.append((rest[rest > 0].sum() + rounding) * stack.scales[layer])
    return weights, np.array(excess)


def _basis(stacks: Sequence[Stack], heights: Array, first: int) -> Basis:
    count, chosen = len(heights), [first]
    for layer in range(first + 1, count):
        if layer + 1 == count or heights[layer + 1] > _GROWTH * heights[chosen[-1]]:
            chosen.append(layer)
    _, weights, excess = Basis.whole(stacks)
    for layer in sorted(set(range(first, count)) - set(chosen)):
        nearest = np.array(chosen)[np.argsort(np.abs(np.log(heights[chosen] / heights[layer])))[:_NEIGHBOURS]]
        if found := _fit(stacks, layer, nearest):
            weights[layer] = 0
            weights[layer, nearest], excess[layer] = found
        else:
            chosen.append(layer)
    layers = np.flatnonzero(weights.any(axis=0))
    return Basis(layers, weights[:, layers], excess)


def basis_of(stacks: Sequence[Stack], heights: Array, first: int) -> Basis:
    """The layers under `first` are all computed, and serve no other."""
    prepared, key = stacks[0].prepared, ("basis", first, *stacks[1:])
    if key not in prepared:
        prepared[key] = _basis(stacks, heights, first)
    found: Basis = prepared[key]
    return found
