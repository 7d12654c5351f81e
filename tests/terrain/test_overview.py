"""Looking up another hour, rate or limit, against the highest clearance that the plain way finds in each large cell."""

import numpy as np
import pytest
import zarr

from riskterrain import RiskTerrainError, Scenario, Source, generate, load
from riskterrain.terrain import build, overview
from riskterrain.terrain.airspace import Airspace
from riskterrain.terrain.clearance import CAUSES, find_clearance
from riskterrain.terrain.lookup import looked_up
from riskterrain.terrain.risk_fields import Keep
from riskterrain.volume import mesh
from tests.maps import TOWN, geojson, hill, square, town

SCENARIO = Scenario(ceiling=60, legal_ceiling=60)


@pytest.fixture(scope="module", autouse=True)
def _a_town_is_a_city():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(overview, "MAX_CELLS", 1500)
        patch.setattr(build, "_side", lambda *_: 256)
        patch.setattr(mesh, "MAX_MESH_CELLS", 0)
        yield


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """People of four profiles, a crowd for the evening, a zone for the morning, and unknown ground in the east."""
    folder, drawn = tmp_path_factory.mktemp("overview"), town()
    drawn.way(square(130, 20, 200, 80), leisure="playground")
    for x in range(100, 300, 20):
        drawn.node(x, 112, amenity="bar")
    crowd = geojson(folder / "crowd.json", drawn.polygon(320, 20, 350, 50, people=900, hours="19-22"))
    zone = geojson(folder / "zone.json", drawn.polygon(-40, 200, 0, 240, hours="6-9"))
    return Source(drawn.write(folder / "town.osm"), bbox=drawn.box(-100, 0, 480, 300), crowd=crowd, zones=[zone])


@pytest.fixture(scope="module")
def city(source):
    return generate(source, SCENARIO)


def compare(airspace, monkeypatch, same=0.8):
    factor = airspace.store.layout.factor
    plain = find_clearance(airspace.fields(keep=Keep.FIELDS), airspace.scenario, airspace.solid_tops())
    expected = overview.pooled(plain, airspace.grid, factor)
    with monkeypatch.context() as patch:
        patch.delattr(Airspace, "fields")  # so that nothing can be computed
        found = looked_up(airspace, factor)
    top = (airspace.cube.upper or airspace.cube).heights[-1]
    ours, theirs = (maps.clearance.clip(0, top) for maps in (found, expected))
    assert np.mean((theirs > 0) & (theirs < top)) > 0.02
    assert (ours >= theirs - 1e-3).all()
    assert (found.risk >= expected.risk - 1e-3).all()
    assert np.mean(ours <= theirs + 4) >= same
    assert (found.rim <= expected.rim).all()
    return found


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"hour": 3},
        {"hour": "7:30"},
        {"hour": 20},
        {"hour": "all"},
        {"failure_rate": 3e-4, "hour": 23},
        {"failure_rate": 1e-12},
        {"measure": "individual", "limit": 1e-7},
        {"measure": "collective", "collective_limit": 2e-7, "hour": 12},
    ],
)
def test_a_change_is_looked_up_and_is_never_lower(city, settings, monkeypatch):
    assert city._airspace.store.header["summary"]["tiles"] > 1
    compare(city._airspace.under(**settings), monkeypatch)


def test_a_crowd_and_a_zone_keep_their_hours(city):
    def at(x, y, hour):
        found = city.replace(hour=hour).clearance(overview=True)
        return float(found.sel(x=x + TOWN.origin[0], y=y + TOWN.origin[1], method="nearest"))

    assert [at(335, 35, hour) == np.inf for hour in (3, 20)] == [False, True]
    assert [at(-20, 220, hour) == np.inf for hour in (3, 7)] == [False, True]
    assert at(470, 150, 3) == np.inf
    assert at(110, 210, 3) == pytest.approx(260)


