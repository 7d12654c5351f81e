"""The risk at starts, from as many falls as it takes to tell on which side of the limits each one is."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from riskterrain.exposure.layers import factors_over, undominated
from riskterrain.exposure.maps import ExposureMaps
from riskterrain.flight.tracer import tally
from riskterrain.flight.tracer.falls import Falls, Starts, Tracer
from riskterrain.flight.tracer.motion import ROOF, WALL
from riskterrain.grid import Array, Grid
from riskterrain.models.chain.targets import TARGETS, crash_share, harm_areas, summed_targets, target_harm
from riskterrain.scenario import PATCH_SIDE, Scenario

STAGES = (256, 2048, 16_384)  # falls of each failure mode from one start
Z95 = 1.959964
SUMS = ("collective", "collective_vehicles")
_PRECISE = 0.04  # of a limit; an interval that is no wider on each side is not narrowed further
_PATCH_ERROR = 6.0  # over the root of the falls: about three standard errors of `individual`, as a share of it
_FALLS_AT_ONCE = 1 << 18


@dataclass(frozen=True)
class Risks:
    """One value a start. `values` has the measures per flight hour, and the shares `landing`, `roof` and `wall`.

    For the sums, `errors` has the standard error of sampling, and `unseen` the 95 % bound on what too rare a hit could
    add. `individual` takes no account of buildings, as in the terrain.
    """

    values: dict[str, Array]
    errors: dict[str, Array]
    unseen: dict[str, Array]
    falls: Array

    @classmethod
    def empty(cls, count: int) -> "Risks":
        names = (*SUMS, "individual", "landing", "roof", "wall")
        values, errors, unseen = ({name: np.zeros(count) for name in keys} for keys in (names, SUMS, SUMS))
        return cls(values, errors, unseen, np.zeros(count, int))

    def put(self, where: Array, other: "Risks") -> None:
        for mine, theirs in ((self.values, other.values), (self.errors, other.errors), (self.unseen, other.unseen)):
            for name, values in theirs.items():
                mine[name][where] = values
        self.falls[where] = other.falls

    def interval(self, measure: str) -> tuple[Array, Array]:
        """The 95 % interval of sampling. It takes the falls as independent, though they are spread more evenly."""
        value = self.values[measure]
        if measure not in SUMS:
            return value * (1 - _PATCH_ERROR / np.sqrt(self.falls)), value * (1 + _PATCH_ERROR / np.sqrt(self.falls))
        error = Z95 * self.errors[measure]
        return np.maximum(0, value - error), np.maximum(value + error, self.unseen[measure])

    def worst(self) -> list[int]:
        """The starts at which each measure is highest, if any has a risk."""
        measures = (self.values[measure] for measure in ("collective", "individual"))
        return sorted({int(np.argmax(values)) for values in measures if values.any()})

    def exceeds(self, measure: str, limit: float) -> Array:
        """A start whose interval holds the limit counts as over it."""
        return np.asarray(self.interval(measure)[1] >= limit)


def _peaks(exposure: ExposureMaps, times: Array) -> Array:
    """The highest density of each target, as (targets, rows, columns)."""
    layers = {target: exposure.of(target) for target in TARGETS}
    found = {target: exposure.peak_density(own, times[:, own]) for target, own in layers.items()}
    found["pedestrians"], found["shaded"] = (
        found["pedestrians"] * cover for cover in (~exposure.canopy, exposure.canopy)
    )
    return np.array(list(found.values()))


def _sums(
    exposure: ExposureMaps, falls: Falls, hits: tally.Hits, areas: dict[str, Array], times: Array, scenario: Scenario
) -> dict[str, tuple[Array, Array]]:
    """For each sum, the mean harm of one crash and the variance of that mean, as (cases, starts).

    A case is a time. On coarse cells it is also a place within them to which all their people have moved.
    """
    slack = max(0.0, exposure.grid.cell - PATCH_SIDE) / 2
    crowding = (1 + slack / 1.25 / tally.widths(falls.open_ends.place)[1]) ** 2 if slack else None
    found: dict[str, list[tuple[Array, Array]]] = {measure: [] for measure in SUMS}
    for shift in {0, *(slack * corner for corner in (1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j))}:
        by_layer, shaded = tally.densities(exposure, hits, shift, crowding)
        for layer, values in zip(exposure.layers, by_layer, strict=True):
            outdoors = layer.target == "pedestrians"
            values *= np.where(shaded, areas["shaded"], areas[layer.target]) if outdoors else areas[layer.target]
        for measure, targets in summed_targets(scenario.vehicle_harm).items():
            for factors in times * [layer.target in targets for layer in exposure.layers]:
                harm = np.einsum("l,lsf->sf", factors.astype(np.float32), by_layer).astype(float)
                found[measure].append((harm.mean(axis=1), harm.var(axis=1) / (harm.shape[1] - 1)))
    return {
        measure: (np.array([m for m, _ in cases]), np.array([v for _, v in cases])) for measure, cases in found.items()
    }


def _estimate(
    tracer: Tracer,
    starts: Starts,
    firsts: Array,
    count: int,
    scenario: Scenario,
    patches: bool,
    kept: dict[Grid, Array],
) -> Risks:
    """The risks from `count` falls a start. `kept` holds the peak densities of the tracer's latest scenery."""
    modes, found = scenario.failure_modes, Risks.empty(len(firsts))
    traced = {
        name: tracer.falls(name, starts, count, firsts) for name in dict.fromkeys(str(mode.impact) for mode in modes)
    }
    rates = {name: np.zeros(len(firsts)) for name in traced}
    for mode in modes:
        rates[str(mode.impact)] += scenario.failure_rate * crash_share(starts.z, mode, scenario.recovery)
    tracer.cover(falls.open_ends.place for falls in traced.values())
    exposure, total = tracer.scenery.exposure, np.maximum(sum(rates.values()), 1e-300)
    times = undominated(factors_over(exposure.layers, scenario.hours, scenario.confidence))
    if exposure.grid not in kept:
        kept.clear()
        kept[exposure.grid] = _peaks(exposure, times)
    peaks, sums, most = kept[exposure.grid], [], np.zeros((len(firsts), len(TARGETS)))
    for name, falls in traced.items():
        hits = tally.hits_of(falls)
        areas = harm_areas(hits.ends.energy, hits.ends.angle, falls.mass, scenario)
        sums.append(_sums(exposure, falls, hits, areas, times, scenario))
        most += rates[name][:, None] * np.transpose([area.mean(axis=1) for area in areas.values()])
        found.values["landing"] += rates[name] / total * tally.unknown_share(exposure, falls)
        for key, kind in (("roof", ROOF), ("wall", WALL)):
            found.values[key] += rates[name] / total * (falls.met == kind).mean(axis=1)
    places = np.concatenate([falls.open_ends.place for falls in traced.values()], axis=1)
    most *= [peaks[:, *tally.around(exposure.grid, row, 0.25)].max(axis=(1, 2), initial=0) for row in places]
    for measure, targets in summed_targets(scenario.vehicle_harm).items():
        means, variances = (
            sum(rate**power * each[measure][power - 1] for rate, each in zip(rates.values(), sums, strict=True))
            for power in (1, 2)
        )
        worst = np.argmax(means, axis=0)[None]
        found.values[measure], found.errors[measure] = (
            np.take_along_axis(np.asarray(v), worst, 0)[0] for v in (means, np.sqrt(variances))
        )
        found.unseen[measure] = 3 / count * most @ [target in targets for target in TARGETS]
    if patches:
        clouds = [
            (*tally.smoothed(falls.open_ends.place), _harm_of_a_hit(falls, scenario) * rates[name][:, None])
            for name, falls in traced.items()
        ]
        for at in np.flatnonzero(most.any(axis=1)):
            modes_at = [(cloud[at], float(blur[at]), harms[at]) for cloud, blur, harms in clouds]
            found.values["individual"][at] = tally.worst_patch(exposure.grid, peaks, modes_at)
    found.falls[:] = count
    return found


