"""The evidence and the options, over ground whose people have closed forms."""

import math
import shlex

import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

import riskterrain
from riskterrain import NoRouteError, RiskTerrainError
from riskterrain.assessment.sora.overshoots import _tally
from tests.assessment.operations import FIELD, RURAL, asked, determined, ends
from tests.maps import TOWN, geojson, meadow

QUICK = {"simulation": {"flights": 20_000, "waypoint_scatter": "0 m"}}
START, GOAL = TOWN.at(100, 500), TOWN.at(1100, 500)


def option(result, kind):
    return next(row for row in result["sora"]["options"] if row["kind"] == kind)


@pytest.fixture
def fair(made, tmp_path):
    """For a number of residents per km2, and 20,000 visitors per km2 from 10 to 18 h."""

    def make(residents, **settings):
        crowd = geojson(tmp_path / "c.json", TOWN.polygon(-300, -300, 700, 600, density=0.02, hours="10-18"))
        people = TOWN.raster(tmp_path / "p.tif", lambda x, y: residents * 4e-4)
        return made(meadow(), crowd=crowd, population=people, cell=4, ceiling=130, failure_rate=1e-9, **settings)

    return make


@pytest.mark.long
@pytest.mark.parametrize(("residents", "level"), [(100, "high"), (1000, "medium"), (4000, None)])
def test_the_cut_of_the_people_at_risk_and_the_hour_that_gives_it(fair, residents, level):
    terrain, rows = fair(residents), [(*TOWN.at(x, 200), 30) for x in (100, 250)]
    answers = RURAL | {"segregated": True}
    night, day = (riskterrain.assess(terrain, rows, hour=hour, sora=answers, **QUICK) for hour in (3, 12))
    cuts = night["sora"]["evidence"]["people_at_risk"]
    assert cuts["static"]["people_per_km2"] == approx(20_000 + residents, rel=0.01)
    for name in ("fullest_square", "worst_stretch", "whole_route"):
        assert cuts[name]["cut"] == approx(20_000 / (20_000 + residents), abs=0.002)
        assert day["sora"]["evidence"]["people_at_risk"][name]["cut"] == approx(0, abs=0.01)
    assert (cuts["supports"], day["sora"]["evidence"]["people_at_risk"]["supports"]) == (level, None)
    assert day["sora"]["sail"] == night["sora"]["sail"] == "VI"
    expected = {"high": "IV", "medium": "V", None: "VI"}[level]
    assert option(day, "hour")["sail"]["value"] == option(night, "hour")["sail"]["value"] == expected
    assert option(day, "hour")["lowers"] == bool(level)


def test_the_sheltered_share_and_a_claim_that_the_evidence_does_not_support(fair):
    terrain, rows = fair(20_000, assumptions={"outdoor_share": 0.05}), [(*TOWN.at(x, 200), 30) for x in (100, 250)]
    night, day = (
        riskterrain.assess(terrain, rows, hour=hour, sora={"m1a": "low", "m1b": "medium"}, **QUICK)["sora"]
        for hour in (3, 12)
    )
    for result, share, supports in ((night, 0.95, "low"), (day, 0.475, None)):
        found = result["evidence"]["sheltered"]
        assert (found["footprint"]["share"], found["under_falls"]["share"]) == approx((share, share), abs=0.005)
        assert found["supports"] == supports
    assert (asked(night).count("sora.m1a"), asked(day).count("sora.m1a"), asked(night).count("sora.m1b")) == (1, 2, 2)


def test_without_residents_the_evidence_supports_nothing(town):
    found = riskterrain.assess(town, [(*TOWN.at(x, 100), 60) for x in (100, 250)], hour=3, **QUICK)["sora"]["evidence"]
    assert found["people_at_risk"]["fullest_square"]["cut"] > 0.9
    assert (found["people_at_risk"]["supports"], found["people_at_risk"]["sees_everybody"]) == (None, False)


def test_the_share_of_falls_beyond_the_buffer_is_that_of_the_gaussian(made):
    """Along a straight route they scatter by sqrt(alpha) x height to each side."""
    drawn = meadow(bounds=(-600, -600, 1800, 900))
    terrain = made(drawn, (0, -100, 1200, 400), cell=8, ceiling=40, descent={"alpha": 1.5})
    rows = [(*TOWN.at(x, 150), 30) for x in (100, 1100)]
    result = riskterrain.assess(terrain, rows, **QUICK)["sora"]
    width, _, buffer = result["volumes"].values()
    falls = result["evidence"]["falls_beyond_the_buffer"]
    assert falls["from_the_route"]["share"] == approx(
        2 * norm.sf(3 + width + buffer, scale=math.sqrt(1.5) * 30), rel=0.15
    )
    assert "sora.least_buffer" in asked(result)
    wider = riskterrain.assess(terrain, rows, sora={"least_buffer": "400 m"}, **QUICK)["sora"]
    assert (wider["volumes"]["ground_buffer_m"], "sora.least_buffer" in asked(wider)) == (400, False)


