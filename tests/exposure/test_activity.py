"""The estimate of people from the map."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from riskterrain import Scenario
from riskterrain.exposure.activity import estimate
from riskterrain.exposure.activity.surroundings import Surroundings
from tests.maps import TOWN, Map, density, district, square, street

NUMBERS = Scenario().assumptions.activity
SIDEWALK, LANE, YARD = (251, 205), (251, 201), (251, 215)  # in a district
NO_YARDS = {"assumptions": {"activity": {"floor_per_yard_user": 1e12, "country_density": 0}}}


def test_a_regular_town_has_the_closed_form(estimated):
    terrain = estimated(district(1200, shops=3), confidence=0.5, **NO_YARDS)
    centrality = 2 * 600**2 * 0.02 / 10_000  # a square on its corner, with 0.02 m of street per m2
    walkers = NUMBERS.per_shop * (3 + 5000 / 20_000 + 0.02) * centrality**NUMBERS.centrality_power
    assert density(terrain, *SIDEWALK) == approx(walkers / 6 * NUMBERS.profiles["streets_weekday"][17], rel=0.03)
    lane = NUMBERS.traffic["minor"] / 3 * (walkers / 0.02) ** NUMBERS.traffic_power
    assert density(terrain, *LANE, "vehicles") == approx(lane, rel=0.03)


@given(st.lists(st.floats(0, 1), min_size=12, max_size=12), st.integers(0, 11), st.floats(0, 1))
def test_more_of_anything_never_means_fewer(shares, which, more):
    most = np.array([50, 10, 1, 2e5, 2e5, 1000, 400, 800, 2, 1, 1, 1])
    low, high = np.array(shares), np.minimum(1, shares + more * (np.arange(12) == which))
    for model in (estimate.walkers, estimate.night_walkers, estimate.yard_users, estimate.traffic_factor):
        before, after = (model(Surroundings(*(each * most)[:, None]), NUMBERS) for each in (low, high))
        assert after >= before


@pytest.mark.parametrize(
    "tags",
    [
        {"shop": "mall"},
        {"amenity": "restaurant"},
        {"tourism": "hotel"},
        {"railway": "station"},
        {"amenity": "hospital"},
    ],
    ids=str,
)
def test_what_draws_people_fills_the_streets_near_it(estimated, tags):
    drawn = district()
    before = estimated(drawn)
    drawn.node(250, 230, **tags)
    after = estimated(drawn)
    near, far = (density(after, *place) / density(before, *place) for place in (SIDEWALK, (105, 111)))
    assert near > far > 1


def test_the_extent_and_the_cell_change_nothing(estimated):
    drawn = district()
    for x in range(300, 700, 25):
        drawn.node(x, 220, shop="bakery")
    small, large = (estimated(drawn, area).exposure() for area in ((200, 180, 280, 240), (0, 0, 600, 400)))
    for target in ("pedestrians", "vehicles"):
        np.testing.assert_allclose(small[target], large[target].sel(x=small.x, y=small.y), rtol=0.02)
    coarse = estimated(drawn, (0, 0, 600, 400), cell=8).exposure()
    assert 1 <= float(coarse.pedestrians.mean() / large.pedestrians.mean()) * 1.03 < 1.15


def test_the_confidence_is_a_quantile_of_a_lognormal(lively):
    for target, place, spread in (
        ("pedestrians", SIDEWALK, NUMBERS.spread),
        ("vehicles", LANE, NUMBERS.traffic_spread),
    ):
        median, usual, sure = (density(lively, *place, target, confidence=each) for each in (0.5, 0.9, 0.99))
        assert (usual - median) / (sure - median) == approx(
            math.expm1(1.2816 * spread) / math.expm1(2.3263 * spread), 1e-3
        )
        assert density(lively, *place, target) == usual
    clearances = [lively.replace(confidence=each).clearance().values for each in (0.5, 0.9, 0.99)]
    assert (np.diff(np.minimum(clearances, 1000), axis=0) >= 0).all()
    assert (clearances[2] > clearances[0]).any()


def test_a_map_without_its_shops_or_its_buildings_is_not_empty(estimated):
    """The whole map has a shop for each 10,000 m2 of floor."""
    maps = {"whole": district(shops=5, levels=20), "shops": district(levels=20), "buildings": district(levels=0)}
    terrains = {name: estimated(drawn) for name, drawn in maps.items()}
    whole = terrains.pop("whole")
    assert not [text for text in whole.summary()["warnings"] if "The map" in text]
    assert whole.summary()["people"]["completeness"]["streets_with_buildings"] == 1
    for lacking, terrain in terrains.items():
        summary = terrain.summary()
        assert density(terrain, *SIDEWALK) > density(whole, *SIDEWALK, confidence=0.5)
        assert summary["people"]["completeness"][f"lacking_{lacking}"] > 0.9
        assert [text for text in summary["warnings"] if f"few {lacking}" in text or f"no {lacking}" in text]


def test_a_quarter_that_lacks_its_buildings_is_filled_in(estimated):
    drawn = district(1000, levels=0)
    for x in range(-800, -200, 100):
        for y in range(-800, 1200, 100):
            drawn.way(square(x + 25, y + 25, x + 75, y + 75), building="yes", height=8)
    terrain = estimated(drawn, (400, 100, 600, 300))
    assert density(terrain, 551, 205) >= density(estimated(district(1000), (400, 100, 600, 300)), 551, 205)
    assert terrain.summary()["people"]["completeness"]["lacking_buildings"] == 1


def test_a_country_road_is_quiet_and_a_field_is_not_empty(estimated):
    terrain = estimated(street(), (100, 50, 300, 300))
    assert 0 < density(terrain, 200, 280, hour=3) < density(terrain, 200, 280) < 1e-5
    assert density(terrain, 201, 105) < density(estimated(district()), *SIDEWALK)
    assert terrain.query(*TOWN.at(200, 280), 3)["reasons"] == []


@pytest.mark.parametrize("sidewalk", ["no", "separate"])
def test_people_walk_where_a_sidewalk_is_missing(estimated, sidewalk):
    drawn = Map()
    drawn.way([(-280, 101), (680, 101)], highway="residential", lanes=2, sidewalk=sidewalk)
    area = (100, 50, 300, 150)
    assert density(estimated(drawn, area), 201, 105) == density(estimated(street(), area), 201, 105)


def test_a_street_with_bars_keeps_its_people_at_night(estimated):
    kept = {}
    for amenity in ("bank", "bar"):
        drawn = district()
        for x in range(200, 300, 10):
            drawn.node(x, 220, amenity=amenity)
        terrain = estimated(drawn)
        kept[amenity] = density(terrain, *SIDEWALK, hour=1) / density(terrain, *SIDEWALK, hour=17)
    assert (kept["bank"] < 0.1, kept["bar"] > 0.5) == (True, True)


def test_the_days_differ_and_a_weekend_holds_for_both(estimated):
    days = {day: estimated(district(), day=day) for day in ("weekday", "saturday", "sunday", "weekend")}
    at = {day: np.array([density(each, *SIDEWALK, hour=hour) for hour in (2, 8, 22)]) for day, each in days.items()}
    assert at["weekday"][1] > 2 * at["saturday"][1] > 2 * at["sunday"][1]
    assert at["saturday"][0] > 2 * at["weekday"][0]
    assert at["weekend"] == approx(np.maximum(at["saturday"], at["sunday"]))


@pytest.mark.parametrize(
    ("hours", "least", "most"),
    [
        ((7, 8), 0.25, 0.32),
        ((12, 13), 0.66, 0.93),
        ((20, 21), 0.41, 0.43),
        ((22, 23), 0.22, 0.25),
        ((23, 0), 0.15, 0.16),
    ],
)
def test_the_weekday_is_that_of_the_counts(hours, least, most):
    """The medians of three cities are shares of each site's peak. Ours are of 17 h, so they may be a little more."""
    assert least <= np.take(NUMBERS.profiles["streets_weekday"], hours).mean() <= 1.1 * most


