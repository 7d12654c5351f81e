"""The sums that bundles give: envelopes over speed and heading, and what walls, slopes and coarse cells add.

A bundle's sum is smooth, so it is computed on a lattice that suits its width, and only at the rungs of its ladder. An
envelope takes the highest of that sum at the shifts of all the bundle's states. This all runs on the CPU.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from threading import RLock
from typing import NamedTuple

import numpy as np

from riskterrain.engine import columns
from riskterrain.engine.cube import Cube, Part
from riskterrain.engine.kernels import MAXIMUM_TAIL
from riskterrain.engine.lattices import add_part, halved, highest_at, resampled, weighted_sums
from riskterrain.engine.site import Site
from riskterrain.engine.walls import Walls
from riskterrain.grid import Array, Grid
from riskterrain.models.chain.bundles import Bundle
from riskterrain.models.cloud import Cloud
from riskterrain.parallel import each
from riskterrain.scenario import PATCH_SIDE

_EARLY = 0.35  # the scatter at a wall in the first half of a path, as a share of that at its end
_THREADED_CELLS = 40_000  # a smaller tile is not worth the threads


class _Laid(NamedTuple):
    """A bundle on a lattice of `factor` cells. Offsets are (north, east) in nodes.

    The kernel's first weight lies at `corner`, for the state with the least shift on each axis. `early_kernel` is
    for walls that are met early, and has the same shape.
    """

    factor: int
    kernel: Array
    early_kernel: Array
    corner: Array
    shifts: Array


def _laid(bundle: Bundle, cell: float, least: int) -> _Laid:
    if ("laid", cell, least) not in bundle.prepared:
        factor = max(least, int(2 ** math.floor(math.log2(bundle.width / 2 / cell))))
        step, cloud = factor * cell, bundle.cloud
        centre = complex(round(cloud.centre.real / step), round(cloud.centre.imag / step))
        # The lattice blurs the exposure by this variance, so the footprint gets that much narrower.
        narrower = math.sqrt(max(0.25, 1 - (step**2 - cell**2) / 3 / cloud.detail**2))
        points = cloud.centre - centre * step + narrower * (cloud.points - cloud.centre)
        cloud = Cloud(points, narrower * cloud.blur, cloud.weights)
        radius = math.ceil(cloud.reach(MAXIMUM_TAIL) / step)
        kernel = cloud.mean(step * np.arange(-radius, radius + 1), step)
        kept = [
            np.flatnonzero((np.cumsum(sums) > 2e-6) & (np.cumsum(sums[::-1])[::-1] > 2e-6))
            for sums in (kernel.sum(1), kernel.sum(0))
        ]
        kernel = kernel[np.ix_(*kept)]
        middle = cloud.centre
        early = Cloud(middle + _EARLY * (cloud.points - middle), _EARLY * cloud.blur, cloud.weights).mean(
            step * np.arange(-radius, radius + 1), step
        )
        early = np.where(early > 1e-5, early, 0)[np.ix_(*kept)]
        within_cell = 0.51 * min(cell, PATCH_SIDE) * np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j]) * bundle.is_state
        states = np.unique(np.round((bundle.shifts[:, None] + within_cell) / step))
        shifts = np.array([states.imag, states.real], np.int64).T
        corner = np.array([centre.imag + kept[0][0], centre.real + kept[1][0]], np.int64) - radius + shifts.min(axis=0)
        bundle.prepared["laid", cell, least] = _Laid(
            factor,
            kernel / kernel.sum(),
            early / early.sum(),
            corner,
            np.ascontiguousarray(shifts - shifts.min(axis=0)),
        )
    laid: _Laid = bundle.prepared["laid", cell, least]
    return laid


def _landings(bundle: Bundle, step: float) -> Array:
    """The outermost places at which the bundle's states land, as (north, east) in steps."""
    directions = np.exp(2j * np.pi * np.arange(8) / 8)
    outermost = bundle.shifts[np.argmax((bundle.shifts[:, None] / directions).real, axis=0)]
    places = np.unique(np.round((bundle.cloud.centre + np.append(outermost, bundle.shifts.mean())) / step))
    return np.array([places.imag, places.real], np.int64).T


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
        self._found: dict[tuple[int, int], Array] = {}
        self._lock = RLock()

    def _map(self, kind: str, target: str, factor: int) -> Array:
        with self._lock:
            if (kind, target, factor) not in self._maps:
                finer = self._map(kind, target, factor // 2)
                self._maps[kind, target, factor] = halved(finer, self.site.grid.coarsened(factor // 2))
            return self._maps[kind, target, factor]

    def _sum(self, bundle: Bundle, plain: bool, added: bool) -> tuple[Array, Grid]:
        """The worst of a bundle's states, around the tile. `plain` counts open ground, and `added` all the rest."""
        factor, kernel, early_kernel, corner, shifts = _laid(bundle, self.cube.cell, self.least)
        around = self.tile.coarsened(self.site.block).refined(self.site.block).coarsened(factor).grown(1)
        rows, cols = np.add(around.shape, kernel.shape) - 1 + shifts.max(axis=0)
        wanted = replace(around, row=around.row + corner[0], col=around.col + corner[1], rows=rows, cols=cols)
        densities, lattice = np.zeros((2, *wanted.shape), self.real), self.site.grid.coarsened(factor)
        density, early = densities
        for target in self.targets:
            mean = self._map("mean", target, factor)
            add_part(density, wanted, mean, lattice, bundle.ground[target] * plain)
            if added and self.slack:  # the people of a coarse cell may all stand where the footprint is highest
                crowded = np.minimum(
                    self._map("peak", target, factor), mean * (1 + self.slack / 1.25 / bundle.width) ** 2
                )
                add_part(density, wanted, np.maximum(crowded - mean, 0), lattice, bundle.ground[target])
        if added and self.walls:
            self.walls.add(bundle, wanted, densities)
        sums = weighted_sums(density, kernel)
        if added and self.walls and early.any():
            sums += weighted_sums(early, early_kernel)
        return sums if len(shifts) == 1 else highest_at(sums, shifts, around.shape), around

    def _level_rung(self, part: Part, rung: int) -> Array:
        envelope = part.ladder.is_envelope
        combine, by_lattice = np.maximum if envelope else np.add, dict[Grid, Array]()
        for bundle in part.ladder[rung]:
            values, grid = self._sum(bundle, plain=envelope, added=True)
            by_lattice[grid] = combine(by_lattice[grid], values, out=values) if grid in by_lattice else values
        return np.asarray(combine.reduce([resampled(values, grid, self.tile) for grid, values in by_lattice.items()]))

    def _level(self, number: int, part: Part, layers: Array, shares: Array, out: Array) -> None:
        depths = part.ladder.depths
        places = np.interp(self.cube.heights[layers], depths, np.arange(len(depths)))
        needed = np.union1d(np.floor(places[shares > 0]), np.ceil(places[shares > 0])).astype(int).tolist()
        missing = [rung for rung in needed if (number, rung) not in self._found]
        for rung, values in zip(
            missing, each(lambda rung: self._level_rung(part, rung), missing, self.threads), strict=True
        ):
            self._found[number, rung] = values
        for layer, place, share in zip(out, places, shares, strict=True):
            for rung, weight in ((math.floor(place), 1 - place % 1), (math.ceil(place), place % 1)):
                if weight * share:
                    layer += np.float32(weight * share) * self._found[number, rung]

    def _ground_under(self, bundle: Bundle, blocks: Grid) -> tuple[Array, Array]:
        """The lowest and the highest ground at which a bundle lands from each block, over that block's own."""
        (lowest, highest), whole = self.site.ground_range, self.site.grid.coarsened(self.site.block)
        rows, cols = blocks.within(whole)
        places = _landings(bundle, blocks.cell) + np.array([rows.start, cols.start])
        places = np.ascontiguousarray(places.clip(0, np.subtract(whole.shape, blocks.shape)))
        low, high = (highest_at(ground, places, blocks.shape) for ground in (self._negated, highest))
        return -low - highest[rows, cols], high - lowest[rows, cols]

    def _sloped(self, part: Part) -> Array:
        """All layers, as (layers, rows, columns) of blocks."""
        heights, ladder, site, blocks = self.cube.heights, part.ladder, self.site, self.tile.coarsened(self.site.block)
        own, used = site.ground[self.tile.within(site.grid)], heights[part.shares > 0]
        first = max(0, int(np.searchsorted(ladder.depths, used[0] - site.ground.max() + own.min())) - 1)
        last = min(
            len(ladder.depths) - 1, int(np.searchsorted(ladder.depths, used[-1] + own.max() - site.ground.min()))
        )
        rungs, self._negated = range(min(first, last), last + 1), -site.ground_range[0]
        out, level = (
            np.zeros((blocks.size, len(heights)), np.float32),
            np.zeros((len(rungs), *blocks.shape), np.float32),
        )
        values, lows, highs = np.empty((3, blocks.size, len(rungs)), np.float32)
        adds_to_plain, index = bool(self.walls or self.slack), columns.layer_index(heights)

        def work(task: tuple[int, int]) -> None:
            number, rung = task
            bundle, at = ladder[rung][number], rung - rungs.start
            found = resampled(*self._sum(bundle, plain=True, added=True), blocks)
            low, high = self._ground_under(bundle, blocks)
            values[:, at], highs[:, at] = found.ravel(), ladder.depths[rung] + high.ravel()
            lows[:, at] = ladder.depths[rung] + low.ravel() - (ladder.depths[0] if rung == 0 else 0)
            if not ladder.is_envelope:
                level[at] += resampled(*self._sum(bundle, plain=True, added=False), blocks) if adds_to_plain else found

        for number, bundle in enumerate(ladder[last]):
            each(work, [(number, rung) for rung in rungs], self.threads)
            beyond = bundle.ground["unknown"] * self.is_landing

            def gather(at: slice, beyond: float = beyond) -> None:
                columns.gather_columns(
                    heights, index, values[at], lows[at], highs[at], beyond, not ladder.is_envelope, out[at]
                )

            each(gather, [slice(start, start + 8192) for start in range(0, blocks.size, 8192)], self.threads)
        layers: Array = np.ascontiguousarray(out.T).reshape(-1, *blocks.shape)
        if not ladder.is_envelope:  # the exact sum for level ground is there already, and slopes only add to it
            for layer, place in zip(layers, np.interp(heights, ladder.depths[rungs], range(len(rungs))), strict=True):
                low, high = level[math.floor(place)], level[math.ceil(place)]
                np.maximum(0, layer - (low + np.float32(place % 1) * (high - low)) * np.float32(1 + 1e-5), out=layer)
        return layers

    def add_to(self, out: Array, layers: range, rate: float) -> None:
        """Add these layers, times `rate`."""
        chosen, total = np.array(layers), sum(part.shares for part in self.cube.parts)
        for number, part in enumerate(self.cube.parts):
            shares = rate * (part.shares / np.maximum(total, 1e-30) if self.is_landing else part.shares)[chosen]
            if self.site.elevation is not None and shares.any():
                if (number, -1) not in self._found:
                    self._found[number, -1] = self._sloped(part)
                for layer, values, share in zip(out, self._found[number, -1][chosen], shares, strict=True):
                    layer += self.site.by_cell(values * np.float32(share), self.tile)
            elif part.ladder.is_envelope or self.walls or self.slack:
                self._level(number, part, chosen, shares, out)
