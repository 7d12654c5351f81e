import itertools
import json

import geopandas
import numpy as np
import pytest
import rasterio
import shapely
from pytest import approx

import riskterrain
from riskterrain.api.assessment import read_case
from riskterrain.assessment.sora.footprint import footprint_of
from tests.assessment.operations import FIELD, ROTOR, RURAL, asked, determined
from tests.assessment.test_papers import EXAMPLES
from tests.maps import TOWN, district, geojson, meadow
from tests.terrain.test_store import unpacked

ACROSS = [(*TOWN.at(250, 130), 61), (*TOWN.at(60, 40), 61)]


def circle(x, y, radius=10, ceiling=20, **sora):
    """Under a ceiling of 20 m, its footprint reaches 56 m beyond the radius."""
    flight = {"centre": "{},{}".format(*TOWN.at(x, y)), "radius": f"{radius} m", "ceiling": f"{ceiling} m"}
    return {"aircraft": ROTOR, "flight": flight, "sora": sora}


def readings(result):
    return {name: each["people_per_km2"] for name, each in result["steps"]["density"]["inputs"]["readings"].items()}


def brute_force(zones, counts, ground, side=200, step=8):
    """The most people per km2 in a square whose middle is on the ground, by exact intersections."""
    west, south, east, north = ground.bounds
    places = shapely.points(list(itertools.product(np.arange(west, east, step), np.arange(south, north, step))))
    places = [*places[ground.contains(places)], *shapely.points(shapely.get_coordinates(ground.segmentize(step)))]
    squares = shapely.buffer(places, side / 2, cap_style="square")
    square, zone = shapely.STRtree(zones).query(squares, "intersects")
    people = shapely.area(shapely.intersection(squares[square], zones[zone])) * (counts / shapely.area(zones))[zone]
    return 1e6 * np.max(np.bincount(square, people, len(squares))) / side**2


def cells_of(path, crs):
    with rasterio.open(path) as file:
        values = file.read(1, masked=True)
        rows, cols = np.nonzero(~np.ma.getmaskarray(values))
        boxes = shapely.box(*file.transform @ (cols, rows), *file.transform @ (cols + 1, rows + 1))
        return geopandas.GeoSeries(boxes, crs=file.crs).to_crs(crs).to_numpy(), values.data[rows, cols]


def agrees(found, zones, counts, ground, **more):
    """The squares are a fiftieth of their side apart, and those within one step of the ground count."""
    wider = ground.buffer(more.get("side", 200) / 70)
    return (
        0.99 * brute_force(zones, counts, ground, **more) <= found <= 1.01 * brute_force(zones, counts, wider, **more)
    )


@pytest.mark.long
@pytest.mark.parametrize(("ceiling", "side", "cell"), [(20, 200, 50), (150, 400, 50), (20, 200, 7)])
def test_residents_are_those_of_a_moving_square_of_the_side_that_the_height_calls_for(tmp_path, ceiling, side, cell):
    edges = (-250, -250, 250, 250) if cell < 10 else (-800, -800, 800, 800)
    random = np.random.default_rng(4)
    path = TOWN.raster(tmp_path / "p.tif", lambda x, y: cell**2 * 1e-3 * random.lognormal(0, 1.5, x.shape), edges, cell)
    operation = circle(13, -21, ceiling=ceiling, population=path)
    result, ground = determined(operation), footprint_of(read_case(operation)).areas.buffer
    assert result["steps"]["density"]["inputs"]["square_m"] == side
    assert agrees(
        result["ground_risk"]["people_per_km2"],
        *cells_of(path, 32635),
        ground,
        side=side,
        step=side / (12 if cell < 10 else 40),
    )


def test_the_place_of_the_maximum_and_a_zone_too_large_to_smooth(tmp_path):
    town, rest = TOWN.polygon(60, -500, 1060, 500, population=9000), TOWN.polygon(-940, -500, 60, 500, population=1)
    step = determined(circle(0, 0, population=geojson(tmp_path / "p.json", town, rest)))["steps"]["density"]
    found = step["inputs"]["readings"]
    assert (step["people_per_km2"], step["row"]) == (approx(9000, rel=1e-3), "under 50,000")
    assert found["residents"]["people_per_km2"] == approx(9000 * 106 / 200, rel=0.03)
    assert (found["census_zone"]["lat"], found["census_zone"]["lon"]) == approx(TOWN.at(63, 0), abs=1e-4)
    assert readings(determined(circle(-10, 0, population=tmp_path / "p.json")))["census_zone"] == approx(1, rel=1e-3)


