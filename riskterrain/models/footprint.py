"""Where a fall from one height ends, as offsets in metres east and north of the point below.

Every footprint gives the probability of an impact in squares of side `size` whose centres lie on
the grid `offsets` x `offsets`, indexed (north, east). Where the heading is unknown, `mean` averages
over the headings and `worst` takes the worst one for each square.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy.special import ndtr, ndtri

from riskterrain.errors import RiskTerrainError
from riskterrain.grid import Array


class Footprint(Protocol):
    def reach(self, tail: float) -> float:
        """Half the side of the square around the origin that leaves out less than `tail`."""

    def mean(self, offsets: Array, size: float) -> Array: ...

    def worst(self, offsets: Array, size: float) -> Array: ...

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        """Random impacts, as (count, 2) of east and north."""


def normal_share(offsets: Array, size: float, sigma: float) -> Array:
    """The mass of a centred normal in intervals of length `size`; exact far into the tails."""
    distance = np.abs(offsets)
    share: Array = ndtr((size / 2 - distance) / sigma) - ndtr((-size / 2 - distance) / sigma)
    return share


def _integrated(density: Callable[[Array, Array], Array], offsets: Array, size: float, order: int) -> Array:
    nodes, weights = np.polynomial.legendre.leggauss(order)
    points = (offsets[:, None] + nodes * size / 2).ravel()
    total = np.zeros((len(offsets), len(offsets)))
    for node, weight in zip(nodes, weights, strict=True):
        east, north = np.meshgrid(points, offsets + node * size / 2)
        total += weight * (density(east, north).reshape(len(offsets), -1, order) @ weights)
    return total * size**2 / 4


@dataclass(frozen=True)
class Normal:
    """A round normal distribution around the point below.

        f(r) = exp(-r^2 / 2 s^2) / (2 pi s^2), per m2

    sigma: s, in m. The paper has s^2 = 0.0244 h^2 for a fall of h metres.

    Its constant was fitted to one 25 kg multirotor in still air. Source: Gao et al., Eq. 15.
    """

    sigma: float

    def reach(self, tail: float) -> float:
        return float(-ndtri(tail / 4) * self.sigma)

    def mean(self, offsets: Array, size: float) -> Array:
        share = normal_share(offsets, size, self.sigma)
        return np.outer(share, share)

    def worst(self, offsets: Array, size: float) -> Array:
        return self.mean(offsets, size)

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        return rng.normal(0, self.sigma, (count, 2))


@dataclass(frozen=True)
class Ring:
    """The paper's Rayleigh form: the envelope over all headings of a displaced normal.

        f(r) = exp(-(r - R)^2 / 2 s^2) / (2 pi s^2), per m2

    radius, sigma: R and s, in m. The paper has R = 0.2790 h and s = 0.0918 h for a fall of h metres.

    Its constants were fitted to one 25 kg multirotor in still air. Source: Gao et al., Eq. 18.
    """

    radius: float
    sigma: float

    def reach(self, tail: float) -> float:
        return self.radius + self.sigma * math.sqrt(-2 * math.log(tail))

    @property
    def integral(self) -> float:
        """The form is no density: with Gao's constants this is 7.62."""
        ratio = self.radius / self.sigma
        return math.exp(-(ratio**2) / 2) + math.sqrt(2 * math.pi) * ratio * float(ndtr(ratio))

    def _form(self, east: Array, north: Array) -> Array:
        form: Array = np.exp(-0.5 * ((np.hypot(east, north) - self.radius) / self.sigma) ** 2)
        return form / (2 * math.pi * self.sigma**2)

    def worst(self, offsets: Array, size: float) -> Array:
        return _integrated(self._form, offsets, size, min(96, 2 + math.ceil(3 * size / self.sigma)))

    def mean(self, offsets: Array, size: float) -> Array:
        return self.worst(offsets, size) / self.integral

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        radii = np.linspace(0, self.reach(1e-9), 1000)
        mass = np.cumsum(radii * self._form(radii, 0 * radii))
        radius, angle = np.interp(rng.random(count) * mass[-1], mass, radii), rng.random(count) * 2 * np.pi
        return np.column_stack([radius * np.sin(angle), radius * np.cos(angle)])


