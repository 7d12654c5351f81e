"""The nodes and ways of a PBF file as columns, a piece at a time.

Handing Python one object after another takes most of osmium's time. So it writes each piece as lines of its text
format OPL, and those are read in bulk.
"""

import ctypes
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from riskterrain.grid import Array

PIECE_BYTES = 1 << 19
_NOWHERE = 999
_ESCAPE = re.compile("%([0-9a-f]+)%")
_SEPARATORS = str.maketrans("Nnxy,", "     ")


class IrregularError(Exception):
    """The file has negative ids, several versions of an element or another flaw that streaming cannot follow."""


class Nodes(NamedTuple):
    """Nodes as columns. Each of the `tags` is text that `tags_of` parses."""

    ids: list[int]
    tags: list[str]
    points: Array


class Ways(NamedTuple):
    """Way k has the `points` from `starts[k]` to `starts[k + 1]`, with NaN for a node that the file lacks."""

    ids: list[int]
    tags: list[str]
    starts: Array
    points: Array
    closed: Array

    @property
    def bounds(self) -> Array:
        """The bounds of each way's known points, or NaN if it has none."""
        return np.hstack([reduce.reduceat(self.points, self.starts[:-1]) for reduce in (np.fmin, np.fmax)])


def _character(escape: re.Match[str]) -> str:
    """A code that is no character raises UnicodeDecodeError, as bytes that are no text do."""
    return int(escape[1], 16).to_bytes(4, "big").decode("utf-32-be")


def tags_of(text: str) -> dict[str, str]:
    words = text[1:].replace("=", ",").split(",") if text[1:] else []
    if "%" in text:
        words = [_ESCAPE.sub(_character, word) if "%" in word else word for word in words]
    return dict(zip(words[::2], words[1::2], strict=True))


def _varint(data: bytes, at: int) -> tuple[int, int]:
    """A number of Protocol Buffers, and the place after it."""
    end = next(place for place in range(at, len(data)) if data[place] < 128) + 1
    return sum((byte & 127) << 7 * index for index, byte in enumerate(data[at:end])), end


def _blocks(path: Path) -> Iterator[bytes]:
    """The blocks of a PBF file.

    Each starts with the length of its header. Field 3 of that header is the length of the rest.
    """
    with path.open("rb") as file:
        while header := file.read(int.from_bytes(length := file.read(4), "big")):
            at, fields = 0, {}
            while at < len(header):
                key, at = _varint(header, at)
                fields[key >> 3], at = _varint(header, at)
                at += fields[key >> 3] * (key & 7 == 2)
            yield length + header + file.read(fields[3])


def _pieces(path: Path) -> Iterator[bytes]:
    """The file as small PBF files, each with the header block. osmium has already read the whole without error."""
    blocks = _blocks(path)
    piece = first = next(blocks)
    for block in blocks:
        if len(piece := piece + block) > PIECE_BYTES:
            yield piece
            piece = first
    yield piece


def _lines(piece: bytes, scratch: Path, kind: Any, handlers: tuple[Any, ...]) -> list[str]:
    import osmium

    source, writer = osmium.io.FileBuffer(piece, "pbf"), None
    try:
        file = osmium.io.File(str(scratch), "opl,add_metadata=false,locations_on_ways=true")
        with osmium.io.Reader(source, kind) as reader, (writer := osmium.SimpleWriter(file, overwrite=True)):
            osmium.apply(reader, *handlers, writer)
        return scratch.read_text("utf-8").split("\n")[:-1]
    except (RuntimeError, IndexError, ValueError, osmium.InvalidLocationError):
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(writer))  # freeing a writer that has failed aborts the process
        raise IrregularError from None


def _columns(path: Path, scratch: Path, kind: Any, *handlers: Any) -> Iterator[tuple[list[int], list[list[str]]]]:
    """The ids, and the other words of the lines."""
    last = -1
    for piece in _pieces(path):
        rows = [line.split(" ") for line in _lines(piece, scratch, kind, handlers)]
        if ids := [int(row[0][1:]) for row in rows]:
            if min(ids) < 0 or not np.diff(ids, prepend=last).all():
                raise IrregularError
            last = ids[-1]
            yield ids, list(map(list, zip(*rows, strict=True)))[1:]


def _numbers(words: list[str], width: int) -> Array:
    """Rows that end in a longitude and a latitude."""
    text = " ".join(words).replace("xy", f"x{_NOWHERE}y{_NOWHERE}").translate(_SEPARATORS)
    rows = np.fromstring(text, sep=" ").reshape(-1, width)
    rows[(np.abs(rows[:, -2:]) > (180, 90)).any(axis=1), -2:] = np.nan
    return rows


def read_nodes(path: Path, scratch: Path, locations: Any) -> Iterator[Nodes]:
    """The nodes that have tags. The handler `locations` gets the positions of all nodes."""
    import osmium

    for ids, (tags, x, y) in _columns(path, scratch, osmium.osm.NODE, locations, osmium.filter.EmptyTagFilter()):
        yield Nodes(ids, tags, _numbers(list(map(str.__add__, x, y)), 2))


def read_ways(path: Path, scratch: Path, locations: Any) -> Iterator[Ways]:
    import osmium

    for ids, (tags, nodes) in _columns(path, scratch, osmium.osm.WAY, locations):
        nodes = [text if len(text) > 1 else "Nn0xy" for text in nodes]
        rows, starts = _numbers(nodes, 3), np.cumsum([0, *(text.count("x") for text in nodes)])
        if rows[:, 0].min() < 0:
            raise IrregularError
        closed = np.array([text.rpartition(",")[2] == text[1:].partition(",")[0] for text in nodes])
        yield Ways(ids, tags, starts, rows[:, 1:], closed)
