"""What traced falls do to the people where they end."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from riskterrain.exposure.maps import ExposureMaps
from riskterrain.flight.tracer.falls import Ends, Falls
from riskterrain.flight.tracer.motion import ROOF, WALL
from riskterrain.grid import Array, Grid
from riskterrain.scenario import PATCH_SIDE

_SMOOTHING = 0.3  # of a footprint's width; the impacts are smoothed by this, and drawn together to make up for it
_MOST_NODES = 240


def widths(places: Array) -> tuple[Array, Array, Array]:
    """For each row of places: the standard deviations along its longest axis and across it, and that axis."""
    apart = places - places.mean(axis=1, keepdims=True)
    total, skew = (apart.real**2 + apart.imag**2).mean(axis=1), (apart * apart).mean(axis=1)
    along, across = (np.sqrt(np.maximum(total + sign * np.abs(skew), 1e-4) / 2) for sign in (1, -1))
    return along, across, np.exp(0.5j * np.angle(skew))


def cells_of(grid: Grid, places: Array) -> tuple[Array, Array]:
    """The flat index of the cell under each place, and whether there is one."""
    rows, cols = grid.index(places.real, places.imag)
    inside = (rows >= 0) & (rows < grid.rows) & (cols >= 0) & (cols < grid.cols)
    return np.where(inside, rows * grid.cols + cols, 0), inside


class Hits(NamedTuple):
    """How falls meet people, as arrays of (starts, falls). One that is `roofed` can reach only those indoors."""

    ends: Ends
    at_wall: Array
    roofed: Array


def hits_of(falls: Falls) -> Hits:
    """People whom the map puts outdoors within a building, as on the stands of a stadium, get no shelter from it.

    So a fall that would come down within a building counts as if there were no roof. Any other that a roof ends goes
    straight into the room below.
    """
    on_roof = falls.met == ROOF
    place, energy, angle = (
        np.where(on_roof & falls.covered, *pair) for pair in zip(falls.open_ends, falls.ends, strict=True)
    )
    roofed = on_roof & ~falls.covered
    return Hits(Ends(place, energy, np.where(roofed, 90.0, angle)), falls.met == WALL, roofed)


def densities(
    exposure: ExposureMaps, hits: Hits, shift: complex = 0, crowding: Array | None = None
) -> tuple[Array, Array]:
    """Per m2 at the peak hour where each fall ends, as (layers, starts, falls), and whether that is under trees.

    At the foot of a wall a cell's mean is thinned by the building, so there its highest density counts. With
    `crowding`, a factor for each start, the mean is raised by that much, up to the highest.
    """
    cells, inside = cells_of(exposure.grid, hits.ends.place + shift)
    found = np.zeros((len(exposure.layers), *cells.shape), np.float32)
    for layer in np.flatnonzero(exposure.present).tolist():
        mean, peak = exposure.mean[layer].ravel()[cells], exposure.peak[layer].ravel()
        if crowding is not None:
            mean = np.minimum(mean * crowding[:, None], peak[cells])
        mean[hits.at_wall] = peak[cells[hits.at_wall]]
        found[layer] = mean * (inside if exposure.layers[layer].target == "indoors" else inside & ~hits.roofed)
    return found, exposure.canopy.ravel()[cells]


def unknown_share(exposure: ExposureMaps, falls: Falls) -> Array:
    cells, inside = cells_of(exposure.grid, falls.ends.place)
    return np.asarray(1 - (exposure.known.ravel()[cells] & inside).mean(axis=1))


def around(grid: Grid, places: Array, growth: float) -> tuple[slice, slice]:
    """The cells of the box that holds the places, grown by this share of its size on each side."""
    west, east, south, north = places.real.min(), places.real.max(), places.imag.min(), places.imag.max()
    margin = growth * max(east - west, north - south) + grid.cell
    return (
        Grid.covering(grid.crs, grid.cell, (west - margin, south - margin, east + margin, north + margin))
        .overlap(grid)
        .within(grid)
    )


def smoothed(places: Array) -> tuple[Array, Array]:
    """Each row drawn towards its centre, and the blur with which it has its old spread again."""
    along, across, axis = (values[:, None] for values in widths(places))
    centre, blur = places.mean(axis=1, keepdims=True), _SMOOTHING * across
    apart = (places - centre) / axis
    nearer = apart.real * np.sqrt(1 - (blur / along) ** 2) + 1j * apart.imag * math.sqrt(1 - _SMOOTHING**2)
    return centre + nearer * axis, blur[:, 0]


def _patch_shares(places: Array, blur: float, x: Array, y: Array, slack: float) -> Array:
    """The share of blurred places in a patch at each of the points, which may each move by `slack` to raise it."""
    from scipy.ndimage import gaussian_filter, map_coordinates

    blur, centre = math.hypot(blur, PATCH_SIDE / math.sqrt(12)), places.mean()
    low = complex(places.real.min(), places.imag.min()) - 4 * blur * (1 + 1j)
    size = max(places.real.max() - low.real, places.imag.max() - low.imag) + 4 * blur
    step = max(blur / 1.5, size / _MOST_NODES)
    count, nodes = int(size / step) + 2, (places - low) / step + 0.5 + 0.5j
    mass = np.bincount(nodes.imag.astype(int) * count + nodes.real.astype(int), minlength=count**2).reshape(
        count, count
    )
    spread = gaussian_filter(mass / len(places), math.sqrt(max((blur / step) ** 2 - 0.25, 0.25)), mode="constant")
    x, y = x - np.clip(x - centre.real, -slack, slack), y - np.clip(y - centre.imag, -slack, slack)
    return np.asarray(
        map_coordinates(spread, [(y - low.imag) / step, (x - low.real) / step], order=1) * (PATCH_SIDE / step) ** 2
    )


def worst_patch(grid: Grid, peaks: Array, modes: Sequence[tuple[Array, float, Array]]) -> float:
    """The highest risk to a patch. `peaks` is (targets, rows, columns), in people or vehicles per m2.

    Each mode has its places and their blur, as from `smoothed`, and for each target the harm per hour of one hit.
    """
    rows, cols = around(grid, np.concatenate([places for places, _, _ in modes]), 0.15)
    near = peaks[:, rows, cols]
    north, east = np.nonzero(near.any(axis=0))
    if not len(north):
        return 0.0
    x, y = (grid.col + cols.start + east + 0.5) * grid.cell, (grid.row + rows.start + north + 0.5) * grid.cell
    slack = max(0.0, grid.cell - PATCH_SIDE) / 2
    chances = sum(np.outer(harms, _patch_shares(places, blur, x, y, slack)) for places, blur, harms in modes)
    return float((chances * near[:, north, east]).max() * PATCH_SIDE**2)
