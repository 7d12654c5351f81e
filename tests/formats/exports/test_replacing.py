"""An export appears whole or not at all, and takes no file of the user's with it."""

import errno
import json
import subprocess
import sys
from pathlib import Path

import pytest

from riskterrain import RiskTerrainError
from riskterrain.formats.exports import tiles3d
from riskterrain.formats.exports.table import FORMATS
from riskterrain.volume import mesh as meshing
from tests.disk import contents, limits, plant, room_for
from tests.maps import TOWN

SMALL, LARGE = TOWN.box(60, 40, 100, 110), TOWN.box(20, 20, 130, 230)
NAMES = {name: f"out{(row.endings or '.tif').split()[0]}" for name, row in FORMATS.items()}
CASES = [*NAMES.items(), ("vtk", "out.vtk"), ("kmz", "out.kml"), ("glb", "tiled.glb")]
FOLDERS = [("3dtiles", "out.3dtiles"), ("zarr", "out.zarr"), ("glb", "tiled.glb")]
OPTIONS = {
    "nav2": {"band": (0, 10)},
    "fence": {"heights": "ground", "bbox": LARGE, "rim": False, "failure_rate": 1e-9},
}


@pytest.fixture
def export(town, tmp_path, tmp_path_factory, monkeypatch):
    route = tmp_path_factory.getbasetemp() / "fenced.csv"
    route.write_text("lat,lon,height\n" + "".join("{},{},19\n".format(*TOWN.at(70, y)) for y in (150, 170)))
    low = town.replace(ceiling=20, legal_ceiling=20)
    monkeypatch.setattr(meshing, "MESH_TILE", 64)
    monkeypatch.setattr(tiles3d, "_SIDE", 64)

    def run(name, file, folder=tmp_path, **options):
        monkeypatch.setattr(meshing, "MAX_MESH_CELLS", 64 * 64 if file.startswith("tiled") else 10**6)
        box = LARGE if (name, file) in FOLDERS or name == "nav2" else SMALL
        options |= {"route": route} if name == "fence" else {}
        return low.export(folder / file, format=name, **{"bbox": box} | OPTIONS.get(name, {}) | options)

    return run


@pytest.mark.long
@pytest.mark.parametrize(("name", "file"), CASES)
def test_a_full_disk_leaves_the_earlier_export(export, tmp_path, name, file):
    export(name, file)
    before = contents(tmp_path)
    for size in limits(tmp_path):
        with pytest.raises(RiskTerrainError) as error, room_for(size):
            export(name, file, overwrite=True)
        assert error.value.errno == errno.EFBIG
        assert str(error.value).startswith(f"{tmp_path / file} cannot be written")
        assert contents(tmp_path) == before


@pytest.mark.long
def test_native_libraries_print_nothing_and_do_not_crash(town_dir, tmp_path):
    pytest.importorskip("resource")
    script = """
import resource, sys
from riskterrain.cli import main
resource.setrlimit(resource.RLIMIT_FSIZE, (2500, 2500))
for name in sys.argv[3:]:
    try:
        main(["export", sys.argv[1], name, "--bbox", sys.argv[2]])
    except SystemExit as stop:
        print(stop.code)
"""
    names = ["a.tif", "a.nc", "a.zarr", "a.vti", "a.gpkg"]
    command = [sys.executable, "-B", "-c", script, town_dir, ",".join(map(str, LARGE)), *names]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert (done.returncode, done.stdout.split()) == (0, ["2"] * 5)
    assert [line.split(" cannot be written")[0] for line in done.stderr.splitlines()] == [f"Error: {n}" for n in names]
    assert contents(tmp_path) == {}


@pytest.mark.parametrize(("name", "file"), CASES)
def test_a_users_file_with_the_name_of_the_facts_is_never_replaced(export, tmp_path, name, file):
    mine = plant(tmp_path, file, f"{file}.json")
    with pytest.raises(RiskTerrainError, match="in the way"):
        export(name, file, overwrite=True)
    assert contents(tmp_path) == mine


