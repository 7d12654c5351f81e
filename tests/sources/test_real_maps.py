import numpy as np
import pytest
import trimesh

from riskterrain.sources.count_sites import read_counts
from tests.probes import merged

pytestmark = pytest.mark.realdata
SMALL = ["bristol_centre.osm.pbf", "fremantle_south.osm.pbf", "chicago_loop_500x250.osm"]
LARGE = ["barcelona_overpass.json"] + [
    f"{name}.osm.pbf"
    for name in (
        "chicago_loop",
        "finland_suburb",
        "helsinki_centre",
        "las_palmas_city",
        "manhattan_midtown",
        "monaco_2023",
        "singapore_marina_bay",
    )
]


@pytest.mark.long
@pytest.mark.parametrize("name", SMALL + [pytest.param(name, marks=pytest.mark.slow) for name in LARGE])
def test_every_map_generates_with_no_flags(cli, shared, tmp_path, no_preview, name):
    summary = cli("generate", shared / "data/osm" / name, "-o", tmp_path / "out", "--json").json
    assert summary["area_km2"] < {"chicago_loop.osm.pbf": 15, "chicago_loop_500x250.osm": 0.13}.get(name, 300)
    if "las_palmas" in name:
        assert any("no no_fly.glb" in warning for warning in summary["warnings"])
    else:
        assert merged(trimesh.load_mesh(tmp_path / "out/no_fly.glb")).is_volume


def test_the_loop(loop):
    assert loop._airspace.store.header["summary"]["max_risk_clearance_m"] == pytest.approx(125, abs=0.2)
    answer = loop.query(41.87887, -87.63591, 400)
    assert (answer["no_fly"], answer["explanations"]) == (True, ["inside building 'Willis Tower'"])


def test_a_year_of_real_counts_peaks_by_day(shared):
    counts = read_counts(shared / "data/counts/auckland_pedestrians_hourly_2024.csv", "weekday", True, (-36.85, 174.76))
    profile = counts.profiles["pedestrians"]
    assert 8 <= np.argmax(profile) <= 18
    assert max(profile[2:5]) < 0.1
