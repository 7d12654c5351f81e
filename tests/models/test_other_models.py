"""Harm, descent, critical areas and the regulators' tables, against closed forms and an independent program."""

import json
import math

import numpy as np
import pytest
from pytest import approx

from riskterrain import Scenario
from riskterrain.models import classes
from riskterrain.models.area import jarus_area
from riskterrain.models.chain.harms import HARMS, harm_chance
from riskterrain.models.chain.targets import TARGETS
from riskterrain.models.descent import ballistic_fall
from riskterrain.models.harm import dalamagkidis, low_energy, shelley


def chance(energy, shelter, harm, **injury):
    return list(harm_chance(np.array(energy), shelter, Scenario(harm=harm, injury=injury)))


def test_dalamagkidis():
    assert dalamagkidis(1e6, 0.5, 1e6, 100) == approx(0.5)
    assert dalamagkidis(2000, 0.2, 1e6, 100) == approx(1 / (1 + 100 * (100 / 2000) ** 1.25))


def test_the_low_energy_form():
    k = (34 / 500) ** 0.3
    assert low_energy([20, 34, 500], 10 / 12, 1e6, 34) == approx(
        [0, 0, (1 - k) / (1 - 2 * k + math.sqrt(1e6 / 34) * k)]
    )
    assert list(low_energy([33, 35], 0, 1e6, 34)) == [0, 1]


def test_thresholds():
    assert shelley(103, 103, 0.05) == 0.5
    assert chance([72, 74], "open", "weibel") == chance([72, 74], "open", "melnyk") == [0, 1]
    assert chance([74], "building", "weibel", penetration=0.5, mitigation=0.2) == approx([0.4])
    assert chance([272, 274], "vehicle", "melnyk") == chance([812, 814], "building", "melnyk") == [0, 0.3]


@pytest.mark.parametrize("name", list(HARMS))
def test_harm_rises_with_energy_and_shelter_never_adds_to_it(name):
    open_air, *sheltered = (
        harm_chance(np.geomspace(1, 1e7, 200), place, Scenario(harm=name)) for place in TARGETS.values()
    )
    assert (np.diff([open_air, *sheltered]) >= 0).all()
    assert (np.array(sheltered)[:, 70:] <= open_air[70:]).all()


def test_a_fall_with_no_drag_is_a_parabola():
    fall = ballistic_fall([45.0], 12.0, 1e-12, 10.0)
    assert np.ravel(fall) == approx([36, 3, 12, 30], rel=1e-4)


def test_a_vertical_fall_follows_the_closed_form():
    assert ballistic_fall([80.0], 0.0, 0.02, 9.8).sink_speed == approx(
        math.sqrt(9.8 / 0.02 * (1 - math.exp(-3.2))), rel=1e-4
    )


def test_jarus_for_a_small_aircraft():
    assert jarus_area(1.0, 4, 20, 45) == approx(2 * 0.8 * 1.8 + math.pi * 0.64 / 2)


@pytest.fixture
def casex(shared):
    return json.loads((shared / "data/casex_reference.json").read_text())


@pytest.mark.realdata
def test_ballistic_falls_match_the_integrated_values(casex):
    assert casex["ballistic"]
    for case in casex["ballistic"]:
        given, expected = case["inputs"], case["coupled_ode_not_casex"]
        drag = 1.225 * given["frontal_area_m2"] * given["drag_coefficient"] / 2 / given["mass_kg"]
        fall = ballistic_fall(
            given["height_m"], given["horizontal_speed_m_s"], drag, 9.81, given["vertical_speed_down_m_s"]
        )
        distance, time, forward, sink = np.ravel(fall)
        found = (distance, math.hypot(forward, sink), math.degrees(math.atan2(sink, forward)), time)
        assert found == approx(
            [expected[key] for key in ("distance_m", "impact_speed_m_s", "impact_angle_deg", "time_s")], rel=0.01
        )


@pytest.mark.realdata
def test_jarus_areas_match_casex(casex):
    assert casex["critical_area"]
    for case in casex["critical_area"]:
        area = jarus_area(
            *(
                case["inputs"][key]
                for key in ("width_m", "mass_kg", "impact_speed_m_s", "impact_angle_deg", "obstacle_reduction")
            )
        )
        assert area == approx(case["casex"]["critical_area_m2"], rel=1e-6), case["name"]


def test_the_faa_bands():
    rates = (2e-3, 2e-4, 2e-6, 2e-8, 2e-10)
    assert list(map(classes.likelihood, rates)) == [
        "frequent",
        "probable",
        "remote",
        "extremely remote",
        "extremely improbable",
    ]
    assert list(map(classes.mass_class, (0.5, 1, 13.5, 14, 243, 5000))) == [
        "micro",
        "mini",
        "small",
        "light",
        "normal",
        "large",
    ]
