"""Counting sites on their maps, and how well a model matches them. docs/people.md gives the method."""

import csv
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from riskterrain import Scenario, Source
from riskterrain.exposure.transects import SPEEDS, Transects, Ways
from riskterrain.files.notes import Notes
from riskterrain.grid import Array
from riskterrain.sources.area import read_area

MAPS = {
    "new_york": ("manhattan_lower", "manhattan_midtown"),
    "sydney": ("sydney_cbd",),
    "vancouver": ("vancouver_city",),
}
_EVENING_PEAK = ("16-18", "16-19", "17-18")


class Site(NamedTuple):
    """`counted` is per m of street at the weekday evening peak; `roads` has the class that each transect crosses."""

    city: str
    name: str
    place: complex
    counted: dict[str, float]
    transects: Transects
    roads: Array


def rows_of(folder: Path, city: str) -> list[dict[str, str]]:
    with (folder / "counts" / f"{city}_sites.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def per_metre(row: dict[str, str]) -> dict[str, float]:
    flows = {"pedestrians": row["people_per_hour"], "vehicles": row["vehicles_per_hour"]}
    streets = 2 if row["kind"] == "crossing" else 1
    return {target: float(flow) / 3600 / SPEEDS[target] / streets for target, flow in flows.items() if flow}


def sites_on(folder: Path, city: str, name: str) -> Iterator[Site]:
    area = read_area(Source(folder / "osm" / f"{name}.osm.pbf"), 2.0, lambda _: 100.0, Notes())
    ways = Ways(area.features, Scenario().assumptions)
    for row in rows_of(folder, city):
        point = shapely.Point(area.grid.from_degrees(float(row["lon"]), float(row["lat"])))
        if row["day"] == "weekday" and row["period"] in _EVENING_PEAK and area.grid.holds(point.x, point.y):
            near = ways.near(point, 50)
            across = ways.transects(point, near[ways.is_street[near]], row["kind"] == "crossing")
            if len(across.ways):
                place = complex(point.x, point.y)
                yield Site(city, row["name"], place, per_metre(row), across, ways.roads[across.ways])


def weights_of(sites: list[Site]) -> Array:
    """They add up to 1, and each city has the same share."""
    sizes = Counter(site.city for site in sites)
    return np.array([1 / sizes[site.city] / len(sizes) for site in sites])


def quantile(values: Array, weights: Array, share: float) -> float:
    return float(np.quantile(values, share, weights=weights, method="inverted_cdf"))


def rank_correlation(first: Array, second: Array, weights: Array) -> float:
    """Spearman's, with the ranks counted by weight."""
    ranks = [(np.sign(values[:, None] - values) * weights).sum(axis=1) for values in (first, second)]
    spread = np.cov(ranks, aweights=weights)
    return float(spread[0, 1] / np.sqrt(spread[0, 0] * spread[1, 1]))
