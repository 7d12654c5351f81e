"""The harm that walls add. A fall that meets one lands at its foot, and not where it was bound for.

That harm is booked at the place for which the fall was bound, so that the kernels for open ground spread it. People in
the lee of a building are never taken to be sheltered.
"""

from typing import NamedTuple

import numpy as np

from riskterrain.compiling import compiled
from riskterrain.engine.site import Site
from riskterrain.grid import Array, Grid
from riskterrain.models.chain.bundles import Bundle

_STEEP = 1.5  # m down for each m forward, from which a fall is taken to clear all that stands before a wall


@compiled
def _faces(high: Array, low: Array, peopled: Array) -> Array:
    """9 x a building's cell + a side, from 0 to 8, on which it rises above a neighbour. One of the two has people."""
    found = []
    for row in range(1, high.shape[0] - 1):
        for col in range(1, high.shape[1] - 1):
            for side in range(9 if high[row, col] > -np.inf else 0):
                y, x = row + side // 3 - 1, col + side % 3 - 1
                if side != 4 and low[y, x] < high[row, col] and (peopled[y, x] or peopled[row, col]):
                    found.append((row * high.shape[1] + col) * 9 + side)
    return np.array(found, np.int64)


@compiled
def _book(out: Array, y: float, x: float, value: float) -> None:
    """Share a value among the four nodes of a lattice around a place."""
    if 0 <= y < out.shape[0] - 1 and 0 <= x < out.shape[1] - 1:
        row, col = int(y), int(x)
        north, east = value * (y - row), x - col
        out[row, col] += (value - north) * (1 - east)
        out[row, col + 1] += (value - north) * east
        out[row + 1, col] += north * (1 - east)
        out[row + 1, col + 1] += north * east


class _Side(NamedTuple):
    """The faces that look one way. Each has its cell twice, its roof and the one before it, and who is at its foot."""

    cells: Array
    places: Array
    roofs: Array
    feet: Array


class _Path(NamedTuple):
    """A path backwards from the cell that it is bound for, which is step 0.

    It enters the cell at `offsets[k]` on `sides[k]`, between `rises[k]` and `rises[k + 1]` above the ground. Buildings
    in the last `shading` steps can hide a wall. Those before them cannot, as it depends on where a fall starts.
    """

    offsets: Array
    sides: Array
    rises: Array
    shading: int


@compiled
def _catch(
    side: _Side,
    steps: Array,
    path: _Path,
    ground: Array,
    low: Array,
    means: Array,
    factors: Array,
    frame: Array,
    sums: Array,
    out: Array,
) -> None:
    """Book what the faces of one side catch at these steps of a path.

    `frame` has the maps' width, their lowest ground and highest roof, cell 0 in nodes of `out`, and a cell's size.
    A shallow path can meet several walls, so its catches go to `sums`, as shares and as harm, and are booked later.
    """
    width, rises, offsets = int(frame[0]), path.rises, path.offsets
    for face in range(len(side.cells)):
        foot = 0.0
        for target in range(len(means)):
            foot += factors[1, target] * side.feet[face, target]
        for step in steps:
            cell = side.cells[face] - offsets[step, 0] * width - offsets[step, 1]
            if rises[step] >= side.roofs[face, 0] - frame[1] or not 0 <= cell < len(ground):
                break
            share = min(1.0, (side.roofs[face, 0] - ground[cell] - rises[step]) / (rises[step + 1] - rises[step]))
            hidden, more = (
                max(0.0, (side.roofs[face, 1] - ground[cell] - rises[step]) / (rises[step + 1] - rises[step])),
                foot,
            )
            for target in range(len(means)):
                more -= factors[0, target] * means[target, cell]
            for earlier in range(step + 2, path.shading + 1):
                other = cell + offsets[earlier, 0] * width + offsets[earlier, 1]
                if (
                    more <= 0
                    or hidden >= share
                    or not 0 <= other < len(low)
                    or rises[earlier - 1] > frame[2] - ground[cell]
                ):
                    break
                hidden = max(
                    hidden, (low[other] - ground[cell] - rises[earlier - 1]) / (rises[earlier] - rises[earlier - 1])
                )
            if more > 0 and hidden < share and path.shading:
                sums[0, cell] += share - hidden
                sums[1, cell] += (share - hidden) * more
            elif more > 0 and hidden < share:
                y, x = side.places[face, 0] - offsets[step, 0], side.places[face, 1] - offsets[step, 1]
                _book(out, frame[3] + y * frame[5], frame[4] + x * frame[5], (share - hidden) * more)


