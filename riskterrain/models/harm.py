"""The chance that an impact harms the person or the vehicle that it hits."""

import numpy as np
from numpy.typing import ArrayLike

from riskterrain.grid import Array
from riskterrain.models.special import expit


def _log(energy: ArrayLike) -> Array:
    logarithm: Array = np.log(np.maximum(energy, 1e-30))
    return logarithm


def blunt_criterion(energy: ArrayLike, diameter: float, body_mass: float, body_wall: float) -> Array:
    """The severity of a blow to the chest, which has no unit.

        BC = ln(E / (k D M^(2/3))), with D in cm

    energy: E, the impact energy in J.
    diameter: D, of the part that strikes, in m.
    body_mass: M, of the person, in kg. Gao et al. take 70.
    body_wall: k, the coefficient of the body wall's thickness. Gao et al. take 0.652.

    It holds for a blunt blow that does not penetrate. Source: Gao et al., Eq. 26.
    """
    return _log(energy) - float(np.log(body_wall * 100 * diameter * body_mass ** (2 / 3)))


def ais3(energy: ArrayLike, diameter: float, body_mass: float, body_wall: float) -> Array:
    """The chance of a serious injury or worse, which is 3 or more on the Abbreviated Injury Scale.

        P = 1 / (1 + exp(17.76 - 38.50 BC))

    The arguments are those of `blunt_criterion`, which gives BC.

    The curve is nearly a step: with a diameter of 0.5 m it lies at 878 J. It knows no blow to the head, so it
    does not hold for small aircraft, which can kill from about 80 J. Source: Gao et al., Eq. 27.
    """
    return expit(38.50 * blunt_criterion(energy, diameter, body_mass, body_wall) - 17.76)


def windshield(energy: ArrayLike) -> Array:
    """The chance of medium damage to a windshield.

        P = 1 / (1 + 0.5 exp(6 - 5 E)), with E in kJ

    energy: the impact energy in J, from 0 up. At 0 the curve gives 0.5 %, not 0.

    Source: Gao et al., Eq. 28.
    """
    return expit(5 * np.asarray(energy) / 1000 - 6 + np.log(2))


def shelley(energy: ArrayLike, median_energy: float, slope: float) -> Array:
    """The chance of death, as a logistic curve in the energy.

        P = 1 / (1 + exp(-k (E - E0)))

    energy: E, the impact energy in J, from 0 up.
    median_energy: E0, the energy in J that kills half.
    slope: k, per J.

    It holds for a person with no shelter. Source: Shelley, as Gao et al. give it, with no values for E0 and k.
    """
    return expit(slope * (np.asarray(energy) - median_energy))


def dalamagkidis(energy: ArrayLike, shelter: float, alpha: ArrayLike, beta: float) -> Array:
    """The chance of death under a shelter.

        P = 1 / (1 + sqrt(a / b) (b / E)^(1 / 4p))

    energy: E, the impact energy in J.
    shelter: p, from 0 in the open upwards. At 0 the curve becomes a step at b.
    alpha: a, the energy in J that kills half at p = 0.5. It must exceed b.
    beta: b, the energy in J that kills as p goes to 0.

    It overstates the harm of energies near and under b, which `low_energy` corrects.
    Source: Dalamagkidis et al. Fortes et al. misprint it as their Eq. 4.
    """
    if shelter == 0:
        return np.greater(energy, beta).astype(float)
    return expit((_log(energy) - np.log(beta)) / (4 * shelter) - (np.log(alpha) - np.log(beta)) / 2)


def low_energy(energy: ArrayLike, shelter: float, alpha: ArrayLike, beta: float) -> Array:
    """Dalamagkidis's chance of death, corrected to be 0 under the energy b.

        P = (1 - k) / (1 - 2k + sqrt(a / b) k), with k = min(1, (b / E)^(1 / 4p))

    The arguments are those of `dalamagkidis`, and it holds for every energy from 0 up.

    Source: Gao et al., Eq. 25, and Zhang et al., Eq. 5, whose shelter factor Ps is 12 p and whose b is 34 J.
    """
    if shelter == 0:
        return dalamagkidis(energy, 0, alpha, beta)
    k = np.exp(np.minimum(0, np.log(beta) - _log(energy)) / (4 * shelter))
    return np.asarray((1 - k) / (1 - 2 * k + np.sqrt(np.divide(alpha, beta)) * k))


def weibel(energy: ArrayLike, fatal_energy: float, penetration: float = 1.0, mitigation: float = 0.0) -> Array:
    """The chance of death above a threshold, less what shelter and mitigation prevent.

        P = penetration (1 - mitigation) where E > E_fatal, and else 0

    energy: E, the impact energy in J, from 0 up.
    fatal_energy: E_fatal in J. The source has 73.
    penetration: the chance of getting through the shelter, from 0 to 1. It is 1 in the open.
    mitigation: the share of deaths that are prevented, from 0 to 1.

    Source: Weibel and Hansman, as Fortes et al. give it.
    """
    return np.greater(energy, fatal_energy) * penetration * (1 - mitigation)


def melnyk(energy: ArrayLike, threshold: float, death_share: float = 1.0) -> Array:
    """The chance of death above a threshold that depends on the roof.

        P = death_share where E > threshold, and else 0

    energy: E, the impact energy in J, from 0 up.
    threshold: in J. The source has 73 in the open, 273 for a car, 813 for a house and 13,558 for concrete.
    death_share: from 0 to 1. The source has 1 in the open, and 0.3 under a roof that gives way.

    Source: Melnyk et al., as Fortes et al. give it.
    """
    return np.greater(energy, threshold) * death_share
