"""One point at a stated speed and heading: the terrain's answer together with the tracer's."""

from typing import Any, NamedTuple

import numpy as np

from riskterrain.errors import RiskTerrainError
from riskterrain.flight.tracer.falls import Falls, Starts, Tracer
from riskterrain.flight.tracer.motion import GROUND, ROOF, WALL
from riskterrain.flight.tracer.risk import STAGES, SUMS, risks
from riskterrain.flight.tracer.scenery import Scenery
from riskterrain.flight.tracing import outside_envelope
from riskterrain.grid import Array
from riskterrain.terrain.airspace import Airspace
from riskterrain.terrain.risk_fields import RIM_SHARE

_HEADING_STEP = 10  # degrees between the headings that are tried where none is given


class Footprints(NamedTuple):
    """The falls of each impact model from one start, and the ground that they land on."""

    start: Starts
    falls: dict[str, Falls]
    scenery: Scenery

    @property
    def places(self) -> Array:
        """Of all the impacts, as east + i north."""
        return np.concatenate([falls.ends.place[0] for falls in self.falls.values()])

    @property
    def met(self) -> Array:
        """What each of those meets."""
        return np.concatenate([falls.met[0] for falls in self.falls.values()])


def _starts(airspace: Airspace, answer: dict[str, Any], speed: float, heading: float | None) -> Starts:
    if not 0 <= speed <= 400 or not 0 <= (heading or 0) <= 360:
        raise RiskTerrainError("--speed must be from 0 to 400 m/s, and --heading from 0 to 360 degrees.")
    moves = speed or airspace.scenario.aircraft.min_speed
    headings = np.arange(0.0, 360, _HEADING_STEP) if heading is None and moves else np.array([heading or 0.0])
    x, y, z, speeds = (
        np.full(len(headings), value, float)
        for value in (*airspace.locate(answer["lat"], answer["lon"]), answer["height_m"], speed)
    )
    return Starts(x, y, z, speeds, headings + airspace.store.grid.north, 0 * z)


def _landing(airspace: Airspace, footprints: Footprints) -> dict[str, float]:
    """The centre of the impacts, and the distance from the point below within which 95 % of them lie."""
    places = footprints.places
    lon, lat = airspace.grid.to_degrees(places.mean().real, places.mean().imag)
    reach = np.quantile(np.abs(places - footprints.start.x - 1j * footprints.start.y), 0.95)
    return {"lat": round(lat, 7), "lon": round(lon, 7), "reach_m": round(float(reach), 1)}


def ends_of(airspace: Airspace, footprints: Footprints) -> dict[str, Any]:
    """The longitudes and latitudes of the impacts, by what they meet."""
    places, met = footprints.places, footprints.met
    degrees = np.column_stack(airspace.grid.to_degrees(places.real, places.imag)).round(6)
    return {name: degrees[met == kind] for name, kind in (("ground", GROUND), ("roof", ROOF), ("wall", WALL))}


def traced_answer(
    airspace: Airspace, answer: dict[str, Any], speed: float | None, heading: float | None
) -> tuple[dict[str, Any], Footprints]:
    """The terrain's `answer` for a point, with the tracer's added, and the falls that were traced.

    The speed is by default the cruise speed, and the heading the worst one.
    """
    scenario, tracer = airspace.scenario, Tracer(airspace)
    if "building" in answer["reasons"]:
        raise RiskTerrainError("The point is inside a building, so no fall can be traced. Choose one in the open.")
    starts = _starts(airspace, answer, scenario.aircraft.speed if speed is None else speed, heading)
    tried = risks(tracer, starts, scenario)
    start = starts.at(
        np.argmax([np.max([tried.values[name] / limit for name, limit in scenario.limits.items()], axis=0)], axis=1)
    )
    found = risks(tracer, start, scenario, stages=STAGES[-1:])
    names = dict.fromkeys(str(mode.impact) for mode in scenario.failure_modes)
    footprints = Footprints(start, {name: tracer.falls(name, start, STAGES[1]) for name in names}, tracer.scenery)
    values = {name: float(each[0]) for name, each in found.values.items()}
    flown = {"speed_m_s": float(start.speed[0]), "heading_deg": round(float(start.heading[0]) - tracer.north, 6) % 360}
    traced = (
        flown
        | {name: values[name] for name in ("individual", *SUMS)}
        | {
            "collective_interval": [float(end[0]) for end in found.interval("collective")],
            "landing": _landing(airspace, footprints),
            "on_roofs": values["roof"],
            "against_walls": values["wall"],
            "beyond_data": values["landing"],
        }
    )
    over = [
        name
        for name, limit in scenario.limits.items()
        if name not in answer["reasons"] and tried.exceeds(name, limit).any()
    ]
    highest = {name: max(answer[name], float(tried.values[name].max())) for name in ("individual", *SUMS)}
    explanations = [
        f"at this speed, the traced {name.replace('_', ' ')} risk is {highest[name]:.2e} per hour, "
        f"{highest[name] / scenario.limits[name]:.3g} times the limit"
        for name in over
    ]
    outside = outside_envelope(airspace, start.speed * 1j * np.exp(-1j * np.radians(start.heading)))
    warnings = [
        f"The point is outside the envelope of speeds and headings that the terrain was made for: {how}. "
        "Simulated falls judge it."
        for how in outside
    ]
    if (on_rim := float(tried.values["landing"].max())) > RIM_SHARE and not answer["on_rim"]:
        warnings.append(f"{on_rim:.0%} of the traced impacts would land beyond the data, so the risk may be higher.")
    return answer | highest | {
        "no_fly": answer["no_fly"] or bool(over),
        "reasons": answer["reasons"] + over,
        "explanations": answer["explanations"] + explanations,
        "on_rim": answer["on_rim"] or on_rim > RIM_SHARE,
        "open": answer["open"] and not over and on_rim <= RIM_SHARE,
        "traced": traced,
        "warnings": answer["warnings"] + warnings,
    }, footprints
