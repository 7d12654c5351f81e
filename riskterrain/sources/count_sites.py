"""Counts that have positions, as flows per hour at each site."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from riskterrain.errors import RiskTerrainError
from riskterrain.files.table import Table
from riskterrain.grid import Array
from riskterrain.sources.counts import (
    LATITUDES,
    LONGITUDES,
    SENSORS,
    CountTable,
    count_columns,
    profiles_of,
    read_count_table,
)

MAX_SITES = 5000
# The streets that a count is of, by its `kind`. A crossing sums two, and a sensor on one sidewalk sees half of one.
_STREETS = {"crossing": 2.0, "intersection": 2.0, "junction": 2.0, "sidewalk": 0.5, "sensor": 0.5}
_WHOLE = ("", "street", "midblock")


class CountSite(NamedTuple):
    """`flows` are per hour along one whole street. Each is the mean for a kind of day, around one of the `times`."""

    name: str
    lat: float
    lon: float
    target: str
    crossing: bool
    days: list[str]
    times: Array
    flows: Array


class Counts(NamedTuple):
    """What a file of counts gives: the shape of the day for some targets, sites, or both."""

    profiles: Mapping[str, tuple[float, ...]]
    sites: list[CountSite]
    warnings: list[str]


def _texts(table: Table, *names: str) -> list[str]:
    column = table.find(*names)
    return ["" if column is None else row[column] for row in table.rows]


def _positions(table: Table) -> Array | None:
    """Latitude and longitude of each row, and NaN for a row that has none."""
    lat, lon = table.find(*LATITUDES), table.find(*LONGITUDES)
    if lat is None or lon is None:
        return None
    places = np.transpose([table.numbers(column, blanks=True) for column in (lat, lon)])
    for row, column in np.argwhere(np.abs(places) > (90, 180))[:1]:
        raise table.error(row, (lat, lon)[column], "is off the globe; give degrees, and mind the order")
    return places


def _flows(
    read: CountTable, members: Array, counts: Array, is_rate: bool, parts: Array
) -> dict[tuple[str, float], float]:
    """By kind of day and time. The `parts` of a site, such as its directions, are added up.

    A count with no stated length lasts until the site's next, and for an hour at most.
    """
    stamps = np.unique(read.dates[members] * 24 + read.starts[members])
    gap = min(1.0, np.diff(stamps).min(initial=1.0))
    lengths = np.where(np.isnan(read.lengths[members]), gap, read.lengths[members])
    rates = counts[members] / (1 if is_rate else np.minimum(1, lengths))
    times = np.where(lengths < 1, read.starts[members] // 1 + 0.5, read.starts[members] + lengths / 2)
    seen: dict[tuple[str, float, str, int], list[float]] = defaultdict(list)
    repeats: Counter[tuple[str, int, float]] = Counter()
    for row, time, rate in zip(members.tolist(), times.tolist(), rates.tolist(), strict=True):
        stamp = (parts[row], read.dates[row], read.starts[row])
        repeats[stamp] += bool(read.dates[row])  # two counts of one moment are of two parts
        seen[read.days[row], time, parts[row], repeats[stamp]].append(rate)
    flows: dict[tuple[str, float], float] = defaultdict(float)
    for (day, time, _, _), values in seen.items():
        flows[day, time] += float(np.mean(values))
    return flows


def _sites(read: CountTable, places: Array, day: str) -> tuple[list[CountSite], list[str]]:
    table, rows = read.table, read.rows
    names, kinds = _texts(table, *SENSORS), [text.lower() for text in _texts(table, "kind")]
    parts = np.array(list(map(str, zip(names, _texts(table, "direction", "side"), strict=True))), object)[rows]
    placed = ~np.isnan(places[rows]).any(axis=1)
    spots, spot = np.unique(places[rows][placed] @ (1, 1j), return_inverse=True)
    if len(spots) > MAX_SITES:
        raise RiskTerrainError(f"{table.path} has over {MAX_SITES:,} counting sites. Keep those in the area.")
    groups = np.split(np.flatnonzero(placed)[np.argsort(spot, kind="stable")], np.cumsum(np.bincount(spot))[:-1])
    sites, warnings = [], []
    for target, values in read.values.items():
        if values.shape[1] > 1:
            raise RiskTerrainError(
                f"{table.path} has positions and several columns of counts. Name the right one count."
            )
        is_rate = len(rows) == len(table.rows) and table.columns[count_columns(table)[target][0]].endswith("per_hour")
        if not is_rate and (read.lengths > 1.01).any():
            warnings = ["Counts over periods of more than an hour are taken to be per hour, and not totals."]
        for place, group in zip(spots.tolist(), groups, strict=False):
            if not len(members := group[~np.isnan(values[group, 0])]):
                continue
            first, flows = rows[members[0]], _flows(read, members, values[:, 0], is_rate, parts)
            streets = _STREETS.get(kinds[first], 1.0)
            name = " ".join(names[first].split())[:80] or f"{place.real},{place.imag}"
            days, times = [str(kind) or day for kind, _ in flows], np.array([time for _, time in flows])
            flow = np.array(list(flows.values())) / streets
            sites.append(CountSite(name, place.real, place.imag, target, streets > 1, days, times, flow))
    if unknown := sorted(set(kinds) - {*_STREETS, *_WHOLE}):
        warnings.append(f"Counts of the kind {unknown[0]!r:.40} are taken to be of a whole street.")
    if missing := int(np.isnan(places).any(axis=1).sum()):
        warnings.append(f"Rows of counts that have no position, and so set no level: {missing:,}.")
    return sites, warnings


def read_counts(path: Path, day: str, sets_level: bool) -> Counts:
    """Where positions can set the level, a file that has them need not cover the whole day."""
    read = read_count_table(path)
    places = _positions(read.table)
    sites, warnings = ([], []) if places is None else _sites(read, places, day)
    if not sites or not sets_level:
        return Counts(profiles_of(read, day), sites, warnings)
    profiles: dict[str, tuple[float, ...]] = {}
    for target, values in read.values.items():
        with suppress(RiskTerrainError):  # some hours are missing, so the usual profile stays
            profiles |= profiles_of(read._replace(values={target: values}), day)
    return Counts(profiles, sites, warnings)
