"""`terrain.zarr`: what a terrain is made from, and its clearance. docs/architecture.md describes the format."""

import hashlib
import json
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict
from functools import cached_property
from itertools import product
from pathlib import Path
from stat import S_ISREG
from typing import Any, NamedTuple

import numpy as np
import shapely

from riskterrain.engine.choice import TILE_STEP
from riskterrain.engine.cube import Relief
from riskterrain.errors import RiskTerrainError
from riskterrain.exposure.census import Census
from riskterrain.exposure.layers import ExposureLayer
from riskterrain.files.output import plain
from riskterrain.files.ownership import matching
from riskterrain.files.zarr_arrays import ChunkedArray, write_metadata
from riskterrain.grid import Array, Grid, pool
from riskterrain.parallel import cores
from riskterrain.scenario import Scenario
from riskterrain.sources.landmarks import Landmarks
from riskterrain.structures.solids import Solids
from riskterrain.terrain.overview import PLANES, Layout, Overview, Sheet
from riskterrain.terrain.site import relief_of
from riskterrain.version import VERSION

FORMAT = 2
STORE_NAME = "terrain.zarr"
# Each map's type and the value that it has where nothing was written.
MAPS: dict[str, tuple[str, float]] = {
    "mean": ("float32", 0),
    "peak": ("float32", 0),
    "canopy": ("uint8", 0),
    "elevation": ("float32", 0),
    "clearance": ("float32", 0),
    "cause": ("uint8", 0),
    "risk": ("float32", 0),
    "rim": ("float32", np.inf),
}
_OVERVIEW = ("overview", "sheets")
_BYTES = ("shapes", "solids", "census", "residents", "landmarks", "labels")
_LAYERED = ("mean", "peak")
_BYTES_A_CHUNK = 1 << 22


class Contents(NamedTuple):
    """What a store holds beside its maps."""

    grid: Grid
    layers: Sequence[ExposureLayer]
    known: Any
    populated: Any
    solids: Solids
    relief: Relief | None
    sources: list[dict[str, Any]]
    census: Census
    landmarks: Landmarks | None


def _lead(name: str, layers: int) -> tuple[int, ...]:
    """The axes of a map before its rows and columns."""
    return (layers,) if name in _LAYERED else ()


def _put_bytes(folder: Path, data: bytes) -> None:
    array = ChunkedArray(folder, (len(data),), (min(len(data), _BYTES_A_CHUNK),), "uint8", 0).create(["byte"])
    array.write([slice(0, len(data))], np.frombuffer(data, np.uint8))


def _wkb(shapes: Any) -> bytes:
    return bytes(shapely.to_wkb(shapely.geometrycollections(shapes)))


def _files(path: Path) -> dict[str, int]:
    sizes: dict[str, int] = {}
    for folder, _, names in sorted(os.walk(path))[1:]:
        within = Path(folder).relative_to(path).as_posix()
        sizes |= {f"{within}/{name}": _file_size(f"{folder}/{name}") or 0 for name in sorted(names)}
    return sizes


def _file_size(file: str) -> int | None:
    try:
        status = os.stat(file)  # noqa: PTH116, since a city has thousands
    except OSError:
        return None
    return status.st_size if S_ISREG(status.st_mode) else None


def _stamp(file: Path) -> tuple[int, ...]:
    status = file.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _digest(header: dict[str, Any], path: Path) -> str:
    """Zarr's chunks carry their own checksums; this one covers the header and the arrays' metadata."""
    arrays = [
        json.loads(file.read_bytes())
        for file in (path / name / "zarr.json" for name in (*MAPS, *_OVERVIEW * ("overview" in header)))
    ]
    return hashlib.sha256(json.dumps([header, arrays], sort_keys=True).encode()).hexdigest()


def store_files(path: Path) -> set[Path]:
    """The files in a store's folder that belong to it, in any format."""
    return matching(path, rf"zarr\.json|({'|'.join([*MAPS, *_OVERVIEW, *_BYTES])})/(zarr\.json|c(/\d+)+)")


