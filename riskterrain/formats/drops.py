"""A table of drop tests: the height of each release, and how far away it landed."""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from riskterrain.files.names import Columns, Renames, words_of
from riskterrain.files.table_layout import read_table
from riskterrain.files.values import METRES
from riskterrain.models.fit import fit_descent
from riskterrain.scenario import Scenario

_LOG = logging.getLogger("riskterrain")
_COLUMNS = {
    "height": {"height", "altitude", "alt"},
    "distance": {"distance", "radius"},
    "x": {"x", "east"},
    "y": {"y", "north"},
}
_OTHER_WORDS = {*METRES, "drop", "release", "impact", "landing", "horizontal", "offset", "agl", "in"}


def _columns(names: Sequence[str]) -> dict[str, int]:
    own = [words_of(name) - _OTHER_WORDS for name in names]
    return {
        key: found[0]
        for key, words in _COLUMNS.items()
        if (found := [index for index, each in enumerate(own) if each and each <= words])
    }


def fitted(scenario: Scenario, path: Path, impact: str | None = None, columns: Renames | None = None) -> Scenario:
    """The scenario with Gao's constants from the tests, and by default with an impact model that uses them."""
    names = Columns(columns)
    table = read_table(
        path,
        lambda header: list(found.values()) if "height" in (found := _columns(header)) else [],
        "height and distance",
        names,
    )
    names.require_used()
    at = _columns(table.columns)
    if "height" not in at:
        raise table.lacks("heights", "height")
    if "distance" not in at and not {"x", "y"} <= at.keys():
        raise table.lacks("distances, nor two named x and y", "distance")
    heights, *offsets = (
        np.array(table.lengths(table.unique(at[key]))[0])
        for key in ("height", *(["distance"] if "distance" in at else ["x", "y"]))
    )
    for warning in table.all_warnings(("", "name", "id", "test", "drop", "no")):
        _LOG.warning(warning)
    if impact is None and scenario.impact not in ("gaussian", "rayleigh"):
        _LOG.warning("The impact model is now rayleigh, which uses the fitted constants.")
        scenario = scenario.replace(impact="rayleigh")
    return scenario.replace(descent=fit_descent(heights, np.hypot(*offsets) if len(offsets) > 1 else offsets[0]))
