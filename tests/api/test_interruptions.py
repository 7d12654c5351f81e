"""Runs that are killed, run twice, or spread over a cluster."""

import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest

from riskterrain import RiskTerrainError, Scenario, Source, generate, load
from riskterrain.api.folder import write_folder
from riskterrain.files.notes import quiet
from riskterrain.terrain import build
from riskterrain.terrain.store import Writer
from riskterrain.volume import mesh
from tests.maps import TOWN, TOWN_BOX, square, town

SCENARIO = Scenario(cell=0.5, ceiling=20, hour=23)
KILLED = f"""
import os, signal, sys
from pathlib import Path
from riskterrain import Scenario, Source
from riskterrain.api.folder import write_folder
from riskterrain.terrain import build
build.tile_side = lambda *_: 256
def progress(stage, done, total):
    if done >= 5:
        os.kill(os.getpid(), int(sys.argv[3]))
source, scenario = Source(sys.argv[1], bbox={TOWN_BOX}), Scenario(cell=0.5, ceiling=20, hour=23)
write_folder(source, scenario, Path(sys.argv[2]), overwrite=False, device="cpu", scheduler=None, progress=progress)
"""


@pytest.fixture(autouse=True)
def _many_tiles(monkeypatch, no_preview):
    monkeypatch.setattr(build, "tile_side", lambda *_: 256)
    monkeypatch.setattr(mesh, "MAX_MESH_CELLS", 0)


@pytest.fixture(scope="module")
def expected(town_file):
    return generate(Source(town_file, bbox=TOWN_BOX), SCENARIO).clearance().values


def run(file, output, scenario=SCENARIO, progress=quiet, overwrite=False, scheduler=None):
    source = Source(file, bbox=TOWN_BOX)
    return write_folder(
        source, scenario, output, overwrite=overwrite, device="cpu", scheduler=scheduler, progress=progress
    )


def interrupt(stage, done, total):
    if done >= 5:
        raise KeyboardInterrupt


@pytest.mark.long
@pytest.mark.parametrize("name", ["SIGKILL", "SIGINT"])
def test_a_killed_run_resumes(town_file, tmp_path, expected, name):
    if not hasattr(signal, "SIGKILL"):
        pytest.skip("needs POSIX signals")
    script = f"import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n{KILLED}"
    command = [sys.executable, "-c", script, town_file, tmp_path / "out", str(getattr(signal, name).value)]
    assert subprocess.run(command, capture_output=True).returncode != 0
    assert not (tmp_path / "out").exists()
    with pytest.raises(RiskTerrainError, match="not a finished terrain"):
        load(tmp_path / ".out.partial")
    summary = run(town_file, tmp_path / "out")
    assert 5 <= summary["tiles_resumed"] < summary["tiles"]
    np.testing.assert_allclose(load(tmp_path / "out").clearance(), expected, atol=0.02)
    assert [item.name for item in tmp_path.iterdir()] == ["out"]


