"""The harm that walls add. A fall that meets one lands at its foot, and not where it was bound for.

That harm is booked at the place for which the fall was bound, so that a kernel can spread it. Falls have hardly
scattered in the first half of their path, so what walls catch there is booked apart, for a narrower kernel. People in
the lee of a building are never taken to be sheltered, as its height may be a guess.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from threading import Lock
from typing import NamedTuple

import numpy as np

from riskterrain.compiling import is_worth_loading
from riskterrain.engine.bundle_kernels import laid
from riskterrain.engine.kernels import LANES
from riskterrain.engine.lattices import stamp_of
from riskterrain.engine.site import Site
from riskterrain.grid import Array, Grid
from riskterrain.models.chain.bundles import Bundle

_BAND = 48  # rows whose faces are followed together
_STEEP = 1.5  # m down for each m forward, from which a fall is taken to clear all that stands before a wall


class Faces(NamedTuple):
    """Where a building's cell rises above a neighbour, and one of the two has people.

    Each has its row and column, its roof and the one before it, and who is at its foot. Those that look to a side, from
    0 to 8, begin at `starts[side]`. They lie row by row, so that the maps stay in the cache.
    """

    starts: Array
    places: Array
    roofs: Array
    feet: Array


class Path(NamedTuple):
    """A path backwards from the cell that it is bound for, which is step 0.

    It enters the cell at `offsets[k]` on `sides[k]`, between `rises[k]` and `rises[k + 1]` above the ground. Buildings
    in the last `shading` steps can hide a wall. The steps from `early` on are the path's first half.
    """

    offsets: Array
    sides: Array
    rises: Array
    shading: int
    early: int


class Maps(NamedTuple):
    """Flat maps of the ground, of the roofs that can hide, and of each target's mean density; and their extremes."""

    ground: Array
    roofs: Array
    means: Array
    width: int
    lowest_ground: float
    highest_roof: float


class Pieces(NamedTuple):
    """The paths and the kernels of all pieces of a footprint, as tables with a row for each.

    `halves` has the steps at which the late and the early part begin and end. A stamp has `shapes` nodes, and begins
    at `corners` from the node that it spreads.
    """

    offsets: Array
    sides: Array
    rises: Array
    halves: Array
    factors: Array
    stamps: Array
    shapes: Array
    corners: Array


def _path(path: Array, drops: Array, overshoot: float, cell: float) -> Path:
    """A fall's path in cells. It goes on level beyond its start, for the falls that fly farther than it does."""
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
    return Path(offsets, sides, heights, 0 if is_steep else max(1, int(lengths[-2] / 2 / cell)), early)


def _paths(bundle: Bundle, cell: float) -> list[Path]:
    if ("paths", cell) not in bundle.prepared:
        bundle.prepared["paths", cell] = [_path(path, bundle.drops, bundle.overshoot, cell) for path in bundle.paths]
    return list(bundle.prepared["paths", cell])


def are_steep(bundles: Sequence[Bundle], cell: float) -> bool:
    """Whether all paths come down so steeply that no building can hide a wall from them."""
    return not any(path.shading for bundle in bundles for path in _paths(bundle, cell))


def _factors(bundle: Bundle, targets: Sequence[str]) -> Array:
    """Each target's harm on the ground, and at the foot of a wall."""
    return np.array([[table[target] for target in targets] for table in (bundle.ground, bundle.foot)])