def census(path, left_out, empty=0, reach=12):
    """Cells of 100 m with 2 residents each, but for those that are left out."""
    places = [place for place in itertools.product(range(-reach, reach), repeat=2) if not left_out(*place)]
    cells = [
        TOWN.polygon(100 * x, 100 * y, 100 * x + 100, 100 * y + 100, population=2 * (at >= empty))
        for at, (x, y) in enumerate(places)
    ]
    return geojson(path, *cells)


@pytest.mark.long
@pytest.mark.parametrize(
    ("left_out", "empty", "is_known"),
    [
        (lambda x, y: (x, y) == (0, 0), 0, True),
        (lambda x, y: x in (0, 1) and y > -3, 0, True),  # a gap that is open to the north
        (lambda x, y: -3 < x < 4 and -3 < y < 4, 0, True),
        (lambda x, y: x >= 0, 0, False),
        (lambda x, y: -3 < x < 4 and y > -3, 0, False),  # a bay
        (lambda x, y: max(abs(x + 0.5), abs(y + 0.5)) < 11, 0, False),  # large enough for another town
        (lambda x, y: (x, y) == (0, 0), 1, False),  # this file lists its empty cells
    ],
)
def test_a_hole_in_a_census_is_told_from_its_edge(tmp_path, left_out, empty, is_known):
    path = census(tmp_path / "p.json", left_out, empty)
    result = determined(circle(50, 50, population=path))
    shares = result["steps"]["density"]["shares_of_footprint"]
    assert (result["ground_risk"]["class"] != "not determined", shares["holes"] > 0.5, not shares["unknown"]) == (
        is_known,
    ) * 3
    assert ("sora.population" in asked(result)) != is_known
    assert determined(circle(50, 50, population=path, population_complete=True))["ground_risk"]["class"] in (3, 4, 5)
    assert determined(circle(50, 50, population=path, land="suburbs"))["ground_risk"]["class"] == 6


def test_ground_with_no_data_does_not_thin_its_neighbours(tmp_path):
    path = TOWN.raster(tmp_path / "p.tif", lambda x, y: 2.4, (-80, -80, 80, 80))
    assert determined(circle(0, 0, population=path))["ground_risk"] == {
        "class": 7,
        "people_per_km2": approx(6000, rel=0.01),
    }


@pytest.mark.long
def test_the_class_is_the_same_at_any_hour_and_counts_the_busiest(hilly):
    night, rush = (determined({}, hilly, ACROSS, hour=hour) for hour in (3, 17))
    assert night["ground_risk"] == rush["ground_risk"]
    assert readings(night)["residents"] == approx(2500, rel=0.01)
    ground, most = footprint_of(read_case({}, hilly, ACROSS)).areas.buffer, 0
    found = night["steps"]["density"]["inputs"]["readings"]["busiest_hour"]
    x, y = hilly._airspace.grid.from_degrees(found["lon"], found["lat"])
    assert ground.distance(shapely.Point(x, y)) < 8
    store = hilly._airspace.store
    inside = (abs(store.outer.y - y) < 100)[:, None] * (abs(store.outer.x - x) < 100)
    known = shapely.contains_xy(store.known, *np.meshgrid(store.outer.x, store.outer.y))
    for hour in range(24):
        total = 0
        for layer, values in zip(store.layers, store.read("mean", store.outer), strict=True):
            aboard = hilly.scenario.assumptions.vehicle_occupants if layer.target == "vehicles" else 1
            total += 0 if "population" in layer.name else aboard * layer.profile[hour] * values[inside & known].mean()
        most = max(most, 1e6 * total + 2500)
    assert found["people_per_km2"] == approx(most, rel=0.04)
    assert most > 2 * 2500


def test_a_crowd_is_an_assembly_at_every_hour_and_counts_for_containment(made, tmp_path):
    crowd = geojson(tmp_path / "c.json", TOWN.polygon(200, 100, 220, 120, people=800, hours="20-22"))
    terrain = made(meadow(), crowd=crowd, hour=6, ceiling=20)
    over, beside = (determined(circle(x, 110, land="remote", largest_assembly=10), terrain) for x in (150, 50))
    assert (over["ground_risk"]["class"], beside["ground_risk"]["class"] < 8) == (8, True)
    assert beside["steps"]["containment"]["inputs"]["largest_assembly"] == approx([800, 800], rel=0.01)