def test_a_full_disk_keeps_the_earlier_result_and_resumes(town_file, tmp_path, expected, monkeypatch):
    run(town_file, tmp_path / "out", SCENARIO.replace(cell=4))
    (tmp_path / "out/notes.txt").write_text("mine")
    write, calls = Writer.write, iter(range(10**6))

    def filling(*arguments):
        if next(calls) > 40:
            raise OSError(errno.ENOSPC, "No space left on device")
        write(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(Writer, "write", filling)
        with pytest.raises(RiskTerrainError, match="disk is full"):
            run(town_file, tmp_path / "out", overwrite=True)
    assert load(tmp_path / "out").scenario.cell == 4
    assert run(town_file, tmp_path / "out", overwrite=True)["tiles_resumed"] > 0
    np.testing.assert_allclose(load(tmp_path / "out").clearance(), expected, atol=0.02)
    assert (tmp_path / "out/notes.txt").read_text() == "mine"


def chunks(work, name="*"):
    return sorted(file for file in work.glob(f"terrain.zarr/{name}/c/**/*") if file.is_file())


def flip_a_bit(file):
    data = bytearray(file.read_bytes())
    data[len(data) // 2] ^= 1
    file.write_bytes(data)


DAMAGE = {
    "lost chunks": lambda work: [file.unlink() for file in chunks(work)],
    "an emptied chunk": lambda work: chunks(work, "clearance")[0].write_bytes(b""),
    "a flipped bit": lambda work: flip_a_bit(chunks(work, "mean")[0]),
    "a lost map and a cut description": lambda work: (
        shutil.rmtree(work / "terrain.zarr/peak"),
        (work / "terrain.zarr/mean/zarr.json").write_text('{"sha'),
    ),
    "a cut mark": lambda work: min(work.glob("done/*.json")).write_text('{"tal'),
    "lost marks": lambda work: shutil.rmtree(work / "done"),
}


@pytest.fixture(scope="module")
def interrupted(town_file, tmp_path_factory):
    """The work folder of a run that stopped after its last tile."""

    def stop(stage, done, total):
        if stage.startswith("Writing"):
            raise KeyboardInterrupt

    folder = tmp_path_factory.mktemp("interrupted")
    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(build, "tile_side", lambda *_: 256)
        run(town_file, folder / "out", SCENARIO.replace(cell=1, exposure="downtown"), stop)
    return folder / ".out.partial"


@pytest.mark.parametrize("name", DAMAGE)
def test_a_resumed_run_computes_again_what_was_damaged(town_file, interrupted, tmp_path, name):
    DAMAGE[name](shutil.copytree(interrupted, tmp_path / ".out.partial"))
    summary = run(town_file, tmp_path / "out", SCENARIO.replace(cell=1, exposure="downtown"))
    again = summary["tiles"] - summary["tiles_resumed"]
    assert again == 1 if name.startswith(("a flipped", "a cut", "an emptied")) else again > 1
    got, whole = load(tmp_path / "out"), load(interrupted)
    np.testing.assert_allclose(got.clearance(), whole.clearance(), atol=0.02)
    np.testing.assert_array_equal(got.exposure().pedestrians, whole.exposure().pedestrians)
    assert got.query(*TOWN.at(200, 101), 1)["no_fly"]


def test_chunks_that_go_during_a_run_fail_it(town_file, tmp_path):
    def lose(stage, done, total):
        if stage.startswith("Computing") and done == total:
            chunks(tmp_path / ".out.partial", "mean")[0].unlink(missing_ok=True)

    with pytest.raises(RiskTerrainError, match="lost or changed"):
        run(town_file, tmp_path / "out", SCENARIO.replace(cell=4), lose)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("change", ["scenario", "map"])
def test_changed_inputs_never_reuse_tiles(tmp_path, change):
    file, drawn = TOWN.write(tmp_path / "map.osm"), town()
    with pytest.raises(KeyboardInterrupt):
        run(file, tmp_path / "out", progress=interrupt)
    if change == "map":
        drawn.way(square(5, 80, 9, 84), building="yes", height=7)
    assert (
        run(drawn.write(file), tmp_path / "out", SCENARIO.replace(hour=22 if change == "scenario" else 23))[
            "tiles_resumed"
        ]
        == 0
    )


def test_two_runs_into_one_folder_do_not_mix(town_file, tmp_path):
    refusals = []

    def second_run():
        with pytest.raises(RiskTerrainError, match="Another run is writing") as error:
            run(town_file, tmp_path / "out", SCENARIO.replace(hour=1))
        refusals.append(error)

    def meanwhile(stage, done, total):
        if stage.startswith("Reading"):
            (thread := threading.Thread(target=second_run)).start()
            thread.join()

    run(town_file, tmp_path / "out", SCENARIO.replace(cell=4), meanwhile)
    assert len(refusals) == 2
    assert json.loads((tmp_path / "out/summary.json").read_text())["hour"] == "23"


@pytest.mark.long
def test_a_cluster_that_loses_a_worker(town_file, tmp_path, expected):
    distributed = pytest.importorskip("distributed")
    layout = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(**layout, local_directory=tmp_path / "dask") as cluster,
        distributed.Client(cluster) as client,
    ):
        workers = list(client.run(os.getpid).values())

        def kill_one(stage, done, total):
            if done == 3 and len(workers) == 2 and stage.startswith("Computing"):
                os.kill(workers.pop(), signal.SIGKILL if hasattr(signal, "SIGKILL") else signal.SIGTERM)

        summary = run(town_file, tmp_path / "out", progress=kill_one, scheduler=cluster.scheduler_address)
    assert (len(workers), "cluster" in summary["device_reason"]) == (1, True)
    np.testing.assert_allclose(load(tmp_path / "out").clearance(), expected, atol=0.02)
