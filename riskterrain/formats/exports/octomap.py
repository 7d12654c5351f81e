"""OctoMap's binary tree. Air that was not computed is unknown, and the rest free or occupied."""

import math
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from riskterrain.errors import RiskTerrainError
from riskterrain.formats.exports.options import ExportOptions
from riskterrain.formats.facts import AXES, LOCAL_FRAME, Facts, describe, notice
from riskterrain.grid import Array, Grid, pool
from riskterrain.scenario import LAYER_STEP
from riskterrain.terrain.airspace import Airspace
from riskterrain.volume.mesh import height_datum
from riskterrain.volume.voxels import add_solids, grown_solids, risk_slabs

UNKNOWN, FREE, OCCUPIED, INNER = range(4)
MAX_VOXELS = 1_500_000_000
_DEPTH, _CENTRE = 16, 32768


def encode(states: Array, corner: Array) -> tuple[int, bytes]:
    """The count of nodes and the body, for states as (z, y, x) whose first voxel has the key `corner`."""
    orders, words, nodes = [], [], 1
    for level in range(1, _DEPTH + 1):
        before = corner % 2
        states, corner = np.pad(states, np.column_stack([before, (states.shape + before) % 2])), corner // 2
        word = np.zeros([length // 2 for length in states.shape], np.uint16)
        for child, (z, y, x) in enumerate(product((0, 1), repeat=3)):
            word |= states[z::2, y::2, x::2].astype(np.uint16) << 2 * child
        states = np.full(word.shape, INNER, np.uint8)
        for state in (UNKNOWN, FREE, OCCUPIED):
            states[word == state * 0x5555] = state
        inner = np.nonzero(states == INNER)
        keys = (np.transpose(inner) + corner) << level
        morton = sum(((keys >> bit & 1) @ (4, 2, 1)) << 3 * bit for bit in range(level, _DEPTH)) + 0 * inner[0]
        orders.append(morton * 32 + _DEPTH - level)  # depth first: by place, and a node before its children
        words.append(word[inner])
        nodes += sum(int(np.count_nonzero(words[-1] >> 2 * child & 3)) for child in range(8))
    return nodes, np.concatenate(words)[np.argsort(np.concatenate(orders))].astype("<u2").tobytes()


def _states(airspace: Airspace, edges: Array, options: ExportOptions) -> Array:
    """The state of each cell of the window between the elevations `edges`."""
    slabs, ground = risk_slabs(airspace, margin=options.margin, rim=options.rim), airspace.elevation()
    occupied, states = np.zeros((len(edges) - 1, *ground.shape), bool), []
    add_solids(occupied, grown_solids(airspace, options.margin), airspace.grid, np.zeros_like(ground), edges)
    below = np.zeros((len(slabs) + 1, *ground.shape), np.uint16)
    np.cumsum(slabs, axis=0, out=below[1:])
    for solid, low, high in zip(occupied, edges, edges[1:], strict=False):
        first, last = np.floor((low - ground) / LAYER_STEP), np.ceil((high - ground) / LAYER_STEP)
        if first.min() < len(slabs):
            under, upto = (
                np.take_along_axis(below, at.clip(0, len(slabs)).astype(int)[None], 0)[0] for at in (first, last)
            )
            solid |= (upto > under) | (last <= 0)
        states.append(np.where(solid, np.uint8(OCCUPIED), (last <= len(slabs)).astype(np.uint8)))
    return np.array(states)


def _pooled(states: Array, local: Grid, factor: int) -> Array:
    """Occupied if any part is, and free only if all parts are."""
    if factor == 1:
        return states
    return np.where(
        pool(states, local, factor, np.maximum, UNKNOWN) == OCCUPIED,
        OCCUPIED,
        pool(states, local, factor, np.minimum, UNKNOWN),
    )


def write_octomap(airspace: Airspace, path: Path, options: ExportOptions) -> Facts:
    grid, size = airspace.grid, options.resolution or airspace.grid.cell
    if abs((factor := round(size / grid.cell)) * grid.cell - size) > 1e-9:
        raise RiskTerrainError(f"--resolution must be a whole multiple of the terrain's cell, {grid.cell:g} m.")
    east, north = (round(value / grid.cell) for value in airspace.origin)
    local = replace(grid, row=grid.row - north, col=grid.col - east)
    coarse = local.coarsened(factor)
    lowest, highest = np.array([(part.min(), part.max()) for part in (t.elevation() for t in airspace.tiles(2048))]).T
    tops = grown_solids(airspace, options.margin).top
    sky = max(highest.max() + airspace.cube.heights[-1], tops[np.isfinite(tops)].max(initial=0) + 0.01)
    levels = np.arange(math.floor(lowest.min() / size), math.ceil(sky / size) + 1)
    reach = max(-coarse.row, -coarse.col, coarse.row + coarse.rows, coarse.col + coarse.cols, levels[-1])
    if coarse.size * len(levels) > MAX_VOXELS or reach > _CENTRE:
        raise RiskTerrainError(
            f"The tree would have {coarse.size * len(levels):,} voxels, up to {reach:,} from its origin; "
            f"the limits are {MAX_VOXELS:,} and {_CENTRE:,}. Pass a --bbox or a larger --resolution."
        )
    states = np.empty((len(levels) - 1, *coarse.shape), np.uint8)
    for part in coarse.tiles(max(1, 768 // factor)):
        fine = part.refined(factor).overlap(local)
        tile = airspace.window(replace(grid, row=fine.row + north, col=fine.col + east, rows=fine.rows, cols=fine.cols))
        states[:, *part.within(coarse)] = _pooled(_states(tile, levels * size, options), fine, factor)
    nodes, body = encode(states, np.array([levels[0], coarse.row, coarse.col]) + _CENTRE)
    facts = describe(
        airspace,
        height_datum(airspace),
        options.growth,
        frame=LOCAL_FRAME,
        axes=AXES,
        resolution_m=size,
    )
    comments = "".join(f"# {line}\n" for line in notice(facts))
    path.write_bytes(
        f"# Octomap OcTree binary file\n{comments}id OcTree\nsize {nodes}\nres {size:g}\ndata\n".encode() + body
    )
    return facts
