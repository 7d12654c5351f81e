"""`reach` against `route`, closed forms and `check`."""

import csv
import json
import re

import numpy as np
import pytest
import rasterio
import shapely

from riskterrain import NoRouteError, RiskTerrainError
from riskterrain.flight import reach as reaching
from riskterrain.flight import route as routing
from riskterrain.flight.journey import RouteOptions, journey_of
from tests.disk import contents
from tests.maps import TOWN, geojson, meadow, square

DEPOT = TOWN.at(20, 160)


def seeded_places(airspace, count, walls):
    """Some are in or beside a solid, unless they keep `walls` metres from those."""
    west, south, east, north = airspace.grid.bounds
    x, y = np.random.default_rng(19).uniform((west + 10, south + 10), (east - 10, north - 10), (20 * count, 2)).T
    near = airspace.solids.tree.query(shapely.points(x, y), "dwithin", walls)[0] if walls else []
    lon, lat = airspace.grid.to_degrees(np.delete(x, near)[:count], np.delete(y, near)[:count])
    return np.column_stack([lat, lon]).round(7)


def by_route(terrain, depot, place):
    """Its cost, or None. This is `route` without its advice."""
    try:
        found = routing.attempt(journey_of(terrain._airspace, depot, place, RouteOptions()))[0]
    except NoRouteError:
        return None
    return found and found.flight.cost(1)


def agrees_with_route(terrain, depot, places, monkeypatch):
    searches, search = [], reaching.tree_from
    monkeypatch.setattr(reaching, "tree_from", lambda *given: searches.append(1) or search(*given))
    rows = terrain.reach(depot, "10 km", destinations=places).destinations
    costs = [by_route(terrain, depot, place) for place in places]
    assert [row["reachable"] for row in rows] == [cost is not None for cost in costs]
    ratios = [row["cost"] / cost for row, cost in zip(rows, costs, strict=True) if cost]
    assert ratios == pytest.approx([1] * len(ratios), rel=0.05)
    assert 3 <= sum(row["reachable"] for row in rows) < len(rows)
    assert len(searches) == 1


@pytest.mark.long
@pytest.mark.parametrize(("name", "count", "hour"), [("town", 20, 17), ("hilly", 7, 23)])
def test_it_agrees_with_route(request, monkeypatch, name, count, hour):
    terrain = request.getfixturevalue(name).replace(hour=hour, legal_ceiling=70)
    places = [*seeded_places(terrain._airspace, count - 2, 0), TOWN.at(60, 40), TOWN.at(110, 210)]
    agrees_with_route(terrain, DEPOT, places, monkeypatch)


@pytest.mark.realdata
@pytest.mark.slow
def test_it_agrees_with_route_over_the_loop(loop, monkeypatch):
    terrain = loop.replace(hour=20, measure="both")
    places = [*seeded_places(terrain._airspace, 20, 4), (41.8789, -87.6359)]  # the last is on Willis Tower
    agrees_with_route(terrain, (41.8735, -87.6362), places, monkeypatch)


def test_a_near_destination_gets_a_finer_search(made, monkeypatch):
    """A gate of 24 m in a long wall lies between the nodes of a wide search."""
    monkeypatch.setattr(reaching, "_MOST_NODES", 30_000)
    monkeypatch.setattr(reaching, "_NEARBY", 150)
    drawn = meadow(bounds=(-300, -300, 1300, 1300))
    for south, north in ((-100, 148), (172, 700)):
        drawn.way(square(70, south, 80, north), building="yes", height=100)
    terrain = made(drawn, (0, 0, 1000, 1000), ceiling=20, legal_ceiling=20)
    found = terrain.reach(DEPOT, 2000, destinations=[TOWN.at(140, 160)])
    assert value(found.map(), "distance_m", 141, 161) > 1000
    assert found.destinations[0]["length_m"] < 120 + 25