def test_offices_that_nobody_lives_in_raise_the_question(made, tmp_path):
    nobody = TOWN.raster(tmp_path / "p.tif", lambda x, y: 0)
    for levels, expected in ((10, True), (0, False)):
        drawn = meadow()
        drawn.way(
            [(100, 100), (200, 100), (200, 200), (100, 200), (100, 100)],
            **{"building": "office", "height": 3 * levels} if levels else {},
        )
        assert (
            "sora.land" in asked(determined(circle(150, 150), made(drawn, population=nobody, ceiling=20)))
        ) == expected


@pytest.mark.long
def test_the_adjacent_area_is_read_far_beyond_the_terrain(made, tmp_path):
    """100 per km2 within 3 km and 9,000 beyond, up to 5 km from the volume. It lies far from any sea."""
    inland = district(reach=200, origin=(385_000, 6_800_000))
    far = inland.raster(
        tmp_path / "far.tif",
        lambda x, y: np.where(np.hypot(x - 200, y - 200) < 3000, 1, 90),
        (-8000, -8000, 8000, 8000),
        100,
    )
    terrain, operation = made(inland, population=far, ceiling=20), circle(0, 0, **RURAL, largest_assembly=0)
    operation["flight"]["centre"] = "{},{}".format(*inland.at(200, 200))
    near = determined(operation, terrain)
    assert near["steps"]["containment"]["inputs"]["share_without_data"] > 0.8
    assert "sora.population, adjacent_density" in asked(near)
    operation["sora"]["population"] = far
    inputs = determined(operation, terrain)["steps"]["containment"]["inputs"]
    mean = (100 * (3000**2 - 66**2) + 9000 * (5032**2 - 3000**2)) / (5032**2 - 66**2)
    assert (inputs["share_without_data"], inputs["mean_people_per_km2"]) == (0, approx([mean, mean], rel=0.005))


@pytest.mark.parametrize("number", [1, 2])
def test_an_older_store_has_its_residents_in_its_layers(number, hilly, tmp_path):
    old = riskterrain.load(unpacked(number, tmp_path))
    assert (old._airspace.store.landmarks, len(old._airspace.store.census.zones)) == (None, 0)
    before, now = (determined(circle(200, 130), terrain)["ground_risk"] for terrain in (old, hilly))
    assert before == {"class": now["class"], "people_per_km2": approx(now["people_per_km2"], rel=0.05)}


@pytest.mark.long
@pytest.mark.realdata
def test_helsinki(shared):
    path = shared / "data/population/helsinki_population_grid_2020.gpkg"
    terrain = riskterrain.generate(
        riskterrain.Source(sample=True, population=path), riskterrain.Scenario(cell=4, ceiling=80)
    )
    operation, frame = {"aircraft": {"name": "multirotor-4kg"}}, geopandas.read_file(path).to_crs(32635)
    night, rush = (determined(operation, terrain, EXAMPLES / "delivery.csv", hour=hour) for hour in (3, 17))
    assert night["ground_risk"] == rush["ground_risk"] != {"class": "not determined"}
    assert night["steps"]["density"]["shares_of_footprint"] == {
        "unknown": 0,
        "holes": approx(0.27, abs=0.05),
        "beyond_terrain": 0,
    }
    ground = footprint_of(read_case(operation, terrain, EXAMPLES / "delivery.csv")).areas.buffer
    zones, counts = frame.geometry.to_numpy(), frame.population.to_numpy()
    assert agrees(readings(night)["residents"], zones, counts, ground)
    assert readings(night)["census_zone"] == approx(1e6 * (counts / frame.area)[frame.intersects(ground)].max())
    assert night["ground_risk"]["people_per_km2"] > 5 * readings(night)["residents"]
    homes = {
        "aircraft": ROTOR,
        "flight": {"centre": "60.161,24.935", "radius": "150 m", "ceiling": "60 m"},
        "sora": {"population": path},
    }
    assert agrees(readings(determined(homes))["residents"], zones, counts, footprint_of(read_case(homes)).areas.buffer)


