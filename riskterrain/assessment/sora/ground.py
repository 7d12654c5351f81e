"""The intrinsic ground risk class, the mitigations that are claimed, and the final class."""

from collections.abc import Iterator
from dataclasses import dataclass

from riskterrain.assessment.case import Case, Result, needed
from riskterrain.assessment.sora.density import Density, row_name
from riskterrain.assessment.sora.footprint import Footprint
from riskterrain.assessment.sora.sizing import has_parachute
from riskterrain.assessment.sora.step import OUTSIDE, OpenPoint, cited, settled
from riskterrain.models.sora import ground as table

BEYOND = 99  # in place of a class that the table does not have
MITIGATIONS = {
    "m1a": "M1(A), shelter",
    "m1b": "M1(B), limits on time and place",
    "m1c": "M1(C), watching the ground",
    "m2": "M2, a gentler impact",
}
_TO_SHOW = {
    ("m1a", "low"): "about 90 % of the people are under a roof, and no outdoor assembly is flown over",
    ("m1a", "medium"): "about 90 % of the people are under a roof, with no outdoor assembly, and the hours are limited",
    ("m1b", "medium"): "the people at risk are cut by about 90 %, by data that the authority accepts",
    ("m1b", "high"): "the people at risk are cut by about 99 %, by data that a third party has validated",
    ("m1c", "low"): "the crew sees most of the ground and steers away from people",
    ("m2", "medium"): "the risk of an impact is cut by about 90 %",
    ("m2", "high"): "the risk of an impact is cut by about 99 %, by means that trigger automatically",
}
_DECLARED_UP_TO = 25.0  # kg under which a declaration shows that a roof holds


@dataclass(frozen=True)
class Ground:
    """Each pair is for the lowest and the highest row that the density may have."""

    top_speed: float
    column: int | None
    is_exempt: bool
    intrinsic: tuple[int, int]
    final: tuple[int, int]


def class_name(value: int) -> int | str:
    return OUTSIDE if value == BEYOND else value


def _credited(case: Case, row: int) -> dict[str, str]:
    """An assembly is outdoors, so shelter earns nothing over one."""
    claims = case.operation.sora.claims
    return {name: level for name, level in claims.items() if name != "m1a" or row < table.ASSEMBLIES}


def ground_of(case: Case, density: Density, footprint: Footprint | None) -> Ground:
    """An aircraft that is flown faster than its stated top speed takes that speed."""
    flown = footprint.flown.speed if footprint and footprint.flown else case.aircraft.speed
    size, speed = case.size, max(needed(case.aircraft.top_speed, "aircraft.top_speed"), flown or 0)
    column, classes = table.column_of(size, speed), []
    for row in density.rows:
        if is_exempt := table.is_exempt(case.aircraft.mass, speed, row, case.operation.sora.applied_edition):
            classes.append((1, 1))
        elif column is None or (intrinsic := table.intrinsic_class(column, row)) is None:
            classes.append((BEYOND, BEYOND))
        else:
            classes.append((intrinsic, table.final_class(intrinsic, column, _credited(case, row))))
    return Ground(speed, column, is_exempt, *zip(*classes, strict=True))


def intrinsic_step(case: Case, found: Ground, density: Density) -> Result:
    rows = " or ".join(f"'{row_name(row)}'" for row in dict.fromkeys(density.rows))
    if found.is_exempt:
        reason = "An aircraft of up to 250 g and 25 m/s has the class 1."
    elif found.column is None:
        reason = "The table ends at 40 m and 200 m/s, so this aircraft is outside SORA."
    else:
        reason = (
            f"A size of {case.size:.3g} m and a top speed of {found.top_speed:.3g} m/s first fit the column of "
            "{} m and {} m/s. ".format(*table.COLUMNS[found.column])
            + f"The density gives the row {rows}."
        )
    if found.top_speed > (case.aircraft.top_speed or 0):
        reason += " That speed is the one flown, since it exceeds the stated top speed."
    inputs = {"size_m": case.size, "top_speed_m_s": found.top_speed, "mass_kg": case.aircraft.mass}
    return {
        "inputs": inputs | {"rows": list(map(row_name, density.rows))},
        **settled(*found.intrinsic, class_name),
        "table": cited("intrinsic", case.operation.sora.applied_edition),
        "reason": reason,
    }


def mitigations_step(case: Case, found: Ground, density: Density) -> Result:
    claims, credited = case.operation.sora.claims, _credited(case, density.rows[1])
    rows: Result = {
        name: {
            "name": words,
            "claimed": claims.get(name, "none"),
            "credit": -table.CREDITS[name][credited[name]] if name in credited else 0,
            "condition": _TO_SHOW.get((name, claims.get(name, ""))),
        }
        for name, words in MITIGATIONS.items()
    }
    credit = sum(row["credit"] for row in rows.values())
    parts = [f"The claims lower the class by {-credit}." if credited else "No mitigation earns a credit."]
    if claims != credited:
        parts.append("Shelter earns none where there may be an assembly, since those people are outdoors.")
    if BEYOND > found.final[1] > found.intrinsic[1] + credit:
        parts.append(f"The class cannot fall under {found.final[1]}, which is that of controlled ground.")
    if found.final[0] > table.HIGHEST_CLASS:
        parts.append("A final class over 7 is outside SORA, and belongs to the certified category.")
    return {
        "inputs": rows,
        **settled(*found.final, class_name),
        "critical_area_m2": None if found.column is None else table.CRITICAL_AREAS[found.column],
        "table": cited("mitigations", case.operation.sora.applied_edition),
        "reason": " ".join(parts),
    }


def ground_points(case: Case, density: Density) -> Iterator[OpenPoint]:
    stated, craft = case.operation.aircraft, case.aircraft
    if craft.size and craft.top_speed and not (stated.size and stated.top_speed):
        yield OpenPoint(
            "aircraft.span, top_speed",
            f"State the size from tip to tip and the top speed that the design allows. {craft.size:.3g} m and "
            f"{craft.top_speed:.3g} m/s are taken, in whole or in part from a generic class or from the terrain.",
        )
    for name, level in _credited(case, density.rows[0]).items():
        more = ""
        if name == "m1a" and not (case.aircraft.mass or _DECLARED_UP_TO) < _DECLARED_UP_TO:
            more = " From 25 kg on, a declaration is not enough to show that the roofs hold."
        if name == "m2" and not has_parachute(case):
            more = " If a parachute does that, state sora.parachute = true, since it changes the buffer."
        yield OpenPoint(f"sora.{name}", f"For {MITIGATIONS[name]}, show that {_TO_SHOW[name, level]}.{more}")
