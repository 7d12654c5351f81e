"""Plan with OMPL against an exported OctoMap, and write the path as a track for `riskterrain check`.

    pip install ompl pyoctomap
    riskterrain export helsinki helsinki.bt --hour 22 --margin 4
    python data/plan_with_ompl.py helsinki.bt 60.1675,24.9480,60 60.1715,24.9440,60 path.csv

Heights are those of the export: above the ground, or above sea level if the terrain has a DEM.
"""

import json
import sys
from pathlib import Path

import numpy as np
from ompl import base, geometric, util
from pyoctomap import OcTree
from pyproj import Transformer


def main(tree_file, start, goal, output):
    facts, tree = json.loads(Path(f"{tree_file}.json").read_text()), OcTree(tree_file.encode())
    origin = np.array([facts["origin"]["easting"], facts["origin"]["northing"], 0])
    projection = Transformer.from_crs("EPSG:4326", facts["crs"])
    ends = [np.array(projection.transform(*map(float, end.split(",")))) - origin for end in (start, goal)]

    low, high = tree.getMetricMin(), tree.getMetricMax()
    high[2] = low[2] + facts["scenario"]["legal_ceiling"]
    space, bounds = base.RealVectorStateSpace(3), base.RealVectorBounds(3)
    for axis in range(3):
        bounds.setLow(axis, low[axis])
        bounds.setHigh(axis, high[axis])
    space.setBounds(bounds)

    util.setLogLevel(util.LOG_WARN)
    util.RNG.setSeed(1)
    setup = geometric.SimpleSetup(space)
    # The label 0 is free. Unknown air, -1, is no more allowed than occupied air.
    setup.setStateValidityChecker(
        lambda state: bool(tree.getLabels(np.array([[state[0], state[1], state[2]]]))[0] == 0)
    )
    # OMPL tests an edge at steps of 1 % of the space, which would pass through a mast. This makes them 1 m.
    setup.getSpaceInformation().setStateValidityCheckingResolution(1 / space.getMaximumExtent())
    states = [space.allocState() for _ in ends]
    for state, end in zip(states, ends, strict=True):
        state[0], state[1], state[2] = end
    setup.setStartAndGoalStates(*states)
    setup.setPlanner(geometric.RRTConnect(setup.getSpaceInformation()))
    setup.solve(30.0)
    if not setup.haveExactSolutionPath():
        raise SystemExit("OMPL found no path.")
    setup.simplifySolution()

    points = np.array([[state[0], state[1], state[2]] for state in setup.getSolutionPath().getStates()]) + origin
    height = "amsl" if "sea level" in facts["height_datum"] else "height"
    track = np.column_stack(projection.transform(*points.T, direction="INVERSE"))
    np.savetxt(output, track, "%.7f", ",", header=f"lat,lon,{height}", comments="")


if __name__ == "__main__":
    main(*sys.argv[1:])
