"""Ways to look into a terrain and its outputs that share no code with what they test."""

import numpy as np
import pyvista
from vtkmodules.vtkFiltersModeling import vtkSelectEnclosedPoints

from riskterrain.terrain.points import sample


def inside(mesh, points):
    """By VTK's rays through a trimesh."""
    surface = pyvista.PolyData.from_regular_faces(np.asarray(mesh.vertices), np.asarray(mesh.faces))
    enclosed = vtkSelectEnclosedPoints(input_data=pyvista.PolyData(np.asarray(points, float)), tolerance=1e-9)
    enclosed.SetSurfaceData(surface)
    enclosed.Update()
    return np.array(pyvista.wrap(enclosed.GetOutput())["SelectedPoints"], bool)


def merged(mesh):
    """As a reader has it that joins equal vertices."""
    mesh = mesh.copy()
    mesh.merge_vertices()
    return mesh


def random_points(airspace, count=4000, top=198):
    """Seeded easting, northing and height above ground, dense near the ground, and whether each is forbidden."""
    rng, (west, south, east, north) = np.random.default_rng(7), airspace.grid.bounds
    x, y, z = rng.uniform(west, east, count), rng.uniform(south, north, count), 0.05 + top * rng.random(count) ** 2
    forbidden = np.any(list(sample(airspace, x, y, z).forbids.values()), axis=0)
    assert 0.03 < forbidden.mean() < 0.7
    return x, y, z, forbidden


def clearance_at(terrain, drawn, x, y):
    return float(terrain.clearance().sel(x=x + drawn.origin[0], y=y + drawn.origin[1], method="nearest"))
