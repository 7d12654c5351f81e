"""Whether a flight passes. It must pass the terrain and the tracer."""

from itertools import pairwise
from typing import Any

import numpy as np

from riskterrain.flight.flown import UNDER_GROUND, Flight, along
from riskterrain.flight.tracing import STILL, outside_envelope
from riskterrain.flight.track import runs_of
from riskterrain.grid import Array
from riskterrain.terrain.risk_fields import RIM_SHARE

# A take-off or landing cannot avoid these, so in its column they are reported and not held against it.
_UNAVOIDABLE = ("head_height", "individual", "collective", "collective_vehicles", "noise")


def _place(flight: Flight, index: int) -> dict[str, Any]:
    track = flight.track
    lon, lat = flight.airspace.grid.to_degrees(track.x[index], track.y[index])
    return {
        "leg_to": flight.mission.waypoints[track.leg[index]].label,
        "lat": round(lat, 7),
        "lon": round(lon, 7),
        "height_m": round(track.z[index], 1),
        "distance_m": round(track.distance[index], 1),
        "time_s": round(track.time[index], 1),
    }


def _findings(flight: Flight, cause: str) -> dict[str, Array]:
    """The samples that the terrain forbids for a cause, and those that the tracer does."""
    limit = flight.airspace.scenario.limits.get(cause)
    return {"terrain": flight.samples.forbids[cause]} | ({"tracer": flight.traced_over(cause, limit)} if limit else {})


def _flown(flight: Flight, sample: int, measure: str) -> dict[str, float | None]:
    """The speed and the true heading with which the tracer finds a sample at its worst."""
    start = flight.traced.starts.at(flight.traced.worst_start(sample, measure))
    heading = round(float(start.heading) - flight.airspace.store.grid.north) % 360
    return {"speed_m_s": round(float(start.speed), 1), "heading_deg": heading if start.speed >= STILL else None}


def _violation(flight: Flight, cause: str, run: Array, masks: dict[str, Array], depth: Array) -> dict[str, Any]:
    """Its depth is how far the aircraft would have to climb, or under the legal ceiling to sink."""
    track, solids, limit = flight.track, flight.airspace.store.solids, flight.airspace.scenario.limits.get(cause)
    values, found_by = flight.risk(cause) if limit else depth, [name for name, mask in masks.items() if mask[run].any()]
    if found_by == ["tracer"]:
        values = flight.traced.worst(flight.traced.risks.values[cause])
    worst = run[np.argmax(values[run])]
    solid, is_traced = flight.samples.solid[worst], "tracer" in masks and masks["tracer"][worst]
    return {
        "cause": cause,
        "found_by": found_by,
        "name": solids.label(solid) if solid >= 0 and solids.kind[solid] == cause else None,
        **_place(flight, worst),
        "length_m": round(track.distance[run[-1]] - track.distance[run[0]], 1),
        "depth_m": round(max(0.0, float(depth[run].max())), 1),
        "times_limit": values[worst] / limit if limit else None,
        **(_flown(flight, worst, cause) if is_traced else {"speed_m_s": None, "heading_deg": None}),
    }


def _violations(flight: Flight, strict: bool) -> list[dict[str, Any]]:
    track, above = flight.track, flight.track.z - flight.airspace.scenario.legal_ceiling
    excused = flight.climbing & (not strict)
    causes = {cause: (_findings(flight, cause), flight.samples.clearance - track.z) for cause in flight.samples.forbids}
    causes["legal_ceiling"] = {"terrain": above > 1e-6}, above
    causes["ground"] = {"terrain": (track.z < UNDER_GROUND) & (track.column < 0)}, -track.z
    found = [
        _violation(flight, cause, run, masks, depth)
        for cause, (masks, depth) in causes.items()
        for run in runs_of(np.any(list(masks.values()), axis=0) & ~(excused & (cause in _UNAVOIDABLE)))
    ]
    return sorted(found, key=lambda violation: violation["time_s"])


def _rim(flight: Flight) -> dict[str, Array]:
    traced = flight.traced.worst(flight.traced.risks.values["landing"])
    return {"terrain": flight.samples.values["landing"] > RIM_SHARE, "tracer": traced > RIM_SHARE}


def failing_samples(flight: Flight) -> Array:
    """Those at which the tracer keeps the flight from passing."""
    over = [flight.traced_over(measure, limit) for measure, limit in flight.airspace.scenario.limits.items()]
    return np.flatnonzero((np.any(over, axis=0) & ~flight.climbing) | _rim(flight)["tracer"])


