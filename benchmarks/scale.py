"""A city of ten times the area, and the time to start."""

import osmium
from pyproj import Transformer

from benchmarks.common import in_process, row

_STORE = "import sys, riskterrain; riskterrain.generate(sys.argv[1])"


def street_grid(path, blocks):
    """A city of square blocks, 100 m to a side, each with two streets and a building."""
    to_degrees = Transformer.from_crs(32632, 4326, always_xy=True).transform
    shapes = [([(0, 0), (100, 0)], {"highway": "residential"}), ([(0, 0), (0, 100)], {"highway": "tertiary"})]
    shapes.append(([(20, 20), (80, 20), (80, 80), (20, 80), (20, 20)], {"building": "yes", "height": "30"}))
    nodes, ways = {}, []
    for block in range(blocks**2):
        x, y = 500_000 + block % blocks * 100, 5_000_000 + block // blocks * 100
        for points, tags in shapes:
            ways.append(([nodes.setdefault((x + dx, y + dy), len(nodes) + 1) for dx, dy in points], tags))
    with osmium.SimpleWriter(path) as writer:
        for place, number in nodes.items():
            writer.add_node(osmium.osm.mutable.Node(id=number, location=to_degrees(*place)))
        for number, (members, tags) in enumerate(ways, 1):
            writer.add_way(osmium.osm.mutable.Way(id=number, nodes=members, tags=tags))
    return path


def run(scratch):
    print("\nTen times the area: a street grid to its store and clearance map")
    small, large = (in_process("-c", _STORE, street_grid(scratch / f"{side}.osm.pbf", side)) for side in (38, 120))
    for name, index, unit, most in (("time", 0, "s", 11), ("peak memory", 1, "MB", 1.5)):
        times = large[index] / small[index]
        row(
            f"{name}, 14.4 and 144 km2",
            f"{small[index]:.0f}, {large[index]:.0f} {unit}: {times:.2f} times",
            f"<= {most}",
            times <= most,
        )
    print("\nStarting; these times depend on the machine")
    row("--help", f"{min(in_process('-m', 'riskterrain', '--help') for _ in range(3)).seconds:.2f} s")
    fresh = {"NUMBA_CACHE_DIR": str(scratch / "code")}
    sample = ("-m", "riskterrain", "generate", "--sample", "-o", scratch / "sample", "--overwrite")
    cold, warm = (in_process(*sample, environment=fresh).seconds for _ in range(2))
    row("compiling the loops of generate, once", f"{cold - warm:.0f} s")
