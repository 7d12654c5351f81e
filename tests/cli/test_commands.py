import json
import subprocess
import sys

import pytest
import rasterio
import trimesh
from PIL import Image
from pytest import approx

from riskterrain import Scenario
from riskterrain.viewer.opengl import opengl_problem
from tests.maps import TOWN, TOWN_BOX, street
from tests.probes import merged
from tests.viewer.pixels import surface_share


@pytest.mark.long
def test_generate_writes_the_whole_folder(cli, town_file, tmp_path):
    paper = ("--exposure", "downtown", "--measure", "individual")
    outcome = cli("generate", town_file, "--bbox", TOWN_BOX, *paper, "-o", tmp_path / "t", "--json")
    result = outcome.json
    assert (outcome.status, result["buildings"], result["buildings_guessed"]) == (0, 4, 1)
    assert (result["area_km2"], result["max_risk_clearance_m"]) == (approx(0.14, abs=0.01), approx(125, abs=0.2))
    assert sum(result["binding"].values()) == approx(1, abs=1e-3)
    assert json.loads((tmp_path / "t/summary.json").read_text()).items() <= result.items()
    mesh = trimesh.load_mesh(tmp_path / "t/no_fly.glb")
    assert (merged(mesh).is_volume, mesh.bounds[1, 1]) == (True, approx(260, abs=0.1))
    with rasterio.open(tmp_path / "t/clearance.tif") as file:
        assert file.read(1).max() == 260
    assert all(
        b"ODbL" in (tmp_path / "t" / name).read_bytes()
        for name in ("no_fly.glb", "clearance.tif", "summary.json", "terrain.zarr/zarr.json")
    )
    assert opengl_problem() or surface_share(Image.open(tmp_path / "t/preview.png")) > 0.03


@pytest.mark.long
def test_bad_input_leaves_an_earlier_result_untouched(cli, town_file, tmp_path, no_preview):
    def content():
        return {path: path.read_bytes() for path in (tmp_path / "t").rglob("*") if path.is_file()}

    command = ("generate", town_file, "--bbox", TOWN.box(0, 0, 120, 120), "--ceiling", 20, "-o", tmp_path / "t")
    summary = cli(*command).out
    assert ("guessed" in summary, "Gao" in summary, "--aircraft" in summary) == (True, True, True)
    before = content()
    (tmp_path / "s.toml").write_text("[aircraft]\nmass = -2")
    assert cli(*command).refused("--overwrite")
    for flags, words in (
        (("--scenario", tmp_path / "s.toml"), "aircraft.mass"),
        (("--impact", "gausian"), "Did you mean 'gaussian'"),
        (("--hour", "noon"), "hour"),
        (("--dem", tmp_path / "none.tif"), "does not exist"),
        (("--device", "tpu"), "auto, cpu, gpu"),
        (("--sample",), "one map"),
    ):
        assert cli(*command, "--overwrite", *flags).refused(words)
    assert content() == before


def test_a_folder_that_is_no_terrain_is_never_replaced_or_opened(cli, town_file, tmp_path):
    (tmp_path / "thesis.txt").write_text("mine")
    assert cli("generate", town_file, "-o", tmp_path, "--overwrite").refused("never replaced")
    assert cli("generate", town_file, "-o", tmp_path / "thesis.txt/below").refused("thesis.txt")
    assert cli("view", tmp_path).refused("not a terrain")
    assert [item.name for item in tmp_path.iterdir()] == ["thesis.txt"]


def test_query(cli, town_dir):
    answer = cli(
        "query", town_dir, "--at", (*TOWN.at(201, 105), 40), "--hour", 12, "--failure-rate", 2e-5, "--json"
    ).json
    assert (answer["individual"], answer["no_fly"], answer["reasons"][0]) == (
        approx(9.7011e-8, rel=1e-4),
        True,
        "individual",
    )
    assert cli("query", town_dir, "--at", (*TOWN.at(60, 40), 40), "--json").json["clearance_m"] is None
    assert cli("query", town_dir, "--at", (*TOWN.at(200, 170), 40)).out.startswith("Allowed")
    assert cli("query", town_dir, "--at", (*TOWN.at(900, 105), 40)).refused("outside the terrain")
    assert cli("query", town_dir, "--at", (*TOWN.at(200, 105), -1)).refused("height")
    assert cli("query", town_dir, "--at", "60,24").refused("LAT,LON,HEIGHT")


