"""Where a fall from one height ends, as offsets in metres east and north of the point below.

Every footprint gives the probability of an impact in squares of side `size` whose centres lie on
the grid `offsets` x `offsets`, indexed (north, east). Where a footprint stands for several headings or speeds,
`mean` averages over them and `worst` takes the worst one for each square.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from riskterrain.errors import RiskTerrainError
from riskterrain.grid import Array
from riskterrain.models.special import ndtr, ndtri


class Footprint(Protocol):
    def reach(self, tail: float) -> float:
        """Half the side of the square around the origin that leaves out less than `tail`."""

    @property
    def detail(self) -> float:
        """The width in m of its narrowest feature, as a standard deviation."""

    def mean(self, offsets: Array, size: float) -> Array: ...

    def worst(self, offsets: Array, size: float) -> Array: ...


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

    @property
    def detail(self) -> float:
        return self.sigma

    def reach(self, tail: float) -> float:
        return float(-ndtri(tail / 4) * self.sigma)

    def mean(self, offsets: Array, size: float) -> Array:
        share = normal_share(offsets, size, self.sigma)
        return np.outer(share, share)

    def worst(self, offsets: Array, size: float) -> Array:
        return self.mean(offsets, size)


@dataclass(frozen=True)
class Ring:
    """The paper's Rayleigh form: the envelope over all headings of a displaced normal.

        f(r) = exp(-(r - R)^2 / 2 s^2) / (2 pi s^2), per m2

    radius, sigma: R and s, in m. The paper has R = 0.2790 h and s = 0.0918 h for a fall of h metres.

    Its constants were fitted to one 25 kg multirotor in still air. Source: Gao et al., Eq. 18.
    """

    radius: float
    sigma: float

    @property
    def detail(self) -> float:
        return self.sigma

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


@dataclass(frozen=True)
class Density:
    """A user's density per m2, as a function of the offsets east and north."""

    function: Callable[[Array, Array], Array]

    def _checked(self, east: Array, north: Array) -> Array:
        values = np.broadcast_to(np.asarray(self.function(east, north), float), east.shape)
        if not (np.isfinite(values).all() and (values >= 0).all()):
            raise RiskTerrainError(
                "The impact function returned a negative or non-finite density. It must return a probability per m2."
            )
        return values

    @cached_property
    def _survey(self) -> tuple[Array, Array]:
        """Cell centres and masses on the smallest of the doubling squares that holds all impacts."""
        for half in 2.0 ** np.arange(-1, 14):
            offsets = (np.arange(200) - 99.5) * half / 100
            mass = _integrated(self._checked, offsets, half / 100, 1)
            if abs(mass.sum() - 1) < 0.02 and mass.sum() - mass[20:-20, 20:-20].sum() < 1e-7:
                return offsets, mass / mass.sum()
        raise RiskTerrainError(
            "The impact function does not integrate to 1 within 8 km. It must return a probability density per m2."
        )

    @property
    def detail(self) -> float:
        offsets, mass = self._survey
        return float((offsets[1] - offsets[0]) / math.sqrt(2 * math.pi * mass.max()))

    def reach(self, tail: float) -> float:
        offsets, mass = self._survey
        rings = np.maximum.outer(*[np.abs(np.arange(200) - 99.5).astype(int)] * 2)
        beyond = 1 - np.cumsum(np.bincount(rings.ravel(), mass.ravel()))
        return float((np.argmax(beyond < tail) + 1) * (offsets[1] - offsets[0]))

    def mean(self, offsets: Array, size: float) -> Array:
        step = self._survey[0][1] - self._survey[0][0]
        return _integrated(self._checked, offsets, size, min(96, 2 + math.ceil(size / step / 2)))

    def worst(self, offsets: Array, size: float) -> Array:
        return self.mean(offsets, size)