def test_falls_from_the_edge_fly_outwards(made):
    """With next to no drag they cover the ballistic rule's distance, so about half end beyond it."""
    aircraft = {"name": "multirotor-4kg", "frontal_area": 1e-5}
    terrain = made(meadow(), aircraft=aircraft, cell=4, ceiling=60)
    flight = {"centre": "{},{}".format(*TOWN.at(200, 150)), "radius": "60 m", "ceiling": "50 m"}
    wide, narrow = (
        riskterrain.assess(terrain, flight=flight, sora={"buffer": rule})["sora"]["evidence"]["falls_beyond_the_buffer"]
        for rule in ("one-to-one", "ballistic")
    )
    assert (wide["from_the_route"], wide["from_the_edge"]["share"] < 0.01) == (None, True)
    assert narrow["from_the_edge"]["share"] == approx(0.48, abs=0.06)


def test_with_no_fall_beyond_the_bound_is_the_rule_of_three():
    assert _tally([np.zeros(3000)], [1.0])["at_most"] == approx(1e-3, rel=0.01)


@pytest.fixture(scope="module")
def village(tmp_path_factory):
    """Land with 100 residents per km2, and between the start and the goal a village of 200 m with 20,000."""
    folder, drawn = tmp_path_factory.mktemp("village"), meadow(bounds=(-600, -600, 1800, 1600))
    people = drawn.raster(
        folder / "p.tif",
        lambda x, y: 0.04 + 8 * ((abs(x - 600) < 100) & (abs(y - 500) < 100)),
        (-600, -600, 1800, 1600),
    )
    source = riskterrain.Source(drawn.write(folder / "v.osm"), bbox=drawn.box(0, 0, 1200, 1000), population=people)
    scenario = riskterrain.Scenario(
        exposure="downtown", aircraft="multirotor-1kg", cell=8, ceiling=120, failure_rate=1e-8
    )
    return riskterrain.generate(source, scenario)


@pytest.mark.long
def test_a_route_keeps_under_a_density(village):
    straight, around = (village.route(START, GOAL, weight=0, **more) for more in ({}, {"max_density": 500}))
    before, after = (determined({}, village, mission)["ground_risk"] for mission in (straight, around))
    assert (before["class"], after["class"], after["people_per_km2"] < 500) == (6, 4, True)
    assert f"up to {after['people_per_km2']:,.0f} people per km2" in " ".join(around.summary()["assumes"])
    assert village.check(around)["passes"]


@pytest.mark.long
def test_a_route_flies_lower_where_only_a_narrower_buffer_keeps_under_it(village):
    near = TOWN.at(290, 500)  # 110 m from the squares that reach the village
    mission = village.route(START, near, max_density=500)
    assert determined({}, village, mission)["ground_risk"]["class"] == 4
    with pytest.raises(NoRouteError, match="under 500 people per km2") as refused:
        village.route(START, TOWN.at(600, 500), max_density=500)
    assert "no --max-density" in refused.value.remedies[0]


def test_a_limit_on_the_density_needs_residents_and_a_number(village, town):
    with pytest.raises(RiskTerrainError, match="needs residents"):
        town.route(TOWN.at(20, 160), TOWN.at(80, 160), max_density=500)
    for bad in (0, -5, math.nan):
        with pytest.raises(RiskTerrainError, match="--max-density"):
            village.route(START, GOAL, max_density=bad)


@pytest.mark.long
def test_each_option_is_tried_and_the_route_s_command_gives_its_sail(village, cli, tmp_path):
    rows = [(*START, 0), (*START, 40), (*GOAL, 40), (*GOAL, 0)]
    answers = {"segregated": True}
    result = riskterrain.assess(village, rows, sora=answers, **QUICK)
    assert (result["sora"]["sail"], option(result, "height")["lowers"]) == ("V", False)
    parachutes = [row["sail"]["value"] for row in result["sora"]["options"] if row["kind"] == "parachute"]
    assert parachutes == ["IV", "III"]
    flags = shlex.split(option(result, "route")["note"].partition("riskterrain route")[2])
    assert cli("route", village._airspace.store.path, *flags, "-o", tmp_path / "r.plan").status == 0
    again = determined({"sora": answers}, village, tmp_path / "r.plan")
    assert (again["sail"], again["ground_risk"]["people_per_km2"] < 5000) == (
        option(result, "route")["sail"]["value"],
        True,
    )
    assert option(result, "route")["lowers"]


