"""Where a sum crosses a level, from a few of its layers and only in the windows that can reach the level."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from riskterrain.engine.basis import Basis, basis_of
from riskterrain.engine.block_bounds import block_bounds
from riskterrain.engine.crossing_tables import Mixture, Steps
from riskterrain.engine.kernels import LANES, RUN
from riskterrain.engine.knots import knots_of
from riskterrain.engine.lattices import BLOCK
from riskterrain.engine.reducer import SINGLE_RANGE, Reducer, may_reach
from riskterrain.engine.segments import Planes, can_be_laid
from riskterrain.engine.waves import ERROR, WIDE, from_waves
from riskterrain.grid import Array, Grid, pool, spread_over
from riskterrain.parallel import each

Use = Callable[[Grid, Array, Any, Mixture, Array], None]
_WINDOW = 192  # cells to a side
_MAX_MAP_CELLS = 120_000_000  # of all the maps that are held at once


class _Moment:
    """A sum at one time, as its computed layers over open ground and the rungs of its bundles."""

    def __init__(self, reducer: Reducer, measure: str, number: int, layers: Array, level: float, precise: bool) -> None:
        self.reducer, self.measure, self.number, self.layers, self.level = reducer, measure, number, layers, level
        self.means = reducer.moments(measure)[number][0]
        stacks = reducer.cube.stacks.get(measure)
        self.stacks = [stacks[target] for target in self.means] if stacks else []
        self.bundles = reducer.bundles(measure, number, precise)
        self.rungs: list[tuple[int, int]] = []
        self.shares: Array = np.zeros((len(layers), 0))
        if self.bundles:
            self.rungs, self.shares = self.bundles.weights(layers)
        self.scales = np.array([stack.scales[layers] for stack in self.stacks]).reshape(-1, len(layers)).T

    @cached_property
    def planes(self) -> Planes:
        return self.reducer.planes(self.means)

    def tops(self, window: Grid) -> Array:
        """Each target's highest density within reach."""
        part = window.grown(self.reducer.halo - self.reducer.coarse).within(self.reducer.site.grid)
        return np.array([values[part].max() for values in self.means.values()][: len(self.stacks)])

    def bound(self, window: Grid, tops: Array) -> Array:
        """For each layer, a value that the sum does not exceed in a window.

        If open ground alone reaches the level in the last layer, all layers are needed, so the rungs are left out.
        """
        plain: Array = self.scales @ tops
        if not self.bundles or plain[-1] >= self.level:
            return plain
        return np.asarray(plain + self.shares @ [self.bundles.most(key, window) for key in self.rungs])

    def table(self, tops: Array, chosen: Array, whole: bool, waves: bool) -> tuple[Array, Array, Array, Array]:
        """For some of the layers: the computed layers and rungs that they need, their weights, and the excess."""
        rungs = np.flatnonzero(self.shares[chosen].any(axis=0))
        if not tops.any():
            return np.zeros(0, int), rungs, self.shares[np.ix_(chosen, rungs)], np.zeros(len(chosen))
        heights, narrow = self.reducer.cube.heights, self.reducer.narrow(self.measure)
        basis = Basis.whole(self.stacks) if whole else basis_of(self.stacks, heights, narrow)
        weights = basis.weights[self.layers[chosen]]
        used = weights.any(axis=0)
        excess = basis.excess[self.layers[chosen]] @ tops
        if waves:
            scales = np.array([stack.scales * (stack.half_axes[1] >= WIDE) for stack in self.stacks])
            excess += ERROR * np.abs(weights) @ (tops @ scales)[basis.layers]
        return basis.layers[used], rungs, np.hstack([weights[:, used], self.shares[np.ix_(chosen, rungs)]]), excess

    def fill_directly(self, layers: Array, window: Grid, exact: bool, out: Array) -> None:
        """Unless `exact`, wide layers come from their waves. A round normal kernel is the same for all targets."""
        from riskterrain.engine.blur_loops import blur_layers

        planes, tile, stack = self.planes, self.reducer.tile, self.stacks[0]
        first = planes.first + (window.row - tile.row) * planes.width + window.col - tile.col
        starts, (axes, radii) = first + planes.size * np.arange(len(self.stacks)), stack.half_axes
        scales = np.array([each.scales[layers] for each in self.stacks], np.float32).T.copy()
        narrow = int(np.searchsorted(layers, self.reducer.narrow(self.measure)))
        direct = len(layers) if exact else int(np.flatnonzero(np.r_[True, radii[layers] < WIDE])[-1])
        tables = scales[:direct], axes[layers[:direct]], radii[layers[:direct]]
        blur_layers(planes.values, starts, planes.width, *tables, narrow, *window.shape, out)
        if wide := [stack.kernels[layer] for layer in layers[direct:]]:
            from_waves(planes, starts, window.shape, wide, scales[direct:], out[direct:])

    def fill_by_fft(self, layers: Array, window: Grid, out: Any) -> None:
        """The window is the whole tile."""
        convolver = self.reducer.convolver(self.measure, self.number, False)
        self.reducer.level_sum(convolver, self.measure, layers.tolist(), 1.0, out[:, :, : window.cols])


