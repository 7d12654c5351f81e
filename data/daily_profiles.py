"""The profiles of the day, from the hourly counts of Sydney, Melbourne and Auckland.

Each site is taken as a share of its own weekday count from 17 to 18 h. `streets` is the median site, and `bars` is what
the site at the 90th percentile has on top of that at night. Only Auckland's table tells the days of the week apart.
"""

import csv
import datetime
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

from data.street_counts import rows_of
from riskterrain.grid import Array

_DAWN, _DUSK = 6, 19
_SMALL_HOURS = np.arange(24) < _DAWN
_BUSY_SITE = 0.9


def _by_kind_of_day(folder: Path, city: str) -> Array:
    """(weekday or weekend, hour, site), with NaN for an hour that the city does not count."""
    rows = rows_of(folder, city)
    names = sorted({row["name"] for row in rows})
    counts = np.full((2, 24, len(names)), np.nan)
    for row in rows:
        counts[int(row["day"] == "weekend"), int(row["period"][:2]), names.index(row["name"])] = row["people_per_hour"]
    return np.asarray(counts / counts[0, 17])


def _auckland(folder: Path) -> Array:
    """(day of the week, hour, site). In the file, the hours from 0 to 6 stand under the date of the evening before."""
    with (folder / "counts" / "auckland_pedestrians_hourly_2024.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.reader(file))[1:]
    hours = np.array([int(row[1].split(":")[0]) for row in rows])
    days = (np.array([datetime.date.fromisoformat(row[0]).weekday() for row in rows]) + (hours < _DAWN)) % 7
    counts = np.array([[float(cell or "nan") for cell in row[3:]] for row in rows])
    means = np.array([[np.nanmean(counts[(days == d) & (hours == h)], axis=0) for h in range(24)] for d in range(7)])
    return np.asarray(means / means[:5, 17].mean(axis=0))


def _shares(cities: list[Array], week: Array, share: float) -> dict[str, Array]:
    """A quantile of the sites, as the median of the three cities.

    A day's small hours are the busier of the night before and the night after, but a Sunday's are of the night before.
    """

    def quantile(counts: Array) -> Array:
        return np.array([np.nanquantile(row, share) if np.isfinite(row).any() else np.nan for row in counts])

    kinds = [week[:5].mean(axis=0), week[5:].mean(axis=0)]
    usual = [
        np.nanmedian([quantile(city[kind]) for city in cities] + [quantile(kinds[kind])], axis=0) for kind in (0, 1)
    ]
    days = [usual[day > 4] * quantile(week[day]) / quantile(kinds[day > 4]) for day in range(7)]
    return {
        "weekday": usual[0],
        "friday": np.where(_SMALL_HOURS, days[5], days[4]),
        "saturday": np.where(_SMALL_HOURS, np.maximum(days[5], days[6]), days[5]),
        "sunday": days[6],
    }


def _on_the_hour(means: Array) -> Array:
    """Values at 0, 1 ... 23 h, linear in between, whose mean over each hour is close to the one counted.

    One value serves for both ends of the day, so it is the higher of the two.
    """

    def misfit(logs: Array) -> Array:
        return np.append(np.log((np.exp(logs[1:]) + np.exp(logs[:-1])) / 2 / means), 0.15 * np.diff(logs, 2))

    values = np.exp(least_squares(misfit, np.log(np.append(means, means[-1]))).x)
    return np.append(max(values[0], values[-1]), values[1:-1])


def fit_profiles(folder: Path) -> dict[str, list[float]]:
    """The weekday of the bars is a Friday, since a terrain for weekdays must hold for that too."""
    cities, week = [_by_kind_of_day(folder, city) for city in ("sydney", "melbourne")], _auckland(folder)
    usual, busy = (_shares(cities, week, share) for share in (0.5, _BUSY_SITE))
    night, profiles = (np.arange(24) < _DAWN) | (np.arange(24) >= _DUSK), {}
    for day, busiest in (("weekday", "friday"), ("saturday", "saturday"), ("sunday", "sunday")):
        streets = _on_the_hour(usual[day])
        profiles[f"streets_{day}"] = streets.round(3).tolist()
        profiles[f"bars_{day}"] = (np.maximum(0, _on_the_hour(busy[busiest]) - streets) * night).round(3).tolist()
    return profiles
