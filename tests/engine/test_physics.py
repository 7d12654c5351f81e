"""What the fields must show, whatever computes them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from riskterrain import RiskTerrainError, Scenario, register_harm, register_impact, risk_field
from riskterrain.engine.cube import build_cube
from riskterrain.engine.curves import street_curves
from riskterrain.models.chain.own_impacts import OWN_IMPACTS
from riskterrain.scenario.aircraft import AIRCRAFT
from tests.engine.brute import random_density

MODELS = ("gaussian", "rayleigh", "ballistic", "glide", "drift", "drop")


def one_cell(side=81):
    density = np.zeros((side, side))
    density[side // 2, side // 2] = 0.15
    return density


@pytest.fixture(scope="module")
def over_one_cell():
    return risk_field(one_cell())


@pytest.mark.parametrize(
    ("height", "east", "north", "risk"),
    [
        (10, 0, 0, 1.3706e-6),
        (40, 0, 0, 9.7011e-8),
        (40, 6, 4, 5.0124e-8),
        (100, 20, 0, 6.8953e-9),
        (200, 40, 30, 1.0874e-9),
    ],
)
def test_one_sidewalk_cell(over_one_cell, height, east, north, risk):
    assert over_one_cell.individual.sel(z=height, x=81 + east, y=81 + north) == approx(risk, rel=5e-5, abs=0)


def test_the_default_layers(over_one_cell):
    assert list(over_one_cell.z) == list(range(2, 201, 2))
    assert over_one_cell.collective.dims == ("z", "y", "x")


def test_the_volume_reaches_17_m_sideways_at_76_m(over_one_cell):
    across = np.log(np.maximum(over_one_cell.individual.values[:, 40, 40:], 1e-30))
    reach = [np.sqrt(np.interp(-np.log(1e-8), -row, (2.0 * np.arange(41)) ** 2)) for row in across]
    assert max(reach) == approx(16.8, abs=0.06)
    assert 2 + 2 * np.argmax(reach) == approx(76, abs=2)


@pytest.mark.long
@pytest.mark.parametrize("impact", MODELS)
def test_over_endless_sidewalk_the_collective_risk_is_6e_6(impact):
    """That is with certain harm, which a glide or a light payload reaches only by Weibel's threshold."""
    scenario = Scenario(impact=impact, ceiling=30, cell=4, harm="ais3" if impact in MODELS[:3] else "weibel")
    side = 2 * build_cube(scenario).halo + 1
    field = risk_field(np.full((side, side), 0.15), scenario=scenario).collective
    np.testing.assert_allclose(field[4:, side // 2, side // 2], 6e-6, rtol=1e-4)


@pytest.mark.parametrize("impact", MODELS[:2])
def test_every_collective_kernel_sums_to_one(impact):
    stack = build_cube(Scenario(impact=impact, wind="6,200", ceiling=60, cell=8)).stacks["collective"]["pedestrians"]
    assert [kernel.square.sum() for kernel in stack.kernels] == approx([1] * 30)
    edge = stack.kernels[-1].square
    assert edge.sum() - edge[1:-1, 1:-1].sum() < 1e-5


def _fall(rng, count, height):
    """Falls of the default aircraft from 10 m/s to the north-east in a west wind of 7 m/s, stepped through time."""
    normal, heading = rng.standard_normal((4, count)), np.radians(45 + 5 * rng.standard_normal(count))
    towards, gust = np.radians(90 + 15 * normal[0]), 7 * (1 + 0.2 * normal[1])
    wind = gust * np.array([np.sin(towards), np.cos(towards), 0 * gust])
    velocity = 10 * np.exp(0.15 * normal[2]) * np.array([np.sin(heading), np.cos(heading), 0 * gust])
    place, drag = np.zeros((3, count)), 1.225 * 0.36 / 50 * np.exp(0.2 * normal[3])
    while (falling := place[2] > -height).any():
        relative = velocity - wind * (np.maximum(height + place[2], 0) / 10) ** 0.143
        change = 0.01 * (-drag * np.linalg.norm(relative, axis=0) * relative - [[0], [0], [9.8]])
        place += 0.01 * (velocity + change / 2) * falling
        velocity += change
    blur = np.hypot(1, 0.05 * np.hypot(height, np.hypot(*place[:2]).mean()))
    return place[:2] + blur * rng.standard_normal((2, count))


def test_a_monte_carlo_of_single_falls_agrees_with_collective():
    density = np.zeros((101, 101))
    density[30:60, 58:75], density[65:, :45] = 0.15, 0.4
    scenario = Scenario(impact="ballistic", wind="7,270", ceiling=50, descent={"heading": 45, "min_speed": 10})
    field = risk_field(density, scenario=scenario).collective.sel(z=50)
    east, north = _fall(np.random.default_rng(5), 40_000, 50)

    def harmed(x, y):
        return (
            4e-5 * density[np.rint(50 + (north + y) / 2).astype(int), np.rint(50 + (east + x) / 2).astype(int)].mean()
        )

    worst_nearby = max(harmed(x, y) for x in (-2, 0, 2) for y in (-2, 0, 2))  # the envelope holds for all of a cell
    assert 0.98 * harmed(0, 0) <= field[50, 50] <= 1.02 * worst_nearby < 0.9 * 6e-6


@pytest.mark.long
@pytest.mark.parametrize("impact", MODELS)
def test_a_west_wind_moves_the_volume_west_of_a_crowd(impact):
    scenario = Scenario(impact=impact, wind="8,270", ceiling=60, cell=4, harm="weibel")
    field = risk_field(one_cell(201), scenario=scenario).sel(z=60)
    for values in (field.individual, field.collective):
        east, north = (float((values * (values[axis] - 402)).sum() / values.sum()) for axis in "xy")
        assert east < -2
        assert abs(north) < 0.1 * -east


def test_wind_is_from_true_north_and_not_from_the_grids():
    kernel = build_cube(Scenario(wind="10,180", ceiling=100), north=20).stacks["collective"]["pedestrians"].kernels[-1]
    offsets = np.arange(-kernel.radius, kernel.radius + 1)
    assert np.degrees(np.arctan2(kernel.weights.sum(0) @ offsets, kernel.weights.sum(1) @ offsets)) == approx(
        20, abs=0.5
    )


@pytest.mark.long
def test_individual_risk_is_no_sampling_noise():
    scenarios = [Scenario(impact="ballistic", wind="8,250", ceiling=80, descent={"seed": seed}) for seed in (0, 1)]
    first, second = (build_cube(scenario).stacks["individual"]["pedestrians"].scales for scenario in scenarios)
    np.testing.assert_allclose(first, second, rtol=0.04)


def test_a_glide_that_is_too_long_is_refused():
    with pytest.raises(RiskTerrainError, match="larger --cell"):
        risk_field([[1]], scenario=Scenario(aircraft="fixed-wing-3kg", impact="glide"))


def test_failure_modes_add_on_the_ground_before_the_maximum():
    modes = [
        {"name": "a", "rate": 1e-5, "impact": "gaussian"},
        {"name": "b", "rate": 4e-5, "impact": "rayleigh", "recovery": 0.5},
    ]
    singles = [Scenario(ceiling=40), Scenario(ceiling=40, impact="rayleigh", failure_rate=2e-5)]
    both, *alone = (
        risk_field(one_cell(), scenario=scenario).sel(z=40)
        for scenario in (Scenario(ceiling=40, modes=modes), *singles)
    )
    for name in ("individual", "collective"):
        np.testing.assert_allclose(both[name], alone[0][name] + alone[1][name], atol=1e-4 * float(both[name].max()))
    everywhere = risk_field(np.full((41, 41), 0.15), scenario=Scenario(ceiling=40, modes=modes)).individual.sel(z=40)
    assert everywhere[20, 20] == approx(float(both.individual.max()))
    assert everywhere[20, 20] < 0.9 * sum(field.individual.max() for field in alone)


@pytest.mark.parametrize("name", AIRCRAFT)
def test_no_generic_aircraft_is_harmless_over_a_sidewalk(name):
    scenario = Scenario(aircraft=name, ceiling=30, cell=8)
    assert street_curves(scenario)["pedestrians"].clearance(scenario.hours, 1e-5, 1e-8) > 10


@given(st.integers(0, 999), st.floats(1, 5), st.sampled_from(["gaussian", "rayleigh"]))
def test_risk_never_falls_when_density_or_failure_rate_rises(seed, times, impact):
    density, scenario = random_density(seed, (12, 17), 0.3), Scenario(ceiling=20, impact=impact)
    before = risk_field(density, scenario=scenario)
    denser = risk_field(density + random_density(seed + 1, (12, 17), 0.3), scenario=scenario)
    for after in (denser, risk_field(density, scenario=scenario.replace(failure_rate=times * 1e-5))):
        assert (after.individual >= before.individual).all()
        assert (after.collective >= before.collective - 1e-6 * after.collective.max()).all()


def test_own_models_plug_in(monkeypatch):
    from riskterrain.models.chain.harms import HARMS

    monkeypatch.setitem(OWN_IMPACTS, "east", None)
    monkeypatch.setitem(HARMS, "half", None)
    register_impact(
        "east", lambda east, north, height, _: np.exp(-((east - height) ** 2 + north**2) / 18) / (18 * np.pi)
    )
    register_harm("half", lambda energy, shelter, _: 0.5 + 0 * energy, "bruises")
    field = risk_field(one_cell(), scenario=Scenario(impact="east", harm="half", ceiling=20))
    share = 0.26112**2  # of a normal with a deviation of 3 m, within 1 m of its centre on each axis
    assert field.individual.sel(z=20, x=81 - 20, y=81) == approx(1e-5 * 0.5 * 0.6 * share, rel=1e-3)
    assert "bruises" in field.harm
