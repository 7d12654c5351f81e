"""The compiled loops that follow paths over the roofs. `walls.py` lays out their arguments."""

import numpy as np

from riskterrain.compiling import compiled
from riskterrain.engine.kernels import LANES
from riskterrain.engine.simd import load, spread, store, times_plus
from riskterrain.engine.walls import Faces, Maps, Path, Pieces
from riskterrain.grid import Array


@compiled
def _book(out: Array, y: float, x: float, value: float) -> None:
    """Share a value among the four nodes of a lattice around a place."""
    if 0 <= y < out.shape[0] - 1 and 0 <= x < out.shape[1] - 1:
        row, col = int(y), int(x)
        north, east = value * (y - row), x - col
        out[row, col] += (value - north) * (1 - east)
        out[row, col + 1] += (value - north) * east
        out[row + 1, col] += north * (1 - east)
        out[row + 1, col + 1] += north * east


@compiled
def _stopped(maps: Maps, path: Path, cell: int, first: int, enough: float) -> float:
    """The share of the falls bound for a cell that buildings stop from a step on, counted up to `enough`."""
    stopped, rises, ground = 0.0, path.rises, maps.ground[cell]
    for step in range(first, path.shading + 1):
        other = cell + path.offsets[step, 0] * maps.width + path.offsets[step, 1]
        if stopped >= enough or not 0 <= other < len(maps.roofs) or rises[step - 1] > maps.highest_roof - ground:
            break
        stopped = max(stopped, (maps.roofs[other] - ground - rises[step - 1]) / (rises[step] - rises[step - 1]))
    return min(stopped, 1.0)


@compiled
def catch(maps: Maps, faces: Faces, path: Path, factors: Array, frame: Array, sums: Array, out: Array) -> None:
    """Book what the faces catch of a path, late in `out[0]` and early in `out[1]`.

    `factors` has each target's harm on the ground and at a foot. `frame` is cell 0 in nodes of `out`, and a cell's
    size. A shallow path can meet several walls, so its catches go to `sums`, as shares and as late and early harm.
    """
    rises, offsets, late, early = path.rises, path.offsets, out[0], out[1]
    places, roofs, feet, ground, means = faces.places, faces.roofs, faces.feet, maps.ground, maps.means
    for side in range(9):
        steps = np.flatnonzero(path.sides == side)
        for face in range(faces.starts[side], faces.starts[side + 1] if len(steps) else 0):
            foot = 0.0
            for target in range(len(means)):
                foot += factors[1, target] * feet[face, target]
            for index in range(len(steps)):
                step = steps[index]
                y, x = places[face, 0] - offsets[step, 0], places[face, 1] - offsets[step, 1]
                cell = y * maps.width + x
                if rises[step] >= roofs[face, 0] - maps.lowest_ground or not 0 <= cell < len(ground):
                    break
                base, span = ground[cell] + rises[step], rises[step + 1] - rises[step]
                share, hidden = min(1.0, (roofs[face, 0] - base) / span), max(0.0, (roofs[face, 1] - base) / span)
                more = foot
                for target in range(len(means)):
                    more -= factors[0, target] * means[target, cell]
                if more <= 0 or hidden >= share:
                    continue
                if not path.shading:
                    north, east, value = frame[0] + y * frame[2], frame[1] + x * frame[2], (share - hidden) * more
                    if step < path.early:
                        _book(late, north, east, value)
                    else:
                        _book(early, north, east, value)
                    continue
                caught = share - max(hidden, _stopped(maps, path, cell, step + 2, share))
                if caught > 0:
                    sums[0, cell] += caught
                    sums[1 if step < path.early else 2, cell] += caught * more


@compiled
def book_sums(first: int, last: int, width: int, frame: Array, sums: Array, out: Array) -> None:
    late, early = out[0], out[1]
    for cell in range(max(0, first), min(last, sums.shape[1])):
        if sums[0, cell]:
            y, x = frame[0] + cell // width * frame[2], frame[1] + cell % width * frame[2]
            _book(late, y, x, sums[1, cell] / max(1.0, sums[0, cell]))  # no fall is caught twice
            _book(early, y, x, sums[2, cell] / max(1.0, sums[0, cell]))


