"""A Nav2 map of one band of heights: a YAML file and a PGM image in which black is no-fly."""

import json
from pathlib import Path

import numpy as np

from riskterrain.errors import RiskTerrainError
from riskterrain.formats.exports.options import ExportOptions
from riskterrain.formats.facts import ABOVE_GROUND, LOCAL_FRAME, Facts, describe, notice
from riskterrain.terrain.airspace import Airspace
from riskterrain.volume.voxels import forbidden_in_band


def write_nav2(airspace: Airspace, path: Path, options: ExportOptions) -> Facts:
    if options.band is None:
        raise RiskTerrainError("A Nav2 map is flat. Pass the heights that it is for as --band LOW,HIGH.")
    cells = forbidden_in_band(airspace, options.band, margin=options.margin, rim=options.rim)
    image = path.with_name(f"{path.stem}.pgm")
    with image.open("wb") as file:
        file.write(f"P5\n{airspace.grid.cols} {airspace.grid.rows}\n255\n".encode())
        file.writelines(np.where(row, np.uint8(0), np.uint8(254)).tobytes() for row in cells[::-1])
    facts = describe(
        airspace, ABOVE_GROUND, options.growth, frame=LOCAL_FRAME, axes="x east, y north", band_m=options.band
    )
    settings = {
        "image": image.name,
        "mode": "trinary",
        "resolution": airspace.grid.cell,
        "origin": [*np.subtract(airspace.grid.bounds[:2], airspace.origin).tolist(), 0.0],
        "negate": 0,
        "occupied_thresh": 0.65,
        "free_thresh": 0.196,
    }
    lines = [f"# {line}" for line in notice(facts)]
    lines += [f"{key}: {json.dumps(value, ensure_ascii=False)}" for key, value in settings.items()]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return facts