def _unchecked(flight: Flight) -> list[str]:
    track, samples, points = flight.track, flight.samples, flight.mission.waypoints
    higher = np.array([point.or_higher for point in points], bool)[track.leg]
    found = flight.mission.unchecked + track.unchecked
    for mask, why in (
        (np.any(list(_rim(flight).values()), axis=0), "it is on the rim, where impacts would leave the data"),
        (higher & (track.z < samples.clearance), "no-fly air lies above it; pass the autopilot's --return-height"),
    ):
        for run in runs_of(mask):
            first, last = track.distance[run[[0, -1]]]
            found.append(f"From {first:.0f} to {last:.0f} m, on the way to {points[track.leg[run[0]]].label}: {why}.")
    return found


def _column(flight: Flight, run: Array) -> dict[str, Any]:
    track = flight.track
    foot = run[np.argmin(track.z[run])]
    return {
        "kind": "take-off" if track.leg[run[0]] > track.column[run[0]] else "landing",
        **{key: value for key, value in _place(flight, foot).items() if key in ("lat", "lon", "time_s")},
        "top_m": round(track.z[run].max(), 1),
        "hover_s": round(track.seconds[run][~flight.climbing[run]].sum(), 1),
        "exceeds": [
            cause for cause in _UNAVOIDABLE if any(mask[run].any() for mask in _findings(flight, cause).values())
        ],
        "peak_individual": flight.risk("individual")[run].max(),
        "peak_collective": flight.risk("collective")[run].max(),
        "expected_harm": flight.harm(run),
    }


def _warnings(flight: Flight, columns: list[dict[str, Any]], outside: list[str], strict: bool) -> list[str]:
    warnings = (
        flight.airspace.cautions
        + flight.mission.warnings
        + [f"The flight leaves the envelope: {how}. The tracer judges that part." for how in outside]
    )
    if any(
        one.time is not None and one.time == other.time and (one.lat, one.lon) != (other.lat, other.lon)
        for one, other in pairwise(flight.mission.waypoints)
    ):
        warnings.append("Some points share a time, so the speed between them is a guess. Give finer times, or --speed.")
    for column in columns:
        if column["exceeds"] and not strict:
            warnings.append(
                f"The {column['kind']} passes through no-fly air ({', '.join(column['exceeds'])}). Keep people away."
            )
        if column["exceeds"] and column["hover_s"] and not strict:
            warnings.append(
                f"{column['hover_s']:,.0f} s of the {column['kind']} make no headway, and count as a hover."
            )
    return warnings


def _peaks(flight: Flight) -> dict[str, float | None]:
    cruise = ~flight.climbing
    return {
        f"peak_{name}": flight.risk(name)[cruise].max() if cruise.any() else None
        for name in ("individual", "collective")
    }


def _median(flight: Flight) -> dict[str, float | None] | None:
    """The same flight over the median of the exposure."""
    if not (airspace := flight.airspace.median) or not len(flight.track.x):
        return None
    usual = along(airspace, flight.mission, flight.track)
    return _peaks(usual) | {"expected_harm": usual.harm()}


def verdict(flight: Flight, strict: bool = False) -> dict[str, Any]:
    """The answer of `riskterrain check`. With `strict`, the limits hold in take-off and landing too."""
    track, facts, cruise = flight.track, flight.airspace.facts(), ~flight.climbing
    violations, unchecked = _violations(flight, strict), _unchecked(flight)
    columns, outside = (
        [_column(flight, run) for run in flight.columns],
        outside_envelope(flight.airspace, track.velocity[cruise]),
    )
    failed = {name for violation in violations for name in violation["found_by"]}
    failed |= {name for name, mask in _rim(flight).items() if mask.any()}
    harm, error = flight.harm_interval()
    return {
        "mission": flight.mission.name,
        "passes": not violations and not unchecked,
        "failed": sorted(failed),
        "violations": violations,
        "unchecked": unchecked,
        "outside_envelope": outside,
        "columns": columns,
        "length_m": round(track.length, 1),
        "duration_s": round(track.duration, 1),
        **_peaks(flight),
        "expected_harm": harm if len(track.x) else None,
        "expected_harm_interval": [max(0.0, harm - error), harm + error] if len(track.x) else None,
        "median": _median(flight),
        "height_datum": "above ground",
        **{key: facts[key] for key in ("hour", "confidence", "limits", "failure_rate", "harm", "credit")},
        "warnings": _warnings(flight, columns, outside, strict),
    }
