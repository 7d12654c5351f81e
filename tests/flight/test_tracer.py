"""The tracer against what it does not share: closed forms, another program's values, and the convolution."""

import json
import math

import numpy as np
import pytest
from pytest import approx
from scipy.special import ndtr

from riskterrain import Scenario, register_impact
from riskterrain.flight.tracer import motion
from riskterrain.flight.tracer.falls import Starts, Tracer, physics_of
from riskterrain.flight.tracer.risk import risks
from riskterrain.models.chain.own_impacts import OWN_IMPACTS
from tests.maps import TOWN, Map, geojson, square

LEVEL = motion.Surfaces(
    np.zeros((1, 1), np.float32), 2.0, np.full((1, 1), -np.inf, np.float32), 1.0, np.zeros((1, 1), np.float32)
)
SURE = {"speed_scatter": 0, "heading_scatter": 0, "drag_scatter": 0}


def median_fall(impact, height, speed, climb=0.0, surfaces=LEVEL, start=0.0, changes=None, **settings):
    """Eastwards: the distance, the run, the sink, and what was met."""
    physics = physics_of(impact, Scenario(**settings), 0.0)[0]._replace(**changes or {})
    out, starts = (
        np.empty((1, 1, motion.OUTPUTS)),
        np.array([[start, 5, height, speed, math.pi / 2, climb, height]], float),
    )
    motion.follow(physics, surfaces, starts, np.zeros(1, int), np.zeros((1, 7)), np.zeros(1, complex), out)
    return out[0, 0, [0, 2, 3, 4]]


@pytest.mark.parametrize(("height", "speed", "climb"), [(45, 12, 0), (120, 23, 3), (8, 5, -2), (60, 0, 0)])
def test_a_vacuum_gives_the_parabola(height, speed, climb):
    sink = math.sqrt(climb**2 + 2 * 9.8 * height)
    found = median_fall("ballistic", height, speed, climb, changes={"drag": 1e-14})
    assert found[:3] == approx([speed * (sink + climb) / 9.8, speed, sink], rel=4e-3, abs=1e-9)


def test_a_vertical_fall_has_the_energy_of_equation_23():
    assert [25 * median_fall("ballistic", h, 0)[2] ** 2 / 2 for h in (10, 50, 125)] == approx(
        [2246.1, 8139.5, 12357.6], rel=0.01
    )


@pytest.mark.realdata
def test_ballistic_falls_match_the_integrated_values(shared):
    cases = json.loads((shared / "data/casex_reference.json").read_text())["ballistic"]
    assert cases
    for case in cases:
        given, expected = case["inputs"], case["coupled_ode_not_casex"]
        aircraft = {
            "mass": given["mass_kg"],
            "frontal_area": given["frontal_area_m2"],
            "drag_coefficient": given["drag_coefficient"],
        }
        start = given["height_m"], given["horizontal_speed_m_s"], -given["vertical_speed_down_m_s"]
        distance, run, sink, _ = median_fall("ballistic", *start, aircraft=aircraft, air={"gravity": 9.81})
        assert (distance, math.hypot(run, sink), math.degrees(math.atan2(sink, run))) == approx(
            [expected[key] for key in ("distance_m", "impact_speed_m_s", "impact_angle_deg")], rel=0.01
        )


@pytest.mark.parametrize("shear", [0, 0.143, 0.3])
def test_a_canopy_drifts_by_the_integral_of_the_wind(shear):
    """At 5 m/s down in a wind of 5 (z / 10)^a m/s. The first second, before it settles, moves it by under 3 %."""
    wind = {"speed": 5, "direction": 270, "shear": shear}
    assert median_fall("drift", 200, 0, wind=wind)[0] == approx(200 * 20**shear / (1 + shear), rel=0.03)


def test_a_canopy_does_not_open_from_low_down():
    assert list(median_fall("drift", 45, 9)) == list(median_fall("ballistic", 45, 9))
    assert median_fall("drift", 46, 9)[2] == approx(5, rel=0.01)


