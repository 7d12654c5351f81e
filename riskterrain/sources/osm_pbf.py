"""OSM PBF files, streamed: only what touches the box is kept."""

import tempfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from riskterrain.errors import RiskTerrainError
from riskterrain.grid import Array, Box
from riskterrain.sources.osm import (
    MAX_ELEMENTS,
    OsmData,
    Relation,
    Way,
    bounds_of,
    day_of,
    is_pylon,
    is_wanted,
    is_wanted_area,
    label_of,
    middle_of,
)
from riskterrain.sources.osm_text import collect

IN_MEMORY_BYTES = 100 << 20  # the node positions of a larger file are indexed on disk
WORLD = Box(-180, -90, 180, 90)


def is_pbf(path: Path) -> bool:
    with path.open("rb") as file:
        return b"OSMHeader" in file.read(32)


def read_pbf(path: Path, box: Box | None) -> OsmData:
    """The wanted elements whose bounds touch the box."""
    with tempfile.TemporaryDirectory(prefix="riskterrain-", ignore_cleanup_errors=True) as scratch:
        on_disk = path.stat().st_size > IN_MEMORY_BYTES
        try:
            with suppress(_IrregularError):
                index = f"sparse_file_array,{scratch}/nodes" if on_disk else "flex_mem"
                return _Reader(path, box or WORLD, index).read()
            return collect(_elements(path), str(path))
        except (RuntimeError, UnicodeDecodeError) as error:
            raise RiskTerrainError(f"{path} is cut short or damaged ({error}). Download it again.") from None


class _IrregularError(Exception):
    """The file has negative ids or several versions of an element, which streaming cannot follow."""


def _bounds(header: Any) -> list[Box]:
    box = header.box()
    is_stated = box.valid() and box.size() > 0
    return [Box(box.bottom_left.lon, box.bottom_left.lat, box.top_right.lon, box.top_right.lat)] if is_stated else []


def _day(header: Any) -> str | None:
    return day_of(header.get("osmosis_replication_timestamp"))


def _elements(path: Path) -> Iterator[dict[str, Any]]:
    """The whole file, in the form of Overpass JSON."""
    import osmium

    kinds, file = {"n": "node", "w": "way", "r": "relation"}, osmium.FileProcessor(osmium.io.File(str(path), "pbf"))
    for box in _bounds(file.header):
        yield dict(zip(("minlon", "minlat", "maxlon", "maxlat"), box, strict=True), type="bounds")
    yield {"type": "meta", "osm_base": _day(file.header)}
    item: Any
    for item in file:
        is_there = item.visible and (not item.is_node() or item.location.valid())
        element = {"type": kinds[item.type_str()], "id": item.id, "version": item.version, "visible": is_there}
        if item.is_way():
            element["nodes"] = [node.ref for node in item.nodes]
        elif item.is_relation():
            element["members"] = [{"type": kinds[m.type], "ref": m.ref, "role": m.role} for m in item.members]
        elif is_there:
            element |= {"lon": item.lon, "lat": item.lat}
        yield element | {"tags": dict(item.tags)}


