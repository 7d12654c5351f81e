"""The terrain holds for every speed and heading, on slopes, at walls, anywhere in a cell and up to where it says."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.special import ndtr

from benchmarks.envelope import AIRCRAFT, MONACO, agreement
from riskterrain import Scenario, Source, generate, risk_field
from riskterrain.engine.cube import build_cube
from riskterrain.engine.curves import street_curves
from riskterrain.terrain import overview
from riskterrain.terrain.lookup import looked_up
from tests.maps import TOWN, Map, geojson, square, street

SMALL = {"aircraft": "multirotor-4kg", "critical_area": "patch"}
GAO_WIDTH = math.sqrt(0.0244)


@pytest.fixture
def crowded(made, tmp_path):
    """A crowd on a rectangle of an empty map, perhaps with a building or a DEM."""

    def make(edges, density, area, building=None, ground=None, **settings):
        drawn = Map(bounds=(-600, -600, 1000, 900))
        drawn.way([(area[0] + 1, area[1] + 1), (area[0] + 2, area[1] + 1)], highway="footway")
        if building:
            drawn.way(square(*building[:4]), building="yes", height=building[4])
        dem = ground and drawn.raster(tmp_path / "dem.tif", ground, (-300, -300, 600, 500), cell=2)
        crowd = geojson(tmp_path / "crowd.json", drawn.polygon(*edges, density=density))
        return made(drawn, area, crowd=crowd, dem=dem, **settings)

    return make


def test_a_hover_is_in_the_envelope_unless_the_scenario_leaves_it_out(crowded):
    """From a hover at 60 m the scatter is hypot(1, 0.05 x 60) m, so 98 % land on a square of 16 m."""
    terrain = crowded((192, 132, 208, 148), 2, (120, 60, 260, 200), ceiling=60, legal_ceiling=60, **SMALL)
    right = 1e-5 * 4 * 2 * (2 * ndtr(8 / math.hypot(1, 3)) - 1) ** 2
    assert terrain.query(*TOWN.at(200, 140), 60)["collective"] == approx(right, rel=0.02)
    assert terrain.query(*TOWN.at(200, 140), 60, descent={"min_speed": 12})["collective"] < right / 100
    assert not terrain.query(*TOWN.at(125, 140), 30)["no_fly"]
    assert terrain.query(*TOWN.at(125, 140), 30, descent={"max_speed": 40})["no_fly"]


def test_the_worst_heading_counts_and_not_the_mean(crowded):
    """Along a sidewalk of 6 m, from a hover at 100 m. The mean over headings at cruise speed is 3e-7."""
    terrain = crowded((0, 138, 400, 144), 0.15, (180, 60, 220, 160), ceiling=100, legal_ceiling=100, **SMALL)
    right = 6e-6 * (2 * ndtr(3 / math.hypot(1, 5)) - 1)
    assert 0.99 * right <= terrain.query(*TOWN.at(201, 141), 100)["collective"] <= 1.1 * right


def cliff(x, y):
    return np.where(x < 200, 100.0, 0.0)


def test_a_fall_off_a_cliff_is_as_deep_as_the_cliff(crowded):
    """From 30 m over its edge, the falls that reach the crowd have the scatter of 130 m."""
    terrain = crowded((222, 0, 340, 280), 1, (150, 100, 230, 180), ground=cliff, ceiling=40, legal_ceiling=40)
    answer, sigma = terrain.query(*TOWN.at(197, 141), 30), 130 * GAO_WIDTH
    assert 1 <= answer["collective"] / (4e-5 * ndtr(-25 / sigma)) <= 2
    patch = 4e-5 * 4 / (2 * math.pi * sigma**2) * math.exp(-(26**2) / 2 / sigma**2)
    assert 1 <= answer["individual"] / patch <= 3


@pytest.mark.long
def test_the_longest_falls_clear_the_edge_of_a_cliff(crowded):
    """Most land on its top, and those that do not go on to the crowd at its foot."""
    settings = {"ground": lambda x, y: 0.6 * cliff(x, y), "ceiling": 80, "legal_ceiling": 80}
    terrain = crowded((216, 130, 226, 150), 2, (140, 130, 170, 150), **SMALL | settings)
    for x, height in ((154, 60), (150, 70), (150, 78)):
        traced = terrain.query(*TOWN.at(x, 141), height, speed=12, heading=90)["traced"]["collective"]
        assert 1e-8 < traced <= terrain.query(*TOWN.at(x, 141), height)["collective"]


def test_a_canopy_drifts_on_off_a_cliff(crowded):
    settings = {"impact": "drift", "wind": "5,270", "recovery": {"height": 0}, "ceiling": 40, "legal_ceiling": 40}
    terrain = crowded((300, 0, 440, 280), 1, (170, 120, 210, 160), ground=cliff, **SMALL | settings)
    assert 2.5e-5 < terrain.query(*TOWN.at(197, 141), 30)["collective"] <= 4e-5


def test_the_clearance_holds_up_to_the_height_at_which_a_canopy_opens(crowded, monkeypatch):
    """It opens from 45 m, between two layers. The limit is just under the risk of a fall from there without it."""
    monkeypatch.setattr(overview, "MAX_CELLS", 100)
    settings = {"impact": "drift", "wind": "1,270", "measure": "individual", "ceiling": 48, "legal_ceiling": 48}
    scenario = Scenario(**settings)
    peak = build_cube(scenario, heights=[45.0]).stacks["individual"]["pedestrians"].scales[0]
    limit = 0.99 * peak * scenario.failure_rate
    terrain = crowded((100, 40, 300, 240), 1, (180, 120, 220, 160), limit=limit, **settings)
    answers = [terrain.query(*TOWN.at(201, 141), height) for height in (44.9, 45.9, 46)]
    assert [(answer["no_fly"], answer["clearance_m"]) for answer in answers] == [(True, 46), (True, 46), (False, 46)]
    airspace = terrain._airspace.under(limit=1.001 * limit)
    assert (airspace.for_any_hour().maps("clearance", keep=True)[0] == 46).all()
    assert (looked_up(airspace, airspace.store.layout.factor).clearance >= 46).all()
    limit *= scenario.assumptions.pedestrian_density
    assert street_curves(scenario)["pedestrians"].clearance(scenario.hours, scenario.failure_rate, limit) == 46


@pytest.mark.long
def test_the_longest_falls_run_on_down_a_slope_in_a_tailwind(crowded):
    """Only the far end of the footprint reaches the crowd from here."""
    settings = {"ground": lambda x, y: 200 - x / 2, "wind": "10,270", "ceiling": 60, "legal_ceiling": 60}
    terrain = crowded((192, 132, 208, 148), 2, (100, 130, 130, 150), **SMALL | settings)
    for x, height in ((109, 52), (117, 40), (111, 40)):
        traced = terrain.query(*TOWN.at(x, 141), height, speed=12, heading=89)["traced"]["collective"]
        assert 1e-7 < traced <= terrain.query(*TOWN.at(x, 141), height)["collective"]


def test_a_coarse_cell_on_a_slope_holds_for_its_upper_edge(crowded):
    """From 2 m up, a fall onto level ground is harmless. From that edge, some go on down a slope of 2 in 1."""
    settings = {"ground": lambda x, y: np.clip(492 - 2 * x, 60, 140), "measure": "individual", "ceiling": 20}
    terrain = crowded((192, 136, 200, 144), 1, (180, 120, 220, 160), cell=8, **settings)
    traced = terrain.query(*TOWN.at(192.2, 140), 2, speed=2, heading=90)["traced"]["individual"]
    assert 1e-7 < traced <= terrain.query(*TOWN.at(192.2, 140), 2)["individual"]


def test_people_on_higher_ground_are_nearer_than_the_height_says(crowded):
    """They stand 100 m above the ground under the aircraft, so for them it flies at 30 m."""
    terrain = crowded(
        (150, 100, 198, 180), 0.15, (150, 100, 230, 180), ground=cliff, measure="individual", noise_limit=60
    )
    answer, sigma = terrain.query(*TOWN.at(203, 141), 130), 30 * GAO_WIDTH
    assert answer["individual"] >= 0.999 * 6e-6 * (ndtr(7 / sigma) - ndtr(5 / sigma)) * (2 * ndtr(1 / sigma) - 1)
    assert "noise" in terrain.query(*TOWN.at(203, 141), 104)["reasons"]


@pytest.mark.long
@pytest.mark.parametrize("settings", [{}, SMALL])
def test_a_level_dem_changes_nothing_in_individual(crowded, settings):
    flat, raised = (
        crowded(
            (192, 132, 208, 148), 0.15, (150, 100, 230, 180), ground=ground, ceiling=60, legal_ceiling=60, **settings
        ).risk()
        for ground in (None, lambda x, y: 250)
    )
    np.testing.assert_array_equal(raised.individual, flat.individual)
    if not settings:
        np.testing.assert_allclose(raised.collective, flat.collective, atol=1e-4 * float(flat.collective.max()))


def test_a_wall_sends_falls_to_the_people_at_its_foot(crowded):
    """Beside a tall wall, all that is bound beyond it lands on the strip of 2 m in front of it."""
    strip, sigma, area = (198, 0, 200, 280), 80 * GAO_WIDTH, (150, 100, 230, 180)
    walled, bare = (
        crowded(strip, 0.15, area, wall, ceiling=80, legal_ceiling=80) for wall in ((200, 0, 300, 280, 150), None)
    )
    at = (*TOWN.at(191, 141), 80)
    assert walled.query(*at)["collective"] == approx(6e-6 * ndtr(-7 / sigma), rel=0.2)
    assert bare.query(*at)["collective"] == approx(6e-6 * (ndtr(9 / sigma) - ndtr(7 / sigma)), rel=0.01)
    np.testing.assert_array_equal(walled.risk().individual, bare.risk().individual)


@pytest.mark.long
@pytest.mark.parametrize("settings", [{}, {"impact": "rayleigh"}, SMALL])
@pytest.mark.parametrize("cell", [4, 8, 16])
def test_a_coarser_cell_never_frees_air(made, cell, settings):
    drawn = Map()
    drawn.way([(-280, 60), (680, 190)], highway="footway", width=3)
    drawn.way(square(150, 140, 190, 170), building="yes", height=25)
    fine, coarse = (
        made(drawn, (100, 70, 240, 190), cell=size, ceiling=60, legal_ceiling=60, **settings)._airspace
        for size in (2, cell)
    )
    rows, cols = coarse.grid.nearest(fine.grid.x, fine.grid.y)
    for measure in ("individual", "collective"):
        small, large = (each.fields().field(measure, each.scenario) for each in (fine, coarse))
        felt = small > 0.01 * small.max(axis=(1, 2), keepdims=True)
        assert (large[:, rows][:, :, cols][felt] >= 0.98 * small[felt]).all()


def test_the_clearance_does_not_claim_forbidden_air_above_the_ceiling(crowded):
    """28 m from a crowd of 2 per m2, the limit is passed from 80 m up."""
    terrain = crowded((200, -200, 500, 500), 2, (60, 100, 230, 180), ceiling=60, measure="collective")
    assert 8e-5 * ndtr(-28 / 60 / GAO_WIDTH) < 1e-6 < 8e-5 * ndtr(-28 / 110 / GAO_WIDTH)
    low = terrain.query(*TOWN.at(171, 141), 30)
    assert (low["no_fly"], low["clearance_m"], low["clearance_holds_to_m"]) == (False, math.inf, 60)
    assert float(terrain.clearance().sel(x=385_171, y=6_672_141)) == math.inf
    assert [terrain.query(*TOWN.at(121, 141), z)["clearance_m"] for z in (30, 400)] == [0, math.inf]


def test_collective_risk_rises_with_each_class():
    names = [f"multirotor-{mass}" for mass in ("250g", "1kg", "4kg", "10kg", "25kg")]
    fields = [
        risk_field(np.full((61, 61), 0.15), scenario=Scenario(aircraft=name, ceiling=60, cell=4)) for name in names
    ]
    assert (np.diff([field.collective[2:, 30, 30] for field in fields], axis=0) > 0).all()


def test_tiles_of_an_envelope_leave_no_seams(hilly):
    whole = hilly._airspace.under(ceiling=40, legal_ceiling=40, **SMALL).cropped(TOWN.box(60, 60, 260, 260))
    for measure in ("individual", "collective"):
        expected = whole.fields().field(measure, whole.scenario)
        for tile in list(whole.tiles(45))[::4]:
            found = tile.fields().field(measure, whole.scenario)
            np.testing.assert_allclose(found, expected[:, *tile.grid.within(whole.grid)], atol=1e-3 * expected.max())


@pytest.mark.long
@pytest.mark.parametrize("name", AIRCRAFT)
def test_the_tracer_finds_the_free_air_free_among_buildings_on_a_slope(made, tmp_path, name):
    drawn = street(bounds=(-900, -900, 1200, 1200))
    drawn.way([(201, -280), (201, 580)], highway="residential", lanes=2, sidewalk="both")
    for west, south, height in ((120, 107, 20), (207, 107, 45), (207, 40, 12)):
        drawn.way(square(west, south, west + 74, south + 55), building="yes", height=height)
    dem = drawn.raster(tmp_path / "dem.tif", lambda x, y: 200 + 0.2 * x.clip(100, 260), (-900, -900, 1200, 1200))
    settings, speeds = AIRCRAFT[name]
    lower = {
        "ceiling": 16 if name == "glider" else 60,
        "legal_ceiling": 16,
        "critical_area": "patch",
        "measure": "collective",
    }
    found = agreement(made(drawn, (60, 0, 320, 220), dem=dem, **settings | lower)._airspace, "collective", 300, speeds)
    assert (found.free >= 100, found.over <= 0.01, found.worst < 2) == (True, True, True)


@pytest.mark.slow
@pytest.mark.realdata
@pytest.mark.parametrize("name", AIRCRAFT)
@pytest.mark.parametrize("place", ["Helsinki", "Monaco"])
def test_the_tracer_finds_the_free_air_free_on_real_maps(shared, place, name):
    monaco = Source(shared / "data/osm/monaco_2023.osm.pbf", bbox=MONACO, dem=shared / "data/terrain/monaco_srtm3.tif")
    settings, speeds = AIRCRAFT[name]
    terrain = generate(monaco if place == "Monaco" else Source(sample=True), Scenario(**settings, measure="collective"))
    found = agreement(terrain._airspace, "collective", 4000, speeds)
    assert (found.free, found.over <= 0.005, found.worst < 2) == (2000, True, True)
