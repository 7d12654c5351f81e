"""The terrain against the tracer, at seeded points of real maps.

python -m benchmarks.envelope monaco_2023.osm.pbf monaco_srtm3.tif
"""

import argparse
import logging
from pathlib import Path
from typing import NamedTuple

import numpy as np

from riskterrain import Scenario, Source, generate
from riskterrain.flight.tracer.falls import Starts, Tracer
from riskterrain.flight.tracer.risk import risks
from riskterrain.terrain.points import solids_at

MONACO = "7.416,43.731,7.428,43.741"
# Each has its scenario, and the shares of its cruise speed that are traced, each with a count of headings.
AIRCRAFT = {
    "multirotor": ({"aircraft": "multirotor-4kg", "ceiling": 120}, {0: 1, 0.25: 6, 0.5: 12, 0.75: 18, 1: 24}),
    "parachute": (
        {"aircraft": "multirotor-10kg", "impact": "drift", "wind": "5,270", "ceiling": 120},
        {0: 1, 0.33: 6, 0.67: 12, 1: 18},
    ),
    "glider": ({"aircraft": "fixed-wing-3kg", "impact": "glide", "ceiling": 40, "legal_ceiling": 40}, {1: 30}),
}


class Agreement(NamedTuple):
    """Of the points that the terrain calls `free`, the share `over` the limit, and the `worst` times the limit.

    `reverse` is the share of the points that the tracer finds free which the terrain forbids.
    """

    free: int
    over: float
    worst: float
    reverse: float


def open_points(airspace, count):
    """Seeded, over known ground, outside the solids, and from 5 m up to the ceiling."""
    west, south, east, north = airspace.grid.bounds
    low, high = (west, south, 5), (east, north, airspace.scenario.ceiling)
    x, y, z = np.random.default_rng(13).uniform(low, high, (3 * count, 3)).T
    kept = airspace.exposure(airspace.grid).known[airspace.grid.index(x, y)]
    kept[solids_at(airspace, x, y, z + airspace.elevation_at(x, y))[0]] = False
    return np.array([x, y, z])[:, kept][:, :count]


def in_the_terrain(airspace, measure, points):
    (x, y, z), field = points, airspace.fields().field(measure, airspace.scenario)
    columns, heights = field[:, *airspace.grid.index(x, y)].T, airspace.cube.heights
    return np.array([np.interp(height, heights, column) for height, column in zip(z, columns, strict=True)])


def by_the_tracer(airspace, measure, points, speeds):
    """At the worst speed and heading. Few falls pick the three worst, and many others then measure those."""
    cruise, tracer, count = airspace.scenario.aircraft.speed, Tracer(airspace), points.shape[1]
    states = np.array([(share * cruise, 360 * n / turns) for share, turns in speeds.items() for n in range(turns)])
    tracer.cover([points[0] + 1j * points[1]])

    def traced(chosen, falls):
        place = points.repeat(chosen.shape[1], axis=1)
        starts = Starts(*place, *states[chosen.ravel()].T, 0 * place[0])
        found = risks(tracer, starts, airspace.scenario, stages=[falls], patches=measure == "individual")
        return found.values[measure].reshape(count, -1)

    rough = traced(np.tile(np.arange(len(states)), (count, 1)), 128)
    return traced(np.argsort(-rough, axis=1)[:, :3], 2048).max(axis=1)


def agreement(airspace, measure, count, speeds):
    """The limit is the median of the terrain's values, so that half of the points are free."""
    points = open_points(airspace, count)
    terrain, traced = in_the_terrain(airspace, measure, points), by_the_tracer(airspace, measure, points, speeds)
    limit = np.median(terrain)
    free = terrain < limit
    return Agreement(
        free.sum(), np.mean(traced[free] >= limit), traced[free].max() / limit, np.mean(~free[traced < limit])
    )


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.envelope", description=__doc__.partition("\n")[0])
    parser.add_argument("monaco", type=Path, help=f"an OSM file that covers {MONACO}")
    parser.add_argument("dem", type=Path, help="its elevation")
    parser.add_argument("--places", nargs="+", default=["Helsinki", "Monaco"])
    parser.add_argument("--aircraft", nargs="+", choices=AIRCRAFT, default=AIRCRAFT)
    parser.add_argument("--measure", choices=("collective", "individual"), default="collective")
    parser.add_argument("--exposure", default="downtown")
    parser.add_argument("--points", type=int, default=4000, help="half of which are free")
    given = parser.parse_args()
    logging.disable(logging.WARNING)
    sources = {"Helsinki": Source(sample=True), "Monaco": Source(given.monaco, bbox=MONACO, dem=given.dem)}
    for place in given.places:
        for name in given.aircraft:
            settings, speeds = AIRCRAFT[name]
            airspace = generate(
                sources[place], Scenario(**settings, measure=given.measure, exposure=given.exposure)
            )._airspace
            free, over, worst, reverse = agreement(airspace, given.measure, given.points, speeds)
            print(
                f"{place}, {name}, {given.measure}: of {free:,} free points {over:.2%} are over the limit (0.5 %), "
                f"the worst at {worst:.2f} times (2). {reverse:.0%} of the tracer's free air is forbidden (25 %).",
                flush=True,
            )


if __name__ == "__main__":
    main()
