"""Each command is a call: Python gives what `--json` prints, and writes the same files."""

import json
from pathlib import Path

import numpy as np
import pandas
import pytest

import riskterrain
from riskterrain import NoRouteError, RiskTerrainError, Scenario, Source
from riskterrain.files.output import plain
from tests.maps import DOWNTOWN, TOWN
from tests.missions import track

OPERATIONS = Path(__file__).parents[2] / "data/operations"
START, GOAL = TOWN.at(20, 160), TOWN.at(380, 160)
LOW_PASS = [(150, 160, 30), (150, 60, 30), (60, 40, 30)]


@pytest.fixture(scope="module")
def night(town):
    return town.replace(hour=22)


@pytest.fixture(scope="module")
def mission(night):
    return night.route(START, GOAL)


def without(result, *keys):
    return {key: value for key, value in result.items() if key not in keys}


@pytest.mark.long
def test_generate(cli, town_file, tmp_path, no_preview):
    box, stages = TOWN.box(0, 80, 100, 180), []
    printed = cli("generate", town_file, "--bbox", box, "--hour", 22, "--ceiling", 20, "-o", tmp_path / "a", "--json")
    scenario = Scenario(hour=22, ceiling=20)
    terrain = riskterrain.generate(Source(town_file, bbox=box), scenario, progress=lambda *step: stages.append(step))
    assert terrain.summary() == without(printed.json, "output", "seconds") == riskterrain.load(tmp_path / "a").summary()
    assert ("Reading the map", 1, 1) in stages


@pytest.mark.long
def test_the_summary_follows_a_change(town, town_file):
    fresh = riskterrain.generate(Source(town_file, bbox=TOWN.box(0, 0, 400, 300)), DOWNTOWN.replace(hour=22))
    assert town.replace(hour=22).summary() == fresh.summary() != town.summary()


def test_query(cli, night, town_dir):
    printed = cli("query", town_dir, "--at", (*TOWN.at(201, 105), 20), "--hour", 22, "--json").json
    assert plain(night.query(*TOWN.at(201, 105), 20)) == printed


@pytest.mark.long
def test_route(cli, mission, town_dir, tmp_path):
    printed = cli("route", town_dir, "--from", START, "--to", GOAL, "--hour", 22, "-o", tmp_path / "a.plan", "--json")
    mission.save(tmp_path / "b.plan")
    assert mission.summary() == without(printed.json, "output")
    assert mission.waypoints == printed.json["waypoints"]
    assert (tmp_path / "a.plan").read_bytes() == (tmp_path / "b.plan").read_bytes()
    with pytest.raises(RiskTerrainError, match="exists"):
        mission.save(tmp_path / "a.plan")


def test_no_route(cli, town, town_dir, tmp_path):
    tower = TOWN.at(110, 210)
    printed = cli("route", town_dir, "--from", START, "--to", tower, "-o", tmp_path / "a.plan", "--json")
    with pytest.raises(NoRouteError) as refusal:
        town.route(START, tower)
    assert {"found": False, "reason": str(refusal.value), "remedies": refusal.value.remedies} == printed.json
    assert printed.status == 1


def test_check(cli, town, town_dir, tmp_path):
    path = track(tmp_path / "low.csv", *LOW_PASS)
    printed = cli("check", town_dir, path, "--hour", 12, "--speed", 7, "--json").json
    assert town.check(path, hour=12, speed=7) == town.check(str(path), hour="12", speed=7) == printed
    assert not printed["passes"]


@pytest.mark.long
def test_check_takes_rows_and_a_planned_mission(night, mission, tmp_path):
    timed = [(*point, 40 * number) for number, point in enumerate(LOW_PASS)]
    from_file = night.check(track(tmp_path / "low.csv", *timed, header="lat,lon,height,time"))
    from_rows = night.check(np.array([(*TOWN.at(x, y), *rest) for x, y, *rest in timed]))
    for key in ("passes", "duration_s", "expected_harm", "peak_individual"):
        assert from_rows[key] == from_file[key]
    assert from_rows["duration_s"] == 80
    planned = mission.summary()
    assert without(night.check(mission), "assumes") == without(
        planned, "found", "waypoints", "assumes", "weight", "cost", "hours", "back", "alternatives"
    )
    assert planned["assumes"][0].startswith("It takes off at")


