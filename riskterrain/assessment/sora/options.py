"""What would lower the SAIL: single changes, each taken through the determination again."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from riskterrain.assessment.case import Result
from riskterrain.assessment.sora.at_risk import AtRisk
from riskterrain.assessment.sora.determination import Determination, sail_name
from riskterrain.assessment.sora.ground import class_name
from riskterrain.assessment.sora.step import OUTSIDE, settled
from riskterrain.errors import RiskTerrainError
from riskterrain.flight.density_limit import DensityLimit
from riskterrain.flight.flown import Flight, fly
from riskterrain.flight.journey import Place, RouteOptions, journey_of
from riskterrain.flight.route import attempt
from riskterrain.flight.verdict import verdict
from riskterrain.models.sora.air import SPLIT, within_sight
from riskterrain.models.sora.ground import CREDITS, DENSITIES
from riskterrain.volume.voxels import highest_flight

_LOWER = (0.75, 0.5, 0.25)  # shares of the ceiling
_LOWEST = 10.0  # m


class Option(NamedTuple):
    """`found` is None for a change that cannot be made. The `note` says what it takes, or why not."""

    kind: str
    change: str
    found: Determination | None
    note: str


def _severity(found: Determination) -> tuple[int, ...]:
    return sum(found.sails), sum(found.ground.final)


def _stops(flight: Flight) -> tuple[Place, Place, list[Place]]:
    """The start, the goal, and for a flight that comes back the farthest point between them."""
    track, grid = flight.track, flight.airspace.grid
    away = np.hypot(track.x - track.x[0], track.y - track.y[0])

    def place(at: int, has_height: bool) -> Place:
        lat, lon = grid.to_degrees(track.x[at], track.y[at])[::-1]
        return (round(lat, 6), round(lon, 6), round(float(track.z[at]), 1))[: 2 + has_height]

    start, goal = (place(at, bool(track.column[at] < 0)) for at in (0, -1))
    return start, goal, [place(int(away.argmax()), False)] * bool(away.max() > 2 * away[-1])


def _planned(found: Determination, ceiling: float, most: float | None) -> tuple[Determination | None, str]:
    """The determination for a new route between the mission's ends, and the flags of `route` that plan it.

    It is None if no route passes its check. `most` is the highest density, per km2, that the route may fly over.
    """
    case, flight, people = found.case, found.case.flight, found.people
    assert flight and people
    (start, goal, vias), airspace = _stops(flight), flight.airspace.under(legal_ceiling=ceiling)
    limit = most and DensityLimit(people, most, found.sized.sizing, highest_flight(airspace), found.density.side)
    planned = None
    with suppress(RiskTerrainError):
        planned = attempt(journey_of(airspace, start, goal, RouteOptions(), vias, limit or None), quick=True)[0]
    named = [("--from", start), *(("--via", via) for via in vias), ("--to", goal)]
    flags = [f"{flag} {','.join(map(str, place))}" for flag, place in named]
    flags.append(f"--max-density {most:g}" if most else f"--legal-ceiling {ceiling:g}")
    return planned and found.of_other(replace(case, flight=planned.flight)), " ".join(flags)


def _route(found: Determination) -> Iterator[Option]:
    row, flight = found.density.rows[1], found.case.flight
    if not flight or row < 1:
        return
    change = f"Another route, over under {DENSITIES[row - 1]:,} people per km2"
    if not found.people or not found.people.has_residents:
        yield Option("route", change, None, "This cannot be tried without a population.")
        return
    other, flags = _planned(found, flight.airspace.scenario.legal_ceiling, DENSITIES[row - 1])
    note = f"Plan it with: riskterrain route {flags}" if other else "No route between its ends does that and passes."
    yield Option("route", change, other, note)


def _height(found: Determination) -> Iterator[Option]:
    """The highest ceiling that does the most good. A lower one has a narrower buffer, and perhaps other airspace."""
    footprint, given = found.sized, found.case.operation
    under_split = SPLIT[given.sora.applied_edition] - (footprint.volumes.contingency_height_m - footprint.ceiling)
    lowest = max(_LOWEST, given.flight.floor + 1)
    ceilings = {int(each) for each in (under_split, *(share * footprint.ceiling for share in _LOWER))}
    tried = {
        ceiling: replace(found, footprint=footprint.under(ceiling))
        for ceiling in sorted(ceilings, reverse=True)
        if lowest <= ceiling < footprint.ceiling
    }
    if not tried:
        return
    ceiling = min(tried, key=lambda ceiling: _severity(tried[ceiling]))
    if _severity(tried[ceiling]) >= _severity(found):
        yield Option("height", f"A lower ceiling, down to {min(tried)} m", tried[ceiling], "It changes no class.")
    elif found.case.flight:
        other, flags = _planned(found, ceiling, None)
        note = f"Plan it with: riskterrain route {flags}" if other else "No route that low passes the check."
        yield Option("height", f"A ceiling of {ceiling} m", other, note)
    else:
        yield Option(
            "height",
            f"A ceiling of {ceiling} m",
            tried[ceiling],
            "Whether buildings and the no-fly volume leave room was not tested.",
        )


def _passes_at(flight: Flight, hour: int) -> bool:
    with suppress(RiskTerrainError):
        return bool(verdict(fly(flight.airspace.under(hour=hour), flight.mission, flight.speed), brief=True)["passes"])
    return False


def _is_more(found: Determination, name: str, level: str) -> bool:
    """Whether this level of a mitigation earns more than the one that is claimed."""
    return CREDITS[name][level] > CREDITS[name].get(getattr(found.case.operation.sora, name), 0)


def _restricted(found: Determination, level: str) -> Determination:
    """The determination with a claim of M1(B), which leaves room for a low M1(A) only."""
    shelter = found.case.operation.sora.m1a
    return found.claiming(m1a="low" if shelter == "medium" else shelter, m1b=level)


def _hours(found: Determination, at_risk: AtRisk) -> Iterator[Option]:
    if (own := at_risk.people_at_risk["supports"]) and _is_more(found, "m1b", own):
        yield Option(
            "hour", f"The chosen hours, as a {own} M1(B)", _restricted(found, own), "The evidence supports it."
        )
    (hour, cut), flight = at_risk.best_hour(), found.case.flight
    change, level = f"Flying at {hour} h, the quietest hour", cut["supports"]
    cuts = f"It cuts the people at risk by {max(0, cut['cut']):.1%}, and by {max(0, cut['range'][0]):.1%} at least"
    if not at_risk.sees_everybody:
        yield Option("hour", change, None, "The terrain and the population do not show everybody who is at risk.")
    elif not level:
        yield Option("hour", change, found, f"{cuts}. That supports no M1(B).")
    elif level == own:
        return
    elif not _is_more(found, "m1b", level):
        yield Option("hour", change, found, f"{cuts}, which supports no more than is claimed.")
    elif flight and not _passes_at(flight, hour):
        yield Option("hour", change, None, "The mission does not pass its check at that hour.")
    else:
        yield Option("hour", change, _restricted(found, level), f"{cuts}, which supports a {level} M1(B).")


def _seen(found: Determination) -> Determination:
    """The determination as if observers stood wherever they are needed."""
    other, air = found.claiming(), found.air
    best, worst = map(min, air.residual, map(within_sight, air.initial))
    vars(other)["air"] = replace(air, residual=(best, worst))
    return other


def _claims(found: Determination, at_risk: AtRisk | None) -> Iterator[Option]:
    chuted = found.of_other(found.case.stating(parachute=True)) if found.footprint else None
    for level in ("medium", "high"):
        if chuted and _is_more(found, "m2", level):
            note = f"Its buffer is {chuted.sized.volumes.ground_buffer_m:,.0f} m wide. You must show what it does."
            yield Option("parachute", f"A parachute, as a {level} M2", chuted.claiming(m2=level), note)
    if at_risk and _is_more(found, "m1a", "low") and at_risk.sheltered["supports"]:
        yield Option("shelter", "Shelter, as a low M1(A)", found.claiming(m1a="low"), "The evidence supports it.")
    if _is_more(found, "m1c", "low"):
        yield Option(
            "watching",
            "Watching the ground, as a low M1(C)",
            found.claiming(m1c="low"),
            "The crew must see most of it.",
        )
    if not found.air.is_seen and found.air.residual[1] > "b":
        reach = (
            f"An observer must be within {found.air.sight.reach:,.0f} m of every part of it." if found.air.sight else ""
        )
        yield Option("sight", "Flying within sight", _seen(found), reach)
        if chuted:
            both = _seen(chuted.claiming(m1c="low", m2="high"))
            yield Option("together", "Sight, watching the ground and a high M2 together", both, "Each must be shown.")


def _row(option: Option, before: Determination) -> Result:
    """A lower SAIL asks for more containment, and is no gain if none suffices."""
    found = option.found
    is_lower = bool(found and found.sails[1] <= before.sails[1] and sum(found.sails) < sum(before.sails))
    is_within = bool(found and found.containment.robustness[0] != OUTSIDE)
    return {
        "kind": option.kind,
        "change": option.change,
        "ground_class": found and settled(*found.ground.final, class_name),
        "air_class": found and settled(*found.air.residual),
        "sail": found and settled(*found.sails, sail_name),
        "containment": found and settled(*found.containment.robustness),
        "lowers": is_lower and is_within,
        "note": option.note,
    }


def options(found: Determination, at_risk: AtRisk | None) -> list[Result]:
    """The changes that were tried. Those that lower the SAIL come first."""
    if found.sails[1] == 1:
        return []
    tried = [*_route(found), *(_hours(found, at_risk) if at_risk else ()), *(_height(found) if found.footprint else ())]
    rows = [_row(option, found) for option in (*tried, *_claims(found, at_risk))]
    return sorted(rows, key=lambda row: not row["lowers"])
