"""The arrays of a store, as Zarr 3 with Blosc and CRC-32C.

The package zarr reads them too. It takes longer to import than a query takes, and moves all chunks through one thread.
"""

import json
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from numcodecs import blosc
from numcodecs.checksum32 import CRC32C
from numpy.typing import NDArray

from riskterrain.parallel import each

blosc.use_threads = False  # its pool takes one chunk at a time, and would hang a forked child
_BLOCK_BYTES = 1 << 18
Window = Sequence[slice]


def write_metadata(folder: Path, node: dict[str, Any]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    (draft := folder / "zarr.partial").write_text(json.dumps({"zarr_format": 3, **node}, indent=2), encoding="utf-8")
    draft.replace(folder / "zarr.json")


@dataclass(frozen=True)
class ChunkedArray:
    """A chunk that holds nothing but `fill` has no file."""

    folder: Path
    shape: tuple[int, ...]
    chunks: tuple[int, ...]
    dtype: str
    fill: float

    @classmethod
    def open(cls, folder: Path) -> "ChunkedArray":
        node = json.loads((folder / "zarr.json").read_bytes())
        chunks = node["chunk_grid"]["configuration"]["chunk_shape"]
        return cls(folder, tuple(node["shape"]), tuple(chunks), node["data_type"], float(node["fill_value"]))

    def create(self, dimensions: Sequence[str]) -> "ChunkedArray":
        size = np.dtype(self.dtype).itemsize
        packing = {"typesize": size, "cname": "zstd", "clevel": 1, "shuffle": "noshuffle", "blocksize": _BLOCK_BYTES}
        node = {
            "node_type": "array",
            "shape": self.shape,
            "data_type": self.dtype,
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": self.chunks}},
            "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
            "fill_value": "Infinity" if self.fill == np.inf else self.fill,
            "codecs": [
                {"name": "bytes", "configuration": {"endian": "little"}},
                {"name": "blosc", "configuration": packing},
                {"name": "crc32c"},
            ],
            "dimension_names": dimensions,
        }
        write_metadata(self.folder, node)
        return self

    def _parts(self, window: Window) -> Iterator[tuple[str, tuple[slice, ...], tuple[slice, ...]]]:
        """The name of each chunk in a window, with where their overlap lies in the chunk and in the window."""
        axes = []
        for span, size in zip(window, self.chunks, strict=True):
            ends = [
                (first, max(first, span.start), min(first + size, span.stop))
                for first in range(span.start // size * size, span.stop, size)
            ]
            axes.append(
                [
                    (str(first // size), slice(low - first, high - first), slice(low - span.start, high - span.start))
                    for first, low, high in ends
                ]
            )
        for parts in product(*axes):
            numbers, inner, outer = zip(*parts, strict=True)
            yield f"c/{'/'.join(numbers)}", inner, outer

    def _chunk(self, name: str) -> NDArray[Any]:
        packed = CRC32C(location="end").decode((self.folder / name).read_bytes())
        return np.frombuffer(blosc.decompress(packed), np.dtype(self.dtype).newbyteorder("<")).reshape(self.chunks)

    def read(self, window: Window, files: Container[str], out: NDArray[Any]) -> None:
        """Read a window into `out`, which must hold `fill`. `files` names the chunks that exist within the store."""
        for name, inner, outer in self._parts(window):
            if f"{self.folder.name}/{name}" in files:
                out[outer] = self._chunk(name)[inner]

    def write(self, window: Window, values: NDArray[Any], threads: int = 1) -> None:
        """No chunk is written twice, so the rest of one that the window only touches is `fill`."""
        folders, kind = set[Path](), np.dtype(self.dtype).newbyteorder("<")

        def put(part: tuple[str, tuple[slice, ...], tuple[slice, ...]]) -> None:
            name, inner, outer = part
            if (values[outer] != self.fill).any():
                chunk = np.ascontiguousarray(values[outer], kind)
                if chunk.shape != self.chunks:
                    chunk = np.full(self.chunks, self.fill, kind)
                    chunk[inner] = values[outer]
                if (file := self.folder / name).parent not in folders:
                    file.parent.mkdir(parents=True, exist_ok=True)
                    folders.add(file.parent)
                packed = blosc.compress(chunk, b"zstd", 1, blosc.NOSHUFFLE, _BLOCK_BYTES)
                file.write_bytes(CRC32C(location="end").encode(packed))

        each(put, list(self._parts(window)), threads)
