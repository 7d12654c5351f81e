"""The signed distance to the no-fly volume on a lattice, as NumPy's `.npz`."""

import math
from itertools import product
from pathlib import Path

import numpy as np

from riskterrain.errors import RiskTerrainError
from riskterrain.files.output import to_json
from riskterrain.formats.exports.options import ExportOptions
from riskterrain.formats.facts import AXES, LOCAL_FRAME, Facts, describe
from riskterrain.terrain.airspace import Airspace
from riskterrain.volume.free_air import FreeAir
from riskterrain.volume.mesh import height_datum

MAX_POINTS = 150_000_000
_STEP = 4.0  # m
_BLOCK = 128  # points to the side of what is asked at once
_ROUNDING = 0.001  # m


def write_distance(airspace: Airspace, path: Path, options: ExportOptions) -> Facts:
    """Each value is lowered by half a cube's diagonal, so that no interpolated one is too large."""
    air, step = FreeAir(airspace, options.margin, options.rim), options.resolution or _STEP
    x, y, z = (step * np.arange(math.floor(low / step), math.ceil(high / step) + 1) for low, high in air.bounds.T)
    if (count := len(x) * len(y) * len(z)) > MAX_POINTS:
        raise RiskTerrainError(
            f"The field would have {count:,} values; the limit is {MAX_POINTS:,}. "
            "Pass a --bbox or a larger --resolution."
        )
    field, lowered = np.empty((len(z), len(y), len(x)), np.float32), step * math.sqrt(3) / 2 + _ROUNDING
    for row, col in product(range(0, len(y), _BLOCK), range(0, len(x), _BLOCK)):
        rows, cols = slice(row, row + _BLOCK), slice(col, col + _BLOCK)
        points = np.stack(np.meshgrid(z, y[rows], x[cols], indexing="ij")[::-1], axis=-1)
        field[:, rows, cols] = air.distances(points.reshape(-1, 3)).reshape(points.shape[:-1]) - lowered
    facts = describe(
        airspace,
        height_datum(airspace),
        options.growth,
        frame=LOCAL_FRAME,
        axes=AXES,
        resolution_m=step,
        lowered_by_m=round(lowered, 3),
        legal_ceiling_m=airspace.scenario.legal_ceiling,
        warnings=["No air is free, so every distance is minus infinity."] * bool(np.isinf(field.flat[0])),
    )
    with path.open("wb") as file:
        np.savez(file, distance=field, x=x, y=y, z=z, facts=to_json(facts, None))
    return facts