@pytest.mark.parametrize("earlier", [False, True])
def test_a_users_image_is_not_taken_for_that_of_a_nav2_map(export, tmp_path, earlier):
    if earlier:
        export("nav2", "map.yaml")
        export("nav2", "map.yaml", overwrite=True)
    (tmp_path / "map.pgm").write_bytes(b"P5\n2 1\n255\n\x00\xcd")
    before = contents(tmp_path)
    with pytest.raises(RiskTerrainError, match=r"map\.pgm is in the way"):
        export("nav2", "map.yaml", overwrite=True)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(("name", "file"), FOLDERS)
def test_in_a_folder_the_users_files_stay_and_stale_parts_go(export, tmp_path, name, file):
    used, fresh, box = tmp_path / "used", tmp_path / "fresh", TOWN.box(20, 80, 130, 220)
    export(name, file, used, bbox=TOWN.box(0, 0, 400, 300))
    if name == "zarr":
        (used / file / "no_fly/0.1.0").write_bytes((used / file / "no_fly/0.0.0").read_bytes())
    names = ("notes.txt", ".hidden", "tile-0099.glb", "no_fly/readme", "mine/deep/.zarray")
    mine = plant(used, *(f"{file}/{each}" for each in names))
    (used / file / "empty").mkdir()
    export(name, file, used, bbox=box, overwrite=True)
    export(name, file, fresh, bbox=box)
    files = [{key: data for key, data in contents(folder).items() if data} for folder in (used, fresh)]
    assert files[0].keys() == files[1].keys() | mine.keys()
    assert files[0].items() >= mine.items()
    assert files[0][f"{file}.json"] == files[1][f"{file}.json"]
    assert (used / file / "empty").is_dir()


def test_a_users_file_with_the_name_of_a_new_tile(export, tmp_path):
    export("3dtiles", "out.3dtiles", bbox=SMALL)
    plant(tmp_path, "out.3dtiles/tile-0002.glb")
    before = contents(tmp_path)
    with pytest.raises(RiskTerrainError, match=r"tile-0002\.glb is in the way"):
        export("3dtiles", "out.3dtiles", overwrite=True)
    assert contents(tmp_path) == before


def test_the_tileset_of_another_program_is_never_replaced(export, tmp_path):
    plant(tmp_path, "out.3dtiles/tile-0001.glb")
    tileset = {"asset": {"version": "1.1"}, "root": {"children": [{"content": {"uri": "tile-0001.glb"}}]}}
    (tmp_path / "out.3dtiles/tileset.json").write_text(json.dumps(tileset))
    before = contents(tmp_path)
    with pytest.raises(RiskTerrainError, match="other content"):
        export("3dtiles", "out.3dtiles", overwrite=True)
    assert contents(tmp_path) == before


def test_tiles_and_one_mesh_replace_each_other_unless_the_folder_has_more(export, tmp_path):
    for box, is_folder in ((SMALL, False), (LARGE, True), (SMALL, False), (LARGE, True)):
        export("glb", "tiled.glb", bbox=box, overwrite=True)
        assert (tmp_path / "tiled.glb").is_dir() == is_folder
    plant(tmp_path, "tiled.glb/notes.txt")
    before = contents(tmp_path)
    with pytest.raises(RiskTerrainError, match="other content"):
        export("glb", "tiled.glb", bbox=SMALL, overwrite=True)
    assert contents(tmp_path) == before


def test_the_image_of_an_earlier_map_goes_with_it(export, tmp_path):
    export("nav2", "map.yaml")
    export("geojson", "map.yaml", overwrite=True)
    assert sorted(contents(tmp_path)) == ["map.yaml", "map.yaml.json"]


@pytest.mark.parametrize(("name", "file"), [("3dtiles", "out.3dtiles"), ("nav2", "out.yaml")])
def test_a_move_that_fails_is_undone(export, tmp_path, monkeypatch, name, file):
    export(name, file, bbox=SMALL)
    plant(tmp_path, "out.3dtiles/notes.txt")
    before, move = contents(tmp_path), Path.replace
    for failing in range(5):
        calls = iter(range(100))

        def replace(source, target, calls=calls, failing=failing):
            if next(calls) == failing:
                raise OSError(errno.ENOSPC, "No space left on device")
            return move(source, target)

        monkeypatch.setattr(Path, "replace", replace)
        with pytest.raises(RiskTerrainError, match="disk is full"):
            export(name, file, bbox=SMALL, margin=3, overwrite=True)
        assert contents(tmp_path) == before
