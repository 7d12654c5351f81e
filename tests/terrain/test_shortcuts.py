"""Whole terrains by the quick way, against every layer of every field."""

import subprocess
import sys

import numpy as np
import pytest

from riskterrain import Scenario, Source, compiling, generate
from riskterrain.terrain.clearance import find_clearance
from riskterrain.terrain.risk_fields import Keep
from tests.maps import TOWN


def compare(airspace):
    quick, whole = airspace.clearance_maps(), airspace.fields(keep=Keep.FIELDS)
    plain = find_clearance(whole, airspace.scenario, airspace.solid_tops())
    found, expected = (
        maps.clearance.clip(0, (airspace.cube.upper or airspace.cube).heights[-1]) for maps in (quick, plain)
    )
    assert (found >= expected - 1e-4).all()
    assert np.mean(found <= expected + 2) >= 0.99
    found, expected = (fields.forbidden(airspace.scenario) for fields in (airspace.fields(), whole))
    assert expected.any()
    assert (found >= expected).all()
    assert found.sum() <= 1.001 * expected.sum()


@pytest.mark.parametrize(
    "settings", [{}, {"hour": "20-23"}, {"hour": 3, "failure_rate": 3e-4}, {"vehicle_limit": 1e-8}]
)
def test_drawn_maps(town, lively, settings):
    for terrain in (town, lively):
        compare(terrain._airspace.under(**settings))


@pytest.mark.long
@pytest.mark.realdata
@pytest.mark.parametrize(
    ("name", "box", "exposure"),
    [
        ("chicago_loop", "-87.632,41.876,-87.624,41.882", "downtown"),
        ("las_palmas_city", "-15.423,28.098,-15.412,28.106", "activity"),
    ],
)
def test_real_maps(shared, name, box, exposure):
    source = Source(shared / f"data/osm/{name}.osm.pbf", bbox=box)
    airspace = generate(source, Scenario(exposure=exposure))._airspace
    for hour in (17, 12):
        compare(airspace.under(hour=hour))


def test_one_point_has_the_same_answer_with_and_without_compiled_loops(town, monkeypatch):
    answers = []
    for spent in (-np.inf, np.inf):
        monkeypatch.setattr(compiling, "_spent", spent)
        answers.append(town.query(*TOWN.at(250, 125), 90, hour=12))
    for key in ("individual", "collective", "clearance_m"):
        assert answers[0][key] == pytest.approx(answers[1][key], rel=1e-5)


@pytest.mark.long
@pytest.mark.parametrize("flags", [[], ["--hour", "22"]])
def test_a_query_loads_nothing_that_it_does_not_use(town_dir, flags):
    point = ",".join(map(str, (*TOWN.at(200, 105), 41)))
    command = [sys.executable, "-X", "importtime", "-m", "riskterrain", "query", town_dir, "--at", point, *flags]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    loaded = {line.rpartition("|")[2].strip().partition(".")[0] for line in lines}
    assert "numpy" in loaded
    assert not loaded & {"numba", "scipy", "zarr", "rasterio", "dask", "xarray", "pandas", "matplotlib", "pint"}
