"""Plan with OMPL in a terrain's `space()`, and write the path as a track for `riskterrain check`.

    pip install ompl
    python data/plan_in_space.py helsinki 6-6:15 60.1675,24.9480,60 60.1715,24.9440,60 path.csv

The hours cover the whole flight. The heights of the two ends are above the ground.
"""

import sys

import numpy as np
from ompl import base, geometric, util

import riskterrain


def xyz(state):
    return state[0], state[1], state[2]


def main(folder, hours, start, goal, output):
    terrain = riskterrain.load(folder).replace(hour=hours)
    space = terrain.space(margin=4)  # more than the navigation error that `check` allows for

    class Segments(base.MotionValidator):
        """OMPL's own test takes steps along an edge, and could step over a wire."""

        def checkMotion(self, first, second):  # noqa: N802 - the name is OMPL's
            return space.is_clear(xyz(first), xyz(second))

    states, bounds = base.RealVectorStateSpace(3), base.RealVectorBounds(3)
    bounds.low, bounds.high = space.bounds.tolist()
    states.setBounds(bounds)
    util.setLogLevel(util.LOG_WARN)
    util.RNG.setSeed(1)
    setup = geometric.SimpleSetup(states)
    setup.setStateValidityChecker(lambda state: space.is_free(xyz(state)))
    information = setup.getSpaceInformation()
    information.setMotionValidator(Segments(information))

    ends = [states.allocState(), states.allocState()]
    for state, place in zip(ends, (start, goal), strict=True):
        state[0], state[1], state[2] = terrain.to_local(*map(float, place.split(",")))[0]
    setup.setStartAndGoalStates(*ends)
    setup.setPlanner(geometric.RRTConnect(information))
    setup.solve(30.0)
    if not setup.haveExactSolutionPath():
        raise SystemExit("OMPL found no path.")
    geometric.PathSimplifier(information).reduceVertices(setup.getSolutionPath())

    # Over hills, a straight leg has its heights above the sea. Those above the ground would follow the slopes.
    points = np.array([xyz(state) for state in setup.getSolutionPath().getStates()])
    lat, lon, height = terrain.to_geo(points)
    header = "lat,lon,height" if np.array_equal(height, points[:, 2]) else "lat,lon,amsl"
    np.savetxt(output, np.column_stack([lat, lon, points[:, 2]]), "%.8f", ",", header=header, comments="")


if __name__ == "__main__":
    main(*sys.argv[1:])
