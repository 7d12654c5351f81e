"""The compiled loops that follow paths over the roofs. `walls.py` lays out their arguments."""

import numpy as np

from riskterrain.compiling import compiled
from riskterrain.engine.kernels import LANES
from riskterrain.engine.simd import load, spread, store, times_plus
from riskterrain.engine.walls import Faces, Maps, Path, Pieces
from riskterrain.grid import Array

_STEPS = 8  # of a path, whose catches are listed at once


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
    maps: Maps, faces: Faces, pieces: Pieces, piece: int, first: int, last: int, window: Array, found: Array, at: Array
) -> int:
    """List the harm that some steps of a steep path over level ground add, with the cells that it is bound for."""
    places, roofs, feet, means, count = faces.places, faces.roofs, faces.feet, maps.means, 0
    rises, offsets, factors = pieces.rises[piece], pieces.offsets[piece], pieces.factors[piece]
    south, north, west, east = window[0], window[1], window[2], window[3]
    for step in range(first, last):
        side, base, steepness = pieces.sides[piece, step], rises[step], 1 / (rises[step + 1] - rises[step])
        up, across = offsets[step, 0], offsets[step, 1]
        for face in range(np.uint64(faces.starts[side]), np.uint64(faces.starts[side + 1])):
            if roofs[face, 0] <= base:  # the faces of a side fall in height
                break
            y, x = places[face, 0] - up, places[face, 1] - across
            if south <= y < north and west <= x < east:
                cell, more = np.uint64(y * maps.width + x), 0.0
                for target in range(len(means)):
                    more += factors[1, target] * feet[face, target] - factors[0, target] * means[target, cell]
                share = min(1.0, (roofs[face, 0] - base) * steepness) - max(0.0, (roofs[face, 1] - base) * steepness)
                found[count], at[count, 0], at[count, 1] = share * more, y, x
                count += (more > 0) & (share > 0)
    return count


@compiled
def _merged(count: int, found: Array, at: Array, frame: Array, sums: Array, nodes: Array) -> int:
    """Share the listed values among the nodes of a lattice, and list the nodes that have any."""
    flat, width, listed = sums.ravel(), sums.shape[1], 0
    for index in range(count):
        y, x = frame[0] + at[index, 0] * frame[2], frame[1] + at[index, 1] * frame[2]
        row, col = int(y), int(x)
        north, east = found[index] * (y - row), x - col
        for corner in range(4):
            node = np.uint64((row + (corner >> 1)) * width + col + (corner & 1))
            nodes[listed] = node
            listed += flat[node] == 0
            flat[node] += 1e-30 + (north if corner >> 1 else found[index] - north) * (east if corner & 1 else 1 - east)
    return listed


@compiled
def spread_pieces(maps: Maps, faces: Faces, pieces: Pieces, window: Array, frame: Array, out: Array) -> None:
    """Add what walls catch of the falls that are bound for a window of cells, spread by each piece's kernels."""
    width, stamps, is_fine = out.shape[1], pieces.stamps, frame[2] == 1
    room = np.diff(faces.starts).max() * _STEPS + 1
    found, at = np.empty(room, np.float32), np.empty((room, 2), np.int32)
    sums, nodes = np.zeros((0, 0) if is_fine else out.shape, np.float32), np.empty(4 * room, np.uint32)
    flat, rows, cols = sums.ravel(), stamps.shape[2], stamps.shape[3]
    for piece in range(len(stamps)):
        for half in range(2):
            height, breadth, corner = pieces.shapes[piece, 0], pieces.shapes[piece, 1], pieces.corners[piece]
            start, stamp = corner[0] * width + corner[1], (2 * piece + half) * rows * cols
            stop = pieces.halves[piece, half + 1]
            for first in range(pieces.halves[piece, half], stop, _STEPS):
                count = _catch_level(maps, faces, pieces, piece, first, min(stop, first + _STEPS), window, found, at)
                for index in range(count if is_fine else _merged(count, found, at, frame, sums, nodes)):
                    if is_fine:
                        node, value = (
                            (at[index, 0] + int(frame[0])) * width + at[index, 1] + int(frame[1]),
                            found[index],
                        )
                    else:
                        node, value = np.int64(nodes[index]), flat[nodes[index]]
                        flat[nodes[index]] = 0
                    if value > 1e-20:  # a denormal product would be slow
                        for east in range(0, breadth, LANES):
                            for north in range(height):
                                to, weights = (
                                    node + start + north * width + east,
                                    load(stamps, stamp + north * cols + east),
                                )
                                store(out, to, times_plus(spread(value), weights, load(out, to)))
