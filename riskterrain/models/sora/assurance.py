"""The SAIL and its objectives. Source: JARUS, SORA 2.5, pp. 47 and 54, Annex F; EASA, pp. 38, 44 and 45."""

from riskterrain.models.sora import LEVELS, Edition
from riskterrain.models.sora.air import CLASSES
from riskterrain.models.sora.ground import HIGHEST_CLASS

NUMERALS = ("I", "II", "III", "IV", "V", "VI")
_BY_GROUND = (1, 1, 2, 3, 4, 5, 6)
_BY_AIR = (1, 2, 4, 6)
# What each is about, and its robustness at SAIL I to VI.
OBJECTIVES = {
    1: ("The operator is competent", "-LMHHH"),
    2: ("The maker is competent", "--LMHH"),
    3: ("The aircraft is maintained", "LLMMHH"),
    4: ("Essential parts follow a design standard", "---LMH"),
    5: ("The system is designed for safety and reliability", "--LMHH"),
    6: ("The command and communication links suit the operation", "-LLMHH"),
    7: ("The configuration is checked", "LLMMHH"),
    8: ("Operating procedures are defined and followed", "LMHHHH"),
    9: ("The crew is trained", "LLMMHH"),
    13: ("Outside services are adequate", "LLMHHH"),
    16: ("The crew is coordinated", "LLMMHH"),
    17: ("The crew is fit to operate", "LLMMHH"),
    18: ("The flight envelope is protected", "--LMHH"),
    19: ("Human errors can be recovered from", "--LMMH"),
    20: ("The interface suits its users", "-LLMMH"),
    23: ("Weather limits are defined and kept", "LLMMHH"),
    24: ("The aircraft is designed for bad weather", "--MHHH"),
}
_OF_EASA = {4: "---MHH"}


def sail(final_class: int, air_class: str) -> int | None:
    """From 1 to 6, or None outside SORA."""
    if final_class > HIGHEST_CLASS:
        return None
    return max(_BY_GROUND[final_class - 1], _BY_AIR[CLASSES.index(air_class)])


def loss_of_control(level: int) -> float:
    """The rate per flight hour that a SAIL stands for."""
    return 10.0**-level


def robustness(objective: int, level: int, edition: Edition) -> str:
    row = OBJECTIVES[objective][1]
    return LEVELS[(_OF_EASA.get(objective, row) if edition == "easa" else row)[level - 1]]
