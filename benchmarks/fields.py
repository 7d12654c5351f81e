"""The two reductions beside their baselines, on every device that there is."""

import numpy as np
from scipy.signal import fftconvolve

from benchmarks.common import best, faster, row
from riskterrain.engine import bounded
from riskterrain.engine.choice import probe_gpu
from riskterrain.engine.device import cpu
from riskterrain.engine.reducer import Exposure, Reducer

STAMPED_CELLS = 1500


def stamping_seconds(values, stack, shape):
    """The paper's method: the whole kernel stamped on each occupied cell, layer by layer. Timed on a sample."""
    halo = (len(values) - shape[0]) // 2
    rows, cols = np.nonzero(values[halo:-halo, halo:-halo])
    picks = slice(len(rows) // 2, len(rows) // 2 + STAMPED_CELLS)  # neighbours, as in a whole run
    cells = list(zip((rows[picks] + halo).tolist(), (cols[picks] + halo).tolist(), strict=True))
    kernels, layer = [kernel.square[::-1, ::-1].astype(np.float32) for kernel in stack.kernels], np.ones_like(values)

    def stamp():
        for kernel in kernels:
            reach = len(kernel) // 2
            for y, x in cells:
                window = layer[y - reach : y + reach + 1, x - reach : x + reach + 1]
                np.maximum(window, values[y, x] * kernel, out=window)

    return best(stamp, 1) * len(rows) / STAMPED_CELLS


def fftconvolve_seconds(values, cube, out):
    """Each layer on its own in float32, with just the halo that its kernel needs."""
    stack = cube.stacks["collective"]["pedestrians"]
    kernels = [
        (scale * kernel.square).astype(np.float32) for kernel, scale in zip(stack.kernels, stack.scales, strict=True)
    ]

    def convolve():
        for layer, kernel in zip(out, kernels, strict=True):
            cut = cube.halo - len(kernel) // 2
            layer[:] = fftconvolve(values[cut : values.shape[0] - cut, cut : values.shape[1] - cut], kernel, "valid")

    return best(convolve, 1)


def _ours(airspace, measure, values, device, out):
    exposure, layers = Exposure({"pedestrians": values}, [{"pedestrians": values}]), range(len(out))

    def work():
        field = Reducer(exposure, airspace.grid.shape, airspace.cube, device).field(measure, layers, 1.0, out=out)
        float(field[-1, -1, -1])  # waits for a GPU

    return best(work, 4)


def _crossing(airspace, values, device):
    """As in a terrain, the sum is needed only above the clearance that `individual` sets."""
    exposure, scenario = Exposure({}, [{"pedestrians": values}]), airspace.scenario
    level, (floor,) = scenario.collective_limit / scenario.failure_rate, airspace.maps("risk")

    def work():
        bounded.clearance(
            Reducer(exposure, airspace.grid.shape, airspace.cube, device), "collective", level, floor=floor
        )

    return best(work, 4)


def _people(airspace, kind):
    ground = airspace.exposure(airspace.grid.grown(airspace.cube.halo))
    return getattr(ground, kind)[ground.of("pedestrians")].sum(axis=0)


def run(airspace):
    for device in filter(None, (cpu(), probe_gpu()[0])):
        print(
            f"\nFields on the {device.name.upper()}: {airspace.grid.shape} cells, {len(airspace.cube.heights)} layers"
        )
        out = device.xp.ones((len(airspace.cube.heights), *airspace.grid.shape), np.float32)
        for name, view, random, target in (
            ("Gaussian, streets", airspace, False, 500),
            ("Gaussian, a different density in every cell", airspace, True, 100),
            ("Rayleigh ring", airspace.under(impact="rayleigh"), False, 50),
            ("ballistic in a wind of 8 m/s, no symmetry", airspace.under(impact="ballistic", wind="8,250"), False, 50),
        ):
            values = _people(view, "peak")
            values = np.random.default_rng(0).random(values.shape, np.float32) if random else values
            ours = _ours(view, "individual", values, device, out)
            stack = view.cube.stacks["individual"]["pedestrians"]
            faster(f"individual, {name}", ours, stamping_seconds(values, stack, airspace.grid.shape), target)
            if target == 500 and device.name == "cpu":
                times = ours / best(lambda out=out: out.fill(0.5), 5)
                row("  against merely writing the output", f"{times:.1f} times", "<= 8", times <= 8)
        values, host = _people(airspace, "mean"), np.ones(out.shape, np.float32)
        # In turns, so that both meet the same load on a shared machine.
        turns = [
            (_ours(airspace, "collective", values, device, out), fftconvolve_seconds(values, airspace.cube, host))
            for _ in range(4)
        ]
        assert np.abs(device.to_host(out) - host).max() < 1e-5 * host.max()
        faster("collective, against fftconvolve of each layer", *np.min(turns, axis=0), 8)
        turns = [
            (_crossing(airspace, values, device), fftconvolve_seconds(values, airspace.cube, host)) for _ in range(3)
        ]
        faster("collective where the clearance needs it, against the same", *np.min(turns, axis=0), 25)
    if not probe_gpu()[0]:
        print(f"No GPU was timed: {probe_gpu()[1]}.")
