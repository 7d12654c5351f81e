"""The exposure models against street counts, with each city left out of its own fit.

    python -m benchmarks.people FOLDER

FOLDER is that of data/fit_activity.py. Only Vancouver counted vehicles, so each half is judged by the other's fit.
"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import osmium

from data.fit_activity import Seen, fit_people, fit_traffic, observe
from data.street_counts import MAPS, Site, quantile, rank_correlation, sites_on, weights_of
from riskterrain import Scenario, Source
from riskterrain.exposure.layers import factors_over
from riskterrain.grid import Array
from riskterrain.sources.osm import SHOPS
from riskterrain.terrain.city import read_city


def without_shops(path: Path, target: Path) -> Path:
    """A copy of a map in which no shop, eatery, bank or hotel is tagged as one."""
    source = osmium.FileProcessor(path)
    with osmium.SimpleWriter(target, header=source.header, overwrite=True) as writer:
        for element in source:
            tags = {key: value for key, value in element.tags if key != "shop" and value not in SHOPS.get(key, ())}
            writer.add(element if len(tags) == len(element.tags) else element.replace(tags=tags))
    return target


def modelled(path: Path, sites: list[Site], target: str, **settings: Any) -> list[float]:
    """Per m of street at each site: all that a terrain would hold there at 17 h, with its yards and parks."""
    scenario = Scenario(ceiling=10, **settings)
    city, found = read_city(Source(path), scenario), []
    layers = city.painter.layers
    factors = factors_over(layers, scenario.hours, scenario.confidence)[0] * [each.target == target for each in layers]
    for site in sites:
        grid = site.transects.grid(city.grid.crs, city.grid.cell)
        found.append(float(np.median(factors @ site.transects.sums(city.painter.paint(grid)[0], grid))))
    return found


def scores(sites: list[Site], values: Array, target: str) -> dict[str, float]:
    counted, weights = np.array([site.counted[target] for site in sites]), weights_of(sites)
    return {
        "sites": len(sites),
        "rank correlation": rank_correlation(values, counted, weights),
        "unweighted": rank_correlation(values, counted, np.ones(len(sites))),
        "median ratio": quantile(values / counted, weights, 0.5),
        "too low": float(weights @ (values < counted)),
        "over 2 times too low": float(weights @ (values < counted / 2)),
        "over 10 times too high": float(weights @ (values > 10 * counted)),
    }


def _by_city(label: str, sites: list[Site], values: Array) -> Iterator[tuple[str, dict[str, float]]]:
    yield label, scores(sites, values, "pedestrians")
    for city in MAPS:
        own = np.flatnonzero([site.city == city for site in sites])
        yield f"  {city}", scores([sites[index] for index in own], values[own], "pedestrians")


def _vehicles(folder: Path, seen: list[Seen]) -> Iterator[tuple[str, dict[str, float]]]:
    path = folder / "osm" / f"{MAPS['vancouver'][0]}.osm.pbf"
    people = fit_people([each for each in seen if each.site.city != "vancouver"])
    ordered = sorted((each for each in seen if "vehicles" in each.site.counted), key=lambda each: each.site.place.real)
    west, east, values = ordered[: len(ordered) // 2], ordered[len(ordered) // 2 :], []
    for judged, others in ((west, east), (east, west)):
        assumed = {"activity": people | fit_traffic(others, people)}
        values += modelled(path, [each.site for each in judged], "vehicles", assumptions=assumed)
    sites = [each.site for each in ordered]
    yield "activity, vehicles", scores(sites, np.array(values), "vehicles")
    yield (
        "downtown, vehicles",
        scores(sites, np.array(modelled(path, sites, "vehicles", exposure="downtown")), "vehicles"),
    )


def measure(folder: Path) -> Iterator[tuple[str, dict[str, float]]]:
    seen, sites = observe(folder), []
    found: dict[str, list[float]] = {}
    with tempfile.TemporaryDirectory() as scratch:
        for city, name in ((city, name) for city, names in MAPS.items() for name in names):
            path, own = folder / "osm" / f"{name}.osm.pbf", list(sites_on(folder, city, name))
            fitted = {"assumptions": {"activity": fit_people([each for each in seen if each.site.city != city])}}
            runs: dict[str, tuple[Path, dict[str, Any]]] = {
                "activity": (path, fitted),
                "activity, at the median": (path, fitted | {"confidence": 0.5}),
                "activity, shops removed": (without_shops(path, Path(scratch) / "bare.osm.pbf"), fitted),
                "activity, fitted to all": (path, {}),
                "downtown": (path, {"exposure": "downtown"}),
            }
            sites += own
            for label, (file, settings) in runs.items():
                found.setdefault(label, []).extend(modelled(file, own, "pedestrians", **settings))
    for label, values in found.items():
        yield from _by_city(label, sites, np.array(values))
    yield from _vehicles(folder, seen)


if __name__ == "__main__":
    for label, figures in measure(Path(sys.argv[1])):
        print(f"{label:26}", ", ".join(f"{name} {value:.3g}" for name, value in figures.items()), flush=True)