@compiled
def _catch_level(
    maps: Maps,
    faces: Faces,
    first: int,
    stop: int,
    pieces: Pieces,
    piece: int,
    step: int,
    window: Array,
    found: Array,
    at: Array,
) -> int:
    """List the harm that some faces add at a step of a steep path on level ground, and the cells it is bound for."""
    places, roofs, feet, means = faces.places, faces.roofs, faces.feet, maps.means
    base, top, factors = pieces.rises[piece, step], pieces.rises[piece, step + 1], pieces.factors[piece]
    south, north, west, east, steepness = window[0], window[1], window[2], window[3], 1 / (top - base)
    up, across, listed = pieces.offsets[piece, step, 0], pieces.offsets[piece, step, 1], np.uint64(0)
    for face in range(np.uint64(first), np.uint64(stop)):
        y, x = places[face, 0] - up, places[face, 1] - across
        if roofs[face, 0] > base and south <= y < north and west <= x < east:
            cell = np.uint64(y * maps.width + x)
            more = factors[1, 0] * feet[face, 0] - factors[0, 0] * means[0, cell]
            for target in range(np.uint64(1), np.uint64(len(means))):
                more += factors[1, target] * feet[face, target] - factors[0, target] * means[target, cell]
            share = min(1.0, (roofs[face, 0] - base) * steepness) - max(0.0, (roofs[face, 1] - base) * steepness)
            found[listed], at[listed, 0], at[listed, 1] = share * more, y, x
            listed += np.uint64((more > 0) & (share > 0))
    return int(np.int64(listed))


@compiled
def _merged(count: int, found: Array, at: Array, frame: Array, sums: Array, nodes: Array, listed: int) -> int:
    """Share the listed values among the nodes of a lattice, and list the nodes that get their first."""
    flat, width = sums.ravel(), sums.shape[1]
    for index in range(np.uint64(count)):
        y, x = frame[0] + at[index, 0] * frame[2], frame[1] + at[index, 1] * frame[2]
        row, col = int(y), int(x)
        north, east = found[index] * (y - row), x - col
        for corner in range(4):
            node = np.uint64((row + (corner >> 1)) * width + col + (corner & 1))
            nodes[np.uint64(listed)] = node
            listed += flat[node] == 0
            flat[node] += 1e-30 + (north if corner >> 1 else found[index] - north) * (east if corner & 1 else 1 - east)
    return listed


@compiled
def _stamp_nodes(pieces: Pieces, piece: int, half: int, sums: Array, nodes: Array, count: int, out: Array) -> None:
    """Spread the sums of the listed nodes by a kernel, and set them to 0 again."""
    stamps, flat, width, cols = pieces.stamps, sums.ravel(), out.shape[1], pieces.stamps.shape[3]
    height, breadth, corner = pieces.shapes[piece, 0], pieces.shapes[piece, 1], pieces.corners[piece]
    start, stamp = corner[0] * width + corner[1], (2 * piece + half) * stamps.shape[2] * cols
    for index in range(np.uint64(count)):
        node, value = np.int64(nodes[index]), flat[nodes[index]]
        flat[nodes[index]] = 0
        if value > 1e-20:  # a denormal product would be slow
            for east in range(0, breadth, LANES):
                for north in range(height):
                    to, weights = node + start + north * width + east, load(stamps, stamp + north * cols + east)
                    store(out, to, times_plus(spread(value), weights, load(out, to)))


@compiled
def _summed(count: int, found: Array, at: Array, frame: Array, sums: Array, nodes: Array, listed: int) -> int:
    """As `_merged`, on a lattice whose nodes are the cells."""
    flat, first = sums.ravel(), int(frame[0]) * sums.shape[1] + int(frame[1])
    for index in range(np.uint64(count)):
        node = np.uint64(first + at[index, 0] * sums.shape[1] + at[index, 1])
        nodes[np.uint64(listed)] = node
        listed += flat[node] == 0
        flat[node] += np.float32(1e-30) + found[index]
    return listed


@compiled
def spread_pieces(
    maps: Maps, faces: Faces, bands: Array, pieces: Pieces, window: Array, frame: Array, sums: Array, out: Array
) -> None:
    """Add what walls catch of the falls that are bound for a window of cells, spread by each piece's kernels.

    `sums` has the shape of `out`, and is 0 before and after.
    """
    room = (bands[1:] - bands[:-1]).max() + 1
    found, at, nodes = np.empty(room, np.float32), np.empty((room, 2), np.int32), np.empty(out.size + 1, np.uint32)
    for band in range(len(bands) - 1):
        highest = 0.0
        for side in range(bands.shape[1]):
            for face in range(bands[band, side], bands[band + 1, side]):
                highest = max(highest, faces.roofs[face, 0])
        for piece in range(len(pieces.stamps)):
            for half in range(2):
                listed = 0
                for step in range(pieces.halves[piece, half], pieces.halves[piece, half + 1]):
                    if pieces.rises[piece, step] >= highest:
                        break
                    first, stop = bands[band, pieces.sides[piece, step]], bands[band + 1, pieces.sides[piece, step]]
                    count = _catch_level(maps, faces, first, stop, pieces, piece, step, window, found, at)
                    if frame[2] == 1:
                        listed = _summed(count, found, at, frame, sums, nodes, listed)
                    else:
                        listed = _merged(count, found, at, frame, sums, nodes, listed)
                _stamp_nodes(pieces, piece, half, sums, nodes, listed, out)
