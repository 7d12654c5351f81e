"""What a file holds beside one plain line."""

import json

import pytest

from riskterrain import RiskTerrainError
from riskterrain.formats.missions.table import read_mission
from tests.field import FIELD

LINE = [(-300, 250, 50), (-400, 250, 50)]


def feature(points, datum, kind="LineString"):
    places = [[*FIELD.at(x, y)[::-1], z] for x, y, z in points]
    geometry = {"type": kind, "coordinates": places[0] if kind == "Point" else places}
    return {"type": "Feature", "properties": {"height_datum": datum}, "geometry": geometry}


def collection(tmp_path, *features):
    (tmp_path / "m.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return tmp_path / "m.geojson"


@pytest.mark.parametrize(("y", "passes"), [(250, True), (0, False)])
def test_a_line_over_other_ground_may_have_another_home(fields, tmp_path, y, passes):
    path = collection(tmp_path, feature(LINE, "home"), feature([(200, y, 50), (300, y, 50)], "home"))
    assert fields("ridge").check(path)["passes"] == passes
    assert fields("ridge").check(path, home=FIELD.at(-300, 250))["passes"]


@pytest.mark.parametrize(("words", "datum"), [("AMSL", "sea"), ("AGL", "ground"), ("above home", "home")])
def test_a_stated_datum_is_kept(tmp_path, words, datum):
    assert read_mission(collection(tmp_path, feature(LINE, words)), "ground").waypoints[0].datum == datum


def test_heights_above_the_ellipsoid_are_taken_to_sea_level(tmp_path):
    """PROJ has sea level 17.9 m above the ellipsoid there."""
    line = [(0, 0, 150), (10, 0, 150)]
    (table := tmp_path / "m.csv").write_text("lat,lon,height_ellipsoid_ft\n" + "60.1687,24.9275,492.126\n" * 2)
    for mission in (
        read_mission(collection(tmp_path, feature(line, "ellipsoid"))),
        read_mission(collection(tmp_path, feature(line, "")), "ellipsoid"),
        read_mission(table),
    ):
        assert (mission.waypoints[0].datum, mission.waypoints[0].height) == ("sea", pytest.approx(132.1, abs=0.05))


def test_an_unknown_datum_is_refused(tmp_path):
    with pytest.raises(RiskTerrainError, match="height_datum"):
        read_mission(collection(tmp_path, feature(LINE, "roof")), "ground")


def test_points_and_rings_beside_a_line_are_named(tmp_path):
    places, ends = "<coordinates>25,60,9 25.1,60,9</coordinates>", '<rtept lat="60" lon="25"/>' * 2
    (tmp_path / "m.gpx").write_text(f'<gpx><wpt lat="60" lon="25"/><rte>{ends}</rte></gpx>')
    (tmp_path / "m.kml").write_text(f"<kml><LineString>{places}</LineString><LinearRing/><Point/></kml>")
    collection(tmp_path, feature(LINE, "home"), feature(LINE, "home", "Point"))
    for ending in ("geojson", "gpx", "kml"):
        assert "points beside its lines (1)" in read_mission(tmp_path / f"m.{ending}").warnings[0]
    assert "a ring" in read_mission(tmp_path / "m.kml").unchecked[0]
