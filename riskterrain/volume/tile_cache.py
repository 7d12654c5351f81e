"""Tiles that are computed once and kept: the latest in memory, and the others on disk."""

import os
import tempfile
from collections.abc import Callable, Hashable
from contextlib import suppress
from pathlib import Path
from threading import Lock
from zipfile import BadZipFile

import numpy as np

from riskterrain.grid import Array

MOST_BYTES = 400_000_000
Tile = tuple[Array, ...]


class TileCache:
    """Threads may share one. Where the disk fails, a tile is computed again."""

    def __init__(self) -> None:
        self._held, self._files, self._lock = dict[Hashable, Tile](), dict[Hashable, Path](), Lock()
        self._folder: tempfile.TemporaryDirectory[str] | None = None

    def __contains__(self, key: Hashable) -> bool:
        return key in self._held

    @property
    def size(self) -> int:
        """The bytes in memory."""
        return sum(array.nbytes for tile in self._held.values() for array in tile)

    def get(self, key: Hashable, compute: Callable[[], Tile]) -> Tile:
        with self._lock:
            if key in self._held:
                return self._held.setdefault(key, self._held.pop(key))
        tile = self._read(key) or compute()
        with self._lock:
            self._held[key] = tile
            while self.size > MOST_BYTES and len(self._held) > 1:
                self._put_away(next(iter(self._held)))
        return tile

    def _read(self, key: Hashable) -> Tile | None:
        with suppress(KeyError, OSError, EOFError, ValueError, BadZipFile), np.load(self._files[key]) as arrays:
            return tuple(arrays.values())
        return None

    def _put_away(self, key: Hashable) -> None:
        tile = self._held.pop(key)
        if key not in self._files:
            with suppress(OSError):
                self._folder = self._folder or tempfile.TemporaryDirectory(
                    prefix="riskterrain-", ignore_cleanup_errors=True
                )
                # A forked child shares the folder.
                path = Path(self._folder.name, f"{os.getpid()}-{len(self._files)}.npz")
                np.savez(path, *tile)
                self._files[key] = path
