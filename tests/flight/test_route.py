import subprocess
import sys
from itertools import product

import numpy as np
import pytest
import shapely
from pytest import approx
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra

from benchmarks.flights import open_places
from riskterrain.errors import NoRouteError, RiskTerrainError
from riskterrain.flight.flown import fly
from riskterrain.flight.journey import RouteOptions
from riskterrain.flight.lattice import End
from riskterrain.flight.mission import Mission, Waypoint
from riskterrain.flight.paths import find_path
from riskterrain.flight.readings import as_flown
from riskterrain.flight.route import plan_route
from riskterrain.flight.search_space import SearchSpace
from riskterrain.flight.verdict import verdict
from riskterrain.formats.missions.saving import write_route
from riskterrain.formats.missions.table import WRITERS, read_mission
from riskterrain.grid import Grid
from riskterrain.terrain.points import sample
from tests.field import FIELD
from tests.maps import TOWN, geojson, street

ENDS = TOWN.at(60, 220), TOWN.at(340, 40)


def by_dijkstra(space, start, goal, weight):
    """The cheapest way between voxel centres over the 26 neighbours, cutting no corner."""
    free, price = np.pad(~space.blocked, 1), np.pad(1 + weight * space.risk, 1)
    nodes, index, edges = np.argwhere(free), np.arange(free.size).reshape(free.shape), []
    for step in filter(any, product((-1, 0, 1), repeat=3)):
        clear = np.all([free[tuple((nodes + np.multiply(step, part)).T)] for part in product((0, 1), repeat=3)], axis=0)
        here, there = tuple(nodes[clear].T), tuple((nodes[clear] + step).T)
        edges.append((np.linalg.norm(step) * (price[here] + price[there]), index[here], index[there]))
    costs, first, second = map(np.concatenate, zip(*edges, strict=True))
    graph = coo_matrix((costs, (first, second)), (free.size,) * 2)
    return dijkstra(graph, indices=index[tuple(np.add(start, 1))])[index[tuple(np.add(goal, 1))]]


