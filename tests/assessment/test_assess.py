import math
import re
import tomllib

import pyogrio
import pytest
from pytest import approx

import riskterrain
from riskterrain.api.assessment import read_case
from riskterrain.assessment.operation import Operation
from riskterrain.assessment.sora.settings import Sora
from riskterrain.report.inputs import operation_rows
from tests.assessment.test_papers import EXAMPLES
from tests.maps import TOWN, meadow, square
from tests.missions import track

FIELD = """
failure_rate = 1e-5
aircraft = { kind = "multirotor", mass = "4 kg", span = "1.5 m", speed = "10 m/s", top_speed = "20 m/s" }
flight = { ceiling = "100 m", centre = "60.17,24.94", radius = "200 m" }
areas = [{ name = "field", population = "40 /km2" }]
"""
QUICK = {"simulation": {"flights": 2000}}


@pytest.fixture
def assess(cli, tmp_path):
    def run(text, *flags):
        (tmp_path / "op.toml").write_text(text, encoding="utf-8")
        return cli("assess", tmp_path / "op.toml", "--json", *flags)

    return run


@pytest.fixture
def over_town(tmp_path):
    """An operation along the street and across the plaza, less its terrain."""
    track(tmp_path / "m.csv", (250, 130, 0), (250, 130, 61), (200, 110, 70), (60, 40, 90))
    base = (EXAMPLES / "danish-traffic.toml").as_posix()
    return f'base = "{base}"\nmission = "m.csv"\naircraft.height = "0.5 m"\nscenario.hour = "22"\n'


def test_sora_and_its_areas(assess, tmp_path):
    result = assess(FIELD, "--buffers", tmp_path / "b.kml", "--buffers", tmp_path / "b.geojson").json
    assert result["sora"]["ground_risk"] == {"class": 4, "people_per_km2": approx(40)}
    assert list(result["sora"]["volumes"].values()) == approx([22.1, 113.1, 113.85], abs=0.005)
    for name in ("b.kml", "b.geojson"):
        radii = [
            (shape.area / 3.14159) ** 0.5 for shape in pyogrio.read_dataframe(tmp_path / name).to_crs(32635).geometry
        ]
        assert radii == approx([200, 222.1, 335.95], rel=0.003)


def test_missing_population_is_not_determined(assess):
    for text in (FIELD.replace("population", "pedestrians"), FIELD.replace(', population = "40 /km2"', "")):
        assert assess(text).json["sora"]["ground_risk"]["class"] == "not determined"
    assert assess(text).json["verdict"]["answer"] == "not determined"
    assert assess(FIELD.replace('"field"', '"field", controlled = true')).json["sora"]["ground_risk"]["class"] == 1


def test_the_verdict_and_the_failure_rate_that_meets_it(assess):
    verdict = assess(FIELD, "--failure-rate", 0.01).json["verdict"]
    assert (verdict["answer"], verdict["covers"]) == ("exceeds", ["ground"])
    answers = [
        assess(FIELD, "--failure-rate", times * verdict["failure_rate_needed"]).json["verdict"]["answer"]
        for times in (0.99, 1.01)
    ]
    assert answers == ["meets", "exceeds"]


TRAFFIC = 'traffic = [{ name = "jets", density = "1e-9 /km3", speed = "100 kt", frontal_area = "9 m2", people = 2 }]\n'
AVIATION = f'base = "{(EXAMPLES / "danish-traffic.toml").as_posix()}"\n'


@pytest.mark.parametrize(
    ("more", "frontal_area", "needs"),
    [
        (TRAFFIC + AVIATION, "0.1 m2", "aircraft.height"),
        (TRAFFIC + "fleet = 1000\n", "0.1 m2", "flight.area"),
        (TRAFFIC, None, "aircraft.frontal_area"),
    ],
    ids=["general aviation", "fleet", "traffic"],
)
def test_stated_aircraft_that_no_method_counts_keep_the_verdict_open(assess, more, frontal_area, needs):
    text = FIELD.replace("kind =", f'frontal_area = "{frontal_area}", kind =') if frontal_area else FIELD
    verdict = assess(more + text, "--failure-rate", 1e-9).json["verdict"]
    assert (verdict["answer"], needs in verdict["reason"]) == ("not determined", True), verdict
    assert assess(more + text, "--failure-rate", 0.01).json["verdict"]["answer"] == "exceeds"


