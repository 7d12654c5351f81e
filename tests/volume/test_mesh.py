import numpy as np
import pytest
import trimesh

from riskterrain.volume import mesh as meshing
from tests.maps import TOWN, square, street
from tests.probes import inside, merged


def voxel_centres(terrain, count=6000):
    """Forbidden voxels from the public fields, in the mesh's frame: some on the volume's skin, and its size in m3."""
    risk, airspace = terrain.risk(), terrain._airspace
    forbidden = np.any([(risk[name] >= limit).values for name, limit in terrain.scenario.limits.items()], axis=0)
    skin = forbidden & ~np.all([np.roll(forbidden, step, axis) for axis in range(3) for step in (1, -1)], axis=0)
    z, y, x = np.random.default_rng(0).permutation(np.argwhere(skin))[:count].T
    points = np.column_stack(
        [risk.x[x] - airspace.origin[0], risk.y[y] - airspace.origin[1], risk.z[z] + airspace.elevation()[y, x]]
    )
    return points, 8 * forbidden.sum()


@pytest.mark.parametrize(
    ("name", "settings"),
    [("town", {}), ("town", {"hour": 22}), ("town", {"impact": "rayleigh", "ceiling": 100}), ("hilly", {"hour": 12})],
)
def test_the_mesh_is_watertight_and_covers_every_forbidden_voxel(request, name, settings):
    terrain = request.getfixturevalue(name).replace(**settings)
    mesh = terrain.mesh()
    assert merged(mesh).is_volume
    assert inside(mesh, voxel_centres(terrain)[0]).all()


def test_it_is_little_larger_than_the_voxels(town):
    assert meshing.no_fly_mesh(town._airspace, meshing.MeshOptions("risk")).volume < 1.1 * voxel_centres(town)[1]


def test_solids_and_the_air_around_them(town):
    places = [(100.1, 200.1, 259.9), (110, 210, 261), (250, 150, 35), (250, 150, 25), (200, 210, 10), (175, 210, 10)]
    shift = (*np.subtract(TOWN.origin, town._airspace.origin), 0)
    assert list(inside(town.replace(hour=3).mesh(), np.add(places, shift))) == [True, False, True, False, False, True]


def test_only_solids_that_the_risk_holds_whole_are_left_out(made, monkeypatch):
    drawn = street()
    for step in range(14):
        drawn.node(20 + 12 * step, 104 + 2 * step, natural="tree", height=6 + 9 * (step % 3), diameter_crown=2)
    terrain, counts, built_up = made(drawn, (0, 60, 200, 160), ceiling=40), [], meshing._built_up
    monkeypatch.setattr(meshing, "_built_up", lambda solids: counts.append(len(solids)) or built_up(solids))
    fewer, prisms = terrain.mesh(), meshing.prisms
    monkeypatch.setattr(meshing, "prisms", lambda *given: prisms(*given[:2], np.full_like(given[2], -np.inf)))
    assert fewer.volume == pytest.approx(terrain.mesh().volume, abs=0.05)
    assert 0 < counts[0] < counts[1] == 14


def test_tiles_join_with_no_gap(town, monkeypatch):
    monkeypatch.setattr(meshing, "MESH_TILE", 64)
    mesh = town.mesh()
    assert merged(mesh).is_volume
    assert inside(mesh, voxel_centres(town)[0]).all()


def test_buildings_that_touch_at_a_corner_stay_watertight_as_stl(made, tmp_path):
    drawn = street()
    for step in range(5):
        drawn.way(square(20 * step, 150 + 20 * step, 20 * step + 20, 170 + 20 * step), building="yes", height=20)
    made(drawn, ceiling=30).mesh().export(tmp_path / "m.stl")
    assert trimesh.load_mesh(tmp_path / "m.stl").is_volume


@pytest.mark.realdata
@pytest.mark.slow
def test_the_loops_mesh(loop):
    mesh = loop.mesh()
    assert merged(mesh).is_volume
    assert inside(mesh, voxel_centres(loop, 50_000)[0]).all()