@pytest.mark.parametrize(
    "rows", [[], [[60.1, 24.9, 30]], [[60.1, 24.9]] * 2, [[60.1, 24.9, np.nan]] * 2, None, [[1], 2]]
)
def test_rows_that_are_no_mission_are_refused(town, rows):
    with pytest.raises(RiskTerrainError, match="mission"):
        town.check(rows)


@pytest.mark.long
def test_named_columns_and_times_keep_their_meaning(hilly, night):
    across_roof = [(*TOWN.at(x, 186), 345) for x in (150, 250)]
    for table in (
        pandas.DataFrame(across_roof, columns=["lat", "lon", "amsl"]),
        [{"amsl": z, "lon": lon, "lat": lat} for lat, lon, z in across_roof],
    ):
        assert hilly.check(table, hour=3)["violations"][0]["cause"] == "building"
    assert hilly.check(across_roof, hour=3, heights="sea")["violations"][0]["cause"] == "building"
    ends = (*START, 65), (*GOAL, 65)
    slow = night.check([(*end, np.timedelta64(10 * n, "m")) for n, end in enumerate(ends)])
    dated = night.check([(*end, np.datetime64(f"2025-01-01T17:0{n}:00")) for n, end in enumerate(ends)])
    assert (slow["duration_s"], dated["hour"], "own times" in dated["warnings"][0]) == (600, "17", True)


def test_a_planned_mission_takes_another_speed_but_not_other_ground(night, mission, hilly):
    assert night.check(mission, speed=1)["duration_s"] > 360
    assert night.check(mission.waypoints)["length_m"] == mission.summary()["length_m"]
    with pytest.raises(RiskTerrainError, match="has a DEM"):
        hilly.check(mission)


def test_a_fence_holds_at_the_hour_that_the_mission_states(night, tmp_path):
    rows = [(*TOWN.at(200, 160), 70, "17:00"), (*TOWN.at(200, 105), 70, "17:01")]
    night.export(tmp_path / "a.plan", route=[row[:3] for row in rows])
    with pytest.raises(RiskTerrainError, match="touches air that is no-fly"):
        night.export(tmp_path / "b.plan", route=rows)


def test_none_is_the_default_and_a_wrong_type_is_one_error(night, tmp_path):
    assert night.export(tmp_path / "a.yaml", band=(50, 58), rim=None, margin=None)["rim_forbidden"] is True
    for call in (
        lambda: night.query("a", 1, 2),
        lambda: night.view(show=["slice"]),
        lambda: night.check([(*START, 60), (*GOAL, 60)], plot=True),
        lambda: riskterrain.clearance("mine.toml"),
        lambda: riskterrain.fit_drops([[20, 4]]),
    ):
        with pytest.raises(RiskTerrainError, match="must be"):
            call()


@pytest.mark.long
def test_no_setting_of_an_assessment_is_dropped(night, mission):
    operation = {"failure_rate": 1e-6, "scenario": {"aircraft": "multirotor-1kg"}, "simulation": {"flights": 1000}}
    changes = {"aircraft": "multirotor-25kg", "scenario": {"failure_rate": 1e-3, "ceiling": 60}}
    used = riskterrain.assess(operation | {"terrain": night, "mission": mission}, **changes)["scenario"]
    assert (used["aircraft"]["mass"], used["failure_rate"], used["ceiling"]) == (25, 1e-3, 60)
    for scenario in (Scenario(hour=17), "mine.toml"):
        with pytest.raises(RiskTerrainError, match="table of keys"):
            riskterrain.assess(night, mission, scenario=scenario)


