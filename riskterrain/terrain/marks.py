"""The marks by which an interrupted run knows its finished tiles."""

import hashlib
import io
import json
from pathlib import Path
from typing import Any

import numpy as np
from numcodecs import zstd

from riskterrain.files.ownership import content
from riskterrain.grid import Grid
from riskterrain.terrain.overview import Overview
from riskterrain.terrain.store import chunk_files


def write_whole(path: Path, value: Any) -> None:
    draft = path.with_suffix(".draft")
    draft.write_text(json.dumps(value), encoding="utf-8")
    draft.replace(path)


class Marks:
    """A mark holds a tile's tally, and a hash of that, its overview and its chunks.

    Without the hash, a chunk that was lost between two runs would be read as ground with nobody on it.
    """

    def __init__(self, folder: Path, store: Path, outer: Grid) -> None:
        self.folder, self.store, self.outer = folder, store, outer
        folder.mkdir(exist_ok=True)

    def _path(self, tile: Grid) -> Path:
        return self.folder / f"{tile.row}_{tile.col}.json"

    def _overview_path(self, tile: Grid) -> Path:
        return self._path(tile).with_suffix(".npz")

    def _digest(self, tile: Grid, tally: Any) -> str:
        digest = hashlib.sha256(json.dumps([repr(tile), tally]).encode())
        overview = self._overview_path(tile)
        for file in chunk_files(self.store, self.outer, tile) + [overview] * overview.exists():
            digest.update(f"{file.parts[len(self.store.parts) :]} {len(data := file.read_bytes())}".encode())
            digest.update(data)
        return digest.hexdigest()

    def set(self, tile: Grid, tally: dict[str, Any], overview: Overview | None) -> None:
        if overview:
            np.savez(packed := io.BytesIO(), planes=overview.planes, bounds=overview.bounds)
            self._overview_path(tile).write_bytes(zstd.compress(packed.getbuffer(), 1))
        write_whole(self._path(tile), {"tally": tally, "digest": self._digest(tile, tally)})

    def holds(self, tile: Grid) -> bool:
        """Whether the tile was finished, and is still as it was then."""
        mark = content(self._path(tile))
        try:
            return bool(mark["digest"] == self._digest(tile, mark["tally"]))
        except (OSError, KeyError, TypeError):
            return False

    def tally(self, tile: Grid) -> Any:
        return content(self._path(tile))["tally"]

    def overview(self, tile: Grid, grid: Grid) -> Overview:
        with np.load(io.BytesIO(zstd.decompress(self._overview_path(tile).read_bytes()))) as arrays:
            return Overview(grid, **arrays)