@pytest.mark.parametrize(
    ("tags", "least"),
    [({"leisure": "bleachers"}, 2), ({"railway": "platform"}, 0.25), ({"amenity": "marketplace"}, 0.5)],
    ids=["stand", "platform", "market"],
)
def test_a_crowded_place_is_fuller_than_a_downtown_sidewalk(estimated, tags, least):
    drawn = street()
    drawn.way(square(150, 150, 250, 170), **tags)
    assert least <= density(estimated(drawn), 201, 161) < 1.3 * least


def test_yards_hold_people_and_roofs_do_not(estimated):
    terrain = estimated(district(), confidence=0.5)
    assert density(terrain, *YARD) == approx(5000 / 3000 / 1e4, rel=0.25)
    assert density(terrain, 251, 251) < 1e-5


@pytest.mark.parametrize(("per_hectare", "warning"), [(100, None), (1, "many come to work")])
def test_those_outdoors_are_weighed_against_the_residents(estimated, tmp_path, per_hectare, warning):
    people = TOWN.raster(tmp_path / "p.tif", lambda x, y: per_hectare / 25, (-400, -400, 800, 800))
    terrain = estimated(district(), population=people)
    summary = terrain.summary()
    assert summary["people"]["residents"] == approx(per_hectare * summary["area_km2"] * 100, rel=0.15, abs=1)
    assert summary["people"]["outdoors"] == approx(float(terrain.exposure().pedestrians.sum()) * 4, abs=0.51)
    said = [text for text in summary["warnings"] if "are outdoors where" in text]
    assert [warning in text for text in said] == [True] * bool(warning)