def test_export(cli, town, town_dir, tmp_path):
    path, box = tmp_path / "a.map", TOWN.box(0, 80, 100, 180)
    flags = ("--format", "geojson", "--bbox", box, "--hour", 22, "--margin", 2, "--step", 20)
    printed, written = cli("export", town_dir, path, *flags, "--json").json, path.read_bytes()
    assert town.export(path, format="geojson", bbox=box, hour=22, margin=2, step=20, overwrite=True) == printed
    assert path.read_bytes() == written


@pytest.mark.long
def test_a_fence_takes_a_planned_mission_or_rows(night, tmp_path):
    level = night.route(START, GOAL, band=(60, 70), output=tmp_path / "route.plan")
    night.export(tmp_path / "a.plan", route=tmp_path / "route.plan", band=(60, 70))
    night.export(tmp_path / "b.plan", route=level, band="60,70")
    assert (tmp_path / "a.plan").read_bytes() == (tmp_path / "b.plan").read_bytes()
    night.export(tmp_path / "c.plan", route=[(*START, 65), (*GOAL, 65)])
    night.export(tmp_path / "d.plan", route=track(tmp_path / "line.csv", (20, 160, 65), (380, 160, 65)))
    assert json.loads((tmp_path / "c.plan").read_text()) == json.loads((tmp_path / "d.plan").read_text())


def test_assess(cli, tmp_path):
    operation, page = OPERATIONS / "wildfire-watch.toml", tmp_path / "report.html"
    printed = cli("assess", operation, "--failure-rate", 1e-4, "--report", page, "--json").json
    assert riskterrain.assess(operation, failure_rate=1e-4, report=page, overwrite=True) == printed


def test_assess_takes_a_terrain_as_it_is_now(cli, night, mission, town_dir, tmp_path):
    (tmp_path / "plain.toml").write_text("target = 1e-6\n[simulation]\nflights = 2000")
    mission.save(path := tmp_path / "route.geojson")
    printed = cli("assess", tmp_path / "plain.toml", "--terrain", town_dir, "--mission", path, "--hour", 22, "--json")
    options = {"target": 1e-6, "simulation": {"flights": 2000}}
    assert riskterrain.assess(night, path, **options) == printed.json
    assert riskterrain.assess(night, mission, **options)["verdict"] == printed.json["verdict"]
    with pytest.raises(RiskTerrainError, match="with a mission"):
        riskterrain.assess(night)


def test_view(cli, night, town_dir, tmp_path):
    cli("view", town_dir, "--hour", 22, "--html", tmp_path / "a.html")
    assert night.view(html=tmp_path / "b.html") == [tmp_path / "b.html"]
    legends = [
        (tmp_path / name).read_text("utf-8").split("<aside")[1].split("</aside")[0] for name in ("a.html", "b.html")
    ]
    assert legends[0] == legends[1]
    assert "22 h" in legends[0]


def test_clearance(cli):
    printed = cli("clearance", "--impact", "rayleigh", "--height", 40, "--json").json
    assert riskterrain.clearance(Scenario(impact="rayleigh"), height=40) == printed
    assert riskterrain.clearance(hour=9) == cli("clearance", "--hour", 9, "--json").json


def test_scenario(cli, tmp_path):
    (drops := tmp_path / "drops.csv").write_text("height,distance\n20,4\n40,12\n60,14\n80,25\n100,30\n")
    printed = cli("scenario", "--wind", "5,270", "--drops", drops).out
    assert riskterrain.fit_drops(drops, Scenario(wind="5,270")).to_toml().strip() == printed.strip()


def test_doctor(cli):
    assert riskterrain.doctor() == cli("doctor", "--json").json


def test_a_misspelt_option_is_refused(town, tmp_path):
    for call in (
        lambda: town.route(START, GOAL, our=3),
        lambda: town.check([(*START, 60), (*GOAL, 60)], our=3),
        lambda: town.export(tmp_path / "a.tif", our=3),
        lambda: riskterrain.assess(town, [(*START, 60), (*GOAL, 60)], our=3),
    ):
        with pytest.raises(RiskTerrainError, match="did you mean 'hour'"):
            call()