@pytest.mark.parametrize(("seed", "weight"), [(0, 0), (1, 1), (2, 5), (3, 20)])
def test_the_cost_is_within_3_percent_of_dijkstra(seed, weight):
    from scipy.ndimage import gaussian_filter

    rng, grid = np.random.default_rng(seed), Grid("", 2.0, 0, 0, 36, 44)
    blocked = np.zeros((10, *grid.shape), bool)
    for row, col, top in rng.integers((0, 9, 4), (30, 30, 14), (12, 3)):
        blocked[:top, row : row + 7, col : col + 4] = True
    risk = np.maximum(0, 30 * gaussian_filter(rng.standard_normal(blocked.shape), 3)).astype(np.float32)
    space = SearchSpace(grid, blocked, np.zeros(grid.shape, np.float32), grid, risk)
    path = find_path(space, End(5, 5, 5, False), End(83, 67, 13, False), RouteOptions(weight=weight, climb_angle=90))
    along = np.append(0, np.cumsum(np.linalg.norm(np.diff(path, axis=0), axis=1)))
    x, y, z = ((np.interp(np.linspace(0, along[-1], 20_000), along, values) // 2).astype(int) for values in path.T)
    assert not blocked[z, y, x].any()
    assert along[-1] * np.mean(1 + weight * risk[z, y, x]) <= 1.03 * by_dijkstra(space, (2, 2, 2), (6, 33, 41), weight)


@pytest.mark.long
@pytest.mark.parametrize("name", ["town", "hilly"])
def test_a_route_keeps_its_margin_and_its_angle_and_passes_in_every_format(request, tmp_path, name):
    airspace = request.getfixturevalue(name)._airspace.under(hour=12)
    route, flight = plan_route(airspace, *ENDS, RouteOptions(margin=8, climb_angle=12))
    x, y = airspace.grid.from_degrees(route.lon, route.lat)
    assert (np.abs(np.diff(route.elevation)) <= np.tan(np.radians(12.01)) * np.hypot(np.diff(x), np.diff(y)))[
        1:-1
    ].all()
    assert (len(x) <= 12, route.height[0], route.height[-1], flight.track.z.max() <= 120) == (True, 0, 0, True)
    cruise = np.array([flight.track.x, flight.track.y, flight.track.z])[:, flight.track.column < 0]
    step = np.random.default_rng(0).standard_normal(cruise.shape)
    nearby = cruise + 7.9 * step / np.linalg.norm(step, axis=0)
    assert not np.any(list(sample(airspace, *nearby).forbids.values()))
    for ending in WRITERS:
        write_route(airspace, route, tmp_path / f"r{ending}")
        result = verdict(fly(airspace, as_flown(airspace, read_mission(tmp_path / f"r{ending}"))))
        harm, error = flight.harm_interval()
        if ending == ".csv":  # Litchi's file has no landing
            harm -= flight.harm(flight.columns[-1])
        assert (result["passes"], result["expected_harm"], error < 0.1 * harm) == (True, approx(harm, abs=error), True)


def test_the_weight_trades_length_against_risk(town):
    airspace, ends = town._airspace.under(hour=22), [(*TOWN.at(x, 40), 60) for x in (8, 206)]
    short, safe = (plan_route(airspace, *ends, RouteOptions(weight=weight))[1] for weight in (0, 50))
    assert (short.track.length, len(short.mission.waypoints)) == (approx(198, abs=0.2), 2)
    assert safe.track.length > short.track.length
    assert safe.harm() < short.harm() / 2


def test_a_route_goes_round_a_zone_and_stays_off_the_rim(made, tmp_path):
    drawn = street(bounds=(-300, -300, 420, 600), origin=(500_000, 6_672_000))
    zone = drawn.polygon(100, 150, 400, 170)
    airspace = made(drawn, zones=[geojson(tmp_path / "z.json", zone)], hour=3)._airspace
    route, _ = plan_route(airspace, (*drawn.at(360, 130), 100), (*drawn.at(360, 190), 100), RouteOptions())
    assert not shapely.LineString(zip(route.lon, route.lat, strict=True)).intersects(
        shapely.geometry.shape(zone["geometry"])
    )


@pytest.mark.long
def test_no_route_exits_with_1_and_each_remedy_opens_one(cli, town_dir, tmp_path):
    command = (
        "route",
        town_dir,
        "--from",
        ENDS[0],
        "--to",
        TOWN.at(200, 40),
        "-o",
        tmp_path / "r.gpx",
        "--json",
        "--overwrite",
    )
    outcome = cli(*command)
    assert (outcome.status, list(tmp_path.iterdir())) == (1, [])
    remedies = [remedy.split(",")[0].split() for remedy in outcome.json["remedies"]]
    assert [flag for flag, _ in remedies] == ["--hour", "--legal-ceiling", "--failure-rate"]
    assert all(cli(*command, *remedy).json["passes"] for remedy in remedies)


@pytest.mark.parametrize(
    ("start", "words"),
    [(TOWN.at(110, 210), "lies in building"), (TOWN.at(250, 150), "No route"), ((*TOWN.at(200, 105), 30), "is no-fly")],
)
def test_ends_that_cannot_be_left(town, start, words):
    with pytest.raises(NoRouteError, match=words):
        plan_route(town._airspace.under(hour=22), start, ENDS[1], RouteOptions(band=(60, 70)))


def test_bad_input(cli, town_dir, tmp_path):
    command = ("route", town_dir, "--to", ENDS[1], "-o", tmp_path / "r.plan", "--from")
    assert cli(*command, ENDS[0][::-1]).refused("Latitude comes first")
    assert cli(*command, ENDS[0], "--margin", "nan").refused("--margin")
    assert cli(*command, ENDS[0], "--band", "90,20").refused("LOW,HIGH")
    assert cli(*command, ENDS[1]).refused("same place")


def test_the_ompl_example_plans_a_path_that_passes(cli, town_dir, tmp_path):
    pytest.importorskip("ompl")
    assert cli("export", town_dir, tmp_path / "town.bt", "--hour", 22, "--margin", 4).status == 0
    ends = [",".join(map(str, (*TOWN.at(x, 210), 30))) for x in (60, 340)]
    subprocess.run(
        [sys.executable, "data/plan_with_ompl.py", tmp_path / "town.bt", *ends, tmp_path / "path.csv"], check=True
    )
    result = cli("check", town_dir, tmp_path / "path.csv", "--hour", 22, "--json").json
    assert (result["passes"], result["length_m"] > 280) == (True, True)


@pytest.mark.long
@pytest.mark.realdata
@pytest.mark.parametrize("pairs", [3, pytest.param(100, marks=pytest.mark.slow)])
def test_routes_over_the_loop_pass_after_being_written_and_read(loop, tmp_path, pairs):
    airspace, found = loop._airspace.under(hour=22, measure="both"), 0
    for number, ends in enumerate(open_places(airspace, 2 * pairs).reshape(-1, 2, 2)):
        try:
            route, _ = plan_route(airspace, *ends, RouteOptions())
        except NoRouteError:
            continue
        for ending in WRITERS if pairs > 3 else list(WRITERS)[number::3]:
            write_route(airspace, route, path := tmp_path / f"r{ending}")
            assert verdict(fly(airspace, as_flown(airspace, read_mission(path))), brief=True)["passes"]
        found += 1
    assert found >= 0.9 * pairs


def test_a_band_keeps_the_margin_above_the_ground(town):
    ends = TOWN.at(20, 160), TOWN.at(200, 160)
    heights = [point["height_m"] for point in town.route(*ends, band=(0, 30), margin=9, hour=3, weight=0).waypoints]
    assert min(heights[1:-1]) >= 9
    with pytest.raises(RiskTerrainError, match="within the margin of 9 m"):
        town.route(*ends, band=(2, 8), margin=9)


def test_an_end_keeps_the_navigation_error_from_a_wall(town):
    with pytest.raises(NoRouteError, match="within 3 m of building"):
        town.route(TOWN.at(98, 210), TOWN.at(20, 160), hour=3)


def test_a_route_is_reported_without_sampling_its_air_again(field, monkeypatch):
    """The result is that of a check which starts afresh."""
    mission = field.route(FIELD.at(-100, 0), FIELD.at(100, 0))
    route, flight = mission._route, mission._flight
    afresh = verdict(fly(flight.airspace, flight.mission), margins=route.margins, median=False)
    for module in ("flown", "intrusions"):
        monkeypatch.setattr(f"riskterrain.flight.{module}.sample", lambda *_, **__: pytest.fail("sampled again"))
    assert mission._verdict == afresh and not afresh["lost_link"]["clear"]


def test_a_brief_flight_knows_that_it_cannot_climb_under_a_bridge(town):
    """The skybridge spans x = 240 to 260 from 30 to 40 m up, so no return height clears it."""
    airspace = town._airspace.under(hour=3, failure_rate=1e-9)
    points = [Waypoint(*TOWN.at(x, 150), 20, "ground", f"at {x}") for x in (225, 275)]
    mission = as_flown(airspace, Mission("under the bridge", points))
    brief, full = (verdict(fly(airspace, mission, brief=each), median=False)["lost_link"] for each in (True, False))
    assert brief == full and brief["lowest_return_height_m"] is None
