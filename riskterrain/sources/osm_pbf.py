"""OSM PBF files, streamed: only what touches the box is kept."""

import math
import re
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
    STREETS,
    OsmData,
    Relation,
    Tags,
    Way,
    day_of,
    is_pylon,
    is_wanted,
    is_wanted_area,
    label_of,
    middle_of,
)
from riskterrain.sources.osm_lines import IrregularError, Ways, read_nodes, read_ways, tags_of
from riskterrain.sources.osm_text import collect

IN_MEMORY_BYTES = 100 << 20  # the node positions of a larger file are indexed on disk
_READ_ONCE_BYTES = 5 << 20  # the ways of a larger file are read again for the far members of relations
WORLD = Box(-180, -90, 180, 90)
_BUILDING, _STREET = re.compile("(?: T|,)building="), re.compile(f"(?: T|,)highway=(?:{'|'.join(STREETS)})(?=[ ,])")


def is_pbf(path: Path) -> bool:
    with path.open("rb") as file:
        return b"OSMHeader" in file.read(32)


def read_pbf(path: Path, box: Box | None) -> OsmData:
    """The wanted elements whose bounds touch the box."""
    with tempfile.TemporaryDirectory(prefix="riskterrain-", ignore_cleanup_errors=True) as scratch:
        on_disk = path.stat().st_size > IN_MEMORY_BYTES
        try:
            with suppress(IrregularError):
                index = f"sparse_file_array,{scratch}/nodes" if on_disk else "flex_mem"
                return _Reader(path, box or WORLD, index, Path(scratch) / "lines").read()
            return collect(_elements(path), str(path))
        except (RuntimeError, UnicodeDecodeError) as error:
            raise RiskTerrainError(f"{path} is cut short or damaged ({error}). Download it again.") from None


def _bounds(header: Any) -> list[Box]:
    box = header.box()
    is_stated = box.valid() and box.size() > 0
    return [Box(box.bottom_left.lon, box.bottom_left.lat, box.top_right.lon, box.top_right.lat)] if is_stated else []


def _day_of_data(header: Any) -> str | None:
    return day_of(header.get("osmosis_replication_timestamp"))


