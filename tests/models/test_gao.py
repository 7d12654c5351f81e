"""The chain of Gao et al. against values recomputed from the paper's equations."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad

from riskterrain import Scenario
from riskterrain.engine.curves import street_curves
from riskterrain.models.chain.crashes import model_warnings
from riskterrain.models.descent import fall_energy
from riskterrain.models.failure import parachute_fails
from riskterrain.models.fit import fit_descent
from riskterrain.models.footprint import Ring
from riskterrain.models.harm import ais3, windshield
from riskterrain.models.noise import quiet_distance
from tests.reference import CLEARANCES, RATES

GAO = Scenario()


def test_fall_energy():
    assert fall_energy([4, 10, 50, 125], 25, 0.36, 1.225, 9.8) == approx([946.2, 2246.1, 8139.5, 12357.6], abs=0.05)


def test_harm():
    assert ais3(fall_energy(4, 25, 0.36, 1.225, 9.8), 0.5, 70, 0.652) == approx(0.94633, abs=5e-6)
    assert ais3(878, 0.5, 70, 0.652) == approx(0.5, abs=0.01)
    assert windshield(1600) == approx(0.937, abs=5e-4)


def test_parachute_is_equation_12():
    assert parachute_fails([30, 45, 47], 0.5, 45, 1.35) == approx(
        1 - 0.5 / (1 + 1.35 * np.exp(45 - np.array([30, 45, 47])))
    )


def test_curves_do_not_overflow():
    with np.errstate(over="raise", invalid="raise"):
        assert parachute_fails([-1e6, 1e6], 0.5, 45, 1.35) == approx([1, 0.5])
        assert ais3([0, 1e30], 0.5, 70, 0.652) == approx([0, 1])
        assert windshield(1e30) == 1


def test_the_rayleigh_form_is_no_density():
    total = quad(lambda r: r * np.exp(-((r - 27.9) ** 2) / 2 / 9.18**2) / 9.18**2, 0, 200)[0]
    assert Ring(27.9, 9.18).integral == approx(total) == approx(7.62, abs=0.005)


def test_the_papers_window_holds_a_tenth_of_the_ring():
    assert Ring(0.279 * 125, 0.0918 * 125).mean(np.arange(-20, 21, 2.0), 2).sum() == approx(0.09, abs=0.01)


@pytest.mark.parametrize(("impact", "target", "hour"), CLEARANCES)
def test_figures_15_and_16(impact, target, hour):
    scenario = Scenario(impact=impact, hour=hour, window=40 if impact == "rayleigh" else None)
    curve = street_curves(scenario)[target]
    heights = [curve.clearance(scenario.hours, rate, 1e-8) for rate in RATES]
    assert heights == approx(CLEARANCES[impact, target, hour], abs=0.15)


@pytest.mark.parametrize(
    ("settings", "height"),
    [
        ({"limit": 1e-6}, 11.9),
        ({"limit": 1e-7}, 39.3),
        ({"parachute": True}, 88.3),
        ({"impact": "rayleigh", "ceiling": 240}, 212.8),
    ],
)
def test_tops(settings, height):
    scenario = Scenario(**settings)
    assert street_curves(scenario)["pedestrians"].clearance(scenario.hours, 1e-5, scenario.limit) == approx(
        height, abs=0.15
    )


def test_the_failure_rate_for_40_m():
    assert street_curves(GAO)["pedestrians"].failure_rate(40, GAO.hours, 1e-8) == approx(1.03e-6, abs=5e-9)


def test_the_subsystems_add_up_to_table_2():
    assert Scenario(failure_rate="subsystems").failure_rate == approx(30.23e-6)


def test_a_small_aircraft_that_is_called_harmless_gets_a_warning():
    assert "harmless" in model_warnings(Scenario(aircraft={"mass": 1.4, "frontal_area": 0.02}))[0]
    assert not model_warnings(GAO)


@pytest.mark.parametrize(("absorption", "distances"), [(1, [15.8, 28.2, 50.1]), (0.1, [21.8, 38.8, 69.1])])
def test_noise_distances(absorption, distances):
    assert [quiet_distance(limit, 85, absorption, 0, 0) for limit in (50, 45, 40)] == approx(distances, abs=0.06)


def test_a_fit_finds_the_constants_that_made_the_drops():
    rng = np.random.default_rng(1)
    heights = rng.uniform(20, 120, 4000)
    assert fit_descent(heights, np.hypot(*rng.normal(0, 0.2, (2, 4000))) * heights)["alpha"] == approx(0.04, rel=0.05)
    ratios = np.linspace(0, 1, 2001)
    chance = ratios * np.exp(-((ratios - 0.3) ** 2) / 2 / 0.08**2)
    fit = fit_descent(heights, rng.choice(ratios, 4000, p=chance / chance.sum()) * heights)
    assert (fit["beta"], fit["gamma"]) == approx((0.3, 0.08), rel=0.04)
