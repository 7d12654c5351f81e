"""The user's counts against the model, and the factors that they give the streets around them.

A count that is over the model raises all streets nearby. One that is under it lowers only the street that was counted,
since a quiet lane says nothing of the busy street around the corner.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from riskterrain.errors import RiskTerrainError
from riskterrain.exposure.activity.clues import Points
from riskterrain.exposure.activity.densities import ActivityDensities
from riskterrain.exposure.activity.painting import ActivityPainter
from riskterrain.exposure.activity.surroundings import STEP
from riskterrain.exposure.streets import WALKWAYS
from riskterrain.exposure.transects import SPEEDS, Transects, Ways
from riskterrain.files.notes import listed
from riskterrain.grid import Array, Grid
from riskterrain.scenario.hours import DAYS, factor_at, share_a_day
from riskterrain.sources.count_sites import Counts, CountSite

_FULL, _FADED = 60.0, 200.0  # m from a site within which its factor holds in full, and at which it ends
_ON_STREET, _ON_WAY = 20.0, 50.0  # m within which a site is on a street, or else on the nearest way of any kind
_ON_PATH = 3.0  # m within which a site is on a path, though a street is near
_OTHER_STREET = 35.0  # m from another street, a named path or a square within which nothing is lowered
_LOWEST = 0.1
_BUSY = 0.4  # only a count from an hour with at least this factor can lower a street
_NOISE = 10.0  # per hour; so few say nothing of the level
_MOST_UNDER = 1.5  # times by which any one hour's count may be over the corrected median
_CELL = 1.0  # m, so that the cell of the terrain has no bearing on a factor


class Compared(NamedTuple):
    """Flows per hour, as means over the hours that were counted. `ways` are those of the counted street."""

    site: CountSite
    place: complex
    ways: Array
    counted: float
    modelled: float
    factor: float


def _counted_ways(ways: Ways, point: Any, site: CountSite) -> Array:
    near = ways.near(point, _FADED)
    if site.target == "vehicles":
        near = near[~np.isin(ways.roads[near], WALKWAYS)]
    else:
        near = near[ways.roads[near] != "motorway"]
    apart = shapely.distance(point, ways.lines[near])
    streets = near[ways.is_street[near] & (apart <= _ON_STREET)]
    if (
        len(near)
        and apart[0] <= _ON_PATH
        and not ways.is_sidewalk[near[0]]
        and not (apart[ways.is_street[near]] < 10).any()
    ):
        streets = near[:1]
    chosen = streets if site.crossing and len(streets) else np.append(streets, near[apart <= _ON_WAY])[:1]
    names = set(ways.names[chosen])
    return np.array([way for way in near if ways.names[way] in names], int)


def _modelled(
    site: CountSite, across: Transects, painter: ActivityPainter, densities: ActivityDensities, crs: str
) -> tuple[Array, Array, Array]:
    """For each counted hour: the flow that a factor would scale, the bars' flow on top of it, and the hour's factor."""
    grid, numbers = across.grid(crs, _CELL), densities.numbers
    flows = np.median(across.sums(painter.paint(grid)[0], grid), axis=1) * SPEEDS[site.target] * 3600
    walks, factors, night = site.target == "pedestrians", [], []
    for day, time in zip(site.days, site.times, strict=True):
        usual = numbers.profile("streets", day) if walks else densities.assumed.profile("traffic", day)
        own = densities.counted.get(site.target, usual) if share_a_day(day, densities.day) else usual
        factors.append(factor_at(own, time))
        night.append(
            flows[painter.bars] * factor_at(numbers.profile("bars", day), time)
            if walks and painter.bars is not None
            else 0
        )
    return flows[painter.streets if walks else painter.traffic] * np.array(factors), np.array(night), np.array(factors)


def compare(
    site: CountSite, ways: Ways, painter: ActivityPainter, densities: ActivityDensities, grid: Grid
) -> Compared | None:
    """Compare a site's counts with the model. Counts of another kind of day can only raise its factor.

    The result is None for a site that is on no way with people or vehicles.
    """
    point = shapely.Point(grid.from_degrees(site.lon, site.lat))
    own = _counted_ways(ways, point, site)
    across = ways.transects(point, own, site.crossing)
    across = across if len(across.ways) else ways.transects(point, own, not site.crossing)
    if not len(across.ways):
        return None
    today = np.array([share_a_day(day, densities.day) for day in site.days])
    used = today if today.any() else ~today
    scaled, night, factors = (values[used] for values in _modelled(site, across, painter, densities, grid.crs))
    if not scaled.any():
        return None
    counted, days = site.flows[used], np.array(site.days)[used]
    rest, is_busy = np.maximum(0, counted - night), (factors >= _BUSY) & (counted > 0)
    may_lower = {*DAYS[densities.day]} <= {number for day in days[is_busy] for number in DAYS[day]}
    noise = 0 if may_lower else _NOISE
    factor = max(rest[days == day].sum() / (scaled[days == day].sum() + noise + 1e-9) for day in set(days))
    factor = max(factor, (rest / (scaled + _NOISE)).max() / _MOST_UNDER, _LOWEST if may_lower else 1.0)
    # Where the model has next to nobody, as in a suburb at night, it is the count that must stand out from the noise.
    clear = max((rest[days == day].sum() - _NOISE) / (scaled[days == day].sum() + 1e-9) for day in set(days))
    factor = max(factor, clear, ((rest / _MOST_UNDER - _NOISE)[scaled > 0] / scaled[scaled > 0]).max())
    return Compared(site, complex(point.x, point.y), own, counted.mean(), (scaled + night).mean(), float(factor))


def _is_only_on(ways: Ways, own: Array, nodes: Array) -> Array:
    """The nodes that are at these ways and clear of every other street."""
    points = shapely.points(nodes.real, nodes.imag)
    node, way = ways.tree.query(points, "dwithin", _OTHER_STREET)
    mine, found = np.isin(way, own), np.zeros(len(nodes), bool)
    found[node[mine]] = True
    found[node[~mine & (ways.is_street[way] | ways.is_named[way])]] = False
    found[ways.squares.query(points, "dwithin", _OTHER_STREET)[0]] = False
    return found


def corrections(compared: Sequence[Compared], ways: Ways, crs: str) -> Points:
    """The logarithm of the factor at each node of the lattice that the counts of one target reach."""
    raised: dict[complex, tuple[float, float]] = {}  # the highest value, and the greatest weight
    lowered: dict[complex, tuple[float, float]] = {}  # the distance and the value of the nearest site
    for each in compared:
        x, y, value = each.place.real, each.place.imag, math.log(each.factor)
        lattice = Grid.covering(crs, STEP, (x - _FADED, y - _FADED, x + _FADED, y + _FADED))
        nodes = (lattice.x + 1j * lattice.y[:, None]).ravel()
        nodes = nodes[np.abs(nodes - each.place) < _FADED]
        for node in (nodes if value > 0 else nodes[_is_only_on(ways, each.ways, nodes)]).tolist():
            apart = abs(node - each.place)
            if value > 0:
                most, weight = raised.get(node, (0.0, 0.0))
                raised[node] = max(most, value * _weight(apart)), max(weight, _weight(apart))
            else:
                lowered[node] = min(
                    lowered.get(node, (math.inf, 0.0)), (apart, value), key=lambda pair: (pair[0], -pair[1])
                )
    values = {node: most for node, (most, _) in raised.items()}
    for node, (apart, value) in lowered.items():
        most, held = raised.get(node, (0.0, 0.0))
        values[node] = most + (value - most) * _weight(apart) * (1 - held)
    return Points(np.array(list(values), complex), np.array(list(values.values()), float))


def _weight(apart: float) -> float:
    return min(1.0, (_FADED - apart) / (_FADED - _FULL))


def apply_counts(
    counts: Counts, ways: Ways, painter: ActivityPainter, densities: ActivityDensities, grid: Grid
) -> tuple[list[dict[str, Any]], list[str]]:
    """Give the painter its corrections. Returns modelled against counted for each site, and warnings."""
    box = grid.box
    inside = [site for site in counts.sites if box.touches((site.lon, site.lat) * 2)]
    outside = [site for site in counts.sites if not box.touches((site.lon, site.lat) * 2)]
    swapped = any(box.touches((site.lat, site.lon) * 2) for site in outside)
    if outside and not inside and (swapped or not counts.profiles):
        hint = "Latitude and longitude are swapped." if swapped else "Check their latitudes and longitudes."
        raise RiskTerrainError(f"None of the counting sites lies in the area, {box}. {hint}")
    found = [compare(site, ways, painter, densities, grid) for site in inside]
    compared = [each for each in found if each]
    painter.corrections = {
        target: corrections([each for each in compared if each.site.target == target], ways, grid.crs)
        for target in SPEEDS
    }
    lost = [site for site, each in zip(inside, found, strict=True) if not each]
    warnings = [
        f"These counts set no level for the streets near them, since they {why}: {listed(site.name for site in sites)}."
        for why, sites in (
            ("lie outside the area", outside),
            ("are on no open street or path that could carry them", lost),
            ("are all 0", [each.site for each in compared if not each.counted]),
        )
        if sites
    ]
    for target in SPEEDS:
        ratios = [each.counted / each.modelled for each in compared if each.site.target == target]
        if len(ratios) > 2 and (usual := float(np.median(ratios))) > 2:
            warnings.append(
                f"The counts of {target} are {usual:.1f} times the model in the median, so streets far from "
                "them may be too low as well. Raise --confidence."
            )
    rows = [
        {
            **{key: getattr(each.site, key) for key in ("name", "lat", "lon", "target")},
            "counted_per_hour": round(float(each.counted), 1),
            "modelled_per_hour": round(float(each.modelled), 1),
            "factor": round(each.factor, 2),
        }
        for each in compared
    ]
    return rows, warnings
