"""SORA's part of an assessment: the determination, the evidence for its claims, and what would lower the SAIL."""

from collections.abc import Iterator
from contextlib import suppress

from riskterrain.assessment.case import MissingError, Result
from riskterrain.assessment.crashes import Crashes
from riskterrain.assessment.sora.at_risk import AtRisk
from riskterrain.assessment.sora.determination import Determination
from riskterrain.assessment.sora.options import options
from riskterrain.assessment.sora.overshoots import overshoots
from riskterrain.assessment.sora.step import OpenPoint
from riskterrain.assessment.sora.summary import summary
from riskterrain.models.sora.ground import CREDITS

_MOST_OVERSHOOTS = 0.001  # of the falls
_NEAR = 0.1  # of the buffer; the tracer's own scatter takes falls this far beyond one that is just wide enough
_FALLS = {
    "from_the_route": "falls from the route",
    "from_the_edge": "falls from the edge of the contingency volume",
    "gliding": "glides from the edge of the contingency volume",
    "drifting": "drifts under the parachute from the edge of the contingency volume",
}


def _doubts(claims: dict[str, str], evidence: Result, buffer: float) -> Iterator[OpenPoint]:
    """Where the evidence speaks against the dossier."""
    if "m1a" in claims and not (sheltered := evidence["sheltered"])["supports"]:
        share = min(part["share"] for name, part in sheltered.items() if name != "supports")
        yield OpenPoint(
            "sora.m1a",
            f"The evidence does not support M1(A): it shows {share:.0%} of the people in buildings."
            + " Only a terrain that was generated with --population has people indoors." * (share == 0),
        )
    level = evidence["people_at_risk"]["supports"]
    if "m1b" in claims and CREDITS["m1b"].get(level, 0) < CREDITS["m1b"][claims["m1b"]]:
        yield OpenPoint("sora.m1b", f"The evidence does not support a {claims['m1b']} M1(B) at these hours.")
    traced = [(falls, words) for key, words in _FALLS.items() if (falls := evidence["falls_beyond_the_buffer"][key])]
    over = [each for each in traced if each[0]["share"] > _MOST_OVERSHOOTS and each[0]["farthest_m"] > _NEAR * buffer]
    for falls, words in sorted(over, key=lambda each: -each[0]["farthest_m"])[:1]:
        yield OpenPoint(
            "sora.least_buffer",
            f"Of the {words}, {falls['share']:.1%} end beyond the buffer, by up to {falls['farthest_m']:,.0f} m. "
            "Widen it, or limit the speed or the wind.",
        )


def sora(found: Determination, crashes: Crashes | None) -> Result:
    result, airspace, at_risk, evidence, changes = summary(found), found.case.airspace, None, None, []
    if airspace and found.footprint:
        at_risk, given = AtRisk(found, airspace, crashes), found.case.operation.sora
        evidence = {
            "people_at_risk": at_risk.people_at_risk,
            "sheltered": at_risk.sheltered,
            "falls_beyond_the_buffer": overshoots(found.footprint, airspace, crashes, given.wind),
        }
        result["missing"] += [
            point._asdict() for point in _doubts(given.claims, evidence, found.footprint.volumes.ground_buffer_m)
        ]
    with suppress(MissingError):
        changes = options(found, at_risk)
    return result | {"evidence": evidence, "options": changes}
