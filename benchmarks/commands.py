"""Whole commands and public calls beside the release, which is taken from git. Each runs in a process of its own."""

import compileall
import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

from benchmarks.common import LOOP, in_process, row

RELEASE = "c6c7ff0"
ROOT = Path(__file__).parents[1]
CLOSED_ENDS = ("--from", "41.8745,-87.6360", "--to", "41.886421,-87.621055")  # at 17 h no route joins them
BALLISTIC = ("--aircraft", "multirotor-4kg", "--limit", "1e-6")
_CALLS = """
import json, sys, time
import numpy as np, riskterrain
terrain, rng, count = riskterrain.load(sys.argv[1]), np.random.default_rng(0), 100_000
points = rng.uniform((41.873, -87.637, 0), (41.887, -87.621, 150), (count, 3))
people = 0.15 * (rng.random((750, 890)) < 0.2)
def seconds(work):
    work()
    start = time.perf_counter()
    work()
    return time.perf_counter() - start
found = {"one": seconds(lambda: [terrain.query(*point) for point in points[:60].tolist()]) / 60}
found["many"] = seconds(lambda: terrain.query(*points.T)) if sys.argv[2] == "now" else count * found["one"]
found["field"] = seconds(lambda: riskterrain.risk_field(people))
print(json.dumps(found))
"""
_HOUR = "import sys, riskterrain; riskterrain.load(sys.argv[1]).replace(hour=sys.argv[2]).clearance()"
_EXCESS = """
import json, sys
import numpy as np, riskterrain
from riskterrain.grid import pool
terrain = riskterrain.load(sys.argv[1]).replace(hour=12)
factor, grid = terrain._airspace.store.layout.factor, terrain._airspace.grid
exact = pool(terrain.clearance().values, grid, factor, np.maximum, 0)
more = terrain.clearance(overview=True).values.clip(0, 200) - exact.clip(0, 200)
print(json.dumps([float(more.min()), *np.quantile(more[(exact > 0) & (exact < 200)], [0.5, 0.9]).tolist()]))
"""
_READ = """
import sys, riskterrain, riskterrain.terrain.city as city
city.read_city(riskterrain.Source(sys.argv[1]), riskterrain.Scenario(exposure="downtown"))
"""
_VIEWER = """
import json, sys, time
import riskterrain
from riskterrain.viewer import controls
from riskterrain.viewer.legend import legend
from riskterrain.viewer.scene import Scene, new_plotter
terrain = riskterrain.load(sys.argv[1])
scene, found = Scene(getattr(terrain, "_airspace", None) or terrain._air, new_plotter((800, 600))), {}
legend(scene)
for name, position in (("hour", 22), ("hour", 12), ("failure_rate", -5.3))[: int(sys.argv[2])]:
    start = time.perf_counter()
    controls.move(scene, name, position)
    legend(scene)
    found[f"{name} to {controls.value_of(scene, name)}"] = time.perf_counter() - start
print(json.dumps(found))
"""


class Version:
    """One version of riskterrain, with its bytecode as after an install."""

    def __init__(self, name, source, scratch, flags):
        self.name, self.folder, self.flags = name, scratch / f"made by {name}", flags
        self.environment = {"PYTHONPATH": str(source), "PYTHONSAFEPATH": "1"}
        compileall.compile_dir(source / "riskterrain", quiet=1)

    def python(self, *arguments, status=0, repeats=1):
        return min(in_process(*arguments, environment=self.environment, status=status) for _ in range(repeats))

    def command(self, *arguments, **options):
        return self.python("-m", "riskterrain", *arguments, **options)

    def generate(self, name, *arguments, flags=None, **options):
        flags = self.flags if flags is None else flags
        shutil.rmtree(self.folder / name, ignore_errors=True)
        return self.command("generate", *arguments, *flags, "-o", self.folder / name, "--overwrite", **options)

    def times(self, script, terrain, *arguments):
        """Those that a script prints."""
        command = [sys.executable, "-c", script, self.folder / terrain, *map(str, arguments)]
        return json.loads(
            subprocess.run(command, env=os.environ | self.environment, capture_output=True, check=True).stdout
        )


def versions(scratch):
    """The release and the checkout. Both have compiled their loops on the sample."""
    archive = subprocess.run(["git", "-C", ROOT, "archive", RELEASE, "riskterrain"], capture_output=True, check=True)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(scratch / RELEASE, filter="data")
    both = Version("release", scratch / RELEASE, scratch, []), Version("now", ROOT, scratch, ["--exposure", "downtown"])
    for version in both:
        version.generate("sample", "--sample")
    return both


