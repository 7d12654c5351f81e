"""What a device is told when it looks for the height at which a field crosses a level."""

from typing import NamedTuple

import numpy as np

from riskterrain.grid import Array


class Steps(NamedTuple):
    """The heights that belong to a count of layers.

    Where layer n, counted from 1, is the last to reach the level, the crossing lies `bases[n]` high, plus the share of
    `rises[n]` after which the field has fallen to the level on its way to the next layer.
    """

    bases: Array
    rises: Array

    @classmethod
    def between(cls, heights: Array) -> "Steps":
        """For a clearance, which is infinite where the top layer reaches the level."""
        return cls(np.r_[0, heights[:-1], np.inf], np.r_[0, np.diff(heights), 0])

    def among(self, layers: Array) -> "Steps":
        """For a search of some layers only."""
        return Steps(*(values[np.append(0, layers + 1)] for values in self))


class Mixture(NamedTuple):
    """Layers as weighted sums of maps. A layer is the highest of its moments, up to its cap.

    Layer k at moment m is `excess[k, m]` plus the `terms` and `weights` from `starts[k * moments + m]` on.
    """

    starts: Array
    terms: Array
    weights: Array
    excess: Array
    caps: Array

    @classmethod
    def of(cls, weights: Array, excess: Array, caps: Array) -> "Mixture":
        """`weights` is (layers, moments, maps)."""
        lines, terms = np.nonzero(table := weights.reshape(-1, weights.shape[2]))
        starts = np.searchsorted(lines, np.arange(len(table) + 1)).astype(np.int32)
        return cls(
            starts, terms.astype(np.int32), *(each.astype(np.float32) for each in (table[lines, terms], excess, caps))
        )