@compiled
def _book_sums(sums: Array, frame: Array, out: Array) -> None:
    for cell in range(sums.shape[1]):
        if sums[0, cell]:
            y, x = divmod(cell, int(frame[0]))
            _book(out, frame[3] + y * frame[5], frame[4] + x * frame[5], sums[1, cell] / max(1.0, sums[0, cell]))


def _path(path: Array, drops: Array, overshoot: float, cell: float) -> _Path:
    """It goes on level beyond its start, for the falls that fly farther than it does."""
    back, rises = (path - path[-1])[::-1], (drops[-1] - drops)[::-1]
    away = back[-1] / abs(back[-1]) if abs(back[-1]) > 1e-6 else 1
    back, rises = np.append(back, back[-1] + away * (overshoot + 2 * cell)), np.append(rises, rises[-1])
    lengths = np.append(0, np.cumsum(np.maximum(np.abs(np.diff(back.real)), np.abs(np.diff(back.imag))) + 1e-9))
    places = cell * np.arange(int(lengths[-1] / cell) + 1)
    cells = np.interp(places, lengths, back) / cell
    offsets = np.ascontiguousarray(np.floor([cells.imag + 0.499, cells.real + 0.499]).T, np.int64)
    sides = (np.diff(offsets, axis=0).clip(-1, 1) + 1) @ (3, 1)
    is_steep = rises[1] > _STEEP * abs(back[1])
    heights = np.interp(places, lengths, rises) + 1e-3 * np.arange(len(places))
    return _Path(offsets, sides, heights, 0 if is_steep else max(1, int(lengths[-2] / 2 / cell)))


class Walls:
    """The walls of a site that have people at their foot. `means` and `peaks` are densities by target."""

    def __init__(self, site: Site, means: dict[str, Array], peaks: dict[str, Array]) -> None:
        assert site.roofs
        self.grid, self.targets = site.grid, list(means)
        cells, sides = np.divmod(_faces(*site.roofs, np.any([values > 0 for values in peaks.values()], axis=0)), 9)
        self.count, self.ground, (high, self.low) = (
            len(cells),
            site.ground.ravel(),
            (roofs.ravel() for roofs in site.roofs),
        )
        self.means, highest = (
            np.array([maps[target].ravel() for target in means], np.float32) for maps in (means, peaks)
        )
        before = cells + (sides // 3 - 1) * self.grid.cols + sides % 3 - 1
        columns = (
            cells,
            np.column_stack(np.divmod(cells, self.grid.cols)),
            np.column_stack([high[cells], self.low[before]]),
            np.maximum(highest[:, cells], highest[:, before]).T,
        )
        self.sides = [_Side(*(np.ascontiguousarray(column[sides == side]) for column in columns)) for side in range(9)]
        self.limits = self.grid.cols, float(self.ground.min()), float(self.low.max())

    def add(self, bundle: Bundle, lattice: Grid, out: Array) -> None:
        """Add a bundle's harm at the foot of walls, as a density on a lattice."""
        grid, size = self.grid, self.grid.cell / lattice.cell
        factors = np.array([[table[target] for target in self.targets] for table in (bundle.ground, bundle.foot)])
        factors *= size**2 / len(bundle.paths)
        corner = (grid.row + 0.5) * size - lattice.row - 0.5, (grid.col + 0.5) * size - lattice.col - 0.5
        frame = np.array([*self.limits, *corner, size])
        if ("paths", grid.cell) not in bundle.prepared:
            bundle.prepared["paths", grid.cell] = [
                _path(path, bundle.drops, bundle.overshoot, grid.cell) for path in bundle.paths
            ]
        for path in bundle.prepared["paths", grid.cell]:
            sums = np.zeros((2, grid.size if path.shading else 0), np.float32)
            for side in np.unique(path.sides):
                steps = np.flatnonzero(path.sides == side)
                _catch(self.sides[side], steps, path, self.ground, self.low, self.means, factors, frame, sums, out)
            _book_sums(sums, frame, out)