@pytest.mark.long
def test_a_lower_ceiling_leaves_the_village_out_of_the_buffer_or_the_flight_under_500_ft(village):
    high = [(*START, 0), (*START, 110), (*TOWN.at(290, 500), 110), (*TOWN.at(290, 500), 0)]
    result = riskterrain.assess(village, high, sora={"segregated": True}, **QUICK)
    lower = option(result, "height")
    assert (result["sora"]["sail"], lower["sail"]["value"], "--legal-ceiling" in lower["note"]) == ("IV", "III", True)
    field = {
        "aircraft": {"name": "multirotor-1kg"},
        "flight": {"ceiling": "150 m"},
        "areas": [{"name": "a", "population": "4 /km2"}],
    }
    result = riskterrain.assess(field, sora=RURAL)
    assert (ends(result["sora"]["steps"]["sail"]), option(result, "height")["sail"]["value"]) == (("IV", "IV"), "II")
    assert option(result, "height")["change"] == "A ceiling of 135 m"  # 152.4 less 1 + 8.4 + 7.3


def test_a_lower_sail_at_which_no_containment_suffices_is_no_help():
    operation = FIELD | {"sora": RURAL | {"urban": True, "largest_assembly": 500_000, "adjacent_density": "40 /km2"}}
    result = riskterrain.assess(operation)
    sight = option(result, "sight")
    assert (result["sora"]["sail"], result["sora"]["steps"]["containment"]["value"]) == ("IV", "medium")
    assert (sight["sail"]["value"], sight["containment"]["value"], sight["lowers"]) == ("III", "outside SORA", False)


@pytest.mark.long
@pytest.mark.parametrize("people", [3000, 300])
def test_a_larger_crowd_at_night_earns_nothing_for_a_flight_over_one_by_day(made, tmp_path, people):
    """The small one stays under 50,000 per km2 in a square of 200 m, and is an assembly all the same."""
    noon, evening = (
        TOWN.polygon(170, 170, 230, 230, people=people, hours="10-14"),
        TOWN.polygon(100, 100, 300, 300, people=2e5, hours="19-23"),
    )
    nobody = TOWN.raster(tmp_path / "p.tif", lambda x, y: 0)
    terrain = made(meadow(), crowd=geojson(tmp_path / "c.json", noon, evening), population=nobody, cell=4, ceiling=40)
    rows = [(*TOWN.at(x, 200), 30) for x in (150, 250)]
    day, dawn = (
        riskterrain.assess(terrain, rows, hour=hour, **QUICK)["sora"]["evidence"]["people_at_risk"] for hour in (12, 5)
    )
    assert (day["fullest_square"]["cut"] > 0.9, day["fullest_square"]["supports"], day["supports"]) == (
        True,
        None,
        None,
    )
    assert dawn["supports"] == "high"


@pytest.mark.long
@pytest.mark.parametrize(
    ("aircraft", "sora", "key", "ratio"),
    [
        ({"name": "fixed-wing-3kg", "glide_ratio": 5}, {}, "gliding", 5),
        (
            {"name": "multirotor-4kg"},
            {"buffer": "parachute", "opening_time": "1 s", "sink_rate": "2 m/s", "wind": "8 m/s"},
            "drifting",
            4,
        ),
    ],
)
def test_the_descent_that_the_buffer_is_for_is_traced_and_a_slope_shows(made, tmp_path, aircraft, sora, key, ratio):
    """Going `ratio` m for each m down over ground that falls by s, a fall goes 1 / (1 - ratio x s) times as far."""
    flight = {"centre": "{},{}".format(*TOWN.at(0, 0)), "radius": "10 m", "ceiling": "20 m"}
    drawn, found = meadow(bounds=(-900, -900, 900, 900)), {}
    for slope in (0, 0.1):
        dem = TOWN.raster(
            tmp_path / f"{slope}.tif", lambda x, y, slope=slope: 200 + slope * x, (-1200, -1200, 1200, 1200)
        )
        terrain = made(drawn, (-600, -600, 600, 600), dem=dem, cell=8, ceiling=20)
        found[slope] = riskterrain.assess(terrain, flight=flight, aircraft=aircraft, sora=sora)["sora"]
    _, top, buffer = found[0.1]["volumes"].values()
    assert ["sora.least_buffer" in asked(each) for each in found.values()] == [False, True]
    farthest = found[0.1]["evidence"]["falls_beyond_the_buffer"][key]["farthest_m"]
    usual, scattered = (each * top / (1 - each * 0.1) for each in (ratio, 1.08 * ratio))  # 4 deviations of 2 %
    assert usual < farthest + buffer < scattered + 12 * 1  # and a second of flight while the parachute opens
