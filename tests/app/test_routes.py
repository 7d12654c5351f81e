"""The HTTP API against the commands and the Python calls."""

import io
import json
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pypdf
import pytest
import rasterio

from riskterrain import load
from riskterrain.api.atlas import Atlas
from riskterrain.app import limits
from riskterrain.app.remedies import remedy
from riskterrain.files.output import plain
from tests.maps import TOWN, square
from tests.missions import track
from tests.terrain.test_store import unpacked
from tests.tiles import degrees_of, pixels_of, require_classes, shown_at


def text(x, y):
    return ",".join(map(str, TOWN.at(x, y)))


JOURNEY = {"start": text(20, 160), "goal": text(340, 160), "hour": 22}
WALL = json.dumps([{"kind": "zone", "points": [TOWN.at(*corner)[::-1] for corner in square(140, 130, 160, 190)]}])


def point(x, y, **more):
    return dict(zip(("lat", "lon"), TOWN.at(x, y), strict=True)) | more


def test_query(client, cli, town_dir):
    printed = cli("query", town_dir, "--at", (*TOWN.at(201, 105), 20), "--hour", 22, "--limit", 2e-9, "--json").json
    assert client.get("/api/query", params=point(201, 105, height=20, hour=22, limit=2e-9)).json() == printed


def test_falls(client):
    answer = client.get("/api/falls", params=point(135, 210, height=80, speed=0)).json()
    lon, lat = np.vstack([ends for ends in answer["ends"].values() if ends]).mean(axis=0)
    assert (lat, lon) == pytest.approx(
        (answer["traced"]["landing"]["lat"], answer["traced"]["landing"]["lon"]), abs=1e-5
    )
    assert np.median(answer["ends"]["wall"], axis=0) == pytest.approx(TOWN.at(120, 210)[::-1], abs=1e-4)


@pytest.mark.long
def test_a_route_is_that_of_python_also_after_a_drag(client, town):
    for goal in (text(340, 160), text(330, 170)):
        asked = JOURNEY | {"goal": goal, "via": [text(150, 150), text(280, 190)]}
        route, brief = (client.get("/api/route", params=asked | {"brief": brief}).json() for brief in (False, True))
        summary = town.route(**asked).summary()
        same = summary.keys() - {"median", "weight", "cost", "hours", "back", "alternatives"}
        assert {key: route[key] for key in same} == {key: summary[key] for key in same}
        assert brief["profile"]["height_m"] == route["profile"]["height_m"] and brief["length_m"] == route["length_m"]
        assert max(route["profile"]["height_m"]) == pytest.approx(
            max(each["height_m"] for each in route["waypoints"]), abs=0.1
        )


@pytest.mark.parametrize("ending", ["plan", "waypoints", "kmz", "csv", "geojson", "kml"])
def test_each_mission_file_passes(client, town, tmp_path, ending):
    answer = client.get("/api/route/file", params=JOURNEY | {"format": ending})
    (path := tmp_path / f"route.{ending}").write_bytes(answer.content)
    notes = json.loads(answer.headers["Riskterrain-Notes"])
    home = notes[-1].split("--home ")[1].rstrip(".") if ending in ("kmz", "csv") else None
    assert town.check(path, hour=22, home=home)["passes"] and any("It takes off at" in note for note in notes)


def test_a_drawn_zone_counts_everywhere(client, tmp_path):
    drawn, plan = (
        {"drawn": WALL, "hour": 22},
        client.get("/api/route/file", params=JOURNEY | {"format": "plan"}).content,
    )
    file = client.get("/api/route/file", params=JOURNEY | drawn | {"format": "plan"})
    assert "drawn on the map" in file.headers["Riskterrain-Notes"]
    verdicts = [
        client.post("/api/check", params=drawn | {"name": "r.plan"}, content=each).json()
        for each in (plan, file.content)
    ]
    assert [{found["cause"] for found in each["violations"]} for each in verdicts] == [{"zone"}, set()]
    export = client.get("/api/export", params=drawn | {"format": "geotiff"})
    assert "drawn on the map" in export.headers["Riskterrain-Notes"]
    zipfile.ZipFile(io.BytesIO(export.content)).extractall(tmp_path)
    with rasterio.open(tmp_path / "no_fly.tif") as file:
        heights = [each[0] for each in file.sample([np.add(TOWN.origin, (x, 160)) for x in (150, 60)])]
    assert heights[0] >= 200 > heights[1]


def test_check(client, town, tmp_path):
    path = track(tmp_path / "low.csv", (60, 210, 40), (160, 210, 40))
    answer = client.post("/api/check", params={"name": "low.csv", "hour": 22}, content=path.read_bytes()).json()
    profile = answer.pop("profile")
    assert answer == town.check(path, hour=22) and not answer["passes"]
    inside = np.array(profile["distance_m"])[profile["no_fly"]]
    assert (inside.min(), inside.max()) == pytest.approx((40, 60), abs=1.5)


