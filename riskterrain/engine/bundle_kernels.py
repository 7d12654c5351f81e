"""A bundle's footprint as kernels, on a lattice that suits its width. Offsets are (north, east) in nodes."""

import math
from typing import NamedTuple

import numpy as np

from riskterrain.engine.kernels import MAXIMUM_TAIL
from riskterrain.grid import Array
from riskterrain.models.chain.bundles import Bundle
from riskterrain.models.cloud import Cloud
from riskterrain.scenario import PATCH_SIDE

_EARLY = 0.35  # the scatter at a wall in the first half of a path, as a share of that at its end
_FORESHORTENED = 0.3  # the length of a footprint on ground that rises towards a shallow descent, as a share
_CORNERS = np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])


class Laid(NamedTuple):
    """On a lattice of `factor` cells. The three kernels have one shape.

    `early` is for walls that are met early, and `rising` for ground that rises to meet the fall. Their first weight
    lies at `corner`, for the state with the least shift on each axis.
    """

    factor: int
    kernel: Array
    early: Array
    rising: Array
    corner: Array
    shifts: Array


def _lay(bundle: Bundle, cell: float, least: int) -> Laid:
    factor = max(least, int(2 ** math.floor(math.log2(bundle.width / 2 / cell))))
    step, cloud = factor * cell, bundle.cloud
    node = complex(round(cloud.centre.real / step), round(cloud.centre.imag / step))
    # The lattice blurs the exposure by this variance, so the footprint gets that much narrower.
    narrower = math.sqrt(max(0.25, 1 - (step**2 - cell**2) / 3 / cloud.detail**2))
    middle, apart, blur = cloud.centre - node * step, narrower * (cloud.points - cloud.centre), narrower * cloud.blur
    radius = math.ceil(Cloud(middle + apart, blur).reach(MAXIMUM_TAIL) / step)

    def weights(apart: Array, blur: float) -> Array:
        return Cloud(middle + apart, blur, cloud.weights).mean(step * np.arange(-radius, radius + 1), step)

    kernels = [weights(apart, blur), weights(_EARLY * apart, _EARLY * blur)]
    kernels[1][kernels[1] < 1e-5] = 0
    if bundle.is_shallow:
        along = (apart / (axis := np.exp(1j * np.angle(cloud.centre)))).real
        kernels.append(weights(apart - (1 - _FORESHORTENED) * along * axis, blur))
    tails = [np.minimum(np.cumsum(sums), np.cumsum(sums[::-1])[::-1]) for sums in map(kernels[0].sum, (1, 0))]
    rows, cols = (np.flatnonzero(tail > MAXIMUM_TAIL / 5) for tail in tails)
    kernel, early, rising = (
        part / part.sum() for part in (kernels[n % len(kernels)][np.ix_(rows, cols)] for n in range(3))
    )
    within_cell = 0.51 * min(cell, PATCH_SIDE) * _CORNERS * bundle.is_state
    states = np.unique(np.round((bundle.shifts[:, None] + within_cell) / step))
    shifts = np.array([states.imag, states.real], np.int64).T
    corner = np.array([node.imag + rows[0], node.real + cols[0]], np.int64) - radius + shifts.min(axis=0)
    return Laid(factor, kernel, early, rising, corner, np.ascontiguousarray(shifts - shifts.min(axis=0)))


def laid(bundle: Bundle, cell: float, least: int) -> Laid:
    """The lattice is no finer than `least` cells."""
    if ("laid", cell, least) not in bundle.prepared:
        bundle.prepared["laid", cell, least] = _lay(bundle, cell, least)
    found: Laid = bundle.prepared["laid", cell, least]
    return found


def landing_places(bundle: Bundle, step: float, longest: bool = False) -> Array:
    """The outermost places at which the bundle's states land, and their middle.

    `longest` adds those of its longest falls. Down a slope they drop farther than the rest, and are carried farther.
    """
    directions = np.exp(2j * np.pi * np.arange(8) / 8)
    outermost = bundle.shifts[np.argmax((bundle.shifts[:, None] / directions).real, axis=0)]
    places = bundle.cloud.centre + np.append(outermost, bundle.shifts.mean())
    if longest and bundle.is_state:
        onwards = np.exp(1j * np.angle(np.mean(bundle.paths[:, -1] - bundle.paths[:, -2])))
        places = np.append(places, places + bundle.overshoot * onwards)
    places = np.unique(np.round(places / step))
    return np.array([places.imag, places.real], np.int64).T