def _compare(what, before, now, target=None):
    figure = f"{before:,.2f} s, {now:,.2f} s: {before / now:,.1f} times"
    row(what, figure, f">= {target:,}" if target else "", target and before / now >= target)


def _generated(what, runs, target=None, megabytes=None, cores=None):
    before, now = runs
    _compare(f"generate {what}", before.seconds, now.seconds, target)
    memory, busy = f"{before.megabytes:,.0f}, {now.megabytes:,.0f} MB", f"{before.cores:.2f}, {now.cores:.2f}"
    row(
        "  the peak memory of a process",
        memory,
        f"< {megabytes:,}" if megabytes else "",
        megabytes and now.megabytes < megabytes,
    )
    row("  cores busy", busy, f"> {cores}" if cores else "", cores and now.cores > cores)


def _against_downtown(what, run, downtown, most=None):
    times = run.seconds / downtown.seconds
    figure = f"{run.seconds:.1f} s, {run.megabytes:,.0f} MB: {times:.2f} times"
    row(f"  {what}, against downtown", figure, f"<= {most}" if most else "", most and times <= most)


def district(both, loop):
    print("\nThe Loop: the release, and now")
    area, now = (loop, f"--bbox={LOOP}"), both[1]
    turns = [[each.generate("loop", *area) for each in both] for _ in range(3)]
    _generated("with mesh and picture", runs := list(map(min, zip(*turns, strict=True))), 2.5, 1000)
    _against_downtown("the default exposure", now.generate("other", *area, flags=[], repeats=2), runs[1], 1.5)
    _against_downtown("a ballistic multirotor", now.generate("other", *area, *BALLISTIC), runs[1])
    for what, arguments, options, target in (
        ("query, as a command", ("query", "--at", "41.8805,-87.6285,63"), {"repeats": 5}, 3),
        ("a route that fails", ("route", *CLOSED_ENDS, "-o", now.folder / "r.plan"), {"repeats": 2, "status": 1}, 5),
    ):
        _compare(what, *(each.command(*arguments, each.folder / "loop", **options).seconds for each in both), target)
    calls = [each.times(_CALLS, "loop", each.name) for each in both]
    _compare(
        "100,000 points through Terrain.query; the release scaled from 60", *(each["many"] for each in calls), 1000
    )
    _compare("one point through Terrain.query", *(each["one"] for each in calls))
    _compare("risk_field on as many cells", *(each["field"] for each in calls))


def city(both, file, in_full):
    """The targets are for the first city, which each version makes twice, in turns."""
    print(f"\n{file.name}: the release, and now")
    turns = [[each.generate("city", file) for each in both] for _ in range(1 + in_full)]
    runs, now = list(map(min, zip(*turns, strict=True))), both[1]
    _generated("with all outputs but the mesh", runs, *[3, 2000, 1.8] * in_full)
    if not in_full:
        return
    _against_downtown("the default exposure", now.generate("other", file, flags=[]), runs[1], 1.5)
    _against_downtown("a ballistic multirotor", now.generate("ballistic", file, *BALLISTIC), runs[1])
    read = now.python("-c", _READ, file)
    row("  what the client reads before the tiles begin, now", f"{read.seconds:.1f} s, {read.megabytes:,.0f} MB")
    before, after = (each.times(_VIEWER, "city", 3) for each in both)
    for change in before:
        _compare(f"the viewer's {change}", before[change], after[change], 20)
    row("  its hour with the default exposure, now", f"{max(now.times(_VIEWER, 'other', 2).values()):.2f} s")
    least, *usual = now.times(_EXCESS, "city")
    figure = f"{least:.2f}, {usual[0]:.1f}, {usual[1]:.1f} m"
    row("  the look-up over the exact: least, median and 90th percentile", figure, "least >= 0", least >= 0)
    for hour in (22, 12):
        times = (each.python("-c", _HOUR, each.folder / "city", hour).seconds for each in both)
        _compare(f"the clearance of every cell at {hour} h, with loading", *times)
    exports = [each.command("export", each.folder / "city", each.folder / "city.geojson") for each in both]
    _compare("export as GeoJSON", *(each.seconds for each in exports))
    row("  the peak memory of a process", ", ".join(f"{each.megabytes:,.0f}" for each in exports) + " MB")
