"""How many people a terrain holds outdoors, and whether that fits the residents."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from riskterrain.exposure.layers import ExposureLayer, factors_over
from riskterrain.exposure.maps import ExposureMaps
from riskterrain.exposure.people import RESIDENTS
from riskterrain.grid import Array, Grid
from riskterrain.raster import mask
from riskterrain.scenario import Hours

_BELIEVABLE = (0.02, 0.5)  # shares of the residents outdoors at the busiest hour, assumed


def heads(exposure: ExposureMaps, part: Grid, populated: Any) -> list[list[float]]:
    """What each layer sums to in a part of the maps: on known ground, and on that which a population covers."""
    cells = part.within(exposure.grid)
    known = exposure.known[cells]
    grounds = [known, known & mask([populated], part)] if populated else [known]
    sums = [
        [float(each[cells].sum(where=where, dtype=float)) * part.cell**2 for each in exposure.mean] for where in grounds
    ]
    return sums if populated else [*sums, [0.0] * len(exposure.layers)]


def _outdoors(layers: Sequence[ExposureLayer], sums: Array, target: str, hours: Hours, confidence: float) -> int:
    own = sums * [layer.target == target for layer in layers]
    return round(float((factors_over(layers, hours, confidence) @ own).max()))


def _residents(layers: Sequence[ExposureLayer], sums: Array) -> int:
    return round(float(sums @ [layer.name in RESIDENTS for layer in layers]))


def headcount(layers: Sequence[ExposureLayer], sums: Array, hours: Hours, confidence: float) -> dict[str, int]:
    """The numbers of people and vehicles, at the fullest of the hours. `sums` come from `heads`."""
    return {
        "outdoors": _outdoors(layers, sums[0], "pedestrians", hours, confidence),
        "outdoors_median": _outdoors(layers, sums[0], "pedestrians", hours, 0.5),
        "vehicles": _outdoors(layers, sums[0], "vehicles", hours, confidence),
        "residents": _residents(layers, sums[1]),
    }


def unbelievable(layers: Sequence[ExposureLayer], sums: Array) -> list[str]:
    """A warning if those outdoors on populated ground are too many or too few for its residents. Crowds stay out."""
    usual = sums[1] * np.array([layer.hours is None for layer in layers])
    residents, most = _residents(layers, usual), _outdoors(layers, usual, "pedestrians", Hours(0, 24), 0.5)
    if not most or _BELIEVABLE[0] * residents <= most <= _BELIEVABLE[1] * residents:
        return []
    why = (
        "That is believable only where many come to work or to visit. "
        "If the population is a file of yours, check that it is in people per cell."
        if most > _BELIEVABLE[1] * residents
        else "That is too few. Check the population, and outdoor_share in the scenario."
    )
    return [f"At the busiest hour {most:,} people are outdoors where {residents:,} live. {why}"]