def test_the_causes_are_named(city):
    airspace = city._airspace.under(hour=20)
    causes = {CAUSES[code] for code in np.unique(looked_up(airspace, airspace.store.layout.factor).cause)}
    assert causes >= {"individual", "building", "obstacle", "unknown"}


@pytest.mark.parametrize("settings", [{"parachute": True}, {"confidence": 0.99}, {"vehicle_limit": 1e-9}])
def test_what_the_sheets_do_not_hold_is_computed(city, settings):
    changed = city.replace(**settings)
    factor = (airspace := changed._airspace).store.layout.factor
    assert looked_up(airspace, factor) is None
    expected = overview.pooled(airspace.clearance_maps(), airspace.grid, factor).clearance
    np.testing.assert_allclose(changed.clearance(overview=True), expected, atol=0.02)


@pytest.mark.long
@pytest.mark.parametrize(
    ("settings", "dem"),
    [({"aircraft": "multirotor-1kg"}, False), ({"noise_limit": 55, "vehicle_limit": 1e-8}, False), ({}, True)],
)
def test_envelopes_slopes_and_noise(source, settings, dem, tmp_path, monkeypatch):
    files = {"dem": TOWN.raster(tmp_path / "dem.tif", hill)} if dem else {}
    scenario = Scenario(ceiling=24, legal_ceiling=24, failure_rate=1e-6, **settings)
    airspace = generate(Source(source.file, bbox=TOWN.box(0, 0, 330, 260), **files), scenario)._airspace
    compare(airspace.under(failure_rate=4e-7, limit=2e-8), monkeypatch, same=0.6)
    at_night = airspace.under(hour=2)
    if "noise_limit" in settings:
        compare(at_night, monkeypatch, same=0.6)
    else:  # their sheets mix the layers as they are at the stored hour
        assert looked_up(at_night, airspace.store.layout.factor) is None


def test_the_stored_clearance_is_the_same_without_an_overview(city, source, monkeypatch):
    monkeypatch.setattr(overview, "MAX_CELLS", 10**9)
    without = generate(source, SCENARIO)
    assert without._airspace.store.layout is None
    np.testing.assert_allclose(city.clearance(), without.clearance(), atol=0.05)
    np.testing.assert_array_equal(without.clearance(overview=True), without.clearance())


def test_a_part_and_its_saved_copy(city, tmp_path, monkeypatch, no_preview):
    part = city.replace(bbox=TOWN.box(3, 11, 395, 290), hour=12)
    compare(part._airspace.under(hour=22), monkeypatch)
    for _ in range(2):
        part.save(tmp_path / "part", overwrite=True)
    assert not list(tmp_path.rglob("*.kept"))
    compare(load(tmp_path / "part")._airspace.under(hour=22), monkeypatch)
    store = load(tmp_path / "part")._airspace.store
    stored = zarr.open_group(store.path, mode="r")["sheets"][1]
    np.testing.assert_array_equal(stored, store.sheet(1, store.grid.coarsened(store.layout.factor)))
    chunk = next(file for file in (store.path / "sheets/c").rglob("*") if file.is_file())
    chunk.write_bytes(bytes(chunk.stat().st_size))
    with pytest.raises(RiskTerrainError, match="sheets cannot be read"):
        load(tmp_path / "part").replace(hour=1).clearance(overview=True)


@pytest.mark.parametrize("damage", ["lost", "cut"])
def test_a_resumed_run_has_the_whole_overview(city, source, tmp_path, damage, no_preview):
    def stop(stage, done, total):
        if stage.startswith("Writing"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        generate(source, SCENARIO, output=tmp_path / "out", progress=stop)
    file = min((tmp_path / ".out.partial/done").glob("*.npz"))
    file.unlink() if damage == "lost" else file.write_bytes(file.read_bytes()[:99])
    again = generate(source, SCENARIO, output=tmp_path / "out")
    assert again.summary()["tiles_resumed"] == again.summary()["tiles"] - 1
    np.testing.assert_array_equal(*(each.replace(hour=9).clearance(overview=True) for each in (again, city)))
