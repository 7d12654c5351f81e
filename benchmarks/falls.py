"""The tracer over the Loop, and what an envelope costs beside the Gaussian terrain."""

import numpy as np

from benchmarks.common import LOOP, best, in_process, row
from benchmarks.envelope import open_points
from benchmarks.flights import ACROSS
from riskterrain.flight.flown import Flight
from riskterrain.flight.journey import RouteOptions
from riskterrain.flight.route import plan_route
from riskterrain.flight.tracer.falls import Starts, Tracer
from riskterrain.terrain.clearance import find_clearance

_GENERATE = "import sys, riskterrain as r; r.generate(r.Source(sys.argv[1], bbox=sys.argv[2]), r.Scenario({}))"
# Under the paper's limit on `individual` a hover closes all the air, so the search for the clearance would end early.
MULTIROTOR = {"aircraft": "multirotor-4kg", "limit": 1e-6}


def _tracing(airspace):
    small = airspace.under(ceiling=120, **MULTIROTOR)
    (x, y, z), rng = open_points(small, 1000), np.random.default_rng(0)
    starts = Starts(x, y, z, rng.uniform(0, 12, 1000), rng.uniform(0, 360, 1000), 0 * z)
    for name, view in (("in still air", small), ("in a wind of 5 m/s", small.under(wind="5,270"))):
        seconds = best(lambda view=view: Tracer(view).falls("ballistic", starts, 1000))
        row(f"a million falls {name}, with laying out the roofs", f"{seconds:.2f} s", "about 2 s", seconds < 2.5)
    flight = plan_route(airspace.under(hour=22, measure="both"), *ACROSS, RouteOptions())[1]
    seconds = best(lambda: Flight(flight.airspace, flight.mission, flight.track, flight.samples).traced)
    row(f"tracing a mission of {flight.track.length:,.0f} m", f"{seconds:.2f} s", "about 1 s", seconds < 1.3)


def run(airspace, loop):
    print("\nFalls over the Loop")
    _tracing(airspace)
    views = [airspace.under(measure="both", **settings) for settings in ({}, MULTIROTOR)]
    engine = [best(lambda view=view: find_clearance(view.fields(), view.scenario, []), 2) for view in views]
    whole = [
        min(in_process("-c", _GENERATE.format(f"exposure='downtown', **{settings}"), loop, LOOP)[0] for _ in range(2))
        for settings in ({}, MULTIROTOR)
    ]
    for what, (gaussian, envelope) in (("from the map to the store", whole), ("the clearance map alone", engine)):
        times = envelope / gaussian
        row(f"a multirotor against the Gaussian, {what}", f"{envelope:.1f} s, {times:.1f} times", "<= 3", times <= 3)