def test_a_wing_glides_by_its_ratio_and_farther_for_excess_speed():
    reach = [median_fall("glide", 50, speed, aircraft="fixed-wing-3kg")[0] for speed in (12, 17, 25)]
    assert reach == approx([500, 500, 10 * (50 + (25**2 - 17**2) / 19.6)], rel=1e-3)


def scenery(ground=None, roof_from=None, roof=30):
    roofs = np.full((10, 400), -np.inf, np.float32)
    roofs[:, roof_from or 400 :] = roof
    heights = np.tile(ground(2 * np.arange(200) + 1), (5, 1)).astype(np.float32) if ground else LEVEL.ground
    return motion.Surfaces(heights, 2.0, roofs, 1.0, np.full((1, 1), 1000, np.float32))


def test_a_roof_ends_a_fall_and_a_wall_sends_it_to_its_foot():
    vacuum = {"changes": {"drag": 1e-14}, "start": 100.0}
    on_roof, at_foot = (median_fall("ballistic", 50, 10, surfaces=scenery(roof_from=x), **vacuum) for x in (110, 125))
    assert on_roof == approx([100 + 10 * math.sqrt(40 / 9.8), 10, math.sqrt(19.6 * 20), motion.ROOF], abs=0.5)
    assert at_foot == approx([124.7, 0, math.sqrt(19.6 * 50), motion.WALL], abs=0.3)


@pytest.mark.parametrize("slope", [-0.05, 0.3])
def test_a_glide_meets_a_slope_where_the_lines_cross(slope):
    found = median_fall("glide", 18, 17, surfaces=scenery(lambda x: slope * x), aircraft="fixed-wing-3kg")
    assert (found[0], found[3]) == (approx(18 / (0.1 + slope), abs=0.1), motion.GROUND)


def starts(*rows):
    """Rows of x and y in the drawn map, height, speed and heading."""
    x, y, z, speed, heading = np.array(rows, float).T
    return Starts(x + TOWN.origin[0], y + TOWN.origin[1], z, speed, heading, 0 * z)


def traced(terrain, *rows, stages=(16_384,)):
    return risks(Tracer(terrain._airspace), starts(*rows), terrain.scenario, stages=stages)


@pytest.fixture
def field(made, tmp_path):
    """Level, open ground with a crowd from x = 200 to 240 and y = 100 to 180."""

    def make(**settings):
        drawn = Map(bounds=(-600, -600, 1000, 900))
        drawn.way([(130, 70), (132, 70)], highway="footway")
        crowd = geojson(tmp_path / "crowd.json", drawn.polygon(200, 100, 240, 180, density=0.5))
        return made(drawn, (120, 60, 260, 200), crowd=crowd, **{"ceiling": 60, "legal_ceiling": 60} | settings)

    return make


def test_gaos_scatter_gives_the_closed_form_with_an_honest_interval(field):
    terrain, sigma = field(), 50 * math.sqrt(0.0244)
    found = traced(terrain, *[(195, 140, 50, 0, 0)] * 40, stages=(256,))
    (low, high), right = found.interval("collective"), 1e-5 * 4 * 0.5 * ndtr(-5 / sigma)
    assert np.mean((low <= right) & (right <= high)) >= 0.95
    assert (found.values["collective"].mean(), np.mean(high - low) < 0.5 * right) == (approx(right, rel=0.01), True)
    patch = 1e-5 * 4 * 0.5 * (2 * ndtr(1 / sigma) - 1) ** 2
    assert traced(terrain, (221, 141, 50, 0, 0)).values["individual"] == approx([patch], rel=0.03)


def test_gaos_scatter_is_moved_by_the_velocity_flown(field):
    """The fall of 15 m takes 1.79 s, in which drag leaves 17.0 of 17.9 m."""
    places = Tracer(field(descent=SURE)._airspace).falls("gaussian", starts((150, 140, 15, 10, 90)), 4096).ends.place
    assert (places.mean() - complex(*TOWN.origin), places.imag.std()) == approx(
        (150 + 16.5 + 140j, 15 * 0.1562), abs=0.3
    )


