"""Synthetic OSM maps, drawn in metres on a UTM grid, and files of the user's own data to go with them."""

import itertools
import json
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
import osmium
import rasterio
from pyproj import Transformer
from rasterio.transform import Affine

from riskterrain import Scenario

DOWNTOWN = Scenario(exposure="downtown")
TOWER_NAME = "<img src=x onerror=alert(1)> & 'Tower' {{7*7}}"


def square(west, south, east, north):
    return [(west, south), (east, south), (east, north), (west, north), (west, south)]


class Map:
    """Tags are keywords, with `__` for a colon. `bounds` is where the map says that it is complete."""

    def __init__(self, bounds=(-300, -300, 700, 600), crs=32635, origin=(385_000, 6_672_000)):
        self.crs, self.origin, self.bounds = crs, origin, bounds
        self.to_degrees = Transformer.from_crs(crs, 4326, always_xy=True).transform
        self.nodes, self.ways, self.relations = [], [], []

    def lonlat(self, x, y):
        return self.to_degrees(np.add(x, self.origin[0]), np.add(y, self.origin[1]))

    def at(self, x, y):
        """Latitude and longitude."""
        return tuple(round(float(value), 7) for value in self.lonlat(x, y)[::-1])

    def box(self, west, south, east, north):
        """Degrees around a rectangle."""
        lon, lat = self.lonlat(*np.transpose(square(west, south, east, north)))
        return tuple(round(float(edge), 7) for edge in (lon.min(), lat.min(), lon.max(), lat.max()))

    def polygon(self, *edges, **properties):
        """A GeoJSON feature."""
        ring = [self.at(*corner)[::-1] for corner in square(*edges)]
        return {"type": "Feature", "geometry": {"type": "Polygon", "coordinates": [ring]}, "properties": properties}

    def _add(self, kind, elements, tags, **content):
        tags = {key.replace("__", ":"): str(value) for key, value in tags.items()}
        elements.append({"type": kind, "id": len(elements) + 1, "tags": tags, **content})
        return len(elements)

    def node(self, x, y, **tags):
        lat, lon = self.at(x, y)
        return self._add("node", self.nodes, tags, lat=lat, lon=lon)

    def way(self, points, **tags):
        """A point that is None is missing from the file."""
        ids = {point: self.node(*point) if point else 10**9 for point in dict.fromkeys(points)}
        return self._add("way", self.ways, tags, nodes=[ids[point] for point in points])

    def multipolygon(self, outer, inner, **tags):
        self.relation({"outer": outer, "inner": inner}, type="multipolygon", **tags)

    def relation(self, rings, **tags):
        members = [{"type": "way", "ref": self.way(ring), "role": role} for role, ring in rings.items()]
        self._add("relation", self.relations, tags, members=members)

    def _edges(self):
        return dict(zip(("minlon", "minlat", "maxlon", "maxlat"), self.box(*self.bounds), strict=True))

    def overpass(self):
        return {"elements": self.nodes + self.ways + self.relations} | (
            {"bounds": self._edges()} if self.bounds else {}
        )

    def xml(self):
        root = Element("osm", version="0.6")
        if self.bounds:
            SubElement(root, "bounds", {key: str(value) for key, value in self._edges().items()})
        for item in self.overpass()["elements"]:
            element = SubElement(
                root, item["type"], {key: str(item[key]) for key in ("id", "lat", "lon") if key in item}
            )
            for node in item.get("nodes", ()):
                SubElement(element, "nd", ref=str(node))
            for member in item.get("members", ()):
                SubElement(element, "member", {key: str(value) for key, value in member.items()})
            for key, value in item["tags"].items():
                SubElement(element, "tag", k=key, v=value)
        return tostring(root)

    def write(self, path):
        if path.suffix != ".pbf":
            path.write_bytes(json.dumps(self.overpass()).encode() if path.suffix == ".json" else self.xml())
            return path
        source = osmium.FileProcessor(osmium.io.FileBuffer(self.xml(), "osm"))
        with osmium.SimpleWriter(path, header=source.header, overwrite=True) as writer:
            for element in source:
                writer.add(element)
        return path

    def raster(self, path, value, edges=(-400, -400, 800, 700), cell=20, **profile):
        """A GeoTIFF of `value(x, y)` at the centres of its cells."""
        west, south, east, north = edges
        x, y = np.meshgrid(np.arange(west, east, cell) + cell / 2, np.arange(north, south, -cell) - cell / 2)
        place = Affine(cell, 0, west + self.origin[0], 0, -cell, north + self.origin[1])
        layout = {"width": x.shape[1], "height": len(x), "count": 1, "dtype": "float32", "transform": place}
        with rasterio.open(path, "w", "GTiff", **layout, **{"crs": f"EPSG:{self.crs}"} | profile) as file:
            file.write(np.broadcast_to(value(x, y), x.shape).astype("float32"), 1)
        return path


def geojson(path, *features):
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}), encoding="utf-8")
    return path


def meadow(**place):
    """Empty ground. A terrain needs a street, so a short footway lies in the south-east of the usual area."""
    drawn = Map(**place)
    drawn.way([(385, 5), (395, 5)], highway="footway")
    return drawn


def street(**place):
    """One street along y = 101, with lanes from 98 to 104 and sidewalks of 3 m beside them."""
    drawn = Map(**place)
    drawn.way([(-280, 101), (680, 101)], highway="residential", lanes=2, sidewalk="both")
    return drawn


def town(**place):
    """The street, with a plaza, a footway, a tower, a courtyard, a skybridge and a mast. Its data end in the east."""
    drawn = street(**{"bounds": (-300, -300, 420, 600)} | place)
    drawn.way(square(30, 10, 90, 70), highway="pedestrian", area="yes")
    drawn.way([(301, 107), (301, 580)], highway="footway")
    drawn.way(square(100, 200, 120, 220), building="office", height=260, name=TOWER_NAME)
    drawn.multipolygon(square(170, 180, 230, 240), square(185, 195, 215, 225), building="yes", building__levels=5)
    drawn.way(square(240, 140, 260, 160), building="bridge", min_height=30, height=40)
    drawn.way(square(20, 250, 40, 270), building="house")
    drawn.node(360, 250, man_made="mast", height=50)
    return drawn


def district(reach=600, shops=0, levels=2, **place):
    """Streets every 100 m, as far as `reach` around (200, 200), with a building of 50 m by 50 m in each block.

    A block is a hectare, and has this many `shops`. With no `levels` it has no building.
    """
    low, high = 200 - reach, 200 + reach
    drawn, lines = Map(**{"bounds": (low, low, high, high)} | place), range(low, high + 1, 100)
    for at in lines:
        for points in ([(at, along) for along in lines], [(along, at) for along in lines]):
            drawn.way(points, highway="residential", lanes=2, sidewalk="both")
    for x, y in itertools.product(lines[:-1], repeat=2):
        if levels:
            drawn.way(square(x + 25, y + 25, x + 75, y + 75), building="yes", height=4 * levels)
        for shop in range(shops):
            drawn.node(x + 45 + shop % 10, y + 50, shop="bakery")
    return drawn


def density(terrain, x, y, target="pedestrians", **settings):
    """Per m2, at a place of a drawn map."""
    found = terrain.replace(**settings).exposure()[target]
    return float(found.sel(x=x + TOWN.origin[0], y=y + TOWN.origin[1], method="nearest"))


TOWN = town()
TOWN_BOX = TOWN.box(0, 0, 400, 300)


def hill(x, y):
    """The ground of the hilly town, above sea level."""
    return 300 + 0.1 * x + 0.05 * y