def test_traffic_that_is_counted_leaves_the_verdict_to_the_target(assess):
    text = TRAFFIC + FIELD.replace("kind =", 'frontal_area = "0.1 m2", kind =')
    verdict = assess(text, "--failure-rate", 1e-9).json["verdict"]
    assert (verdict["answer"], verdict["covers"], verdict["omits_indoors"]) == ("meets", ["ground", "air"], False)


def test_the_dossier_lists_the_inputs_as_a_person_would_write_them():
    answers = {"airspace": "D", "mapped_class": "c", "adjacent_density": "5000 /km2"}
    values = tomllib.loads(TRAFFIC + FIELD) | {"sora": answers}
    values["flight"]["area"], values["aircraft"]["frontal_area"] = "43000 km2", "0.1 m2"
    listed = ";  ".join(keys for _, keys in operation_rows(read_case(values))).split(";  ")
    assert {*listed} >= {
        'airspace = "D"',
        'mapped_class = "c"',
        'adjacent_density = "5000 /km2"',
        'population = "40 /km2"',
        'density = "1e-09 /km3"',
        'area = "43000 km2"',
        'frontal_area = "0.1 m2"',
    }


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (('"10 m/s"', "10"), ("aircraft.speed", "needs a unit")),
        (('"10 m/s"', '"10 kg"'), ("aircraft.speed", "wrong or unknown unit")),
        (('"10 m/s"', '"10 smoots"'), ("aircraft.speed", "wrong or unknown unit")),
        (('"10 m/s"', '"9**9**9 m/s"'), ("aircraft.speed",)),
        (('"4 kg"', '"-4 kg"'), ("aircraft.mass",)),
        (('"4 kg"', '"4,5 kg"'), ("aircraft.mass", "decimal point")),
        (('"40 /km2"', '"40 km2"'), ("areas.1.population", "unit")),
        (("kind =", "avoids_traffic = 1.2, kind ="), ("aircraft.avoids_traffic", "less than or equal to 1")),
        (('"field"', '"field", cover = "open"'), ("areas.1.cover", "a table with keys of buildings")),
        (("span", "spam"), ("aircraft.spam", "did you mean 'span'")),
        (("failure_rate", 'base = "op.toml"\nfailure_rate'), ("circle",)),
        (("failure_rate", "scenario.limt = 1\nfailure_rate"), ("limt",)),
    ],
)
def test_a_mistake_names_its_field(assess, change, words):
    assert assess(FIELD.replace(*change)).refused(*words)


def test_units_as_people_write_them(assess):
    text = (
        FIELD.replace("10 m/s", "19.43844 KTS")
        .replace("40 /km2", "103.5995 people per mi\u00b2")
        .replace("200 m", "0.1079914 NM")
    )
    inputs = assess(text).json["inputs"]
    assert (inputs["aircraft"]["speed"], inputs["areas"][0]["population"], inputs["flight"]["radius"]) == approx(
        (10, 4e-5, 200), rel=1e-5
    )


@pytest.mark.long
@pytest.mark.parametrize(
    "models", ["", 'scenario.wind = "6,300"\nscenario.ceiling = 100\naircraft.name = "multirotor-4kg"\n']
)
def test_the_simulation_agrees_with_check(assess, cli, over_town, hilly_dir, tmp_path, models):
    result = assess(
        over_town + models + 'simulation = { waypoint_scatter = "0 m", flights = 100000 }', "--terrain", hilly_dir
    ).json
    low, high = result["fortes"]["terrain_harm"]["interval"]
    checked = result["check"] if models else cli("check", hilly_dir, tmp_path / "m.csv", "--hour", 22, "--json").json
    assert low <= checked["expected_harm"] * 3600 / checked["duration_s"] <= high < 1.1 * low


@pytest.mark.long
def test_a_mission_takes_its_people_buildings_and_heights_from_the_terrain(assess, over_town, town_dir, hilly_dir):
    bare, lived_in = (assess(over_town, "--terrain", terrain).json for terrain in (town_dir, hilly_dir))
    assert bare["sora"]["ground_risk"]["class"] == "not determined"
    assert any("no population" in warning for warning in bare["warnings"])
    assert lived_in["sora"]["steps"]["density"]["inputs"]["readings"]["residents"]["people_per_km2"] == approx(
        2500, rel=0.01
    )
    assert bare["lum"]["per_hour"]["building_strikes_by_failures"] > 0
    assert "indoors" in [zone["name"] for zone in lived_in["zhang"]["zones"]]
    # Against uniform altitudes, the overlap is the two thicknesses over 100 m, wherever the mission flies.
    level = 3600 * 2 * 37 * 100 / 8760 * (75**2 + 10**2) ** 0.5 / 7 / 43e9
    assert bare["la_cour"]["kinds"][0]["collisions_per_hour"] == approx(level * 0.025 * 700 * 0.001, rel=0.01)