@dataclass(frozen=True)
class Cloud:
    """Simulated impacts, as (headings, falls, 2), each blurred by a normal of `sigma`."""

    points: Array
    sigma: float

    def reach(self, tail: float) -> float:
        return float(np.abs(self.points).max()) + Normal(self.sigma).reach(tail)

    def _binned(self, points: Array) -> tuple[Array, Array, float]:
        """Share each impact among four nodes; return the nodes, their masses and the blur that remains."""
        low, high = float(points.min()), float(points.max())
        step = max(self.sigma / 2, (high - low) / 400)
        count = int((high - low) / step) + 2
        east, north = (points[..., 0] - low) / step, (points[..., 1] - low) / step
        col, row = np.minimum(east.astype(int), count - 2), np.minimum(north.astype(int), count - 2)
        east, north = east - col, north - row
        first = (np.arange(len(points))[:, None] * count + row) * count + col
        index = np.stack([first, first + 1, first + count, first + count + 1])
        share = np.stack([(1 - east) * (1 - north), east * (1 - north), (1 - east) * north, east * north])
        mass = np.bincount(index.ravel(), share.ravel() / points.shape[1], len(points) * count**2)
        # Sharing has already added this much variance.
        spread = float(np.mean(east * (1 - east) + north * (1 - north))) / 2 * step**2
        blur = math.sqrt(max(self.sigma, step) ** 2 - spread)
        return low + step * np.arange(count), mass.reshape(-1, count, count), blur

    def mean(self, offsets: Array, size: float) -> Array:
        nodes, mass, blur = self._binned(self.points.reshape(1, -1, 2))
        weights = normal_share(offsets[:, None] - nodes, size, blur)
        shares: Array = weights @ mass[0] @ weights.T
        return shares

    def worst(self, offsets: Array, size: float) -> Array:
        from scipy.interpolate import make_interp_spline

        if len(self.points) == 1:
            return self.mean(offsets, size)
        nodes, mass, blur = self._binned(self.points)
        # The result is smooth, so a wide one is computed on few points and interpolated.
        count = max(8, math.ceil(2.5 * (offsets[-1] - offsets[0]) / blur))
        knots = np.linspace(offsets[0], offsets[-1], count) if count < len(offsets) else offsets
        weights = normal_share(knots[:, None] - nodes, size, blur)
        weights = np.where(weights > 1e-14, weights, 0).astype(np.float32)
        shares: Array = (weights @ mass.astype(np.float32) @ weights.T).max(axis=0).astype(float)
        if knots is not offsets:
            spline = make_interp_spline(knots, np.eye(count))(offsets)
            shares = (spline @ np.sqrt(shares) @ spline.T) ** 2
        return shares

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        return np.asarray(rng.choice(self.points.reshape(-1, 2), count) + rng.normal(0, self.sigma, (count, 2)))


@dataclass(frozen=True)
class Density:
    """A user's density per m2, as a function of the offsets east and north."""

    function: Callable[[Array, Array], Array]

    def _checked(self, east: Array, north: Array) -> Array:
        values = np.broadcast_to(np.asarray(self.function(east, north), float), east.shape)
        if not (np.isfinite(values).all() and (values >= 0).all()):
            raise RiskTerrainError("The impact function returned a negative or non-finite density.")
        return values

    @cached_property
    def _survey(self) -> tuple[Array, Array]:
        """Cell centres and masses on the smallest of the doubling squares that holds all impacts."""
        for half in 2.0 ** np.arange(-1, 14):
            offsets = (np.arange(200) - 99.5) * half / 100
            mass = _integrated(self._checked, offsets, half / 100, 1)
            if abs(mass.sum() - 1) < 0.02 and mass.sum() - mass[20:-20, 20:-20].sum() < 1e-7:
                return offsets, mass / mass.sum()
        raise RiskTerrainError("The impact function does not integrate to 1 within 8 km. It must be a density.")

    def reach(self, tail: float) -> float:
        offsets, mass = self._survey
        rings = np.maximum.outer(*[np.abs(np.arange(200) - 99.5).astype(int)] * 2)
        beyond = 1 - np.cumsum(np.bincount(rings.ravel(), mass.ravel()))
        return float((np.argmax(beyond < tail) + 1) * (offsets[1] - offsets[0]))

    def mean(self, offsets: Array, size: float) -> Array:
        detail = self._survey[0][1] - self._survey[0][0]
        return _integrated(self._checked, offsets, size, min(96, 2 + math.ceil(size / detail / 2)))

    def worst(self, offsets: Array, size: float) -> Array:
        return self.mean(offsets, size)

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        offsets, mass = self._survey
        rows, cols = np.unravel_index(rng.choice(mass.size, count, p=mass.ravel()), mass.shape)
        jitter = rng.uniform(-0.5, 0.5, (count, 2)) * (offsets[1] - offsets[0])
        return np.asarray(np.column_stack([offsets[cols], offsets[rows]]) + jitter)
