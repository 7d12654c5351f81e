"""A CSV file of drop tests: the height of each release, and how far away it landed."""

import logging
from pathlib import Path

import numpy as np

from riskterrain.errors import RiskTerrainError
from riskterrain.files.table import read_table
from riskterrain.models.fit import fit_descent
from riskterrain.scenario import Scenario

_COLUMNS = {
    "height": ("height", "altitude"),
    "distance": ("distance", "radius"),
    "x": ("x", "east"),
    "y": ("y", "north"),
}
_NAMES = {key: [name + unit for name in names for unit in ("", "_m")] for key, names in _COLUMNS.items()}


def fitted(scenario: Scenario, path: Path, impact: str | None = None) -> Scenario:
    """The scenario with Gao's constants from the tests, and by default with an impact model that uses them."""
    table = read_table(path, lambda columns: bool({*columns} & {*_NAMES["height"]}), "height and distance, in metres")
    values = {
        key: np.array(table.numbers(at)) for key, names in _NAMES.items() if (at := table.find(*names)) is not None
    }
    if "distance" not in values and not {"x", "y"} <= values.keys():
        raise RiskTerrainError(f"{path} needs a column named distance, or two named x and y, in metres.")
    distances = values["distance"] if "distance" in values else np.hypot(values["x"], values["y"])
    if impact is None and scenario.impact not in ("gaussian", "rayleigh"):
        logging.getLogger("riskterrain").warning("The impact model is now rayleigh, which uses the fitted constants.")
        scenario = scenario.replace(impact="rayleigh")
    return scenario.replace(descent=fit_descent(values["height"], distances))
