"""A determination as the answer of `assess`: each step with its reason, and the points that are left open."""

from collections.abc import Iterator

from riskterrain.assessment.case import MissingError, Result, attempt
from riskterrain.assessment.sora.air import air_points, air_step, tactical_step
from riskterrain.assessment.sora.containment import containment_points, containment_step
from riskterrain.assessment.sora.density import density_points, density_step
from riskterrain.assessment.sora.determination import NO_SAIL, Determination, sail_name
from riskterrain.assessment.sora.footprint import volume_points, volumes_step
from riskterrain.assessment.sora.ground import class_name, ground_points, intrinsic_step, mitigations_step
from riskterrain.assessment.sora.step import EDITIONS, NOT_DETERMINED, OUTSIDE, OpenPoint, cited, settled, spoken
from riskterrain.models.sora import assurance
from riskterrain.models.sora.ground import CONTROLLED


def _sail_step(found: Determination) -> Result:
    case, best = found.case, found.sails[0]
    final, in_air = settled(*found.ground.final, class_name), settled(*found.air.residual)
    result = settled(*found.sails, sail_name)
    gives = "no SAIL, since that is outside SORA" if best == NO_SAIL else f"SAIL {spoken(result)}"
    return {
        "inputs": {"ground_class": final["value"], "air_class": in_air["value"]},
        **result,
        "loss_of_control_per_hour": assurance.loss_of_control(best) if best == found.sails[1] < NO_SAIL else None,
        "claimed_failure_rate": case.known_failure_rate,
        "table": cited("sail", case.operation.sora.applied_edition),
        "reason": f"The final ground risk class {spoken(final)} and the air risk class {spoken(in_air)} give {gives}.",
    }


def _objectives_step(found: Determination) -> Result:
    """The safety objectives of the highest SAIL that is possible."""
    edition, level = found.case.operation.sora.applied_edition, min(found.sails[1], NO_SAIL - 1)
    rows = [
        {"number": number, "about": about, "robustness": assurance.robustness(number, level, edition)}
        for number, (about, _) in assurance.OBJECTIVES.items()
        if found.sails[0] < NO_SAIL
    ]
    reason = (
        f"SAIL {sail_name(level)} asks for {sum(row['robustness'] != 'none' for row in rows)} of the 17 objectives."
    )
    if found.sails[0] != found.sails[1]:
        reason += " It is the highest that the open questions allow within SORA."
    if level == 2:
        reason += " A novel design may need objective 5 as well; see Annex E."
    return {
        "inputs": {"sail": sail_name(level) if rows else OUTSIDE},
        "objectives": rows,
        "table": cited("objectives", edition),
        "reason": reason if rows else "Outside SORA, its objectives do not apply.",
    }


def steps(found: Determination) -> Result:
    case = found.case
    makers = {
        "volumes": lambda: volumes_step(case, found.sized),
        "density": lambda: density_step(case, found.density, found.footprint),
        "intrinsic": lambda: intrinsic_step(case, found.ground, found.density),
        "mitigations": lambda: mitigations_step(case, found.ground, found.density),
        "air": lambda: air_step(case, found.air),
        "tactical": lambda: tactical_step(case, found.air),
        "sail": lambda: _sail_step(found),
        "containment": lambda: containment_step(case, found.adjacent, found.containment),
        "objectives": lambda: _objectives_step(found),
    }
    return {name: attempt(make) for name, make in makers.items()}


def _rate_points(found: Determination) -> Iterator[OpenPoint]:
    rate, best = found.case.known_failure_rate, found.sails[0]
    if rate and best < NO_SAIL and rate > 1.001 * (most := assurance.loss_of_control(best)):
        yield OpenPoint(
            "failure_rate",
            f"SAIL {sail_name(best)} stands for {most:g} losses of control per flight hour, and {rate:g} are taken. "
            "Show that the aircraft fails no more often than its SAIL allows.",
        )


def open_points(found: Determination) -> Iterator[OpenPoint]:
    """All that the operator has still to state or to show. The points that decide a class come first."""
    case = found.case
    if found.lack:
        yield OpenPoint(found.lack, f"The volumes need {found.lack}.")
    yield from density_points(case, found.density, found.footprint, found.people)
    yield from air_points(case, found.air)
    try:
        yield from containment_points(case, found.adjacent, found.containment)
        yield from _rate_points(found)
    except MissingError as missing:
        yield OpenPoint(str(missing), f"The ground risk class needs {missing}.")
    yield from ground_points(case, found.density)
    yield from volume_points(case, found.footprint) if found.footprint else ()
    if not case.operation.sora.edition:
        yield OpenPoint("sora.edition", "Which text does your authority apply, 'jarus' or 'easa'? JARUS's is used.")


def _ground_risk(found: Determination, step: Result) -> Result:
    if step.get("value", NOT_DETERMINED) != NOT_DETERMINED:
        is_controlled = found.density.rows[0] == CONTROLLED
        return {"class": step["value"], "people_per_km2": None if is_controlled else found.density.highest}
    why = f"needs {found.density.lack.text}" if found.density.lack else step["not_determined"]
    return {"class": NOT_DETERMINED, "not_determined": why}


def _answer(sail: Result, contained: Result) -> str:
    if "value" not in sail:
        return f"The SAIL is not determined: it {sail['not_determined']}."
    if OUTSIDE in (sail["value"], contained["value"]):
        why = "its ground risk is too high" if sail["value"] == OUTSIDE else "no containment suffices at its SAIL"
        return f"The operation is outside SORA, since {why}."
    if sail["value"] == NOT_DETERMINED:
        return f"The SAIL is not determined. Depending on the answers to what is missing, it is from {spoken(sail)}."
    held = spoken(contained)
    if contained["value"] == NOT_DETERMINED:
        return (
            f"The operation has SAIL {sail['value']}. "
            f"Depending on the answers to what is missing, its containment is {held}."
        )
    return f"The operation has SAIL {sail['value']}, and needs {held} containment."


def summary(found: Determination) -> Result:
    taken, edition = steps(found), found.case.operation.sora.applied_edition
    return {
        "indicative": True,
        "edition": edition,
        "standard": EDITIONS[edition],
        "answer": _answer(taken["sail"], taken["containment"]),
        "sail": taken["sail"].get("value", NOT_DETERMINED),
        "missing": [point._asdict() for point in open_points(found)],
        "ground_risk": _ground_risk(found, taken["intrinsic"]),
        "volumes": attempt(lambda: found.sized.volumes._asdict()),
        "steps": taken,
        "population": found.population and found.population.source,
    }
