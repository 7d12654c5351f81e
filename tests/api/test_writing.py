"""The terrain's folder and all other outputs, on a disk that fills and among the user's own files."""

import errno
import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import riskterrain
from riskterrain import RiskTerrainError, Scenario, Source, generate, load
from riskterrain.files.output import staged
from riskterrain.formats.missions.table import WRITERS
from riskterrain.viewer import pictures, preview
from tests.disk import contents, limits, plant, room_for
from tests.maps import TOWN

BOX = TOWN.box(60, 40, 130, 120)
LOW = Scenario(exposure="downtown", ceiling=20, legal_ceiling=20)


@pytest.fixture(params=["generate", "save"])
def write(request, town_file, town, tmp_path, no_preview):
    def run(**settings):
        if request.param == "generate":
            generate(Source(town_file, bbox=BOX), LOW.replace(**settings), output=tmp_path / "out", overwrite=True)
        else:
            town.replace(bbox=BOX, ceiling=20, legal_ceiling=20, **settings).save(tmp_path / "out", overwrite=True)

    return run


def test_a_full_disk_leaves_the_earlier_terrain(write, tmp_path):
    write()
    plant(tmp_path / "out", "notes.txt")
    before = contents(tmp_path / "out")
    for size in [*limits(tmp_path), 1000, len(before["terrain.zarr/zarr.json"]) - 100]:
        with pytest.raises(RiskTerrainError, match="out cannot be written: the disk is full"), room_for(size):
            write()
        assert contents(tmp_path / "out") == before
        left = {item.name for item in tmp_path.iterdir()} - {"out"}
        assert left == ({".out.partial"} if list(tmp_path.glob(".out.partial/done/*.json")) else set())
    write(hour=3)
    assert (load(tmp_path / "out").scenario.hour, [item.name for item in tmp_path.iterdir()]) == ("3", ["out"])


def test_the_users_files_stay_at_any_depth_and_stale_chunks_go(write, tmp_path):
    with zipfile.ZipFile(Path(__file__).parents[1] / "terrain/format_1.zip") as archive:
        archive.extractall(tmp_path / "out/terrain.zarr")
    assert (tmp_path / "out/terrain.zarr/elevation/c/0/0").exists()
    inside = ("notes.txt", "mine/zarr.json", "mean/c/0/readme", "elevation/c/0/readme")
    mine = plant(tmp_path / "out", "clearance.tif.aux.xml", "a/b/c", *(f"terrain.zarr/{name}" for name in inside))
    for hour in (3, 12):
        write(hour=hour)
        assert contents(tmp_path / "out").items() >= mine.items()
    assert not (tmp_path / "out/terrain.zarr/elevation/c/0/0").exists()
    assert load(tmp_path / "out").query(*TOWN.at(100, 101), 1)["no_fly"]


def test_a_users_file_with_the_name_of_an_output_is_never_replaced(write, tmp_path):
    write()
    for name in ("preview.png", "no_fly.glb", "clearance.tif", "summary.json"):
        plant(tmp_path / "out", name)
        before = contents(tmp_path)
        with pytest.raises(RiskTerrainError, match=f"{name} is in the way"):
            write()
        assert contents(tmp_path) == before
        (tmp_path / "out" / name).unlink()


def test_another_programs_zarr_is_no_terrain(write, tmp_path):
    plant(tmp_path / "out/terrain.zarr", "zarr.json", "elevation/zarr.json", "elevation/c/0/0")
    before = contents(tmp_path)
    with pytest.raises(RiskTerrainError, match="not a terrain"):
        write()
    assert contents(tmp_path) == before


def test_a_swap_that_was_killed_is_finished_with_the_users_files(write, tmp_path):
    write()
    shutil.copytree(tmp_path / "out", tmp_path / ".out.old")
    mine = plant(tmp_path / ".out.old", "terrain.zarr/notes.txt", "twice.txt")
    (tmp_path / "out/twice.txt").write_text("newer")
    write()
    found = contents(tmp_path / "out")
    assert [found[name] for name in ("terrain.zarr/notes.txt", "twice.txt.kept")] == list(mine.values())
    assert found["twice.txt"] == b"newer"


@pytest.mark.long
def test_a_preview_that_finds_no_room_is_an_error(tmp_path, monkeypatch):
    def draw(store, path):
        path.write_bytes(b"half")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(preview, "draw", draw)
    monkeypatch.setattr(preview, "opengl_problem", lambda: None)
    with preview.Preview(tmp_path / "none", tmp_path / "preview.png") as drawing, pytest.raises(OSError, match="space"):
        drawing.wait()
    assert contents(tmp_path) == {}


@pytest.fixture(scope="module")
def flight(town):
    """It passes far from anybody, so its report has no deaths to draw."""
    terrain = town.replace(bbox=TOWN.box(130, 240, 230, 300), hour=3)
    return terrain, terrain.route((*TOWN.at(150, 270), 60), (*TOWN.at(210, 270), 60))


def fails_whole(folder, save):
    save()
    before = contents(folder)
    for size in limits(folder):
        with pytest.raises(RiskTerrainError, match="disk is full"), room_for(size):
            save()
        assert contents(folder) == before


@pytest.mark.parametrize("ending", WRITERS)
def test_missions(flight, tmp_path, ending):
    fails_whole(tmp_path, lambda: flight[1].save(tmp_path / f"a{ending}", overwrite=True))
    (tmp_path / f"a{ending}.json").write_text(json.dumps({"crs": "mine"}))
    before = contents(tmp_path)
    with pytest.raises(RiskTerrainError, match="in the way"):
        flight[1].save(tmp_path / f"a{ending}", overwrite=True)
    assert contents(tmp_path) == before


@pytest.mark.long
@pytest.mark.parametrize(
    ("option", "name"),
    [("report", "a.html"), ("report", "a.pdf"), ("buffers", "a.kml"), ("buffers", "a.gpkg"), ("template", "a.toml")],
)
def test_reports_and_buffers(flight, tmp_path, option, name):
    riskterrain.assess(*flight, **{option: tmp_path / name})
    before = contents(tmp_path)
    with pytest.raises(RiskTerrainError, match="disk is full"), room_for(0.9 * len(before[name])):
        riskterrain.assess(*flight, overwrite=True, **{option: tmp_path / name})
    assert contents(tmp_path) == before


@pytest.mark.parametrize("ending", [".png", ".svg", ".pdf"])
def test_charts(tmp_path, ending):
    from riskterrain.report import charts

    whole = charts.Figure(figsize=(1, 1))
    whole.subplots().set_xticks([])
    fails_whole(tmp_path, lambda: charts.save(whole, tmp_path / f"a{ending}", True))


@pytest.mark.parametrize("ending", sorted({*pictures.STILLS, *pictures.FILMS}))
def test_pictures(tmp_path, ending):
    picture = Image.fromarray(np.random.default_rng(0).integers(0, 256, (60, 60, 3), np.uint8))

    def save():
        with staged(tmp_path / f"a{ending}", overwrite=True) as new:
            pictures.save(picture, new, quality=90)

    fails_whole(tmp_path, save)


def test_a_scenario_file(cli, tmp_path):
    assert cli("scenario", "-o", tmp_path / "a.toml").status == 0
    before = contents(tmp_path)
    with room_for(len(before["a.toml"]) // 2):
        result = cli("scenario", "-o", tmp_path / "a.toml", "--overwrite")
    assert result.refused("a.toml", "disk is full")
    assert contents(tmp_path) == before
