"""What lies around each place: the clues, smoothed on a lattice that is the same for every grid and tile."""

import math
from typing import NamedTuple

import numpy as np

from riskterrain.exposure.activity.clues import Clues
from riskterrain.exposure.activity.network import WALK
from riskterrain.exposure.maps import known_mask
from riskterrain.grid import Array, Grid
from riskterrain.raster import burn

STEP = 20.0  # m between the nodes of the lattice
_CLOSE, _NEAR, _WIDE = 40.0, 100.0, 250.0  # m, the standard deviations of the smoothing
_CUT = 3  # standard deviations at which it ends
SMOOTHING_REACH = _CUT * _WIDE + 2 * STEP
MAP_REACH = _CUT * _NEAR + WALK + 100  # m beyond a place within which the map bears on it
_LEAST_KNOWN = 0.25
_TOWN_STREETS = 150.0  # m of street per ha from which a place is a town
_WELL_LINED, _BARE = 0.6, 0.1  # shares of the streets with a building beside them


class Surroundings(NamedTuple):
    """Amounts per hectare, and shares from 0 to 1.

    `gap` is how far the streets lack their buildings, `blank` the same for a map that has next to none at all,
    and `town` how dense they are.
    """

    shops: Array
    bars: Array
    stations: Array
    floor: Array
    close_floor: Array
    residents: Array
    streets: Array
    footways: Array
    centrality: Array
    gap: Array
    town: Array
    blank: Array


def lattice_at(grid: Grid) -> Grid:
    """The cells whose centres are the nodes around a grid."""
    return Grid.covering(grid.crs, STEP, grid.bounds).grown(1)


def surroundings(clues: Clues, lattice: Grid) -> Surroundings:
    """Smooth the clues onto a lattice.

    Ground beyond the data is taken to be like the ground beside it, so that a town does not thin out at the edge.
    """
    from scipy.ndimage import gaussian_filter

    wider = lattice.grown(math.ceil(_CUT * _WIDE / STEP))

    def blurred(values: Array, width: float) -> Array:
        return np.asarray(gaussian_filter(values, width / STEP, mode="constant", truncate=_CUT)[lattice.within(wider)])

    known = known_mask(clues.known, wider).astype(float)
    shares = {width: np.maximum(blurred(known, width), _LEAST_KNOWN) for width in (_CLOSE, _NEAR, _WIDE)}
    maps = {name: points.summed(wider) for name, points in clues.points.items()}
    maps["residents"] = burn(clues.zones, clues.residents, wider, np.float64, add=True) * STEP**2

    def per_hectare(name: str, *widths: float) -> Array:
        return np.asarray(np.mean([blurred(maps[name], w) / shares[w] for w in widths], axis=0) * 1e4 / STEP**2)

    streets = per_hectare("streets", _WIDE)
    lined = per_hectare("lined", _WIDE) / np.maximum(streets, 1e-9)
    gap = np.clip((_WELL_LINED - lined) / (_WELL_LINED - _BARE), 0, 1)
    central = blurred(maps["centrality"], _NEAR) / np.maximum(blurred(maps["probes"], _NEAR), 1e-12)
    return Surroundings(
        shops=per_hectare("shops", _NEAR, _WIDE),
        bars=per_hectare("bars", _NEAR),
        stations=per_hectare("stations", _WIDE),
        floor=per_hectare("floor", _NEAR, _WIDE),
        close_floor=per_hectare("floor", _CLOSE),
        residents=per_hectare("residents", _NEAR, _WIDE),
        streets=streets,
        footways=per_hectare("footways", _WIDE),
        centrality=np.maximum(central / shares[_WIDE], 0.1),
        gap=gap,
        town=np.minimum(1, streets / _TOWN_STREETS),
        blank=gap * clues.blank,
    )
