"""Critical areas: the ground in m2 on which one crash hits people. An angle is in degrees from the ground."""

import numpy as np
from numpy.typing import ArrayLike

from riskterrain.grid import Array


def _run(height: float, angle: ArrayLike) -> Array:
    """How far a straight descent goes while it is under `height`."""
    return np.asarray(height / np.tan(np.radians(angle)))


def zhang_area(size: float, angle: ArrayLike, radius: float = 0.25, height: float = 1.8) -> Array:
    """The strip that the aircraft sweeps at the height of a person, with a disc at its end.

        A = 2 (r + R) H / tan(angle) + pi (r + R)^2

    size: R in m. The paper's tables reproduce only if this is the whole larger of span and length.
    angle: of the impact, above 0 and up to 90. The area has no bound as it goes to 0.
    radius, height: r and H, of a person, in m. The defaults are the paper's.

    Source: Zhang et al.
    """
    return 2 * (radius + size) * _run(height, angle) + np.pi * (radius + size) ** 2


def lum_glide_area(span: float, length: float, angle: ArrayLike, width: float, height: float) -> Array:
    """The area in which a gliding aircraft strikes a person or a building.

        A = (span + width) (length + height / tan(angle) + width)

    span, length: of the aircraft, in m.
    angle: of the glide, above 0 and up to 90.
    width, height: of the person or the building, in m.

    Source: Lum and Waggoner, Eq. 9 and 10.
    """
    return (span + width) * (length + _run(height, angle) + width)


def lum_vertical_area(span: float, length: float, width: float) -> float:
    """The same for an aircraft that falls straight down.

        A = pi (max(span, length) + width)^2 / 4

    The arguments are those of `lum_glide_area`. Source: Lum and Waggoner, Eq. 11 and 12.
    """
    return np.pi * (max(span, length) + width) ** 2 / 4


def jarus_area(size: float, mass: float, speed: ArrayLike, angle: ArrayLike, obstacles: bool = True) -> Array:
    """The glide at the height of a person, and the slide for as long as over 290 J are left.

        r = 0.3 + w / 2;  glide = 1.8 / tan(angle);  e = 0.8 - 0.0025 (angle - 10)
        slide = max(0, (e v cos(angle))^2 - 2 x 290 / m) / (2 x 0.65 x 9.81)
        A = 2 r glide + pi r^2 / 2        for w up to 1 m
        A = 2 r (glide + slide) + pi r^2  for a larger w

    size: w, the aircraft's largest dimension in m.
    mass: m, in kg.
    speed: v, of the impact, in m/s.
    angle: of the impact, above 0 and up to 90.
    obstacles: whether obstacles cut the area to 0.6 of this, as they do for a w between 1 and 40 m.

    Source: JARUS, SORA Annex F, as its program CasEx computes it.
    """
    radius, glide = 0.3 + size / 2, _run(1.8, angle)
    if size <= 1:
        return 2 * radius * glide + np.pi * radius**2 / 2
    rebound = (0.8 - 0.0025 * (np.asarray(angle) - 10)) * np.asarray(speed) * np.cos(np.radians(angle))
    slide = np.maximum(0, rebound**2 - 2 * 290 / mass) / (2 * 0.65 * 9.81)
    return np.asarray((0.6 if obstacles and size < 40 else 1) * (2 * radius * (glide + slide) + np.pi * radius**2))
