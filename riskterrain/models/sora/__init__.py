"""The tables and formulae of SORA 2.5, as JARUS published it and as EASA adopted it. docs/sora.md explains them."""

from typing import Literal

Edition = Literal["jarus", "easa"]
LEVELS: dict[str, str] = {"-": "none", "L": "low", "M": "medium", "H": "high", "X": "outside SORA"}


def tidy(value: float) -> float:
    """Without the last digits, by which a change of units may move a value across a limit of a table."""
    return float(f"{value:.9g}")
