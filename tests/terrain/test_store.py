"""Each `format_*.zip` is a store of the synthetic town on its slope, with residents. They must open for good."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
import shapely
import zarr
from pytest import approx

from riskterrain import RiskTerrainError, load
from riskterrain.terrain.airspace import Airspace
from riskterrain.terrain.clearance import CAUSES
from riskterrain.terrain.overview import pooled
from riskterrain.terrain.store import FORMAT, MAPS
from tests.maps import TOWER_NAME, TOWN, hill


def unpacked(number, folder):
    with zipfile.ZipFile(Path(__file__).with_name(f"format_{number}.zip")) as archive:
        archive.extractall(folder / "terrain.zarr")
    return folder / "terrain.zarr"


@pytest.fixture
def store(tmp_path):
    return unpacked(1, tmp_path)


@pytest.mark.long
def test_format_1_is_corrected_and_saved_in_the_current_format(store, tmp_path, no_preview):
    terrain = load(store)
    assert terrain.summary()["open_share"] < terrain._airspace.store.header["summary"]["open_share"]
    terrain.save(tmp_path / "again")
    saved = load(tmp_path / "again")
    assert saved._airspace.store.header["format"] == FORMAT
    assert saved.clearance().values == approx(terrain.clearance().values, abs=0.05)


@pytest.mark.long
@pytest.mark.parametrize("number", range(1, FORMAT + 1))
def test_every_format_opens_and_gives_the_answers_of_today(number, tmp_path, hilly):
    terrain = load(unpacked(number, tmp_path).parent)
    assert (terrain._airspace.store.header["format"], terrain.scenario.exposure) == (number, "downtown")
    answer = terrain.replace(measure="individual").query(*TOWN.at(201, 105), 40)
    # People up the slope are a little nearer than those below, who set the values for level ground.
    assert (1 <= answer["individual"] / 9.7011e-8 <= 1.03, 125 <= answer["clearance_m"] <= 127) == (True, True)
    assert terrain.summary()["open_share"] == approx(hilly.summary()["open_share"], abs=1e-3)
    assert answer["ground_above_sea_m"] == approx(hill(201, 105), abs=0.01)
    assert terrain.query(*TOWN.at(110, 210), 255)["explanations"] == [f"inside building {TOWER_NAME!r}"]
    assert terrain.query(*TOWN.at(250, 150), 25)["reasons"] == []
    for hour in (17, 22):
        assert terrain.replace(hour=hour).clearance().values == approx(
            hilly.replace(hour=hour).clearance().values, abs=0.05
        )


def test_the_overview_of_format_2_is_looked_up(tmp_path, hilly, monkeypatch):
    """The sample was given one, though it is no city."""
    terrain, exact = load(unpacked(2, tmp_path)), hilly.replace(failure_rate=2e-6)._airspace
    expected = pooled(exact.clearance_maps(), exact.grid, 8).clearance.clip(0, 200)
    monkeypatch.delattr(Airspace, "fields")
    found = terrain.replace(failure_rate=2e-6).clearance(overview=True).values.clip(0, 200)
    assert (found >= expected - 0.01).all()
    assert np.mean(found <= expected + 4) > 0.8


@pytest.mark.parametrize("number", [*range(1, FORMAT + 1), None])
def test_the_package_zarr_reads_the_same(number, tmp_path, hilly_dir):
    store = load(unpacked(number, tmp_path) if number else hilly_dir)._airspace.store
    group = zarr.open_group(store.path, mode="r")
    assert group.attrs["riskterrain"] == store.header
    for name in MAPS:
        np.testing.assert_array_equal(store.read(name, store.outer), group[name][...])
    assert len(shapely.from_wkb(group["shapes"][...].tobytes()).geoms) == len(store.solids) + 2


def test_the_causes_keep_the_numbers_that_stores_hold():
    risks = ("individual", "collective", "collective_vehicles", "noise")
    assert ("none", "head_height", *risks, "building", "obstacle", "zone", "unknown") == CAUSES


def test_a_chunk_that_is_lost_while_the_store_is_open_is_not_read_as_nobody(store):
    terrain = load(store)
    (store / "peak/c/0/0/0").unlink()
    with pytest.raises(RiskTerrainError, match="peak cannot be read"):
        terrain.query(*TOWN.at(200, 105), 40)


def edit_header(change):
    def edit(store):
        content = json.loads((store / "zarr.json").read_text())
        change(content["attributes"])
        (store / "zarr.json").write_text(json.dumps(content))

    return edit


def edit_array(name, **changes):
    def edit(store):
        file = store / name / "zarr.json"
        file.write_text(json.dumps(json.loads(file.read_text()) | changes))

    return edit


def flip_a_byte(store):
    chunk = store / "peak/c/0/0/0"
    data = bytearray(chunk.read_bytes())
    data[len(data) // 2] ^= 1
    chunk.write_bytes(data)


DAMAGE = {
    "newer": (edit_header(lambda kept: kept["riskterrain"].update(format=99)), "format version 99.*Upgrade"),
    "unfinished": (edit_header(dict.clear), "not a finished terrain"),
    "edited": (edit_header(lambda kept: kept["riskterrain"]["grid"].update(cell=4)), "damaged"),
    "cut header": (lambda store: (store / "zarr.json").write_text('{"attr'), "damaged"),
    "lost chunk": (lambda store: (store / "mean/c/0/0/0").unlink(), "mean/c/0/0/0 is missing"),
    "short shapes": (edit_array("shapes", shape=[40]), "shapes cannot be read"),
    "endless solids": (edit_array("solids", shape=[10**15]), "solids cannot be read"),
    "empty chunks": (edit_array("solids", chunk_grid={"configuration": {"chunk_shape": [0]}}), "solids cannot be read"),
    "flipped bit": (flip_a_byte, "peak cannot be read"),
}


@pytest.mark.parametrize("name", DAMAGE)
def test_a_newer_or_damaged_store_is_refused_by_name(store, name):
    damage, message = DAMAGE[name]
    damage(store)
    with pytest.raises(RiskTerrainError, match=message) as error:
        load(store).query(*TOWN.at(200, 105), 40)
    assert str(store) in str(error.value)
