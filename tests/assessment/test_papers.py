"""The example operations against the figures that their papers print. docs/validation.md explains the others."""

import math
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from riskterrain.api.assessment import read_case
from riskterrain.assessment.estimates import estimates

EXAMPLES = Path(__file__).parents[2] / "data" / "operations"


def methods(name, **overrides):
    return estimates(
        read_case(
            EXAMPLES / f"{name}.toml", simulation={"flights": 1000} | overrides.pop("simulation", {}), **overrides
        )
    ).methods


ROWS = [f"{who}_collisions" for who in ("traffic", "fleet")]
ROWS += [
    f"{what}_by_{cause}"
    for what in ("pedestrian_strikes", "building_strikes", "deaths")
    for cause in ("failures", "collisions")
]


def test_lum_scenario_2_in_every_row():
    lum = methods("wildfire-watch")["lum"]
    table_7 = [
        (1.68e-8, 1.18e-9, 2.30e-7, 1.70e-13, 1.74e-5, 2.00e-11, 4.28e-7, 5.05e-8, 4.78e-7),
        (9.69e-8, 1.18e-9, 3.94e-7, 1.59e-12, 2.40e-5, 1.49e-10, 7.47e-7, 2.91e-7, 1.04e-6),
        (6.08e-8, 1.18e-9, 3.20e-7, 9.47e-13, 2.10e-5, 9.10e-11, 6.03e-7, 1.82e-7, 7.85e-7),
    ]
    for ours, printed in zip([*lum["areas"], lum["per_hour"]], table_7, strict=True):
        assert [ours[key] for key in (*ROWS, "deaths")] == approx(printed, rel=0.01, abs=0)
    assert (lum["insurance_per_hour"], lum["insurance_per_mission"], 1 / lum["per_mission"]["deaths"]) == approx(
        (7.85, 33_917, 295), rel=0.01
    )


def test_lum_scenario_1():
    hourly = methods("border-patrol")["lum"]["per_hour"]
    assert [hourly[ROWS[row]] for row in (0, 1, 2, 4, 6)] == approx(
        [6.03e-8, 1.11e-7, 1.35e-7, 3.28e-6, 1.51e-6], rel=0.01
    )


def test_lum_scenario_3():
    land = methods("urban-patrol")["lum"]["areas"][0]
    assert [land[ROWS[row]] for row in (0, 7)] == approx([2.54e-7, 2.97e-5], rel=0.01)
    assert [land[ROWS[row]] for row in (1, 4)] == approx([1.34e-7, 6.07e-3], rel=0.01)  # recomputed from its Table 8


@pytest.mark.parametrize(
    ("changes", "collisions"),
    [
        ({}, 27.83),
        ({"fleet": 36_600_000 / 8760}, 58.02),
        (
            {
                "fleet": 24_000_000 / 8760,
                "aircraft": {"speed": "350 km/h", "frontal_area": "9.68 m2"},
                "flight": {"ceiling": "5 km"},
            },
            38.80,
        ),
    ],
)
def test_lum_tables_1_and_2(changes, collisions):
    assert methods("general-aviation-1969", **changes)["lum"]["per_mission"]["fleet_collisions"] == approx(
        collisions, rel=0.01
    )


@pytest.mark.parametrize(
    ("name", "energy", "area", "chances", "hours"),
    [
        ("campus", 1411.2, 11.83, (0.19, 0.17, 0.11, 0.26, 0.18, 0.37), 1.72e7),
        ("campus-x8", 4939.2, 26.18, (0.15, 0.13, 0.08, 0.22, 0.14, 0.35), 3.07e7),
        ("campus-typhoon", 2508.9, 2.63, (0.17, 0.15, 0.10, 0.24, 0.16, 0.36), 3.48e6),
        ("campus-atx8", 13278.4, 3.53, (0.13, 0.11, 0.07, 0.19, 0.12, 0.33), 3.44e6),
    ],
)
def test_zhang_tables_5_to_9_with_alpha_as_the_impact_energy(name, energy, area, chances, hours):
    zhang = methods(name, scenario={"injury": {"alpha": energy}})["zhang"]
    assert (round(zhang["impact_energy_j"], 1), zhang["casualty_area_m2"]) == (energy, approx(area, abs=0.01))
    assert [zone["shelter"] for zone in zhang["zones"]] == approx(
        [13.577, 14.903, 21.428, 10.501, 14.413, 7.741], abs=0.002
    )
    assert tuple(round(zone["death_chance"], 2) for zone in zhang["zones"]) == chances
    assert zhang["zones"][0]["hours_between_failures_needed"] == approx(hours, rel=0.01)


def test_zhang_with_the_products_constant_alpha():
    assert round(methods("campus")["zhang"]["zones"][0]["death_chance"], 3) == 0.007


def test_zhangs_mid_air_deaths():
    area, speed = (math.sqrt(80) + math.sqrt(18.5)) ** 2, math.hypot(162, 432) * 1852
    assert methods("border-patrol")["zhang_midair"]["deaths_per_hour"] == approx(
        0.58 * 4.167e-15 * area * speed * 0.5 * 0.05
    )


@pytest.mark.parametrize(("name", "rate"), [("denmark", 1.1e-6), ("denmark-m600", 1.8e-7)])
def test_la_cour_harbo(name, rate):
    found = methods(name)["la_cour"]
    assert float(f"{found['collisions_per_hour']:.2g}") == rate
    assert name != "denmark" or found["kinds"][-1]["collisions_per_hour"] > rate / 2  # mostly balloons


def test_la_cour_harbos_penguin():
    """Adaptive quadrature of their Eq. 5, 7 and 8 gives 3.745e-7, which is 3.8e-7 only if rounded twice."""
    assert methods("denmark-penguin")["la_cour"]["collisions_per_hour"] == approx(3.745e-7, rel=1e-3)


@pytest.mark.parametrize("rate", [0.1, 1e-5])
def test_fortes_and_the_analytic_expectation(rate):
    fortes = methods("san-diego", failure_rate=rate, simulation={"flights": 200_000})["fortes"]
    weibel = fortes["methods"]["weibel"]
    assert weibel["analytic"] == approx(6758 * 3e-7 * rate, rel=1e-3)
    assert weibel["per_hour"] == approx(2.03e-3 * rate, rel=0.01)
    for method in fortes["methods"].values():
        low, high = method["interval"]
        assert low <= method["analytic"] <= high < 1.01 * low
        assert np.ptp(method["convergence"][0]["interval"]) > 20 * (high - low)
    assert [row["weibel"] / row["failure_rate"] for row in fortes["sweep"]] == approx([2.03e-3] * 5, rel=0.02)


def test_melnyks_land_shares():
    """From 100 m the energy of 1.9 kJ breaks a car's roof and a house's, but not concrete."""
    found = methods("san-diego", flight={"floor": "100 m", "ceiling": "101 m"})["fortes"]["methods"]
    assert found["melnyk"]["analytic"] / found["weibel"]["analytic"] == approx(0.2 + 0.3 * (0.2 + 0.3))


def test_the_intervals_hold_the_truth_95_times_in_100():
    runs = [methods("san-diego", simulation={"seed": seed})["fortes"]["methods"]["weibel"] for seed in range(40)]
    assert sum(run["interval"][0] <= 6758 * 3e-8 <= run["interval"][1] for run in runs) >= 35
    assert runs[0] == methods("san-diego")["fortes"]["methods"]["weibel"] != runs[1]
