"""SORA's part of an assessment: the determination, the evidence for its claims, and what would lower the SAIL."""

from collections.abc import Iterator
from contextlib import suppress

from riskterrain.assessment.case import MissingError, Result
from riskterrain.assessment.crashes import Crashes
from riskterrain.assessment.sora.at_risk import AtRisk
from riskterrain.assessment.sora.determination import Determination, summary
from riskterrain.assessment.sora.options import options
from riskterrain.assessment.sora.overshoots import overshoots
from riskterrain.assessment.sora.step import OpenPoint
from riskterrain.models.sora.ground import CREDITS

_MOST_OVERSHOOTS = 0.001  # of the falls


def _doubts(claims: dict[str, str], evidence: Result) -> Iterator[OpenPoint]:
    """Where the evidence speaks against the dossier."""
    if "m1a" in claims and not (sheltered := evidence["sheltered"])["supports"]:
        share = min(part["share"] for name, part in sheltered.items() if name != "supports")
        yield OpenPoint(
            "sora.m1a", f"The evidence does not support M1(A): it shows {share:.0%} of the people in buildings."
        )
    level = evidence["people_at_risk"]["supports"]
    if "m1b" in claims and CREDITS["m1b"].get(level, 0) < CREDITS["m1b"][claims["m1b"]]:
        yield OpenPoint("sora.m1b", f"The evidence does not support a {claims['m1b']} M1(B) at these hours.")
    for start in ("route", "edge"):
        if (falls := evidence["falls_beyond_the_buffer"][f"from_the_{start}"]) and falls["share"] > _MOST_OVERSHOOTS:
            where = "the route" if start == "route" else "the edge of the contingency volume"
            yield OpenPoint(
                "sora.least_buffer",
                f"Of the falls from {where}, {falls['share']:.1%} end beyond the buffer, by up to "
                f"{falls['farthest_m']:,.0f} m. Widen it, or limit the speed or the wind.",
            )
            return


def sora(found: Determination, crashes: Crashes | None) -> Result:
    result, airspace, at_risk, evidence, changes = summary(found), found.case.airspace, None, None, []
    if airspace and found.footprint:
        at_risk = AtRisk(found, airspace, crashes)
        evidence = {
            "people_at_risk": at_risk.people_at_risk,
            "sheltered": at_risk.sheltered,
            "falls_beyond_the_buffer": overshoots(found.footprint, airspace, crashes),
        }
        result["missing"] += [point._asdict() for point in _doubts(found.case.operation.sora.claims, evidence)]
    with suppress(MissingError):
        changes = options(found, at_risk)
    return result | {"evidence": evidence, "options": changes}
