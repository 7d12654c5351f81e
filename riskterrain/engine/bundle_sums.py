"""The sums that bundles give: envelopes over speed and heading, and what walls, slopes and coarse cells add.

A bundle's sum is smooth, so it is computed on a lattice that suits its width, and only at the rungs of its ladder. An
envelope takes the highest of that sum at the shifts of all the bundle's states. This all runs on the CPU.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, lru_cache, partial, reduce
from threading import RLock

import numpy as np

from riskterrain.engine import columns
from riskterrain.engine.bundle_kernels import Laid, laid, landing_places
from riskterrain.engine.cube import Cube, Part
from riskterrain.engine.knots import raised
from riskterrain.engine.lattices import (
    BLOCK,
    FEW_CELLS,
    add_part,
    halved,
    highest_at,
    highest_in_blocks,
    resampled,
    weighted_sums,
)
from riskterrain.engine.site import Site
from riskterrain.engine.walls import Walls
from riskterrain.grid import Array, Grid
from riskterrain.models.chain.bundles import Bundle, Ladder
from riskterrain.parallel import each
from riskterrain.scenario import PATCH_SIDE

_THREADED_CELLS = 40_000  # a smaller tile is not worth the threads


@lru_cache(maxsize=64)
def _nodes_around(window: Grid, lattice: Grid) -> tuple[slice, slice]:
    return window.coarsened(round(lattice.cell / window.cell)).grown(1).within(lattice)


class BundleSums:
    """One sum over one tile, at one time. `means` and `peaks` are densities by target on the site's grid."""

    def __init__(
        self,
        cube: Cube,
        site: Site,
        tile: Grid,
        means: dict[str, Array],
        peaks: Mapping[str, Array],
        threads: int,
        precise: bool,
    ) -> None:
        self.cube, self.site, self.tile, self.targets = cube, site, tile, list(means)
        self.threads, self.real = threads if tile.size > _THREADED_CELLS else 1, np.float64 if precise else np.float32
        self.is_landing = self.targets == ["unknown"]
        self.least = 2 * site.block if self.is_landing else 1  # the rim needs no fine lattice
        self.slack = 0.0 if site.centred or self.is_landing else max(0.0, cube.cell - PATCH_SIDE) / 2
        peaks = {target: peaks.get(target, values) for target, values in means.items()}
        self.walls = Walls(site, means, peaks) if site.roofs and not self.is_landing else None
        self._maps = {
            (kind, target, 1): maps[target] for kind, maps in (("mean", means), ("peak", peaks)) for target in means
        }
        self._is_few = tile.size <= FEW_CELLS and site.elevation is None
        self._rungs: dict[tuple[int, int], dict[Grid, Array]] = {}
        self._slopes: dict[int, Array] = {}
        self._lock = RLock()

    def _map(self, kind: str, target: str, factor: int) -> Array:
        with self._lock:
            if (kind, target, factor) not in self._maps:
                finer = self._map(kind, target, factor // 2)
                self._maps[kind, target, factor] = halved(finer, self.site.grid.coarsened(factor // 2))
            return self._maps[kind, target, factor]

    def _around(self, factor: int) -> Grid:
        return self.tile.coarsened(self.site.block).refined(self.site.block).coarsened(factor).grown(1)

    def _densities(self, bundle: Bundle, plain: bool, added: bool) -> tuple[Laid, Array, Grid]:
        """The harm that a bundle's falls do where they are bound for, late and early; and the lattice around the tile.

        `plain` counts open ground, and `added` all the rest.
        """
        kernels = laid(bundle, self.cube.cell, self.least)
        around = self._around(kernels.factor)
        rows, cols = np.add(around.shape, kernels.kernel.shape) - 1 + kernels.shifts.max(axis=0)
        wanted = replace(
            around, row=around.row + kernels.corner[0], col=around.col + kernels.corner[1], rows=rows, cols=cols
        )
        densities, lattice = np.zeros((2, *wanted.shape), self.real), self.site.grid.coarsened(kernels.factor)
        for target in self.targets if plain or self.slack else ():
            mean, factor = self._map("mean", target, kernels.factor), bundle.ground[target]
            add_part(densities[0], wanted, mean, lattice, factor * plain, beyond=float(self.is_landing))
            if added and self.slack:  # the people of a coarse cell may all stand where the footprint is highest
                crowded = np.minimum(
                    self._map("peak", target, kernels.factor), mean * (1 + self.slack / 1.25 / bundle.width) ** 2
                )
                add_part(densities[0], wanted, np.maximum(crowded - mean, 0), lattice, factor)
        if added and self.walls:
            self.walls.add(bundle, wanted, densities, self._is_few)
        return kernels, densities, around

    @staticmethod
    def _worst(kernels: Laid, densities: Array, around: Grid, rising: bool = False) -> tuple[Array, Grid]:
        """The highest sum of a bundle's states."""
        sums = weighted_sums(densities[0], kernels.rising if rising else kernels.kernel)
        if densities[1].any():
            sums += weighted_sums(densities[1], kernels.early)
        return sums if len(kernels.shifts) == 1 else highest_at(sums, kernels.shifts, around.shape), around

    def _level_rung(self, key: tuple[int, int]) -> dict[Grid, Array]:
        """The sums of a part's bundles at a rung, on their lattices."""
        ladder = self.cube.parts[key[0]].ladder
        bundles, envelope = ladder[key[1]], ladder.is_envelope
        if self.walls and not (envelope or self.slack or self._is_few):
            around = self._around(laid(bundles[0], self.cube.cell, 1).factor)
            if found := self.walls.summed(bundles, around):
                return found
        combine, by_lattice = np.maximum if envelope else np.add, dict[Grid, Array]()
        for bundle in bundles:
            values, grid = self._worst(*self._densities(bundle, plain=envelope, added=True))
            by_lattice[grid] = combine(by_lattice[grid], values, out=values) if grid in by_lattice else values
        return by_lattice

    def weights(self, layers: Array) -> tuple[list[tuple[int, int]], Array]:
        """On level ground: the parts and rungs that these layers need, and their weights as (layers, rungs)."""
        keys, weights = [], [np.zeros((len(layers), 0))]
        for number, part in enumerate(self.cube.parts):
            if part.ladder.is_envelope or self.walls or self.slack:
                depths = part.ladder.depths
                places = np.interp(self.cube.heights[layers], depths, np.arange(len(depths)))
                shares = np.maximum(0, 1 - np.abs(places[:, None] - np.arange(len(depths))))
                shares *= self._shares(part)[layers, None]
                keys += [(number, rung) for rung in np.flatnonzero(shares.any(axis=0)).tolist()]
                weights.append(shares[:, shares.any(axis=0)])
        return keys, np.hstack(weights).astype(np.float32)

    def rungs(self, layers: Array) -> tuple[list[tuple[int, int]], Array]:
        """What `weights` gives, after computing those rungs."""
        keys, weights = self.weights(layers)
        missing = [key for key in keys if key not in self._rungs]
        self._rungs |= zip(missing, each(self._level_rung, missing, self.threads), strict=True)
        return keys, weights

    def rung(self, key: tuple[int, int], window: Grid) -> Array:
        """One of the `rungs`, on cells of the tile."""
        combine = np.maximum if self.cube.parts[key[0]].ladder.is_envelope else np.add
        return reduce(combine, [resampled(values, grid, window) for grid, values in self._rungs[key].items()])

    def most(self, key: tuple[int, int], window: Grid) -> float:
        """A value that `rung` does not exceed."""
        tops = [float(values[_nodes_around(window, grid)].max()) for grid, values in self._rungs[key].items()]
        return max(tops) if self.cube.parts[key[0]].ladder.is_envelope else sum(tops)

    def _shares(self, part: Part) -> Array:
        total = sum(each.shares for each in self.cube.parts)
        return np.asarray(part.shares / np.maximum(total, 1e-30) if self.is_landing else part.shares)

    def _ground_under(self, bundle: Bundle, blocks: Grid) -> tuple[Array, Array]:
        """The lowest and the highest ground at which a bundle lands from each block, over that block's own."""
        (lowest, highest), whole = self.site.ground_range, self.site.grid.coarsened(self.site.block)
        rows, cols = blocks.within(whole)

        def most(ground: Array, longest: bool) -> Array:
            places = landing_places(bundle, blocks.cell, longest) + np.array([rows.start, cols.start])
            places = np.ascontiguousarray(places.clip(0, np.subtract(whole.shape, blocks.shape)))
            return highest_at(ground, places, blocks.shape)

        low, high = most(self._depressions, longest=not self.is_landing), most(highest, longest=False)
        return -low - highest[rows, cols], high - lowest[rows, cols]

    @cached_property
    def _depressions(self) -> Array:
        return -self.site.ground_range[0]

    def _rungs_on_slopes(self, part: Part) -> range:
        depths, (low, high), used = part.ladder.depths, self.site.cell_range, self.cube.heights[part.shares > 0]
        own = self.tile.within(self.site.grid)
        last = min(len(depths) - 1, int(np.searchsorted(depths, used[-1] + high[own].max() - low.min())))
        first = int(np.searchsorted(depths, used[0] - high.max() + low[own].min())) - 1
        return range(min(last, max(0, first)), last + 1)

    def _by_depth(self, ladder: Ladder, number: int, rungs: range, blocks: Grid, level: Array) -> Array:
        """One bundle's values and the range of heights that each is for, as (3, blocks, rungs).

        For a piece of a footprint, its sum over level, open ground is added to `level`.
        """
        found = np.empty((4, len(rungs), *blocks.shape), np.float32)

        def work(rung: int) -> None:
            bundle, (value, low, high, rising) = ladder[rung][number], found[:, rung - rungs.start]
            densities = self._densities(bundle, plain=True, added=True)
            value[:] = rising[:] = resampled(*self._worst(*densities), blocks)
            low[:], high[:] = np.add(self._ground_under(bundle, blocks), ladder.depths[rung], dtype=np.float32)
            if bundle.is_shallow and not self.is_landing:
                np.maximum(value, resampled(*self._worst(*densities, rising=True), blocks), out=rising)
            if not ladder.is_envelope:
                plain = self._densities(bundle, plain=True, added=False) if self.walls or self.slack else None
                level[rung - rungs.start] += resampled(*self._worst(*plain), blocks) if plain else value

        each(work, rungs, self.threads)
        if len(rungs) > 1 and ladder[rungs[-1]][number].is_shallow:
            # Where each metre more of depth takes more than a metre of height, the ground rises to meet the fall.
            rise = np.gradient(found[2], ladder.depths[rungs].astype(np.float32), axis=0)
            found[0] += np.clip(rise - 1, 0, 1) * (found[3] - found[0])
        return np.ascontiguousarray(found[:3].reshape(3, len(rungs), -1).swapaxes(1, 2))

    def _sloped(self, part: Part) -> Array:
        """All layers, as (layers, rows, columns) of blocks."""
        heights, ladder, blocks = self.cube.heights, part.ladder, self.tile.coarsened(self.site.block)
        rungs, index = self._rungs_on_slopes(part), columns.layer_index(heights)
        out, level = (
            np.zeros((blocks.size, len(heights)), np.float32),
            np.zeros((len(rungs), *blocks.shape), np.float32),
        )

        def gather(by_depth: Array, beyond: float, at: slice) -> None:
            columns.gather_columns(heights, index, *by_depth[:, at], beyond, not ladder.is_envelope, out[at])

        for number, bundle in enumerate(ladder[rungs[-1]]):
            work = partial(
                gather, self._by_depth(ladder, number, rungs, blocks, level), bundle.ground["unknown"] * self.is_landing
            )
            each(work, [slice(start, start + 8192) for start in range(0, blocks.size, 8192)], self.threads)
        layers: Array = np.ascontiguousarray(out.T).reshape(-1, *blocks.shape)
        if not ladder.is_envelope:  # the exact sum for level ground is there already, and slopes only add to it
            for layer, place in zip(layers, np.interp(heights, ladder.depths[rungs], range(len(rungs))), strict=True):
                low, high = level[math.floor(place)], level[math.ceil(place)]
                np.maximum(0, layer - (low + np.float32(place % 1) * (high - low)) * np.float32(1 + 1e-5), out=layer)
        return layers

    def _on_slopes(self, number: int) -> Array:
        if number not in self._slopes:
            self._slopes[number] = self._sloped(self.cube.parts[number])
        return self._slopes[number]

    def add_block_bounds(self, out: Array) -> None:
        """Add to the bounds of `block_bounds.py`."""
        heights = self.cube.heights
        if self.site.elevation is not None:
            for number, part in enumerate(self.cube.parts):
                highest = self.site.highest(self._on_slopes(number), self.tile, BLOCK)
                out += raised(highest * self._shares(part).astype(np.float32)[:, None, None], heights)
            return
        keys, weights = self.rungs(np.arange(len(heights)))
        for key, shares in zip(keys, raised(weights, heights).T, strict=True):
            combine = np.maximum if self.cube.parts[key[0]].ladder.is_envelope else np.add
            highest = reduce(
                combine, [highest_in_blocks(each, grid, self.tile) for grid, each in self._rungs[key].items()]
            )
            for knot in np.flatnonzero(shares):
                out[knot] += shares[knot] * highest

    def add_to(self, out: Array, layers: range, rate: float) -> None:
        """Add these layers, times `rate`."""
        chosen = np.array(layers)
        if self.site.elevation is None:
            keys, weights = self.rungs(chosen)
            for key, shares in zip(keys, weights.T * np.float32(rate), strict=True):
                values = self.rung(key, self.tile)
                for index in np.flatnonzero(shares):
                    out[index] += shares[index] * values
            return
        for number, part in enumerate(self.cube.parts):
            if (shares := rate * self._shares(part)[chosen]).any():
                for layer, at, share in zip(out, chosen, shares, strict=True):
                    layer += self.site.by_cell(self._on_slopes(number)[at] * np.float32(share), self.tile)
