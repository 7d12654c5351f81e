"""Counts that have positions, as flows per hour at each site."""

from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from riskterrain.errors import RiskTerrainError
from riskterrain.files.names import Columns, position_columns
from riskterrain.files.table import Table
from riskterrain.grid import Array
from riskterrain.sources.count_columns import LABELS, SENSORS
from riskterrain.sources.counts import CountTable, profiles_of, read_count_table

MAX_SITES = 5000
_ONE_SITE = 4.0  # m
# The streets that a count is of, by its `kind`. A crossing sums two, and a sensor on one sidewalk sees half of one.
_STREETS = {"crossing": 2.0, "intersection": 2.0, "junction": 2.0, "sidewalk": 0.5, "sensor": 0.5}
_WHOLE = ("", "street", "midblock")


class CountSite(NamedTuple):
    """`flows` are per hour along one whole street. Each is for a kind of day, around one of the `times`."""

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
    return table.texts(table.find(*names))


def _positions(table: Table) -> Array | None:
    """Latitude and longitude of each row, and NaN for a row that has none."""
    columns = zip(position_columns(table.columns), ("lat", "lon"), strict=False)
    found = [table.degrees(column, axis, blanks=True) for column, axis in columns]
    return np.transpose(found) if found else None


def _flows(
    read: CountTable, members: Array, counts: Array, is_rate: bool, parts: Array
) -> dict[tuple[str, float], float]:
    """The flow per hour at one site, by kind of day and time, on the busiest day of the week.

    The `parts` of a site, such as its directions, are added up, and so are counts of one moment. A count with no stated
    length lasts until the site's next, and for an hour at most. A 0 among higher counts is taken to be from a sensor
    that was off.
    """
    stamps = np.unique(read.dates[members] * 24 + read.starts[members])
    gap = min(1.0, np.diff(stamps).min(initial=1.0))
    lengths = np.where(np.isnan(read.lengths[members]), gap, read.lengths[members])
    rates = counts[members] / (1 if is_rate else np.minimum(1, lengths))
    times = np.where(lengths < 1, read.starts[members] // 1 + 0.5, read.starts[members] + lengths / 2)
    seen: dict[tuple[str, float, int, str], dict[tuple[int, float], float]] = defaultdict(lambda: defaultdict(float))
    for row, time, rate in zip(members.tolist(), times.tolist(), rates.tolist(), strict=True):
        seen[read.days[row], time, read.dates[row] % 7, parts[row]][read.dates[row], read.starts[row]] += rate
    by_weekday: dict[tuple[str, float, int], float] = defaultdict(float)
    for (day, time, weekday, _), moments in seen.items():
        by_weekday[day, time, weekday] += float(np.mean([rate for rate in moments.values() if rate] or 0))
    flows: dict[tuple[str, float], float] = defaultdict(float)
    for (day, time, _), flow in by_weekday.items():
        flows[day, time] = max(flows[day, time], flow)
    return flows


def _groups(places: Array, path: Path) -> list[Array]:
    """The rows of each site. Positions a few metres apart are one site."""
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    placed = np.flatnonzero(~np.isnan(places).any(axis=1))
    spots, spot = np.unique(places[placed], axis=0, return_inverse=True)
    if len(spots) > MAX_SITES:
        raise RiskTerrainError(f"{path} has over {MAX_SITES:,} counting sites. Keep those in the area.")
    if not len(spots):
        return []
    tree = KDTree(spots * np.column_stack([np.ones(len(spots)), np.cos(np.radians(spots[0, 0])).repeat(len(spots))]))
    site = connected_components(tree.sparse_distance_matrix(tree, _ONE_SITE / 111_000, output_type="coo_matrix"))[1][
        spot
    ]
    return np.split(placed[np.argsort(site, kind="stable")], np.cumsum(np.bincount(site))[:-1])


def _sites(read: CountTable, places: Array, day: str) -> tuple[list[CountSite], list[str]]:
    table, rows = read.table, read.rows
    names, kinds = _texts(table, *SENSORS), [text.lower() for text in _texts(table, "kind")]
    sides = _texts(table, "direction", "dir", "side", "heading")
    parts = np.array(list(map(str, zip(names, sides, kinds, places.tolist(), strict=True))), object)[rows]
    streets = np.array([_STREETS.get(kind, 1.0) for kind in kinds])[rows]
    groups, sites, warnings = _groups(places[rows], table.path), [], []
    for target, values in read.values.items():
        if values.shape[1] > 1:
            raise RiskTerrainError(
                f"{table.path} has positions and several columns of counts. Choose one with --columns count=NAME."
            )
        is_rate = target in read.rates
        if not is_rate and (read.lengths > 1.01).any():
            warnings = ["Counts over periods of more than an hour are taken to be per hour, and not totals."]
        for group in groups:
            if not len(members := group[~np.isnan(values[group, 0])]):
                continue
            first, flows = rows[members[0]], _flows(read, members, values[:, 0] / streets, is_rate, parts)
            (lat, lon), is_crossing = places[first].tolist(), bool((streets[members] > 1).all())
            name = " ".join(names[first].split())[:80] or f"{lat},{lon}"
            days, times = [str(kind) or day for kind, _ in flows], np.array([time for _, time in flows])
            sites.append(CountSite(name, lat, lon, target, is_crossing, days, times, np.array(list(flows.values()))))
    if unknown := sorted(set(kinds) - {*_STREETS, *_WHOLE}):
        warnings.append(f"Counts of the kind {unknown[0]!r:.40} are taken to be of a whole street.")
    if missing := int(np.isnan(places).any(axis=1).sum()):
        warnings.append(f"Rows of counts that have no position, and so set no level for any street: {missing:,}.")
    return sites, warnings


def read_counts(
    path: Path, day: str, sets_level: bool, place: tuple[float, float], columns: Columns | None = None
) -> Counts:
    """Read a table of counts for a kind of `day`, on the clock of a `place`.

    `sets_level` means that the exposure uses counting sites. A file that has sites then need not cover all 24 hours.
    """
    read = read_count_table(path, place, columns)
    places = _positions(read.table)
    sites, warnings = ([], []) if places is None else _sites(read, places, day)
    warnings += read.table.all_warnings(LABELS)
    if not sites or not sets_level:
        return Counts(profiles_of(read, day), sites, warnings)
    profiles: dict[str, tuple[float, ...]] = {}
    for target, values in read.values.items():
        with suppress(RiskTerrainError):  # some hours are missing, so the usual profile stays
            profiles |= profiles_of(read._replace(values={target: values}), day)
    return Counts(profiles, sites, warnings)
