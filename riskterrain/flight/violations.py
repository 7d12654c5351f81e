"""What one reading of a mission runs into, on its path and in the air that it may fly beside it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from riskterrain.flight.flown import UNDER_GROUND, Flight
from riskterrain.flight.headway import wing_airspeed
from riskterrain.flight.intrusions import Intrusion, Surroundings
from riskterrain.flight.prisms import PATH
from riskterrain.flight.tracing import STILL
from riskterrain.flight.track import runs_of
from riskterrain.grid import Array
from riskterrain.models.chain.gale import gale_height, gale_in_words
from riskterrain.parallel import in_background
from riskterrain.terrain.risk_fields import RIM_SHARE

# A take-off or landing cannot avoid these, so in its column they are reported and not held against it.
UNAVOIDABLE = ("head_height", "individual", "collective", "collective_vehicles", "noise")
Violation = dict[str, Any]


def place_of(flight: Flight, index: int) -> dict[str, Any]:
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


def findings(flight: Flight, cause: str) -> dict[str, Array]:
    """The samples that the terrain forbids for a cause, and those that the tracer does."""
    limit = flight.airspace.scenario.limits.get(cause)
    return {"terrain": flight.samples.forbids[cause]} | ({"tracer": flight.traced_over(cause, limit)} if limit else {})


def _flown(flight: Flight, sample: int, measure: str) -> dict[str, float | None]:
    """The speed and the true heading with which the tracer finds a sample at its worst."""
    start = flight.traced.starts.at(flight.traced.worst_start(sample, measure))
    heading = round(float(start.heading) - flight.airspace.store.grid.north) % 360
    return {"speed_m_s": round(float(start.speed), 1), "heading_deg": heading if start.speed >= STILL else None}


def _violation(flight: Flight, cause: str, run: Array, masks: dict[str, Array], depth: Array) -> dict[str, Any]:
    """A forbidden stretch of the path. Its depth is the climb that clears it, or the descent to the legal ceiling."""
    track, solids, limit = flight.track, flight.airspace.store.solids, flight.airspace.scenario.limits.get(cause)
    values, found_by = flight.risk(cause) if limit else depth, [name for name, mask in masks.items() if mask[run].any()]
    if found_by == ["tracer"]:
        values = flight.traced.worst(flight.traced.risks.values[cause])
    worst = run[np.argmax(values[run])]
    solid, is_traced = flight.samples.solid[worst], "tracer" in masks and masks["tracer"][worst]
    return {
        "cause": cause,
        "found_by": found_by,
        "where": PATH,
        "name": solids.label(solid) if solid >= 0 and solids.kind[solid] == cause else None,
        **place_of(flight, worst),
        "length_m": round(track.distance[run[-1]] - track.distance[run[0]], 1),
        "depth_m": round(max(0.0, float(depth[run].max())), 1),
        "times_limit": values[worst] / limit if limit else None,
        **(_flown(flight, worst, cause) if is_traced else {"speed_m_s": None, "heading_deg": None}),
    }


def on_rim(flight: Flight) -> dict[str, Array]:
    """The samples from which too many falls land beyond the data, by the terrain and by the tracer."""
    traced = flight.traced.worst(flight.traced.risks.values["landing"])
    return {"terrain": flight.samples.values["landing"] > RIM_SHARE, "tracer": traced > RIM_SHARE}


def failing_samples(flight: Flight) -> Array:
    """The samples at which the tracer keeps the flight from passing."""
    over = [flight.traced_over(measure, limit) for measure, limit in flight.airspace.scenario.limits.items()]
    return np.flatnonzero((np.any(over, axis=0) & ~flight.climbing) | on_rim(flight)["tracer"])


def _on_the_path(flight: Flight, around: Surroundings, strict: bool) -> Iterator[tuple[Violation, Array]]:
    track, above = flight.track, flight.track.z - flight.airspace.scenario.legal_ceiling
    causes = {cause: findings(flight, cause) for cause in flight.samples.forbids}
    causes["legal_ceiling"] = {"terrain": above > 1e-6}
    causes["ground"] = {"terrain": (track.z < UNDER_GROUND) & (track.column < 0)}
    depths = {"legal_ceiling": above, "ground": -track.z}
    excused = dict.fromkeys(UNAVOIDABLE, flight.climbing & (not strict))
    excused["building"] = around.stands_on(track.column, flight.samples.solid)
    for cause, masks in causes.items():
        for run in runs_of(np.any(list(masks.values()), axis=0) & ~excused.get(cause, np.False_)):
            depth = depths[cause] if cause in depths else flight.clearance - track.z
            yield _violation(flight, cause, run, masks, depth), run


def _beside_the_path(around: Surroundings, found: Intrusion) -> Violation:
    airspace, track = around.airspace, around.track
    lon, lat = airspace.grid.to_degrees(found.x, found.y)
    first, last, now = np.interp([*found.span, found.time], np.maximum.accumulate(track.arrivals), track.distances)
    return {
        "cause": found.cause,
        "found_by": ["terrain"],
        "where": found.why,
        "name": airspace.store.solids.label(found.solid) if found.solid >= 0 else None,
        "leg_to": around.mission.waypoints[found.leg].label,
        "lat": round(lat, 7),
        "lon": round(lon, 7),
        "height_m": round(found.height, 1),
        "distance_m": round(now, 1),
        "time_s": round(found.time, 1),
        "length_m": round(last - first, 1),
        "depth_m": round(max(0.0, found.depth), 1),
        "times_limit": found.times_limit,
        "speed_m_s": None,
        "heading_deg": None,
    }


def violations(flight: Flight, around: Surroundings, strict: bool) -> list[Violation]:
    """The violations of one reading. What the path itself meets is not named again for the air beside it."""
    found, met, tracing = [], set[tuple[str, int, int]](), in_background(lambda: flight.traced)
    beside = around.intrusions()  # neither keeps all cores busy alone
    tracing()
    for violation, run in _on_the_path(flight, around, strict):
        found.append(violation)
        pairs = zip(flight.samples.solid[run].tolist(), flight.track.leg[run].tolist(), strict=True)
        met |= {(violation["cause"], solid if violation["name"] else -1, leg) for solid, leg in pairs}
    return found + [
        _beside_the_path(around, each)
        for each in beside
        if not any((each.cause, each.solid, leg) in met for leg in each.legs)
    ]


def unchecked(flight: Flight, around: Surroundings) -> list[str]:
    """A sentence for each part of a reading that cannot be checked."""
    track, points = flight.track, around.mission.waypoints
    higher = np.array([point.or_higher for point in points], bool)[track.leg]
    if higher.any():
        higher &= track.z < flight.clearance
    rim, found = np.any(list(on_rim(flight).values()), axis=0), around.mission.unchecked + track.unchecked
    airspeed = wing_airspeed(scenario := flight.airspace.scenario, around.mission, flight.speed)
    if track.z.max(initial=-np.inf) >= gale_height(scenario, airspeed):
        found.append(f"{gale_in_words(scenario, airspeed)}, so it cannot hold its path. Fly lower, or in less wind.")
    for mask, why in (
        (rim, "it is on the rim, from where falls would land beyond the map; generate a larger area"),
        (higher, "no-fly air lies above it; pass the autopilot's --return-height"),
    ):
        for run in runs_of(mask):
            first, last = track.distance[run[[0, -1]]]
            found.append(f"From {first:.0f} to {last:.0f} m, on the way to {points[track.leg[run[0]]].label}: {why}.")
    return found + ([] if track.unchecked else list(around.unchecked(set(track.leg[rim].tolist()))))