def _harm_of_a_hit(falls: Falls, scenario: Scenario) -> Array:
    """The mean harm that one hit does on open ground, as (starts, targets)."""
    return np.transpose([target_harm(falls.open_ends.energy[:, :256], name, scenario).mean(axis=1) for name in TARGETS])


def _undecided(found: Risks, limits: dict[str, float], seconds: Array | None, worst: bool) -> Array:
    """The starts that may be on either side of a limit, any `worst` ones, and those that weigh on the total harm."""
    open_ = np.zeros(len(found.falls), bool)
    for measure, limit in limits.items():
        low, high = found.interval(measure)
        open_ |= (low < limit) & (high >= limit) & (high - low > 2 * _PRECISE * limit)
    if worst:
        open_[found.worst()] = True
    if seconds is not None:
        open_ |= seconds * found.errors["collective"] > 0.01 * (seconds @ found.values["collective"])
    return np.flatnonzero(open_)


def risks(
    tracer: Tracer,
    starts: Starts,
    scenario: Scenario,
    seconds: Array | None = None,
    stages: Iterable[int] = STAGES,
    patches: bool = True,
    worst: bool = True,
) -> Risks:
    """`scenario` is the tracer's at some hour. `seconds` is the time for which each start stands.

    Without `patches`, `individual` is left at 0. Without `worst`, being the worst earns a start no more falls.
    """
    found, pending, kept = Risks.empty(len(starts.x)), np.arange(len(starts.x)), dict[Grid, Array]()
    for count in stages:
        for at in np.array_split(pending, -(-len(pending) * count // _FALLS_AT_ONCE)) if len(pending) else ():
            found.put(at, _estimate(tracer, starts.at(at), at * count, count, scenario, patches, kept))
        pending = _undecided(found, scenario.limits, seconds, worst) if len(pending) else pending
    return found