@pytest.mark.long
def test_no_route_has_remedies_that_can_be_sent_back(client):
    asked = JOURNEY | {"start": text(122, 210)}
    refusal = client.get("/api/route", params=asked).json()
    assert not refusal["found"] and "within 3 m of building" in refusal["reason"]
    assert set(refusal["remedies"][0]["settings"]) == {"start"}
    asked = JOURNEY | {"goal": text(200, 40), "hour": 17, "limit": 2e-9}
    remedies = client.get("/api/route", params=asked).json()["remedies"]
    assert len(remedies) > 1
    assert all(
        client.get("/api/route", params=asked | each["settings"] | {"brief": True}).json()["found"] for each in remedies
    )
    assert remedy("perhaps a smaller --margin") == {"words": "Try a smaller margin.", "settings": {}}


def test_the_reach(client, town):
    answer = client.get("/api/reach", params={"depot": text(20, 160), "range": 200, "hour": 22}).json()
    assert answer["area_km2"] == town.reach(TOWN.at(20, 160), 200, hour=22).summary()["area_km2"] > 0
    assert answer["picture"].startswith("data:image/png") and answer["corners"][0][1] > answer["corners"][3][1]
    assert client.get("/api/reach", params={"depot": text(110, 210), "range": 200}).json()["found"] is False


@pytest.mark.long
def test_the_dossier(client, tmp_path):
    answers = {"edition": "easa", "airspace": "g", "drawn": WALL}
    pdf = pypdf.PdfReader(io.BytesIO(client.get("/api/route/dossier", params=JOURNEY | answers).content))
    words = " ".join(" ".join(page.extract_text() for page in pdf.pages).split())
    assert all(each in words for each in ("SAIL", "EASA", "drawn on the map"))
    mission = track(tmp_path / "m.csv", (20, 160, 60), (90, 160, 60)).read_bytes()
    page = client.post("/api/check/dossier", params={"name": "<b>.csv", "format": "html"}, content=mission)
    assert "SAIL" in page.text and "attachment" in page.headers["Content-Disposition"]


@pytest.mark.parametrize("name", ["geojson", "geopackage", "kmz", "glb", "stl", "octomap", "netcdf"])
def test_exports(client, name):
    box = ",".join(map(str, TOWN.box(80, 180, 140, 240)))
    archive = zipfile.ZipFile(
        io.BytesIO(client.get("/api/export", params={"format": name, "bbox": box, "hour": 22}).content)
    )
    facts = json.loads(archive.read(next(each for each in archive.namelist() if each.endswith(".json"))))
    assert (facts["format"], facts["hour"]) == (name, "22") and len(archive.namelist()) > 1


def test_too_large_an_export(client, monkeypatch):
    monkeypatch.setattr(limits, "EXPORT_KM2", 0.1)
    assert "Move closer" in client.get("/api/export?format=glb").json()["error"]


@pytest.mark.long
def test_twenty_visitors_each_get_their_own_hour(served, lively):
    at, hours = point(200, 190, height=30), [f"{hour}:30" if hour % 2 else str(hour) for hour in range(3, 23)]
    terrain = lively.replace(legal_ceiling=30)
    cells = terrain.clearance()

    def visit(hour):
        def picture(tile):
            return client.get("/api/tiles/classes/{}/{}/{}.png".format(*tile), params={"hour": hour}).content

        return client.get("/api/query", params=at | {"hour": hour}).json(), shown_at(
            picture, shades, *degrees_of(cells), 16
        )

    with served(terrain) as client, ThreadPoolExecutor(20) as pool:
        shades = client.get("/api/terrain").json()["legends"]["classes"]
        answers = list(pool.map(visit, hours))
    for hour, (query, shown) in zip(hours, answers, strict=True):
        own = terrain.replace(hour=hour)
        assert query == plain(own.query(at["lat"], at["lon"], 30))
        require_classes(shown, own.clearance(), 30, 100, same=0.8)
        alone = Atlas(own)
        assert (
            shown
            == shown_at(lambda tile, alone=alone: alone.picture({}, "classes", tile, 0), shades, *degrees_of(cells), 16)
        ).all()
    assert len({query["collective"] for query, _ in answers}) == 20


@pytest.mark.long
def test_a_store_of_the_first_release_opens_without_names(served, tmp_path):
    terrain = load(unpacked(1, tmp_path))
    clearance = terrain.clearance()
    lon, lat = degrees_of(clearance)
    with served(terrain) as client:
        facts = client.get("/api/terrain").json()
        assert not facts["has_names"] and client.get("/api/search?text=street").json() == []

        def picture(tile):
            return client.get("/api/tiles/classes/{}/{}/{}.png".format(*tile)).content

        shown = shown_at(picture, facts["legends"]["classes"], lon, lat, 17)
        require_classes(shown, clearance, facts["settings"]["legal_ceiling"], facts["settings"]["ceiling"], same=0.5)
        x, y = (int(each) // 256 for each in pixels_of(lon.mean(), lat.mean(), 14))
        kinds = {
            each["properties"]["kind"] for each in client.get(f"/api/tiles/features/14/{x}/{y}.json").json()["features"]
        }
        assert {"land", "building"} <= kinds and "street" not in kinds
        assert client.get("/api/place", params={"lat": lat.mean(), "lon": lon.mean()}).json()["sentence"]


def test_the_routes_that_are_released_stay(client):
    paths = client.get("/openapi.json").json()["paths"]
    found = {
        f"{method.upper()} {path}": " ".join(sorted(each["name"] for each in operation.get("parameters", ())))
        for path, methods in paths.items()
        for method, operation in methods.items()
    }
    assert found == json.loads(Path(__file__).with_name("routes.json").read_text())
