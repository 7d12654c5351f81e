import json
import sys
from dataclasses import replace

import numpy as np
import pytest
import shapely
from PIL import Image

from riskterrain.formats.missions.table import read_mission
from riskterrain.terrain import airspace
from riskterrain.viewer import controls, detail, palette, pictures
from riskterrain.viewer.legend import legend
from riskterrain.viewer.look import LAYERS, Look
from riskterrain.viewer.scene import Scene, new_plotter
from tests.maps import TOWN, hill, street
from tests.missions import track
from tests.viewer.pixels import surface_share


def scene_of(terrain, **options):
    return Scene(terrain._airspace, new_plotter((400, 300)), **options)


def top(scene, name):
    return scene.actors[name].bounds[5]


def test_every_layer(town, tmp_path):
    mission = read_mission(track(tmp_path / "t.csv", (150, 160, 50), (150, 40, 50)))
    scene = scene_of(town.replace(measure="individual"), look=Look(frozenset(LAYERS)), mission=mission)
    assert [top(scene, f"nested {limit}") for limit in (1e-6, 1e-7, 1e-8)] == pytest.approx([11.9, 39.3, 125], abs=2.5)
    assert [top(scene, name) for name in ("building", "guessed", "obstacle", "slice", "ceiling")] == [
        260,
        14,
        50,
        60,
        120,
    ]
    assert scene.actors["rim"].bounds[0] > 100  # the data end in the east only
    colours = scene.actors["route"].mapper.dataset["colour"].astype(int)
    assert (colours[:, 0] - colours[:, 2]).min() < 0 < (colours[:, 0] - colours[:, 2]).max()
    assert "Risk / limit at 60 m and on the route" in dict(legend(scene).ramps)


def test_the_controls(town):
    scene = scene_of(town)
    for name, position, height in (
        ("measure", "individual", 125),
        ("parachute", True, 88.3),
        ("failure_rate", -6, 39.3),
        ("limit", -7, 11.9),
    ):
        controls.move(scene, name, position)
        assert (top(scene, "surface"), controls.position_of(scene, name)) == (pytest.approx(height, abs=2.5), position)
    scene = scene_of(town, look=Look(colour="cause"))
    assert {"Individual risk", "Collective risk"} <= {name for _, name in legend(scene).swatches}
    scene.pick((*np.subtract(np.add(TOWN.origin, (110, 210)), town._airspace.origin), 0))
    assert "Tower" in legend(scene).reasons[0]
    scene.update(replace(scene.look, layers=frozenset()))
    assert not scene.shows("surface")


def test_the_slice_does_not_show_unknown_ground_as_safe(made):
    scene = scene_of(made(street(bounds=(-300, -300, 200, 600)), ceiling=60), look=Look(frozenset({"slice"})))
    west, *_, east = scene.actors["slice"].texture.to_array()[0].tolist()
    assert (west, east) == (palette.RISK(0).tolist(), palette.rgb(palette.NO_DATA).tolist())


def test_the_scene_stands_on_the_dem(hilly):
    assert scene_of(hilly).actors["ground"].bounds[4:] == pytest.approx((hill(0, 0), hill(400, 300)), abs=3)


def test_a_citys_coarse_surface_is_not_smaller(town, monkeypatch):
    night = town.replace(hour=22)
    fine = night._airspace.clearance_maps().risk
    monkeypatch.setattr(airspace, "DISTRICT_VOXELS", 0)
    monkeypatch.setattr(detail, "_CITY_CELLS", 1500)
    scene = scene_of(night, look=Look(frozenset({"surface", "slice"})))
    assert "Overview on 10 m cells" in legend(scene).notes[0]
    surface, grid = scene.actors["surface"].mapper.dataset, night._airspace.grid
    for row, col in np.argwhere(fine > 0)[::40]:
        x, y = grid.x[col] - night._airspace.origin[0] + 0.01, grid.y[row] - night._airspace.origin[1]
        assert surface.ray_trace((x, y, 300), (x, y, 0))[0][:, 2].max() >= fine[row, col]


