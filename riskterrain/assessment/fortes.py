"""Fortes, Fraga and Martin: the deaths of many simulated flights, over the hours flown (their Eq. 1)."""

import numpy as np

from riskterrain.assessment.case import Case, Result
from riskterrain.assessment.crashes import METHODS, TERRAIN, Crashes
from riskterrain.flight.tracer.risk import Z95
from riskterrain.grid import Array

_SWEEP = (0.01, 0.1, 1, 10, 100)  # times the failure rate


def _weighted(crashes: Crashes, rate: float) -> tuple[Array, Array]:
    """The weight of each failure, and the hours that each flight is expected to last, as a failure ends it."""
    return rate * crashes.hours * np.exp(-rate * crashes.hours * crashes.when), -np.expm1(-rate * crashes.hours) / rate


def _estimate(harm: Array, hours: Array) -> Result:
    """A ratio of means, with its 95 % interval by the delta method, which takes the flights as independent."""
    ratio = harm.sum() / hours.sum()
    error = Z95 * np.std(harm - ratio * hours, ddof=1) / hours.mean() / np.sqrt(len(hours))
    return {"per_hour": float(ratio), "interval": [float(max(0, ratio - error)), float(ratio + error)]}


def fortes(case: Case, crashes: Crashes) -> Result:
    rate, count = case.failure_rate, len(crashes.hours)
    weight, hours = _weighted(crashes, rate)
    harms = {name: weight * harm for name, harm in crashes.harm.items()}
    counts = np.unique(np.geomspace(100, count, 16).round().astype(int)).tolist()
    methods = {
        name: _estimate(harms[name], hours)
        | {"analytic": rate * crashes.analytic[name] if crashes.analytic else None}
        | {"convergence": [{"flights": n} | _estimate(harms[name][:n], hours[:n]) for n in counts]}
        for name in METHODS
    }
    sweep = []
    for other in (rate * times for times in _SWEEP):
        weight, flown = _weighted(crashes, other)
        deaths = {name: float(weight @ crashes.harm[name] / flown.sum()) for name in METHODS}
        sweep.append({"failure_rate": other, "mean_flight_hours": float(flown.mean()), **deaths})
    result = {"flights": count, "seed": case.operation.simulation.seed, "methods": methods, "sweep": sweep}
    if case.flight:
        result["terrain_harm"] = _estimate(harms[TERRAIN], hours)
    return result
