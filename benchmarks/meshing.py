"""The no-fly mesh beside flying edges on every voxel followed by manifold3d's simplify."""

import time

import numpy as np
import pyvista
from manifold3d import Manifold, Mesh64

from benchmarks.common import best, faster, row
from riskterrain.volume.lattice import uncovered
from riskterrain.volume.mesh import MeshOptions, no_fly_mesh, risk_solid, surface_of
from riskterrain.volume.voxels import risk_ratio


def _baseline(ratio, cell):
    """Its seconds, and the volume of the surface before it is simplified."""
    start = time.perf_counter()
    field = np.pad(np.log(np.clip(ratio, 0.02, 50)), 1, constant_values=np.log(0.02))
    image = pyvista.ImageData(dimensions=field.shape[::-1], spacing=(cell, cell, 2))
    surface = image.contour([0], field.ravel(), method="flying_edges")
    whole = Manifold(Mesh64(np.array(surface.points, float), np.array(surface.regular_faces, np.uint64)))
    whole.simplify(0.5).num_tri()
    return time.perf_counter() - start, abs(whole.volume())


def run(airspace):
    print("\nThe mesh")
    ratio = risk_ratio(airspace)
    solid = risk_solid(ratio, airspace, MeshOptions())
    seconds, volume = _baseline(ratio, airspace.grid.cell)
    faster(
        "risk surface, against flying edges and simplify",
        best(lambda: risk_solid(ratio, airspace, MeshOptions()), 1),
        seconds,
        3,
    )
    density, more = (
        len(no_fly_mesh(airspace, MeshOptions(whole_cells=True)).faces) / airspace.grid.area_km2,
        solid.volume() / volume - 1,
    )
    missed = len(
        uncovered(
            surface_of(solid, (*airspace.origin, 0)), ratio, airspace.cube.heights, airspace.grid, airspace.elevation()
        )
    )
    row("triangles per km2, with the buildings", f"{density:,.0f}", "<= 150,000", density <= 150_000)
    row("volume beyond that of the unsimplified surface", f"{more:.1%}", "<= 10 %", more <= 0.1)
    row("forbidden voxel centres outside it", f"{missed}", "0", not missed)
