"""How much of the ground beyond a polygon is taken for known, in maps that are cut to one.

    python -m benchmarks.cuts MAP...

Each map is cut to a diamond and to an L. Its ways stay whole, or lose their nodes outside, and its bounds are the
polygon's box. The share is of the buildings that lie over 30 m outside the polygon and inside that box.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import osmium
import shapely

from riskterrain import Source
from riskterrain.files.notes import Notes
from riskterrain.grid import WGS84, reproject
from riskterrain.sources.area import read_area
from riskterrain.sources.tags import is_building

SHAPES = {"diamond": [(0, -1), (1, 0), (0, 1), (-1, 0)], "L": [(-1, -1), (1, -1), (1, 0), (0, 0), (0, 1), (-1, 1)]}


def cut(path, polygon, whole_ways, target):
    inside = {n.id for n in osmium.FileProcessor(path, osmium.osm.NODE) if shapely.contains_xy(polygon, n.lon, n.lat)}
    ways = {w.id: [n.ref for n in w.nodes] for w in osmium.FileProcessor(path, osmium.osm.WAY)}
    ways = {key: nodes for key, nodes in ways.items() if not inside.isdisjoint(nodes)}
    kept = {"n": inside.union(*ways.values()) if whole_ways else inside, "w": ways}
    header = osmium.io.Header()
    header.add_box(osmium.osm.Box(*polygon.bounds))
    with osmium.SimpleWriter(target, header=header, overwrite=True) as writer:
        for item in osmium.FileProcessor(path):
            if any(m.ref in ways for m in item.members) if item.is_relation() else item.id in kept[item.type_str()]:
                writer.add(item)
    return target


def measure(path, scratch):
    """For each cut: the share of the missing buildings on known ground, and that of the polygon which is unknown."""
    whole = read_area(Source(path), 4, lambda _: 0, Notes())
    houses = shapely.centroid([feature.shape for feature in whole.features if is_building(feature.tags)])
    places = shapely.get_coordinates(houses)
    radius = min(1200, 0.4 * np.ptp(np.quantile(places, [0.05, 0.95], axis=0), axis=0).min())
    for name, corners in SHAPES.items():
        polygon = shapely.Polygon(np.median(places, axis=0) + radius * np.array(corners))
        missing = houses[shapely.contains(polygon.envelope.difference(polygon.buffer(30)), houses)]
        for whole_ways in (True, False):
            file = cut(path, reproject(polygon, whole.grid.crs, WGS84), whole_ways, scratch / "cut.osm.pbf")
            known = read_area(Source(file), 4, lambda _: 0, Notes()).known
            lost = polygon.difference(known).area / polygon.area
            yield f"{name}, {'whole' if whole_ways else 'cut'} ways", shapely.contains(known, missing).mean(), lost


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for argument in map(Path, sys.argv[1:]):
            for how, wrong, lost in measure(argument, Path(folder)):
                print(
                    f"{argument.name:28} {how:22} taken for known {wrong:5.1%}, of the polygon unknown {lost:5.1%}",
                    flush=True,
                )