def test_a_mission_through_a_building_never_meets_its_target(assess, over_town, town_dir, tmp_path):
    track(tmp_path / "m.csv", (60, 210, 90), (160, 210, 90))
    assert assess(f"target = 1\n{over_town}", "--terrain", town_dir).json["verdict"]["answer"] == "not determined"


def test_the_exit_status_follows_the_verdict_only_when_asked(assess):
    assert [assess(FIELD, "--failure-rate", 0.01, *flag).status for flag in ((), ("--exit-code",))] == [0, 1]
    assert assess(FIELD, "--failure-rate", 1e-9, "--exit-code").status == 0
    assert assess(FIELD.replace(', population = "40 /km2"', ""), "--exit-code").status == 1


@pytest.mark.long
def test_a_terrain_a_mission_and_an_aircraft_are_enough_and_the_template_repeats_them(cli, town_dir, tmp_path):
    mission, form = track(tmp_path / "m.csv", (250, 130, 61), (200, 110, 70)), tmp_path / "forms" / "op.toml"
    flags = (
        "--aircraft",
        "multirotor-1kg",
        "--hour",
        22,
        "--edition",
        "easa",
        "--confidence",
        0.9,
        "--failure-rate",
        1e-6,
        "--return-height",
        80,
    )
    first = cli("assess", town_dir, mission, *flags, "--template", form, "--json").json
    assert (first["inputs"]["aircraft"]["mass"], first["sora"]["edition"], first["files"]) == (1, "easa", [str(form)])
    assert 'mission = "../m.csv"' in form.read_text()
    again = cli("assess", form, "--json").json
    assert (again["verdict"], again["sora"]) == (first["verdict"], first["sora"])
    assert cli("assess", form, "--template", form, "--overwrite").refused("would replace")
    assert cli("assess", town_dir).refused("mission")
    assert cli("assess").refused("--template")
    assert cli("assess", town_dir, mission, "--mission", mission).refused("once")


def test_the_template_offers_every_key_of_sora_with_a_valid_example(cli, tmp_path):
    wrote, step = cli("assess", "--template", tmp_path / "op.toml").out.splitlines()
    assert (wrote, step.startswith("Next: fill in")) == (f"Wrote {tmp_path / 'op.toml'}.", True)
    assert cli("assess", tmp_path / "op.toml", "--json").json["sora"]["sail"] == "not determined"
    values = tomllib.loads(re.sub(r"(?m)^# (\w+ = )", r"\1", (tmp_path / "op.toml").read_text()))
    assert Operation.checked(values, "template").sora.model_fields_set == {*Sora.model_fields}


def test_a_strike_on_a_building_reaches_those_within_the_aircraft_s_size(made, tmp_path):
    """A block of 200 m by 100 m lies under the flight. Melnyk has 30 % die under a roof that gives way."""
    drawn = meadow()
    drawn.way(square(100, 100, 300, 200), building="yes", height=10)
    terrain = made(drawn, population=TOWN.raster(tmp_path / "p.tif", lambda x, y: 4), ceiling=60)
    rows = [(*TOWN.at(x, 150), 50) for x in (160, 240)]
    hourly = riskterrain.assess(terrain, rows, **QUICK)["lum"]["per_hour"]
    inside = 0.01 * (1 - terrain.scenario.assumptions.outdoor_share) * math.pi * 2**2
    assert hourly["building_deaths_by_failures"] / hourly["building_strikes_by_failures"] == approx(
        0.3 * inside, rel=0.1
    )


def test_the_areas_over_a_flat_terrain_say_so_and_the_verdict_omits_those_indoors(town, tmp_path):
    paths = [tmp_path / f"areas.{ending}" for ending in ("kml", "geojson", "gpkg")]
    rows = [(*TOWN.at(x, 130), 60) for x in (200, 250)]
    assert riskterrain.assess(town, rows, buffers=paths, **QUICK)["verdict"]["omits_indoors"] is True
    assert all(b"The ground is flat." in path.read_bytes() for path in paths)
