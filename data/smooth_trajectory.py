"""Bend a spline around the no-fly volume with SciPy, and write it as a track for `riskterrain check`.

    riskterrain export helsinki helsinki.npz --hour 6-6:15
    python data/smooth_trajectory.py helsinki.npz 60.1675,24.9480,60 60.1715,24.9440,60 smooth.csv

Heights are those of the export: above the ground, or above sea level if the terrain has a DEM. The optimiser is local,
so where the straight line is far from any way through, start from a planner's path instead.
"""

import json
import sys

import numpy as np
from pyproj import Transformer
from scipy.interpolate import BSpline, RegularGridInterpolator
from scipy.optimize import minimize

CONTROLS, LEGS = 16, 50
NEEDED, WANTED = 4.0, 6.0  # m from the volume; the first exceeds the navigation error that `check` allows for


def main(field_file, start, goal, output):
    field = np.load(field_file)
    facts, axes = json.loads(field["facts"].item()), (field["x"], field["y"], field["z"])
    lookup = RegularGridInterpolator(axes, field["distance"].T.astype(float))
    low, high = np.array([(axis[0], axis[-1]) for axis in axes]).T
    origin = np.array([facts["origin"]["easting"], facts["origin"]["northing"], 0])
    projection = Transformer.from_crs("EPSG:4326", facts["crs"])
    first, last = (np.array(projection.transform(*map(float, end.split(",")))) - origin for end in (start, goal))

    def distance(points):
        return lookup(points.clip(low, high))

    knots = np.linspace(0, 1, CONTROLS - 2)
    basis = BSpline.design_matrix(np.linspace(0, 1, 8 * LEGS + 1), np.pad(knots, 3, "edge"), 3).toarray()
    bends = np.diff(np.eye(CONTROLS), 2, axis=0)

    def cost(inner):
        """The bending, and a penalty for coming too near. With its gradient."""
        controls = np.vstack([first, inner.reshape(-1, 3), last])
        points, bent = basis @ controls, bends @ controls
        lack = np.maximum(0, WANTED - distance(points))
        slope = np.column_stack([distance(points + step) - distance(points - step) for step in np.eye(3) / 2])
        gradient = 2 * bends.T @ bent - 20 * basis.T @ (lack[:, None] * slope)
        return (bent**2).sum() + 10 * (lack**2).sum(), gradient[1:-1].ravel()

    best = minimize(cost, np.linspace(first, last, CONTROLS)[1:-1].ravel(), jac=True, method="L-BFGS-B")
    points = basis[::8] @ np.vstack([first, best.x.reshape(-1, 3), last])

    # The answer is tested on the legs that are written, at steps of under half a metre.
    steps = int(2 * np.linalg.norm(np.diff(points, axis=0), axis=1).max()) + 2
    if (nearest := distance(np.linspace(points[:-1], points[1:], steps)).min()) < NEEDED:
        raise SystemExit(f"The spline is stuck {nearest:.1f} m from the no-fly volume.")
    track = np.column_stack(projection.transform(*(points + origin).T, direction="INVERSE"))
    height = "amsl" if "sea level" in facts["height_datum"] else "height"
    np.savetxt(output, track, "%.8f", ",", header=f"lat,lon,{height}", comments="")


if __name__ == "__main__":
    main(*sys.argv[1:])