def _chunk_ranges(part: Grid, outer: Grid) -> list[range]:
    return [range(span.start // TILE_STEP, -(-span.stop // TILE_STEP)) for span in part.within(outer)]


def chunk_files(path: Path, outer: Grid, tile: Grid) -> list[Path]:
    """The files that hold a tile, whose edges are those of chunks. A chunk of empty values has none."""
    rows, cols = _chunk_ranges(tile, outer)
    folders = [folder for name in MAPS for folder in sorted(path.glob(f"{name}/c{'/*' * (name in _LAYERED)}"))]
    found = []
    for folder, row in product(folders, rows):
        with suppress(OSError), os.scandir(line := folder / str(row)) as entries:
            files = {entry.name for entry in entries if entry.is_file(follow_symlinks=False)}
            found += [line / str(col) for col in cols if str(col) in files]
    return found


class Writer:
    """Fills a store tile by tile. It opens as a terrain only after `finish`."""

    def __init__(self, path: Path, outer: Grid, layers: int) -> None:
        self.path, self.outer = path, outer
        self.arrays = {}
        self.layout: Layout | None = None
        write_metadata(path, {"node_type": "group", "attributes": {}})
        for name, (kind, fill) in MAPS.items():
            lead = _lead(name, layers)
            array = ChunkedArray(
                path / name, (*lead, *outer.shape), (*(1 for _ in lead), TILE_STEP, TILE_STEP), kind, fill
            )
            self.arrays[name] = array.create(("layer", "y", "x")[-2 - len(lead) :])

    def write(self, name: str, grid: Grid, values: Array) -> None:
        """A map over a tile, or over the part of one that is not empty."""
        self.arrays[name].write((*(slice(0, size) for size in values.shape[:-2]), *grid.within(self.outer)), values)

    def write_overview(self, layout: Layout, overview: Overview) -> None:
        for name, values, axes in zip(_OVERVIEW, overview[1:], (["plane"], ["sheet", "knot"]), strict=True):
            chunks = (*[1] * (len(axes) - 1), values.shape[-3], TILE_STEP, TILE_STEP)
            array = ChunkedArray(self.path / name, values.shape, chunks, values.dtype.name, 0)
            array.create([*axes, "y", "x"]).write([slice(0, size) for size in values.shape], values, cores())
        self.layout = layout

    def finish(self, contents: Contents, scenario: Scenario, summary: dict[str, Any]) -> None:
        solids = contents.solids
        table = {name: getattr(solids, name).tolist() for name in ("kind", "name", "guessed", "hours")}
        for name, heights in (("bottom", solids.bottom), ("top", solids.top)):
            table[name] = np.where(np.isfinite(heights), heights.astype(object), None).tolist()  # type: ignore[call-overload]
        shapes = [contents.known, contents.populated or shapely.Polygon(), *solids.shapes]
        members = {"shapes": _wkb(shapes), "solids": json.dumps(table).encode()}
        if len((census := contents.census).zones):
            counts = census.counts.tolist() + [None] * len(census.blanks)
            members |= {"census": _wkb([*census.zones, *census.blanks]), "residents": json.dumps(counts).encode()}
        if (marks := contents.landmarks) is not None:
            labels = {"kind": marks.kind.tolist(), "name": marks.name.tolist()}
            members |= {"landmarks": _wkb(marks.shapes), "labels": json.dumps(labels).encode()}
        for name, data in members.items():
            _put_bytes(self.path / name, data)
        header = plain(
            {
                "format": FORMAT,
                "written_by": VERSION,
                "grid": asdict(contents.grid),
                "halo": (self.outer.rows - contents.grid.rows) // 2,
                "layers": [asdict(layer) for layer in contents.layers],
                "has_elevation": contents.relief is not None,
                "relief": contents.relief,
                "scenario": scenario.model_dump(mode="json"),
                "sources": contents.sources,
                "summary": summary,
                "files": _files(self.path),
                "has_schedules": bool((solids.hours != "").any()),
            }
            | ({"overview": self.layout._asdict()} if self.layout else {})
        )
        attributes = {"riskterrain": header, "checksum": _digest(header, self.path)}
        write_metadata(self.path, {"node_type": "group", "attributes": attributes})


class Store:
    """A finished store. A missing chunk would be read as ground with nobody on it, so every file is accounted for."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.header = header = self._checked_header()
        self.grid = Grid(**header["grid"])
        self.outer = self.grid.grown(header["halo"])
        self.layers = tuple(ExposureLayer(**layer | {"profile": tuple(layer["profile"])}) for layer in header["layers"])
        self.scenario = Scenario.checked(header["scenario"], str(path))
        self._arrays: dict[str, ChunkedArray] = {}

    def _damaged(self, how: str) -> RiskTerrainError:
        return RiskTerrainError(f"{self.path} is damaged: {how}. Copy it again, or generate it anew with --overwrite.")

    def _checked_header(self) -> dict[str, Any]:
        try:
            self._seen = _stamp(self.path / "zarr.json")
            attributes = json.loads((self.path / "zarr.json").read_bytes())["attributes"]
            if "riskterrain" not in attributes:
                raise RiskTerrainError(f"{self.path} is not a finished terrain. Run generate again to finish it.")
            header: dict[str, Any] = attributes["riskterrain"]
            if header["format"] > FORMAT:
                raise RiskTerrainError(
                    f"{self.path} has format version {header['format']}, and this riskterrain reads up to {FORMAT}. "
                    "Upgrade riskterrain."
                )
            if attributes["checksum"] != _digest(header, self.path):
                raise self._damaged("its description was changed")
        except (OSError, ValueError, KeyError, TypeError, RecursionError):
            raise self._damaged("its description cannot be read") from None
        for name, size in header["files"].items():
            found = _file_size(f"{self.path}/{name}")
            if found is None or (found != size and not name.endswith(".json")):
                raise self._damaged(f"{name} is missing or cut short")
        return header

    def _require_same(self) -> None:
        """Refuse to go on if another terrain has taken this one's place on disk."""
        file = self.path / "zarr.json"
        if (seen := _stamp(file)) != self._seen:
            if json.loads(file.read_bytes())["attributes"]["riskterrain"] != self.header:
                raise RiskTerrainError(f"{self.path} was replaced while it was open. Load it again.")
            self._seen = seen

    @contextmanager
    def _reading(self, name: str) -> Iterator[ChunkedArray]:
        try:
            try:
                yield self._arrays.get(name) or self._arrays.setdefault(name, ChunkedArray.open(self.path / name))
            finally:
                self._require_same()
        except (
            OSError,
            ValueError,
            RuntimeError,
            LookupError,
            TypeError,
            ArithmeticError,
            shapely.errors.ShapelyError,
        ):
            raise self._damaged(f"{name} cannot be read or fails its checksum") from None

    def _decoded(self, name: str, decode: Callable[[bytes], Any]) -> Any:
        """An array of bytes. No checksum covers its length, but a wrong one does not decode."""
        with self._reading(name) as array:
            out = np.zeros(min(*array.shape, _BYTES_A_CHUNK * len(self.header["files"])), np.uint8)
            array.read([slice(0, len(out))], self.header["files"], out)
            return decode(out.tobytes())

    def read(self, name: str, grid: Grid) -> Array:
        """A map on any grid of the store's cells; beyond the store it has its empty value."""
        (kind, fill), part = MAPS[name], grid.overlap(self.outer)
        lead = _lead(name, len(self.layers))
        out = np.full(grid.shape, fill, kind) if fill else np.zeros((*lead, *grid.shape), kind)
        if part.size and out.size:
            window = (*(slice(0, size) for size in lead), *part.within(self.outer))
            with self._reading(name) as array:
                array.read(window, self.header["files"], out[..., *part.within(grid)])
        return out

    @cached_property
    def layout(self) -> Layout | None:
        """The layout of the overview, if the store has one."""
        if not (stored := self.header.get("overview")):
            return None
        sheets = tuple(Sheet(measure, tuple(layers)) for measure, layers in stored["sheets"])
        return Layout(stored["factor"], tuple(stored["heights"]), sheets)

    def _of_overview(self, name: str, lead: list[slice], grid: Grid) -> Array:
        with self._reading(name) as array:
            out = np.zeros((*(axis.stop - axis.start for axis in lead), *grid.shape), array.dtype)
            whole = self.grid.coarsened(round(grid.cell / self.grid.cell))
            array.read([*lead, *grid.within(whole)], self.header["files"], out)
        return out

    def overview_planes(self, grid: Grid) -> Array:
        return self._of_overview("overview", [slice(0, len(PLANES))], grid)

    def sheet(self, number: int, grid: Grid) -> Array:
        assert self.layout
        lead = [slice(number, number + 1), slice(0, len(self.layout.heights))]
        return self._of_overview("sheets", lead, grid).reshape(-1, *grid.shape)

    @property
    def has_schedules(self) -> bool:
        """Whether any solid may hold only at some hours."""
        return bool(self.header.get("has_schedules", True))

    @property
    def is_current(self) -> bool:
        """Format 1 has the same inputs, but its clearance and its figures leave out hovers, slopes and walls."""
        return bool(self.header["format"] == FORMAT)

    @property
    def has_clearance(self) -> bool:
        """Whether the stored clearance is that of its own scenario."""
        return self.is_current

    def elevation(self, grid: Grid) -> Array:
        """The ground on the store's cells or on larger ones. Beyond the store, it goes on as at its edge."""
        factor, outer = round(grid.cell / self.grid.cell), self.outer
        row, col = -(-outer.row // factor), -(-outer.col // factor)
        rows, cols = (outer.row + outer.rows) // factor - row, (outer.col + outer.cols) // factor - col
        if min(rows, cols) < 1:
            return np.full(grid.shape, self.read("elevation", outer).mean(), np.float32)
        north = np.clip(grid.row + np.arange(grid.rows), row, row + rows - 1)
        east = np.clip(grid.col + np.arange(grid.cols), col, col + cols - 1)
        held = Grid(grid.crs, grid.cell, int(north[0]), int(east[0]), int(np.ptp(north)) + 1, int(np.ptp(east)) + 1)
        values = self.reduced("elevation", held, np.add)
        return values if held == grid else values[np.ix_(north - held.row, east - held.col)]

    def reduced(self, name: str, grid: Grid, reduce: Any) -> Array:
        """A map that is 0 where empty, on cells that may be larger than the store's. `np.add` gives the mean."""
        factor = round(grid.cell / self.grid.cell)
        if factor == 1:
            return self.read(name, grid)
        out = np.zeros((*_lead(name, len(self.layers)), *grid.shape), MAPS[name][0])
        for part in grid.tiles(max(1, 1536 // factor)):
            if (cells := part.refined(factor)).overlap(self.outer).size and self._has_chunks(name, cells):
                values = pool(self.read(name, cells), cells, factor, reduce, 0)
                out[..., *part.within(grid)] = values / factor**2 if reduce is np.add else values
        return out

    def _has_chunks(self, name: str, grid: Grid) -> bool:
        places = product(*_chunk_ranges(grid.overlap(self.outer), self.outer))
        folders = [f"{layer}/" for layer in range(len(self.layers))] if name in _LAYERED else [""]
        return any(f"{name}/c/{folder}{row}/{col}" in self.header["files"] for row, col in places for folder in folders)

    @cached_property
    def relief(self) -> Relief | None:
        if not self.header["has_elevation"]:
            return None
        return tuple(map(tuple, self.header["relief"])) if self.is_current else relief_of(self.grid, self.elevation)

    def _has(self, name: str) -> bool:
        return f"{name}/zarr.json" in self.header["files"]

    def _geometries(self, name: str) -> Array:
        return np.asarray(shapely.get_parts(self._decoded(name, shapely.from_wkb)))

    @cached_property
    def _shapes(self) -> Array:
        return self._geometries("shapes")

    @cached_property
    def census(self) -> Census:
        """The zones of the population at the terrain. An older store has only the layers that were made from them."""
        if not self._has("census"):
            return Census.empty()
        return Census.of(self._geometries("census"), self._decoded("residents", json.loads))

    @cached_property
    def landmarks(self) -> Landmarks | None:
        """An older store has none."""
        if not self._has("landmarks"):
            return None
        labels = self._decoded("labels", json.loads)
        return Landmarks(self._geometries("landmarks"), *(np.array(labels[key], object) for key in ("kind", "name")))

    @cached_property
    def known(self) -> Any:
        """The ground for which the store has data."""
        return self._shapes[0].intersection(shapely.box(*self.outer.bounds))

    @property
    def populated(self) -> Any:
        """The ground that a population file covers; empty without one."""
        return self._shapes[1]

    @cached_property
    def solids(self) -> Solids:
        table = self._decoded("solids", json.loads)
        bottom, top = (
            np.array([none if value is None else value for value in table[name]], float)
            for name, none in (("bottom", -np.inf), ("top", np.inf))
        )
        kind, name = (np.array(table[key], object) for key in ("kind", "name"))
        hours = np.array(table.get("hours", [""] * len(kind)), object)
        return Solids(self._shapes[2:], bottom, top, kind, name, np.array(table["guessed"], bool), hours)
