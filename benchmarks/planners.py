"""What a planner asks of a space over the Loop, beside trimesh on the exported mesh; and a route across Vancouver."""

import time

import numpy as np
import trimesh

from benchmarks.common import best, in_process, row
from riskterrain import Terrain, load

POINTS, MESH_POINTS, SINGLE = 1_000_000, 2000, 20_000
ACROSS_VANCOUVER = (49.27, -123.2), (49.225, -123.08)


def _rate(what, count, seconds, target=None):
    wanted = (f">= {target:,}", count / seconds >= target) if target else ()
    row(what, f"{count / seconds:,.0f} a second", *wanted)


def district(airspace, scratch):
    print("\nA space over the Loop at 22 h, with both measures")
    terrain, rng = Terrain(airspace).replace(hour=22, measure="both"), np.random.default_rng(0)
    points = rng.uniform(*terrain.space().bounds, (POINTS, 3))
    row("computing all its tiles", f"{best(lambda: terrain.space().is_free(points[:1000]), 2):.1f} s")
    free = (space := terrain.space()).is_free(points)
    _rate("is_free", POINTS, ours := best(lambda: space.is_free(points)), 5_000_000)
    ways = rng.standard_normal((free.sum(), 3)) * (1, 1, 0.2)
    starts, ends = points[free], points[free] + 50 * ways / np.linalg.norm(ways, axis=1, keepdims=True)
    clear = space.is_clear(starts, ends)
    starts, ends = starts[clear], ends[clear]  # the others end early, which would flatter it
    _rate("is_clear, of segments of 50 m that are", len(starts), best(lambda: space.is_clear(starts, ends)), 100_000)
    _rate("cost of the same", len(starts), best(lambda: space.cost(starts, ends)))
    _rate("distance", POINTS, best(lambda: space.distance(points), 2))
    one, other = tuple(starts[0]), tuple(ends[0])
    for name, call in (
        ("is_free", lambda: space.is_free(one)),
        ("is_clear", lambda: space.is_clear(one, other)),
        ("distance", lambda: space.distance(one)),
    ):
        row(f"{name} for one", f"{1e6 * best(lambda call=call: [call() for _ in range(SINGLE)]) / SINGLE:.0f} us")
    terrain.export(scratch / "loop.ply")
    (mesh := trimesh.load_mesh(scratch / "loop.ply")).contains(points[:1])
    start = time.perf_counter()
    contained = mesh.contains(points[:MESH_POINTS])
    theirs = time.perf_counter() - start
    _rate(f"trimesh's contains, {len(mesh.faces):,} triangles, {type(mesh.ray).__module__}", MESH_POINTS, theirs)
    row("  is_free against it", f"{theirs / MESH_POINTS / (ours / POINTS):,.0f} times")
    row("  points on which the two agree", f"{(contained != free[:MESH_POINTS]).mean():.1%}")


def city(file, scratch):
    """Only for a map that holds Vancouver."""
    in_process("-m", "riskterrain", "generate", file, "--hour", 12, "-o", folder := scratch / "city", "--overwrite")
    if not all(load(folder)._airspace.grid.box.touches(place[::-1] * 2) for place in ACROSS_VANCOUVER):
        return
    print("\nVancouver at noon")
    opened = f"import numpy, riskterrain; terrain = riskterrain.load({str(folder)!r})"
    run = min(in_process("-c", f"{opened}; terrain.route(*{ACROSS_VANCOUVER})") for _ in range(3))
    row("a route of 10 km, found and checked", f"{run.seconds:.1f} s, {run.megabytes:,.0f} MB", "guide 10 s, 2 GB")
    start, goal = (",".join(map(str, place)) for place in ACROSS_VANCOUVER)
    run = in_process("-m", "riskterrain", "route", folder, "--from", start, "--to", goal, "-o", scratch / "city.plan")
    row("  as a command, with the lost link and the median", f"{run.seconds:.1f} s, {run.megabytes:,.0f} MB")
    checked = in_process("-m", "riskterrain", "check", folder, scratch / "city.plan")
    run = in_process("-m", "riskterrain", "assess", folder, scratch / "city.plan", "--report", scratch / "city.pdf")
    row("its dossier as a PDF, against its check", f"{run.seconds / checked.seconds:.1f} x, {run.megabytes:,.0f} MB")
    run = in_process("-m", "riskterrain", "reach", folder, "--from", start, "--range", 5000, "-o", scratch / "reach")
    row("reach, with a range of 5 km", f"{run.seconds:.1f} s, {run.megabytes:,.0f} MB")
    asked = "space = terrain.space(); space.is_free(numpy.random.default_rng(0).uniform(*space.bounds, (10**6, 3)))"
    run = in_process("-c", f"{opened}; {asked}")
    row("a space, asked about a million points all over it", f"{run.seconds:.1f} s, {run.megabytes:,.0f} MB")