def _around(wanted: Array, window: Grid) -> Grid | None:
    """The part of a window that holds its wanted cells."""
    rows, cols = (np.flatnonzero(wanted.any(axis=axis)).tolist() for axis in (1, 0))
    if not rows:
        return None
    return Grid(
        window.crs,
        window.cell,
        window.row + rows[0],
        window.col + cols[0],
        rows[-1] + 1 - rows[0],
        cols[-1] + 1 - cols[0],
    )


def _with_next(layers: Array) -> Array:
    """A mask of layers, with the layer above each. A crossing is interpolated towards that."""
    return np.asarray(layers | np.append(False, layers[:-1]))


class SumWindows:
    """Some layers of a sum, as mixtures of a few maps. No mixture is lower than the sum, where that reaches `level`."""

    def __init__(self, reducer: Reducer, measure: str, level: float, layers: Array) -> None:
        self.reducer, self.measure, self.level = reducer, measure, level
        self.layers = layers[: np.flatnonzero(np.r_[True, may_reach(reducer.bound(measure)[layers], level)])[-1] + 1]
        stacks = list(reducer.cube.stacks.get(measure, {}).values())
        self.precise, self.times = reducer.needs_double(measure, level), len(reducer.moments(measure))
        self.direct = reducer.device.name == "cpu" and all(stack.separable for stack in stacks)
        cells = self.times * len(self.layers) * (_WINDOW**2 if self.direct else reducer.tile.size)
        by_fft = bool(stacks) and not self.direct
        self.is_possible = cells <= _MAX_MAP_CELLS and not (by_fft and (self.precise or not can_be_laid(stacks[:1])))

    def _mixed(self, moments: list[_Moment], window: Grid, is_open: Array | None) -> tuple[Any, Mixture, Array] | None:
        """The maps, and the layers that may reach the level, each with the one above it. None if none may."""
        tops, caps = [moment.tops(window) for moment in moments], self.reducer.caps(self.measure)[self.layers]
        if is_open is None:
            bound = np.max([moment.bound(window, top) for moment, top in zip(moments, tops, strict=True)], axis=0)
            is_open = np.logical_or.accumulate(may_reach(np.minimum(bound, caps), self.level)[::-1])[::-1]
        else:
            bound = np.max([moment.scales @ top for moment, top in zip(moments, tops, strict=True)], axis=0)
        if not len(chosen := np.flatnonzero(_with_next(is_open))):
            return None
        xp = self.reducer.device.xp
        # Beside a crowd the excess would matter, and every layer is computed.
        exact = self.direct and self.measure != "landing" and bool(bound.max() > SINGLE_RANGE * self.level)
        whole, waves = exact or self.measure == "landing", self.direct and not exact
        tables = [moment.table(top, chosen, whole, waves) for moment, top in zip(moments, tops, strict=True)]
        ends = np.cumsum([0, *(table[2].shape[1] for table in tables)])
        # An odd number of vectors in each map keeps the maps from competing for the same lines of the cache.
        maps = xp.empty((int(ends[-1]), window.rows | 1, -(-window.cols // RUN) * RUN + LANES), np.float32)
        maps[:, :, window.cols :] = maps[:, window.rows :] = 0
        weights = np.zeros((len(chosen), self.times, ends[-1]))
        for number, (moment, (computed, rungs, shares, _)) in enumerate(zip(moments, tables, strict=True)):
            weights[:, number, ends[number] : ends[number + 1]], first = shares, ends[number] + len(computed)
            if len(computed) and self.direct:
                moment.fill_directly(computed, window, exact, maps[ends[number] : first])
            elif len(computed):
                moment.fill_by_fft(computed, window, maps[ends[number] : first, : window.rows])
            for index, rung in enumerate(rungs.tolist(), first):
                assert moment.bundles
                maps[index, : window.rows, : window.cols] = xp.asarray(moment.bundles.rung(moment.rungs[rung], window))
        return maps, Mixture.of(weights, np.column_stack([table[3] for table in tables]), caps[chosen]), chosen

    def _open(self, part: Grid, floor: Array) -> tuple[Array, Array]:
        """The cells and the layers of a window in which the bounds leave room for a crossing above the floor."""
        from riskterrain.engine.bound_loops import open_layers

        tile, heights, blocks = self.reducer.tile, self.reducer.cube.heights, part.coarsened(BLOCK)
        bounds = block_bounds(self.reducer, self.measure, self.level)[:, *blocks.within(tile.coarsened(BLOCK))]
        floors, found = pool(floor[part.within(tile)], part, BLOCK, np.minimum, np.inf), np.zeros(blocks.shape, bool)
        layers = open_layers(np.ascontiguousarray(bounds), knots_of(heights), heights, self.level, floors, found)
        return spread_over(found, part, BLOCK), layers[self.layers]

    def visit(self, use: Use, wanted: Array | None, floor: Array | None = None) -> None:
        """Each window that has a `wanted` cell and may reach the level; with a `floor`, only above that.

        `use` gets the window, its cells that matter, the maps, the mixture, and which of the layers that has. On coarse
        cells the maps are a cell wider.
        """
        reducer, tile = self.reducer, self.reducer.tile
        wanted = np.ones(tile.shape, bool) if wanted is None else wanted
        moments = [
            _Moment(reducer, self.measure, number, self.layers, self.level, self.precise)
            for number in range(self.times)
        ]

        def survey(window: Grid) -> tuple[Grid, Array, Array | None] | None:
            is_open, layers = (True, None) if floor is None else self._open(window, floor)
            if not (part := _around(cells := wanted[window.within(tile)] & is_open, window)):
                return None
            part = part if self.direct else tile
            return part, cells[part.within(window)].copy(), layers

        def work(job: tuple[Grid, Array, Array | None]) -> None:
            part, cells, layers = job
            if found := self._mixed(moments, part.grown(reducer.coarse), layers):
                use(part, cells, *found)

        windows, threads = list(tile.tiles(_WINDOW)) if self.direct else [tile], reducer.device.threads
        if floor is not None:
            highest, blocks = block_bounds(reducer, self.measure, self.level).max(axis=0), tile.coarsened(BLOCK)
            windows = [part for part in windows if highest[part.coarsened(BLOCK).within(blocks)].max() >= self.level]
        jobs, needed = list(filter(None, each(survey, windows, threads))), np.zeros(len(self.layers), bool)
        for *_, layers in jobs:
            needed |= True if layers is None else _with_next(layers)
        for moment in moments:
            if moment.bundles:
                moment.bundles.rungs(self.layers[needed])
        each(work, jobs, threads)


def crossings_of_sum(
    reducer: Reducer,
    measure: str,
    level: float,
    layers: Array,
    steps: Steps,
    wanted: Array | None,
    floor: Array | None = None,
) -> Array | None:
    """The crossing among these layers, as `steps` defines it. None if the plain way is to be taken."""
    if not (windows := SumWindows(reducer, measure, level, layers)).is_possible:
        return None
    out, side = np.full(reducer.shape, steps.bases[0], np.float32), 1 + 2 * reducer.coarse

    def cross(part: Grid, cells: Array, maps: Any, mixture: Mixture, chosen: Array) -> None:
        own = steps.among(chosen)
        out[part.within(reducer.tile)] = reducer.device.cross_sum(maps, mixture, own, level, side, cells)

    windows.visit(cross, wanted, floor)
    return out
