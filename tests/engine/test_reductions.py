"""The fast paths against brute force."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from riskterrain import RiskTerrainError, Scenario, risk_field
from riskterrain.engine import arrays, threshold
from riskterrain.engine.cube import Cube
from riskterrain.engine.device import cpu
from riskterrain.engine.kernels import Kernel, Stack
from riskterrain.engine.reducer import Exposure, Reducer
from tests.engine.brute import gao_field, random_density, reduce_offsets

SEEDS, FILLS = st.integers(0, 10**6), st.sampled_from([0.01, 0.2, 1])


@given(SEEDS, st.tuples(st.integers(1, 24), st.integers(1, 24)), FILLS, st.sampled_from([4, 10, 36, 80]))
def test_both_fields_equal_the_papers_equations(seed, shape, fill, height):
    density = random_density(seed, shape, fill)
    field = risk_field(density, scenario=Scenario(ceiling=80)).sel(z=height)
    worst, total = gao_field(density, height, np.maximum), gao_field(density, height, np.add)
    felt = worst > 1e-3 * worst.max()
    np.testing.assert_allclose(field.individual.values[felt], worst[felt], rtol=1e-4)
    np.testing.assert_allclose(field.collective, total, rtol=0, atol=1e-5 * total.max())


def random_cube(seed, radii):
    """Kernels with no order and no symmetry at all."""
    rng = np.random.default_rng(seed)
    kernels = [rng.random((2 * radius + 1,) * 2) ** 6 for radius in radii]
    stacks = {
        measure: {
            "pedestrians": Stack(tuple(Kernel(each / norm(each)) for each in kernels), rng.random(len(radii)) + 0.5)
        }
        for measure, norm in (("individual", np.max), ("collective", np.sum))
    }
    return Cube(2.0 * np.arange(1, len(radii) + 1), 2.0, stacks)


@given(
    SEEDS,
    st.tuples(st.integers(1, 40), st.integers(1, 90)),
    FILLS,
    st.lists(st.integers(0, 13), min_size=1, max_size=3),
)
def test_any_kernel_is_exact(seed, shape, fill, radii):
    cube = random_cube(seed, radii)
    values = random_density(seed, tuple(np.add(shape, 2 * cube.halo)), fill)
    tile = Reducer(Exposure({"pedestrians": values}, [{"pedestrians": values}]), shape, cube, cpu())
    for measure, combine in (("individual", np.maximum), ("collective", np.add)):
        stack = cube.stacks[measure]["pedestrians"]
        for got, kernel, scale in zip(
            tile.field(measure, range(len(radii)), 1.0), stack.kernels, stack.scales, strict=True
        ):
            expected = scale * reduce_offsets(values, kernel.weights, cube.halo, combine)
            np.testing.assert_allclose(got, expected, rtol=1e-5, atol=1e-5 * values.max() * (combine is np.add))


def test_tiles_leave_no_seams(monkeypatch):
    density, scenario = random_density(3, (70, 150), 0.05), Scenario(ceiling=60)
    whole = risk_field(density, density.T[:70, :70].repeat(3, 1)[:, :150], scenario=scenario)
    monkeypatch.setattr(arrays, "tile_side", lambda *_: 37)
    tiled = risk_field(density, density.T[:70, :70].repeat(3, 1)[:, :150], scenario=scenario)
    np.testing.assert_array_equal(tiled.individual, whole.individual)
    np.testing.assert_allclose(tiled.collective, whole.collective, atol=1e-5 * float(whole.collective.max()))


def test_round_off_makes_no_volume_under_a_tiny_limit():
    density = np.zeros((200, 200))
    density[20:40, 20:40] = 5
    field = risk_field(density, scenario=Scenario(collective_limit=1e-14, ceiling=20)).collective.values
    assert field.min() >= 0
    assert field[:, 80:, 80:].max() < 1e-14 < field[:, 30, 30].min()


def test_the_clearance_is_the_last_crossing_from_the_top():
    heights = 2.0 * np.arange(1, 41)
    field = np.random.default_rng(0).random((40, 5, 6)).astype(np.float32) ** 9
    found = threshold.top_crossing(lambda layers: field[layers], 0.5, np.ones(40), heights, (5, 6), cpu())
    fine = np.linspace(2, 80, 7801)
    for (row, col), top in np.ndenumerate(found):
        over = fine[np.interp(fine, heights, field[:, row, col]) >= 0.5]
        assert top == pytest.approx(0 if not len(over) else np.inf if over[-1] == 80 else over[-1], abs=0.011)


@pytest.mark.parametrize("values", [[1, 2], [[-1.0]], [[np.nan]], [[]], "text"])
def test_bad_arrays_are_refused(values):
    with pytest.raises(RiskTerrainError, match="2D array"):
        risk_field(values)
