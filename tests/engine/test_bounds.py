"""The shortcuts to the clearance, against the plain way and against brute force."""

import numpy as np
import pytest
from scipy.signal import fftconvolve

from riskterrain import Scenario
from riskterrain.engine import bounded, threshold, waves
from riskterrain.engine.basis import basis_of
from riskterrain.engine.cube import build_cube
from riskterrain.engine.device import cpu
from riskterrain.engine.point_values import field_at
from riskterrain.engine.reducer import Exposure, Reducer
from riskterrain.engine.segments import Planes
from tests.engine.brute import gao_field, random_density
from tests.engine.sites import SCENARIOS, random_site


def without_the_plain_way(monkeypatch, function, *arguments):
    with monkeypatch.context() as patch:
        patch.delattr(threshold, function.__name__)
        return function(*arguments)


@pytest.mark.long
@pytest.mark.parametrize(("seed", "settings"), list(enumerate(SCENARIOS)))
def test_the_clearance_is_never_lower_and_hardly_ever_a_layer_higher(seed, settings, monkeypatch):
    cube, shape = build_cube(Scenario(**settings)), (201, 75)
    exposure, site = random_site(seed, cube, shape)
    reducer = Reducer(exposure, shape, cube, cpu(), site)
    for measure in ["individual", "collective"] + ["noise"] * ("noise_limit" in settings):
        middle = reducer.field(measure, range(len(cube.heights) // 2, len(cube.heights) // 2 + 1), 1.0)
        for level in np.quantile(middle[middle > 0], [0.7, 0.95]) * 1.0001:
            plain = threshold.clearance(reducer, measure, 1.0, level).clip(0, cube.heights[-1])
            is_handed_over = (
                reducer.needs_double(measure, level) and not cube.stacks[measure]["shaded"].separable
                if measure in cube.stacks
                else False
            )
            quick = (
                bounded.clearance(reducer, measure, level)
                if is_handed_over
                else without_the_plain_way(monkeypatch, bounded.clearance, reducer, measure, level)
            ).clip(0, cube.heights[-1])
            assert 0.001 < np.mean(plain > cube.heights[-1] / 2) < 0.98
            assert (quick >= plain).all()
            assert np.mean(quick <= plain + 2) >= 0.99


@pytest.mark.parametrize(
    ("measure", "combine", "limit"), [("individual", np.maximum, 2e-8), ("collective", np.add, 5e-7)]
)
def test_against_the_equations_of_the_paper(measure, combine, limit):
    cube, people = build_cube(Scenario(ceiling=110)), 0.3 * random_density(3, (24, 24), 0.3)
    fields = np.array([gao_field(people, height, combine) for height in cube.heights])
    padded = {"pedestrians": np.pad(people, cube.halo)}
    found = bounded.clearance(Reducer(Exposure(padded, [padded]), people.shape, cube, cpu()), measure, limit / 1e-5)
    last = ((fields >= limit).T * cube.heights).T.max(axis=0)
    assert len(np.unique(last)) > 10
    assert (found >= last).all()
    assert (found <= last + 4)[last < 108].mean() >= 0.99  # the true crossing lies up to a layer above the last


@pytest.mark.parametrize("seed", range(3))
def test_the_rim_is_never_higher(seed, monkeypatch):
    cube, rng, shape = build_cube(Scenario()), np.random.default_rng(seed), (230, 210)
    y, x = np.indices(np.add(shape, 2 * cube.halo))
    unknown = (x + rng.uniform(-1, 1) * y > 330) | (np.hypot(x - rng.uniform(80, 200), y - 150) < rng.uniform(1, 9))
    reducer = Reducer(Exposure({}, [{"unknown": unknown.astype(np.float32)}]), shape, cube, cpu())
    plain, quick = (
        threshold.floor(reducer, "landing", 0.01),
        without_the_plain_way(monkeypatch, bounded.floor, reducer, "landing", 0.01),
    )
    assert len(np.unique(plain)) > 20
    assert (quick <= plain).all()
    assert np.mean(quick == plain) > 0.999


@pytest.mark.parametrize("settings", [{}, {"ceiling": 90, "impact": "rayleigh"}])
def test_the_excess_of_a_basis_covers_the_worst_map_that_there_is(settings):
    """That has the top density wherever the kernel exceeds its mixture, and nobody elsewhere."""
    cube = build_cube(Scenario(**settings))
    stack = cube.stacks["collective"]["pedestrians"]
    basis = basis_of([stack], cube.heights, stack.narrow)
    kernels = np.array([np.pad(each.square, stack.radius - each.radius) for each in stack.kernels])
    kernels *= stack.scales[:, None, None]
    worst = np.maximum(0, kernels - np.tensordot(basis.weights, kernels[basis.layers], 1)).sum(axis=(1, 2))
    assert np.count_nonzero(basis.excess) > 5
    assert (worst <= basis.excess[:, 0]).all()
    assert (basis.excess[:, 0] <= 2e-5 * stack.scales).all()


@pytest.mark.parametrize("shape", [(192, 192), (1, 1), (35, 130)])
def test_the_waves_keep_to_their_error(shape):
    kernels = [
        each
        for each in build_cube(Scenario()).stacks["collective"]["pedestrians"].kernels[::9]
        if each.radius >= waves.WIDE
    ]
    halo, rng = kernels[-1].radius, np.random.default_rng(1)
    y, x = np.indices(np.add(shape, 2 * halo))
    for values in (np.ones(x.shape), rng.random(x.shape) < 0.5, x // 7 % 2, (x + y) // 19 % 2, x > halo):
        planes = Planes.of([values.astype(np.float32)], halo)
        found, scales = np.empty((len(kernels), shape[0], 208), np.float32), np.ones((len(kernels), 1), np.float32)
        waves.from_waves(planes, np.array([planes.first]), shape, kernels, scales, found)
        for kernel, out in zip(kernels, found, strict=True):
            exact = fftconvolve(values.astype(float), kernel.square, "same")[halo:-halo, halo:-halo]
            assert np.abs(out[:, : shape[1]] - exact).max() <= waves.ERROR


@pytest.mark.long
@pytest.mark.parametrize(("seed", "settings"), list(enumerate(SCENARIOS[:6])))
@pytest.mark.parametrize("count", [20, 3000])
def test_single_voxels_have_the_values_of_the_field(seed, settings, count):
    cube, shape = build_cube(Scenario(**settings | {"ceiling": min(60, settings.get("ceiling", 60))})), (45, 70)
    exposure, site = random_site(seed, cube, shape)
    reducer = Reducer(exposure, shape, cube, cpu(), site)
    voxels = np.random.default_rng(seed).integers(0, (len(cube.heights), *shape), (count, 3)).T
    for measure in ("individual", "collective"):
        field = reducer.field(measure, range(len(cube.heights)), 1.0, 1e-9)
        np.testing.assert_allclose(field_at(reducer, measure, *voxels, 1e-9), field[*voxels], 1e-4, 1e-6 * field.max())
