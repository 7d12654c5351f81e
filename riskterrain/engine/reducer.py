"""Reducing the cube over the exposure of one tile, by a maximum or by a sum. The data stay on the device."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from riskterrain.engine.cube import Cube
from riskterrain.engine.device import Device, Maximum
from riskterrain.engine.spectral import Convolver
from riskterrain.grid import Array

MAXIMA = ("individual", "noise")
# float32 errs by about 5e-7 of a sum's peak. Where that peak may be over this many times the level
# that matters, the sum is done in float64; `ROUND_OFF` covers what is left, on the forbidding side.
_SINGLE_RANGE = 100
ROUND_OFF = 1e-4


@dataclass(frozen=True)
class Exposure:
    """Densities per m2 by target, with a halo.

    `peak` is each cell's highest density. `means` holds its mean density at each time that may be the worst.
    """

    peak: Mapping[str, Array]
    means: Sequence[Mapping[str, Array]]


class Reducer:
    """Computes any layers of any measure of the cube; what they share is prepared once."""

    def __init__(self, exposure: Exposure, shape: tuple[int, int], cube: Cube, device: Device) -> None:
        self.exposure, self.shape, self.cube, self.device = exposure, shape, cube, device
        self._maxima: dict[str, Maximum] = {}
        self._convolvers: dict[tuple[str, bool], list[Convolver]] = {}
        self._tops: dict[int, float] = {}

    def _top(self, values: Array) -> float:
        if id(values) not in self._tops:
            self._tops[id(values)] = float(values.max())
        return self._tops[id(values)]

    def _present(self, measure: str, grids: Mapping[str, Array]) -> dict[str, Array]:
        stacks = self.cube.stacks[measure]
        return {target: values for target, values in grids.items() if target in stacks and self._top(values) > 0}

    def _halo(self, values: Array) -> int:
        return int(values.shape[0] - self.shape[0]) // 2

    def bound(self, measure: str) -> Array:
        """For each layer, a value that the field at rate 1 does not exceed."""
        stacks, bound = self.cube.stacks[measure], np.zeros(len(self.cube.heights))
        for grids in [self.exposure.peak] if measure in MAXIMA else self.exposure.means:
            parts = [stacks[name].scales * self._top(grid) for name, grid in self._present(measure, grids).items()]
            bound = np.max([bound, *parts], axis=0) if measure in MAXIMA else np.maximum(bound, sum(parts))
        return bound

    def needs_double(self, measure: str, level: float) -> bool:
        """Whether float32 is too coarse to find `level` in the field at rate 1."""
        return measure not in MAXIMA and bool(self.bound(measure).max() > _SINGLE_RANGE * level)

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

    def _maximum(self, measure: str, layers: range, rate: float, out: Any) -> None:
        device, band = self.device, slice(layers.start, layers.stop, layers.step)
        for index, (target, values) in enumerate(self._present(measure, self.exposure.peak).items()):
            if target not in self._maxima:
                self._maxima[target] = device.maximum(device.xp.asarray(values), self._halo(values), device.threads)
            stack = self.cube.stacks[measure][target]
            self._maxima[target](stack.kernels[band], stack.scales[band] * rate, out, index > 0)

    def _sum(self, measure: str, layers: range, rate: float, precise: bool, out: Any) -> None:
        xp = self.device.xp
        if (measure, precise) not in self._convolvers:
            times = filter(None, (self._present(measure, grids) for grids in self.exposure.means))
            self._convolvers[measure, precise] = [
                Convolver(
                    {target: xp.asarray(values) for target, values in grids.items()},
                    self._halo(next(iter(grids.values()))),
                    self.device,
                    precise,
                )
                for grids in times
            ]
        for index, convolver in enumerate(self._convolvers[measure, precise]):
            field = xp.empty_like(out) if index else out
            convolver(self.cube.stacks[measure], layers, rate, field)
            if index:
                xp.maximum(out, field, out=out)
