"""Starting from nothing."""

import httpx
import numpy as np
import pytest

from riskterrain import load
from tests.maps import TOWN, TOWN_BOX, street
from tests.overpass import Database
from tests.servers import place, serving
from tests.viewer.pixels import eventually


def ended(client):
    return eventually(lambda: (status := client.get("/api/generation").json())["state"] != "running" and status, 300)


@pytest.mark.long
def test_from_a_file(served, tmp_path):
    (theirs := tmp_path / "my-town").mkdir()
    with served(folder=tmp_path, downloads={"offline": True}) as client:
        assert client.get("/api/terrain").status_code == 404
        assert client.post("/api/generation?name=notes.osm", content=b"no map").status_code == 202
        failure = ended(client)
        assert failure["state"] == "failed" and failure["error"].startswith("notes.osm")
        client.post("/api/generation?name=../My town.osm", content=street(bounds=(0, 0, 200, 200)).xml())
        assert client.post("/api/generation?sample=true").status_code == 409
        assert ended(client) | {"stage": ""} == {
            "state": "done",
            "terrain": 1,
            "folder": "my-town-2",
            "stage": "",
            "done": 3,
            "total": 3,
        }
        assert client.get("/api/terrain").json()["bbox"] == list(load(tmp_path / "my-town-2")._airspace.grid.box)
    assert sorted(tmp_path.iterdir()) == [theirs, tmp_path / "my-town-2"] and not any(theirs.iterdir())


@pytest.mark.long
def test_from_a_place(served, tmp_path):
    with (
        serving() as servers,
        served(
            folder=tmp_path, downloads=servers.urls | dict.fromkeys(("dem", "population", "buildings"), "none")
        ) as client,
    ):
        servers.map, servers.places = Database(TOWN.overpass()["elements"]), [place("Town, Testland", TOWN_BOX)]
        client.post("/api/generation?place=Town, Testland&radius=60&aircraft=multirotor-250g")
        assert (status := ended(client)).get("folder") == "town-testland", status["error"]
        facts = client.get("/api/terrain").json()
    assert facts["settings"]["aircraft"] == "multirotor-250g"
    np.testing.assert_allclose(np.reshape(facts["bbox"], (2, 2)).mean(axis=0), TOWN.lonlat(200, 150), atol=1e-4)


@pytest.mark.long
def test_cancelling_leaves_nothing(served, tmp_path):
    with served(folder=tmp_path, downloads={"offline": True}) as client:
        client.post("/api/generation?sample=true")
        eventually(lambda: client.get("/api/generation").json()["stage"] == "Computing the risk")
        assert client.delete("/api/generation").json()["state"] == "cancelled"
        assert client.site.generation._process.poll() is not None
        assert client.get("/api/app").json()["terrains"] == [] == list(tmp_path.iterdir())
        assert client.post("/api/generation?sample=true&place=x").status_code == 400


def test_an_app_with_a_terrain_makes_none(client):
    assert client.post("/api/generation?sample=true").status_code == 409


def test_ending_the_app_ends_the_work(started, tmp_path):
    with started("app", "--folder", tmp_path, "--offline") as url:
        httpx.post(f"{url}api/generation?sample=true")
        assert any(tmp_path.iterdir())
    assert not any(tmp_path.iterdir())