@pytest.fixture
def yard(made, tmp_path):
    """A house, a bridge, a mast and a walled yard on empty ground, and a zone that is closed from 9 to 10."""
    drawn = meadow()
    drawn.way(square(100, 200, 140, 240), building="yes", height=12)
    drawn.way(square(100, 40, 130, 70), building="bridge", min_height=8, height=12)
    drawn.node(60, 260, man_made="mast", height=20)
    drawn.multipolygon(square(160, 220, 220, 280), square(170, 230, 210, 270), building="yes", height=100)
    zones = geojson(tmp_path / "z.geojson", TOWN.polygon(160, 120, 220, 180, hours="9-10"))
    return made(drawn, zones=zones, ceiling=40, legal_ceiling=40, hour=12)


def value(maps, name, x, y):
    return float(maps[name].sel(x=x + TOWN.origin[0], y=y + TOWN.origin[1], method="nearest"))


def test_the_map(yard):
    maps = yard.reach(DEPOT, 250, best_hour="9,12").map()
    assert value(maps, "distance_m", 221, 101) == pytest.approx(np.hypot(201, 59) + 2 * 7, rel=0.03)
    assert value(maps, "distance_m", 121, 221) == pytest.approx(np.hypot(101, 61) + 19, abs=12)
    assert [value(maps, name, 191, 151) for name in ("hour", "open_hours")] == [12, 1]
    assert value(maps, "open_hours", 61, 161) == 2
    for x, y in ((265, 161), (191, 251), (115, 55), (61, 261), (141, 221), (139, 221)):
        assert [value(maps, name, x, y) for name in ("distance_m", "hour", "open_hours")] == [np.inf, np.inf, 0], (x, y)
    assert float(maps.distance_m.where(np.isfinite(maps.distance_m)).max()) <= 250


@pytest.mark.long
def test_all_that_the_map_shows_can_be_landed_on(hilly):
    terrain = hilly.replace(hour=22, legal_ceiling=60)
    maps = terrain.reach(DEPOT, 300).map()
    shown = np.isfinite(maps.distance_m.values)
    border = np.argwhere(shown[1:-1, 1:-1] & ~(shown[2:, 1:-1] & shown[:-2, 1:-1] & shown[1:-1, 2:] & shown[1:-1, :-2]))
    rows, cols = np.random.default_rng(3).permutation(border + 1)[:10].T
    lon, lat = terrain._airspace.grid.to_degrees(maps.x.values[cols] + 0.9, maps.y.values[rows] - 0.9)
    found = terrain.reach(DEPOT, 315, destinations=np.column_stack([lat, lon])).destinations
    assert [row["why_not"] for row in found] == [None] * 10
    assert [row["cost"] for row in found] == pytest.approx(maps.cost.values[rows, cols], rel=0.1)
    assert np.all(maps.expected_harm.values[rows, cols] > [0.7 * row["expected_harm"] for row in found])