@pytest.mark.long
@pytest.mark.realdata
@pytest.mark.parametrize(("ceiling", "side"), [(100, 200), (200, 400), (400, 1000)])
def test_bristol(shared, ceiling, side):
    path = shared / "data/population/bristol_ghs_pop_2015.tif"
    flight = {"centre": "51.4545,-2.5879", "radius": "300 m", "ceiling": f"{ceiling} m"}
    operation = {"aircraft": ROTOR, "flight": flight, "sora": {"population": path}}
    result, areas, (zones, counts) = (
        determined(operation),
        footprint_of(read_case(operation)).areas,
        cells_of(path, 32630),
    )
    assert agrees(readings(result)["residents"], zones, counts, areas.buffer, side=side, step=side / 30)
    ring = areas.contingency.buffer(5000).difference(areas.buffer)
    mean = 1e6 * (shapely.area(shapely.intersection(zones, ring)) / shapely.area(zones)) @ counts / ring.area
    assert result["steps"]["containment"]["inputs"]["counted_per_km2"] == approx(mean, rel=0.005)


@pytest.mark.parametrize("blank", [None, -1])
def test_a_cell_that_is_listed_with_no_number_is_no_hole(made, tmp_path, blank):
    path = census(tmp_path / "p.json", lambda x, y: (x, y) in ((0, 0), (3, 0)))
    content = json.loads(path.read_text())
    geojson(path, *content["features"], TOWN.polygon(0, 0, 100, 100, population=blank))
    terrain = made(meadow(), population=path, ceiling=20)
    for found in (lambda x: determined(circle(x, 50, population=path)), lambda x: determined(circle(x, 50), terrain)):
        assert [found(x)["ground_risk"]["class"] == "not determined" for x in (50, 330)] == [True, False]


def test_no_data_in_a_raster_and_a_gap_of_kilometres_are_no_holes(tmp_path):
    for mark, profile in ((-200, {}), (-9999, {"nodata": -9999})):
        path = TOWN.raster(
            tmp_path / "p.tif",
            lambda x, y, mark=mark: np.where(np.hypot(x - 50, y - 50) < 10, mark, 30),
            cell=100,
            **profile,
        )
        assert determined(circle(50, 50, population=path))["ground_risk"]["class"] == "not determined"
    cells = [TOWN.polygon(x, y, x + 3000, y + 3000, population=9) for x in (-4500, 1500) for y in (-3000, 0)]
    assert (
        determined(circle(0, 0, population=geojson(tmp_path / "p.json", *cells)))["ground_risk"]["class"]
        == "not determined"
    )


def test_those_outdoors_count_if_they_exceed_the_stated_population():
    areas = [{"name": "a", "population": "10 /km2", "pedestrians": "9000 /km2"}]
    assert determined(FIELD | {"areas": areas})["ground_risk"] == {"class": 7, "people_per_km2": approx(9000)}


def test_a_crowd_may_stand_beyond_the_terrain_that_was_given_some(made, tmp_path):
    crowd = geojson(
        tmp_path / "c.json", TOWN.polygon(0, 0, 10, 10, people=1), TOWN.polygon(900, 100, 950, 150, people=5000)
    )
    terrain, far = made(meadow(), crowd=crowd, ceiling=20), {"radius": 600, "land": "suburbs"}
    assert determined(circle(350, 150, **far), terrain)["ground_risk"]["class"] == "not determined"
    assert determined(circle(350, 150, **far, over_assemblies=False), terrain)["ground_risk"]["class"] == 6


def test_the_verdict_does_not_meet_its_target_on_fewer_people_than_the_population_has(tmp_path, town):
    path = TOWN.raster(tmp_path / "p.tif", lambda x, y: 1)
    for people, answer in ((40, "not determined"), (2500, "meets")):
        operation = circle(200, 100, population=path) | {
            "areas": [{"name": "a", "population": f"{people} /km2"}],
            "failure_rate": 1e-9,
        }
        assert riskterrain.assess(operation)["verdict"]["answer"] == answer
    settings = {"failure_rate": 1e-9, "simulation": {"flights": 1000}}
    plain, peopled = (riskterrain.assess(town, ACROSS, population=each, **settings)["verdict"] for each in (None, path))
    assert (plain["answer"], peopled["answer"], "--population" in peopled["reason"]) == (
        "meets",
        "not determined",
        True,
    )