@pytest.mark.parametrize(
    ("settings", "place"),
    [
        ({"impact": "gaussian", "wind": "6,250"}, (191, 121, 54)),
        ({"impact": "rayleigh"}, (195, 141, 54)),
        ({"impact": "ballistic"}, (171, 141, 54)),
        ({"impact": "ballistic", "wind": "7,300", "aircraft": "multirotor-4kg"}, (153, 151, 54)),
        ({"impact": "drop", "harm": "shelley"}, (175, 141, 42)),
        ({"impact": "glide", "aircraft": "multirotor-4kg"}, (141, 141, 32)),
        ({"impact": "drift", "wind": "4,270", "aircraft": "multirotor-10kg"}, (161, 141, 54)),
    ],
)
def test_the_convolution_agrees_on_level_open_ground(field, settings, place):
    """An envelope is narrowed to the one speed and heading. It holds for all of a cell, and so lies a little higher."""
    speed = 0 if settings["impact"] in ("gaussian", "rayleigh") else 10
    terrain = field(**settings, descent={"heading": 90, "min_speed": speed, "max_speed": speed} if speed else {})
    (x, y, z), heading = place, 90 + terrain._airspace.store.grid.north
    nearby = [(0, 0), *((east, north) for east in (-2, 0, 2) for north in (-2, 2)), (-2, 0), (2, 0)][
        : 9 if speed else 1
    ]
    found = traced(terrain, *((x + east, y + north, z, speed, heading) for east, north in nearby)).values
    answer = terrain.query(*TOWN.at(x, y), z)
    assert found["collective"][0] > 1e-7
    assert (
        0.96 * found["collective"][0] <= answer["collective"] <= (1.12 if speed else 1.04) * found["collective"].max()
    )
    if settings["impact"] != "rayleigh":  # as printed, the ring is the worst heading of each patch
        assert 0.93 * found["individual"][0] <= answer["individual"] <= 1.12 * found["individual"].max()


def test_modes_add_by_their_rates_and_a_parachute_saves_some(field):
    modes = [
        {"name": "a", "rate": 1e-5},
        {"name": "b", "rate": 4e-5, "impact": "ballistic", "recovery": 0.5, "parachute": True},
    ]
    found = traced(field(modes=modes), (220, 140, 60, 0, 0))
    inside = 2 * ndtr(20 / (60 * math.sqrt(0.0244))) - 1
    assert found.values["collective"] == approx([4 * 0.5 * (1e-5 * inside + 4e-5 * 0.5 * 0.5)], rel=0.005)


def test_a_users_model_is_traced_too(field, monkeypatch):
    monkeypatch.setitem(OWN_IMPACTS, "east", None)
    register_impact(
        "east", lambda east, north, height, _: np.exp(-((east - height) ** 2 + north**2) / 18) / (18 * np.pi)
    )
    found = traced(field(impact="east"), (160, 140, 40, 0, 0), (160, 140, 20, 0, 0))
    assert found.values["collective"] == approx([1e-5, 0], rel=0.02)


def test_the_same_seed_gives_the_same_falls(field):
    terrain, start = field(), starts((190, 140, 50, 8, 45))
    first, again, other = (
        Tracer(terrain.replace(descent={"seed": seed})._airspace).falls("ballistic", start, 40_000).ends.place
        for seed in (0, 0, 1)
    )
    assert (np.array_equal(first, again), np.array_equal(first, other)) == (True, False)


def test_only_a_standing_building_ends_a_fall(made, tmp_path):
    drawn = Map()
    drawn.way([(0, 5), (400, 5)], highway="footway")
    drawn.way(square(40, 100, 100, 160), building="yes", height=20)
    drawn.way(square(140, 100, 200, 160), building="roof", min_height=15, height=20)
    drawn.node(300, 130, man_made="crane", height=20)
    terrain = made(drawn, ceiling=40, legal_ceiling=40)
    assert list(traced(terrain, *((x, 130, 30, 0, 0) for x in (70, 170, 300)), stages=(256,)).values["roof"]) == [
        1,
        0,
        0,
    ]
