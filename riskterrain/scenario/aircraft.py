"""The aircraft, and generic classes to start from."""

import re
from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any

from pydantic import Field

from riskterrain.errors import unknown_name
from riskterrain.scenario.base import NonNegative, Positive, Settings

CASE_STUDY = "gao-25kg"


class Aircraft(Settings):
    """The aircraft that flies. The defaults up to `speed` are those of Gao et al., and the others are assumed."""

    name: str = Field(
        CASE_STUDY,
        max_length=200,
        description="a label; the name of a generic class, such as multirotor-4kg, loads that class's values",
    )
    mass: Positive = Field(25.0, le=20_000, description="mass in kg")
    drag_coefficient: Positive = Field(1.8, le=10, description="drag coefficient while falling")
    frontal_area: Positive = Field(0.2, le=100, description="area that meets the air while falling, in m2")
    impact_diameter: Positive = Field(
        0.5, le=10, description="diameter of the part that strikes a person, in m, for harm = ais3"
    )
    speed: NonNegative = Field(
        10.0, le=150, description="cruise speed in m/s: over the ground, or for a fixed wing through the air"
    )
    min_speed: NonNegative = Field(
        0.0, le=150, description="lowest speed in m/s: 0 if the aircraft can hover, and above 0 for a fixed wing"
    )
    top_speed: Positive = Field(23.0, le=400, description="highest speed of the aircraft, in m/s")
    size: Positive = Field(2.0, le=100, description="the larger of span and length, in m")
    glide_ratio: Positive = Field(2.0, le=60, description="metres forward for each metre down, for impact = glide")
    parachute_speed: Positive = Field(5.0, le=30, description="rate of descent under a parachute, in m/s")
    payload_mass: Positive = Field(
        2.0, le=5000, description="mass of a payload that falls alone, in kg, for impact = drop"
    )
    payload_drag_area: Positive = Field(
        0.06, le=100, description="that payload's area times its drag coefficient, in m2"
    )


_COLUMNS = (
    *("mass", "drag_coefficient", "frontal_area", "impact_diameter", "speed", "top_speed", "size"),
    *("glide_ratio", "payload_mass", "payload_drag_area", "min_speed"),
)

# All values are assumptions for a typical aircraft of the class, not those of any product.
_CLASSES = {
    "multirotor-250g": (0.249, 0.9, 0.01, 0.08, 10, 16, 0.3, 2, 0.08, 0.002, 0),
    "multirotor-1kg": (1.0, 1.0, 0.025, 0.12, 12, 20, 0.5, 2, 0.3, 0.005, 0),
    "multirotor-4kg": (4.0, 1.0, 0.08, 0.2, 12, 23, 0.9, 2, 0.8, 0.015, 0),
    "multirotor-10kg": (10.0, 1.0, 0.2, 0.3, 12, 23, 1.4, 2, 2, 0.06, 0),
    "multirotor-25kg": (25.0, 1.0, 0.4, 0.5, 10, 23, 2.2, 2, 5, 0.12, 0),
    "fixed-wing-3kg": (3.0, 0.8, 0.06, 0.1, 17, 28, 1.8, 10, 0.5, 0.01, 11),
}
AIRCRAFT: dict[str, dict[str, Any]] = {name: dict(zip(_COLUMNS, row, strict=True)) for name, row in _CLASSES.items()}


def refuse_mistyped(name: str) -> None:
    """A name is a free label, but one that is nearly that of a class was meant to load its values."""
    typed = name.strip().lower()
    near = get_close_matches(re.sub(r"[\W_]+", "-", typed), AIRCRAFT, 1, 0.75)
    if typed not in AIRCRAFT and (near or re.match(r"multi.?rotor|fixed.?wing", typed)):
        raise unknown_name("aircraft", typed, AIRCRAFT)


def generic_class(aircraft: Mapping[str, Any]) -> str | None:
    """The key of `AIRCRAFT` that a table names, if it names one."""
    name = str(aircraft.get("name")).strip().lower()
    return name if name in AIRCRAFT else None


def is_described(aircraft: Mapping[str, Any]) -> bool:
    """Whether a table describes an aircraft of its own, which takes a mass and a size."""
    name = str(aircraft.get("name")).strip().lower()
    return name != CASE_STUDY and name not in AIRCRAFT and aircraft.keys() >= {"mass", "size"}


def described(aircraft: Aircraft) -> dict[str, Any]:
    """The values that follow from a mass, a size and a speed. They are assumed, and in line with the classes.

    The frontal area is the smaller of two guesses, because less drag means a longer and harder fall.
    """
    bulk = aircraft.mass ** (2 / 3)
    return {
        "name": f"own-{aircraft.mass:g}kg",
        "drag_coefficient": 1.0,
        "frontal_area": float(f"{min(0.1 * aircraft.size**2, 0.035 * bulk, 100):.3g}"),
        "impact_diameter": float(f"{min(0.22 * aircraft.size, 0.12 * aircraft.mass ** (1 / 3)):.3g}"),
        "top_speed": max(23.0, round(1.5 * aircraft.speed, 1)),
        "payload_mass": float(f"{0.2 * aircraft.mass:.3g}"),
        "payload_drag_area": float(f"{0.007 * bulk:.3g}"),
    }


def fitting_models(mass: float) -> dict[str, Any]:
    """The scenario keys that a generic or a described aircraft sets unless the user does.

    The blunt criterion calls a small aircraft harmless, so these count deaths. Up to 250 g an aircraft falls with
    about 50 J, near the step of the other curves, and so takes Shelley's smooth one.
    """
    return {"impact": "ballistic", "harm": "shelley" if mass <= 0.25 else "low-energy", "critical_area": "jarus"}