def _elements(path: Path) -> Iterator[dict[str, Any]]:
    """The whole file, in the form of Overpass JSON."""
    import osmium

    kinds, file = {"n": "node", "w": "way", "r": "relation"}, osmium.FileProcessor(osmium.io.File(str(path), "pbf"))
    for box in _bounds(file.header):
        yield dict(zip(("minlon", "minlat", "maxlon", "maxlat"), box, strict=True), type="bounds")
    yield {"type": "meta", "osm_base": _day_of_data(file.header)}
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
    """Streams a regular PBF file into `OsmData`. Elements with the same tags share one dictionary of them."""

    def __init__(self, path: Path, box: Box, index: str, scratch: Path) -> None:
        import osmium

        self.osmium, self.path, self.box, self.data = osmium, path, box, OsmData()
        self.index = osmium.index.create_map(index)
        self.locations = osmium.NodeLocationsForWays(self.index)
        self.locations.ignore_errors()
        self.source, self.meanings = (path, scratch, self.locations), dict[str, tuple[Tags, bool]]()
        self.pieces: list[Ways] = []
        self.skipped: set[int] = set()  # the members of relations that lie beyond the box

    def _relations(self) -> Iterator[Any]:
        osmium = self.osmium
        with osmium.io.Reader(osmium.io.File(str(self.path), "pbf"), osmium.osm.RELATION) as reader:
            self.data.bounds, self.data.day, last = _bounds(reader.header()), _day_of_data(reader.header()), None
            if reader.header().has_multiple_object_versions:
                raise IrregularError
            tagged = osmium.filter.EmptyTagFilter()  # the iterator does not keep it alive
            for item in osmium.OsmFileIterator(reader, tagged):
                if item.id < 0 or item.id == last:
                    raise IrregularError
                last = item.id
                yield item

    def _meaning(self, text: str) -> tuple[Tags, bool]:
        """The tags, and whether they are wanted."""
        if text not in self.meanings:
            self.meanings[text] = (tags := tags_of(text)), is_wanted(tags)
        return self.meanings[text]

    def _touch(self, bounds: Array) -> Array:
        return np.asarray((bounds[:, :2] <= self.box[2:]).all(axis=1) & (bounds[:, 2:] >= self.box[:2]).all(axis=1))

    def _places(self, nodes: list[int]) -> Iterator[tuple[float, float]]:
        for node in nodes:
            with suppress(KeyError):  # the file lacks it
                if (place := self.index.get(node)).valid() and self.box.touches((place.lon, place.lat) * 2):
                    yield place.lon, place.lat

    def _keep(self, ways: Ways, index: int, tags: Tags) -> None:
        if ways.ids[index] in self.data.ways:
            raise IrregularError
        points = ways.points[ways.starts[index] : ways.starts[index + 1]].copy()
        self.data.ways[ways.ids[index]] = Way(tags, points, bool(ways.closed[index]))
        if len(self.data.ways) > MAX_ELEMENTS:
            raise RiskTerrainError(f"{self.path} has over {MAX_ELEMENTS:,} ways in the area. Pass a smaller --bbox.")

    def read(self) -> OsmData:
        data, sites, parents = self.data, [], defaultdict[int, list[int]](list)
        for relation in self._relations():
            if is_wanted_area(tags := dict(relation.tags)):
                members = [(member.type, member.ref) for member in relation.members]
                for way in (own := [key for kind, key in members if kind == "w"]):
                    parents[way].append(relation.id)
                sites += [] if own else [(tags, [key for kind, key in members if kind == "n" and key > 0])]
        self._read_nodes()
        for tags, nodes in sites:
            data.add_site(tags, self._places(nodes))
        touching = self._read_ways(parents)
        for relation in self._relations():
            if relation.id in touching:
                roles = [(member.ref, member.role) for member in relation.members if member.type == "w"]
                data.relations[relation.id] = Relation(dict(relation.tags), roles)
        missing = {way for relation in data.relations.values() for way, _ in relation.members} & self.skipped
        for ways in (self.pieces or read_ways(*self.source)) if missing else ():
            for index in np.flatnonzero(np.isin(ways.ids, list(missing))).tolist():
                self._keep(ways, index, {})
        return data

    def _read_nodes(self) -> None:
        for ids, texts, points in read_nodes(*self.source):
            inside = self._touch(np.tile(points, 2)).tolist()
            for key, text, (lon, lat), is_inside in zip(ids, texts, points.tolist(), inside, strict=True):
                if not is_inside and (math.isnan(lon) or "height=" not in text or not is_pylon(tags_of(text))):
                    continue
                if key in self.data.nodes:
                    raise IrregularError
                tags, wanted = self._meaning(text)
                if wanted:
                    self.data.nodes[key] = (tags, lon, lat)
                elif label := label_of(tags):
                    self.data.others.append((label, lon, lat))

    def _read_ways(self, parents: dict[int, list[int]]) -> set[int]:
        """Keep the ways at the box; return the relations at it, also one that only surrounds it."""
        extents: dict[int, Array] = {}
        for ways in read_ways(*self.source):
            self.pieces += [ways] * (self.path.stat().st_size <= _READ_ONCE_BYTES)
            self.data.buildings += len(_BUILDING.findall(every := " ".join(["", *ways.tags, ""])))
            self.data.streets += len(_STREET.findall(every))
            bounds = np.tile(WORLD, (len(ways.ids), 1)) if self.box == WORLD else ways.bounds
            inside = self._touch(bounds)
            for index, key in ((index, key) for index, key in enumerate(ways.ids) if key in parents):
                self.skipped.update(() if inside[index] else [key])
                for parent in parents[key]:
                    extents[parent] = np.fmax(extents.get(parent, np.nan), bounds[index] * (-1, -1, 1, 1))
            for index in np.flatnonzero(inside).tolist():
                tags, wanted = self._meaning(ways.tags[index])
                if wanted or ways.ids[index] in parents:
                    self._keep(ways, index, tags)
                elif label := label_of(tags):
                    self.data.others.append((label, *middle_of(ways.points[slice(*ways.starts[index : index + 2])])))
        return {key for key, extent in extents.items() if self.box.touches(tuple(extent * (-1, -1, 1, 1)))}
