"""Rasters and GeoPackages, as GDAL and QGIS read them."""

import json
import os
import shutil
import sqlite3
import subprocess
from contextlib import closing
from functools import cache
from pathlib import Path

import numpy as np
import pyogrio
import pytest
import rasterio
from PIL import Image, ImageColor
from rio_cogeo import cog_validate

from riskterrain.formats.exports import geopackage, geotiff, qgis
from tests.maps import TOWER_NAME, TOWN, geojson, town

TRACK = [(*TOWN.at(x, 160), 60) for x in (20, 200)]


@pytest.fixture
def edge(made, tmp_path):
    """The town with a zone, and with ground beyond its data in the east."""
    zones = geojson(tmp_path / "z.geojson", TOWN.polygon(330, 20, 380, 70, ceiling=30, name="Fair"))
    return made(town(), (0, 0, 480, 300), zones=zones, hour=17, legal_ceiling=60, ceiling=150)


@pytest.mark.parametrize("name", ["geotiff", "exposure"])
def test_a_raster_has_the_statistics_of_its_finite_values(edge, tmp_path, monkeypatch, name):
    monkeypatch.setattr(geotiff, "_PIECE", 128)
    edge.export(path := tmp_path / "a.tif", format=name)
    assert cog_validate(path, quiet=True)[0]
    with rasterio.open(path) as raster:
        assert (raster.nodata, all(raster.descriptions)) == (None, True)
        assert np.isinf(raster.read(1)).any() == (name == "geotiff")
        for band in raster.indexes:
            values = np.ma.masked_invalid(raster.read(band).astype(float))
            stated = [float(raster.tags(band)[f"STATISTICS_{key}"]) for key in ("MINIMUM", "MAXIMUM", "MEAN", "STDDEV")]
            assert stated == pytest.approx([values.min(), values.max(), values.mean(), values.std()], rel=1e-4)


def test_a_users_style_stays(town, tmp_path, no_preview):
    small = town.replace(bbox=TOWN.box(0, 80, 60, 130), ceiling=20)
    for write, style in (
        (lambda: small.export(tmp_path / "a.tif", overwrite=True), tmp_path / "a.qml"),
        (lambda: small.save(tmp_path / "t", overwrite=True), tmp_path / "t/clearance.qml"),
    ):
        write()
        write()
        assert "singlebandpseudocolor" in style.read_text()
        style.write_text("<qgis>mine</qgis>")
        write()
        assert [file.read_text() for file in style.parent.glob("*.qml*")] == ["<qgis>mine</qgis>"]


def test_the_layers_of_a_geopackage(edge, tmp_path, monkeypatch):
    monkeypatch.setattr(geopackage, "_AT_ONCE", 7)
    facts = edge.export(path := tmp_path / "a.gpkg", route=TRACK)
    layers = {name: pyogrio.read_dataframe(path, layer=name) for name in facts["layers"]}
    assert len(layers["no_fly"]) == facts["slabs"] == edge.export(tmp_path / "a.geojson")["slabs"] > 14
    buildings = layers["buildings"].set_index("ceiling_m")
    assert (buildings.name[260], buildings.floor_m[40], buildings.height_guessed.sum()) == (TOWER_NAME, 30, 1)
    assert sorted(layers["obstacles_and_zones"].kind) == ["obstacle", "zone"]
    assert layers["unknown_ground"].total_bounds[0] - TOWN.origin[0] == pytest.approx(420, abs=25)
    line = np.array(layers["route"].geometry[0].coords) - (*TOWN.origin, 0)
    assert line == pytest.approx(np.array([(20, 160, 60), (200, 160, 60)]), abs=0.02)
    about = pyogrio.read_info(path, layer="no_fly")["dataset_metadata"]
    assert ("ODbL" in about["COPYRIGHT"], json.loads(about["riskterrain"])["hour"]) == (True, "17")
    with closing(sqlite3.connect(path)) as base:
        assert base.execute("PRAGMA foreign_key_check").fetchall() == []
        assert [name for (name,) in base.execute("SELECT f_table_name FROM layer_styles")] == facts["layers"]


def test_flags_for_a_route_need_one(cli, town_dir, tmp_path):
    assert cli("export", town_dir, tmp_path / "a.gpkg", "--speed", 5).refused("--route")


@cache
def python_of_qgis():
    found = filter(None, (shutil.which("python3", path=folder) for folder in ("/usr/bin", "/usr/local/bin")))
    return next(
        (
            each
            for each in found
            if not subprocess.run([each, "-c", "import qgis.core"], capture_output=True).returncode
        ),
        None,
    )


def rendered(folder, *sources):
    """What QGIS says of each layer, and the colour that it paints at a place."""
    if not python_of_qgis():
        pytest.skip("QGIS is not installed")
    command = [python_of_qgis(), Path(__file__).with_name("qgis_render.py"), folder / "qgis.png", *sources]
    environment = {"PATH": os.defpath, "HOME": str(folder), "QT_QPA_PLATFORM": "offscreen"}
    said = json.loads(subprocess.run(command, check=True, capture_output=True, env=environment).stdout)
    image, (west, south, east, north) = Image.open(folder / "qgis.png").convert("RGB"), said["extent"]

    def colour(x, y):
        x, y = np.add((x, y), TOWN.origin)
        return image.getpixel(
            (int(image.width * (x - west) / (east - west)), int(image.height * (north - y) / (north - south)))
        )

    return said["layers"], colour


def like(colour, opacity=1.0):
    return pytest.approx([opacity * part + 255 * (1 - opacity) for part in ImageColor.getrgb(colour)], abs=2)


def test_qgis_shows_the_clearance(edge, tmp_path):
    edge.export(path := tmp_path / "a.tif")
    (layer,), colour = rendered(tmp_path, path)
    assert (layer["renderer"], layer["ranges"][0]) == ("singlebandpseudocolor", [0, 260])
    assert ("clearance" in layer["bands"][0], "Closed up to the ceiling" in layer["legend"][-1]) == (True, True)
    assert colour(470, 150) == like(qgis.CLOSED)
    assert colour(110, 210) == like(qgis.ONLY_ABOVE, 0.85)
    assert colour(355, 45) == like(qgis.BLUES[2], 0.85)
    assert colour(60, 290) == like("white")


def test_qgis_shows_people_and_reach(edge, tmp_path):
    edge.export(tmp_path / "a.tif", format="exposure")
    colour = rendered(tmp_path, tmp_path / "a.tif")[1]
    assert (sum(colour(60, 40)) < 300, colour(60, 290)) == (True, (255, 255, 255))
    edge.reach(TOWN.at(20, 160), 290, output=tmp_path / "reach")
    (layer,), colour = rendered(tmp_path, tmp_path / "reach/reach.tif")
    assert (colour(25, 165), colour(110, 210)) == (like(qgis.BLUES[0], 0.85), like("#bdbdbd"))
    assert layer["ranges"][0][1] <= 290


def test_qgis_shows_a_geopackage(edge, tmp_path):
    names = edge.export(path := tmp_path / "a.gpkg", route=TRACK)["layers"][::-1]
    layers, colour = rendered(tmp_path, *(f"{path}|layername={name}" for name in names))
    assert all("ODbL" in layer["rights"][0] and "hour 17" in layer["about"] for layer in layers)
    assert [layer["legend"][-1] for layer in layers[:2]] == ["Route", "No data, so closed"]
    assert (colour(100, 160), colour(60, 40), colour(60, 290)) == (
        like("#c5007a"),
        like(qgis.ONLY_ABOVE),
        like("white"),
    )
