"""The air risk class and the tactical requirement. Source: JARUS, SORA 2.5, Figure 6, pp. 43 to 45, Annexes C, D."""

from typing import NamedTuple

from riskterrain.models.sora import Edition

CLASSES = "abcd"
SPLIT: dict[Edition, float] = {"jarus": 152.4, "easa": 150.0}  # m above the ground
FL600 = 18_288.0  # m
# By residual class, beyond sight: the robustness, and the share of the collision risk that may remain.
TACTICAL = {"a": ("none", None), "b": ("low", 0.66), "c": ("medium", 0.33), "d": ("high", 0.1)}


class Encounter(NamedTuple):
    """An airspace encounter category, with its air risk class and its rating of traffic from 1 to 5."""

    number: int
    risk_class: str
    rating: int
    words: str


ENCOUNTERS = {
    each.number: each
    for each in (
        Encounter(12, "a", 1, "atypical or segregated airspace"),
        Encounter(11, "b", 1, "above flight level 600"),
        Encounter(1, "d", 5, "around an airport or heliport, class B, C or D"),
        Encounter(6, "c", 3, "around an airport or heliport, other class"),
        Encounter(2, "d", 5, "over 500 ft, transponder zone"),
        Encounter(3, "d", 5, "over 500 ft, controlled"),
        Encounter(4, "c", 3, "over 500 ft, uncontrolled, urban"),
        Encounter(5, "c", 2, "over 500 ft, uncontrolled, rural"),
        Encounter(7, "c", 3, "under 500 ft, transponder zone"),
        Encounter(8, "c", 3, "under 500 ft, controlled"),
        Encounter(9, "c", 2, "under 500 ft, uncontrolled, urban"),
        Encounter(10, "b", 1, "under 500 ft, uncontrolled, rural"),
    )
}


def encounter(airspace: str, near_airport: bool, transponder_zone: bool, urban: bool, is_high: bool) -> Encounter:
    """For ordinary airspace of a class from a to g. The table names no airport in class A, so that takes the worse."""
    if near_airport:
        return ENCOUNTERS[1 if airspace in "abcd" else 6]
    first = 0 if transponder_zone else 1 if airspace in "abcde" else 2 if urban else 3
    return ENCOUNTERS[first + (2 if is_high else 7)]


def by_traffic(found: Encounter, rating: int) -> str:
    """The class for a local rating of traffic that the authority accepts (Annex C, Table 2)."""
    most = {1: (2, 4), 2: (2, 4), 3: (1, 3)}.get(found.number, (1, 1))  # the ratings up to which it is b, and c
    return min(found.risk_class, "b" if rating <= most[0] else "c" if rating <= most[1] else "d")


def within_sight(risk_class: str) -> str:
    """The class of a flight within sight. It is one lower, but never a."""
    return {"d": "c", "c": "b"}.get(risk_class, risk_class)


def range_of_sight(size: float, has_wings: bool, visibility: float) -> float:
    """How far in m an aircraft can be seen, from its size and the visibility in m. Source: Annex A."""
    return min(0.3 * min(visibility, 5000), 490 * size + 30 if has_wings else 327 * size + 20)
