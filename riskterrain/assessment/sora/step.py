"""What the steps share: results that may lie in a range, the points left open, and the pages that they cite."""

from collections.abc import Callable
from typing import Any, NamedTuple

from riskterrain.models.sora import Edition

NOT_DETERMINED, OUTSIDE = "not determined", "outside SORA"
EDITIONS: dict[Edition, str] = {
    "jarus": "JARUS SORA 2.5, Main Body of 13 May 2024",
    "easa": "SORA 2.5 as adopted by EASA, Annex to ED Decision 2025/018/R",
}
# Where JARUS has each table, and where EASA has it, if that was read.
_PAGES = {
    "volumes": ("Annex A, pp. 36-42", "pp. 75-80"),
    "density": ("p. 37", "p. 28"),
    "intrinsic": ("p. 34", "p. 24"),
    "mitigations": ("p. 38 and Annex B", "p. 29"),
    "air": ("Figure 6, pp. 43-44, and Annex C, Tables 1 and 2", None),
    "tactical": ("p. 45 and Annex D", None),
    "sail": ("p. 47 and Annex F", "p. 38"),
    "containment": ("pp. 48-51", "pp. 38-41"),
    "objectives": ("p. 54", "pp. 44-45"),
}


class OpenPoint(NamedTuple):
    """What the operator has still to state or to show. `key` is where the operation file takes the answer."""

    key: str
    text: str


def settled(best: Any, worst: Any, name: Callable[[Any], Any] = lambda value: value) -> dict[str, Any]:
    """A result under the kindest and the hardest answers to what is open. It has a `value` once they agree."""
    return {"value": name(best) if best == worst else NOT_DETERMINED, "at_best": name(best), "at_worst": name(worst)}


def spoken(result: dict[str, Any]) -> str:
    """Such a result in words."""
    ends = dict.fromkeys(str(result[key]) for key in ("at_best", "at_worst"))
    return " to ".join(ends)


def cited(step: str, edition: Edition) -> str:
    of_jarus, of_easa = _PAGES[step]
    return f"EASA SORA 2.5, {of_easa}" if edition == "easa" and of_easa else f"JARUS SORA 2.5, {of_jarus}"
