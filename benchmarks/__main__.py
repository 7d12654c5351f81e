"""Run the benchmarks."""

import argparse
import logging
import platform
import resource
import tempfile
from pathlib import Path

from benchmarks import app, changes, commands, falls, fields, flights, meshing, planners, scale
from benchmarks.common import LOOP
from riskterrain import Scenario, Source, generate
from riskterrain.parallel import cores

PARTS = ("district", "cities", "scale", "fields", "mesh", "changes", "flights", "planners", "falls", "app")


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("loop", type=Path, help=f"an OSM file that covers the Chicago Loop, {LOOP}")
    parser.add_argument("--city", type=Path, nargs="+", default=[], help="OSM files of whole cities")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--pairs", type=int, default=100, help="of points to route between")
    given = parser.parse_args()
    logging.disable(logging.WARNING)
    print(f"{platform.machine()}, {cores()} cores, Python {platform.python_version()}")
    with tempfile.TemporaryDirectory() as scratch:
        # The other processes come first, since each inherits the peak memory of the one that starts it.
        both = commands.versions(Path(scratch)) if {"district", "cities"} & {*given.only} else ()
        if "district" in given.only:
            commands.district(both, given.loop)
        for number, file in enumerate(given.city if "cities" in given.only else ()):
            commands.city(both, file, in_full=not number)
        for file in given.city if "planners" in given.only else ():
            planners.city(file, Path(scratch))
        for file in given.city[:1] if "app" in given.only else ():
            app.city(file, Path(scratch))
        if "app" in given.only:
            app.district(given.loop, Path(scratch))
        if "scale" in given.only:
            scale.run(Path(scratch))
        airspace = generate(
            Source(given.loop, bbox=LOOP), Scenario(measure="individual", exposure="downtown")
        )._airspace
        for name, part in (("fields", fields), ("mesh", meshing), ("changes", changes)):
            if name in given.only:
                part.run(airspace)
                print(f"Peak memory so far: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3:,.0f} MB")
        if "flights" in given.only:
            flights.run(airspace, given.pairs, Path(scratch))
        if "planners" in given.only:
            planners.district(airspace, Path(scratch))
        if "falls" in given.only:
            falls.run(airspace, given.loop)


main()
