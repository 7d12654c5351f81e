"""Footprints made of simulated impacts. An offset is a complex number of metres, east + i north."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskterrain.compiling import compiled
from riskterrain.grid import Array
from riskterrain.models.footprint import Normal, normal_share

_MOST_NODES = 500  # to the side of the lattice on which impacts are gathered


def narrowest(points: Array, blur: Array | float, weights: Array | None = None) -> Array:
    """The standard deviation across the longest axis of each row of blurred points."""
    apart = points - np.average(points, axis=-1, weights=weights, keepdims=True)
    total, skew = (np.average(values, axis=-1, weights=weights) for values in (np.abs(apart) ** 2, apart**2))
    return np.asarray(np.sqrt(np.maximum(total - np.abs(skew), 0) / 2 + np.square(blur)))


@dataclass(frozen=True)
class Cloud:
    """Impacts that are each blurred by a normal of `blur` metres. `weights` add up to 1, and are equal if None."""

    points: Array
    blur: float
    weights: Array | None = None

    @cached_property
    def centre(self) -> complex:
        return complex(np.average(self.points, weights=self.weights))

    @cached_property
    def detail(self) -> float:
        return float(narrowest(self.points, self.blur, self.weights))

    def reach(self, tail: float) -> float:
        return float(max(np.abs(self.points.real).max(), np.abs(self.points.imag).max())) + Normal(self.blur).reach(
            tail
        )

    def mean(self, offsets: Array, size: float) -> Array:
        """Each impact is shared among four nodes of a lattice, and the nodes are then blurred."""
        places = np.array([self.points.real, self.points.imag])
        low = places.min(axis=1, keepdims=True)
        step = max(self.blur / 2, float((places - low).max()) / _MOST_NODES)
        nodes, (east, north) = np.divmod((places - low) / step, 1)
        (col, row), (cols, rows) = nodes.astype(int), nodes.max(axis=1).astype(int) + 2
        index = row * cols + col + np.array([0, 1, cols, cols + 1])[:, None]
        share = np.array([(1 - east) * (1 - north), east * (1 - north), (1 - east) * north, east * north])
        share *= 1 / len(self.points) if self.weights is None else self.weights
        mass = np.bincount(index.ravel(), share.ravel(), rows * cols).reshape(rows, cols)
        # Sharing has already added this much variance.
        spread = float(np.mean(east * (1 - east) + north * (1 - north))) / 2 * step**2
        blur = math.sqrt(max(self.blur, step) ** 2 - spread)
        across, up = (
            normal_share(offsets[:, None] - start - step * np.arange(count), size, blur)
            for start, count in zip(low[:, 0], (cols, rows), strict=True)
        )
        return np.asarray(up @ mass @ across.T)

    def worst(self, offsets: Array, size: float) -> Array:
        return self.mean(offsets, size)


@compiled
def _highest(places: Array, blurs: Array, out: Array) -> None:
    """Raise `out` to each row's share of impacts at every node. Places and blurs count in nodes, and fit inside."""
    for state in range(len(places)):
        x, y, reach = places[state].real, places[state].imag, int(4.8 * blurs[state]) + 1
        west, south = int(x.min()), int(y.min())
        mass = np.zeros((int(y.max()) - south + 2, int(x.max()) - west + 2), np.float32)
        for fall in range(len(x)):
            row, col, v, u = int(y[fall]) - south, int(x[fall]) - west, y[fall] % 1, x[fall] % 1
            mass[row, col] += (1 - u) * (1 - v)
            mass[row, col + 1] += u * (1 - v)
            mass[row + 1, col] += (1 - u) * v
            mass[row + 1, col + 1] += u * v
        taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / blurs[state]) ** 2)
        weights = (taps / taps.sum()).astype(np.float32)
        across = np.zeros((len(mass), mass.shape[1] + 2 * reach), np.float32)
        for row in range(len(mass)):
            for col in range(mass.shape[1]):
                if mass[row, col]:
                    line, share = across[row, col:], np.float32(mass[row, col] / len(x))
                    for tap in range(len(weights)):
                        line[tap] += share * weights[tap]
        total = np.empty(across.shape[1], np.float32)
        for row in range(len(mass) + 2 * reach):
            total[:] = 0
            for source in range(max(0, row - 2 * reach), min(len(mass), row + 1)):
                line, weight = across[source], weights[row - source]
                for col in range(len(total)):
                    total[col] += weight * line[col]
            line = out[south - reach + row, west - reach :]
            for col in range(len(total)):
                line[col] = max(line[col], total[col])


def _cubic(places: Array, count: int) -> Array:
    """The matrix that reads a row of `count` nodes at these places, by Catmull and Rom's cubic."""
    gap = np.abs(places[:, None] - np.arange(count)).astype(np.float32)
    near, far = (1.5 * gap - 2.5) * gap**2 + 1, ((2.5 - 0.5 * gap) * gap - 4) * gap + 2
    return np.where(gap < 1, near, np.where(gap < 2, far, np.float32(0)))


@dataclass(frozen=True)
class Envelope:
    """The worst of several clouds, which are the rows of `points`, each with its blur.

    With `turned`, they also stand for every turn about the origin. `margin` is a factor for the states between them.
    """

    points: Array
    blurs: Array
    turned: bool
    margin: float

    @cached_property
    def detail(self) -> float:
        return float(narrowest(self.points[:, :512], self.blurs).min())

    def reach(self, tail: float) -> float:
        far = np.abs(self.points) if self.turned else np.maximum(np.abs(self.points.real), np.abs(self.points.imag))
        return float((far.max(axis=1) + Normal(1).reach(tail) * self.blurs).max())

    def worst(self, offsets: Array, size: float) -> Array:
        half = self.reach(1e-7) + 2 * size
        step = max(float(self.blurs.min()) / 2, 2 * half / _MOST_NODES)
        middle = math.ceil(half / step) + 8
        # A square acts nearly as a normal of its variance, and sharing among nodes adds some of its own.
        blurs = np.sqrt(np.maximum((self.blurs**2 + size**2 / 12) / step**2 - 1 / 6, 0.5))
        shares = np.zeros((2 * middle + 1,) * 2, np.float32)
        _highest(self.points / step + middle * (1 + 1j), blurs, shares)
        roots = np.sqrt(shares * np.float32(self.margin * (size / step) ** 2))
        if not self.turned:
            reading = _cubic(offsets / step + middle, len(shares))
            return np.asarray((reading @ roots @ reading.T) ** 2)
        # These clouds head north, so the worst at any distance lies on the north axis.
        radii = np.arange(8 * middle) / 8
        profile = (_cubic(radii + middle, len(shares)) @ roots[:, middle]) ** 2
        return np.asarray(np.interp(np.hypot(offsets[:, None], offsets) / step, radii, profile, right=0))

    def mean(self, offsets: Array, size: float) -> Array:
        raise TypeError("An envelope has no mean. Its sums are made from bundles.")