@pytest.mark.long
def test_pictures(opengl, cli, town_dir, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(pictures, "FRAME", (200, 150))
    assert (
        cli("view", town_dir, "--compare", "hour", "--animate", "day.gif", "--bbox", TOWN.box(150, 50, 330, 170)).status
        == 0
    )
    sheet = Image.open("compare-hour.png")
    _, noon, evening, night = (
        surface_share(sheet.crop((x, y, x + 700, y + 500))) for y in (0, 500) for x in (300, 1000)
    )
    assert evening > noon > night > 0
    assert Image.open("day.gif").n_frames == 24
    assert cli("view", town_dir, "--compare", "hour").refused("--overwrite")
    assert cli("view", town_dir, "--compare", "colour").refused("failure-rate")
    assert cli("view", town_dir, "--screenshot", "a.txt").refused(".png")


@pytest.mark.long
def test_without_opengl_there_is_a_message_and_the_rest_is_written(running, no_opengl, town_file, tmp_path):
    command = (sys.executable, "-m", "riskterrain")
    with running(
        *command,
        "generate",
        town_file,
        "--bbox",
        ",".join(map(str, TOWN.box(0, 0, 120, 120))),
        "-o",
        tmp_path / "t",
        env=no_opengl,
    ) as run:
        assert run.wait() == 0
    assert sorted(item.name for item in (tmp_path / "t").iterdir()) == [
        "clearance.qml",
        "clearance.tif",
        "no_fly.glb",
        "summary.json",
        "terrain.zarr",
    ]
    assert "OpenGL is missing" in json.loads((tmp_path / "t/summary.json").read_text())["warnings"][0]
    with running(*command, "view", tmp_path / "t", "--screenshot", tmp_path / "s.png", env=no_opengl) as run:
        assert (run.wait(), "OpenGL is missing" in run.stderr.read()) == (2, True)


def test_the_layer_of_people_follows_the_hour(lively):
    scene, brightness = scene_of(lively, look=Look(frozenset({"ground", "people"}))), []
    for hour in (4, 13):
        controls.move(scene, "hour", hour)
        brightness.append(scene.actors["people"].GetTexture().to_array()[..., 1].mean())
    assert brightness[1] > 1.3 * brightness[0]
    assert ("People outdoors per hectare" in dict(legend(scene).ramps), scene.shows("ground")) == (True, False)


def test_the_pin_is_not_allowed_above_the_legal_ceiling_or_on_the_rim(town):
    def word(x, height):
        scene = scene_of(town.replace(hour=3, failure_rate=1e-9), look=Look(frozenset(), height=height))
        scene.pick((*np.subtract(np.add(TOWN.origin, (x, 20)), town._airspace.origin), 0))
        return legend(scene).point[0][1]

    assert [word(150, 100), word(150, 130), word(398, 100)] == ["Allowed", "Too high", "Not known"]


def test_the_legend_tells_of_flat_ground(town, hilly):
    lines = [legend(scene_of(each, look=Look(frozenset()))).scenario for each in (town, hilly)]
    assert ["taken as flat" in " ".join(each) for each in lines] == [True, False]


def test_the_rim_does_not_count_as_open_in_the_legend(town):
    """At 120 m, 1 % of the Gaussian's impacts land over 2.326 x 120 x sqrt(0.0244) = 44 m away to one side."""
    part = town.replace(hour=3, bbox=TOWN.box(340, 0, 400, 60))
    share = dict(legend(scene_of(part, look=Look(frozenset()))).figures)["Open at 120 m"].split("%")[0]
    west, south, east, north = part._airspace.grid.bounds
    edge = town._airspace.store.known.intersection(shapely.box(west, south, east + 200, north)).bounds[2]
    assert int(share) == pytest.approx(100 * (edge - 44 - west) / (east - west), abs=6)
