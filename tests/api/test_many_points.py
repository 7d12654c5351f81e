"""`query` for arrays and for files of points."""

import csv
import io
import json

import numpy as np
import pytest
from pytest import approx

from riskterrain import RiskTerrainError
from tests.maps import TOWN, hill

# Over the sidewalk, in the tower, in the open, at head height on the plaza, and above the ceiling.
PLACES = [(201, 105, 40), (110, 210, 100), (250, 270, 25), (60, 40, 1), (201, 105, 230)]
REASONS = ["individual", "building", "", "head_height", ""]
ROWS = [(*TOWN.at(x, y), z) for x, y, z in PLACES]


def table(path, header, rows):
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]), encoding="utf-8")
    return path


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "settings"), [("town", {}), ("lively", {"hour": 21, "noise_limit": 60}), ("hilly", {})]
)
def test_arrays_answer_as_single_points_do(request, name, settings):
    terrain, rng = request.getfixturevalue(name).replace(**settings), np.random.default_rng(0)
    (lon, lat), height = TOWN.lonlat(*rng.uniform(60, 290, (2, 30, 20))), rng.uniform(0, 100, (30, 20))
    found = terrain.query(lat, lon, height)
    assert 0 < found["no_fly"].mean() < 1
    for index in [(row, row % 20) for row in range(0, 30, 5)]:
        one = terrain.query(lat[index], lon[index], height[index])
        assert set(one) - set(found) == {"explanations", "traced"}
        assert (list(found["reasons"][index]), found["no_fly"][index]) == (one["reasons"], one["no_fly"])
        for key in ("individual", "collective", "collective_vehicles", "clearance_m"):
            assert found[key][index] == approx(one[key], rel=1e-3, abs=1e-12)
        if one["median"]:
            assert found["median"]["individual"][index] == approx(one["median"]["individual"], rel=1e-3)


def test_a_column_of_heights_has_the_values_of_the_paper(town):
    found = town.query(*TOWN.at(201, 105), [40, 124, 126], measure="individual")
    assert found["individual"][0] == approx(9.7011e-8, rel=1e-3)
    assert found["no_fly"].tolist() == [True, True, False]
    assert town.query([], [], [])["no_fly"].shape == (0,)


@pytest.mark.parametrize(
    ("arguments", "keywords", "words"),
    [
        (([ROWS[0][0], 10], ROWS[0][1], 30), {}, "Point 1: 10.0,.* is outside"),
        (([ROWS[0][0], np.nan], ROWS[0][1], 30), {}, "Point 1 has a missing value"),
        ((*ROWS[0][:2], [[3, -1], [np.inf, 2]]), {}, "Point 0, 1: The height -1 .* 1 more"),
        ((*ROWS[0][:2], np.ma.array([3, 4], mask=[0, 1])), {}, "Point 1 has a missing value"),
        ((*ROWS[0][:2], [10**400]), {}, "must be numbers"),
        ((*ROWS[0][:2], [30 + 1j]), {}, "must be numbers"),
        (([1, 2], [1, 2, 3], 30), {}, "one shape"),
        ((["north"], 1, 30), {}, "must be numbers"),
        ((*ROWS[0][:2], [30]), {"speed": 5}, "for one point"),
        (([1], [2]), {}, "Give either"),
        (ROWS[0], {"points": "a.csv"}, "Give either"),
        (ROWS[0][:2], {}, "height must be a number"),
    ],
)
def test_no_point_is_answered_unless_all_can_be(town, arguments, keywords, words):
    with pytest.raises(RiskTerrainError, match=words):
        town.query(*arguments, **keywords)


def test_a_file_gives_a_table_in_which_names_stay_text(cli, town_dir, tmp_path):
    names = ["=1+1", "tower", "\x1b@open", '"a, b"', "-"]
    file = table(
        tmp_path / "p.csv", "Name,lat,lon,height", [(name, *row) for name, row in zip(names, ROWS, strict=True)]
    )
    outcome = cli("query", town_dir, "--points", file)
    rows = list(csv.DictReader(io.StringIO(outcome.out)))
    assert [row["name"] for row in rows] == ["'=1+1", "tower", "'@open", "a, b", "'-"]
    assert [row["reasons"].partition(" ")[0] for row in rows] == REASONS
    assert (float(rows[0]["individual"]), rows[1]["clearance_m"]) == (approx(9.7011e-8, rel=1e-3), "260.00")
    assert "No-fly: 3 of 5 points" in outcome.err
    assert "At 1 of the points, the height is above the legal ceiling" in outcome.err
    assert cli("query", town_dir, "--points", file, "-o", tmp_path / "a.csv").status == 0
    assert (tmp_path / "a.csv").read_text("utf-8") == outcome.out
    assert "OpenStreetMap" in json.loads((tmp_path / "a.csv.json").read_text("utf-8"))["credit"]
    assert cli("query", town_dir, "--points", file, "-o", tmp_path / "a.csv").refused("--overwrite")
    assert cli("query", town_dir, "--points", file, "-o", file, "--overwrite").refused("would replace the points")
    assert cli("query", town_dir, "--points", file, "--json").json["no_fly"] == list(map(bool, REASONS))


@pytest.mark.parametrize(
    ("header", "height", "flags"),
    [
        ("height_ft", 40 / 0.3048, []),
        ("amsl", 40 + hill(201, 105), []),
        ("alt", 40 + hill(201, 105), ["--heights", "sea"]),
        ("up", 40, ["--columns", "height=up"]),
    ],
)
def test_units_and_datums(cli, hilly_dir, tmp_path, header, height, flags):
    file = table(tmp_path / "p.csv", f"lat,lon,{header}", [(*ROWS[0][:2], round(height, 4))])
    assert cli("query", hilly_dir, "--points", file, *flags, "--json").json["height_m"] == approx([40], abs=0.02)


@pytest.mark.parametrize(
    ("header", "rows", "words"),
    [
        ("lat,lon,alt", ROWS, "--heights"),
        ("lat,lon,amsl", ROWS, "--dem"),
        ("lat,lon,relative_alt", ROWS, "line 2: the height is above home"),
        ("lon,lat,height", ROWS, "Latitude comes first"),
        ("lat,lon,height", [ROWS[0], (*ROWS[1][:2], -3)], "line 3: The height -3"),
    ],
)
def test_a_file_that_cannot_be_answered_is_refused(cli, town_dir, tmp_path, header, rows, words):
    assert cli("query", town_dir, "--points", table(tmp_path / "p.csv", header, rows)).refused(words)


def test_a_height_above_the_sea_may_lie_under_the_ground(cli, hilly_dir, tmp_path):
    file = table(tmp_path / "p.csv", "lat,lon,amsl", [(*ROWS[0][:2], 100)])
    assert cli("query", hilly_dir, "--points", file).refused("100 m above the sea is under the ground, at 325.")


def test_one_kind_of_question_is_needed(cli, town_dir):
    assert cli("query", town_dir).refused("--at", "--points")
    assert cli("query", town_dir, "--at", ROWS[0], "--heights", "sea").refused("--points")