def test_names_from_the_map_cannot_steer_the_terminal(cli, tmp_path, no_preview):
    drawn = street()
    drawn.way([(0, 0), (50, 0), (50, 50), (0, 0)], building="yes", name="\x1b[2J[red]x")
    assert (
        cli(
            "generate",
            drawn.write(tmp_path / "m.json"),
            "--bbox",
            TOWN.box(0, 0, 99, 120),
            "--ceiling",
            10,
            "-o",
            tmp_path / "t",
        ).status
        == 0
    )
    out = cli("query", tmp_path / "t", "--at", (*TOWN.at(40, 10), 5)).out
    assert ("\x1b" in out, "[red]x" in out) == (False, True)


def test_clearance(cli, tmp_path):
    result = cli("clearance", "--height", 40, "--plot", tmp_path / "c.svg", "--json").json
    assert result["clearance_m"]["pedestrians"]["12"] == approx([88.3, 62.4, 39.3, 27.7], abs=0.15)
    assert result["failure_rate_needed"]["pedestrians"]["17"] == approx(1.03e-6, abs=5e-9)
    assert "Above vehicles" in (tmp_path / "c.svg").read_text()
    assert ">200" in cli("clearance", "--impact", "rayleigh").out
    assert cli("clearance", "--height", 2).refused("always forbidden")


def test_scenario_with_drop_tests(cli, tmp_path):
    (tmp_path / "drops.csv").write_text(
        "Height (m);x;y\n" + "".join(f"{h};{0.06 * h};{0.08 * h}\n" for h in (20, 40, 50, 80, 100)).replace(".", ",")
    )
    assert (
        cli(
            "scenario", "--aircraft", "multirotor-1kg", "--drops", tmp_path / "drops.csv", "-o", tmp_path / "s.toml"
        ).status
        == 0
    )
    scenario = Scenario.load(tmp_path / "s.toml")
    assert (scenario.aircraft.mass, scenario.impact, scenario.descent.alpha) == (1, "rayleigh", approx(0.005))
    assert "assumptions for its class" in (tmp_path / "s.toml").read_text()


def test_doctor_names_the_fix(cli, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("RISKTERRAIN_CACHE", str(tmp_path / "file/below"))
    checks = cli("doctor", "--json").json["checks"]
    assert (checks["download_cache"]["ok"], "RISKTERRAIN_CACHE" in checks["download_cache"]["detail"]) == (False, True)
    assert checks.keys() >= {"gpu", "opengl", "cluster", "logs", "overture", "code_cache"}


def test_doctor_names_the_package_that_an_extra_lacks(cli, monkeypatch):
    monkeypatch.setattr("riskterrain.api.machine.find_spec", lambda name: None if name == "pyulog" else name)
    checks = cli("doctor", "--json").json["checks"]
    assert (checks["logs"]["ok"], checks["overture"]["ok"]) == (False, True)
    assert checks["logs"]["detail"].endswith("pip install pyulog")
    assert "logs" in cli("doctor").out.splitlines()[0]


def test_help_imports_nothing_heavy():
    code = "import sys, riskterrain.cli; print({'numpy', 'pydantic', 'rich'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_a_fault_of_our_own_is_neither_a_yes_nor_a_no(cli, town_dir, monkeypatch):
    monkeypatch.setattr("riskterrain.api.terrain.query", lambda *_: 1 / 0)
    outcome = cli("query", town_dir, "--at", (*TOWN.at(200, 170), 40))
    assert (outcome.status, outcome.out, "ZeroDivisionError" in outcome.err) == (3, "", True)
