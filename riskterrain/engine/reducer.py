"""Reducing the cube over the exposure of one tile, by a maximum or by a sum.

The reductions for level, open ground stay on the device. What envelopes, slopes and walls add comes from the CPU.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from riskterrain.engine.bundle_sums import BundleSums
from riskterrain.engine.cube import Cube
from riskterrain.engine.device import Device, Maximum
from riskterrain.engine.kernels import Stack
from riskterrain.engine.segments import Planes
from riskterrain.engine.site import Site
from riskterrain.engine.spectral import Convolver
from riskterrain.grid import Array, Grid
from riskterrain.scenario import PATCH_SIDE

MAXIMA = ("individual", "noise")
# float32 errs by about 5e-7 of a sum's peak. Where that peak may be over this many times the level
# that matters, the sum is done in float64; `ROUND_OFF` covers what is left, on the forbidding side.
SINGLE_RANGE = 100
ROUND_OFF = 1e-4


def may_reach(bound: Array, level: float) -> Array:
    """Whether a field may reach a level under each of its bounds. Round-off can take it a little above them."""
    return bound * 1.001 >= level


@dataclass(frozen=True)
class Exposure:
    """Densities per m2 by target, with a halo.

    `peak` is each cell's highest density, for a maximum. For a sum, `means` holds each cell's mean density at each time
    that may be the worst, and `peaks` its highest at those times, if that differs. The sum for an exposure that
    `is_part` of another is not cut to its own bound, since it is to be cut to that of the whole.
    """

    peak: Mapping[str, Array]
    means: Sequence[Mapping[str, Array]]
    peaks: Sequence[Mapping[str, Array]] = ()
    is_part: bool = False


class Reducer:
    """Computes any layers of any measure of the cube; what they share is prepared once.

    Without a `site`, the ground is level and open, and the values are those at the centres of the cells.
    """

    def __init__(
        self, exposure: Exposure, shape: tuple[int, int], cube: Cube, device: Device, site: Site | None = None
    ) -> None:
        self.exposure, self.shape, self.cube, self.device = exposure, shape, cube, device
        maps = [*exposure.peak.values(), *(values for grids in exposure.means for values in grids.values())]
        haloed = maps[0].shape if maps else shape
        self.site = site or Site(Grid("", cube.cell, 0, 0, *haloed), centred=True)
        self.halo = (haloed[0] - shape[0]) // 2
        self.tile, self.is_level = self.site.grid.grown(-self.halo), self.site.elevation is None and not cube.deep
        # On coarse cells a sum is the highest among a cell's neighbours, so it is computed one cell farther out.
        self.coarse = int(cube.cell > PATCH_SIDE and not self.site.centred)
        self._maxima: dict[str, Maximum] = {}
        self._convolvers: dict[tuple[str, int, bool], Convolver] = {}
        self._bundles: dict[tuple[str, int, bool], BundleSums] = {}
        self._planes: dict[tuple[int, ...], Planes] = {}
        self._slopes: dict[str, Array] = {}
        self._bounds: dict[str, Array] = {}
        self.block_bounds: dict[str, Array] = {}
        self._tops: dict[int, float] = {}

    def _top(self, values: Array) -> float:
        if id(values) not in self._tops:
            self._tops[id(values)] = float(values.max())
        return self._tops[id(values)]

    def present(self, measure: str, grids: Mapping[str, Array]) -> dict[str, Array]:
        """The maps of the targets that a measure counts, without those that hold nobody."""
        targets = self.cube.targets(measure)
        return {target: values for target, values in grids.items() if target in targets and self._top(values) > 0}

    def planes(self, maps: Mapping[str, Array]) -> Planes:
        """Some maps of the exposure, laid out for the loops that visit single cells and small windows."""
        if (key := tuple(map(id, maps.values()))) not in self._planes:
            self._planes[key] = Planes.of(list(maps.values()), self.halo)
        return self._planes[key]

    def moments(self, measure: str) -> list[tuple[dict[str, Array], Mapping[str, Array]]]:
        """The mean and the peak densities of a sum at each time that may be the worst."""
        pairs = zip(self.exposure.means, self.exposure.peaks or self.exposure.means, strict=True)
        return [(present, peaks) for means, peaks in pairs if (present := self.present(measure, means))]

    def _has_bundles(self, measure: str) -> bool:
        """Whether a sum is more than that for level, open ground."""
        uneven = self.site.elevation is not None or (measure != "landing" and bool(self.site.roofs or self.coarse))
        return any(uneven or part.ladder.is_envelope for part in self.cube.parts)

    def _sum_bound(self, measure: str, means: Mapping[str, Array], peaks: Mapping[str, Array]) -> Array:
        stacks = self.cube.stacks.get(measure, {})
        level = np.asarray(sum(stacks[name].scales * self._top(means[name]) for name in means if stacks))
        if not self._has_bundles(measure):
            return level
        if measure == "landing":
            return np.ones(len(self.cube.heights))
        sloped = self.site.elevation is not None
        most = [
            part.shares * part.ladder.most(name, self.cube.heights, sloped) * self._top(peaks[name])
            for part in self.cube.parts
            for name in means
        ]
        return np.asarray(np.maximum(level, sum(most)))

    def bound(self, measure: str) -> Array:
        """For each layer, a value that the field at rate 1 does not exceed."""
        if measure not in self._bounds:
            if measure in MAXIMA:
                present = self.present(measure, self.exposure.peak)
                parts = [self.cube.stacks[measure][name].scales * self._top(grid) for name, grid in present.items()]
                parts += [self.on_slopes(measure).max(axis=(1, 2))] if present and self.cube.deep else []
            else:
                parts = [self._sum_bound(measure, *maps) for maps in self.moments(measure)]
            self._bounds[measure] = np.max([np.zeros(len(self.cube.heights)), *parts], axis=0)
        return self._bounds[measure]

    def caps(self, measure: str) -> Array:
        """For each layer, the value to which a sum at rate 1 is cut."""
        is_cut = self._has_bundles(measure) and not self.exposure.is_part
        return self.bound(measure) if is_cut else np.full(len(self.cube.heights), np.inf)

    def narrow(self, measure: str) -> int:
        """The number of lowest layers of a sum in which a cell has the highest value of its centre and its corners."""
        if self.site.centred or self.coarse or measure == "landing":
            return 0
        return next(iter(self.cube.stacks[measure].values())).narrow

    def needs_double(self, measure: str, level: float) -> bool:
        """Whether float32 is too coarse to find `level` in the field at rate 1."""
        return measure not in MAXIMA and bool(self.bound(measure).max() > SINGLE_RANGE * level)

    def field(self, measure: str, layers: range, rate: float, level: float | None = None, out: Any = None) -> Any:
        """A measure times `rate`, as (layers, rows, columns) on the device.

        `level` is the value that will be looked for; it sets the precision of a sum.
        """
        out = self.device.xp.empty((len(layers), *self.shape), np.float32) if out is None else out
        if not self.bound(measure)[layers].any():
            out.fill(0)
        elif measure in MAXIMA:
            self._maximum(measure, layers, rate, out)
        else:
            precise = level is not None and self.needs_double(measure, level / rate)
            self._sum(measure, layers, rate, precise, out)
        return out

    def _slope_maximum(self, number: int, stack: Stack, density: Array) -> Array:
        from riskterrain.engine.slope_maximum import slope_maximum  # numba is slow to import

        device, halo = self.device, stack.radius

        def level(grid: Grid, count: int) -> Array:
            part, out = (
                density[grid.grown(halo).within(self.site.grid)],
                device.xp.empty((count, *grid.shape), np.float32),
            )
            device.maximum(device.xp.asarray(part), halo, device.threads)(
                stack.kernels[:count], stack.scales[:count], out, False
            )
            return device.to_host(out)

        deep = self.cube.deep[number]
        found = slope_maximum(deep, stack, self.cube.heights, self.site, self.tile, density, level, device.threads)
        return np.asarray(found * deep.shares.astype(np.float32)[:, None, None])

    def on_slopes(self, measure: str) -> Array:
        """A maximum on the site's blocks. Each kind of fall is taken at its own worst target, and they are added."""
        if measure not in self._slopes:
            shape = (len(self.cube.heights), *self.tile.coarsened(self.site.block).shape)
            total, present = np.zeros(shape, np.float32), self.present(measure, self.exposure.peak)
            for number, deep in enumerate(self.cube.deep):
                if stacks := deep.stacks.get(measure):
                    total += np.max(
                        [self._slope_maximum(number, stacks[name], grid) for name, grid in present.items()], axis=0
                    )
            self._slopes[measure] = total
        return self._slopes[measure]

    def _maximum(self, measure: str, layers: range, rate: float, out: Any) -> None:
        device, band = self.device, slice(layers.start, layers.stop, layers.step)
        for index, (target, values) in enumerate(self.present(measure, self.exposure.peak).items()):
            if target not in self._maxima:
                self._maxima[target] = device.maximum(device.xp.asarray(values), self.halo, device.threads)
            stack = self.cube.stacks[measure][target]
            self._maxima[target](stack.kernels[band], stack.scales[band] * rate, out, index > 0)
        for index, blocks in enumerate(self.on_slopes(measure)[band] if self.cube.deep else ()):
            sloped = self.site.by_cell(blocks * np.float32(rate), self.tile)
            device.xp.maximum(out[index], device.xp.asarray(sloped), out=out[index])

    def convolver(self, measure: str, moment: int, precise: bool) -> Convolver:
        if (key := (measure, moment, precise)) not in self._convolvers:
            means = {name: self.device.xp.asarray(values) for name, values in self.moments(measure)[moment][0].items()}
            self._convolvers[key] = Convolver(means, self.device, precise)
        return self._convolvers[key]

    def bundles(self, measure: str, moment: int, precise: bool) -> BundleSums | None:
        """What envelopes, slopes, walls and coarse cells add to a sum; None if they add nothing."""
        if (key := (measure, moment, precise)) not in self._bundles and self._has_bundles(measure):
            tile, maps = self.tile.grown(self.coarse), self.moments(measure)[moment]
            self._bundles[key] = BundleSums(self.cube, self.site, tile, *maps, self.device.threads, precise)
        return self._bundles.get(key)

    def level_sum(self, convolver: Convolver, measure: str, layers: Sequence[int], rate: float, out: Any) -> None:
        """Some layers of a sum over level, open ground, in rising order."""
        stacks, xp = self.cube.stacks[measure], self.device.xp
        low = sum(layer < self.narrow(measure) for layer in layers)
        if low < len(layers):
            convolver(stacks, layers[low:], rate, out[low:])
        for start in range(0, low, 8):
            band = layers[start : min(low, start + 8)]
            convolver(stacks, band, rate, wider := xp.empty((len(band), *self.tile.grown(1).shape), np.float32))
            rows = wider[:, 1:] + wider[:, :-1]
            corners = rows[:, :, 1:] + rows[:, :, :-1]
            rows = xp.maximum(corners[:, 1:], corners[:, :-1])
            highest = xp.maximum(rows[:, :, 1:], rows[:, :, :-1]) * np.float32(0.25)
            xp.maximum(highest, wider[:, 1:-1, 1:-1], out=out[start : start + len(band)])

    def _sum(self, measure: str, layers: range, rate: float, precise: bool, out: Any) -> None:
        xp, shape = self.device.xp, (len(layers), *self.tile.grown(self.coarse).shape)
        for index in range(len(self.moments(measure))):
            field = xp.empty(shape, np.float32) if index or self.coarse else out
            if measure in self.cube.stacks:
                self.level_sum(self.convolver(measure, index, precise), measure, layers, rate, field)
            else:
                field.fill(0)
            if bundles := self.bundles(measure, index, precise):
                host = self.device.to_host(field)
                bundles.add_to(host, layers, rate)
                np.minimum(host, (rate * self.caps(measure)[layers]).astype(np.float32)[:, None, None], out=host)
                if host is not field:
                    field[...] = xp.asarray(host)
            if self.coarse:
                rows = xp.maximum(xp.maximum(field[:, :-2], field[:, 2:]), field[:, 1:-1])
                field = xp.maximum(xp.maximum(rows[:, :, :-2], rows[:, :, 2:]), rows[:, :, 1:-1])
            if index:
                xp.maximum(out, field, out=out)
            elif field is not out:
                out[...] = field
