"""`Terrain.space()` against `query`, closed forms and brute force."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pyproj import Transformer
from scipy.spatial import cKDTree

from riskterrain import RiskTerrainError, Scenario, Source, generate
from riskterrain.volume import free_air, tile_cache
from tests.maps import TOWN, geojson, hill, meadow, square, street
from tests.probes import inside


def seeded(space, count, seed=0):
    return np.random.default_rng(seed).uniform(*space.bounds, (count, 3))


def steps(count, length, seed=1):
    ways = np.random.default_rng(seed).standard_normal((count, 3))
    return length * ways / np.linalg.norm(ways, axis=1, keepdims=True)


def allowed(terrain, points):
    """By `query`, which forbids neither the rim nor the air above the legal ceiling, though `check` does."""
    lat, lon, height = terrain.to_geo(points)
    found = (height > 0) & (height < terrain.scenario.legal_ceiling)
    found &= terrain._airspace.grid.holds(*(points[:, :2] + terrain._airspace.origin).T)
    answer = terrain.query(lat[found], lon[found], height[found])
    found[found] = ~answer["no_fly"] & ~answer["on_rim"]
    return found


def local(terrain, x, y, z):
    return np.add((x, y, z), (*np.subtract(TOWN.origin, terrain._airspace.origin), 0))


def holds_and_loses_little(terrain, points, segments):
    space = terrain.space()
    free, truth = space.is_free(places := seeded(space, points)), allowed(terrain, places)
    assert 0.05 < truth.mean() < 0.97
    assert not (free & ~truth).any()
    assert (truth & ~free).sum() < 0.03 * truth.sum()
    starts = places[free][:segments]
    ends = starts + steps(segments, 50) * (1, 1, 0.3)
    clear, along = space.is_clear(starts, ends), np.linspace(starts, ends, 101, axis=1)
    assert 0.05 < clear.mean() < 0.99
    assert allowed(terrain, along[clear].reshape(-1, 3)).all()
    assert space.is_free(along).all(axis=1)[~clear].mean() < 0.05


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("town", {"hour": 12}),
        ("hilly", {"hour": 22}),
        ("town", {"hour": "9-17", "noise_limit": 60, "legal_ceiling": 400}),
        ("town", {"hour": 22, "aircraft": "multirotor-4kg", "parachute": True, "ceiling": 70, "legal_ceiling": 61}),
    ],
)
def test_nothing_forbidden_is_free_and_little_is_lost(request, name, settings):
    holds_and_loses_little(request.getfixturevalue(name).replace(**settings), 60_000, 600)


@pytest.mark.realdata
@pytest.mark.parametrize(("points", "segments"), [(50_000, 500), pytest.param(10**6, 10**4, marks=pytest.mark.slow)])
def test_the_loop(loop, points, segments):
    holds_and_loses_little(loop.replace(hour=22, measure="both"), points, segments)


@pytest.mark.realdata
@pytest.mark.slow
def test_the_monaco_hillside(shared):
    dem, box = shared / "data/terrain/monaco_srtm3.tif", (7.413, 43.731, 7.428, 43.741)
    terrain = generate(Source(shared / "data/osm/monaco_2023.osm.pbf", bbox=box, dem=dem), Scenario(hour=22))
    holds_and_loses_little(terrain, 10**6, 10**4)


def test_the_rim_may_be_freed(town):
    point = local(town, 395, 200, 190)
    answer = town.query(*town.to_geo(point), hour=3)
    assert (answer["on_rim"], answer["no_fly"]) == (True, False)
    assert [town.space(rim=rim, hour=3, legal_ceiling=200).is_free(point) for rim in (True, False)] == [False, True]


def test_no_segment_steps_over_a_wire_and_a_bridge_has_air_under_it(made):
    drawn = meadow()
    drawn.way(square(100, 100, 100.2, 200), building="bridge", min_height=30, height=30.2)
    space = (terrain := made(drawn, ceiling=60)).space()
    heights = np.array([29.9, 30.1, 30.3])
    starts, ends = (np.array([local(terrain, x, 150, z) for z in heights]) for x in (20, 380))
    assert space.is_clear(starts, ends).tolist() == [True, False, True]
    assert not space.is_clear(local(terrain, 100.1, 150, 5), local(terrain, 100.1, 150, 55))


def test_a_zone_holds_at_its_hours(made, tmp_path):
    zones = geojson(tmp_path / "z.geojson", TOWN.polygon(100, 150, 200, 250, floor=20, ceiling=40, hours="10-11"))
    terrain = made(street(), zones=zones, ceiling=60, hour=3)
    points = [local(terrain, 150, 200, z) for z in (15, 30, 45)]
    found = [terrain.space(hour=hour).is_free(points).tolist() for hour in (3, "9:50-10:05")]
    assert found == [[True] * 3, [True, False, True]]


@pytest.mark.parametrize("name", ["town", "hilly"])
def test_a_margin_keeps_its_distance(request, name):
    terrain = request.getfixturevalue(name).replace(hour=22, bbox=TOWN.box(20, 20, 300, 260))
    space, bare = terrain.space(7), terrain.space()
    points = (every := seeded(space, 60_000))[space.is_free(every)]
    moved = points + steps(len(points), 6.99)
    is_legal = terrain.to_geo(moved)[2] < 120
    assert allowed(terrain, moved[is_legal]).all()
    assert terrain.to_geo(points)[2].max() > 119.5
    assert space.is_free(every[bare.distance(every) > 8 * np.sqrt(2) + 7.1]).all()


def test_distances_to_a_tower(made):
    drawn = meadow()
    drawn.way(square(100.5, 100.5, 139.5, 139.5), building="office", height=50)
    terrain = made(drawn, ceiling=150)
    cases = {  # the tower fills the cells from 100 to 140
        (150, 120, 30): 10,
        (143, 144, 30): 5,
        (143, 144, 62): 13,
        (120, 120, 57): 7,
        (250, 200, 9): 9,
        (250, 200, 116): 4,
        (134, 120, 20): -6,
        (120, 120, 47): -3,
        (250, 200, 135): -15,
        (250, 200, -8): -8,
    }
    found = terrain.space().distance([local(terrain, *point) for point in cases])
    assert (found <= list(cases.values())).all()
    assert found == pytest.approx(list(cases.values()), abs=0.03)


def test_distances_against_brute_force(hilly):
    terrain = hilly.replace(hour=22, legal_ceiling=60, bbox=TOWN.box(200, 90, 280, 200))
    space = terrain.space()
    axes = [np.arange(low - 1.5, high + 2) for low, high in space.bounds.T]
    lattice = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3)
    free, points = space.is_free(lattice), seeded(space, 2000)
    to_closed, to_free = (cKDTree(lattice[side]).query(points)[0] for side in (~free, free))
    found, is_free = space.distance(points), space.is_free(points)
    assert 0.2 < is_free.mean() < 0.8
    assert ((found > 0) == is_free).all()
    gaps = np.where(is_free, to_closed, to_free) - np.abs(found)
    assert (gaps.min() >= 0, np.quantile(gaps, 0.99) < np.sqrt(3)) == (True, True)
    assert allowed(terrain, (points + 0.999 * found[:, None] * steps(len(points), 1))[is_free]).all()


def test_small_tiles_in_little_memory_give_the_same(town, monkeypatch):
    terrain = town.replace(hour=22, ceiling=60)

    def answers(space):
        points = seeded(space, 3000) * (1.2, 1.2, 1)
        ends = points + steps(len(points), 60) * (1, 1, 0.1)
        return space.is_free(points), space.is_clear(points, ends), space.distance(points), space.cost(points, ends)

    whole = answers(terrain.space(3))
    monkeypatch.setattr(free_air, "TILE", 64)
    monkeypatch.setattr(tile_cache, "MOST_BYTES", 300_000)
    computed, compute = [], free_air.free_spans
    monkeypatch.setattr(free_air, "free_spans", lambda *given: computed.append(given[1]) or compute(*given))
    space = terrain.space(3)
    first = answers(space)
    with ThreadPoolExecutor(3) as pool:
        for found in (first, *pool.map(answers, [space] * 3)):
            for ours, theirs in zip(found, whole, strict=True):
                np.testing.assert_allclose(ours, theirs, rtol=1e-3, atol=0.02)
    assert space._air.cache.size <= 300_000
    assert len(computed) == len(set(computed)) > 8


def test_outside_nothing_is_free(made):
    space = made(meadow(), ceiling=60).space()
    (west, south, _), (east, _, top) = space.bounds
    points = [(west - 30, 0, 30), (0, south - 1e9, 30), (east, 0, 30), (0, 0, top + 1), (0, 0, 0), (np.nan, 0, 30)]
    points += [(0, np.inf, 30), (1e300, 0, 30)]
    assert (top, space.is_free((0, 0, 30))) == (60, True)
    assert not space.is_free(points).any()
    assert not space.is_clear((0, 0, 30), points).any()
    assert (space.cost((0, 0, 30), points) == np.inf).all()
    assert (space.distance(points) < 0).all()
    assert space.distance(points[0]) == pytest.approx(-30, abs=0.02)
    assert space.is_free(np.ma.masked_equal([(0, 0, 30), (1, 1, 30)], 0)).tolist() == [False, True]


def test_a_terrain_with_no_free_air(town):
    space = town.replace(bbox=TOWN.box(45, 25, 75, 55), legal_ceiling=10).space()
    assert (space.distance(seeded(space, 5)) == -np.inf).all()


def test_the_cost_is_the_length_and_the_risk(town):
    terrain = town.replace(hour=22)
    space, start, end = terrain.space(), local(terrain, 61, 20, 101), local(terrain, 61, 140, 101)
    risk = terrain.risk().collective.sel(x=385_061, z=102, y=slice(6_672_020, 6_672_140))
    share = float(risk.mean()) / terrain.scenario.collective_limit
    assert share > 0.05
    assert space.cost(start, end, weight=0) == pytest.approx(120)
    assert space.cost(start, end, weight=3) - 120 == pytest.approx(3 * 120 * share, rel=0.03)


def test_shapes_and_bad_input(town):
    space = pickle.loads(pickle.dumps(town.space(hour=3, ceiling=40)))
    point = local(town, 340, 220, 30)
    assert [type(each) for each in (space.is_free(point), space.distance(list(point)))] == [bool, float]
    assert space.is_clear(point, np.full((2, 5, 3), point)).shape == (2, 5)
    assert [call([]).shape for call in (space.is_free, space.distance)] == [(0,), (0,)]
    assert space.is_free(np.asfortranarray([point, point], np.float32)).all()
    for call, words in (
        (lambda: space.is_free([1, 2]), "last axis"),
        (lambda: space.is_free("a"), "numbers"),
        (lambda: space.distance([[1, 2, 3], [1]]), "numbers"),
        (lambda: space.is_clear(np.zeros((2, 3)), np.zeros((3, 3))), "as many"),
        (lambda: space.cost(point, point, weight=-1), "weight"),
        (lambda: town.space(-1), "margin"),
        (lambda: town.space(np.nan), "margin"),
        (lambda: town.to_local(24.9, 60.2, 10), "Latitude comes first"),
        (lambda: town.to_local(60.2, 24.9, np.nan), "missing"),
        (lambda: town.to_geo((385_000, 6_672_000, 10)), "from its origin"),
    ):
        with pytest.raises(RiskTerrainError, match=words):
            call()


@pytest.mark.parametrize("name", ["town", "hilly"])
def test_the_frame_is_that_of_the_mesh(request, name):
    terrain = request.getfixturevalue(name)
    x, y, height = np.random.default_rng(2).uniform((-500, -500, 0), (900, 900, 200), (20_000, 3)).T
    lon, lat = TOWN.lonlat(x, y)
    points, part = terrain.to_local(lat, lon, height), terrain.replace(bbox=TOWN.box(90, 190, 130, 230), ceiling=20)
    mesh = part.mesh()
    origin = Transformer.from_crs(4326, TOWN.crs).transform(*(mesh.metadata["origin"][key] for key in ("lat", "lon")))
    np.testing.assert_allclose(points[:, :2] + origin - TOWN.origin, np.column_stack([x, y]), atol=1e-4)
    within = (x > 0) & (x < 400) & (y > 0) & (y < 300)
    np.testing.assert_allclose((points[:, 2] - height)[within], hill(x, y)[within] * (name == "hilly"), atol=0.5)
    np.testing.assert_allclose(terrain.to_local(*terrain.to_geo(points)), points, atol=1e-4)
    np.testing.assert_allclose(terrain.to_geo(points)[2], height, atol=1e-4)
    np.testing.assert_allclose(terrain.to_geo(points)[:2], (lat, lon), rtol=0, atol=1e-9)
    assert terrain.to_geo(terrain.to_local(lat[0], lon[0], 7)[0]) == pytest.approx((lat[0], lon[0], 7), abs=1e-9)
    wall = [part.to_local(*TOWN.at(east, 210), 240)[0] for east in (119.7, 120.3)]
    assert inside(mesh, wall).tolist() == [True, False]