def test_residents_fill_the_streets_of_a_town_whose_houses_look_small(estimated, tmp_path):
    people = TOWN.raster(tmp_path / "p.tif", lambda x, y: 20, (-400, -400, 800, 800))
    nobody_in_yards = {"assumptions": {"outdoor_share": 0}}
    dense = estimated(district(), population=people, **nobody_in_yards)
    assert density(dense, *SIDEWALK) > 3 * density(estimated(district()), *SIDEWALK)
    assert any(
        "too few" in text
        for text in estimated(
            street(), population=people, assumptions={"outdoor_share": 0, "activity": {"floor_per_resident": 0}}
        ).summary()["warnings"]
    )


def test_the_densities_of_downtown_choose_it_or_are_said_to_be_unread(estimated):
    own = {"pedestrian_density": 0.3}
    assert (Scenario().exposure, Scenario(assumptions=own).exposure) == ("activity", "downtown")
    warnings = estimated(district(), assumptions=own).summary()["warnings"]
    assert any("does not read pedestrian_density" in text for text in warnings)


def test_a_far_town_has_no_bearing_on_one_that_lacks_its_buildings(estimated):
    drawn = district(400, levels=0, bounds=(-400, -400, 2600, 800))
    for x in range(1500, 2500, 100):
        drawn.way([(x, -200), (x, 600)], highway="residential")
        for y in range(-200, 600, 100):
            drawn.way(square(x + 25, y + 25, x + 75, y + 75), building="yes", height=8)
    small, large = (estimated(drawn, area) for area in ((100, 100, 300, 300), (100, 100, 1900, 300)))
    assert density(small, *SIDEWALK) == density(large, *SIDEWALK)


def test_a_few_scattered_buildings_do_not_pass_for_a_whole_map(estimated):
    drawn = district(levels=0)
    for x, y in itertools.product(range(-400, 800, 200), repeat=2):
        drawn.way(square(x + 25, y + 25, x + 75, y + 75), building="yes", height=8)
    terrain = estimated(drawn)
    assert density(terrain, *SIDEWALK) >= 0.95 * density(estimated(district()), *SIDEWALK)
    assert any("lacks the buildings" in text for text in terrain.summary()["warnings"])