def _pieces(bundles: Sequence[Bundle], targets: Sequence[str], cell: float) -> Pieces | None:
    """The tables of a footprint's pieces; None if any path is shallow."""
    if not are_steep(bundles, cell):
        return None
    paths, kernels = [_paths(bundle, cell)[0] for bundle in bundles], [laid(bundle, cell, 1) for bundle in bundles]

    def table(name: str) -> Array:
        rows = [getattr(path, name) for path in paths]
        out = np.zeros((len(rows), max(map(len, rows)), *rows[0].shape[1:]), rows[0].dtype)
        for line, values in zip(out, rows, strict=True):
            line[: len(values)] = values
        return out

    shapes = np.array([each.kernel.shape for each in kernels])
    return Pieces(
        table("offsets"),
        table("sides"),
        table("rises"),
        np.array([(0, min(path.early, len(path.sides)), len(path.sides)) for path in paths]),
        np.array([_factors(bundle, targets) for bundle in bundles]) / kernels[0].factor ** 2,
        np.array([[stamp_of(half, tuple(shapes.max(axis=0))) for half in (k.kernel, k.early)] for k in kernels]),
        shapes,
        1 - shapes - [each.corner for each in kernels],
    )


def _faces(high: Array, low: Array, peak: Array) -> Faces:
    """`peak` has a map for each target."""
    peopled, width = np.asarray(peak.any(axis=0)), high.shape[1]
    rows = peopled[:-2] | peopled[1:-1] | peopled[2:]
    near = np.zeros(high.shape, bool)
    near[1:-1, 1:-1] = (rows[:, :-2] | rows[:, 1:-1] | rows[:, 2:]) & (high[1:-1, 1:-1] > -np.inf)
    cells = np.flatnonzero(near)
    high, low, peopled, peak = high.ravel(), low.ravel(), peopled.ravel(), peak.reshape(len(peak), -1)
    around = cells + (np.arange(9) // 3 - 1)[:, None] * width + (np.arange(9) % 3 - 1)[:, None]
    sides, own = np.nonzero((low[around] < high[cells]) & (peopled[around] | peopled[cells]) & (around != cells))
    cells, before = cells[own], around[sides, own]
    return Faces(
        np.searchsorted(sides, np.arange(10)),
        np.column_stack(np.divmod(cells.astype(np.int32), np.int32(width))),
        np.column_stack([high[cells], low[before]]),
        np.ascontiguousarray(np.maximum(peak[:, cells], peak[:, before]).T),
    )


class Walls:
    """The walls of a site that have people at their foot. `means` and `peaks` are densities by target."""

    def __init__(self, site: Site, means: dict[str, Array], peaks: dict[str, Array]) -> None:
        assert site.roofs
        self.grid, self.targets, (high, low) = site.grid, tuple(means), site.roofs
        mean, peak = (np.array([maps[target] for target in means], np.float32) for maps in (means, peaks))
        self.faces, ground = _faces(high, low, peak), site.ground.ravel()
        self.maps = Maps(
            ground, low.ravel(), mean.reshape(len(mean), -1), site.grid.cols, float(ground.min()), float(low.max())
        )
        cells = self.faces.places @ (site.grid.cols, 1)
        self._spare: dict[int, Array] = {}  # zeros that no thread is using, by the factor of their lattice
        self.first, self.last = cells.min(initial=site.grid.size), cells.max(initial=0) + 1

    def __bool__(self) -> bool:
        return bool(len(self.faces.places))

    @cached_property
    def _bands(self) -> Array:
        """Where the faces of each side begin in each band of rows, as (bands + 1, sides)."""
        edges, rows = np.arange(0, self.grid.rows + _BAND, _BAND), self.faces.places[:, 0]
        sides = pairwise(self.faces.starts)
        return np.column_stack([first + np.searchsorted(rows[first:stop], edges) for first, stop in sides])

    def _frame(self, lattice: Grid) -> Array:
        """The centre of cell 0 in nodes of a lattice, and the size of a cell."""
        grid, size = self.grid, self.grid.cell / lattice.cell
        return np.array(
            [(grid.row + 0.5) * size - lattice.row - 0.5, (grid.col + 0.5) * size - lattice.col - 0.5, size]
        )

    def _catch_few(self, path: Path, factors: Array, frame: Array, out: Array) -> None:
        """What `wall_loops.catch` does for a steep path, without the time that it takes to load."""
        faces, maps = self.faces, self.maps
        met = [
            first + np.flatnonzero(faces.roofs[first:stop, 0] > maps.lowest_ground + rise)
            for first, stop, rise in zip(
                faces.starts[path.sides], faces.starts[path.sides + 1], path.rises, strict=False
            )
        ]
        step, face = np.repeat(np.arange(len(met)), list(map(len, met))), np.concatenate(met)
        places = faces.places[face] - path.offsets[step]
        cells, nodes = places @ (maps.width, 1), frame[:2] + places * frame[2]
        kept = (
            (cells >= 0) & (cells < len(maps.ground)) & ((nodes >= 0) & (nodes < np.subtract(out.shape[1:], 1))).all(1)
        )
        step, face, cells = step[kept], face[kept], cells[kept]
        high, low = (faces.roofs[face].T - maps.ground[cells] - path.rises[step]) / np.diff(path.rises)[step]
        more = faces.feet[face] @ factors[1] - factors[0] @ maps.means[:, cells]
        values = np.maximum(0, np.minimum(1, high) - np.maximum(0, low)) * np.maximum(0, more)
        (rows, cols), (north, east) = np.divmod(nodes[kept].T, 1)
        for up, across in np.ndindex(2, 2):
            where = (step >= path.early).astype(int), rows.astype(int) + up, cols.astype(int) + across
            np.add.at(out, where, values * (north if up else 1 - north) * (east if across else 1 - east))

    def add(self, bundle: Bundle, lattice: Grid, out: Array, few: bool = False) -> None:
        """Add what walls add to a bundle's harm, as densities on a lattice: late in `out[0]`, early in `out[1]`."""
        grid, frame = self.grid, self._frame(lattice)
        factors = _factors(bundle, self.targets) * frame[2] ** 2 / len(bundle.paths)
        for path in _paths(bundle, grid.cell):
            if few and not path.shading and not is_worth_loading(2e-4):
                self._catch_few(path, factors, frame, out)
                continue
            from riskterrain.engine import wall_loops

            sums = np.zeros((3, grid.size if path.shading else 0), np.float32)
            wall_loops.catch(self.maps, self.faces, path, factors, frame, sums, out)
            steps = path.offsets @ (grid.cols, 1)
            wall_loops.book_sums(self.first - steps.max(), self.last - steps.min(), grid.cols, frame, sums, out)

    def summed(self, bundles: Sequence[Bundle], lattice: Grid) -> dict[Grid, Array] | None:
        """The sum that walls on level ground add for all pieces of a footprint; None unless all come down steeply.

        It holds on the `lattice`, and lies on a wider one.
        """
        from riskterrain.engine.wall_loops import spread_pieces

        prepared, key = bundles[0].prepared, ("pieces", self.targets, self.grid.cell)
        with prepared.setdefault("lock", Lock()):  # tiles that begin together would each lay them out
            if key not in prepared:
                prepared[key] = _pieces(bundles, self.targets, self.grid.cell)
        if (pieces := prepared[key]) is None:
            return None
        reach = int(max(np.abs(pieces.corners).max(), np.abs(pieces.corners + pieces.shapes).max())) + 1
        wider, factor = lattice.grown(2 * reach + LANES), round(lattice.cell / self.grid.cell)
        rows, cols = lattice.grown(reach).refined(factor).overlap(self.grid).within(self.grid)
        out, window = np.zeros(wider.shape, np.float32), np.array([rows.start, rows.stop, cols.start, cols.stop])
        if len(sums := self._spare.pop(factor, np.empty(0, np.float32))) < wider.size:
            sums = np.zeros(wider.size * 9 // 8, np.float32)
        room = sums[: wider.size].reshape(wider.shape)
        spread_pieces(self.maps, self.faces, self._bands, pieces, window, self._frame(wider), room, out)
        self._spare[factor] = sums
        return {wider: out}