class _Reader:
    def __init__(self, path: Path, box: Box, index: str) -> None:
        import osmium

        self.osmium, self.path, self.box, self.data = osmium, path, box, OsmData()
        self.index = osmium.index.create_map(index)
        self.locations = osmium.NodeLocationsForWays(self.index)
        self.locations.ignore_errors()
        self.wkb = osmium.geom.WKBFactory()

    def _stream(self, kind: Any, *filters: Any) -> Iterator[Any]:
        with self.osmium.io.Reader(self.osmium.io.File(str(self.path), "pbf"), kind) as reader:
            self.data.bounds, self.data.day, last = _bounds(reader.header()), _day(reader.header()), None
            if reader.header().has_multiple_object_versions:
                raise _IrregularError
            for item in self.osmium.OsmFileIterator(reader, *filters):
                if item.id < 0 or item.id == last:
                    raise _IrregularError
                last = item.id
                yield item

    def _points(self, way: Any) -> Array:
        try:
            line = self.wkb.create_linestring(way, self.osmium.geom.use_nodes.ALL)
            return np.frombuffer(bytes.fromhex(line), offset=9).reshape(-1, 2)
        except (self.osmium.InvalidLocationError, RuntimeError):
            if any(node.ref < 0 for node in way.nodes):
                raise _IrregularError from None
            points = [(node.lon, node.lat) if node.location.valid() else (np.nan, np.nan) for node in way.nodes]
            return np.array(points or [(np.nan, np.nan)])

    def _member_places(self, relation: Any) -> Iterator[tuple[float, float]]:
        for member in (member for member in relation.members if member.type == "n" and member.ref > 0):
            with suppress(KeyError):  # the file lacks it
                if (place := self.index.get(member.ref)).valid() and self.box.touches((place.lon, place.lat) * 2):
                    yield place.lon, place.lat

    def _keep(self, way: Any, tags: dict[str, str], points: Array) -> None:
        if way.id in self.data.ways:
            raise _IrregularError
        self.data.ways[way.id] = Way(tags, points, len(points) > 1 and way.is_closed())
        if len(self.data.ways) > MAX_ELEMENTS:
            raise RiskTerrainError(f"{self.path} has over {MAX_ELEMENTS:,} ways in the area. Pass a smaller --bbox.")

    def read(self) -> OsmData:
        kinds, keys, data = self.osmium.osm, self.osmium.filter.EmptyTagFilter(), self.data
        for node in self._stream(kinds.NODE, self.locations, keys):
            place = node.location
            if not place.valid() or not (self.box.touches((place.lon, place.lat) * 2) or is_pylon(node.tags)):
                continue
            if node.id in data.nodes:
                raise _IrregularError
            if is_wanted(tags := dict(node.tags)):
                data.nodes[node.id] = (tags, place.lon, place.lat)
            elif label := label_of(tags):
                data.others.append((label, place.lon, place.lat))
        parents: dict[int, list[int]] = defaultdict(list)
        for relation in self._stream(kinds.RELATION, keys):
            if is_wanted_area(dict(relation.tags)):
                for way in (ways := [member.ref for member in relation.members if member.type == "w"]):
                    parents[way].append(relation.id)
                data.add_site(dict(relation.tags), () if ways else self._member_places(relation))
        touching = self._read_ways(parents)
        for relation in self._stream(kinds.RELATION, keys):
            if relation.id in touching:
                members = [(member.ref, member.role) for member in relation.members if member.type == "w"]
                data.relations[relation.id] = Relation(dict(relation.tags), members)
        missing = {way for relation in data.relations.values() for way, _ in relation.members} - set(data.ways)
        for way in self._stream(kinds.WAY, self.locations) if missing and self.box != WORLD else ():
            if way.id in missing:
                self._keep(way, {}, self._points(way))
        return data

    def _read_ways(self, parents: dict[int, list[int]]) -> set[int]:
        """Keep the ways at the box; return the relations at it, also one that only surrounds it."""
        extents: dict[int, Array] = {}
        for way in self._stream(self.osmium.osm.WAY, self.locations):
            points = self._points(way)
            self.data.count_way(way.tags)
            bounds = WORLD if self.box == WORLD else bounds_of(points)
            for parent in parents.get(way.id, ()):
                extents[parent] = np.fmax(extents.get(parent, np.nan), np.multiply(bounds, (-1, -1, 1, 1)))
            if self.box.touches(bounds):
                tags = dict(way.tags)
                if way.id in parents or is_wanted(tags):
                    self._keep(way, tags, points)
                elif label := label_of(tags):
                    self.data.others.append((label, *middle_of(points)))
        return {key for key, extent in extents.items() if self.box.touches(tuple(extent * (-1, -1, 1, 1)))}
