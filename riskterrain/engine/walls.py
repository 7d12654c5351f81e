"""The harm that walls add. A fall that meets one lands at its foot, and not where it was bound for.

That harm is booked at the place for which the fall was bound, so that a kernel can spread it. Falls have hardly
scattered in the first half of their path, so what walls catch there is booked apart, for a narrower kernel. People in
the lee of a building are never taken to be sheltered, as its height may be a guess.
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
    in the last `shading` steps can hide a wall. The steps from `early` on are the path's first half.
    """

    offsets: Array
    sides: Array
    rises: Array
    shading: int
    early: int


class _Maps(NamedTuple):
    """Flat maps of the ground, of the roofs that can hide, and of each target's mean density; and their extremes."""

    ground: Array
    roofs: Array
    means: Array
    width: int
    lowest_ground: float
    highest_roof: float


@compiled
def _stopped(maps: _Maps, path: _Path, cell: int, first: int, enough: float) -> float:
    """The share of the falls bound for a cell that buildings stop from a step on, counted up to `enough`."""
    stopped, rises, ground = 0.0, path.rises, maps.ground[cell]
    for step in range(first, path.shading + 1):
        other = cell + path.offsets[step, 0] * maps.width + path.offsets[step, 1]
        if stopped >= enough or not 0 <= other < len(maps.roofs) or rises[step - 1] > maps.highest_roof - ground:
            break
        stopped = max(stopped, (maps.roofs[other] - ground - rises[step - 1]) / (rises[step] - rises[step - 1]))
    return min(stopped, 1.0)


@compiled
def _catch(
    maps: _Maps, side: _Side, path: _Path, steps: Array, factors: Array, frame: Array, sums: Array, out: Array
) -> None:
    """Book what the faces of one side catch at these steps of a path, late in `out[0]` and early in `out[1]`.

    `factors` has each target's harm on the ground and at a foot. `frame` is cell 0 in nodes of `out`, and a cell's
    size. A shallow path can meet several walls, so its catches go to `sums`, as shares and as late and early harm.
    """
    rises, offsets, late, early = path.rises, path.offsets, out[0], out[1]
    for face in range(len(side.cells)):
        foot = 0.0
        for target in range(len(maps.means)):
            foot += factors[1, target] * side.feet[face, target]
        for step in steps:
            cell = side.cells[face] - offsets[step, 0] * maps.width - offsets[step, 1]
            if rises[step] >= side.roofs[face, 0] - maps.lowest_ground or not 0 <= cell < len(maps.ground):
                break
            base, span = maps.ground[cell] + rises[step], rises[step + 1] - rises[step]
            share, hidden = min(1.0, (side.roofs[face, 0] - base) / span), max(0.0, (side.roofs[face, 1] - base) / span)
            more = foot
            for target in range(len(maps.means)):
                more -= factors[0, target] * maps.means[target, cell]
            if more <= 0 or hidden >= share:
                continue
            if not path.shading:
                y, x = side.places[face, 0] - offsets[step, 0], side.places[face, 1] - offsets[step, 1]
                _book(
                    late if step < path.early else early,
                    frame[0] + y * frame[2],
                    frame[1] + x * frame[2],
                    (share - hidden) * more,
                )
                continue
            caught = share - max(hidden, _stopped(maps, path, cell, step + 2, share))
            if caught > 0:
                sums[0, cell] += caught
                sums[1 if step < path.early else 2, cell] += caught * more


@compiled
def _book_sums(first: int, last: int, width: int, frame: Array, sums: Array, out: Array) -> None:
    for cell in range(max(0, first), min(last, sums.shape[1])):
        if sums[0, cell]:
            y, x = frame[0] + cell // width * frame[2], frame[1] + cell % width * frame[2]
            _book(out[0], y, x, sums[1, cell] / max(1.0, sums[0, cell]))  # no fall is caught twice
            _book(out[1], y, x, sums[2, cell] / max(1.0, sums[0, cell]))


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
    flown = np.hypot(np.abs(np.interp(places, lengths, back) - back[-2]), rises[-1] - heights)
    early = int(np.argmax((flown < flown[0] / 2) | (places >= lengths[-2])))
    return _Path(offsets, sides, heights, 0 if is_steep else max(1, int(lengths[-2] / 2 / cell)), early)


class Walls:
    """The walls of a site that have people at their foot. `means` and `peaks` are densities by target."""

    def __init__(self, site: Site, means: dict[str, Array], peaks: dict[str, Array]) -> None:
        assert site.roofs
        self.grid, self.targets = site.grid, list(means)
        cells, sides = np.divmod(_faces(*site.roofs, np.any([values > 0 for values in peaks.values()], axis=0)), 9)
        ground, high, low = (values.ravel() for values in (site.ground, *site.roofs))
        mean, peak = (np.array([maps[target].ravel() for target in means], np.float32) for maps in (means, peaks))
        self.maps = _Maps(ground, low, mean, site.grid.cols, float(ground.min()), float(low.max()))
        self.first, self.last = cells.min(initial=site.grid.size), cells.max(initial=0) + 1
        before = cells + (sides // 3 - 1) * site.grid.cols + sides % 3 - 1
        columns = (
            cells,
            np.column_stack(np.divmod(cells, site.grid.cols)),
            np.column_stack([high[cells], low[before]]),
            np.maximum(peak[:, cells], peak[:, before]).T,
        )
        self.sides = [_Side(*(np.ascontiguousarray(column[sides == side]) for column in columns)) for side in range(9)]

    def add(self, bundle: Bundle, lattice: Grid, out: Array) -> None:
        """Add what walls add to a bundle's harm, as densities on a lattice: late in `out[0]`, early in `out[1]`."""
        grid, size = self.grid, self.grid.cell / lattice.cell
        ground, foot = (np.array([table[target] for target in self.targets]) for table in (bundle.ground, bundle.foot))
        factors = np.array([ground, foot]) * size**2 / len(bundle.paths)
        frame = np.array(
            [(grid.row + 0.5) * size - lattice.row - 0.5, (grid.col + 0.5) * size - lattice.col - 0.5, size]
        )
        if ("paths", grid.cell) not in bundle.prepared:
            bundle.prepared["paths", grid.cell] = [
                _path(path, bundle.drops, bundle.overshoot, grid.cell) for path in bundle.paths
            ]
        for path in bundle.prepared["paths", grid.cell]:
            sums = np.zeros((3, grid.size if path.shading else 0), np.float32)
            for side in np.unique(path.sides):
                _catch(self.maps, self.sides[side], path, np.flatnonzero(path.sides == side), factors, frame, sums, out)
            steps = path.offsets @ (grid.cols, 1)
            _book_sums(self.first - steps.max(), self.last - steps.min(), grid.cols, frame, sums, out)
