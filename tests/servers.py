"""Every service of a download on one loopback server, each laid out as its publisher describes it."""

import io
import json
import re
import threading
import zipfile
import zlib
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qs, urlparse

import numpy as np
import shapely
from rasterio import MemoryFile
from rasterio.transform import Affine

from tests.overpass import Database

RELEASE = "2026-11-18.0"
SERVICES = {"overpass": "api", "nominatim": "places", "dem": "dem", "population": "ghs", "buildings": "stac"}


class Asked(NamedTuple):
    service: str
    path: str
    query: dict
    headers: dict
    sent: int


class Handler(BaseHTTPRequestHandler):
    """A fault is a status, perhaps with a body and headers; "cut" for half a reply; "silent"; or None for no fault."""

    def _answer(self, path, query):
        if path == "/api/interpreter":
            return 200, json.dumps(self.server.map.answer(query["data"][0])).encode(), {}
        if path == "/places/search":
            return 200, json.dumps(self.server.places).encode(), {}
        if (content := self.server.files.get(path)) is None:
            return 404, b"<Error><Code>NoSuchKey</Code></Error>", {}
        tag = {"ETag": f'"{zlib.crc32(content)}"'}
        if self.server.knows_ranges and (span := re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))):
            start, last = int(span[1]), min(int(span[2]), len(content) - 1)
            if start > last:
                return 416, b"", {"Content-Range": f"bytes */{len(content)}"}
            return 206, content[start : last + 1], tag | {"Content-Range": f"bytes {start}-{last}/{len(content)}"}
        return 200, content, tag

    def _reply(self, text):
        path, query = urlparse(self.path).path, parse_qs(text)
        service = next((name for name, folder in SERVICES.items() if path.startswith(f"/{folder}/")), "")
        faults = self.server.faults.get(service) or [None]
        fault = faults.pop(0) if len(faults) > 1 else faults[0]  # the last one stays
        if isinstance(fault, int | tuple):
            status, body, headers = (*fault, {})[:3] if isinstance(fault, tuple) else (fault, b"", {})
        else:
            status, body, headers = self._answer(path, query)
        self.server.asked.append(Asked(service, path, query, dict(self.headers), len(body)))
        if fault == "silent":
            self.server.ended.wait(30)
            return
        self.send_response(status)
        for name, value in (headers | {"Content-Length": len(body)}).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body[: len(body) // 2] if fault == "cut" else body)

    def do_GET(self):
        self._reply(urlparse(self.path).query)

    def do_POST(self):
        self._reply(self.rfile.read(int(self.headers["Content-Length"])).decode())

    def log_message(self, *_):
        pass


def geotiff(values, transform, crs, driver="GTiff", **profile):
    layout = {"width": values.shape[1], "height": len(values), "count": 1, "dtype": values.dtype}
    with MemoryFile() as file:
        with file.open(driver=driver, crs=crs, transform=transform, **layout, **profile) as raster:
            raster.write(values, 1)
        return file.read()


def parquet(rows, **options):
    import pyarrow as pa
    import pyarrow.parquet as pq

    pq.write_table(pa.Table.from_pylist(rows), out := io.BytesIO(), compression="zstd", **options)
    return out.getvalue()


def edges(bounds):
    return dict(zip(("xmin", "ymin", "xmax", "ymax"), map(float, bounds), strict=True))


def place(name, box, kind="Polygon", importance=0.5, category="boundary"):
    """A hit of Nominatim."""
    shape = shapely.box(*box)
    return {
        "display_name": name,
        "class": category,
        "importance": importance,
        "lat": str(shape.centroid.y),
        "lon": str(shape.centroid.x),
        "boundingbox": [str(box[index]) for index in (1, 3, 0, 2)],
        "geojson": shapely.geometry.mapping(shape if kind == "Polygon" else shape.centroid),
    }


def building(shape, height=None, by="USGS Lidar", **columns):
    """A row of Overture, whose height is `by` a dataset."""
    sources = [{"property": "", "dataset": "OpenStreetMap"}, {"property": "/properties/height", "dataset": by}]
    usual = {"num_floors": None, "min_height": None, "class": None, "is_underground": False, "sources": sources}
    return {"geometry": shape.wkb, "bbox": edges(shape.bounds), "height": height} | usual | columns


class Servers(ThreadingHTTPServer):
    """`urls` are keywords of `Source`, and `flags` the same for the command."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.asked, self.faults, self.files, self.places, self.map = [], {}, {}, [], Database([])
        self.knows_ranges, self.ended, self.base = True, threading.Event(), f"http://127.0.0.1:{self.server_port}"
        self.urls = {f"{name}_url": f"{self.base}/{folder}" for name, folder in SERVICES.items()}
        self.flags = [f"--{key.replace('_', '-')}={url}" for key, url in self.urls.items()]

    def of(self, service):
        return [each for each in self.asked if each.service == service]

    def add_elevation(self, south, west, height, metres=30, nodes=None):
        """A tile of `height(lat, lon)`. It has the nodes of its northern and its western edge, and fewer from 50 N."""
        rows = nodes or 108_000 // metres
        cols = round(rows / (2 if abs(south + 0.5) > 60 else 1.5 if abs(south + 0.5) > 50 else 1))
        lat, lon = south + 1 - np.arange(rows)[:, None] / rows, west + np.arange(cols) / cols
        transform = Affine(1 / cols, 0, west - 0.5 / cols, 0, -1 / rows, south + 1 + 0.5 / rows)
        corner = f"{'S' if south < 0 else 'N'}{abs(south):02d}_00_{'W' if west < 0 else 'E'}{abs(west):03d}_00"
        name, values = f"Copernicus_DSM_COG_{metres // 3}_{corner}_DEM", np.broadcast_to(height(lat, lon), (rows, cols))
        options = {"blocksize": 256, "compress": "deflate", "level": 1, "overviews": "none"}
        self.files[f"/dem/{name}/{name}.tif"] = geotiff(values.astype("float32"), transform, 4326, "COG", **options)

    def add_population(self, row, col, values, west, north):
        """Of a tile, only the cells from this corner on. Each is 100 m wide, and -200 stands for the sea."""
        name = f"GHS_POP_E2025_GLOBE_R2023A_54009_100_V1_0_R{row}_C{col}"
        raster = geotiff(np.array(values, float), Affine(100, 0, west, 0, -100, north), "ESRI:54009", nodata=-200)
        with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr(f"{name}.tif", raster)
            archive.writestr("GHSL_Data_Package_2023_light.pdf", b"%PDF")
        self.files[f"/ghs/{name}.zip"] = out.getvalue()

    def add_buildings(self, *parts, release=RELEASE, group=1000):
        """Each part is the rows of one file."""
        items = [{"collection": "place", "bbox": edges((-180, -90, 180, 90)), "assets": {"aws": {"href": "none"}}}]
        for number, rows in enumerate(parts):
            path = f"/stac/release/{release}/theme=buildings/type=building/part-{number:05d}.zstd.parquet"
            self.files[path] = parquet(rows, row_group_size=group)
            bounds = shapely.total_bounds(shapely.from_wkb([row["geometry"] for row in rows]))
            items.append(
                {"collection": "building", "bbox": edges(bounds), "assets": {"aws": {"href": self.base + path}}}
            )
        self.files[f"/stac/{release}/collections.parquet"] = parquet(items)
        self.files["/stac/catalog.json"] = json.dumps({"type": "Catalog", "latest": release}).encode()


@contextmanager
def serving():
    with Servers() as servers:
        threading.Thread(target=servers.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield servers
        finally:
            servers.ended.set()
            servers.shutdown()
