"""Fit the constants of `--exposure activity` to street counts, and write them to riskterrain/scenario/fitted.toml.

    python -m data.fit_activity FOLDER

FOLDER has `counts/` and `osm/`, with the files that docs/people.md lists.
"""

import sys
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares

from data.daily_profiles import fit_profiles
from data.street_counts import MAPS, Site, quantile, sites_on, weights_of
from riskterrain import Scenario, Source
from riskterrain.exposure.activity import estimate
from riskterrain.exposure.activity.densities import TRAFFIC_ROWS
from riskterrain.exposure.activity.painting import ActivityPainter
from riskterrain.exposure.activity.surroundings import STEP, Surroundings, surroundings
from riskterrain.exposure.mapped import MapPainter
from riskterrain.grid import Array, Grid
from riskterrain.scenario.activity import FITTED_FILE, Activity
from riskterrain.terrain.city import read_city

_HEAD = """\
# Written by data/fit_activity.py. Fitted to counts by the City of Vancouver, the City of Sydney and the New York City
# Department of Transportation, on maps (c) OpenStreetMap contributors. The profiles are from counts by the City of
# Sydney, the City of Melbourne (CC BY 4.0) and Heart of the City Auckland (CC BY 4.0).
"""
# Two cities alone fix the weight of a station and of centrality badly, so these are drawn gently towards a guess.
_GUESS, _PULL = np.array([-3.0, 1.0, 0.25]), np.array([0.0, 0.1, 0.4])


class Seen(NamedTuple):
    """A site with its surroundings. `walkway` and `lanes` are what its transects sum to where those have no bearing."""

    site: Site
    around: Surroundings
    walkway: float
    lanes: Array


def observe(folder: Path) -> list[Seen]:
    seen, traffic = [], Activity().traffic
    for city, name in ((city, name) for city, names in MAPS.items() for name in names):
        read = read_city(Source(folder / "osm" / f"{name}.osm.pbf"), Scenario(ceiling=10))
        painter = read.painter
        assert isinstance(painter, ActivityPainter)
        for site in sites_on(folder, city, name):
            grid = site.transects.grid(read.grid.crs, read.grid.cell)
            sums = site.transects.sums(MapPainter.paint(painter, grid)[0], grid)
            around = surroundings(painter.clues, Grid.covering(grid.crs, STEP, (site.place.real, site.place.imag) * 2))
            lanes = sums[painter.traffic] / [traffic[_row(road)] for road in site.roads]
            seen.append(Seen(site, around, float(np.median(sums[painter.streets])), lanes))
    return seen


def _row(road: str) -> str:
    return TRAFFIC_ROWS.get(road, ("minor",))[0]


def _stacked(seen: list[Seen]) -> Surroundings:
    return Surroundings(*(np.ravel(values) for values in zip(*(each.around for each in seen), strict=True)))


def _spread(misses: Array, weights: Array) -> float:
    """The standard deviation of the side on which the model is too low, which is the side that matters."""
    return float(np.sqrt(np.average(misses[misses < 0] ** 2, weights=weights[misses < 0])))


def fit_people(seen: list[Seen]) -> dict[str, float]:
    """Least squares on the logarithms, with the cities weighted equally."""
    seen = [each for each in seen if each.walkway]
    around, weights = _stacked(seen), weights_of([each.site for each in seen])
    counted = np.log([each.site.counted["pedestrians"] / each.walkway for each in seen])

    def constants(x: Array) -> dict[str, float]:
        return {"per_shop": np.exp(x[0]), "station_shops": np.exp(x[1]), "centrality_power": x[2]}

    def misses(x: Array) -> Array:
        return np.asarray(np.log(estimate.walkers(around, Activity().model_copy(update=constants(x)))) - counted)

    best = least_squares(
        lambda x: np.append(misses(x) * np.sqrt(weights), _PULL * (x - _GUESS)), _GUESS, bounds=([-9, -9, 0], 9)
    ).x
    walkers = estimate.walkers(around, Activity().model_copy(update=constants(best)))
    bars = estimate.night_walkers(around, Activity().model_copy(update=constants(best) | {"bar_shops": 1})) / walkers
    return constants(best) | {
        "bar_shops": 1 / quantile(bars, weights, 0.9),  # as busy at night as one site in ten is
        "unmapped": float(np.exp(weights @ counted)),
        "spread": _spread(misses(best), weights),
    }


def fit_traffic(seen: list[Seen], people: dict[str, float]) -> dict[str, Any]:
    seen = [each for each in seen if "vehicles" in each.site.counted and np.median(each.lanes)]
    rows, around = list(Activity().traffic), _stacked(seen)
    classes = [[rows.index(_row(road)) for road in each.site.roads] for each in seen]
    counted = np.log([each.site.counted["vehicles"] for each in seen])

    def levels(x: Array) -> Array:
        """No class has more than the one above it."""
        return np.asarray(np.exp(x[0] - np.append(0, np.cumsum(x[1:-1]))))

    def misses(x: Array) -> Array:
        lanes = [np.median(each.lanes * levels(x)[own]) for each, own in zip(seen, classes, strict=True)]
        factor = estimate.traffic_factor(around, Activity().model_copy(update=people | {"traffic_power": x[-1]}))
        return np.asarray(np.log(lanes * factor) - counted)

    best = least_squares(misses, [-4.5, *[0.2] * len(rows)], bounds=([-9, *[0] * len(rows)], 3)).x
    return {
        "traffic_power": best[-1],
        "traffic_spread": _spread(misses(best), np.ones(len(seen))),
        "traffic": dict(zip(rows, levels(best).tolist(), strict=True)),
    }


def as_toml(values: dict[str, Any]) -> str:
    def line(key: str, value: Any) -> str:
        return f"{key} = {value if isinstance(value, list) else round(float(f'{value:.2g}'), 6)}\n"

    text = _HEAD + "".join(line(key, value) for key, value in values.items() if not isinstance(value, dict))
    for name, table in values.items():
        if isinstance(table, dict):
            text += f"\n[{name}]\n" + "".join(line(key, value) for key, value in table.items())
    return text


if __name__ == "__main__":
    source = Path(sys.argv[1])
    sites = observe(source)
    fitted = fit_people(sites)
    FITTED_FILE.write_text(as_toml(fitted | fit_traffic(sites, fitted) | {"profiles": fit_profiles(source)}), "utf-8")
    print(FITTED_FILE.read_text("utf-8"))
