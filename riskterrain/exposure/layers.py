"""Exposure layers: shapes with a density at the peak hour, and a factor for every time of day."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from riskterrain.grid import Array
from riskterrain.scenario.hours import Hours, factor_at


@dataclass(frozen=True)
class ExposureLayer:
    """`target` is pedestrians, vehicles or indoors.

    A spot of ground belongs to one of the map's layers at most; a layer that `adds` comes on top.
    One with `hours` is empty outside them. One with a `spread` holds a median, and this is the standard deviation of
    the logarithm around it. Up to the density `trace`, ground counts as empty for head height and for noise.
    """

    name: str
    target: str
    profile: tuple[float, ...] = (1.0,) * 24
    adds: bool = False
    hours: str | None = None
    spread: float = 0.0
    trace: float = 0.0

    def margin(self, confidence: float) -> float:
        """The factor on the median."""
        return math.exp(self.spread * NormalDist().inv_cdf(confidence))

    def factor(self, time: float, confidence: float) -> float:
        present = self.hours is None or Hours.parse(self.hours).holds(time)
        return factor_at(self.profile, time) * present * self.margin(confidence)


class ExposureShape(NamedTuple):
    """People or vehicles per m2 on a polygon or a `Strip`.

    Of the shapes of one `plane` that overlap, the fullest counts. Those of a layer that adds have none, unless one is
    given, and are summed.
    """

    shape: Any
    layer: ExposureLayer
    density: float
    plane: int = 0


def times_over(layers: Sequence[ExposureLayer], hours: Hours) -> list[float]:
    """Every time of a span at which a sum of the layers can peak."""
    edges = [edge for layer in layers if layer.hours for edge in Hours.parse(layer.hours) if hours.holds(edge)]
    return hours.corners + edges


def factors_over(layers: Sequence[ExposureLayer], hours: Hours, confidence: float) -> Array:
    """The factor of each layer at those times, as (times, layers)."""
    return np.array([[layer.factor(time, confidence) for layer in layers] for time in times_over(layers, hours)])


def undominated(factors: Array) -> Array:
    """The rows that no other row matches or exceeds in every column."""
    rows = np.unique(factors, axis=0)
    kept: Array = rows[(rows[:, None] <= rows[None]).all(axis=2).sum(axis=1) == 1]
    return kept
