"""The harm that walls add. A fall that meets one lands at its foot, and not where it was bound for.

That harm is booked at the place for which the fall was bound, so that the kernels for open ground spread it. People in
the lee of a building are never taken to be sheltered.
"""

import numpy as np

from riskterrain.compiling import compiled
from riskterrain.engine.site import Site
from riskterrain.grid import Array, Grid
from riskterrain.models.chain.bundles import Bundle


@compiled
def _faces(high: Array, low: Array, peaks: Array) -> Array:
    """The cells of buildings that rise above a neighbour, with somebody in one of the two."""
    found = []
    for row in range(1, high.shape[0] - 1):
        for col in range(1, high.shape[1] - 1):
            if high[row, col] > -np.inf:
                for near in range(9):
                    y, x = row + near // 3 - 1, col + near % 3 - 1
                    if low[y, x] < high[row, col] and (peaks[y, x] or peaks[row, col]):
                        found.append(row * high.shape[1] + col)
                        break
    return np.array(found, np.int64)


@compiled
def _catch(
    faces: Array,
    heights: Array,
    densities: Array,
    factors: Array,
    back: Array,
    rises: Array,
    shading: int,
    limits: Array,
    caught: Array,
    harm: Array,
    booked: Array,
) -> int:
    """Add up the share of the falls bound for each cell that walls catch, and their harm. List the cells in `booked`.

    `heights` has the ground and the two roofs, and `densities` the mean and the peak of each target, as flat maps.
    On its way to a cell, a fall enters the one that is `back[k]` from it between `rises[k]` and `rises[k + 1]` above
    the ground. Only the last `shading` cells can hide a wall, as the earlier ones depend on where the fall starts.
    `limits` has the lowest ground and the highest roof.
    """
    ground, high, low, count = heights[0], heights[1], heights[2], 0
    for face in faces:
        for step in range(len(back) - 1):
            if rises[step] >= high[face] - limits[0]:
                break
            cell = face - back[step]
            before = cell + back[step + 1]
            if not (0 <= cell < len(ground) and 0 <= before < len(ground)):
                break
            share = min(1.0, (high[face] - ground[cell] - rises[step]) / (rises[step + 1] - rises[step]))
            if share <= 0:
                continue
            more = 0.0
            for target in range(factors.shape[1]):
                foot = max(densities[1, target, face], densities[1, target, before])
                more += factors[1, target] * foot - factors[0, target] * densities[0, target, cell]
            hidden, earlier = 0.0, step + 1
            while more > 0 and hidden < share and earlier <= max(step + 1, shading):
                other = cell + back[earlier]
                if not 0 <= other < len(ground) or rises[earlier - 1] > limits[1] - ground[cell]:
                    break
                over = low[other] - ground[cell] - rises[earlier - 1]
                hidden, earlier = max(hidden, over / (rises[earlier] - rises[earlier - 1])), earlier + 1
            if more > 0 and hidden < share:
                if not caught[cell]:
                    booked[count], count = cell, count + 1
                caught[cell] += share - hidden + 1e-9
                harm[cell] += (share - hidden) * more
    return count


@compiled
def _book(booked: Array, caught: Array, harm: Array, width: int, frame: Array, out: Array) -> None:
    """Move the harm to the four nearest nodes of a lattice. `frame` is cell 0 in nodes, a cell's size and a weight."""
    for cell in booked:
        value = frame[3] * harm[cell] / max(1.0, caught[cell])  # no fall is caught twice
        caught[cell] = harm[cell] = 0
        y, x = frame[0] + cell // width * frame[2], frame[1] + cell % width * frame[2]
        if 0 <= y < out.shape[0] - 1 and 0 <= x < out.shape[1] - 1:
            row, col, v, u = int(y), int(x), y % 1, x % 1
            out[row, col] += value * (1 - v) * (1 - u)
            out[row, col + 1] += value * (1 - v) * u
            out[row + 1, col] += value * v * (1 - u)
            out[row + 1, col + 1] += value * v * u


def _steps(path: Array, drops: Array, overshoot: float, cell: float) -> tuple[Array, Array, int]:
    """Backwards from a path's end, cell by cell: the offsets, the heights, and how many lie in its lower half.

    The path goes on level beyond its start, for the falls that fly farther than it does.
    """
    back, rises = (path - path[-1])[::-1], (drops[-1] - drops)[::-1]
    away = back[-1] / abs(back[-1]) if abs(back[-1]) > 1e-6 else 1
    back, rises = np.append(back, back[-1] + away * (overshoot + 3 * cell)), np.append(rises, rises[-1])
    lengths = np.append(0, np.cumsum(np.maximum(np.abs(np.diff(back.real)), np.abs(np.diff(back.imag))) + 1e-9))
    places = cell * np.arange(int(lengths[-1] / cell) + 1)
    offsets = np.interp(places, lengths, back) / cell
    heights = np.interp(places, lengths, rises) + 1e-3 * np.arange(len(places))
    return np.rint([offsets.imag, offsets.real]).astype(np.int64), heights, int(lengths[-2] / 2 / cell)


class Walls:
    """The walls of a site that have people at their foot. `means` and `peaks` are densities by target."""

    def __init__(self, site: Site, means: dict[str, Array], peaks: dict[str, Array]) -> None:
        assert site.roofs
        self.grid, self.targets = site.grid, list(means)
        self.faces = _faces(*site.roofs, np.any([values > 0 for values in peaks.values()], axis=0))
        self.heights = np.array([site.ground, *site.roofs], np.float32).reshape(3, -1)
        self.densities = np.array([[maps[target].ravel() for target in means] for maps in (means, peaks)], np.float32)
        self.limits = np.array([site.ground.min(), site.roofs[1].max()], float)
        self._spare: list[tuple[Array, Array, Array]] = []

    def add(self, bundle: Bundle, lattice: Grid, out: Array) -> None:
        """Add a bundle's harm at the foot of walls, as a density on a lattice."""
        grid = self.grid
        try:
            caught, harm, booked = self._spare.pop()
        except IndexError:
            caught, harm, booked = (
                np.zeros(grid.size, np.float32),
                np.zeros(grid.size, np.float32),
                np.empty(grid.size, np.int64),
            )
        factors = np.array([[table[target] for target in self.targets] for table in (bundle.ground, bundle.foot)])
        size = grid.cell / lattice.cell
        corner = (grid.row + 0.5) * size - lattice.row - 0.5, (grid.col + 0.5) * size - lattice.col - 0.5
        frame = np.array([*corner, size, size**2 / len(bundle.paths)])
        if ("steps", grid.cell) not in bundle.prepared:
            bundle.prepared["steps", grid.cell] = [
                _steps(path, bundle.drops, bundle.overshoot, grid.cell) for path in bundle.paths
            ]
        for (rows, cols), rises, shading in bundle.prepared["steps", grid.cell]:
            path = rows * grid.cols + cols, rises, shading
            count = _catch(self.faces, self.heights, self.densities, factors, *path, self.limits, caught, harm, booked)
            _book(booked[:count], caught, harm, grid.cols, frame, out)
        self._spare.append((caught, harm, booked))
