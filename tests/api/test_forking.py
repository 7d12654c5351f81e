"""A forked child can do all that its parent has done."""

import os
import subprocess
import sys

import pytest

from tests.maps import TOWN

SCRIPT = f"""
import gc, os, signal, sys
import numpy as np
import riskterrain
from riskterrain.formats.exports.geotiff import write_raster
from riskterrain.formats.exports.qgis import exposure_classes
from riskterrain.grid import Grid
from pathlib import Path

source = riskterrain.Source(sys.argv[1], bbox={TOWN.box(60, 40, 130, 120)})
terrain = riskterrain.generate(source, riskterrain.Scenario(exposure="downtown", ceiling=20))

def work(name):
    ones = lambda part: np.ones((1, *part.grid.shape), np.float32)
    large = Grid("EPSG:32635", 2.0, 3_336_000, 192_500, 1500, 1500)  # GDAL starts threads only for many blocks
    facts = dict(bands=["ones"], credit="")
    write_raster(Path(name + ".tif"), terrain._airspace.window(large), ones, ["m"], facts, exposure_classes())
    for ending in ("nc", "zarr", "glb"):
        terrain.export(name + "." + ending)
    return float(terrain.risk().collective.max()), terrain.query(*{TOWN.at(100, 101)}, 10, speed=5)["no_fly"]

expected = work("parent")
if not os.fork():
    signal.alarm(120)  # ends a child that hangs
    same = work("child") == expected
    del terrain
    gc.collect()
    os._exit(0 if same else 1)
print(os.waitstatus_to_exitcode(os.wait()[1]), terrain.query(*{TOWN.at(100, 101)}, 1)["no_fly"])
"""


@pytest.mark.long
@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_child_reads_and_exports_and_leaves_the_terrain_to_its_parent(town_file, tmp_path):
    done = subprocess.run([sys.executable, "-c", SCRIPT, town_file], capture_output=True, text=True, cwd=tmp_path)
    assert done.stdout.split() == ["0", "True"], done.stderr