@pytest.mark.long
def test_the_folder(cli, yard, tmp_path):
    folder, out, file = yard._airspace.store.path, tmp_path / "out", tmp_path / "to.csv"
    places = {"../Café <b>": (190, 150), "=1+1": (120, 220), "yard": (190, 250), "far": (380, 160), "away": (9000, 0)}
    file.write_text(
        "Customer;Latitude;Longitude\n"
        + "".join("{};{};{}\n".format(name, *TOWN.at(*at)) for name, at in places.items()),
        "utf-8",
    )
    command = ("reach", folder, "--from", DEPOT, "--range", "0.3km", "-o", out)
    outcome = cli(*command, "--destinations", file, "--best-hour", "9,12", "--missions", "waypoints", "--json")
    rows = list(csv.DictReader((out / "destinations.csv").read_text("utf-8").splitlines()))
    assert (outcome.status, [row["name"] for row in rows[:2]]) == (1, ["../Café <b>", "'=1+1"])
    assert [row["mission"] for row in rows] == ["missions/1-cafe-b.waypoints", "missions/2-1-1.waypoints", "", "", ""]
    assert [row["open_hours"] for row in rows[:2]] == ["12", "9 12"]
    for row, words in zip(rows[2:], ("No route", "beyond the range", "outside the terrain"), strict=True):
        assert words in row["why_not"]
    for row in rows[:2]:
        checked = cli("check", folder, out / row["mission"], "--hour", row["hour"], "--json").json
        assert (checked["passes"], checked["length_m"]) == (True, pytest.approx(float(row["length_m"]), abs=1))
    assert json.loads((out / "reach.json").read_text())["destinations"] == outcome.json["destinations"]
    with rasterio.open(out / "reach.tif") as raster:
        assert np.isfinite(raster.read(1)).sum() * 4e-6 == pytest.approx(outcome.json["area_km2"], abs=1e-4)
    assert cli(*command).refused("exists")
    (out / "missions/notes.txt").write_text("mine")
    (out / rows[1]["mission"]).write_text("changed in a ground station")
    again = cli(*command, "--overwrite")
    assert (again.status, "it can land on" in again.out) == (0, True)
    left = {str(file.relative_to(out)) for file in out.rglob("*") if file.is_file()}
    assert left == {
        rows[1]["mission"],
        rows[1]["mission"] + ".json",
        "missions/notes.txt",
        "reach.json",
        "reach.png",
        "reach.qml",
        "reach.tif",
    }


@pytest.mark.long
def test_it_warns_as_route_does(town):
    night, goal = town.replace(hour=22), TOWN.at(150, 106)
    warned = night.route(DEPOT, goal, margin=3).summary()["warnings"]
    result = night.reach(DEPOT, 300, destinations=[goal, goal], margin=3).summary()
    (landing,) = [text for text in warned if "Keep people away" in text]
    assert landing in result["destinations"][0]["warnings"]
    assert f"To destinations 1, 2: {landing}" in result["warnings"]
    assert "only 1 m across" in result["warnings"][-1]


def test_a_place_in_the_open_is_the_nearest_that_works(yard):
    (row,) = yard.reach(DEPOT, 200, destinations=[TOWN.at(141, 220)]).destinations
    place = re.search(r"such as (\S+), which is 3 m away", row["why_not"])[1]
    assert yard.reach(DEPOT, 200, destinations=[place]).missions[0]


def test_refusals(cli, yard, fields, tmp_path):
    folder, out = yard._airspace.store.path, tmp_path / "out"
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/reach.png").write_text("mine")
    before = contents(tmp_path)
    for flags, words in (
        (("--range", "3"), "3km"),
        (("--from", (*DEPOT, 30)), "Leave out the height"),
        (("--range", "far"), "no range"),
        (("--range", "3 kg"), "no range"),
        (("--missions", "doc"), "no format"),
        (("--missions", "../x"), "ending of a format"),
        (("--dji-model", "1,2,3"), ".kmz"),
        (("--columns", "lat=Y"), "--destinations"),
        (("--destinations", tmp_path / "none.csv"), "does not exist"),
        (("--from", DEPOT[::-1]), "Latitude comes first"),
        (("-o", tmp_path / "mine", "--overwrite"), "other content"),
    ):
        assert cli("reach", folder, "--from", DEPOT, "--range", 100, "-o", out, *flags).refused(words), flags
    closed = cli("reach", folder, "--from", TOWN.at(60, 260), "--range", 100, "-o", out)
    assert (closed.status, "a depot in the open" in closed.out, contents(tmp_path)) == (1, True, before)
    with pytest.raises(RiskTerrainError, match="fixed wing"):
        fields("wing").reach(DEPOT, 100)


def test_a_depot_under_closed_air(cli, town_dir, tmp_path):
    flags = ("--from", TOWN.at(60, 40), "--range", 200, "--legal-ceiling", 20, "-o", tmp_path / "out", "--json")
    outcome = cli("reach", town_dir, *flags)
    assert (outcome.status, outcome.json["area_km2"], (tmp_path / "out/reach.png").exists()) == (1, 0, True)
