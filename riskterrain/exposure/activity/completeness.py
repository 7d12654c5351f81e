"""How complete a map is, for the summary. The estimate makes up for what it lacks."""

from typing import Any

import numpy as np

from riskterrain.exposure.activity.clues import Clues
from riskterrain.exposure.activity.estimate import expected_shops, missing_floor
from riskterrain.exposure.activity.surroundings import lattice_at, surroundings
from riskterrain.grid import Grid
from riskterrain.scenario.activity import Activity

_MANY_GAPS = 0.15  # share of the town's streets
_FEW_SHOPS = 0.5  # of the fewest that the floor area implies
_NODES = 512


def completeness(clues: Clues, grid: Grid, numbers: Activity) -> tuple[dict[str, Any], list[str]]:
    """Figures and warnings. The shares are of the length of the streets in the area."""
    inside = {name: points.within(grid) for name, points in clues.points.items()}
    total = {name: float(points.weights.sum()) for name, points in inside.items()}
    gaps = few = blank = 0.0
    for tile in lattice_at(grid).tiles(_NODES):
        if (streets := inside["streets"].summed(tile)).any():
            around = surroundings(clues, tile)
            lacking = around.shops < _FEW_SHOPS * expected_shops(around.floor, numbers)
            bare = (around.gap > 0.5) | (around.floor < 0.5 * missing_floor(around, numbers))
            gaps += float(np.sum(streets * bare * (around.town > 0.5)))
            blank += float(np.sum(streets * (around.blank > 0.5) * (around.town > 0.5)))
            few += float(np.sum(streets * lacking))
    length = max(total["streets"], 1.0)
    figures = {
        "streets_with_buildings": round(total["lined"] / length, 3) if total["streets"] else None,
        "shops": round(total["shops"]),
        "floor_m2": round(total["floor"]),
        "lacking_buildings": round(gaps / length, 3),
        "lacking_shops": round(few / length, 3),
    }
    warnings = []
    if blank > 0.5 * length:
        warnings.append(
            "The map has next to no buildings, so its streets are taken to be as busy as those of a city centre. "
            "Buildings that it lacks are not avoided: --buildings adds them."
        )
    elif gaps > _MANY_GAPS * length:
        warnings.append(
            f"The map lacks the buildings along {gaps / length:.0%} of the streets, so the people there are guessed "
            "from the streets alone. --buildings, --population or --counts would help."
        )
    if few > _MANY_GAPS * length:
        warnings.append(
            f"The map has too few shops for its buildings along {few / length:.0%} of the streets, so the people there "
            "are guessed from the floor area. A shopping street may be busier: --counts would help."
        )
    return figures, warnings
